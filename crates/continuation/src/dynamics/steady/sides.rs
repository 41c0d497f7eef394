//! On which side of each kink a point lies.

use hopfold_model::Evaluator;

use crate::{
    numerics::{Estimate, arbitrary},
    problem::System,
};

/// A corrected point has its inputs to this share of their scales.
const ACCURACY: f64 = 1e-9;

#[derive(Clone)]
pub(crate) struct Switches(Option<Evaluator>);

impl Switches {
    pub(crate) fn of(system: &System) -> Self {
        Self(system.switches.as_ref().map(|field| field.evaluator()))
    }

    /// The value of each.
    pub(crate) fn at(&mut self, u: &[f64], scales: &[f64]) -> Vec<Estimate> {
        let Some(evaluator) = &mut self.0 else { return Vec::new() };
        evaluator.linearise(u);
        let mut all: Vec<Estimate> = evaluator.rates().iter().map(|&value| Estimate { value, noise: 0.0 }).collect();
        evaluator
            .entries()
            .for_each(|(switch, input, slope)| all[switch].noise += ACCURACY * slope.abs() * scales[input]);
        all
    }

    /// Those that are within so many `accuracies` of zero, the nearest first.
    pub(crate) fn near(&mut self, u: &[f64], scales: &[f64], accuracies: f64) -> Vec<usize> {
        let gaps: Vec<f64> = self.at(u, scales).iter().map(|switch| switch.abs() / switch.noise).collect();
        let mut near: Vec<usize> = (0..gaps.len()).filter(|&switch| gaps[switch] <= accuracies).collect();
        near.sort_by(|&a, &b| gaps[a].total_cmp(&gaps[b]));
        near
    }

    /// The sign of each. One that is zero has the sign that it gets when the states rise, as amounts that are zero can.
    pub(crate) fn sides(&mut self, system: &System, u: &[f64], scales: &[f64]) -> Vec<f64> {
        let mut beside = u.to_vec();
        (0..system.n).for_each(|i| beside[i] += ACCURACY.sqrt() * scales[i] * arbitrary(i));
        let side = |(own, beside): (Estimate, Estimate)| {
            if (if own.is_significant() { own } else { beside }).value > 0.0 { 1.0 } else { -1.0 }
        };
        self.at(u, scales).into_iter().zip(self.at(&beside, scales)).map(side).collect()
    }
}
