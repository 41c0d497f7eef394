//! How fast neighbouring trajectories part.
//!
//! A disturbance v is integrated with the trajectory, by v' = J v, and scaled back to length 1 whenever it has grown or
//! shrunk far. The logarithms of those factors add up to the largest Lyapunov exponent times the time.

use std::ops::Range;

use super::Solution;
use crate::{
    dynamics::Stop,
    numerics::{generic, largest},
};

/// An exponent needs few digits: the relative tolerance, and the absolute one on a disturbance of length 1.
const RELATIVE_TOLERANCE: f64 = 1e-7;
const ABSOLUTE_TOLERANCE: f64 = 1e-9;
/// Within these lengths the disturbance is far above that tolerance, and far from overflow.
const LENGTHS: Range<f64> = 1e-3..1e6;
/// With more than this multiple of the trajectory's steps, and these few besides, the linearised flow is singular.
const MOST_STEPS_PER_STEP: usize = 20;
const SPARE_STEPS: usize = 20_000;

/// A history is measured as a whole, which is done after so many steps.
const BETWEEN_SCALINGS: usize = 50;

impl Solution<'_> {
    /// The states that are followed in their logarithms, and die out or grow at a steady rate. A disturbance is measured
    /// against such a state, and so seems neutral whatever the rate.
    pub(super) fn runaways(&self) -> Vec<usize> {
        /// The least change in a logarithm from one quarter of the time to the next.
        const RUNAWAY: f64 = 0.02;
        // At a steady rate one step may span both quarters.
        let [half, three_quarters] = [self.index_at(0.5).saturating_sub(1), self.index_at(0.75)];
        let runs_away = |&i: &usize| {
            let [third, last] = [&self.points[half..=three_quarters], &self.points[three_quarters..]].map(|points| {
                let logs = || points.iter().map(|point| point[i]);
                [logs().fold(f64::INFINITY, f64::min), logs().fold(f64::NEG_INFINITY, f64::max)]
            });
            let [of_low, of_high] = [0, 1].map(|end| last[end] - third[end]);
            of_low * of_high >= 0.0 && (of_low + of_high).abs() > RUNAWAY
        };
        (0..self.system.n).filter(|&i| self.chart.is_log(i)).filter(runs_away).collect()
    }

    /// The same trajectory with some states as they are.
    pub(super) fn without_logarithms(&self, states: &[usize]) -> Self {
        let mut plain = self.clone();
        for &i in states {
            plain.points.iter_mut().for_each(|point| point[i] = self.chart.state(i, point[i]));
            plain.chart.signs[i] = 0.0;
        }
        (plain.chart.field, _) = self.system.field.logarithmic(&plain.chart.signs);
        plain
    }

    /// The logarithmic growth of a small disturbance over the third and the last quarter of the time.
    pub(super) fn separation(&self) -> Option<[f64; 2]> {
        // At a jump a disturbance jumps too, which the linearised flow does not show.
        (!self.jumps).then_some(())?;
        let (n, field, ranges) = (self.system.n, self.chart.field.variational(1), self.late_ranges());
        let field = if self.system.map.is_some() { field.next() } else { field };
        let sizes: Vec<f64> =
            (0..n).map(|i| if self.chart.is_log(i) { 1.0 } else { self.scales[i].max(largest(ranges[i])) }).collect();
        let mut stepping = self.stepping(&field, &self.parameters);
        stepping.relative = stepping.relative.max(RELATIVE_TOLERANCE);
        stepping.absolute.extend(sizes.iter().map(|size| ABSOLUTE_TOLERANCE * size));
        stepping.most_steps = stepping.most_steps.min(MOST_STEPS_PER_STEP * self.steps() + SPARE_STEPS);
        let length = |state: &[f64]| (0..n).map(|i| (state[n + i] / sizes[i]).powi(2)).sum::<f64>().sqrt();

        // The last point of the first quarter: a trajectory at rest may take the whole time in a few steps.
        let first = self.index_at(0.25).saturating_sub(1);
        // With delays only the end has its history, so the same time is spent beyond it.
        let has_lags = self.system.lags.is_some();
        let (first, shift) = if has_lags { (self.times.len() - 1, 0.75) } else { (first, 0.0) };
        let is_phase = |i: usize| self.system.problem.is_phase(self.system.position(i));
        let disturbance = (0..n).map(|i| if is_phase(i) { 0.0 } else { sizes[i] * generic(i) });
        let mut state: Vec<f64> = self.points[first].iter().copied().chain(disturbance).collect();
        stepping.past.widen(&state[n..]);
        let mut time = self.times[first];
        let mut growth_until = |share: f64| {
            let (until, mut growth) =
                (self.start_time() + (share + shift) * (self.end_time() - self.start_time()), 0.0);
            // Each pass takes a step, and those are bounded.
            while time < until {
                let last_step = if has_lags { stepping.steps + BETWEEN_SCALINGS } else { usize::MAX };
                let mut steps = stepping.steps..last_step;
                let mut goes_on = |_, x: &[f64]| {
                    steps.next().is_some()
                        && (has_lags || LENGTHS.contains(&length(x)))
                        && self.system.problem.goes_on()
                };
                let stop = self.system.dynamics().advance(&mut stepping, &mut time, &mut state, until, &mut goes_on);
                (matches!(stop, Stop::Arrived | Stop::Asked) && self.system.problem.goes_on()).then_some(())?;
                let size = if has_lags { stepping.past.normalise(n, &sizes) } else { length(&state) };
                growth += size.ln();
                state[n..].iter_mut().for_each(|entry| *entry /= size);
                if stop == Stop::Arrived {
                    break;
                }
            }
            Some(growth)
        };
        // The second quarter only turns the disturbance into the direction of fastest growth.
        growth_until(0.5)?;
        Some([growth_until(0.75)?, growth_until(1.0)?])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::System;

    #[test]
    fn a_linear_flow_parts_at_its_leading_eigenvalue() {
        let system = System::of("x' = -0.2*x + y; y' = -3*y", &[]);
        let growths = Solution::run(&system, &[0.0, 0.0], [0.0, 400.0]).unwrap().separation().unwrap();
        assert!(growths.iter().all(|growth| (growth + 20.0).abs() < 1e-3), "{growths:?}");
    }
}
