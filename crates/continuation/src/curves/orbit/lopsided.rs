//! Cycles that lack a [symmetry](super::mirror) of their equations, and meet the symmetric ones in a pitchfork.

use super::{
    Frame, Size, Symmetry,
    mirror::{EXACT, Mirror},
};
use crate::{
    continuer::Knot,
    numerics::{difference, inner},
};

/// A tangent that breaks a symmetry with a smaller share may be the rounding of one that keeps it.
const LEAVING: f64 = 0.1;
/// As a share of the scales. A fold this close to a pitchfork differs from it by the fourth power in its parameter, which
/// is below the mesh's error.
const AT_PITCHFORK: f64 = 1e-2;

impl Frame<'_> {
    /// Whether the periodic eigenfunction of a solution breaks a symmetry that its orbit has, or all but has.
    pub(crate) fn is_at_a_pitchfork(&self, u: &[f64]) -> bool {
        Symmetry::ODD.iter().any(|&symmetry| self.mirror_within(u, symmetry, AT_PITCHFORK).is_some())
    }

    /// The distance of a lopsided orbit from a symmetric one that it is heading for or away from.
    pub(crate) fn asymmetry(&self, knot: &Knot) -> Option<Size> {
        let [gap, change] = self.lopsided_parts(knot)?;
        let value = inner(&self.weights, &gap, &gap).sqrt();
        let growth = inner(&self.weights, &gap, &change) / value;
        (value > EXACT && growth.abs() > LEAVING).then_some(Size { value, growth })
    }

    /// Whether a family of lopsided cycles passes through a symmetric one at a knot.
    pub(crate) fn crosses_a_mirror(&self, knot: &Knot) -> bool {
        self.lopsided_parts(knot).is_some_and(|parts| {
            let [gap, change] = parts.map(|part| inner(&self.weights, &part, &part).sqrt());
            change > LEAVING && gap < AT_PITCHFORK * change
        })
    }

    /// What breaks a symmetry that the orbit nearly has, in its states and in their tangent.
    fn lopsided_parts(&self, Knot { u, tangent }: &Knot) -> Option<[Vec<f64>; 2]> {
        /// As a share of each state's swing.
        const NEAR: f64 = 0.3;
        let near = |is_shifted: bool| {
            let others = (self.system.n..self.layout().dimension).map(|i| (i, 1.0));
            Some(Mirror::new(self.images(u, is_shifted, NEAR)?.into_iter().chain(others), is_shifted))
        };
        let is_held = |is_shifted: &bool| self.mirror.as_ref().is_some_and(|it| it.is_shifted == *is_shifted);
        let mirror = [true, false].into_iter().filter(|it| !is_held(it)).find_map(near)?;
        Some([u, tangent].map(|vector| {
            let mut mean = vector.clone();
            self.average(&mirror, &mut mean);
            let mut part = difference(vector, &mean);
            self.layout().points_mut(&mut part).for_each(|point| point[self.system.n..].fill(0.0));
            part
        }))
    }
}
