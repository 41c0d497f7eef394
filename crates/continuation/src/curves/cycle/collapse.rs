//! Families that shrink into an equilibrium, whose two halves merge into a cycle of half the period, or that merge with
//! their mirror images.
//!
//! In each case a size a vanishes, and the period and parameters move with its square: s = s0 + c a^2. So the limit is
//! s0 = s - a s' / (2 a'), with the derivatives taken along the curve.

use crate::{
    continuer::{Ending, Knot, Sample},
    curves::orbit::{Frame, Size, is_doubled},
    outcome::{End, Point},
};

/// The end of a family whose amplitude or splitting has fallen below `smallest`, with the name for each case.
pub(super) fn ending<W>(
    frame: &Frame,
    sample: &Sample<W>,
    smallest: f64,
    [shrunk, merged]: [End; 2],
) -> Option<Ending> {
    let amplitude = frame.amplitude(&sample.knot);
    if let Some(mut u) = limit(frame, &sample.knot, amplitude, smallest) {
        let mean = frame.mean(&u);
        frame.layout().points_mut(&mut u).for_each(|point| point.copy_from_slice(&mean));
        return Some(end_at(frame, sample, shrunk, &u));
    }
    let splitting = Some(frame.splitting(&sample.knot)).filter(|it| is_doubled([amplitude.value, it.value]))?;
    Some(end_at(frame, sample, merged, &limit(frame, &sample.knot, splitting, smallest)?))
}

/// The end of a curve whose cycles become symmetric, with an `asymmetry` below `smallest`.
pub(super) fn onto_symmetry<W>(frame: &Frame, sample: &Sample<W>, asymmetry: Size, smallest: f64) -> Option<Ending> {
    Some(end_at(frame, sample, End::CodimensionTwo, &limit(frame, &sample.knot, asymmetry, smallest)?))
}

fn end_at<W>(frame: &Frame, sample: &Sample<W>, end: End, u: &[f64]) -> Ending {
    Ending::at(end, Point { stable: None, ..frame.point(u, &sample.probe.reading) }, None)
}

/// The knot's unknowns, with the period and parameters at which `size` vanishes.
fn limit(frame: &Frame, knot: &Knot, size: Size, smallest: f64) -> Option<Vec<f64>> {
    /// A limit that is further away than this share of the scales, or beyond a level, is approached further.
    const FAR: f64 = 1e-3;
    /// But only down to this share of the smallest size, where the orbit has few digits left.
    const LAST: f64 = 0.02;
    (size.value < smallest && size.growth < 0.0).then_some(())?;
    let (mut limit, driving) = (knot.u.clone(), 0..frame.layout().driving());
    driving.clone().for_each(|k| limit[k] -= knot.tangent[k] * size.value / (2.0 * size.growth));
    let is_far = frame.scalar_gap(&limit, &knot.u, driving) > FAR;
    let skips = super::levels(frame.system).iter().any(|level| level.separates(&limit, &knot.u));
    (size.value < LAST * smallest || !(is_far || skips)).then_some(limit)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        curves::{cycle::unit_circle, orbit::PARAMETER},
        problem::System,
    };

    #[test]
    fn a_small_circle_that_shrinks_has_the_limit_of_its_square_law() {
        // The radius r belongs to p = 0.5 + r^2.
        let system = System::of("x' = -y + x*(1 + p - x^2 - y^2); y' = x + y*(1 + p - x^2 - y^2)", &["p"]);
        let ((frame, circle), radius) = (unit_circle(&system), 1e-3);
        let scaled = |scalars: [f64; 2], by: f64| {
            scalars.into_iter().chain(frame.view(&circle).function().iter().map(|x| by * x)).collect()
        };
        let mut knot =
            Knot { u: scaled([6.0, 0.5 + radius * radius], radius), tangent: scaled([0.0, -2.0 * radius], -1.0) };
        assert!((limit(&frame, &knot, frame.amplitude(&knot), 2e-3).unwrap()[PARAMETER] - 0.5).abs() < 1e-12);
        assert_eq!(limit(&frame, &knot, frame.amplitude(&knot), 1e-4), None);
        knot.reverse();
        assert_eq!(limit(&frame, &knot, frame.amplitude(&knot), 2e-3), None);
    }
}
