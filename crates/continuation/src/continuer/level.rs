//! Linear conditions on the unknowns: ranges, faces of the region and `at` values.

use crate::outcome::End;

/// A point this far outside a bound, in scaled units, is on it.
pub(super) const ON_BOUND: f64 = 1e-9;
/// So is one that is outside by a few roundings of its own size.
const ROUNDINGS: f64 = 4.0 * f64::EPSILON;

/// The place where a combination of unknowns has a value.
#[derive(Debug, Clone)]
pub(crate) struct Level {
    pub(crate) terms: Vec<(usize, f64)>,
    pub(crate) value: f64,
    pub(crate) role: Role,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Role {
    /// The curve ends where the combination falls below the value.
    Bound(End),
    Mark,
}

impl Level {
    /// The bounds that keep a combination within the finite ends of `range`.
    pub(crate) fn bounds(terms: &[(usize, f64)], range: [f64; 2], end: &End) -> Vec<Self> {
        let bound = |(value, sign): (f64, f64)| Self {
            terms: terms.iter().map(|&(index, weight)| (index, sign * weight)).collect(),
            value: sign * value,
            role: Role::Bound(end.clone()),
        };
        range.into_iter().zip([1.0, -1.0]).filter(|(value, _)| value.is_finite()).map(bound).collect()
    }

    pub(crate) fn combination(&self, u: &[f64]) -> f64 {
        self.terms.iter().map(|&(index, weight)| weight * u[index]).sum()
    }

    pub(crate) fn excess(&self, u: &[f64]) -> f64 {
        self.combination(u) - self.value
    }

    /// Whether two points are on opposite sides. Each needs only the unknowns that the level has.
    pub(crate) fn separates(&self, a: &[f64], b: &[f64]) -> bool {
        self.excess(a) * self.excess(b) < 0.0
    }

    /// The excess that rounding can explain.
    pub(crate) fn slack(&self, u: &[f64], scale: impl Fn(usize) -> f64) -> f64 {
        let term =
            |&(index, weight): &(usize, f64)| weight.abs() * (ON_BOUND * scale(index) + ROUNDINGS * u[index].abs());
        self.terms.iter().map(term).sum()
    }

    pub(super) fn weighted_slack(&self, u: &[f64], weights: &[f64]) -> f64 {
        self.slack(u, |index| weights[index].sqrt().recip())
    }

    /// How the curve ends at `u` because of this level, if `u` is beyond it.
    pub(super) fn violation(&self, u: &[f64], weights: &[f64]) -> Option<End> {
        match &self.role {
            Role::Bound(end) if self.excess(u) < -self.weighted_slack(u, weights) => Some(end.clone()),
            _ => None,
        }
    }

    /// Puts a point that is on the level to within rounding exactly on it.
    pub(super) fn snap(&self, u: &mut [f64]) {
        match self.terms[..] {
            [(index, weight)] => u[index] = self.value / weight + 0.0,
            [(index, weight), ..] => u[index] -= self.excess(u) / weight,
            [] => {}
        }
    }
}
