//! Limit cycles, their bifurcations in two parameters, and homoclinic orbits.
//!
//! Each is a [`Family`](curve::Family) of boundary-value problems on the one collocation [`Frame`](frame::Frame).

mod critical;
mod curve;
mod floquet;
mod frame;
mod homoclinic;
mod infinite;
mod orbit;
mod periodic;
mod product;
mod start;
mod variation;

pub(crate) use orbit::Orbit;

use crate::{Branch, BranchKind, Error, Kind, Problem, Special, problem::System, wrong_start};

impl Problem {
    /// Integrates from the state to its attractor, and follows that cycle in the one free parameter.
    pub fn cycle_branch(&self) -> Result<Branch, Error> {
        Ok(self.labelled(start::from_simulation(&System::new(self, 1)?)?))
    }

    /// Follows the cycles born at a Hopf point, the doubled cycles at a period doubling, or the other family at a
    /// branch point of cycles. From any other point of a cycle, follows the family through it.
    pub fn cycle_branch_from(&self, point: &Special) -> Result<Branch, Error> {
        let system = System::new(&self.moved_to(point)?, 1)?;
        let branch = match (point.kind, point.number("omega"), &point.restart.orbit) {
            (Kind::Hopf, Some(omega), _) => start::from_hopf(&system, point, omega),
            (Kind::PeriodDoubling, _, Some(orbit)) => start::doubled(&system, orbit),
            (Kind::Homoclinic, ..) | (.., None) => {
                return Err(wrong_start("cycle", "H, PD, BPC or another cycle", point));
            }
            (.., Some(orbit)) => start::through(&system, orbit),
        };
        Ok(self.labelled(branch.ok_or_else(|| no_start(BranchKind::Cycle, point))?))
    }
}

/// Follows a curve of bifurcations of cycles, or of homoclinic orbits, in two parameters.
pub(crate) fn two_parameter(system: &System, kind: BranchKind, point: &Special) -> Result<Branch, Error> {
    use {BranchKind as B, Kind as K};
    let on_curve = point.restart.curve == Some(kind);
    let branch = match (kind, point.kind, &point.restart.orbit) {
        (B::CycleFold, K::GeneralisedHopf, _) | (B::Torus, K::ZeroHopf | K::DoubleHopf, _) => {
            critical::from_equilibrium(system, kind, point)
        }
        (B::Homoclinic, K::BogdanovTakens, _) => homoclinic::from_takens(system, point),
        (B::Homoclinic, K::Homoclinic, Some(orbit)) if point.value("kind") == Some(&"saddle".into()) => {
            homoclinic::from_orbit(system, point, orbit)
        }
        (B::Homoclinic, _, Some(orbit)) if on_curve => homoclinic::from_orbit(system, point, orbit),
        (B::CycleFold, K::CycleFold | K::FoldFlip | K::FoldTorus | K::Resonance1, Some(orbit))
        | (B::PeriodDoubling, K::PeriodDoubling | K::FoldFlip | K::FlipTorus | K::Resonance2, Some(orbit))
        | (B::Torus, K::Torus | K::FoldTorus | K::FlipTorus | K::Resonance1 | K::Resonance2, Some(orbit)) => {
            critical::from_orbit(system, kind, point, orbit)
        }
        (_, _, Some(orbit)) if on_curve => critical::from_orbit(system, kind, point, orbit),
        _ => {
            let wanted = match kind {
                B::CycleFold => "LPC, GH, CPC, R1, LPPD or LPNS",
                B::PeriodDoubling => "PD, GPD, R2, LPPD or PDNS",
                B::Torus => "NS, ZH, HH, or a point of codimension 2 on a torus curve",
                _ => "BT, or a HOM whose kind is `saddle`",
            };
            return Err(wrong_start(kind.name(), wanted, point));
        }
    };
    branch.ok_or_else(|| no_start(kind, point))
}

fn no_start(kind: BranchKind, point: &Special) -> Error {
    let (name, label) = (kind.name(), &point.label);
    Error::NoStart(format!("no `{name}` curve was found to leave {label}: none does, or the point is degenerate"))
}
