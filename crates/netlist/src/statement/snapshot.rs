//! `.zoom`, `.pss` and `.loopgain`.

use crate::diagnostic::{Diagnostic, Result};
use crate::fields::{Fields, Unit};
use crate::source::Span;

/// What to look at.
#[derive(Clone, Debug)]
pub enum SnapshotKind {
    /// Every cycle of a window.
    Zoom {
        /// The window's length.
        duration: f64,
    },
    /// The periodic steady state.
    SteadyState {
        /// The element whose power counts as the output, if the user names one.
        load: Option<String>,
    },
    /// A switching charger's loop.
    LoopGain,
}

/// A closer look at one moment of a transient.
#[derive(Clone, Debug)]
pub struct Snapshot {
    /// What to look at.
    pub kind: SnapshotKind,
    /// When; `None` for the end.
    pub time: Option<f64>,
    /// The card.
    pub span: Span,
}

impl Snapshot {
    pub(super) fn read(keyword: &str, fields: &mut Fields) -> Result<Self> {
        let is_named = fields.keyword("at") || fields.keyword("time");
        let time = match is_named || keyword == "zoom" {
            true => Some(fields.value("a time", Unit::Seconds)?),
            false => fields.optional_value(Unit::Seconds)?,
        };
        let kind = match keyword {
            "zoom" => SnapshotKind::Zoom { duration: fields.value("a duration", Unit::Seconds)? },
            "pss" if fields.has_value() => {
                let error =
                    Diagnostic::at(fields.card(), "ngspice's form of .pss is not supported");
                return Err(error.hint("write .pss [TIME] [load=ELEMENT]"));
            }
            "pss" => SnapshotKind::SteadyState {
                load: fields
                    .keyword("load")
                    .then(|| fields.word("an element"))
                    .transpose()?
                    .map(|name| name.text.to_owned()),
            },
            _ => SnapshotKind::LoopGain,
        };
        if time.is_some_and(|time| time < 0.0)
            || matches!(kind, SnapshotKind::Zoom { duration } if duration <= 0.0)
        {
            return Err(Diagnostic::at(
                fields.card(),
                "the time must not be negative, and a duration must be above zero",
            ));
        }
        Ok(Self { kind, time, span: fields.card() })
    }
}
