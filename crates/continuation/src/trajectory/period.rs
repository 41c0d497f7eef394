//! The least period of a trajectory, from its returns to a section.
//!
//! The gap of d loops is the distance between returns that are d apart. A trajectory has settled on a cycle of d loops
//! if those gaps are at the level of the integrator's error, or if their largest, over three successive windows,
//! shrinks by a steady ratio r towards a limit that is close: gap/(1 - r) is still to go. Each window holds at least
//! two periods. Chaos passes close to unstable cycles, but there the gaps grow again within that time.
//!
//! A trajectory that spirals in, or alternates, seems to repeat after several loops long before it does after one. So a
//! multiple of d counts only if the gap of d loops is larger than what is still to go could explain.

use crate::numerics::largest;

/// Loops in one period that are looked for.
pub(crate) const MOST_LOOPS: usize = 32;
/// Three windows of two periods, and the period that the last gap spans.
pub(super) const MOST_RETURNS: usize = 7 * MOST_LOOPS;
/// A gap this small, relative to the orbit's size, is the error of integration and interpolation.
const REPEATS: f64 = 2e-5;
/// The share of the orbit's size that may still be to go. A slowly dying spiral has all of it to go.
const CLOSE: f64 = 0.02;
/// Gaps larger than this are not yet those of an approach.
const APPROACHING: f64 = 0.1;
/// A ratio nearer to 1 than this is no evidence of convergence.
const SLOWEST: f64 = 0.99;
/// The periods in a window; the longer ones even out the beat of a spiral.
const WINDOWS: [usize; 4] = [2, 4, 8, 16];
/// A gap is explained by this multiple of what is left: each of two returns may be that far from the limit, and the
/// estimate may be off by half.
const EXPLAINED: f64 = 4.0;

pub(super) struct Return {
    pub(super) time: f64,
    /// In units of the orbit's size.
    pub(super) state: Vec<f64>,
}

/// The largest gap in each of the latest three windows, the latest first.
struct Envelope([f64; 3]);

impl Envelope {
    fn of(returns: &[Return], loops: usize, window: usize) -> Option<Self> {
        let of_window = |k: usize| largest_gap(returns.get(k * window..(k + 1) * window + loops)?, loops);
        Some(Self([of_window(0)?, of_window(1)?, of_window(2)?]))
    }

    fn ratio(&self) -> f64 {
        let [last, middle, first] = self.0;
        (last / middle).max(middle / first)
    }
}

/// `returns` has the latest first.
pub(super) fn least_period(returns: &[Return]) -> Option<f64> {
    let (loops, left) = (1..=MOST_LOOPS).find_map(|loops| Some((loops, distance_left(returns, loops)?)))?;
    let is_explained =
        |fewer: &usize| largest_gap(&returns[..2 * loops], *fewer).is_some_and(|gap| gap <= EXPLAINED * left);
    let least = (1..loops).filter(|fewer| loops % fewer == 0).find(is_explained).unwrap_or(loops);
    if least < loops && left > REPEATS {
        // If the smaller period is the true one, its gaps shrink as fast.
        let [own, whole] = [least, loops].map(|count| Envelope::of(returns, count, 2 * loops).map(|it| it.ratio()));
        (1.0 - own? > 0.5 * (1.0 - whole?)).then_some(())?;
    }
    Some((returns[0].time - returns[loops].time) * least as f64 / loops as f64)
}

/// The period of returns that repeat, but no more closely than the stiff method's error lets them: it builds up over a
/// slow phase.
pub(super) fn rough_period(returns: &[Return]) -> Option<f64> {
    const ROUGHLY: f64 = 5e-3;
    const FEWEST_PERIODS: usize = 4;
    let repeats = |&loops: &usize| largest_gap(returns, loops).is_some_and(|gap| gap < ROUGHLY);
    let loops = (1..=MOST_LOOPS.min(returns.len() / FEWEST_PERIODS)).find(repeats)?;
    Some(returns[0].time - returns[loops].time)
}

/// Whether the gaps between returns are closing, as they do in a transient and never on a torus.
pub(super) fn is_closing(returns: &[Return]) -> bool {
    const SHRUNK: f64 = 0.5;
    let (later, earlier) = returns.split_at(returns.len() / 2);
    largest_gap(later, 1).zip(largest_gap(earlier, 1)).is_some_and(|(now, before)| now < SHRUNK * before)
}

/// Whether some loops take far longer than most do, as the pause after a burst does.
pub(super) fn has_pauses(returns: &[Return]) -> bool {
    /// A small loop that misses the section only doubles or triples the time.
    const LONGER: f64 = 4.0;
    let mut times: Vec<f64> = returns.array_windows().map(|[later, earlier]| later.time - earlier.time).collect();
    times.sort_by(f64::total_cmp);
    times.last().is_some_and(|longest| *longest > LONGER * times[(times.len() - 1) / 3])
}

/// How far the trajectory still is from a cycle of so many loops, if it is converging on one.
fn distance_left(returns: &[Return], loops: usize) -> Option<f64> {
    let latest = largest_gap(returns.get(..3 * loops)?, loops)?;
    if latest < REPEATS {
        // The gap halves in a period at least, or else it tells by its ratio how slowly it closes.
        let ratio = Envelope::of(returns, loops, 2 * loops).map(|it| it.ratio()).filter(|&ratio| ratio < 1.0);
        return Some(REPEATS.max(2.0 * latest / (1.0 - ratio.unwrap_or(0.0))));
    }
    let drift =
        (returns[0].time - returns[loops].time) / (returns.get(loops)?.time - returns.get(2 * loops)?.time) - 1.0;
    for periods in WINDOWS {
        let envelope = Envelope::of(returns, loops, periods * loops)?;
        let ([last, _, first], ratio) = (envelope.0, envelope.ratio());
        let left = last.max(drift.abs()) / (1.0 - ratio.powf((periods as f64).recip()));
        if first < APPROACHING && ratio < SLOWEST && left < CLOSE {
            return Some(left);
        }
    }
    None
}

fn largest_gap(returns: &[Return], loops: usize) -> Option<f64> {
    let gap = |(a, b): (&Return, &Return)| largest(a.state.iter().zip(&b.state).map(|(a, b)| a - b));
    returns.iter().zip(returns.get(loops..)?).map(gap).reduce(f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns one unit of time apart, from the state at each loop.
    fn returns(count: i32, state: impl Fn(i32) -> [f64; 2]) -> Vec<Return> {
        (0..count).rev().map(|k| Return { time: k.into(), state: state(k).into() }).collect()
    }

    fn spiral(k: i32, size: f64, factor: f64, turns: f64) -> [f64; 2] {
        let angle = std::f64::consts::TAU * turns * f64::from(k);
        [angle.cos(), angle.sin()].map(|part| size * factor.powi(k) * part)
    }

    #[test]
    fn a_spiral_or_an_alternation_does_not_multiply_the_period() {
        for turns in [1.0 / 3.0, 2.0 / 7.0, 0.5, 0.501] {
            for (size, factor) in [(0.01, 0.98), (1e-3, 0.99), (0.1, 0.9), (1e-3, 0.999)] {
                let period = least_period(&returns(100, |k| spiral(k, size, factor, turns)));
                assert!(period == Some(1.0) || (period.is_none() && factor >= 0.99), "{turns} {factor}: {period:?}");
            }
        }
    }

    #[test]
    fn noise_leaves_a_rough_period_but_a_torus_has_none() {
        let noisy = returns(40, |k| [f64::from(k % 2), 1e-3 * f64::from(k * k).sin()]);
        assert_eq!((least_period(&noisy), rough_period(&noisy)), (None, Some(2.0)));
        assert_eq!(rough_period(&returns(200, |k| spiral(k, 0.2, 1.0, 0.381_966))), None);
    }

    #[test]
    fn a_small_doubling_is_kept() {
        let doubled = returns(100, |k| [1e-3 * (-1f64).powi(k) + 0.1 * 0.8f64.powi(k), 0.0]);
        assert_eq!(least_period(&doubled), Some(2.0));
    }

    #[test]
    fn the_close_returns_of_chaos_are_no_cycle() {
        let orbit: Vec<f64> = std::iter::successors(Some(0.3), |x| Some(3.9 * x * (1.0 - x))).take(3000).collect();
        for end in 300..3000 {
            assert_eq!(least_period(&returns(224, |k| [orbit[end - 224 + k as usize], 0.0])), None, "{end}");
        }
    }
}
