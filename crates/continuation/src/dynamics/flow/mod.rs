//! Autonomous differential equations x' = f(x, p). Steady states solve f = 0, and their exponents are the eigenvalues
//! of its Jacobian.

mod across;
pub(super) mod explicit;
mod integrator;
mod switching;

use hopfold_model::Interval;

use super::{Dynamics, Observer, Stepping, Stop};
use crate::{
    numerics::{Matrix, Spectrum},
    problem::System,
};

/// A corrected state is off by a few roundings of its size, unless it is exactly zero.
const BLUR: f64 = 8.0 * f64::EPSILON;

pub(super) struct Flow;

impl Dynamics for Flow {
    fn exponents(&self, system: &System, jacobian: &Matrix, u: &[f64], scales: &[f64]) -> Option<Spectrum> {
        let own = jacobian.spectrum(|| entry_errors(system, u, scales))?;
        let Some(held) = &system.phase else { return Some(own) };
        let across = across::exponents(held, &u[..system.field.inputs()], scales)?;
        Some(Spectrum::sorted(own.iter().chain(across.iter()).collect()))
    }

    fn advance(&self, stepping: &mut Stepping, time: &mut f64, state: &mut [f64], end: f64, observe: Observer) -> Stop {
        switching::advance(stepping, time, state, end, observe)
    }
}

/// How far each entry of the scaled Jacobian may be off, by intervals.
pub(super) fn entry_errors(system: &System, u: &[f64], scales: &[f64]) -> Vec<f64> {
    let (n, field) = (system.n, &system.field);
    let size = |i: usize| if i < n && u[i] != 0.0 { scales[i].max(u[i].abs()) } else { u[i].abs() };
    let around: Vec<Interval> = (0..field.inputs()).map(|i| Interval::around(u[i], BLUR * size(i))).collect();
    let mut enclosure = field.enclosure();
    let is_defined = enclosure.enclose(&around, true);
    let entries = field.pattern().iter().zip(enclosure.partials()).filter(|((_, j), _)| *j < n);
    let error = |range: &Interval| if is_defined { range.width() } else { f64::INFINITY };
    entries.map(|(&(i, j), range)| error(range) * scales[j] / scales[i]).collect()
}
