//! Maps x -> f(x, p). The field is the change f - x, so its eigenvalues are the multipliers less 1.

use std::f64::consts::PI;

use super::{Dynamics, Observer, Stepping, Stop, flow::entry_errors};
use crate::{
    numerics::{Complex, Matrix, Spectrum},
    problem::System,
};

/// A multiplier is known no better than to this, so a smaller one has this logarithm.
const LEAST: f64 = f64::EPSILON;

pub(super) struct Map;

impl Dynamics for Map {
    fn exponents(&self, system: &System, jacobian: &Matrix, u: &[f64], scales: &[f64]) -> Option<Spectrum> {
        // Intervals grow with each lap of an orbit, whatever it does.
        let errors =
            || if system.laps == 1 { entry_errors(system, u, scales) } else { vec![0.0; jacobian.entries.len()] };
        let log = |(change, noise): (Complex, f64)| {
            let (size, noise) = ((change + 1.0).norm().max(LEAST), noise + system.laps as f64 * LEAST);
            let angle = if change.im == 0.0 { PI * f64::from(change.re < -1.0) } else { (change + 1.0).arg() };
            (Complex::new(size.ln(), angle), (noise / size).ln_1p())
        };
        Some(Spectrum::sorted(jacobian.spectrum(errors)?.iter().map(log).collect()))
    }

    fn advance(&self, stepping: &mut Stepping, time: &mut f64, state: &mut [f64], end: f64, observe: Observer) -> Stop {
        let (mut map, mut inputs) = (stepping.field.evaluator(), [state, stepping.parameters].concat());
        while *time < end {
            if stepping.steps >= stepping.most_steps {
                return Stop::TooManySteps;
            }
            state.copy_from_slice(map.evaluate(&inputs));
            inputs[..state.len()].copy_from_slice(state);
            (*time, stepping.steps) = (*time + 1.0, stepping.steps + 1);
            if !observe(*time, state) {
                return Stop::Asked;
            }
        }
        Stop::Arrived
    }
}
