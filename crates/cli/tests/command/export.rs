//! `export`.

use crate::Folder;

const MINE: &str = r#"format = 1
name = "MINE"
inherits = "ME4057"
description = "A \"quoted\" word,\n) a bracket, and a backslash \\"
"#;

fn printed(folder: &Folder, arguments: &str) -> String {
    String::from_utf8(folder.run(arguments, 0).stdout).unwrap()
}

#[test]
fn parts_are_printed_in_the_dialect_asked_for() {
    let folder = Folder::with("");
    let text = printed(&folder, "export KB4540 lg_m50");
    assert!(text.contains("\n.subckt KB4540 ") && text.contains("\n.subckt LG_M50 "));
    let text = printed(&folder, "export LG_M50 --dialect ltspice");
    assert!(["ternary_fcn(", "pwl(", "temper+"].iter().all(|word| !text.contains(word)));
}

#[test]
fn an_unknown_part_prints_and_writes_nothing() {
    let folder = Folder::with("");
    assert!(folder.run("export KB4540 KB454", 2).stdout.is_empty());
    folder.run("export KB454 --kicad library", 2);
    folder.run("export --kicad t.cir", 2);
    assert_eq!(folder.names(), ["t.cir"]);
}

#[test]
fn a_kicad_symbol_maps_its_pins_onto_its_subcircuit() {
    let folder = Folder::with("");
    std::fs::write(folder.0.path().join("mine.toml"), MINE).unwrap();
    folder.run("export mine.toml --kicad library", 0);
    let symbols = folder.read("library/chargespice.kicad_sym");
    let models = folder.read("library/chargespice.lib");
    let values = |key: &str| -> Vec<_> {
        let start = format!("(property \"{key}\" \"");
        symbols.split(&start).skip(1).map(|rest| rest.split('"').next().unwrap()).collect()
    };
    assert!(values("Sim.Name").contains(&"MINE") && values("Sim.Name").contains(&"LG_M50"));
    for (name, pins) in values("Sim.Name").into_iter().zip(values("Sim.Pins")) {
        let nodes: Vec<_> = pins.split(' ').map(|pin| pin.split_once('=').unwrap().1).collect();
        assert!(models.contains(&format!("\n.subckt {name} {} params:", nodes.join(" "))));
    }
    assert!(symbols.contains(r#""A \"quoted\" word, ) a bracket, and a backslash \\""#));
}
