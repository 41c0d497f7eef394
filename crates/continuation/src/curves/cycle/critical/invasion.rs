//! Branch points at which one absent species z can just invade a cycle: the mean of its growth df_z/dz is zero.
//!
//! The cycle is continued with the logarithm g of a trace of it, g' = df_z/dz, which must be periodic. An eigenfunction would
//! rise and fall by as many decades as that trace does, and lose all its digits in the troughs.

use super::{Critical, Extension, branch_point::Own, eigenfunction_direction, fold::Fold};
use crate::{
    continuer::{Finding, Knot, Root},
    curves::{
        cycle::variation::{Forms, Variation},
        orbit::{Frame, Symmetry},
    },
    dynamics::circle::{Crossing, Watch},
    numerics::{Complex, Estimate, collocation::Boundary},
    outcome::{BranchKind, Kind},
};

#[derive(Clone)]
pub(super) struct Invasion;

impl Critical for Invasion {
    const KIND: BranchKind = BranchKind::CycleBranchPoint;
    const CROSSING: Crossing = Crossing::Fold;
    const SMALLEST: f64 = Fold::SMALLEST;
    const MIRRORS: &[Symmetry] = &[];
    type Own = Own;

    fn extension(frame: &Frame, variation: &Variation, _u: &[f64], _angle: f64) -> Option<Extension> {
        let (species, added) = variation.invader()?;
        Some(Extension::plain(frame.chart.field.invaded_by(species), Vec::new(), added))
    }

    fn multipliers(frame: &Frame, u: &[f64]) -> Vec<Complex> {
        Fold::multipliers(frame, u)
    }

    /// The species is the state whose rate depends on nothing, and it ends at zero.
    fn close(boundary: &mut Boundary, frame: &Frame, u: &[f64]) {
        let (n, pattern) = (frame.system.n, frame.bvp.field.pattern());
        (0..n).filter(|&i| pattern.iter().all(|&(row, _)| row != i)).for_each(|i| *boundary.by_first(i, i) = 0.0);
        *boundary.by_first(n, n) = -1.0;
        boundary.evaluate_linear(frame.view(u));
    }

    fn symmetries(frame: &Frame, u: &[f64]) -> Vec<Vec<f64>> {
        vec![eigenfunction_direction(frame, u, |_, _| 1.0)]
    }

    fn tests(_frame: &Frame, _forms: &Forms, _knot: &Knot) -> Vec<(Own, Estimate)> {
        Vec::new()
    }

    fn name(own: Own, _root: &Root<Watch<Own>>) -> Finding<Kind> {
        match own {}
    }
}
