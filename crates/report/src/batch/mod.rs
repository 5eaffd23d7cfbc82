//! A Monte Carlo job's files: its rows as CSV, and beside them what job they belong to.

mod findings;
mod job;
mod merge;
mod rows;

use std::path::{Path, PathBuf};

pub use findings::findings_path;
pub use job::{Job, Shard, Spec};
pub use merge::Shards;
pub use rows::{RowFile, status};

/// The file whose name is that of `rows` with a further ending.
fn beside(rows: &Path, ending: &str) -> PathBuf {
    let mut path = rows.as_os_str().to_owned();
    path.push(ending);
    path.into()
}
