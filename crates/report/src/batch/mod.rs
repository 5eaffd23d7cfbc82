//! A Monte Carlo job's files: its rows as CSV, and beside them what job they belong to.

mod job;
mod merge;
mod rows;

pub use job::{Job, Shard, Spec};
pub use merge::Shards;
pub use rows::RowFile;
