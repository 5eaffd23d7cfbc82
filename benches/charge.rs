//! Reading and running a four-hour linear charge, and one cycle of a buck converter.

use chargespice::Netlist;
use criterion::Criterion;

const TEXT: &str = include_str!("../netlists/kb4540_usb.cir");

const BUCK: &str = include_str!("netlists/buck.cir");
const PERIOD: f64 = 2.222222e-6;

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let parse = || Netlist::parse("kb4540_usb.cir", TEXT).unwrap();
    let netlist = parse();
    let run = || netlist.run_with(&mut ()).unwrap();
    println!("four-hour charge: {:?}", run().runs[0].statistics);
    criterion.bench_function("four-hour charge/parse", |bencher| bencher.iter(parse));
    criterion.bench_function("four-hour charge/build and run", |bencher| bencher.iter(run));
    let buck = BUCK.replace(".tran 1u 20m 19m", ".options switching=cycle\n.tran 1u 20m");
    let mut buck = Netlist::parse("buck.cir", &buck).unwrap().start().unwrap();
    buck.advance_to(1e-3).unwrap();
    criterion.bench_function("one switching cycle", |bencher| {
        bencher.iter(|| buck.advance_to(buck.time() + PERIOD).unwrap())
    });
    criterion.final_summary();
}
