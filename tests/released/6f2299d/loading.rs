//! Reading, building and overriding netlists.

use std::error::Error;
use std::path::{Path, PathBuf};

use chargespice::{Diagnostic, Draft, Link, Netlist, Parts, Search};

use crate::support::*;

const INCLUDING: &str =
    "Including\nV1 a 0 2\nR1 a b 1k\n.include lower.inc\n.op\n.meas op out FIND v(b)\n";

#[test]
fn a_value_is_overridden_by_number_or_by_text() {
    let mut netlist: Netlist = Netlist::parse(Path::new("divider.cir"), DIVIDER).unwrap();
    let title: &str = netlist.title();
    assert_eq!(title, "Divider");
    let untouched = netlist.clone();
    netlist.set("R1", 3e3);
    measures(&solved(&netlist), "out", 0.5, 1e-6);
    netlist.set_text("r1", "4k");
    measures(&solved(&netlist), "out", 0.4, 1e-6);
    measures(&solved(&untouched), "out", 1.0, 1e-6);
    netlist.set("absent", 1.0);
    assert!(netlist.run().is_err());
}

#[test]
fn includes_are_found_in_folders_or_by_links() {
    let folder = Folder::new("includes");
    let main = folder.write("board/main.cir", INCLUDING);
    folder.write("library/lower.inc", "R2 b 0 3k\n");
    let folders: Vec<PathBuf> = vec![folder.0.join("library")];
    assert!(Netlist::open(&main).is_err());

    let netlist = Netlist::open_with_libraries(&main, &folders).unwrap();
    measures(&solved(&netlist), "out", 1.5, 1e-6);
    let files: Vec<&Path> = netlist.files().collect();
    for name in ["main.cir", "lower.inc"] {
        assert!(files.iter().any(|file| file.ends_with(name)), "{name}");
    }

    let links: Vec<Link> = netlist.links();
    let Link { from, written, to } = links[0].clone();
    assert!(from.ends_with("main.cir") && to.ends_with("library/lower.inc"));
    assert_eq!(written, "lower.inc");
    let link = Link { from, written, to: folder.write("copy.inc", "R2 b 0 1k\n") };
    for (search, out) in [(Search::Folders(folders), 1.5), (Search::Links(vec![link]), 1.0)] {
        let netlist = Netlist::parse_with(&main, INCLUDING, search, Parts::built_in()).unwrap();
        measures(&solved(&netlist), "out", out, 1e-6);
    }
}

#[test]
fn a_stored_board_runs_with_its_part_and_cell_files() {
    let outcome = solved(&Netlist::open(stored("board.cir")).unwrap());
    measures(&outcome, "v_top", 4.18, 0.005);
    assert!(outcome.meets_specs());
}

#[test]
fn a_draft_builds_a_circuit_and_refuses_what_is_no_name() {
    let mut draft: Draft = Draft::new("Drafted");
    let chained: &mut Draft = draft
        .element("Vusb", &["vcc", "0"], 5.0)
        .element("Rprog", &["prog", "0"], 4e3)
        .instance("X1", &["chrg", "0", "bat", "vcc", "prog"], "KB4540", &[])
        .instance("XB", &["bat", "0"], "LG_M50", &[("capacity", 1.0), ("soc", 0.5)])
        .card(".tran 1 1min\n.meas tran current FIND i(xb) AT=30");
    let built: Result<Netlist, Diagnostic> = chained.build();
    measures(&solved(&built.unwrap()), "current", 0.25, 0.005);
    assert!(draft.element("R9", &["two words", "0"], 1.0).build().is_err());
}

#[test]
fn an_error_has_its_place_and_a_hint() {
    let text = CHARGER.replace("KB4540", "KB4541");
    let error: Diagnostic =
        Netlist::parse("wrong.cir", &text).and_then(|netlist| netlist.run()).unwrap_err();
    let place = error.place.as_deref().unwrap();
    assert_eq!((place.path.as_path(), place.line), (Path::new("wrong.cir"), 3));
    assert!(place.text[place.range.clone()].contains("KB4541"));
    assert!(error.hint.is_some() && !error.message.is_empty());
    assert!(error.to_string().contains("wrong.cir:3"));
}

#[test]
fn a_program_makes_diagnostics_of_its_own() {
    let mut own = Diagnostic::new("mine");
    assert_eq!(own, Diagnostic::new(String::from("mine")));
    assert_eq!((own.message.as_str(), &own.place, &own.hint), ("mine", &None, &None));
    own.hint = Some("try again".to_owned());
    let boxed: Box<dyn Error + Send + Sync> = own.into();
    assert!(boxed.to_string().contains("mine") && boxed.to_string().contains("try again"));
}

#[test]
fn threads_share_a_netlist() {
    let netlist = parse(DIVIDER);
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| measures(&solved(&netlist), "out", 1.0, 1e-6));
        }
    });
}
