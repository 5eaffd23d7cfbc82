//! Any text is refused with a message, or built into a circuit.
#![no_main]

use std::ops::ControlFlow;

use chargespice::{Netlist, Observer};

struct StopAtOnce;

impl Observer for StopAtOnce {
    fn wants_waveforms(&self) -> bool {
        true
    }

    fn progress(&mut self, _: f64) -> ControlFlow<()> {
        ControlFlow::Break(())
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let netlist = Netlist::parse("fuzz.cir", &String::from_utf8_lossy(bytes));
    match netlist.and_then(|netlist| netlist.run_with(&mut StopAtOnce)) {
        Ok(outcome) => outcome.warnings.iter().for_each(|warning| drop(warning.to_string())),
        Err(error) => drop(error.to_string()),
    }
});
