//! States that live on a circle. Computations treat them as numbers, and results give them within one turn.

use hopfold_model::Shift;

/// Bounds that span this share of a turn were meant to span all of it, as 0 to 6.28 does.
const MEANT_WHOLE: f64 = 0.99;
/// The cut is moved on by this share of a turn, so that what lies on it is at pi and not at -pi, whatever its rounding.
const PAST_CUT: f64 = 1e-7;

/// Positions are those of the independent states.
#[derive(Clone, Default)]
pub(crate) struct Angles {
    turns: Vec<Turn>,
}

#[derive(Clone)]
struct Turn {
    lead: usize,
    length: f64,
    steps: Vec<(usize, f64)>,
    /// The lead's values are given from here on; with `cut`, from just before or after.
    low: f64,
    cut: f64,
}

impl Angles {
    /// The turns that their states' bounds leave room for. With `keeps_bounds`, only those that have none.
    pub(super) fn new(shifts: Vec<Shift>, region: &[[f64; 2]], keeps_bounds: bool) -> Self {
        let turn = |Shift { lead, steps, .. }: Shift| {
            let has_room = |&(state, step): &(usize, f64)| {
                let [low, high] = region[state];
                (high - low).is_infinite() || (!keeps_bounds && high - low >= MEANT_WHOLE * step.abs())
            };
            let (&(_, length), [least, most]) = (steps.first()?, region[lead]);
            let low = (-length / 2.0).min(most - length).max(least);
            let cut = low + if low == -length / 2.0 { PAST_CUT } else { -PAST_CUT } * length;
            steps.iter().all(has_room).then_some(Turn { lead, length, steps, low, cut })
        };
        Self { turns: shifts.into_iter().filter_map(turn).collect() }
    }

    pub(crate) fn count(&self) -> usize {
        self.turns.len()
    }

    /// Each state that a turn moves, with the range in which it is given.
    pub(crate) fn windows(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        self.turns.iter().flat_map(|turn| {
            let window = |(state, step): (usize, f64)| {
                let low = if state == turn.lead { turn.low } else { -step.abs() / 2.0 };
                (state, [low, low + step.abs()])
            };
            turn.steps.iter().copied().map(window)
        })
    }

    /// The states that are kept within one turn, each with exactly that range.
    pub(crate) fn leads(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        self.turns.iter().map(|turn| (turn.lead, [turn.cut, turn.cut + turn.length]))
    }

    pub(crate) fn wrap(&self, u: &mut [f64]) {
        self.turns.iter().for_each(|turn| turn.apply(u, -turn.laps(u[turn.lead])));
    }

    /// Moves `u` by whole turns to where it is nearest to `other`.
    pub(crate) fn move_near(&self, u: &mut [f64], other: &[f64]) {
        self.turns.iter().for_each(|turn| turn.apply(u, ((other[turn.lead] - u[turn.lead]) / turn.length).round()));
    }

    /// Leaves of a change what is not whole turns.
    pub(crate) fn remove_turns(&self, change: &mut [f64]) {
        self.turns.iter().for_each(|turn| turn.apply(change, -(change[turn.lead] / turn.length).round()));
    }

    /// The whole turns from one point to another, as a change in each of the first `states`.
    pub(crate) fn gained(&self, from: &[f64], to: &[f64], states: usize) -> Vec<f64> {
        let mut gain = vec![0.0; states];
        self.turns
            .iter()
            .for_each(|turn| turn.apply(&mut gain, ((to[turn.lead] - from[turn.lead]) / turn.length).round()));
        gain
    }

    /// Whether a change is whole turns.
    pub(crate) fn is_whole(&self, change: &[f64]) -> bool {
        /// Any other share of a gain is at least a fraction with a small denominator away.
        const ROUNDING: f64 = 1e-9;
        self.turns.iter().map(|turn| change[turn.lead] / turn.length).all(|laps| (laps - laps.round()).abs() < ROUNDING)
    }

    /// Brings the ranges of a trajectory into one turn. Where it goes all the way round, they are the windows.
    pub(crate) fn wrap_ranges(&self, ranges: &mut [[f64; 2]]) {
        for turn in &self.turns {
            let [low, high] = ranges[turn.lead];
            let laps = turn.laps(low.midpoint(high));
            for (state, window) in self.windows() {
                let Some(&(_, step)) = turn.steps.iter().find(|(own, _)| *own == state) else { continue };
                ranges[state] = if high - low >= (1.0 - PAST_CUT) * turn.length {
                    window
                } else {
                    ranges[state].map(|end| end - laps * step)
                };
            }
        }
    }
}

impl Turn {
    fn laps(&self, value: f64) -> f64 {
        ((value - self.cut) / self.length).floor()
    }

    fn apply(&self, u: &mut [f64], times: f64) {
        self.steps.iter().for_each(|&(state, step)| u[state] += times * step);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use crate::problem::System;

    #[test]
    fn an_angle_is_given_up_to_pi_or_from_its_own_lower_bound_unless_that_leaves_no_room() {
        let wrapped = |bounds: &str, value: f64| {
            let mut u = [value];
            System::of(&format!("x' = sin(x); {bounds}"), &[]).angles.wrap(&mut u);
            u[0]
        };
        let cases =
            [("", -PI, PI), ("", 7.0, 7.0 - TAU), ("x in [0, 6.28]", -1.0, TAU - 1.0), ("x in [0, 20]", TAU, 0.0)];
        for (bounds, value, wanted) in cases.into_iter().chain([("x in [0, 6]", 7.0, 7.0)]) {
            assert!((wrapped(bounds, value) - wanted).abs() < 1e-14, "{bounds}: {value}");
        }
    }
}
