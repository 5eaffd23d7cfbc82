//! The findings that the solver itself makes: `oscillation` and `unresolved`.

use chargespice_engine::plugin::{Reported, Severity};
use chargespice_engine::{Circuit, ElementId, Oscillation, Unresolved};
use chargespice_notation::{about, short};

pub(super) fn oscillation(found: &Oscillation, circuit: &Circuit) -> Reported {
    let names = found.elements.iter().map(|&element| circuit.element_name(element).to_uppercase());
    let place = names
        .reduce(|a, b| format!("{a}, {b}"))
        .map_or(String::new(), |names| format!(", mainly in {names}"));
    let message = format!(
        "The circuit oscillates by itself at {}{place}, and a disturbance doubles every {}; \
         unless it is meant to, add damping or lower the gain of the loop",
        about(found.frequency, "Hz"),
        about(found.growth_time * std::f64::consts::LN_2, "s"),
    );
    let element = found.elements.first().copied().unwrap_or(ElementId::FIRST);
    Reported {
        element,
        code: "oscillation",
        severity: Severity::Warning,
        time: found.time,
        message,
    }
}

pub(crate) fn unresolved(found: Unresolved) -> Reported {
    let limit = |step: f64| {
        format!(
            "give .tran a longest step (its fourth value) of {}, or shorten the run",
            short(step, 2)
        )
    };
    let (time, what, remedy) = match found {
        Unresolved::Growth { time, frequency, longest_step } => (
            time,
            format!("a growing oscillation at {}", about(frequency, "Hz")),
            limit(0.9 * longest_step),
        ),
        Unresolved::Ringing { time, frequency, longest_step } => {
            (time, format!("all of the ringing at {}", about(frequency, "Hz")), limit(longest_step))
        }
        Unresolved::Cycles { time } => (
            time,
            "every cycle that matters".to_owned(),
            "run a shorter time with `.options switching=cycle`".to_owned(),
        ),
    };
    let message =
        format!("The results do not show {what}, which would take too long to follow; {remedy}");
    Reported {
        element: ElementId::FIRST,
        code: "unresolved",
        severity: Severity::Error,
        time,
        message,
    }
}
