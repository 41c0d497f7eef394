//! Points of a homoclinic curve that the saddle's eigenvalues define. On each side of the imaginary axis the leading one
//! is the nearest to it; s and u are their real parts.
//!
//! | test | point |
//! | --- | --- |
//! | s + u | `NSS` if both are real, else `NSF` |
//! | the squared difference of a side's first two | `DRS`, `DRU`, where they turn from real to complex |
//! | 2 s + u, s + 2 u | `NDS`, `NDU`, if the side that counts twice is complex |

use crate::{
    continuer::{Finding, Root, Test},
    numerics::{Complex, Estimate, Spectrum},
    outcome::Kind,
};

/// The error of an eigenvalue, as a share of u - s. A test that a symmetry holds at zero stays below it.
const NOISE: f64 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Side {
    Stable,
    Unstable,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Watch {
    Neutral,
    Double(Side),
    Divergent(Side),
    OrbitFlip(Side),
    InclinationFlip(Side),
}

impl Side {
    pub(super) fn other(self) -> Self {
        if self == Self::Stable { Self::Unstable } else { Self::Stable }
    }

    /// Its eigenvalue at a rank, counted from the axis.
    pub(super) fn eigenvalue(self, spectrum: &Spectrum, rank: usize) -> Option<Complex> {
        let (unstable, stable) = spectrum.values.split_at(spectrum.values.partition_point(|value| value.re > 0.0));
        match self {
            Self::Stable => stable.get(rank).copied(),
            Self::Unstable => unstable.iter().rev().nth(rank).copied(),
        }
    }

    fn is_complex(self, spectrum: &Spectrum, rank: usize) -> bool {
        self.eigenvalue(spectrum, rank).is_some_and(|value| value.im != 0.0)
    }
}

/// The slowest rates away from a saddle and towards it.
pub(super) fn slowest_rates(spectrum: &Spectrum) -> Option<[f64; 2]> {
    Some([Side::Unstable.eigenvalue(spectrum, 0)?.re, -Side::Stable.eigenvalue(spectrum, 0)?.re])
}

pub(super) fn tests(spectrum: &Spectrum) -> Option<Vec<Test<Watch>>> {
    let [out, back] = slowest_rates(spectrum)?;
    let (size, mut tests) = (out + back, Vec::new());
    let mut add = |watch, value: f64| tests.push(Test { watch, estimate: Estimate { value, noise: NOISE } });
    add(Watch::Neutral, (out - back) / size);
    for (side, own) in [(Side::Stable, -back), (Side::Unstable, out)] {
        let pair = side.eigenvalue(spectrum, 0).zip(side.eigenvalue(spectrum, 1));
        add(Watch::Double(side), pair.map_or(f64::NAN, |(first, second)| ((first - second) / size).powi(2).re));
        add(Watch::Divergent(side), pair.map_or(f64::NAN, |_| (out - back + own) / size));
    }
    Some(tests)
}

pub(super) fn name(root: &Root<Watch>) -> Finding<Kind> {
    if !root.has_vanished && matches!(root.watch, Watch::OrbitFlip(_) | Watch::InclinationFlip(_)) {
        return Finding::Nothing("another eigenvalue has become the leading one");
    }
    kind(root.watch, root.bracket.map(|probe| &probe.reading.spectrum))
        .map_or(Finding::Nothing("the leading eigenvalues are not of the kind that it is about"), Finding::Point)
}

/// From the spectra just before and after a zero.
fn kind(watch: Watch, beside: [&Spectrum; 2]) -> Option<Kind> {
    let is_focus = |side: Side| beside.iter().all(|spectrum| side.is_complex(spectrum, 0));
    // A pair that overtakes a real eigenvalue also changes the sign of the squared difference.
    let are_alike = |side: Side| beside.iter().all(|it| side.is_complex(it, 0) == side.is_complex(it, 1));
    match watch {
        Watch::Neutral if is_focus(Side::Stable) || is_focus(Side::Unstable) => Some(Kind::NeutralFocus),
        Watch::Neutral => Some(Kind::NeutralSaddle),
        Watch::Double(side @ Side::Stable) => are_alike(side).then_some(Kind::DoubleStable),
        Watch::Double(side @ Side::Unstable) => are_alike(side).then_some(Kind::DoubleUnstable),
        Watch::Divergent(side @ Side::Stable) => is_focus(side).then_some(Kind::DivergentStable),
        Watch::Divergent(side @ Side::Unstable) => is_focus(side).then_some(Kind::DivergentUnstable),
        Watch::OrbitFlip(Side::Stable) => Some(Kind::OrbitFlipStable),
        Watch::OrbitFlip(Side::Unstable) => Some(Kind::OrbitFlipUnstable),
        Watch::InclinationFlip(Side::Stable) => Some(Kind::InclinationFlipStable),
        Watch::InclinationFlip(Side::Unstable) => Some(Kind::InclinationFlipUnstable),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spectrum(values: [(f64, f64); 4]) -> Spectrum {
        Spectrum::sorted(values.map(|(re, im)| (Complex::new(re, im), 0.0)).into())
    }

    #[test]
    fn a_pair_that_overtakes_a_real_eigenvalue_is_no_double_one() {
        let complex = spectrum([(1.0, 0.0), (-2.0, 0.1), (-2.0, -0.1), (-2.01, 0.0)]);
        let overtaken = spectrum([(1.0, 0.0), (-2.0, 0.1), (-2.0, -0.1), (-1.99, 0.0)]);
        let parted = spectrum([(1.0, 0.0), (-1.9, 0.0), (-2.1, 0.0), (-3.0, 0.0)]);
        let double = Watch::Double(Side::Stable);
        assert_eq!(kind(double, [&complex, &parted]), Some(Kind::DoubleStable));
        assert_eq!(kind(double, [&complex, &overtaken]), None);
        assert_eq!(kind(Watch::Divergent(Side::Stable), [&parted, &parted]), None);
    }
}
