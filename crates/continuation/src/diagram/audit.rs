//! The diagram checks itself by a second method: continuation says what is stable, and integration tests that.
//!
//! Trajectories run at values across the range, and within each regime. A cycle that no family explains becomes a seed,
//! which may make new regimes to test. What cannot be continued is kept as seen: chaos, tori, and some cycles.

use rayon::prelude::*;

use super::{
    Diagram, along,
    cycles::Families,
    parameter, regimes,
    sighting::{Sighting, cycles_at, lies_on},
    starts::Starts,
};
use crate::{
    curves::Seed,
    dynamics::circle::is_real,
    numerics::{Complex, largest},
    outcome::{Branch, Caveat, CaveatKind, End, Extent, Point, Stopwatch, short},
    problem::{Options, System},
    trajectory::{Attractor, sampling},
};

/// Evenly spread values, and the most in one round that are owed to regimes or asked for by `at`.
const VALUES: usize = 12;
const MORE_VALUES: usize = 16;
/// Starts at each value that are spread over the states.
const SPREAD: usize = 4;
/// Rounds after which new families are no longer tested.
const ROUNDS: usize = 3;
/// Steps of all trajectories at one value, and of one: several hundred loops, which tells chaos from a torus.
const STEPS_AT_VALUE: usize = 90_000;
const STEPS: usize = 40_000;
/// Cycles that are tried as seeds. Further ones are mostly windows in chaos.
const MOST_SEEDS: usize = 8;
/// The work on each, unless the user sets a limit on points: a second or two. A burst can add spikes for minutes.
const SEED_WORK: usize = 300_000_000;
/// With more states than this a trajectory costs as much as a curve, and only regimes with nothing stable are tested.
const MANY_STATES: usize = 20;

/// What was seen at a value of the parameter that no branch explains.
pub(super) struct Check {
    pub(super) value: f64,
    pub(super) seen: Vec<Attractor>,
}

/// Adds the families that trajectories lead to, and returns every value that was tested, in rising order.
pub(super) fn audit(system: &System, diagram: &mut Diagram, families: &mut Families, economy: usize) -> Vec<Check> {
    let _time = Stopwatch::start(|| "the check by integration".into());
    let (mut values, mut sightings, mut seeds_left) = (Vec::new(), Vec::new(), MOST_SEEDS);
    // A flow on a line has nothing but equilibria.
    for round in (0..ROUNDS).take_while(|_| system.n > 1 && system.problem.goes_on()) {
        let new = untested(system, diagram, &values, if round == 0 { VALUES / economy } else { 0 });
        let starts = Starts::new(system, &diagram.branches);
        let look = |(k, &value): (usize, &f64)| {
            let stable =
                cycles_at(&diagram.branches, value).filter(|piece| piece.iter().any(|it| it.stable == Some(true)));
            look(system, &stable.collect::<Vec<_>>(), starts.at(value, SPREAD, values.len() + k))
        };
        let mut found: Vec<Sighting> = new.par_iter().enumerate().flat_map_iter(look).collect();
        values.extend(new);
        // The simplest cycles come first, since the others may branch from them.
        found.sort_by(|a, b| a.extent.period.total_cmp(&b.extent.period));
        let known = diagram.branches.len();
        for sighting in found {
            if seeds_left > 0 && is_seed(system, &sighting, &diagram.branches) && system.problem.goes_on() {
                match grow(system, &sighting, &diagram.branches) {
                    Growth::Known => continue,
                    Growth::New(family) => {
                        families.add(diagram, family);
                        seeds_left -= 1;
                        continue;
                    }
                    Growth::Ancestor(family) => {
                        families.add(diagram, family);
                        seeds_left -= 1;
                    }
                    Growth::Failed => seeds_left -= 1,
                }
            }
            sightings.push(sighting);
        }
        if diagram.branches.len() == known {
            break;
        }
    }
    sightings.retain(|sighting| is_credible(system, sighting, &diagram.branches));
    diagram
        .caveats
        .extend(sightings.iter().find(|it| is_seed(system, it, &diagram.branches)).map(|it| not_continued(system, it)));
    values.sort_by(f64::total_cmp);
    let check = |value: f64| {
        let is_seen = |kind: &Attractor| sightings.iter().any(|it| it.attractor == *kind && it.value(system) == value);
        Check {
            value,
            seen: [Attractor::Cycle, Attractor::Torus, Attractor::Chaos].into_iter().filter(is_seen).collect(),
        }
    };
    values.into_iter().map(check).collect()
}

/// So many `spread` values with those that the user named, and one in each regime that has none.
fn untested(system: &System, diagram: &Diagram, tested: &[f64], spread: usize) -> Vec<f64> {
    /// Off centre, which is often a point of symmetry.
    const OFFSET: f64 = 0.47;
    /// A narrower share of the range is all slow transients.
    const NARROWEST: f64 = 1e-3;
    let (free, is_small) = (system.problem.sole_free(), system.n <= MANY_STATES);
    let mut values = Vec::new();
    if spread > 0 && is_small {
        values.extend((0..spread).map(|k| along(free.range, (k as f64 + OFFSET) / spread as f64, k % 2 == 1)));
        let named = system.free_values().chain(free.marks.iter().copied());
        values.extend(named.filter(|&value| free.contains(value)).take(MORE_VALUES));
    }
    let regimes = regimes::table(&system.problem, &diagram.branches).into_iter();
    let mut ranges: Vec<[f64; 2]> =
        regimes.filter(|regime| is_small || regime.stable.is_empty()).map(|it| it.range).collect();
    ranges.retain(|&[low, high]| {
        high - low > NARROWEST * free.width() && !tested.iter().chain(&values).any(|value| (low..=high).contains(value))
    });
    values.extend(ranges.into_iter().take(MORE_VALUES).map(|range| along(range, OFFSET, false)));
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// What the trajectories from these starts settle on besides the `known` stable cycles, each kind once.
fn look(system: &System, known: &[&[Point]], starts: Vec<Vec<f64>>) -> Vec<Sighting> {
    let (system, mut sightings, mut left) =
        (system.with_options(sampling(STEPS)), Vec::<Sighting>::new(), STEPS_AT_VALUE);
    for (start, waiting) in starts.iter().zip((1..=starts.len()).rev()) {
        // The first start may take the most, and each later one keeps a share.
        let allowed = if waiting == starts.len() { STEPS } else { STEPS.min(left / waiting) };
        let mut steps = allowed;
        let sighting = Sighting::from(&system, known, start, &mut steps);
        left -= allowed - steps;
        sightings.extend(sighting.filter(|new| !sightings.iter().any(|old| is_same(old, new))));
    }
    sightings
}

fn is_same(a: &Sighting, b: &Sighting) -> bool {
    /// Far above the error of a period, and of a peak as a share of its swing.
    const PERIOD: f64 = 1e-3;
    const PEAK: f64 = 1e-2;
    let (x, y) = (&a.extent, &b.extent);
    let same_peak =
        |i: usize| (x.max[i] - y.max[i]).abs() <= PEAK * (x.max[i] - x.min[i]) + PERIOD * PEAK * x.max[i].abs();
    let same_cycle = || (x.period / y.period - 1.0).abs() < PERIOD && (0..x.max.len()).all(same_peak);
    a.attractor == b.attractor && (a.attractor != Attractor::Cycle || same_cycle())
}

/// The known cycles at a value that have a multiplier outside the circle for which `fits` holds.
fn unstable_cycles(branches: &[Branch], value: f64, fits: impl Fn(Complex) -> bool) -> Vec<&Extent> {
    let has_one = |point: &&Point| point.spectrum.iter().skip(1).any(|&log| log.re > 0.0 && fits(log));
    cycles_at(branches, value).filter_map(|piece| piece.iter().find(has_one)?.extent.as_ref()).collect()
}

/// Whether it is a new cycle, and not part of a cascade or a window in the chaos after it, which have no end.
fn is_seed(system: &System, sighting: &Sighting, branches: &[Branch]) -> bool {
    /// Periods between these multiples of a cycle's are those of its doubling.
    const DOUBLED: [f64; 2] = [1.5, 2.5];
    let flipped = unstable_cycles(branches, sighting.value(system), |log| is_real(log) && log.im != 0.0);
    let ([least, most], longest) = (DOUBLED, largest(flipped.iter().map(|cycle| cycle.period)));
    let may_double = flipped.len() <= super::cycles::doublings(&system.problem);
    sighting.attractor == Attractor::Cycle
        && (flipped.is_empty() || sighting.extent.period < longest * if may_double { most } else { least })
        && !sighting.is_explained(system, branches)
}

/// What comes of continuing a sighting.
enum Growth {
    New(Branch),
    /// The family that it descends from by doublings.
    Ancestor(Branch),
    /// Once corrected, it is on a known family.
    Known,
    Failed,
}

fn grow(system: &System, sighting: &Sighting, branches: &[Branch]) -> Growth {
    /// Of a family that is computed twice, all but a few points beside folds lie on the first one's pieces.
    const REPEATED: f64 = 0.8;
    /// A trajectory's period has at most 2^5 loops.
    const GENERATIONS: usize = 5;
    let (options, period) = (&system.problem.options, sighting.extent.period);
    log::debug!("no family explains the cycle of period {period} at {}", system.describe(&[sighting.value(system)]));
    let is_known = |point: &&Point| {
        let Some(Extent { period, min, max, .. }) = &point.extent else { return false };
        let extent = Extent { period: *period, min: system.reduce(min), max: system.reduce(max), ..Extent::default() };
        cycles_at(branches, parameter(point)).any(|piece| lies_on(system, &extent, piece))
    };
    let repeats =
        |family: &Branch| family.points.iter().filter(is_known).count() as f64 >= REPEATED * family.points.len() as f64;
    let limited = system
        .with_options(Options { orbit_work: options.max_points.is_none().then_some(SEED_WORK), ..options.clone() });
    let Some(seed) = Seed::through(&limited, &sighting.u, period) else { return Growth::Failed };
    if is_known(&&seed.point()) {
        return Growth::Known;
    }
    let mut growth = match seed.family() {
        Some(family) if repeats(&family) => return Growth::Known,
        Some(family) if family.points.iter().any(|point| point.stable == Some(true)) => Growth::New(family),
        _ => return Growth::Failed,
    };
    // A doubled family is found again from its parent, where its birth is located and not extrapolated.
    for _ in 0..GENERATIONS {
        let (Growth::New(family) | Growth::Ancestor(family)) = &growth else { break };
        let parent = parent(&limited, family).filter(|seed| !is_known(&&seed.point()));
        let Some(parent) = parent.and_then(Seed::family) else { break };
        growth = Growth::Ancestor(parent);
    }
    growth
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

/// Whether a sighting that no branch explains is to be believed. A slow spiral passes for a torus, so there must be a
/// cycle that one can have grown from. A neutral cycle passes for a stable one, so it must be reached again from beside.
fn is_credible(system: &System, sighting: &Sighting, branches: &[Branch]) -> bool {
    /// As a share of each swing: enough for a neutral cycle to become plainly another.
    const BESIDE: f64 = 0.05;
    match sighting.attractor {
        Attractor::Torus => !unstable_cycles(branches, sighting.value(system), |log| !is_real(log)).is_empty(),
        Attractor::Cycle if sighting.is_explained(system, branches) => false,
        Attractor::Cycle if is_seed(system, sighting, branches) => {
            let (mut start, Extent { min, max, .. }) = (sighting.u.clone(), &sighting.extent);
            (0..system.n).for_each(|i| start[i] += BESIDE * (min[i].midpoint(max[i]) - start[i]));
            look(system, &[], vec![start]).iter().any(|again| is_same(sighting, again))
        }
        _ => true,
    }
}

fn not_continued(system: &System, sighting: &Sighting) -> Caveat {
    Caveat::at(CaveatKind::NoStart, system.describe(&[sighting.value(system)]), |place| {
        let period = short(sighting.extent.period);
        format!(
            "at {place} trajectories settle on a cycle of period {period} that was not continued; try a `cycle` run there"
        )
    })
}
