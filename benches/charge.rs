//! A four-hour linear charge: reading its netlist, and running it.

use chargespice::Netlist;
use criterion::Criterion;

const TEXT: &str = include_str!("../netlists/kb4540_usb.cir");

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let parse = || Netlist::parse("kb4540_usb.cir", TEXT).unwrap();
    let netlist = parse();
    let run = || netlist.run_with(&mut ()).unwrap();
    println!("four-hour charge: {:?}", run().runs[0].statistics);
    criterion.bench_function("four-hour charge/parse", |bencher| bencher.iter(parse));
    criterion.bench_function("four-hour charge/build and run", |bencher| bencher.iter(run));
    criterion.final_summary();
}
