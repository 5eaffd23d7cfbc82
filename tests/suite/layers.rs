//! Each layer of the source uses only itself and the layers below it.

use std::path::{Path, PathBuf};

use crate::support::in_project;

fn sources(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(Some(path.with_extension("rs")).filter(|path| path.exists())),
    }
}

/// The name that follows each `prefix` in a module's code. A list in braces gives an empty one.
fn names_after(module: &str, prefix: &str) -> Vec<(String, PathBuf)> {
    let mut found = Vec::new();
    for path in sources(&in_project(module)) {
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        for rest in code.flat_map(|line| line.split(prefix).skip(1)) {
            let name = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
            found.push((name.to_owned(), path.clone()));
        }
    }
    found
}

#[test]
fn no_folder_of_the_library_imports_one_above_it() {
    let layers = ["results", "input", "build", "run", "tools"];
    for (height, layer) in layers.iter().enumerate() {
        // The crate's root re-exports every layer, so a path must name its layer.
        for (name, path) in names_after(&format!("crates/chargespice/src/{layer}"), "crate::") {
            assert!(layers[..=height].contains(&name.as_str()), "{path:?} uses crate::{name}");
        }
    }
}

#[test]
fn no_device_imports_the_part_files() {
    for device in ["parameter", "checks", "linear", "buck", "cell", "thermistor"] {
        for (name, path) in names_after(&format!("crates/chargers/src/{device}"), "crate::") {
            assert!(!["part", "Part", "Kind", "export"].contains(&name.as_str()), "{path:?}");
        }
    }
}
