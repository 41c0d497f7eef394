//! Logarithmic coordinates for states that factor out of their own rate, and so keep their sign.
//!
//! Along a cycle such a state may fall by hundreds of decades; its logarithm stays a modest, smooth function.

use hopfold_model::Field;

use super::System;
use crate::numerics::all_finite;

/// A logarithm at which the state itself has underflowed to zero.
const EXTINCT: f64 = -1e4;

#[derive(Clone)]
pub(crate) struct Chart {
    /// The flow in this chart's coordinates.
    pub(crate) field: Field,
    /// The sign of each state that is replaced by its logarithm, and 0 for the others.
    pub(crate) signs: Vec<f64>,
}

impl Chart {
    /// The chart around the inputs `u`.
    pub(crate) fn new(system: &System, u: &[f64]) -> Self {
        let mut wanted: Vec<f64> = u[..system.n].iter().map(|&x| if x == 0.0 { 0.0 } else { x.signum() }).collect();
        system.angles.windows().for_each(|(angle, _)| wanted[angle] = 0.0);
        wanted.iter_mut().filter(|_| !system.is_flow()).for_each(|sign| *sign = 0.0);
        let (field, signs) = system.field.logarithmic(&wanted);
        let chart = Self { field, signs };
        // A rate such as -sqrt(x) factors, but reaches zero in finite time.
        let limits = chart.rates_when_extinct(u);
        if all_finite(&limits) {
            return chart;
        }
        let wanted: Vec<f64> =
            chart.signs.iter().zip(limits).map(|(&sign, g)| if g.is_infinite() { 0.0 } else { sign }).collect();
        let (field, signs) = system.field.logarithmic(&wanted);
        Self { field, signs }
    }

    /// The same with the logarithms of those `groups` of stages that are present at `u`, if there are any.
    pub(crate) fn with_stages(&self, system: &System, u: &[f64], mut groups: Vec<Vec<usize>>) -> Option<Self> {
        groups.retain(|group| group.iter().all(|&stage| u[stage] > 0.0));
        groups.first()?;
        let (field, signs) = system.field.logarithmic_with_stages(&self.signs, &groups);
        Some(Self { field, signs }).filter(|it| it.signs != self.signs && all_finite(&it.rates_when_extinct(u)))
    }

    fn rates_when_extinct(&self, u: &[f64]) -> Vec<f64> {
        let far: Vec<f64> = u.iter().enumerate().map(|(i, &x)| if self.is_log(i) { EXTINCT } else { x }).collect();
        self.field.evaluator().evaluate(&far).to_vec()
    }

    /// A coordinate of this chart, from that of a chart in which the state has this `sign`.
    pub(crate) fn converted(&self, state: usize, coordinate: f64, sign: f64) -> f64 {
        match (sign != 0.0, self.is_log(state)) {
            (true, false) => sign * coordinate.exp(),
            (false, true) => coordinate.abs().ln(),
            _ => coordinate,
        }
    }

    pub(crate) fn is_log(&self, state: usize) -> bool {
        self.signs.get(state).is_some_and(|&sign| sign != 0.0)
    }

    /// Entries beyond the states pass through.
    pub(crate) fn coordinates(&self, u: &[f64]) -> Vec<f64> {
        u.iter().enumerate().map(|(i, &x)| if self.is_log(i) { x.abs().ln() } else { x }).collect()
    }

    pub(crate) fn state(&self, index: usize, coordinate: f64) -> f64 {
        if self.is_log(index) { self.signs[index] * coordinate.exp() } else { coordinate }
    }

    pub(crate) fn states(&self, coordinates: &[f64]) -> Vec<f64> {
        coordinates.iter().enumerate().map(|(index, &value)| self.state(index, value)).collect()
    }
}
