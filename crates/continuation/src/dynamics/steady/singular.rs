//! Places where the equations themselves are hard.

use hopfold_model::Interval;

use crate::problem::System;

/// A curve stalls within this share of the scales from what stops it.
const NEAR: f64 = 1e-4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Singularity {
    Pole,
    /// Or a jump, or the edge of the domain.
    Kink,
}

impl Singularity {
    /// What intervals show close to the inputs `u`. An input without a scale has its own size.
    pub(crate) fn near(system: &System, u: &[f64], scales: &[f64]) -> Option<Self> {
        let field = system.steady_field();
        let side = |i: usize| Interval::around(u[i], NEAR * scales.get(i).unwrap_or(&0.0).max(u[i].abs()));
        let (around, mut enclosure): (Vec<Interval>, _) = ((0..field.inputs()).map(side).collect(), field.enclosure());
        if !enclosure.enclose(&around, false) || enclosure.rates().iter().any(|rate| rate.width().is_infinite()) {
            return Some(Self::Pole);
        }
        (!enclosure.enclose(&around, true) || !enclosure.is_continuous()).then_some(Self::Kink)
    }

    pub(crate) fn advice(self) -> &'static str {
        match self {
            Self::Pole => "the equations have a pole here; bound the states with `within` to keep away from it",
            Self::Kink => {
                "the equations have a kink, a jump or the edge of their domain here; start another run on the far \
                 side, or smooth the function"
            }
        }
    }

    /// Why no curve of steady states may go on from `u`, and what to try.
    pub(crate) fn diagnose(system: &System, u: &[f64], scales: &[f64]) -> String {
        let otherwise = "the curve is singular here, perhaps because equilibria are not isolated or a total is conserved \
                         that is not linear; start another run beyond this point, or try a `diagram`";
        Self::near(system, u, scales).map_or(otherwise, Self::advice).to_owned()
    }
}
