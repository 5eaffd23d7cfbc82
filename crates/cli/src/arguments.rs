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
    after_help = "Exit status: 0 the command completed, 1 a limit was not met or --strict had a finding, 2 the input is wrong, 3 the solver failed, 130 Ctrl-C stopped it."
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
    /// Run a Monte Carlo analysis with random values within the tolerances, and find the yield
    Mc(MonteCarlo),
    /// Find the worst case of each measurement within the tolerances
    Corners(Corners),
    /// Join the result files of a Monte Carlo job that was divided with --shard
    Merge(Merge),
    /// Simulate a whole charge on a KiCad or Eagle board
    Board(Box<Board>),
    /// Choose component values for a charger, and print its netlist
    Design(Design),
    /// Make a cell file from measurements, or compare a cell with measurements
    Fit(Fit),
    /// Print a part as a plain .subckt for another simulator, or write a library for KiCad
    Export(Export),
    /// List the built-in parts, or show the pins and parameters of one part
    Parts {
        /// A part, an order code or a part file
        name: Option<String>,
    },
    /// Simulate each row of a part's datasheet table, and compare the result with min, typ and max
    Verify {
        /// A part, an order code or a part file; the default is every built-in part
        name: Option<String>,
    },
}

#[derive(Args)]
pub struct Export {
    /// Parts, order codes or part files; with --kicad, they are added to the built-in parts
    #[arg(value_name = "PART", required_unless_present = "kicad")]
    pub parts: Vec<String>,
    /// The simulator whose syntax the subcircuits use
    #[arg(long, default_value = "ngspice")]
    pub dialect: Simulator,
    /// Write chargespice.kicad_sym and chargespice.lib into this folder
    #[arg(long, value_name = "FOLDER", conflicts_with = "dialect")]
    pub kicad: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Simulator {
    Ngspice,
    Ltspice,
}

/// Which netlist to read, and with what changes.
#[derive(Args)]
pub struct Input {
    /// The netlist, or - for standard input
    pub file: PathBuf,
    /// Override a .param, an element's value (rprog=2k), a parameter (x1.theta_ja=80) or temp
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// Search this folder for included files, in addition to the folders in CHARGESPICE_LIB_PATH
    #[arg(long, value_name = "FOLDER")]
    pub lib_path: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub results: Results,
}

/// Which results of a run to print or write.
#[derive(Args, Default)]
pub struct Results {
    /// Print the results as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write the waveforms: as CSV if the name ends in .csv, otherwise as a raw file
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Write raw files as text
    #[arg(long)]
    pub ascii: bool,
    /// Write a report with plots, as one HTML file
    #[arg(long, value_name = "OUT.html")]
    pub report: Option<PathBuf>,
    /// Draw the charge as an SVG picture; if there is no charge, draw the first plot
    #[arg(long, value_name = "OUT.svg")]
    pub svg: Option<PathBuf>,
    /// Exit with status 1 if there is any finding (a fault detected in the design)
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
pub struct MonteCarlo {
    #[command(flatten)]
    pub input: Input,
    /// The number of runs; each run simulates the circuit with a new set of random values
    #[arg(long, value_name = "N", required_unless_present = "replay", value_parser = value_parser!(u64).range(1..=1 << 48))]
    pub runs: Option<u64>,
    /// The seed for the random values; the same seed gives the same values
    #[arg(long, value_name = "S", default_value_t = 1)]
    pub seed: u64,
    /// The distribution of the random values between datasheet limits, or within a tol=
    #[arg(long, value_name = "SHAPE", default_value = "normal")]
    pub distribution: Spread,
    /// The number of runs to simulate in parallel; the default is one for each CPU core
    #[arg(long, value_name = "T", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Write a CSV file with one row for each run; with --replay, write the waveforms instead
    #[arg(short, long, value_name = "RUNS.csv")]
    pub output: Option<PathBuf>,
    /// Print the results as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write a report with histograms, as one HTML file
    #[arg(long, value_name = "OUT.html")]
    pub report: Option<PathBuf>,
    /// Simulate only every Nth run, starting with run I, to divide a job into N shards
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    pub shard: Shard,
    /// Continue an interrupted job after the rows that the output file already has
    #[arg(long, requires = "output")]
    pub resume: bool,
    /// Simulate only the run with this number, and show its results as the `run` command does
    #[arg(long, value_name = "RUN", conflicts_with_all = ["resume", "shard"])]
    pub replay: Option<u64>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Spread {
    /// A normal distribution with the limits at ±3σ, and no values outside the limits
    Normal,
    /// A uniform distribution between the limits
    Uniform,
}

#[derive(Args)]
pub struct Corners {
    #[command(flatten)]
    pub input: Input,
    /// Also vary a value that --set accepts, for example vusb=4.5:5.5 or temp=0:45
    #[arg(long, value_name = "NAME=LOW:HIGH", value_parser = range)]
    pub range: Vec<(String, RangeInclusive<f64>)>,
    /// The number of runs to simulate in parallel; the default is one for each CPU core
    #[arg(long, value_name = "T", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Print the results as one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Merge {
    /// The CSV files that the shards wrote
    #[arg(required = true, value_name = "CSV")]
    pub files: Vec<PathBuf>,
    /// Write the rows to this file and print their statistics, instead of printing the rows
    #[arg(short, long, value_name = "RUNS.csv")]
    pub output: Option<PathBuf>,
    /// Print the statistics as one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Board {
    /// A .kicad_pcb file, a KiCad .net file or an Eagle .brd file
    pub file: PathBuf,
    /// Write the netlist of the charger's circuit, which `run` and `mc` can read
    #[arg(short, long, value_name = "OUT.cir")]
    pub output: Option<PathBuf>,
    /// Print the results as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write a report with plots, as one HTML file
    #[arg(long, value_name = "OUT.html")]
    pub report: Option<PathBuf>,
    /// Draw the charge as an SVG picture
    #[arg(long, value_name = "OUT.svg")]
    pub svg: Option<PathBuf>,
    /// Exit with status 1 if there is any finding (a fault detected in the design)
    #[arg(long)]
    pub strict: bool,
    /// A cell or a cell file; the default is an ordinary cell of the charger's chemistry
    #[arg(long, value_name = "NAME", help_heading = USE)]
    pub cell: Option<String>,
    /// The cell's capacity; the default is the charge current × 2 h
    #[arg(long, value_name = "AH", value_parser = ampere_hours, help_heading = USE)]
    pub capacity: Option<f64>,
    /// The cell's state of charge at the start, from 0 to 1; the default is 0.05
    #[arg(long, value_name = "SHARE", value_parser = number, help_heading = USE)]
    pub soc: Option<f64>,
    /// The supply voltage; the default is that in its net's name, or else the first of 5, 12 and 19 V that suits the charger
    #[arg(long, value_name = "V", value_parser = number, help_heading = USE)]
    pub supply: Option<f64>,
    /// The current that the rest of the board takes; the default is 0
    #[arg(long, value_name = "A", value_parser = number, help_heading = USE)]
    pub load: Option<f64>,
    /// The ambient temperature; the default is 25
    #[arg(long, value_name = "°C", value_parser = number, allow_hyphen_values = true, help_heading = USE)]
    pub ambient: Option<f64>,
    /// The resistance at 25 °C of a thermistor in the battery pack, or 0 if there is none
    #[arg(long, value_name = "OHMS", value_parser = ohms, help_heading = USE)]
    pub pack_ntc: Option<f64>,
    /// The reference of the charger to simulate
    #[arg(long, value_name = "REFERENCE", help_heading = ANSWERS)]
    pub charger: Option<String>,
    /// The resistance that sets the charge current, instead of the board's own resistors
    #[arg(long, value_name = "OHMS", value_parser = ohms, help_heading = ANSWERS)]
    pub prog: Option<f64>,
    /// Give a component another value (R5=2k, U1=TP4056, R7=DNP), or set a jumper (JP1=open, JP1=closed, JP1=1-2)
    #[arg(long, value_name = "REFERENCE=VALUE", value_parser = assignment, help_heading = ANSWERS)]
    pub value: Vec<(String, String)>,
    /// The voltage at which firmware or a regulator holds a net, for example EN1=3.3,EN2=0
    #[arg(long, value_name = "NET=V", value_parser = held, value_delimiter = ',', help_heading = ANSWERS)]
    pub hold: Vec<(String, f64)>,
    /// The connector or the net that the supply is on
    #[arg(long, value_name = "NAME", allow_hyphen_values = true, help_heading = ANSWERS)]
    pub input: Option<String>,
    /// The connector or the net that the cell is on
    #[arg(long, value_name = "NAME", allow_hyphen_values = true, help_heading = ANSWERS)]
    pub battery: Option<String>,
    /// The net that the load is on
    #[arg(long, value_name = "NET", allow_hyphen_values = true, help_heading = ANSWERS)]
    pub load_net: Option<String>,
    /// The thermal resistance from die to ambient; the default is estimated from the copper
    #[arg(long, value_name = "°C/W", value_parser = number, help_heading = ANSWERS)]
    pub theta_ja: Option<f64>,
    /// Read a part file, for a chip that is not built in
    #[arg(long, value_name = "FILE.toml", help_heading = ANSWERS)]
    pub part: Vec<PathBuf>,
}

const USE: &str = "How the board is used";
const ANSWERS: &str = "What the file does not say (guessed or asked unless you give these options)";

#[derive(Args)]
pub struct Design {
    /// A charger or a protection chip, an order code or a part file
    pub part: String,
    /// The charge current; for a protection chip, the load's current
    #[arg(long, value_name = "A", value_parser = number)]
    pub current: f64,
    /// The supply voltage or its range; the default is the first of 5, 12 and 19 V that suits the
    /// charger
    #[arg(long, visible_alias = "vin", value_name = "V|LOW:HIGH", value_parser = interval)]
    pub supply: Option<RangeInclusive<f64>>,
    /// A cell or a cell file; the default is a built-in cell that suits the charger
    #[arg(long, value_name = "NAME")]
    pub cell: Option<String>,
    /// The cell's capacity; the default is the current × 2 h, or more if the cell's current limit
    /// requires it
    #[arg(long, value_name = "Ah", value_parser = number)]
    pub capacity: Option<f64>,
    /// The ambient temperature
    #[arg(long, value_name = "°C", default_value = "25", value_parser = number, allow_hyphen_values = true)]
    pub ambient: f64,
    /// The thermal resistance from die to ambient; the default is the datasheet value, or a lower
    /// value if the current requires it
    #[arg(long, value_name = "°C/W", value_parser = number)]
    pub theta_ja: Option<f64>,
    /// Charge only between these temperatures in °C, measured by a thermistor on the cell
    #[arg(long, value_name = "LOW:HIGH", value_parser = interval, allow_hyphen_values = true)]
    pub window: Option<RangeInclusive<f64>>,
    /// The thermistor's resistance at 25 °C
    #[arg(long, value_name = "OHMS", default_value = "10k", value_parser = number, requires = "window")]
    pub r25: f64,
    /// The thermistor's beta; by default, 3435, 3950 or 4250 is chosen to suit --window
    #[arg(long, value_name = "K", value_parser = number, requires = "window")]
    pub beta: Option<f64>,
    /// The series of standard values to choose resistors from
    #[arg(long, default_value = "e96", ignore_case = true)]
    pub series: Preferred,
    /// Write the netlist to this file instead of printing it
    #[arg(short, long, value_name = "OUT.cir")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Preferred {
    E12,
    E24,
    E96,
}

#[derive(Args)]
pub struct Fit {
    /// The logs: CSV files or workbooks of time, current, voltage and, optionally, temperature
    #[arg(required = true, value_name = "LOG.csv")]
    pub logs: Vec<PathBuf>,
    /// The name of the cell in netlists
    #[arg(long, required_unless_present = "compare")]
    pub name: Option<String>,
    /// The cell file to write
    #[arg(short, long, value_name = "CELL.toml", required_unless_present = "compare")]
    pub output: Option<PathBuf>,
    /// Show how well this cell or cell file predicts the logs, instead of fitting a cell
    #[arg(long, value_name = "CELL", conflicts_with_all = ["name", "output", "set", "description", "source"])]
    pub compare: Option<String>,
    /// The file for a plot of the model and the logs; the default for a fit is CELL.fit.svg
    #[arg(long, value_name = "OUT.svg")]
    pub plot: Option<PathBuf>,
    /// Set a known parameter instead of fitting it, for example capacity=2.5 or c_rate_max=0.7
    #[arg(long, value_name = "NAME=VALUE", value_parser = parameter)]
    pub set: Vec<(String, f64)>,
    /// A one-line description of the cell
    #[arg(long, value_name = "TEXT")]
    pub description: Option<String>,
    /// Who made the measurements
    #[arg(long, value_name = "TEXT")]
    pub source: Option<String>,
    /// The column of time, current, voltage, temperature or mode, by name or number
    #[arg(long, value_name = "WHAT=COLUMN", value_parser = assignment, help_heading = READING)]
    pub column: Vec<(String, String)>,
    /// The unit of a column, for example time=min or current=mA
    #[arg(long, value_name = "WHAT=UNIT", value_parser = assignment, help_heading = READING)]
    pub unit: Vec<(String, String)>,
    /// Whether a positive current charges or discharges the cell
    #[arg(long, value_name = "WAY", help_heading = READING)]
    pub positive: Option<Positive>,
    /// The sheet of a workbook to read
    #[arg(long, value_name = "NAME", help_heading = READING)]
    pub sheet: Option<String>,
    /// The decimal mark
    #[arg(long, value_name = "MARK", help_heading = READING)]
    pub decimal: Option<Decimal>,
    /// The constant current, for logs that have no current column
    #[arg(long, value_name = "A", value_parser = number, allow_hyphen_values = true, help_heading = READING)]
    pub current: Option<f64>,
    /// The ambient temperature of all logs, or of the logs whose path contains the text PART
    #[arg(long, value_name = "[PART=]°C", value_parser = ambient, allow_hyphen_values = true, help_heading = READING)]
    pub ambient: Vec<(String, f64)>,
}

const READING: &str = "Log format (guessed unless you give these options)";

#[derive(Clone, Copy, ValueEnum)]
pub enum Positive {
    Charge,
    Discharge,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Args)]
#[command(next_help_heading = "In place of ngspice")]
pub struct Batch {
    /// Run FILE, or else standard input, in batch mode
    #[arg(short, long, required_unless_present_any = ["server", "ngspice_version"])]
    pub batch: bool,
    /// The same, and write the raw data to standard output
    #[arg(short, long, conflicts_with_all = ["rawfile", "output"])]
    pub server: bool,
    /// Print the version in the form that callers of ngspice read
    #[arg(short = 'v')]
    pub ngspice_version: bool,
    /// Write the waveforms to this raw file
    #[arg(short, long, value_name = "OUT.raw")]
    pub rawfile: Option<PathBuf>,
    /// Write the log to this file
    #[arg(short, long, value_name = "LOG")]
    pub output: Option<PathBuf>,
    /// filetype=ascii writes the raw file as text; ngbehavior is accepted but not needed
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]")]
    pub define: Vec<String>,
    #[arg(short, long, hide = true)]
    pub no_spiceinit: bool,
    #[arg(short, long, hide = true)]
    pub autorun: bool,
    /// The netlist
    pub file: Option<PathBuf>,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("the form is NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

fn range(text: &str) -> Result<(String, RangeInclusive<f64>), &'static str> {
    let read = |(name, ends): (String, String)| {
        Some((name, interval(&ends).ok().filter(|_| ends.contains(':'))?))
    };
    assignment(text).ok().and_then(read).ok_or("the form is NAME=LOW:HIGH")
}

fn parameter(text: &str) -> Result<(String, f64), &'static str> {
    let (name, value) = assignment(text)?;
    let is_time = name.starts_with("tau") || name.starts_with("lag");
    if let Some(doubt) = chargespice_netlist::doubt_time(&value).filter(|_| is_time) {
        crate::terminal::report("warning", &doubt.message);
    }
    Ok((
        name.to_lowercase(),
        chargespice_netlist::parse_value(&value, is_time).map_or_else(|| number(&value), Ok)?,
    ))
}

fn ambient(text: &str) -> Result<(String, f64), &'static str> {
    let (part, value) = text.rsplit_once('=').unwrap_or(("", text));
    let celsius = Some(number(value)?).filter(|celsius| (-60.0..=120.0).contains(celsius));
    Ok((part.to_owned(), celsius.ok_or("an ambient is from -60 to 120 °C")?))
}

fn number(text: &str) -> Result<f64, &'static str> {
    chargespice_netlist::parse_value(text, false)
        .ok_or("write a number as a netlist does: 0.5, 500m or 500mA")
}

fn ampere_hours(text: &str) -> Result<f64, &'static str> {
    match text.to_lowercase().ends_with("wh") {
        true => Err("give ampere-hours: the watt-hours divided by the cell's nominal voltage"),
        false => number(text),
    }
}

/// As on a board, where `1M` is a megohm.
fn ohms(text: &str) -> Result<f64, &'static str> {
    let plain = text.parse().ok().filter(|ohms: &f64| ohms.is_finite());
    plain
        .or_else(|| chargespice_boards::Value::new(text).ohms().filter(|_| !text.starts_with('-')))
        .ok_or("write a resistance as on a board: 2k, 4K99 or 0R12")
}

fn held(text: &str) -> Result<(String, f64), &'static str> {
    let (net, volts) = text.rsplit_once('=').ok_or("the form is NET=V")?;
    Ok((net.to_owned(), number(volts)?))
}

/// One number, or two with a colon between them.
fn interval(text: &str) -> Result<RangeInclusive<f64>, &'static str> {
    let (low, high) = text.split_once(':').unwrap_or((text, text));
    Ok(number(low)?..=number(high)?)
}
