//! What curves of steady states share. Their unknowns begin with the states and the free parameters.

use crate::{
    continuer::Reading,
    dynamics::stability,
    numerics::{largest, sort_rightmost},
    outcome::{Kind, Point, Special},
    problem::System,
};

pub(super) fn point(system: &System, u: &[f64], reading: &Reading) -> Point {
    let mut spectrum = [&reading.critical[..], &reading.spectrum.values].concat();
    sort_rightmost(&mut spectrum);
    let (parameters, values) = (system.parameters(u).to_vec(), reading.values.clone());
    let neutral = reading.critical.is_empty() && stability::is_neutral(&reading.spectrum);
    let state = system.expand(&system.canonical(u));
    let aux = system.aux_at(std::iter::once_with(|| state.clone()), &parameters).concat();
    Point { parameters, state, aux, stable: reading.stable, neutral, spectrum, values, ..Point::default() }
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
