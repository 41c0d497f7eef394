//! Stability from exponents: something is stable if every real part is negative.

use crate::{
    continuer::{Probe, Reading, Test, Track},
    numerics::{Estimate, Spectrum, position_of_least},
};

/// A pair whose real part is known to be below this share of its frequency is on the axis, as at a centre.
const NEUTRAL: f64 = 1e-6;
/// The errors are estimates, so the count of unstable directions is trusted only with this much to spare.
const SAFETY: f64 = 10.0;
/// Exponents on either side of the axis that are followed one by one; any other is too far to cross within a step.
const TRACKED: usize = 10;

/// Each exponent's rate of growth, the fastest first.
pub(crate) fn growths(spectrum: &Spectrum) -> impl Iterator<Item = Estimate> {
    spectrum.iter().map(|(value, noise)| Estimate { value: value.re, noise })
}

/// The same, filled up with the last. With delays all that are known may be unstable while the rest are not, and of those
/// only the sign counts.
pub(crate) fn endless_growths(spectrum: &Spectrum, has_lags: bool) -> impl Iterator<Item = Estimate> {
    let last = growths(spectrum).last().unwrap_or(Estimate::UNDEFINED);
    let filler = if has_lags { Estimate { value: last.value.min(-1.0), noise: 0.0 } } else { last };
    growths(spectrum).chain(std::iter::repeat(filler))
}

/// How many directions are certainly unstable.
pub(crate) fn unstable(spectrum: &Spectrum) -> usize {
    growths(spectrum).filter(|growth| growth.value > growth.noise).count()
}

/// `None` if the errors hide the answer.
pub(crate) fn is_stable(spectrum: &Spectrum) -> Option<bool> {
    let mut unsigned = spectrum.iter().filter(|(value, noise)| value.re.abs() <= *noise).peekable();
    match () {
        () if unstable(spectrum) > 0 => Some(false),
        () if unsigned.peek().is_none() => Some(true),
        () => unsigned.any(|(value, noise)| noise < NEUTRAL * value.im.abs()).then_some(false),
    }
}

/// Whether nothing grows and some pair is on the axis, as at a centre.
pub(crate) fn is_neutral(spectrum: &Spectrum) -> bool {
    unstable(spectrum) == 0 && is_stable(spectrum) == Some(false)
}

/// Without damping, exponents come in pairs l and -l, which meet at zero and leave the axis with no real part changing
/// its sign. This is the least of the pairs' products -l^2, with the sign of all of them together; undefined with no
/// pair.
pub(crate) fn undamped_product(spectrum: &Spectrum) -> Estimate {
    /// A pair's sum is as good as zero below this share of its size: its error grows as the two meet.
    const BALANCED: f64 = 1e-6;
    let (values, mut product) = (&spectrum.values, Estimate::UNDEFINED);
    // Pairing every one with every other would cost as much as finding them.
    let Some(least) = position_of_least(values.iter().map(|value| value.norm())) else { return product };
    let partner = |own: usize| {
        let cancels =
            |other: usize| (values[own] + values[other]).norm() <= spectrum.noise[own] + BALANCED * values[own].norm();
        (0..values.len()).find(|&other| other != own && cancels(other))
    };
    if let Some(other) = partner(least) {
        let saddles = (0..values.len()).filter(|&k| values[k].im == 0.0 && values[k].re > 0.0).count();
        let (size, error) = (values[least].norm() * values[other].norm(), spectrum.noise[least]);
        product = Estimate { value: if saddles % 2 == 0 { size } else { -size }, noise: error * error };
    }
    product
}

/// A probe whose `tests` vanish wherever an exponent of the `reading` crosses the axis.
pub(crate) fn probe<W>(tests: Vec<Test<W>>, reading: Reading) -> Probe<W> {
    let spectrum = &reading.spectrum;
    let axis = spectrum.values.partition_point(|value| value.re > 0.0);
    let near = spectrum.values.iter().zip(growths(spectrum)).take(axis + TRACKED).skip(axis.saturating_sub(TRACKED));
    let tracks =
        near.filter(|(value, _)| value.im >= 0.0).map(|(&place, estimate)| Track { place, estimate }).collect();
    let is_certain =
        !spectrum.values.is_empty() && growths(spectrum).all(|growth| growth.abs() > SAFETY * growth.noise);
    Probe { tests, tracks, unstable: is_certain.then_some(axis), reading, doubt: None }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::Complex;

    #[test]
    fn a_sign_within_its_error_decides_nothing_unless_it_is_a_centre() {
        let verdict = |values: &[(f64, f64)]| {
            is_stable(&Spectrum::uniform(values.iter().map(|&(re, im)| Complex::new(re, im)).collect(), 1e-12))
        };
        assert_eq!(verdict(&[(-2e-12, 0.0), (-1.0, 0.0)]), Some(true));
        assert_eq!(verdict(&[(-1e-13, 0.0), (-1.0, 0.0)]), None);
        assert_eq!(verdict(&[(1.0, 0.0), (1e-13, 0.0)]), Some(false));
        assert_eq!(verdict(&[(-1e-13, 1.0), (-1e-13, -1.0)]), Some(false));
        assert_eq!(verdict(&[(-1e-13, 1e-9), (-1e-13, -1e-9)]), None);
    }
}
