//! Where the simulators' expressions differ.

use std::fmt;

/// The simulator that an exported subcircuit is written for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// ngspice without XSPICE, and so KiCad.
    #[default]
    Ngspice,
    /// LTspice.
    Ltspice,
}

impl Dialect {
    /// A template's code in this dialect.
    pub(super) fn translate(self, code: &str) -> String {
        let spellings: &[_] = match self {
            Self::Ngspice => &[("if(", "ternary_fcn(")],
            Self::Ltspice => &[("&&", "&"), ("||", "|"), ("temper", "temp"), ("pwl(", "table(")],
        };
        spellings.iter().fold(code.to_owned(), |code, (ours, theirs)| code.replace(ours, theirs))
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ngspice => "ngspice",
            Self::Ltspice => "LTspice",
        })
    }
}
