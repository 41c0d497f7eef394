//! Kinds of system. Each says how fast disturbances of its steady states grow, and how it moves on.
//!
//! Growth is always given by *exponents*, whose real part is the rate of growth: eigenvalues for a flow, and logarithms
//! of multipliers for anything that repeats. `stability` judges those. `circle` tells apart the ways in which a
//! multiplier can cross.

mod characteristic;
pub(crate) mod circle;
mod delay;
mod flow;
mod map;
pub(crate) mod stability;
pub(crate) mod steady;

pub(crate) use characteristic::Characteristic;
pub(crate) use delay::Past;
use hopfold_model::{Evolution, Field, Lags};

use crate::{
    numerics::{Matrix, Spectrum},
    problem::System,
};

pub(crate) trait Dynamics {
    /// The exponents of the steady state at the inputs `u`. `jacobian` is the steady field's, in units of `scales`.
    fn exponents(&self, system: &System, jacobian: &Matrix, u: &[f64], scales: &[f64]) -> Option<Spectrum>;

    /// Moves `state` on from `*time` towards `end`, and leaves both where it stopped.
    fn advance(&self, stepping: &mut Stepping, time: &mut f64, state: &mut [f64], end: f64, observe: Observer) -> Stop;
}

impl System {
    /// The one place that tells kinds of system apart.
    pub(crate) fn dynamics(&self) -> &'static dyn Dynamics {
        match self.evolution() {
            Evolution::Map => &map::Map,
            Evolution::Delayed => &delay::Delay,
            _ => &flow::Flow,
        }
    }

    /// The field whose zeros are the steady states. The model gives it for every kind.
    pub(crate) fn steady_field(&self) -> &Field {
        &self.field
    }

    pub(crate) fn exponents(&self, jacobian: &Matrix, u: &[f64], scales: &[f64]) -> Option<Spectrum> {
        self.dynamics().exponents(self, jacobian, u, scales)
    }
}

/// What to step in time and how finely, with what has been spent on it.
pub(crate) struct Stepping<'a> {
    pub(crate) field: &'a Field,
    /// The values of the field's free parameters.
    pub(crate) parameters: &'a [f64],
    pub(crate) relative: f64,
    pub(crate) absolute: Vec<f64>,
    pub(crate) longest_step: f64,
    pub(crate) most_steps: usize,
    pub(crate) steps: usize,
    /// Whether the time asked for is only a part of what will be, so that a change of method pays off sooner.
    pub(crate) is_leg: bool,
    /// Whether the problem has proved stiff, and whether it is known to be so only in passing.
    pub(crate) stiff: bool,
    pub(crate) stays_explicit: bool,
    /// Whether the rates have been seen to jump, and when the solution first stayed on a jump.
    pub(crate) jumps: bool,
    pub(crate) slides_from: Option<f64>,
    /// With delays: the equations, and what has been so far.
    pub(crate) lags: Option<&'a Lags>,
    pub(crate) past: Past,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Stop {
    Arrived,
    /// The observer said so.
    Asked,
    /// No step was short enough.
    Failed,
    TooManySteps,
}

/// Sees each step's time and state, and returns whether to go on.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(f64, &[f64]) -> bool;
