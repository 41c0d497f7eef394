//! Multipliers, kept as logarithms, and the three ways in which one can cross the unit circle.
//!
//! Each way has a test for every multiplier, on the sorted list, so that none needs to be followed: the real parts in
//! falling order less 1, the real parts in rising order plus 1, and the logarithms of the sizes in falling order. The
//! first two go through asinh, which keeps huge multipliers from spoiling the search for a zero.

use std::f64::consts::PI;

use super::stability;
use crate::{
    continuer::{Probe, Reading, Test},
    numerics::{Complex, Estimate, Spectrum, position_of_least, sort_rightmost},
};

/// A multiplier's logarithm is cut off here, where it is still finite.
const LARGEST_LOG: f64 = 300.0;
/// Multipliers this close are a multiple one: ten times the error that the corrector leaves in them.
const COINCIDENT: f64 = 1e-5;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Crossing {
    /// At 1.
    Fold,
    /// At -1.
    Flip,
    /// As a complex pair.
    Torus,
}

/// The tests of a curve that has multipliers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Watch<Own> {
    Own(Own),
    /// With the multiplier's rank in that crossing's order.
    Multiplier(Crossing, usize),
}

impl<Own> Watch<Own> {
    /// The most that a test may change across a bracket. A multiplier can race through the circle, and hide another.
    pub(crate) fn resolution(self) -> f64 {
        if let Self::Multiplier(..) = self { 1.0 } else { f64::INFINITY }
    }
}

/// A probe with a curve's `own` tests and those on the multipliers, which have one error. If that is infinite, nothing
/// is known of them.
pub(crate) fn probe<Own>(
    own: Vec<(Own, Estimate)>,
    logs: Vec<Complex>,
    noise: f64,
    critical: Vec<Complex>,
) -> Probe<Watch<Own>> {
    let mut reals: Vec<f64> = logs.iter().map(|&log| multiplier(log).re).collect();
    reals.sort_by(|a, b| b.total_cmp(a));
    let test = |crossing: Crossing| {
        move |(rank, value)| {
            let estimate = if noise.is_finite() { Estimate { value, noise } } else { Estimate::UNDEFINED };
            Test { watch: Watch::Multiplier(crossing, rank), estimate }
        }
    };
    let tests = (own.into_iter().map(|(watch, estimate)| Test { watch: Watch::Own(watch), estimate }))
        .chain(reals.iter().map(|real| (real - 1.0).asinh()).enumerate().map(test(Crossing::Fold)))
        .chain(reals.iter().rev().map(|real| (real + 1.0).asinh()).enumerate().map(test(Crossing::Flip)))
        .chain(logs.iter().map(|log| log.re).enumerate().map(test(Crossing::Torus)))
        .collect();
    let stable = noise
        .is_finite()
        .then(|| logs.first().map_or(Some(true), |log| (log.re.abs() > noise).then_some(log.re < 0.0)));
    stability::probe(
        tests,
        Reading { stable: stable.flatten(), spectrum: Spectrum::uniform(logs, noise), critical, ..Reading::default() },
    )
}

/// Takes out the multipliers that a curve keeps at `critical`. Where another all but coincides with one of them both
/// are inaccurate, but their product is not, so the error is passed on to that other. Returns how far off they were.
pub(crate) fn set_aside(logs: &mut Vec<Complex>, critical: &[Complex]) -> f64 {
    /// The error of a double multiplier is the square root of that of a simple one, and can be this large.
    const TWINS: f64 = 0.1;
    // By ratio: in plain distance, a vanishing multiplier is nearer to 1 than one of size 2.1.
    let gap = |log: Complex, to: Complex| log.re.hypot(Complex::from_polar(1.0, log.im - to.im).arg());
    let nearest = |logs: &[Complex], to: Complex| position_of_least(logs.iter().map(|&log| gap(log, to)));
    let mut defect = 0.0_f64;
    for &wanted in critical {
        let Some(found) = nearest(logs, wanted).map(|position| logs.remove(position)) else { continue };
        defect = defect.max(gap(found, wanted));
        if let Some(twin) = nearest(logs, wanted).filter(|_| critical.len() == 1)
            && (multiplier(logs[twin]) - wanted.exp()).norm() < TWINS
            && (!is_real(found) || is_real(logs[twin]))
        {
            logs[twin] = Complex::new(logs[twin].re + found.re, wanted.im);
        }
    }
    sort_rightmost(logs);
    defect
}

impl Crossing {
    /// How many of its tests change sign in a step.
    pub(crate) fn count<Own>(self, [a, b]: [&Probe<Watch<Own>>; 2]) -> usize {
        a.changes(b).filter(|watch| matches!(watch, Watch::Multiplier(crossing, _) if *crossing == self)).count()
    }

    /// How many multipliers are outside the circle where they would be after crossing it in this way. The parity of a
    /// real kind changes only by such a crossing, since others arrive in pairs.
    pub(crate) fn outside(self, logs: &[Complex]) -> usize {
        let fits = |log: &&Complex| match self {
            Self::Fold => log.im == 0.0,
            Self::Flip => log.im.abs() == PI,
            Self::Torus => !is_real(**log),
        };
        logs.iter().filter(|log| log.re > 0.0).filter(fits).count()
    }

    /// A real multiplier that crosses also changes the test on sizes, which need not be located a second time.
    pub(crate) fn is_of_interest<Own>(self, step: [&Probe<Watch<Own>>; 2]) -> bool {
        /// A pair whose size is more than this far from 1, in its logarithm, does not reach the circle within a step.
        const WITHIN_REACH: f64 = 5.0;
        let logs = step.map(|probe| &probe.reading.spectrum.values);
        let [before, after] = logs.map(|logs| logs.iter().filter(|log| log.re > 0.0).count());
        self != Self::Torus
            || logs.into_iter().flatten().any(|&log| !is_real(log) && log.re.abs() < WITHIN_REACH)
            || before.abs_diff(after) > Self::Fold.count(step) + Self::Flip.count(step)
    }

    /// The logarithm of the multiplier that is on the circle in this way, with how many share its place.
    pub(crate) fn among(self, logs: &[Complex], tolerance: f64) -> Option<(Complex, usize)> {
        let fits = |log: &&Complex| {
            log.re.abs() < tolerance
                && match self {
                    Self::Fold => log.im.abs() < tolerance,
                    Self::Flip => PI - log.im.abs() < tolerance,
                    Self::Torus => tolerance < log.im && log.im < PI - tolerance,
                }
        };
        let best = logs.iter().filter(fits).min_by(|a, b| a.re.abs().total_cmp(&b.re.abs()))?;
        Some((*best, logs.iter().filter(|other| (other.exp() - best.exp()).norm() < COINCIDENT).count()))
    }
}

pub(crate) fn is_real(log: Complex) -> bool {
    log.im == 0.0 || log.im.abs() == PI
}

fn multiplier(log: Complex) -> Complex {
    Complex::from_polar(log.re.min(LARGEST_LOG).exp(), log.im)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(multipliers: &[Complex]) -> Probe<Watch<()>> {
        let mut logs: Vec<Complex> = multipliers.iter().map(|value| value.ln()).collect();
        sort_rightmost(&mut logs);
        probe(Vec::new(), logs, 1e-6, Vec::new())
    }

    #[test]
    fn each_way_of_crossing_changes_its_own_test() {
        let real = |value: f64| at(&[value.into(), 1e9.into(), 0.1.into()]);
        let pair = |size: f64| at(&[Complex::from_polar(size, 2.0), Complex::from_polar(size, -2.0), 0.1.into()]);
        let seen = |step: [&Probe<Watch<()>>; 2]| {
            [Crossing::Fold, Crossing::Flip, Crossing::Torus].map(|way| way.count(step) > 0 && way.is_of_interest(step))
        };
        assert_eq!(seen([&real(0.9), &real(1.1)]), [true, false, false]);
        assert_eq!(seen([&real(-0.9), &real(-1.1)]), [false, true, false]);
        assert_eq!(seen([&pair(0.9), &pair(1.1)]), [false, false, true]);
    }

    #[test]
    fn an_inaccurate_critical_multiplier_is_not_mistaken_for_a_vanishing_one() {
        let mut logs = vec![Complex::from(0.9), Complex::from(-700.0)];
        let defect = set_aside(&mut logs, &[Complex::ZERO]);
        assert_eq!((logs, defect), (vec![Complex::from(-700.0)], 0.9));
    }
}
