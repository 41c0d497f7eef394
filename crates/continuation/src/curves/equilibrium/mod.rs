//! Curves of equilibria in one parameter.

mod branch_point;
mod curve;
mod doubling;
mod identify;
mod least_squares;
mod start;
mod tip;

pub(crate) use curve::EquilibriumCurve;
pub(super) use curve::PACE;
pub(super) use doubling::doubled;
pub(super) use tip::merge_repeated_tips;

use super::{assemble::assemble, corners, refusal::Refusal};
use crate::{
    continuer::{Equations, Knot, Path, Trace, correct, trace},
    dynamics::steady::{Newton, Singularity, guess_scales},
    outcome::{Branch, BranchKind, Caveat, CaveatKind, Error, Special, Stopwatch},
    problem::{Problem, System},
};

impl Problem {
    /// Follows the curve of equilibria that lies near the state, in the one free parameter.
    pub fn equilibrium_branch(&self) -> Result<Branch, Error> {
        self.check_steady()?;
        let system = System::new(&self.with_bounded_angles(), 1)?;
        let start = start::first_point(&system)?;
        let mut branch = branch_through(&system, &start)?;
        let (given, used) = (self.parameters[self.sole_free().index], start[system.parameter()]);
        if self.sole_free().contains(given) && used != given {
            branch.caveats.push(Caveat::at(CaveatKind::Input, system.describe(&[given]), |place| {
                format!("no equilibrium was found at {place}, so the curve starts at {}", system.describe(&[used]))
            }));
        }
        Ok(self.labelled(branch))
    }
}

/// The curve through the equilibrium `u`, as yet without labels.
pub(crate) fn branch_through(system: &System, u: &[f64]) -> Result<Branch, Error> {
    let _time = Stopwatch::start(|| format!("the equilibria through {}", system.describe(system.parameters(u))));
    Ok(assemble(system, if system.laps > 1 { BranchKind::Cycle } else { BranchKind::Equilibrium }, follow(system, u)?))
}

/// From a point whose values the system has.
pub(super) fn through(system: &System, _point: &Special) -> Result<Trace, Refusal> {
    Ok(follow(system, &start::first_point(system)?)?)
}

/// The other curve through a branch point, if that was found in this parameter.
pub(super) fn crossing(system: &System, point: &Special) -> Result<Trace, Refusal> {
    let Some((curve, origin)) = branch_point::other_curve(system, point) else { return through(system, point) };
    let on_piece =
        |piece: &System| branch_point::other_curve(piece, point).and_then(|(curve, origin)| trace(curve, origin));
    corners::follow(system, &origin.u, &curve.scales, on_piece).ok_or(Refusal::NoOtherBranch)
}

fn follow(system: &System, u: &[f64]) -> Result<Trace, Error> {
    /// On a branch point or a corner there is no one tangent, so the start is moved by this share of the scales: far
    /// beyond the corrector's error, and well within a step.
    const NUDGE: f64 = 1e-3;
    let on_piece = |piece: &System, u: &[f64]| {
        let mut curve = EquilibriumCurve::through(piece, u);
        let mut origin = Knot { u: u.to_vec(), tangent: curve.first_tangent(u)? };
        origin.normalise(curve.weights());
        (!corners::is_astride_one(&mut curve, &origin)).then(|| trace(curve, origin))?
    };
    let from = |u: &[f64]| match system.switches {
        Some(_) => corners::follow(system, u, &EquilibriumCurve::through(system, u).scales, |piece| on_piece(piece, u)),
        None => on_piece(system, u),
    };
    let nudged = |share: f64| {
        let scales = system.input_scales(&guess_scales(system, u), u);
        let moved = |first: usize| {
            (0..u.len()).map(|i| u[i] + if i < first { 0.0 } else { share * scales[i] }).collect::<Vec<_>>()
        };
        let mut newton = Newton::new(system, &scales);
        from(&newton.solve(&moved(system.parameter())).or_else(|| newton.solve(&moved(0)))?)
    };
    from(u).or_else(|| nudged(NUDGE)).or_else(|| nudged(-NUDGE)).ok_or_else(|| {
        let (place, cause) =
            (system.describe(system.parameters(u)), Singularity::diagnose(system, u, &guess_scales(system, u)));
        Error::NoStart(format!("no curve leaves the equilibrium at {place}: {cause}"))
    })
}

/// Points to either side of a branch point on its other branch, at the first of the `offsets` that has one.
pub(crate) fn beside_branch_point(system: &System, point: &Special, offsets: [f64; 2]) -> Vec<Vec<f64>> {
    let Some((mut curve, mut origin)) = branch_point::other_curve(system, point) else { return Vec::new() };
    origin.normalise(curve.weights());
    let mut at =
        |offset: f64| correct(&mut curve, origin.ahead(offset), Path::Across(&origin.tangent), offset.abs()).ok();
    let sides = [1.0, -1.0].into_iter().filter_map(|side| offsets.iter().find_map(|offset| at(side * offset)));
    sides.map(|knot| knot.u).collect()
}
