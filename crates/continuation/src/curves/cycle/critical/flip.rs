//! Period doublings: v' = A v with v(T) = -v(0).

use std::f64::consts::PI;

use super::{
    Critical, Extension, eigenfunction_direction,
    fold::{Fold, log_size},
    if_smooth, interleaved, start,
};
use crate::{
    continuer::{Finding, Knot, Root, Trace},
    curves::{
        cycle::{
            PERIOD,
            start::orbit_of,
            variation::{Forms, Variation},
        },
        orbit::Frame,
        refusal::Refusal,
    },
    dynamics::circle::{Crossing, Watch},
    numerics::{Complex, Estimate, collocation::Boundary},
    outcome::{BranchKind, Kind, Special},
    problem::System,
};

#[derive(Clone)]
struct Flip;

/// The cubic coefficient, up to a positive factor.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Coefficient;

impl Critical for Flip {
    const KIND: BranchKind = BranchKind::PeriodDoubling;
    const CROSSING: Crossing = Crossing::Flip;
    type Own = Coefficient;

    fn extension(frame: &Frame, variation: &Variation, _u: &[f64], _angle: f64) -> Option<Extension> {
        let added = interleaved(frame, &[variation.eigenfunction(-Complex::ONE)]);
        Some(Extension::plain(frame.chart.field.variational(1), Vec::new(), added))
    }

    fn multipliers(_frame: &Frame, _u: &[f64]) -> Vec<Complex> {
        vec![Complex::new(0.0, PI)]
    }

    fn close(boundary: &mut Boundary, frame: &Frame, u: &[f64]) {
        (frame.system.n..frame.layout().dimension).for_each(|v| *boundary.by_first(v, v) = 1.0);
        boundary.evaluate_linear(frame.view(u));
    }

    fn symmetries(frame: &Frame, u: &[f64]) -> Vec<Vec<f64>> {
        vec![eigenfunction_direction(frame, u, |point, i| point[i])]
    }

    fn tests(frame: &Frame, forms: &Forms, Knot { u, .. }: &Knot) -> Vec<(Coefficient, Estimate)> {
        let entries = frame.view(u).points().flat_map(|point| &point[frame.system.n..]);
        let v = entries.map(|entry| (entry / frame.eigenfunction_size()).into()).collect();
        vec![(Coefficient, if_smooth(frame, || Variation::new(frame, forms, u).flip_coefficient(v)))]
    }

    fn name(_own: Coefficient, _root: &Root<Watch<Coefficient>>) -> Finding<Kind> {
        Finding::Point(Kind::GeneralisedFlip)
    }
}

/// With the direction across the cycle and the logarithm of the size, as a [`Fold`] has them. It costs about twice as
/// much, but goes on where the part across the cycle falls below the mesh's error in the part along it.
#[derive(Clone)]
struct TransverseFlip;

impl Critical for TransverseFlip {
    const KIND: BranchKind = Flip::KIND;
    const CROSSING: Crossing = Flip::CROSSING;
    type Own = Coefficient;

    fn extension(frame: &Frame, variation: &Variation, u: &[f64], _angle: f64) -> Option<Extension> {
        Some(Extension::transverse(frame, variation, &variation.eigenfunction(-Complex::ONE), u[PERIOD]))
    }

    fn multipliers(frame: &Frame, u: &[f64]) -> Vec<Complex> {
        Flip::multipliers(frame, u)
    }

    fn close(boundary: &mut Boundary, frame: &Frame, u: &[f64]) {
        (frame.system.n..log_size(frame)).for_each(|v| *boundary.by_first(v, v) = 1.0);
        *boundary.by_first(log_size(frame), log_size(frame)) = -1.0;
        boundary.evaluate_linear(frame.view(u));
    }

    fn symmetries(frame: &Frame, u: &[f64]) -> Vec<Vec<f64>> {
        Fold::symmetries(frame, u)
    }

    fn tests(frame: &Frame, forms: &Forms, Knot { u, .. }: &Knot) -> Vec<(Coefficient, Estimate)> {
        let coefficient = || {
            let variation = Variation::new(frame, forms, u);
            variation.flip_coefficient(variation.eigenfunction(-Complex::ONE))
        };
        vec![(Coefficient, if_smooth(frame, coefficient))]
    }

    fn name(own: Coefficient, root: &Root<Watch<Coefficient>>) -> Finding<Kind> {
        Flip::name(own, root)
    }
}

pub(crate) fn through(system: &System, point: &Special) -> Result<Trace, Refusal> {
    // Its multipliers are the squares of those of a half turn, so -1 is a pair that only touches the real axis.
    let (frame, cycle) = Frame::restored(system, orbit_of(point)?);
    if frame.has_mirrored_halves(&cycle) {
        return Err(Refusal::NoDoubling);
    }
    start::or_else(start::through::<Flip>(system, point), || start::through::<TransverseFlip>(system, point))
}
