//! Families that keep folding while their period grows by one loop with each swing.
//!
//! Towards a saddle-focus the swings shrink by a steady ratio. Towards an orbit that connects to another cycle they do
//! not shrink, and the folds converge on two values of the parameter.

#[derive(Clone, Default)]
pub(super) struct Turns {
    /// Whether the parameter last rose.
    rose: Option<bool>,
    /// Since the period last fell over two whole swings.
    turns: Vec<Turn>,
}

#[derive(Clone, Copy)]
struct Turn {
    period: f64,
    parameter: f64,
}

impl Turns {
    /// Takes the next point of the family. Swings that are narrower than `least` are not counted.
    pub(super) fn watch(&mut self, period: f64, parameter: f64, rises: bool, least: f64) {
        /// The period may fall between turns, but not over so many.
        const TWO_SWINGS: usize = 4;
        let is_wide = self.turns.last().is_none_or(|last| (parameter - last.parameter).abs() > least);
        if self.rose.replace(rises) == Some(!rises) && is_wide {
            if self.turns.iter().nth_back(TWO_SWINGS - 1).is_some_and(|earlier| earlier.period >= period) {
                self.turns.clear();
            }
            self.turns.push(Turn { period, parameter });
        }
    }

    /// Whether the family snakes for ever: its last swings add the same time each, and stay between the same values. A
    /// burst that adds spikes does the first, but moves on.
    pub(super) fn are_endless(&self) -> bool {
        /// Swings towards a saddle-focus have become narrow long before so many turns.
        const MANY: usize = 24;
        /// Two stretches of so many turns are compared: whole swings, also where wide and narrow ones alternate.
        const STRETCH: usize = 8;
        /// Turns are known only to a step, and so to this share of what they add and of their width.
        const ALIKE: f64 = 0.25;
        let Some(first) = self.turns.len().checked_sub(2 * STRETCH + 1).filter(|_| self.turns.len() >= MANY) else {
            return false;
        };
        let [a, b, c] = [0, 1, 2].map(|k| self.turns[first + k * STRETCH]);
        let [earlier, later] = [1, 1 + STRETCH].map(|k| {
            let values = self.turns[first + k..][..STRETCH].iter().map(|turn| turn.parameter);
            values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
        });
        let ([low, high], [old_low, old_high]) = (later, earlier);
        ((c.period - b.period) / (b.period - a.period) - 1.0).abs() < ALIKE
            && (old_low - low).max(high - old_high) < ALIKE * (high - low)
    }

    /// The value that the last turns close in on, by Aitken's rule p = c - (c - b)^2 / ((c - b) - (b - a)).
    pub(super) fn centre(&self) -> Option<f64> {
        /// Each of two swings must be shorter than the one before by this ratio at least.
        const SHRINKING: std::ops::Range<f64> = -0.8..0.0;
        let [first, a, b, c] = self.turns.last_chunk()?.map(|turn| turn.parameter);
        let shrinks = [(b - a) / (a - first), (c - b) / (b - a)].iter().all(|ratio| SHRINKING.contains(ratio));
        shrinks.then(|| c - (c - b).powi(2) / (c - 2.0 * b + a))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn turning(count: i32, parameter: impl Fn(i32) -> f64) -> Turns {
        let mut turns = Turns::default();
        (0..count).for_each(|k| turns.watch(10.0 + f64::from(k), parameter(k), k % 2 == 1, 1e-12));
        turns
    }

    #[test]
    fn shrinking_swings_have_their_centre_and_steady_ones_none() {
        assert!((turning(6, |k| 2.0 + (-0.3f64).powi(k)).centre().unwrap() - 2.0).abs() < 1e-14);
        assert_eq!(turning(6, |k| 2.0 + (-0.95f64).powi(k)).centre(), None);
    }

    #[test]
    fn swings_are_endless_only_if_they_stay_in_place() {
        let swings = |count: i32, drift: f64| turning(count, |k| (-1f64).powi(k) + drift * f64::from(k)).are_endless();
        assert!(swings(30, 0.0) && !swings(20, 0.0) && !swings(30, 0.5));
    }
}
