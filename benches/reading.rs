//! Reading and building large netlists: the time and the memory for each element should not
//! grow with their number.

use std::ops::ControlFlow;
use std::time::Instant;

use chargespice::{Netlist, Observer};

/// Ends a sweep before its first point is solved.
struct BuildOnly;

impl Observer for BuildOnly {
    fn progress(&mut self, _: f64) -> ControlFlow<()> {
        ControlFlow::Break(())
    }
}

fn ladder(elements: usize) -> String {
    let rung = |n: usize| format!("R{n} n{n} n{} {{r*{}}}\nC{n} n{n} 0 1.5n\n", n + 1, 1 + n % 7);
    format!(
        "ladder\n.param r=4k7\nV1 n0 0 1\n.dc V1 0 1 1\n{}",
        (0..elements / 2).map(rung).collect::<String>()
    )
}

fn main() {
    println!("{:>10} {:>14} {:>14}", "elements", "µs each", "peak bytes each");
    for elements in [100_000, 300_000, 1_000_000] {
        let text = ladder(elements);
        let started = Instant::now();
        let memory = allocation_counter::measure(|| {
            let outcome = Netlist::parse("ladder.cir", &text)
                .and_then(|netlist| netlist.run_with(&mut BuildOnly));
            assert!(outcome.unwrap().was_stopped);
        });
        let each = 1e6 * started.elapsed().as_secs_f64() / elements as f64;
        println!("{elements:>10} {each:>14.2} {:>14}", memory.bytes_max / elements as u64);
    }
}
