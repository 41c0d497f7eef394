//! What Krawczyk's test proves of a box.

use hopfold_model::Interval;

/// A box that holds exactly one equilibrium, or one piece of a curve of them.
pub(crate) struct Proof {
    /// There is no other in this box, on the same face.
    pub(super) unique_in: Vec<Interval>,
    /// It lies in this one.
    pub(super) enclosure: Vec<Interval>,
    /// A bit for each state that is zero on that face.
    pub(super) absent: u32,
}

impl Proof {
    pub(crate) fn centre(&self) -> Vec<f64> {
        self.enclosure.iter().map(|side| side.middle()).collect()
    }

    /// Whether an equilibrium at `u` can only be this one.
    pub(super) fn covers(&self, u: &[f64]) -> bool {
        self.unique_in.iter().zip(u).all(|(side, &x)| side.contains(x))
    }

    pub(super) fn overlaps(&self, other: &Self) -> bool {
        self.enclosure.iter().zip(&other.enclosure).all(|(a, b)| a.intersection(*b).is_some())
    }

    pub(super) fn is_same_root(&self, other: &Self) -> bool {
        let lies_in = |inner: &Self, outer: &Self| {
            inner.enclosure.iter().zip(&outer.unique_in).all(|(a, b)| b.low <= a.low && a.high <= b.high)
        };
        self.absent == other.absent && (lies_in(self, other) || lies_in(other, self))
    }
}
