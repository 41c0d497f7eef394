//! What no trajectory from the given state can come to: the far side of a pole, and negative amounts.

use hopfold_model::{Field, Interval};

use crate::{
    dynamics::steady::guess_scales,
    numerics::{arbitrary, bisect, largest},
    outcome::{Branch, Point},
    problem::System,
};

/// A state is negative below this share of its scale; a branch point on a face has it to about a tenth of that.
const NEGATIVE: f64 = 1e-8;

pub(super) struct Reach<'a> {
    system: &'a System,
    divisors: Field,
    /// The model's positions of the states that stay positive though no bound says so, each with its scale.
    amounts: Vec<(usize, f64)>,
}

impl<'a> Reach<'a> {
    pub(super) fn of(system: &'a System) -> Self {
        Self { system, divisors: system.field.divisors(), amounts: amounts(system) }
    }

    /// Whether a trajectory may come to these inputs.
    pub(super) fn allows(&self, u: &[f64]) -> bool {
        (self.amounts.is_empty() || !self.is_negative(&self.system.expand(u))) && !self.is_beyond_a_pole(u)
    }

    /// Whether a divisor changes its sign on the way from the given state, and the rates become infinite there. At a
    /// zero that cancels they do not grow. States that were not given take no part.
    pub(super) fn is_beyond_a_pole(&self, u: &[f64]) -> bool {
        /// After so many halvings the rates at a pole have grown a millionfold, of which this much is taken as proof.
        const HALVINGS: usize = 20;
        const GROWTH: f64 = 1e3;
        let (system, mut start) = (self.system, u.to_vec());
        if system.map.is_some() {
            return false;
        }
        system
            .reduce(&system.problem.state)
            .into_iter()
            .enumerate()
            .for_each(|(i, given)| start[i] = given.unwrap_or(u[i]));
        // A circle has two ways round.
        system.angles.windows().for_each(|(angle, _)| start[angle] = u[angle]);
        let at = |share: f64| -> Vec<f64> { start.iter().zip(u).map(|(a, b)| a + share * (b - a)).collect() };
        let mut divisors = self.divisors.evaluator();
        let [first, last] = [&start[..], u].map(|end| divisors.evaluate(end).to_vec());
        (0..first.len()).filter(|&k| first[k] * last[k] < 0.0).any(|k| {
            let mut rates = system.field.evaluator();
            let mut size_after =
                |halvings: usize| {
                    let ends = bisect([0.0, 1.0], halvings, |share| divisors.evaluate(&at(share))[k] * last[k] > 0.0);
                    largest(ends.map(|share| {
                        largest(rates.evaluate(&at(share)).iter().copied().filter(|rate| rate.is_finite()))
                    }))
                };
            size_after(2 * HALVINGS) / GROWTH > size_after(HALVINGS)
        })
    }

    fn is_negative(&self, state: &[f64]) -> bool {
        self.amounts.iter().any(|&(amount, scale)| state[amount] < -NEGATIVE * scale)
    }

    /// Marks the points of a branch that have a negative amount.
    pub(super) fn mark(&self, branch: &mut Branch) {
        /// With delays a cycle can cross a face. It has if more than this share of its swing is beyond.
        const BEYOND: f64 = 0.05;
        for point in &mut branch.points {
            let low = point.extent.as_ref().map(|it| {
                it.min.iter().zip(&it.max).map(|(min, max)| min + BEYOND * (max - min)).collect::<Vec<f64>>()
            });
            point.unreachable = self.is_negative(low.as_ref().unwrap_or(&point.state));
        }
        for point in branch.special.iter_mut().filter(|point| branch.points[point.row].unreachable) {
            point.values.push(("unreachable".into(), Some(true).into()));
        }
    }

    pub(super) fn note(&self, branches: &[Branch]) -> Option<String> {
        let points = || branches.iter().flat_map(|branch| &branch.points).filter(|point: &&Point| point.unreachable);
        let falls = |&&(amount, scale): &&(usize, f64)| points().any(|point| point.state[amount] < -NEGATIVE * scale);
        let names = self.system.problem.state_names(self.amounts.iter().filter(falls).map(|&(amount, _)| amount));
        (!names.is_empty()).then(|| format!("{names} cannot become negative, so such points are marked as unreachable"))
    }
}

fn amounts(system: &System) -> Vec<(usize, f64)> {
    let (problem, guess) = (&system.problem, system.guess());
    let is_open =
        |state: usize| problem.region[state][0].is_infinite() && problem.state[state].is_some_and(|x| x >= 0.0);
    // A map can step over a face.
    if system.map.is_some() || !(0..problem.state.len()).any(is_open) {
        return Vec::new();
    }
    let state = system.expand(&guess);
    let scales = system.spread(&guess_scales(system, &guess), largest(state.iter().copied()));
    let is_signed = signed_states(system, &scales);
    let start = |i: usize| match problem.state[i] {
        Some(given) if given.is_finite() && !is_signed[i] && !system.is_gauged(i) => Interval::point(given),
        _ => Interval::new(f64::NEG_INFINITY, f64::INFINITY),
    };
    let ranges: Vec<Interval> = problem.varied().map(|(_, [low, high])| Interval::new(low, high)).collect();
    let starts: Vec<Interval> = (0..state.len()).map(start).collect();
    let mut positive = system.whole.stay_positive(&starts, &ranges);
    // A delayed loss can push through a face. Each pass assumes no more of the past than the last one showed.
    for lags in system.lags.iter().cycle().take(state.len()) {
        let past = |&i: &usize| Interval::new(if positive[i] { 0.0 } else { f64::NEG_INFINITY }, f64::INFINITY);
        let inputs: Vec<Interval> = ranges.iter().copied().chain(lags.states.iter().map(past)).collect();
        positive.iter_mut().zip(lags.rates.stay_positive(&starts, &inputs)).for_each(|(all, own)| *all &= own);
    }
    (0..state.len()).filter(|&i| positive[i] && is_open(i)).map(|i| (i, scales[i])).collect()
}

/// A state whose own slope is an even function of it, and not a constant, is a displacement or an amplitude, as in
/// x' = p x - x^3. Its negative values are as much a part of the answer as its positive ones.
fn signed_states(system: &System, scales: &[f64]) -> Vec<bool> {
    /// Each state takes three Jacobians.
    const MOST_STATES: usize = 100;
    const ROUNDING: f64 = 1e-10;
    let (count, mut evaluator) = (scales.len(), system.whole.evaluator());
    let u: Vec<f64> = (0..count).map(|i| scales[i] * (1.0 + arbitrary(i))).chain(system.free_values()).collect();
    let is_signed = |state: usize| {
        let [own, mirrored, halved] = [1.0, -1.0, 0.5].map(|factor| {
            let mut moved = u.clone();
            moved[state] *= factor;
            evaluator.linearise(&moved);
            evaluator.entries().find(|&(i, j, _)| (i, j) == (state, state)).map_or(0.0, |(.., slope)| slope)
        });
        (own - mirrored).abs() < ROUNDING * (own - halved).abs()
    };
    if count > MOST_STATES { vec![false; count] } else { (0..count).map(is_signed).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pole_and_a_face_cut_off_but_not_a_zero_that_cancels_a_mirror_or_a_leak() {
        let allows = |text: &str, x: f64| Reach::of(&System::of(text, &[])).allows(&[x]);
        for text in ["x' = 1 - x/(2 + x); x(0) = -1", "x' = 1 - x/(2 + x)^2; x(0) = -1", "x' = 1 - x^2; x(0) = 1"] {
            assert!(!allows(text, -3.0) && allows(text, 3.0), "{text}");
        }
        for text in [
            "x' = 1 - x/(2 + x)",
            "x' = -sin(x)/tanh(x); x(0) = 1",
            "x' = x - x^3; x(0) = 1",
            "x' = x - x^2 - 0.1; x(0) = 1",
        ] {
            assert!(allows(text, -3.0), "{text}");
        }
    }
}
