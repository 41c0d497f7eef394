//! Chooses the method of a leg from the leg before.
//!
//! A burst is stiff in its pauses alone, and through its spikes the stiff method takes twice the steps at twice the cost.
//! With the spectral radius r, stability holds the explicit method to the integral of r / 3.3 over the time, in steps. If
//! that is a small part of the steps that were taken, the next leg is explicit throughout.

use super::Solution;
use crate::numerics::Matrix;

/// The longest stable step, times the spectral radius.
const STABLE_STEP: f64 = 3.3;
const SMALL_PART: f64 = 0.5;
/// The times at which the radius is sampled, and the steps of a leg that is worth that.
const SAMPLES: usize = 32;
const FEWEST_STEPS: usize = 2000;

impl Solution<'_> {
    pub(super) fn choose_method(&mut self) {
        let steps = self.steps();
        self.stays_explicit =
            self.system.is_flow() && steps >= FEWEST_STEPS && self.stable_steps() < SMALL_PART * steps as f64;
        self.stiff &= !self.stays_explicit;
    }

    fn stable_steps(&self) -> f64 {
        let (mut evaluator, units) = (self.chart.field.evaluator(), vec![1.0; self.system.n]);
        let radius = |k: usize| {
            let point = &self.points[self.index_at((k as f64 + 0.5) / SAMPLES as f64)];
            evaluator.linearise(&self.inputs(point));
            Matrix::jacobian(&evaluator, &units).spectral_radius()
        };
        (0..SAMPLES).map(radius).sum::<f64>() / SAMPLES as f64 * (self.end_time() - self.start_time()) / STABLE_STEP
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::System;

    #[test]
    fn a_stiff_leg_is_followed_by_an_explicit_one_only_if_that_needs_few_steps_to_be_stable() {
        let is_stiff_after = |rate: f64| {
            let system = System::of(&format!("x' = -y; y' = x; z' = {rate}*(x - z)"), &[]);
            let mut solution = Solution::at(&system, &[1.0, 0.0, 1.0], 0.0).unwrap();
            solution.stiff = true;
            solution.go_on(500.0, 100_000);
            assert!((solution.stable_steps() / (500.0 * rate / STABLE_STEP) - 1.0).abs() < 0.1);
            solution.choose_method();
            solution.stiff
        };
        assert!(is_stiff_after(1e3) && !is_stiff_after(10.0));
    }
}
