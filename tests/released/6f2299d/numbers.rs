//! The plug-in's value types, which need no circuit.

use std::f64::consts::LN_2;

use chargespice::plugin::{Clock, Dual, Parabola, ParameterError, Time, Watch};

use crate::support::near;

#[track_caller]
fn is(dual: Dual<2>, expected: f64, [by_x, by_y]: [f64; 2]) {
    let Dual { value, slopes } = dual;
    near(value, expected, 1e-9);
    near(slopes[0], by_x, 1e-9);
    near(slopes[1], by_y, 1e-9);
}

#[test]
fn operators_carry_derivatives() {
    let [x, y] = Dual::variables([2.0, 4.0]);
    assert_eq!(x, Dual { value: 2.0, slopes: [1.0, 0.0] });
    is(-x, -2.0, [-1.0, 0.0]);
    is(x + y, 6.0, [1.0, 1.0]);
    is(x + 1.0, 3.0, [1.0, 0.0]);
    is(1.0 + y, 5.0, [0.0, 1.0]);
    is(x - y, -2.0, [1.0, -1.0]);
    is(x - 1.0, 1.0, [1.0, 0.0]);
    is(1.0 - y, -3.0, [0.0, -1.0]);
    is(x * y, 8.0, [4.0, 2.0]);
    is(x * 3.0, 6.0, [3.0, 0.0]);
    is(3.0 * y, 12.0, [0.0, 3.0]);
    is(x / y, 0.5, [0.25, -0.125]);
    is(x / 4.0, 0.5, [0.25, 0.0]);
    is(8.0 / y, 2.0, [0.0, -0.5]);
}

#[test]
fn functions_carry_derivatives() {
    let [x, y] = Dual::variables([2.0, 4.0]);
    is(Dual::constant(3.0), 3.0, [0.0; 2]);
    is(Dual::from(3.0), 3.0, [0.0; 2]);
    is(x.exp(), 2f64.exp(), [2f64.exp(), 0.0]);
    is(x.ln(), LN_2, [0.5, 0.0]);
    is(y.sqrt(), 2.0, [0.0, 0.25]);
    is(x.powf(3.0), 8.0, [12.0, 0.0]);
    is(x.recip(), 0.5, [-0.25, 0.0]);
    is(x.max(y), 4.0, [0.0, 1.0]);
    is(x.max(3.0), 3.0, [0.0; 2]);
    is(x.min(y), 2.0, [1.0, 0.0]);
    is(x.min(1.0), 1.0, [0.0; 2]);
    is((x * y).chain(7.0, 0.5), 7.0, [2.0, 1.0]);
    is((x * y).extrapolate([0.5, 1.0]), 12.0, [4.0, 2.0]);
    is(Dual { value: 1.0, slopes: [5.0] }.widen::<2>(), 1.0, [5.0, 0.0]);
}

#[test]
fn a_parabola_follows_its_polynomial() {
    let f = |x: f64| 1.0 + 6.0 * x - 4.0 * x * x;
    let curve = Parabola { start: 1.0, end: 3.0, bow: 4.0 };
    let Parabola { start, end, bow } = Parabola::through(f(0.0), f(Parabola::INNER), f(1.0));
    let ramp = Parabola::line(0.0, 1.0);
    let (least, greatest) = curve.range();
    for (value, expected) in [
        (start, 1.0),
        (end, 3.0),
        (bow, 4.0),
        (curve.at(0.25), f(0.25)),
        (curve.slope(0.25), 4.0),
        (curve.turning_point().unwrap(), 0.75),
        (curve.between(0.5, 1.0).at(0.5), f(0.75)),
        (least, 1.0),
        (greatest, 3.25),
        (curve.mean(), 8.0 / 3.0),
        (ramp.mean_square(), 1.0 / 3.0),
        (curve.mean_product(&ramp), 1.5),
        (curve.integral_by(&ramp), 8.0 / 3.0),
        (Parabola::line(-1.0, 3.0).root(), 0.25),
    ] {
        near(value, expected, 1e-9);
    }
    assert_eq!(ramp.turning_point(), None);
}

#[test]
fn a_clock_counts_its_ticks() {
    let (clock, time) = (Clock { origin: 1.0, period: 0.5 }, Time::from(2.25));
    let Clock { origin, period } = clock;
    assert_eq!(clock.tick(3.0), origin + 3.0 * period);
    assert_eq!((time.seconds(), time.since(2.0)), (2.25, 0.25));
    assert!((0.0..1e-9).contains(&time.rounding()));
    assert_eq!([0.0, 0.3].map(|margin| clock.ticks_before(time, margin)), [2.0, 1.0]);
    assert_eq!(clock.ticks_before(0.5.into(), 0.0), -1.0);
}

#[test]
fn a_watch_compares() {
    let mut watch = Watch::default();
    assert!(watch.above(2.0, 1.0) && !watch.above(1.0, 2.0));
    assert!(watch.below(1.0, 2.0) && !watch.below(2.0, 1.0));
    assert_eq!([0.5, 1.5, 2.5].map(|v| watch.flips(true, v, 1.0, 2.0)), [true, false, false]);
    assert_eq!([0.5, 1.5, 2.5].map(|v| watch.flips(false, v, 1.0, 2.0)), [false, false, true]);
    let lent = watch.with_scratch(3, |watch: &mut Watch, scratch: &mut [f64]| {
        (scratch.len(), watch.above(1.0, 0.0))
    });
    assert_eq!(lent, (3, true));
}

#[test]
fn a_parameter_error_names_its_parameter() {
    let error = ParameterError::new("k", "is odd");
    assert_eq!((error.name.as_str(), error.problem.as_str()), ("k", "is odd"));
    assert!(error.to_string().contains("is odd"));
    assert_eq!(ParameterError::check(true, "k", "is odd"), Ok(()));
    assert_eq!(ParameterError::check(false, "k", "is odd"), Err(error));
}
