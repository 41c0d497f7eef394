//! How hard the attractors of a diagram in one parameter are sought.

use crate::problem::Allowance;

/// With more states than this a trajectory costs as much as a curve, and only regimes with nothing stable are tested.
pub(super) const MANY_STATES: usize = 20;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The budget for families of cycles.
    pub(super) work: usize,
    /// Evenly spread values that are checked by integration, and the most in one round that are owed to regimes.
    pub(super) values: usize,
    pub(super) regimes: usize,
    /// Rounds of that check which take seeds.
    pub(super) rounds: usize,
    /// Steps of all trajectories at one value.
    pub(super) steps: usize,
    /// Cycles that are tried as seeds, besides those at the user's values: whatever they cost, and at most.
    pub(super) seeds: [usize; 2],
    /// Whether every attractor is wanted, and not only the special points that lead to curves.
    pub(super) is_whole: bool,
}

impl Effort {
    /// The steps are several hundred loops, which tells chaos from a torus. Further seeds are mostly windows in chaos.
    pub(super) const DIAGRAM: Self = Self {
        work: 3 * Allowance::SECOND,
        values: 12,
        regimes: 8,
        rounds: 3,
        steps: 60_000,
        seeds: [2, 8],
        is_whole: true,
    };
    /// A plane has several slices, and needs only their special points.
    pub(super) const SLICE: Self = Self {
        work: Allowance::SECOND,
        values: 3,
        regimes: 3,
        rounds: 1,
        steps: 12_000,
        seeds: [1, 2],
        is_whole: false,
    };
    /// At a value that the user has named, they are sought as in a diagram of its own.
    pub(super) const NAMED_SLICE: Self = Self { is_whole: false, ..Self::DIAGRAM };

    /// Whether trajectories get more steps than usual, as where nothing is known to attract.
    pub(super) fn is_long(self) -> bool {
        self.steps > Self::DIAGRAM.steps
    }
}
