//! Input that is too big, circular or mangled is refused: never a panic, never a hang.

use std::ops::ControlFlow;

use chargespice::{Netlist, Observer};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::support::*;

fn refusal(body: &str) -> String {
    try_run(body).unwrap_err().to_string()
}

#[test]
fn cycles_are_refused() {
    assert!(
        refusal(".subckt a n\nX1 n b\n.ends\n.subckt b n\nX1 n a\n.ends\nX1 1 a")
            .contains("contains itself")
    );
    assert!(refusal(".func f(x) {f(x)}\nR1 1 0 {f(1)}").contains("call itself"));
    assert!(
        refusal(".model a ako:b d\n.model b ako:a d\nD1 1 0 a").contains("derived from itself")
    );
    let error =
        run_files(&[("t.cir", "t\n.include a.lib"), ("a.lib", ".include ./t.cir")]).unwrap_err();
    assert_says(&error, 1, "includes itself");
}

#[test]
fn explosions_are_refused_before_they_are_expanded() {
    let doubling: String =
        (0..60).map(|n| format!(".subckt s{n} a\nX1 a s{0}\nX2 a s{0}\n.ends\n", n + 1)).collect();
    assert!(refusal(&format!("{doubling}X1 1 s0")).contains("more than 10000000 elements"));
    let doubling: String =
        (0..60).map(|n| format!(".func f{n}(x) {{f{0}(x)+f{0}(x)}}\n", n + 1)).collect();
    assert!(
        refusal(&format!("{doubling}.func f60(x) {{x}}\nR1 1 0 {{f0(1)}}")).contains("operations")
    );
    assert!(refusal("V1 1 0 1\n.dc V1 0 1 1f").contains("points"));
    assert!(refusal("V1 1 0 {a+b}\n.step param a 1 1e4 1\n.step param b 1 1e4 1").contains("runs"));

    let files: Vec<_> = (0..30)
        .map(|n| (format!("{n}"), format!("*\n.include {0}\n.include {0}", n + 1)))
        .collect();
    let files: Vec<_> = files
        .iter()
        .map(|(name, text)| (name.as_str(), text.as_str()))
        .chain([("30", "")])
        .collect();
    assert!(run_files(&files).unwrap_err().message.contains("files are included"));
}

#[test]
fn depth_is_refused_and_length_is_not() {
    for deep in
        ["(".repeat(100_000), "-".repeat(100_000), "2^".repeat(100_000), "1?1:".repeat(100_000)]
    {
        assert!(refusal(&format!("R1 1 0 {{{deep}1}}")).contains("deep"));
    }
    assert!(refusal(&".subckt s a\n".repeat(100_000)).contains("deep"));
    let chain: String = (0..5000).map(|n| format!(".param p{}={{p{n}+1}}\n", n + 1)).collect();
    let outcome = run(&format!(
        ".param p0=0\n{chain}V1 a 0 {{p5000{}}}\nV2 b 0 PWL(0 0 {{p5000}} 1)\n.op",
        "+1".repeat(50_000)
    ));
    assert_eq!(outcome.at_rest("v(a)"), 55_000.0);
}

#[test]
fn a_huge_or_binary_file_is_refused() {
    let folder = folder(&[("binary.cir", "\u{7f}ELF\0\0\0\0\0\0\0\0\u{1}")]);
    std::fs::File::create(folder.path().join("huge.cir")).unwrap().set_len(1 << 30).unwrap();
    let message = |name: &str| Netlist::open(folder.path().join(name)).err().unwrap().message;
    assert!(
        message("huge.cir").contains("larger than 256 MB")
            && message("binary.cir").contains("not a text file")
    );
}

/// Lets a mangled netlist run a little, since it may now ask for years.
struct Impatient(u32);

impl Observer for Impatient {
    fn wants_waveforms(&self) -> bool {
        true
    }

    fn progress(&mut self, _: f64) -> ControlFlow<()> {
        self.0 += 1;
        if self.0 > 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

fn samples() -> Vec<String> {
    let folders = ["tests/netlists/devices", "tests/netlists/dialects", "netlists"];
    folders
        .into_iter()
        .flat_map(netlists)
        .map(|path| chargespice_netlist::read_text(&path).unwrap())
        .collect()
}

#[rustfmt::skip]
const DEBRIS: &[&str] = &[
    "", " ", "\n", "\n+", "(", ")", "{", "}", "=", ",", "'", "\"", "-", "0", "1e308", "1e-308", "µ", "电", ".", "*", ";",
    " poly(2) ", " params: ", "\n.ends\n", "\n.subckt ", "\n.control\n", "\n.step param ", "\n.lib ", " v(", "\n.save ",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_mangled_netlist_runs_or_gets_a_message(
        text in select(samples()),
        edits in prop::collection::vec((any::<Index>(), 0..6usize, select(DEBRIS)), 1..4),
    ) {
        let mut text: Vec<char> = text.chars().collect();
        for (place, removed, debris) in edits {
            let start = place.index(text.len());
            text.splice(start..text.len().min(start + removed), debris.chars());
        }
        let netlist = Netlist::parse("t.cir", &String::from_iter(text));
        match netlist.and_then(|netlist| netlist.run_with(&mut Impatient(0))) {
            Ok(outcome) => prop_assert!(outcome.runs.iter().flat_map(|run| &run.measurements).all(|m| m.value.is_none_or(f64::is_finite))),
            Err(error) => prop_assert!(!error.to_string().is_empty()),
        }
    }

    #[test]
    fn a_printed_number_is_read_back_exactly(value in prop::num::f64::NORMAL) {
        prop_assert_eq!(chargespice_netlist::parse_value(&format!("{value:e}"), false), Some(value));
    }
}
