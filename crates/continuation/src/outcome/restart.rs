//! What a special point keeps so that another curve can start from it.

use std::sync::Arc;

use super::BranchKind;

#[derive(Debug, Clone, Default)]
pub(crate) struct Restart {
    /// The typical size of each state.
    pub(crate) scales: Vec<f64>,
    /// At a branch point: the other branch's direction, in every state and then every parameter.
    pub(crate) crossing: Vec<f64>,
    /// The kind of curve that the point was found on, unless that is one of equilibria.
    pub(crate) curve: Option<BranchKind>,
    /// The frequency of a curve of Hopf points or small cycles that starts here.
    pub(crate) frequency: Option<f64>,
    /// The angle of the multiplier that a torus curve keeps on the circle, if one starts here.
    pub(crate) angle: Option<f64>,
    /// Whether several eigenvalues or multipliers cross here together.
    pub(crate) is_multiple: bool,
    /// Whether the point was found with a free phase held still.
    pub(crate) holds_phase: bool,
    /// At an infinite period: what the cycles tend to. At a `BT`: what those beside it do.
    pub(crate) limit: Option<Limit>,
    pub(crate) orbit: Option<Arc<Orbit>>,
    /// The kind of equations that it belongs to, unless that is a flow.
    pub(crate) evolution: Option<hopfold_model::Evolution>,
    /// Under forcing: the same point with the forcing's phase among its states.
    pub(crate) with_phase: Option<Arc<super::Special>>,
}

/// What cycles tend to as their period becomes infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Limit {
    Saddle,
    SaddleNode,
    Heteroclinic,
    /// An equilibrium on a kink of the equations.
    Corner,
}

impl Limit {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Saddle => "saddle",
            Self::SaddleNode => "saddle-node",
            Self::Heteroclinic => "heteroclinic",
            Self::Corner => "corner",
        }
    }
}

/// Piecewise polynomials in every state, some of them in their logarithm.
#[derive(Debug, Clone)]
pub(crate) struct Orbit {
    pub(crate) duration: f64,
    /// The share of the duration at each point. Every `degree + 1`-th begins a polynomial.
    pub(crate) shares: Vec<f64>,
    pub(crate) degree: usize,
    /// The sign of each state that is stored as its logarithm, and 0 for the others.
    pub(crate) signs: Vec<f64>,
    /// Point by point.
    pub(crate) values: Vec<f64>,
    /// The typical size of each state, which its values do not show if it is absent.
    pub(crate) sizes: Vec<f64>,
    /// At a branch point: a nearby orbit in the direction of the other family, and its parameters.
    pub(crate) neighbour: Option<Box<(Orbit, Vec<f64>)>>,
}

impl Orbit {
    /// A state from its stored value.
    pub(crate) fn state(&self, index: usize, value: f64) -> f64 {
        if self.signs[index] == 0.0 { value } else { self.signs[index] * value.exp() }
    }

    /// Times and states along the orbit.
    pub(super) fn samples(&self) -> Vec<(f64, Vec<f64>)> {
        let states = |point: &[f64]| point.iter().enumerate().map(|(i, &value)| self.state(i, value)).collect();
        let points = self.shares.iter().zip(self.values.chunks_exact(self.signs.len()));
        points.map(|(share, point)| (share * self.duration, states(point))).collect()
    }
}
