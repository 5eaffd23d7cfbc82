//! Monte Carlo and worst case, on a divider.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use chargespice::{
    Corners, Diagnostic, Distribution, Netlist, Run, Sample, Scatter, Study, Tally, Yield,
};

use crate::support::*;

fn study(distribution: Distribution) -> Study {
    Study::new(&parse(DIVIDER), 7u64, distribution).unwrap()
}

#[test]
fn a_sample_follows_its_drawn_value_and_is_replayed() {
    let study = study(Distribution::default());
    assert_eq!(Distribution::default(), Distribution::Normal);
    let (nominal, tolerances): (&Run, &[String]) = (study.nominal(), study.tolerances());
    near(nominal.measurement("out").unwrap(), 1.0, 1e-6);
    assert_eq!(tolerances, ["r1"]);

    let sample: Sample = study.sample(3u64);
    assert_eq!((sample.run, &sample.failure), (3, &None));
    let out = 2e3 / (1e3 + sample.drawn[0].unwrap());
    near(sample.measurements[0].unwrap(), out, 1e-6);
    assert!(sample == study.sample(3) && sample.drawn != study.sample(4).drawn);
    let board: Netlist = study.replay(3u64);
    measures(&solved(&board), "out", out, 1e-6);
}

#[test]
fn a_study_has_a_fingerprint_and_warnings() {
    let same = Study::new_with(&parse(DIVIDER), 7, Distribution::Normal, &mut ()).unwrap();
    let other = Study::new(&parse("Unmeasured\nV1 a 0 1\nR1 a 0 1\n.op"), 7, Distribution::Normal);
    let (other, fingerprint): (Study, u64) = (other.unwrap(), same.fingerprint());
    assert_eq!(fingerprint, study(Distribution::Normal).fingerprint());
    assert_ne!(fingerprint, other.fingerprint());
    let warnings: &[Diagnostic] = other.warnings();
    assert!(!warnings.is_empty());
}

#[test]
fn samples_come_in_order_until_they_are_stopped() {
    let (mut study, mut runs) = (study(Distribution::Normal), Vec::new());
    study.set_threads(2usize);
    let flow: Result<ControlFlow<&str>, Diagnostic> = study.samples(1..100, |sample: Sample| {
        runs.push(sample.run);
        if sample.run == 3 { ControlFlow::Break("enough") } else { ControlFlow::Continue(()) }
    });
    assert_eq!((flow, runs), (Ok(ControlFlow::Break("enough")), vec![1, 2, 3]));

    let (stop, mut taken) = (AtomicBool::new(false), Vec::new());
    let flow = study.samples_until(vec![5, 2], &stop, |sample| taken.push(sample));
    assert_eq!(flow, Ok(ControlFlow::Continue(())));
    assert_eq!(taken, [study.sample(5), study.sample(2)]);
    let flow = study.samples_until(1..100_000, &stop, |_| stop.store(true, Ordering::SeqCst));
    assert_eq!(flow, Ok(ControlFlow::Break(())));
}

#[test]
fn each_distribution_has_its_spread() {
    // The output moves by half as much as R1, whose limits are 3σ or √3 σ.
    for (distribution, sigma) in [(Distribution::Normal, 0.0167), (Distribution::Uniform, 0.0289)] {
        let (mut tally, go_on) = (Tally::new(1), AtomicBool::new(false));
        let add = |sample| assert!(tally.add(&sample));
        assert!(study(distribution).samples_until(1..=500, &go_on, add).unwrap().is_continue());
        let scatter = &tally.scatters()[0];
        near(scatter.mean().unwrap(), 1.0, 0.01);
        near(scatter.sigma().unwrap() / sigma, 1.0, 0.2);
        let shares: Vec<(usize, f64)> = scatter.shares();
        assert!(shares[0].0 == 0 && shares[0].1 > 0.95);
    }
}

#[test]
fn a_tally_counts_stored_samples() {
    let mut tally: Tally = Tally::new(1usize);
    tally.limit(0usize, Some(1.5), None);
    tally.limit(0, None, Some(9.0));
    for (run, value) in [(1u64, 2.0), (2, 1.0), (3, 3.0)] {
        let mut sample = Sample::new(run, None, vec![Some(value)], vec![Some(1.0)]);
        sample.findings.push("hot".to_owned());
        assert_eq!(tally.add(&sample), value > 1.5);
    }
    assert!(!tally.add(&Sample::new(4, Some("failed".to_owned()), vec![None], vec![None])));

    let (failures, findings): (u64, Vec<(&str, u64)>) =
        (tally.failures(), tally.findings().collect());
    assert_eq!((failures, findings), (1, vec![("hot", 3)]));
    let yields: Vec<Yield> = tally.yields().collect();
    assert_eq!([yields[0].passes, yields[1].passes], [2, 3]);
    let overall: Yield = tally.overall();
    assert_eq!((overall.passes, overall.runs, overall.share()), (2, 4, 0.5));
    // Wilson's interval for 2 of 4.
    let [low, high]: [f64; 2] = overall.interval();
    near(low, 0.15, 1e-3);
    near(high, 0.85, 1e-3);

    let scatters: &[Scatter] = tally.scatters();
    let scatter = &scatters[0];
    assert_eq!((scatter.count(), scatter.values()), (3u64, &[2.0, 1.0, 3.0][..]));
    near(scatter.mean().unwrap(), 2.0, 1e-12);
    near(scatter.sigma().unwrap(), 1.0, 1e-12);
    assert_eq!(scatter.extremes(), Some([(1.0, 2u64), (3.0, 3)]));
    assert_eq!(scatter.percentiles([0.0, 50.0, 100.0]), Some([1.0, 2.0, 3.0]));
    assert_eq!(Scatter::default().mean(), None);
}

#[test]
fn the_corners_are_at_the_limits() {
    let corners: Corners =
        study(Distribution::Normal).corners(&[("v1".to_owned(), 1.9..=2.1)]).unwrap();
    assert!(corners.runs >= 2 && corners.failures.is_empty());
    let case = &corners.cases[0];
    assert!(case.name == "out" && case.never.is_none() && case.passes == Some(false));
    for (corner, volts, ohms) in [(&case.min, 1.9, 1100.0), (&case.max, 2.1, 900.0)] {
        let corner = corner.as_ref().unwrap();
        let setting = |name| corner.settings.iter().find(|one| one.0 == name).unwrap().1;
        near(corner.value.unwrap(), volts * 1e3 / (1e3 + ohms), 1e-6);
        near(setting("v1"), volts, 1e-9);
        near(setting("r1"), ohms, 1e-6);
    }
}
