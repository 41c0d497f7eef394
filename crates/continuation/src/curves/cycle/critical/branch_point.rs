//! Branch points of cycles that persist, because the cycle lies in an invariant face or keeps a symmetry.
//!
//! Unless it is the [`Invasion`] of one species, the multiplier is held at 1 as on a curve of folds. But the cycle's own
//! equations are singular in the direction v that leaves the face or breaks the symmetry. So a gauge keeps the cycle from
//! moving along v, and an extra unknown e lets it miss its start along v instead: x(T) - x(0) = e v(0). The branch point
//! persists just if e stays zero.

use super::{
    Critical, Extension,
    fold::{Fold, invaders, log_size},
    invasion::Invasion,
    start,
};
use crate::{
    continuer::{Finding, Knot, Path, Root, Trace, correct, trace},
    curves::{
        cycle::{
            PERIOD,
            blend::Blend,
            variation::{Forms, Variation},
        },
        orbit::{Frame, Symmetry},
        refusal::Refusal,
    },
    dynamics::circle::{Crossing, Watch},
    numerics::{Complex, Estimate, collocation::Boundary},
    outcome::{BranchKind, Kind, Special},
    problem::System,
};

#[derive(Clone)]
struct BranchPoint;

/// It has no tests of its own.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Own {}

/// The direction that is held: the eigenfunction's part in the absent species if it has one, or else all of it.
fn breaking(frame: &Frame, u: &[f64]) -> Vec<f64> {
    let (n, view, left) = (frame.system.n, frame.view(u), invaders(frame, u));
    let [_, peak] = frame.bvp.mesh.range(view.function(), log_size(frame));
    let mut direction = vec![0.0; u.len()];
    for (out, point) in frame.layout().points_mut(&mut direction).zip(view.points()) {
        for i in (0..n).filter(|i| left.is_empty() || left.contains(i)) {
            out[i] = point[n + i] * (point[log_size(frame)] - peak).exp();
        }
    }
    direction
}

impl Critical for BranchPoint {
    const KIND: BranchKind = BranchKind::CycleBranchPoint;
    const CROSSING: Crossing = Crossing::Fold;
    const SMALLEST: f64 = Fold::SMALLEST;
    const MIRRORS: &[Symmetry] = Symmetry::ODD;
    type Own = Own;

    fn extension(frame: &Frame, variation: &Variation, u: &[f64], _angle: f64) -> Option<Extension> {
        let critical = Blend::of(frame, variation, u).of_pitchfork();
        Some(Extension { extras: vec![0.0], ..Extension::transverse(frame, variation, &critical, u[PERIOD]) })
    }

    fn extra_scales(_size: f64) -> Vec<f64> {
        vec![1.0]
    }

    fn multipliers(frame: &Frame, u: &[f64]) -> Vec<Complex> {
        Fold::multipliers(frame, u)
    }

    fn close(boundary: &mut Boundary, frame: &Frame, u: &[f64]) {
        let (n, miss) = (frame.system.n, frame.layout().extra(0));
        for i in 0..n {
            *boundary.by_first(i, n + i) = -u[miss];
            *boundary.by_scalar(i, miss) = -frame.view(u).first()[n + i];
        }
        Fold::close(boundary, frame, u);
    }

    fn symmetries(frame: &Frame, u: &[f64]) -> Vec<Vec<f64>> {
        [Fold::symmetries(frame, u), vec![breaking(frame, u)]].concat()
    }

    fn tests(_frame: &Frame, _forms: &Forms, _knot: &Knot) -> Vec<(Own, Estimate)> {
        Vec::new()
    }

    fn name(own: Own, _root: &Root<Watch<Own>>) -> Finding<Kind> {
        match own {}
    }
}

pub(crate) fn through(system: &System, point: &Special) -> Result<Trace, Refusal> {
    start::through::<Invasion>(system, point).or_else(|_| if_it_persists(system, point))
}

fn if_it_persists(system: &System, point: &Special) -> Result<Trace, Refusal> {
    /// A step of this length is tried, and may leave a miss of this share of the swings: a few times the mesh's error.
    const TRIAL: f64 = 0.03;
    const PERSISTS: f64 = 1e-5;
    let (mut curve, origin) = start::settled::<BranchPoint>(system, point)?;
    let miss = curve.frame.layout().extra(0);
    let ahead = correct(&mut curve, origin.ahead(TRIAL), Path::Across(&origin.tangent), TRIAL);
    if ahead.iter().chain([&origin]).any(|knot| knot.u[miss].abs() > PERSISTS) {
        return Err(Refusal::BreaksUp);
    }
    trace(curve, origin).ok_or(Refusal::NotFound)
}
