//! A netlist written in code.

use std::fmt::Write;

use super::Netlist;
use crate::results::Diagnostic;

/// Builds a netlist from names and numbers. A name is never read as anything but a name.
///
/// ```
/// use chargespice::Draft;
///
/// let netlist = Draft::new("USB charger")
///     .element("Vusb", &["vcc", "0"], 5.0)
///     .element("Rprog", &["prog", "0"], 4e3)
///     .instance("X1", &["chrg", "0", "bat", "vcc", "prog"], "KB4540", &[])
///     .instance("XB", &["bat", "0"], "LG_M50", &[("capacity", 1.0), ("soc", 0.5)])
///     .card(".tran 1 1min")
///     .card(".meas tran current MAX i(xb)")
///     .build()?;
/// assert!((netlist.run()?.measurement("current").unwrap() - 0.25).abs() < 1e-3);
///
/// assert!(Draft::new("").element("R1", &["a 0 1\n.include x", "0"], 1.0).build().is_err());
/// # Ok::<(), chargespice::Diagnostic>(())
/// ```
#[derive(Clone, Debug)]
pub struct Draft {
    text: String,
    /// The first thing that was given as a name and is none.
    misfit: Option<String>,
}

impl Draft {
    /// An empty circuit.
    pub fn new(title: &str) -> Self {
        Self { text: format!("* {}\n", title.replace(char::is_control, " ")), misfit: None }
    }

    /// Adds an element with one value, such as a resistor or a steady source. As in SPICE, the
    /// first letter of its name is its kind.
    pub fn element(&mut self, name: &str, nodes: &[&str], value: f64) -> &mut Self {
        self.begin(name, nodes);
        let _ = writeln!(self.text, "{value:e}");
        self
    }

    /// Adds an instance of a part, a registered device, a subcircuit or a `.model`.
    pub fn instance(
        &mut self,
        name: &str,
        nodes: &[&str],
        of: &str,
        values: &[(&str, f64)],
    ) -> &mut Self {
        self.begin(name, nodes);
        self.name(of);
        for (name, value) in values {
            self.name(name);
            let _ = write!(self.text, "= {value:e} ");
        }
        self.text.push('\n');
        self
    }

    /// Adds netlist text as it is: an analysis, a model, or any other element.
    pub fn card(&mut self, text: &str) -> &mut Self {
        let _ = writeln!(self.text, "{text}");
        self
    }

    /// Reads what has been added. Messages call it `draft.cir`, and show the line they mean.
    pub fn build(&self) -> Result<Netlist, Diagnostic> {
        match &self.misfit {
            None => Netlist::parse("draft.cir", &self.text),
            Some(name) => Err(Diagnostic {
                hint: Some(
                    "use letters, digits and `_`; an element starts with a letter".to_owned(),
                ),
                ..Diagnostic::new(format!("{name:?} cannot be a name"))
            }),
        }
    }

    fn begin(&mut self, name: &str, nodes: &[&str]) {
        if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            self.misfit.get_or_insert_with(|| name.to_owned());
        }
        self.name(name);
        nodes.iter().for_each(|node| self.name(node));
    }

    fn name(&mut self, name: &str) {
        if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "_-+.".contains(c)) {
            self.misfit.get_or_insert_with(|| name.to_owned());
        }
        let _ = write!(self.text, "{name} ");
    }
}
