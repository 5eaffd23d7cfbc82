//! The command line.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use chargespice_report::batch::Shard;
use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};

/// A SPICE simulator for people who design battery chargers.
#[derive(Parser)]
#[command(
    name = "chargespice",
    version,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true
)]
#[command(
    after_help = "Exit status: 0 ran, 1 a limit was missed, 2 wrong input, 3 the solver failed."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub batch: Batch,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a netlist's analyses
    Run(Run),
    /// Simulate boards drawn from the tolerances, and find the yield
    Mc(MonteCarlo),
    /// Find each measurement's worst case over the tolerances
    Corners(Corners),
    /// Join the shards of a Monte Carlo job
    Merge(Merge),
    /// List the built-in parts, or show one's pins and parameters
    Parts {
        /// A part, an order code or a part file
        name: Option<String>,
    },
    /// Simulate each row of a part's datasheet table, and print it beside min, typ and max
    Verify {
        /// A part, an order code or a part file; every part if left out
        name: Option<String>,
    },
}

/// Which netlist to read, and with what changes.
#[derive(Args)]
pub struct Input {
    /// The netlist
    pub file: PathBuf,
    /// Override a .param, an element's value (rprog=2k), a parameter (x1.theta_ja=80) or temp
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// Also look here for included files; so does every folder in CHARGESPICE_LIB_PATH
    #[arg(long, value_name = "FOLDER")]
    pub lib_path: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub input: Input,
    /// Print the results as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write the waveforms: as CSV if the name ends in .csv, otherwise as a raw file
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Write raw files as text
    #[arg(long)]
    pub ascii: bool,
}

#[derive(Args)]
pub struct MonteCarlo {
    #[command(flatten)]
    pub input: Input,
    /// How many boards to draw
    #[arg(long, value_name = "N", required_unless_present = "replay", value_parser = value_parser!(u64).range(1..=1 << 48))]
    pub runs: Option<u64>,
    /// The same seed draws the same boards
    #[arg(long, value_name = "S", default_value_t = 1)]
    pub seed: u64,
    /// How values lie between a datasheet's limits, or within a tol=
    #[arg(long, value_name = "SHAPE", default_value = "normal")]
    pub distribution: Spread,
    /// How many runs to make at once; one for each core if left out
    #[arg(long, value_name = "T", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Write a row for each run; with --replay, the waveforms
    #[arg(short, long, value_name = "RUNS.csv")]
    pub output: Option<PathBuf>,
    /// Print the results as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Make only every Nth run, from run I on
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    pub shard: Shard,
    /// Go on after the rows that the output already has
    #[arg(long, requires = "output")]
    pub resume: bool,
    /// Simulate only the board of this run, as `run` does
    #[arg(long, value_name = "RUN", conflicts_with_all = ["resume", "shard"])]
    pub replay: Option<u64>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Spread {
    /// With the limits at ±3σ, and cut off there
    Normal,
    /// Evenly
    Uniform,
}

#[derive(Args)]
pub struct Corners {
    #[command(flatten)]
    pub input: Input,
    /// Also vary what --set could set: vusb=4.5:5.5, temp=0:45
    #[arg(long, value_name = "NAME=LOW:HIGH", value_parser = range)]
    pub range: Vec<(String, RangeInclusive<f64>)>,
    /// How many runs to make at once; one for each core if left out
    #[arg(long, value_name = "T", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Print the results as one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Merge {
    /// The shards' results
    #[arg(required = true, value_name = "CSV")]
    pub files: Vec<PathBuf>,
    /// Write the rows here and print their statistics, instead of printing the rows
    #[arg(short, long, value_name = "RUNS.csv")]
    pub output: Option<PathBuf>,
    /// Print the statistics as one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
#[command(next_help_heading = "In place of ngspice")]
pub struct Batch {
    /// Run FILE in batch mode
    #[arg(short, long, required = true)]
    pub batch: bool,
    /// Write the waveforms to this raw file
    #[arg(short, long, value_name = "OUT.raw")]
    pub rawfile: Option<PathBuf>,
    /// Write the log to this file
    #[arg(short, long, value_name = "LOG")]
    pub output: Option<PathBuf>,
    /// filetype=ascii writes the raw file as text; ngbehavior is not needed
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]")]
    pub define: Vec<String>,
    #[arg(short, long, hide = true)]
    pub no_spiceinit: bool,
    #[arg(short, long, hide = true)]
    pub autorun: bool,
    /// The netlist
    #[arg(required = true)]
    pub file: Option<PathBuf>,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("the form is NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

fn range(text: &str) -> Result<(String, RangeInclusive<f64>), &'static str> {
    let value = |text: &str| chargespice_netlist::parse_value(text, false);
    let read = |(name, ends): (String, String)| {
        let (low, high) = ends.split_once(':')?;
        Some((name, value(low)?..=value(high)?))
    };
    assignment(text).ok().and_then(read).ok_or("the form is NAME=LOW:HIGH")
}
