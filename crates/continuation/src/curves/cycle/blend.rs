//! The disturbance of a cycle whose multiplier is 1.
//!
//! At a fold it keeps any symmetry of the cycle, and at a pitchfork it breaks one. On a canard the two are too close to tell
//! apart, and it comes out as a blend of both.

use super::variation::{Function, Variation};
use crate::{
    curves::orbit::{Frame, Symmetry},
    numerics::{Complex, norm, real_parts},
};

pub(super) struct Blend<'a> {
    frame: &'a Frame<'a>,
    u: &'a [f64],
    whole: Vec<f64>,
}

impl<'a> Blend<'a> {
    pub(super) fn of(frame: &'a Frame, variation: &Variation, u: &'a [f64]) -> Self {
        Self { frame, u, whole: real_parts(&variation.fold_function().0) }
    }

    /// Whether it has nothing of a fold.
    pub(super) fn only_breaks_a_symmetry(&self) -> bool {
        self.parts(Symmetry::EVEN).any(|part| !self.is_notable(&part))
    }

    /// The part that keeps the cycle's symmetry, or else the whole.
    pub(super) fn of_fold(&self) -> Function {
        self.or_whole(self.parts(Symmetry::EVEN).next())
    }

    /// A notable part that breaks a symmetry, or else the whole.
    pub(super) fn of_pitchfork(&self) -> Function {
        self.or_whole(self.parts(Symmetry::ODD).find(|part| self.is_notable(part)))
    }

    fn parts(&self, symmetries: &[Symmetry]) -> impl Iterator<Item = Vec<f64>> {
        symmetries.iter().filter_map(|&symmetry| self.frame.symmetric_part(self.u, &self.whole, symmetry))
    }

    fn is_notable(&self, part: &[f64]) -> bool {
        /// Where the multiplier is at 1, a smaller part is only the error of another.
        const SHARE: f64 = 0.1;
        norm(part) > SHARE * norm(&self.whole)
    }

    fn or_whole(&self, part: Option<Vec<f64>>) -> Function {
        part.as_ref().unwrap_or(&self.whole).iter().map(Complex::from).collect()
    }
}
