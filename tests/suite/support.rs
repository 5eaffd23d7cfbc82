use std::path::{Path, PathBuf};

use chargespice::{Diagnostic, Netlist, Outcome, Phase};

/// Runs `body` under a title, so that its first line is line 2 of `test.cir`.
pub fn try_run(body: &str) -> Result<Outcome, Diagnostic> {
    Netlist::parse("test.cir", &format!("title\n{body}"))?.run()
}

#[track_caller]
pub fn run(body: &str) -> Outcome {
    succeeded(try_run(body))
}

#[track_caller]
pub fn succeeded(result: Result<Outcome, Diagnostic>) -> Outcome {
    let outcome = result.unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(outcome.failure(), None);
    outcome
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    let error = (actual - expected).abs();
    assert!(
        error <= tolerance * expected.abs(),
        "{actual} is not within {tolerance} of {expected}"
    );
}

/// Checks that `error` is on `line` and says `words`.
#[track_caller]
pub fn assert_says(error: &Diagnostic, line: usize, words: &str) {
    assert!(error.to_string().contains(words), "`{words}` is not in: {error}");
    assert_eq!(error.place.as_ref().map(|place| place.line), Some(line), "{error}");
}

pub trait Reading {
    fn value(&self, name: &str) -> f64;
    /// Checks measurements against values, within a relative tolerance.
    fn expect(&self, tolerance: f64, values: &[(&str, f64)]);
    fn phases(&self) -> Vec<Phase>;
    fn codes(&self) -> Vec<&str>;
    fn at_rest(&self, signal: &str) -> f64;
}

impl Reading for Outcome {
    #[track_caller]
    fn value(&self, name: &str) -> f64 {
        self.measurement(name).unwrap_or_else(|| panic!("{name} never happened"))
    }

    #[track_caller]
    fn expect(&self, tolerance: f64, values: &[(&str, f64)]) {
        for &(name, expected) in values {
            let actual = self.value(name);
            assert!(
                (actual - expected).abs() <= tolerance * expected.abs(),
                "{name} = {actual}, not {expected}"
            );
        }
    }

    fn codes(&self) -> Vec<&str> {
        self.findings().map(|finding| finding.code).collect()
    }

    fn phases(&self) -> Vec<Phase> {
        self.runs[0].charges[0].phases.iter().map(|span| span.phase).collect()
    }

    #[track_caller]
    fn at_rest(&self, signal: &str) -> f64 {
        self.runs[0].operating_point.as_ref().unwrap().waveform(signal).unwrap()[0]
    }
}

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// The netlists in a folder of the project.
pub fn netlists(folder: &str) -> Vec<PathBuf> {
    let paths = in_project(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|e| e == "cir" || e == "net")).collect();
    assert!(!paths.is_empty());
    paths.sort();
    paths
}

/// A folder with these files in it.
pub fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

/// Runs the first of these files.
pub fn run_files(files: &[(&str, &str)]) -> Result<Outcome, Diagnostic> {
    let folder = folder(files);
    Netlist::open(folder.path().join(files[0].0))?.run()
}
