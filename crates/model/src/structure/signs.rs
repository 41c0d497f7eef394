//! States that never become negative.
//!
//! No trajectory leaves a box on each of whose faces the rate points inwards, which intervals can show. The search
//! starts from a small box, and moves out each face that fails. An upper face is tried at the equations' own constants,
//! since a pool such as `total - x` is what stops a concentration.

use super::remainders::Remainders;
use crate::{Field, Interval};

/// Each face takes an enclosure of all the rates in each round.
const MOST_STATES: usize = 100;
const MOST_CONSTANTS: usize = 40;
/// A constant that is no double is enclosed, so a face is also tried this share below it.
const BELOW: f64 = 1e-12;

impl Field {
    /// Which states provably stay non-negative, on every trajectory that starts in `starts` while the free parameters
    /// are in their `ranges`.
    pub fn stay_positive(&self, starts: &[Interval], ranges: &[Interval]) -> Vec<bool> {
        let mut positive = self.in_a_box(starts, ranges);
        if self.states() <= MOST_STATES
            && positive.contains(&false)
            && let Some(Remainders { flow, values }) = self.remainders()
            && let mut at_first = values.enclosure()
            && at_first.enclose(&[starts, ranges].concat(), false)
        {
            let with_remainders = flow.in_a_box(&[starts, at_first.rates()].concat(), ranges);
            positive.iter_mut().zip(with_remainders).for_each(|(own, other)| *own |= other);
        }
        positive
    }

    fn in_a_box(&self, starts: &[Interval], ranges: &[Interval]) -> Vec<bool> {
        let n = self.states();
        if n > MOST_STATES {
            return vec![false; n];
        }
        let constants = self.0.constants.iter().filter(|&&value| value > 0.0).take(MOST_CONSTANTS);
        let mut tops: Vec<f64> = constants.flat_map(|&value| [value * (1.0 - BELOW), value]).collect();
        tops.sort_by(f64::total_cmp);
        let above = |value: f64| tops.iter().copied().find(|&top| top > value).unwrap_or(f64::INFINITY);
        let side = |start: &Interval| {
            Interval::new(if start.low >= 0.0 { 0.0 } else { f64::NEG_INFINITY }, above(start.high.next_down()))
        };
        let mut sides: Vec<Interval> = starts.iter().map(side).chain(ranges.iter().copied()).collect();
        let mut enclosure = self.enclosure();
        let mut leaks = |sides: &[Interval], state: usize, face: f64, is_top: bool| {
            let mut inputs = sides.to_vec();
            inputs[state] = Interval::point(face);
            let is_defined = face.is_finite() && enclosure.enclose(&inputs, false);
            let rate = enclosure.rates()[state];
            face.is_finite() && !(is_defined && if is_top { rate.high <= 0.0 } else { rate.low >= 0.0 })
        };
        // Each round but the last moves a face outwards, and each has only so many places.
        loop {
            let before = sides.clone();
            for state in 0..n {
                if leaks(&sides, state, sides[state].low, false) {
                    sides[state].low = f64::NEG_INFINITY;
                }
                while leaks(&sides, state, sides[state].high, true) {
                    sides[state].high = above(sides[state].high);
                }
            }
            if sides == before {
                return sides[..n].iter().map(|side| side.low == 0.0).collect();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{super::tests::field, *};

    #[test]
    fn a_pool_keeps_its_users_positive_and_a_steady_harvest_does_not() {
        let positive = |text: &str, start: f64| field(text).stay_positive(&[Interval::point(start); 2], &[]);
        let pool = "a' = (2.5 - u)*(1 + a^2) - a; u' = 2.5 - u - u^2";
        assert_eq!((positive(pool, 1.0), positive(pool, 3.0)), (vec![true, true], vec![false, true]));
        assert_eq!(positive("x' = x*(1 - x) - 1e-9; y' = x - y", 1.0), [false, false]);
        assert_eq!(positive("x' = x*(1 - y); y' = y*(x - 1)", -1.0), [false, false]);
    }

    #[test]
    fn a_remainder_keeps_its_users_positive_if_it_starts_so_and_is_not_overdrawn() {
        let positive = |import: f64, start: f64| {
            let text = format!("e' = 3*(1 - e - i)*i - 2.5*e; i' = 2*e - i + {import}");
            field(&text).stay_positive(&[Interval::point(start); 2], &[])
        };
        assert_eq!([positive(0.0, 0.4), positive(0.0, 0.6), positive(2.0, 0.4)], [[true; 2], [false; 2], [false; 2]]);
    }
}
