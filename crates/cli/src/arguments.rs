//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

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
