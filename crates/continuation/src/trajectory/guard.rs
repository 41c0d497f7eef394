//! Watches an integration for poles, edges and blow-up.

use hopfold_model::{Enclosure, Evaluator, Interval};

use super::solution::{Course, OVERSHOOT, Solution};
use crate::numerics::{all_finite, bisect, largest};

/// A state this many times its size has left for infinity.
const ESCAPED: f64 = 1e30;
/// Steps between looks at the monitor.
const BETWEEN_LOOKS: usize = 16;
/// A step is halved so often towards the zero of a divisor. At a pole the rates have then grown a millionfold, of which
/// this much is taken as proof; at a removable zero they have not grown.
const HALVINGS: usize = 20;
const POLE_GROWTH: f64 = 30.0;
/// Steps that fail within this share of the scales from something singular are taken to fail because of it.
const NEAR: f64 = 1e-3;

/// Catches a step that hops over a pole, which a loose tolerance allows.
pub(super) struct Guard {
    divisors: Evaluator,
    rates: Evaluator,
    enclosure: Enclosure,
    previous: Vec<f64>,
    inputs: Vec<f64>,
    signs: Vec<bool>,
}

impl Guard {
    pub(super) fn new(solution: &Solution, start: &[f64]) -> Self {
        let (mut divisors, inputs) = (solution.chart.field.divisors().evaluator(), solution.inputs(start));
        let signs = divisors.evaluate(&inputs).iter().map(|&value| value < 0.0).collect();
        let (rates, enclosure) = (solution.chart.field.evaluator(), solution.chart.field.enclosure());
        Self { divisors, rates, enclosure, previous: inputs.clone(), inputs, signs }
    }

    pub(super) fn check(&mut self, solution: &Solution, point: &[f64], count: usize) -> Course {
        if !solution.system.is_flow() {
            // A map may hop over a pole, and with delays the steps fail at one.
            return if point.iter().any(|x| x.is_nan()) {
                Course::Pole
            } else {
                Self::far_or_ended(solution, point, count)
            };
        }
        std::mem::swap(&mut self.previous, &mut self.inputs);
        self.inputs[..point.len()].copy_from_slice(point);
        let values = self.divisors.evaluate(&self.inputs);
        if let Some(divisor) = values.iter().zip(&self.signs).position(|(&value, &sign)| (value < 0.0) != sign) {
            if self.is_pole(divisor) {
                return Course::Pole;
            }
            self.signs[divisor] ^= true;
        }
        if self.has_left_domain(solution, point) { Course::Pole } else { Self::far_or_ended(solution, point, count) }
    }

    fn far_or_ended(solution: &Solution, point: &[f64], count: usize) -> Course {
        match () {
            () if solution.has_grown(point, ESCAPED) => Course::BlowUp,
            () if count.is_multiple_of(BETWEEN_LOOKS) && !solution.system.problem.goes_on() => Course::Interrupted,
            () => Course::Arrived,
        }
    }

    /// Whether the rates are far larger where the divisor changes sign than at the ends of the step.
    fn is_pole(&mut self, divisor: usize) -> bool {
        let at = |share: f64| -> Vec<f64> {
            self.previous.iter().zip(&self.inputs).map(|(a, b)| a + share * (b - a)).collect()
        };
        let has_crossed = |share: f64| (self.divisors.evaluate(&at(share))[divisor] < 0.0) != self.signs[divisor];
        let [before, _] = bisect([0.0, 1.0], HALVINGS, has_crossed);
        let [first, close, last] =
            [0.0, before, 1.0].map(|share| largest(self.rates.evaluate(&at(share)).iter().copied()));
        close > POLE_GROWTH * first.max(last)
    }

    /// Whether the point is outside the equations' domain by more than a step's error.
    fn has_left_domain(&mut self, solution: &Solution, point: &[f64]) -> bool {
        !all_finite(self.rates.evaluate(&self.inputs))
            && !self.enclosure.enclose(&neighbourhood(solution, point, OVERSHOOT), false)
    }

    /// Whether nothing is singular near the point, so that only growth can have stopped the steps.
    pub(super) fn is_smooth_at(&mut self, solution: &Solution, point: &[f64]) -> bool {
        self.enclosure.enclose(&neighbourhood(solution, point, NEAR), true) && self.enclosure.is_continuous()
    }
}

/// The box that reaches a share of each state's size around a point.
fn neighbourhood(solution: &Solution, point: &[f64], share: f64) -> Vec<Interval> {
    let radius = |i: usize| if solution.chart.is_log(i) { share } else { share * solution.scales[i] };
    let states = point.iter().enumerate().map(|(i, x)| Interval::around(*x, radius(i)));
    states.chain(solution.parameters.iter().map(|&value| Interval::point(value))).collect()
}
