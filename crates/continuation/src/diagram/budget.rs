//! The work that a diagram spends on orbits.
//!
//! Each curve may take a share of what is left for the orbits that are not stable, so the first few are followed far,
//! and a hundred more cannot hold up the answer. Once all is spent, curves of minor weight are no longer granted any. In
//! one parameter no family is cut short where it is stable. In two, neither is the boundary of a wide region of stable
//! cycles; chaos has no end of narrow windows, so those only get a larger share. A reserve is left to try the curves that
//! come too late, since many are cheap. `max_points` lifts all of this.

use crate::problem::{Allowance, Options, Problem};

/// A curve may take one part in this many of what is left; and of the total at least, to get clear of its start.
const SHARE: usize = 4;
const LEAST_SHARE: usize = 40;
/// With its stable orbits, where those count, it may always take one part in this many.
const LEAST_STABLE_SHARE: usize = 5;
/// Once so many budgets are spent, only cycles that fill a wide blank are followed.
pub(super) const OVERDRAWN: usize = 2;
/// In a plane, what is left is rounded up to one of so many parts, so that a curve can be begun ahead of its turn.
const LUMPS: usize = 4;
/// The reserve is one part in this many of a budget, and a trial may take one in so many of that, each way.
const RESERVE: usize = 3;
const TRIALS: usize = 60;

#[derive(Clone)]
pub(super) struct Budget {
    total: usize,
    spent: usize,
    spares_stable: bool,
}

impl Budget {
    pub(super) fn new(problem: &Problem, total: usize, spares_stable: bool) -> Self {
        Self { total: if problem.options.max_points.is_some() { usize::MAX } else { total }, spent: 0, spares_stable }
    }

    /// Whether so many times the budget has been spent.
    pub(super) fn is_spent(&self, times: usize) -> bool {
        self.spent / times >= self.total
    }

    /// The options for one curve.
    pub(super) fn grant(&self, problem: &Problem) -> Options {
        self.grant_sparing(problem, self.spares_stable)
    }

    /// The same, for a curve that is or is not followed wherever it is stable.
    pub(super) fn grant_sparing(&self, problem: &Problem, spares_stable: bool) -> Options {
        let (left, lump) =
            (self.total.saturating_sub(self.spent), if self.spares_stable { 1 } else { self.total / LUMPS });
        let most = (left.div_ceil(lump).saturating_mul(lump) / SHARE).max(self.total / LEAST_SHARE);
        let most_in_all = if spares_stable { usize::MAX } else { (self.total / LEAST_STABLE_SHARE).max(most) };
        Options { allowance: Some(Allowance::new(most, most_in_all)), ..problem.options.clone() }
    }

    /// What is set aside for the curves that come too late for this budget.
    pub(super) fn reserve(&self) -> Self {
        Self { total: self.total / RESERVE, spent: 0, ..*self }
    }

    /// From a reserve: the options for a curve that is only tried, which suffice for a cheap one.
    pub(super) fn grant_trial(&self, problem: &Problem) -> Options {
        let most = self.total / TRIALS;
        Options { allowance: Some(Allowance::new(most, most)), ..problem.options.clone() }
    }

    /// Takes off what was spent under options that it has granted.
    pub(super) fn charge(&mut self, granted: &Options) {
        self.spent += granted.allowance.as_ref().map_or(0, Allowance::spent);
        log::debug!("{:.3} of the budget is spent", self.spent as f64 / self.total as f64);
    }
}
