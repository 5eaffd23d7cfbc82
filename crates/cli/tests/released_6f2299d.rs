//! Holds the command against what release 6f2299d offered and stored.
//! Never edit this file: see `tests/released/README.md`.

// A lint or a deprecation that comes later must not force an edit.
#![allow(deprecated, clippy::all)]

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// A copy of the stored files, so that no command can change them.
struct Stored(TempDir);

impl Stored {
    fn new() -> Self {
        let from =
            Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/released/6f2299d/stored");
        let folder = TempDir::new().unwrap();
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            let bytes = fs::read(entry.path()).unwrap();
            fs::write(folder.path().join(entry.file_name()), bytes).unwrap();
        }
        Self(folder)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn run(&self, line: &str) -> String {
        let output = Command::new(env!("CARGO_BIN_EXE_chargespice"))
            .args(line.split_whitespace())
            .current_dir(self.0.path())
            .output()
            .unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Each line of `listing` is a name, and the words that its command must still print.
    fn lost_words(&self, listing: &str, command: impl Fn(&str) -> String) -> Vec<String> {
        let (text, mut lost) = (self.read(listing), Vec::new());
        assert!(!text.is_empty());
        for (name, words) in text.lines().map(|line| line.split_once(':').unwrap()) {
            let printed = self.run(&command(name));
            let offered: BTreeSet<_> =
                printed.split(|c: char| !(c.is_alphanumeric() || "-_".contains(c))).collect();
            let missing = words.split_whitespace().filter(|word| !offered.contains(word));
            lost.extend(missing.map(|word| format!("{name} has lost {word}")));
        }
        lost
    }

    /// The stored JSON and today's, which must have all of its keys.
    fn then_and_now(&self, name: &str, command: &str) -> [Value; 2] {
        let both = [self.read(name), self.run(&format!("{command} --json"))]
            .map(|text| serde_json::from_str(&text).unwrap());
        let [then, now] = both.each_ref().map(|value| keys(value, ""));
        let lost: Vec<_> = then.difference(&now).collect();
        assert!(lost.is_empty(), "{command} has lost the keys {lost:?}");
        both
    }
}

fn keys(value: &Value, path: &str) -> BTreeSet<String> {
    match value {
        Value::Array(items) => items.iter().flat_map(|item| keys(item, path)).collect(),
        Value::Object(members) => {
            let below = |(key, member)| {
                let path = format!("{path}.{key}");
                keys(member, &path).into_iter().chain([path])
            };
            members.iter().flat_map(below).collect()
        }
        _ => BTreeSet::new(),
    }
}

#[test]
fn every_flag_is_still_offered() {
    let lost = Stored::new().lost_words("flags.txt", |name| format!("{name} --help"));
    assert!(lost.is_empty(), "{lost:#?}");
}

#[test]
fn every_part_still_has_its_parameters() {
    let lost = Stored::new().lost_words("parameters.txt", |name| format!("parts {name}"));
    assert!(lost.is_empty(), "{lost:#?}");
}

#[test]
fn a_run_keeps_its_keys_and_its_measurements() {
    let [then, now] = Stored::new().then_and_now("run.json", "run board.cir");
    for (name, was) in then["measurements"].as_object().unwrap() {
        let is = &now["measurements"][name];
        let ratio = is.as_f64().unwrap_or(0.0) / was.as_f64().unwrap();
        assert!((ratio - 1.0).abs() <= 0.005, "{name} was {was}, and is {is}");
    }
}

#[test]
fn the_corners_keep_their_keys() {
    let [then, now] = Stored::new().then_and_now("corners.json", "corners board.cir");
    assert_eq!(now["title"], then["title"]);
}

#[test]
fn the_stored_shards_merge_into_the_same_rows() {
    let stored = Stored::new();
    stored.then_and_now("merge.json", "merge shard1.csv shard2.csv -o now.csv");
    assert_eq!(stored.read("now.csv"), stored.read("merged.csv"));
}
