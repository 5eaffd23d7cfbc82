//! Independent voltage and current sources.

use chargespice_engine::ElementId;
use chargespice_engine::plugin::{Branch, Clock, Device, Layout, Point, Port, Stamps, Time};
use num_complex::Complex64;

use crate::waveform::Waveform;

/// What a source puts out in each kind of analysis.
#[derive(Clone, Debug)]
pub struct Drive {
    /// At an operating point and in a DC sweep.
    pub dc: f64,
    /// In an AC analysis.
    pub ac: Complex64,
    /// In a transient.
    pub waveform: Waveform,
}

/// Adds `gain` times a voltage, with a series `resistance`. Its current flows into `port.plus`.
pub fn add_voltage(layout: &mut Layout, port: Port, drive: Drive, gain: f64, resistance: f64) {
    let current = layout.voltage_branch(port);
    if resistance == 0.0 {
        layout.forces_voltage(port);
    } else {
        layout.linear_flow(current, current, -resistance);
        layout.conducts(port);
    }
    add_drive(layout, current.into(), drive, -gain);
}

/// Adds `count` current sources, which draw their current from `port.plus`.
pub fn add_current(layout: &mut Layout, port: Port, drive: Drive, count: f64) {
    layout.forces_current(port);
    add_drive(layout, port, drive, count);
}

fn add_drive(layout: &mut Layout, through: Port, drive: Drive, gain: f64) {
    if drive.ac != Complex64::ZERO {
        layout.ac_flow(through, gain * drive.ac);
    }
    drive.waveform.declare(layout);
    let source = Source {
        branch: layout.branch(through, []),
        element: layout.element(),
        gain,
        dc: drive.dc,
        waveform: drive.waveform,
    };
    layout.install(source);
}

struct Source {
    branch: Branch<0>,
    element: ElementId,
    gain: f64,
    dc: f64,
    waveform: Waveform,
}

impl Device for Source {
    type Mode = ();

    #[inline]
    fn load(&self, at: &Point, _: &(), out: &mut Stamps) {
        out.flow(
            &self.branch,
            self.gain * at.source(self.element, self.dc, |time| self.waveform.at(time)),
        );
    }

    fn clock(&self, _: &()) -> Option<Clock> {
        self.waveform.clock()
    }

    fn next_corner(&self, after: Time) -> f64 {
        self.waveform.next_corner(after)
    }

    fn longest_step(&self, time: f64) -> f64 {
        self.waveform.longest_step(time)
    }
}
