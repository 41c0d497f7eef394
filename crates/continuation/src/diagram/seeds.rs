//! Families of cycles from what trajectories have settled on.

use super::{
    parameter,
    sighting::{Sighting, cycles_at, lies_on, may_attract},
};
use crate::{
    curves::Seed,
    dynamics::circle::is_real,
    numerics::{Complex, largest},
    outcome::{Branch, End, Extent, Point},
    problem::System,
    trajectory::Attractor,
};

/// The known cycles at a value that have a multiplier outside the circle for which `fits` holds.
pub(super) fn unstable_cycles<'a>(
    system: &System,
    branches: &'a [Branch],
    value: f64,
    fits: impl Fn(Complex) -> bool,
) -> Vec<&'a Extent> {
    let trivial = usize::from(system.map.is_none());
    let has_one = |point: &&Point| point.spectrum.iter().skip(trivial).any(|&log| log.re > 0.0 && fits(log));
    cycles_at(branches, value).filter_map(|piece| piece.iter().find(has_one)?.extent.as_ref()).collect()
}

/// Whether it is a new cycle, and not part of a cascade or a window in the chaos after it, which have no end. A burst
/// has many loops without being either. At a value that the user has named any cycle counts, unless `doublings` is set.
pub(super) fn is_seed(system: &System, sighting: &Sighting, branches: &[Branch]) -> bool {
    /// Periods between these multiples of a cycle's are those of its doubling. Those of responses and of maps are in exact
    /// ratios, which rounding must not decide.
    const DOUBLED: [f64; 2] = [1.501, 2.501];
    let flipped = unstable_cycles(system, branches, sighting.value(), |log| is_real(log) && log.im != 0.0);
    let ([least, most], doublings) = (DOUBLED, super::cycles::doublings(&system.problem));
    let periods = || flipped.iter().map(|cycle| cycle.period);
    // The cascade of a window counts only up to the next of the first, or each window would admit longer ones.
    let of_first_cascade = periods().fold(f64::INFINITY, f64::min) * (doublings as f64 + 1.0).exp2();
    let (longest, may_double) = (largest(periods()).min(of_first_cascade), flipped.len() <= doublings);
    // Where the cascade ends in a stable cycle there is no chaos, and so no window: anything else coexists with it.
    let is_last_doubling = |cycle: &Extent| (least..most).contains(&(cycle.period / largest(periods())));
    let stable = cycles_at(branches, sighting.value()).filter(|piece| piece.iter().all(|it| it.stable == Some(true)));
    let has_ended = stable.filter_map(|piece| piece[0].extent.as_ref()).any(is_last_doubling);
    let problem = &system.problem;
    let is_asked_for = problem.options.doublings.is_none() && problem.sole_free().marks.contains(&sighting.value());
    sighting.attractor == Attractor::Cycle
        && !sighting.slides
        && (flipped.is_empty()
            || has_ended
            || is_asked_for
            || sighting.bursts
            || sighting.extent.period < longest * if may_double { most } else { least })
        && !sighting.is_explained(system, branches)
}

/// What comes of continuing a sighting.
pub(super) enum Growth {
    /// Its family, and the one that this descends from by doublings, if that is new too.
    New(Box<(Branch, Option<Branch>)>),
    /// Once corrected, it is on a known family.
    Known,
    Failed,
}

pub(super) fn grow(system: &System, sighting: &Sighting, branches: &[Branch]) -> Growth {
    /// Of a family that is computed twice, all but a few points beside folds lie on the first one's pieces.
    const REPEATED: f64 = 0.8;
    /// A trajectory's period has at most 2^5 loops.
    const GENERATIONS: usize = 5;
    let period = sighting.extent.period;
    log::debug!("no family explains the cycle of period {period} at {}", system.describe(&[sighting.value()]));
    let lies_on_one = |point: &Point, fits: &dyn Fn(&&[Point]) -> bool| {
        let Some(Extent { period, min, max, .. }) = &point.extent else { return false };
        let extent = Extent { period: *period, min: system.reduce(min), max: system.reduce(max), ..Extent::default() };
        cycles_at(branches, parameter(point)).filter(fits).any(|piece| lies_on(system, &extent, piece))
    };
    let is_known = |point: &&Point| lies_on_one(point, &|_| true);
    let repeats =
        |family: &Branch| family.points.iter().filter(is_known).count() as f64 >= REPEATED * family.points.len() as f64;
    let Some(mut seed) = Seed::through(system, &sighting.u, period) else { return Growth::Failed };
    // Where cycles are many, one that repels may have nearly the period and the ranges of one that attracts.
    let attracts = seed.exponent().is_some_and(|exponent| exponent < 0.0);
    if lies_on_one(&seed.point(), &|piece| !attracts || may_attract(piece)) {
        return Growth::Known;
    }
    let family = match seed.family() {
        Some(family) if repeats(&family) => return Growth::Known,
        Some(family) if family.points.iter().any(|point| point.stable == Some(true)) => family,
        _ => return Growth::Failed,
    };
    let new_parent = |child: &Branch| parent(system, child).filter(|seed| !is_known(&&seed.point()))?.family();
    let ancestor = std::iter::successors(new_parent(&family), new_parent).take(GENERATIONS).last();
    Growth::New((family, ancestor).into())
}

/// The cycle of half the period that a family merges with.
fn parent<'a>(system: &'a System, family: &Branch) -> Option<Seed<'a>> {
    let birth = family.ends_by(End::PeriodDoubling).next()?;
    Seed::through(
        system,
        &[system.reduce(&birth.state), birth.parameters.clone()].concat(),
        birth.extent.as_ref()?.period / 2.0,
    )
}
