//! Folds of cycles. The eigenfunction is its direction across the cycle and the logarithm of its size, both periodic.
//!
//! This is the multiplier's own condition, so unlike a turn of the parameter it stays well conditioned on canards.

use super::{Critical, Extension, eigenfunction_direction, racing_fold::RacingFold, start};
use crate::{
    continuer::{Finding, Knot, Probe, Root, Row, Trace},
    curves::{
        cycle::{
            PERIOD,
            blend::Blend,
            start::orbit_of,
            variation::{Forms, Variation},
        },
        orbit::{Frame, SMALLEST_AMPLITUDE, Symmetry},
        refusal::Refusal,
    },
    dynamics::circle::{Crossing, Watch},
    numerics::{
        Complex, Estimate,
        collocation::{Boundary, Layout},
        dot, largest,
    },
    outcome::{BranchKind, Extent, Kind, Orbit, Special},
    problem::System,
};

#[derive(Clone)]
pub(super) struct Fold;

/// The share of the tangent that one of the parameters has. At a cusp both stand still.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Heading(usize);

fn heading(probe: &Probe<Watch<Heading>>) -> [f64; 2] {
    [0, 1].map(|k| probe[Watch::Own(Heading(k))].value).map(|share| if share.is_nan() { 0.0 } else { share })
}

/// The component that holds the logarithm of the size.
pub(super) fn log_size(frame: &Frame) -> usize {
    2 * frame.system.n
}

/// The absent species that the eigenfunction has a part in. With any, the multiplier is that of a branch point.
pub(super) fn invaders(frame: &Frame, u: &[f64]) -> Vec<usize> {
    /// As a share of the eigenfunction, which has the length 1 at each point.
    const PART: f64 = 1e-3;
    let (n, view) = (frame.system.n, frame.view(u));
    (0..n)
        .filter(|&i| frame.vanishes(u, i) && view.points().any(|point| point[n + i].abs() > PART * frame.swings[i]))
        .collect()
}

/// Whether the multiplier at 1 of a stored cycle only breaks its symmetry.
fn is_pitchfork(system: &System, orbit: &Orbit) -> bool {
    let ((frame, u), forms) = (Frame::restored(system, orbit), Forms::default());
    Blend::of(&frame, &Variation::new(&frame, &forms, &u), &u).only_breaks_a_symmetry()
}

impl Critical for Fold {
    const KIND: BranchKind = BranchKind::CycleFold;
    const CROSSING: Crossing = Crossing::Fold;
    /// The condition is of fourth order in the amplitude, and is lost in the mesh's error sooner.
    const SMALLEST: f64 = 20.0 * SMALLEST_AMPLITUDE;
    const MIRRORS: &[Symmetry] = Symmetry::EVEN;
    type Own = Heading;

    fn extension(frame: &Frame, variation: &Variation, u: &[f64], _angle: f64) -> Option<Extension> {
        Some(Extension::transverse(frame, variation, &Blend::of(frame, variation, u).of_fold(), u[PERIOD]))
    }

    fn multipliers(_frame: &Frame, _u: &[f64]) -> Vec<Complex> {
        vec![Complex::ZERO]
    }

    fn close(boundary: &mut Boundary, frame: &Frame, u: &[f64]) {
        (frame.system.n..=log_size(frame)).for_each(|i| *boundary.by_first(i, i) = -1.0);
        boundary.evaluate_linear(frame.view(u));
    }

    fn symmetries(frame: &Frame, u: &[f64]) -> Vec<Vec<f64>> {
        vec![eigenfunction_direction(frame, u, |_, i| f64::from(i == log_size(frame)))]
    }

    fn add_heading(frame: &Frame, u: &[f64], direction: &mut [f64]) {
        /// At a cusp only the orbit moves, so the first direction has this share along the eigenfunction.
        const ALONG: f64 = 0.3;
        let (n, [_, peak]) = (frame.system.n, frame.bvp.mesh.range(frame.view(u).function(), log_size(frame)));
        for (out, point) in frame.layout().points_mut(direction).zip(frame.view(u).points()) {
            let size = ALONG * (point[log_size(frame)] - peak).exp() / frame.eigenfunction_size();
            (0..n).for_each(|i| out[i] = size * point[n + i]);
        }
    }

    fn tests(frame: &Frame, _forms: &Forms, knot: &Knot) -> Vec<(Heading, Estimate)> {
        /// The corrector's accuracy.
        const NOISE: f64 = 1e-7;
        let share =
            |position: usize| Estimate { value: knot.tangent[position] / frame.scalar_scales[position], noise: NOISE };
        (0..2).map(|k| (Heading(k), share(Layout::parameter(k)))).collect()
    }

    fn is_genuine(frame: &Frame, u: &[f64]) -> bool {
        invaders(frame, u).is_empty() && !frame.is_at_a_pitchfork(u)
    }

    fn is_of_interest(_own: Heading, [before, after]: [&Probe<Watch<Heading>>; 2]) -> bool {
        dot(&heading(before), &heading(after)) < 0.0
    }

    /// The parameter that turns more sharply locates a cusp; the other must vanish with it.
    fn name(Heading(k): Heading, root: &Root<Watch<Heading>>) -> Finding<Kind> {
        /// Far below its size at the ends of the bracket.
        const VANISHED: f64 = 0.05;
        let [own, other] = [k, 1 - k].map(|k| largest(root.bracket.map(|end| heading(end)[k])));
        if own > other && largest(heading(&root.sample.probe)) < VANISHED * own {
            Finding::Point(Kind::CycleCusp)
        } else {
            Finding::Nothing("the other parameter does not stand still, or locates the cusp better")
        }
    }
}

pub(crate) fn through(system: &System, point: &Special) -> Result<Trace, Refusal> {
    if is_pitchfork(system, orbit_of(point)?) {
        return Err(Refusal::NoFold);
    }
    let first = within_any_plane(system, |system| start::through::<Fold>(system, point));
    start::or_else(first, || start::through::<RacingFold>(system, point))
}

pub(crate) fn from_equilibrium(system: &System, point: &Special) -> Result<Trace, Refusal> {
    within_any_plane(system, |system| start::from_equilibrium::<Fold>(system, point, |_, _| Some(0.0)))
}

/// Where a total attracts more slowly than the cycles contract within its plane, any error turns the direction out of that
/// plane. So the curve is traced within it, and then given the multiplier across it.
fn within_any_plane(system: &System, follow: impl Fn(&System) -> Result<Trace, Refusal>) -> Result<Trace, Refusal> {
    /// The trivial multiplier and the critical one come first.
    const HELD: usize = 2;
    let Some((flat, rate)) = system.flattened() else { return follow(system) };
    let complete = |spectrum: &mut Vec<Complex>, extent: &Option<Extent>| {
        let Some(extent) = extent.as_ref().filter(|_| spectrum.len() == flat.n) else { return };
        let log = -rate * extent.period;
        spectrum.insert(spectrum.iter().take_while(|own| own.re > log).count().max(HELD), log.into());
    };
    let mut curve = follow(&flat)?;
    for Row { point, special, .. } in &mut curve.rows {
        complete(&mut point.spectrum, &point.extent);
        special.iter_mut().for_each(|own| complete(&mut own.spectrum, &own.extent));
    }
    Ok(curve)
}
