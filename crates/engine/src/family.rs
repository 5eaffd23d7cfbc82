//! Devices grouped by type, so that each group is evaluated without dynamic dispatch.

use std::any::Any;
use std::sync::Arc;

use crate::circuit::ElementId;
use crate::plugin::{Device, Point, Stamps, Watch};

struct Members<D> {
    devices: Vec<D>,
    elements: Vec<ElementId>,
}

/// All the devices of one type.
pub(crate) trait Family: Any + Send + Sync {
    fn start(self: Arc<Self>) -> Box<dyn RunningFamily>;
}

impl<D: Device> Family for Members<D> {
    fn start(self: Arc<Self>) -> Box<dyn RunningFamily> {
        let modes = self.devices.iter().map(D::initial_mode).collect();
        Box::new(Running { members: self, modes })
    }
}

#[derive(Default)]
pub(crate) struct Families(Vec<Box<dyn Family>>);

impl Families {
    pub fn add<D: Device>(&mut self, element: ElementId, device: D) {
        let known = self.0.iter_mut().find_map(|family| {
            let family: &mut dyn Any = family.as_mut();
            family.downcast_mut::<Members<D>>()
        });
        match known {
            Some(members) => {
                members.devices.push(device);
                members.elements.push(element);
            }
            None => {
                self.0.push(Box::new(Members { devices: vec![device], elements: vec![element] }))
            }
        }
    }

    pub fn share(self) -> Vec<Arc<dyn Family>> {
        self.0.into_iter().map(Arc::from).collect()
    }
}

/// A family with the modes that it has in one run.
pub(crate) trait RunningFamily: Send {
    fn load(&self, at: &Point, out: &mut Stamps);
    fn has_modes(&self) -> bool;
    /// Whether any member would change its mode at `at`.
    fn would_change(&self, at: &Point, watch: &mut Watch) -> bool;
    /// Moves each member, or only the first that wants to, on by one mode. Names one that moved.
    fn change(&mut self, at: &Point, watch: &mut Watch, only_first: bool) -> Option<ElementId>;
    fn next_corner(&self, after: f64) -> f64;
    fn longest_step(&self, time: f64) -> f64;
}

struct Running<D: Device> {
    members: Arc<Members<D>>,
    modes: Vec<D::Mode>,
}

impl<D: Device> RunningFamily for Running<D> {
    fn load(&self, at: &Point, out: &mut Stamps) {
        for (device, mode) in self.members.devices.iter().zip(&self.modes) {
            device.load(at, mode, out);
        }
    }

    fn has_modes(&self) -> bool {
        size_of::<D::Mode>() > 0
    }

    fn would_change(&self, at: &Point, watch: &mut Watch) -> bool {
        let mut members = self.members.devices.iter().zip(&self.modes);
        members.any(|(device, mode)| device.next_mode(at, mode, watch).is_some())
    }

    fn change(&mut self, at: &Point, watch: &mut Watch, only_first: bool) -> Option<ElementId> {
        let Members { devices, elements } = &*self.members;
        let mut changed = None;
        for ((device, mode), &element) in devices.iter().zip(&mut self.modes).zip(elements) {
            if let Some(next) = device.next_mode(at, mode, watch) {
                *mode = next;
                changed = Some(element);
                if only_first {
                    break;
                }
            }
        }
        changed
    }

    fn next_corner(&self, after: f64) -> f64 {
        let corners = self.members.devices.iter().map(|device| device.next_corner(after));
        corners.filter(|&corner| corner > after).fold(f64::INFINITY, f64::min)
    }

    fn longest_step(&self, time: f64) -> f64 {
        let steps = self.members.devices.iter().map(|device| device.longest_step(time));
        steps.fold(f64::INFINITY, f64::min)
    }
}
