//! Curves of equilibria in one parameter.

mod branch_point;
mod curve;
mod newton;
mod sizes;
mod start;

pub(crate) use curve::{EquilibriumCurve, diagnose, singularity, state_point, state_weights};
pub(crate) use newton::Newton;
pub(crate) use sizes::{Growth, guess_scales, invariant_face, snap_to_face, state_scales, typical_rate};

use crate::{
    Branch, Caveat, CaveatKind, Error, Kind, Problem, Special,
    continuer::{Knot, trace},
    problem::System,
};

impl Problem {
    /// Follows the curve of equilibria that lies near the state, in the one free parameter.
    pub fn equilibrium_branch(&self) -> Result<Branch, Error> {
        let system = System::new(self, 1)?;
        let start = start::first_point(&system)?;
        let mut branch = follow(&system, &start)?;
        let ([low, high], given) = (self.free[0].range, self.parameters[self.free[0].index]);
        if (low..=high).contains(&given) && start[system.n] != given {
            let used = system.describe(&start[system.n..]);
            branch.caveats.push(Caveat::at(CaveatKind::Input, system.describe(&[given]), |place| {
                format!("no equilibrium was found at {place}, so the curve starts at {used}")
            }));
        }
        Ok(self.labelled(branch))
    }

    /// Follows the other curve of equilibria through a branch point. From any other special point of an equilibrium,
    /// follows the curve through it.
    pub fn equilibrium_branch_from(&self, point: &Special) -> Result<Branch, Error> {
        let problem = self.moved_to(point)?;
        if point.extent.is_some() {
            return Err(crate::wrong_start("equilibrium", "an equilibrium", point));
        }
        let system = System::new(&problem, 1)?;
        let crossing = branch_point::crossing(&system, point).filter(|_| point.kind == Kind::BranchPoint);
        let Some((curve, origin)) = crossing else { return problem.equilibrium_branch() };
        let branch = trace(curve, origin).ok_or_else(|| {
            Error::NoStart(format!(
                "no other branch was found at {}, which is degenerate; try a `diagram`",
                point.label
            ))
        })?;
        Ok(self.labelled(branch))
    }
}

/// Follows the curve through the equilibrium `u`.
pub(crate) fn follow(system: &System, u: &[f64]) -> Result<Branch, Error> {
    let from = |u: &[f64]| {
        let mut curve = EquilibriumCurve::through(system, u);
        let tangent = curve.first_tangent(u)?;
        trace(curve, Knot { u: u.to_vec(), tangent, ..Knot::default() })
    };
    // Exactly on a branch point there is no one tangent, so the start is moved along one of the curves.
    let nudged = |share: f64| {
        let scales = [guess_scales(system, u), system.parameter_scales(&u[system.n..])].concat();
        let moved = |first: usize| {
            (0..u.len()).map(|i| u[i] + if i < first { 0.0 } else { share * scales[i] }).collect::<Vec<_>>()
        };
        let mut newton = Newton::new(system, &scales);
        from(&newton.solve(&moved(system.n)).or_else(|| newton.solve(&moved(0)))?)
    };
    from(u).or_else(|| nudged(1e-3)).or_else(|| nudged(-1e-3)).ok_or_else(|| {
        let cause = diagnose(system, u, &guess_scales(system, u));
        Error::NoStart(format!("no curve leaves the equilibrium at {}: {cause}", system.describe(&u[system.n..])))
    })
}

/// Points just beside a branch point on its other branch.
pub(crate) fn beside_branch_point(system: &System, point: &Special) -> Vec<Vec<f64>> {
    let Some((mut curve, mut origin)) = branch_point::crossing(system, point) else { return Vec::new() };
    origin.normalise(crate::continuer::Curve::weights(&curve));
    let mut at = |offset: f64| {
        let guess = origin.u.iter().zip(&origin.tangent).map(|(u, tangent)| u + offset * tangent).collect();
        crate::continuer::correct(&mut curve, guess, crate::continuer::Path::Across(&origin.tangent), offset.abs())
    };
    [1.0, -1.0].into_iter().filter_map(|side| at(side * 1e-2).or_else(|| at(side * 1e-4))).map(|knot| knot.u).collect()
}
