//! What curves of steady states share. Their unknowns begin with the states and the free parameters.

use crate::{
    continuer::{Knot, Reading},
    dynamics::steady::nonlinear_size,
    numerics::{largest, sort_rightmost},
    outcome::{Kind, Point, Special},
    problem::System,
};

pub(super) fn point(system: &System, u: &[f64], reading: &Reading) -> Point {
    let mut spectrum = [&reading.critical[..], &reading.spectrum.values].concat();
    sort_rightmost(&mut spectrum);
    let (parameters, values) = (system.parameters(u).to_vec(), reading.values.clone());
    Point { parameters, state: system.expand(u), stable: reading.stable, spectrum, extent: None, values }
}

/// A special point that remembers the states' scales.
pub(super) fn special(system: &System, kind: Kind, point: &Point, scales: &[f64]) -> Special {
    let mut special = system.special(kind, point);
    special.restart.scales = system.spread(system.states(scales), largest(point.state.iter().copied()));
    special
}

/// Weights in which the states count as a root mean square, so that a finer grid does not mean shorter steps.
pub(super) fn weights(system: &System, scales: &[f64]) -> Vec<f64> {
    /// All states together count this much beside a parameter, whose range is what the user wants resolved.
    const STATES: f64 = 0.3;
    /// A smaller model counts as one of this size, so that no single state sets the step.
    const FEWEST: f64 = 4.0;
    let share = |index: usize| if index < system.n { STATES / (system.n as f64).max(FEWEST) } else { 1.0 };
    scales.iter().enumerate().map(|(index, scale)| share(index) / (scale * scale)).collect()
}

/// Watches for a curve that runs off to infinity while its parameters stand still.
#[derive(Clone)]
pub(super) struct Escape {
    origin: Vec<f64>,
    /// The states' sizes when the parameters last moved.
    moving: Vec<f64>,
}

impl Escape {
    pub(super) fn new(system: &System, u: &[f64]) -> Self {
        Self { origin: u[..system.field.inputs()].to_vec(), moving: Vec::new() }
    }

    pub(super) fn is_unbounded(&mut self, system: &System, knot: &Knot, scales: &[f64]) -> bool {
        /// With this share of the tangent, the parameters move by a few percent while a state grows by ten decades.
        const STILL: f64 = 1e-3;
        /// The growth meanwhile. It proves nothing, so such an end carries a caveat.
        const GROWN: f64 = 1e4;
        /// A state that starts tiny also grows by decades, but not this far past the size at which it matters.
        const PAST_NONLINEARITY: f64 = 100.0;
        if largest(system.parameter_positions().map(|i| knot.tangent[i] / scales[i])) > STILL || self.moving.is_empty()
        {
            self.moving = system.states(scales).to_vec();
        }
        let mut grown = (0..system.n).filter(|&i| knot.u[i].abs() > GROWN * self.moving[i]);
        grown.any(|i| knot.u[i].abs() > PAST_NONLINEARITY * nonlinear_size(system, &self.origin, i).unwrap_or(0.0))
    }
}
