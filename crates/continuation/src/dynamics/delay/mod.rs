//! Differential equations with constant delays.

mod roots;
mod steps;

pub(crate) use steps::Past;

use super::{Characteristic, Dynamics, Observer, Stepping, Stop};
use crate::{
    numerics::{Matrix, Spectrum},
    problem::System,
};

pub(super) struct Delay;

impl Dynamics for Delay {
    fn exponents(&self, system: &System, _jacobian: &Matrix, u: &[f64], scales: &[f64]) -> Option<Spectrum> {
        roots::rightmost(&Characteristic::new(system, u, scales), system.n)
    }

    fn advance(&self, stepping: &mut Stepping, time: &mut f64, state: &mut [f64], end: f64, observe: Observer) -> Stop {
        steps::advance(stepping, time, state, end, observe)
    }
}
