//! A limit on the work for one curve. It counts arithmetic and not seconds, so results do not depend on the machine.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

/// Clones share what has been spent.
#[derive(Debug, Clone)]
pub(crate) struct Allowance {
    /// For the orbits that are not stable, in each direction along the curve.
    pub(crate) most: usize,
    /// And for all of them.
    pub(crate) most_in_all: usize,
    spent: Arc<AtomicUsize>,
}

impl Allowance {
    /// About as much work as a core does in a second.
    pub(crate) const SECOND: usize = 500_000_000;

    pub(crate) fn new(most: usize, most_in_all: usize) -> Self {
        Self { most, most_in_all, spent: Arc::default() }
    }

    /// The work for one Jacobian of a boundary-value problem, with all that goes with it.
    pub(crate) fn cost(unknowns: usize, dimension: usize) -> usize {
        /// What is done for each unknown besides factoring is as much as this many further dimensions.
        const OVERHEAD: usize = 12;
        unknowns * (dimension + OVERHEAD).pow(2)
    }

    pub(crate) fn spend(&self, work: usize) {
        self.spent.fetch_add(work, Ordering::Relaxed);
    }

    pub(crate) fn spent(&self) -> usize {
        self.spent.load(Ordering::Relaxed)
    }
}
