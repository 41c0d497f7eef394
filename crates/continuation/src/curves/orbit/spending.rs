//! What a curve of orbits has cost, and the limits on that.

use crate::{outcome::End, problem::Options};

/// So many points may be other than stable, unless the user or a diagram sets a limit.
const MOST_UNSTABLE_POINTS: usize = 2000;

#[derive(Clone, Default)]
pub(super) struct Spending {
    /// The work since the last point.
    pub(super) pending: usize,
    /// That up to the last point, and what of it went to points that are not stable.
    in_all: usize,
    unstable: usize,
    unstable_points: usize,
}

impl Spending {
    /// Counts the pending work for a point, and gives the limit that it passes.
    pub(super) fn at_point(&mut self, options: &Options, stable: Option<bool>) -> Option<End> {
        let (work, is_minor) = (std::mem::take(&mut self.pending), stable != Some(true));
        self.in_all += work;
        if is_minor {
            self.unstable_points += 1;
            self.unstable += work;
        }
        options.allowance.iter().for_each(|allowance| allowance.spend(work));
        match &options.allowance {
            _ if options.max_points.is_some() => None,
            Some(it) => (is_minor && self.unstable > it.most || self.in_all > it.most_in_all).then_some(End::Budget),
            None => (is_minor && self.unstable_points > MOST_UNSTABLE_POINTS).then_some(End::MaxPoints),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Allowance;

    #[test]
    fn only_points_that_are_not_stable_use_up_an_allowance_and_a_limit_on_points_lifts_it() {
        let allowance = Allowance::new(10, usize::MAX);
        let (mut options, mut spending) =
            (Options { allowance: Some(allowance.clone()), ..Options::default() }, Spending::default());
        let mut point = |options: &Options, work: usize, stable: bool| {
            spending.pending = work;
            spending.at_point(options, Some(stable))
        };
        let ends =
            [(100, true), (10, false), (1, false), (5, true)].map(|(work, stable)| point(&options, work, stable));
        assert_eq!((ends, allowance.spent()), ([None, None, Some(End::Budget), None], 116));
        options.max_points = Some(1000);
        assert_eq!(point(&options, 1, false), None);
    }
}
