//! The families of cycles of a diagram in one parameter.

use rayon::prelude::*;

use super::{Diagram, Regime, along, parameter, regimes, spans};
use crate::{
    curves::table,
    dynamics::steady::guess_scales,
    numerics::{arbitrary, largest},
    outcome::{Branch, BranchKind, Caveat, CaveatKind, End, Kind, Point, Special},
    problem::{Problem, System},
};

/// More than one figure can show.
const MOST_FAMILIES: usize = 60;
/// Intervals without an attractor that are searched by integration; each search of a chaotic one is in vain.
const SIMULATIONS: usize = 2;
/// Doublings in a row that are followed: in a cascade, the rest lie within a twentieth of the first interval.
const DOUBLINGS: usize = 2;
/// Branch points of cycles in a row that are switched at; with symmetry, their number multiplies each time.
const SWITCHES: usize = 2;
/// The share by which a period differs between two computations that stop at different points.
const SAME_PERIOD: f64 = 1e-2;

/// A point that a family leaves.
struct Start {
    point: Special,
    depth: Depth,
}

/// What led to a family from the equilibria.
#[derive(Clone, Copy, Default)]
struct Depth {
    doublings: usize,
    switches: usize,
}

pub(super) fn add_families(problem: &Problem, diagram: &mut Diagram) {
    /// Shares of an open interval at which it is sampled. A chaotic one is most likely to have a cycle near its ends.
    const SHARES: [f64; 3] = [0.5, 0.05, 0.95];
    let (mut starts, mut tried) = (Vec::new(), Vec::new());
    diagram.branches.iter().for_each(|branch| collect(problem, branch, Depth::default(), &mut starts, &mut tried));
    let first = diagram.branches.len();
    follow(problem, diagram, first, starts, &mut tried);
    // Where nothing is known to be stable, the trajectories may go to a cycle that was born outside the range.
    let mut sampled: Vec<f64> = Vec::new();
    for _ in 0..SIMULATIONS {
        let is_open = |&Regime { range: [low, high], ref stable }: &Regime| {
            stable.is_empty() && !sampled.iter().any(|value| (low..=high).contains(value))
        };
        let open = regimes::table(problem, &diagram.branches).into_iter().filter(is_open).map(|regime| regime.range);
        let width = |[low, high]: &[f64; 2]| high - low;
        let Some([low, high]) = open.max_by(|a, b| width(a).total_cmp(&width(b))) else { break };
        sampled.push(low.midpoint(high));
        let attempt = |share| by_simulation(problem, &diagram.branches[..first], along([low, high], share, false));
        if let Some(family) = SHARES.into_iter().find_map(attempt) {
            let mut starts = Vec::new();
            collect(problem, &family, Depth::default(), &mut starts, &mut tried);
            diagram.branches.push(family);
            follow(problem, diagram, first, starts, &mut tried);
        }
    }
    let forks = diagram.branches.iter().flat_map(|branch| &branch.special).filter(|point| starts_cycles(point));
    for point in forks.filter(|point| !tried.iter().any(|other| problem.is_same_point(other, point))) {
        let advice = if point.kind == Kind::PeriodDoubling { "raise `doublings`" } else { "start a `cycle` run there" };
        diagram.caveats.push(Caveat::at(CaveatKind::NotFollowed, problem.place_of(point), |place| {
            format!("the cycles born at the {} at {place} are not followed; {advice}", point.kind.meaning())
        }));
    }
}

fn starts_cycles(point: &Special) -> bool {
    table::meeting_in(point).any(|curve| curve == BranchKind::Cycle)
}

/// The family of the cycle that attracts from beside an equilibrium at this value of the parameter. A doubled cycle
/// belongs to a cascade, which is followed only to its stated depth.
fn by_simulation(problem: &Problem, equilibria: &[Branch], value: f64) -> Option<Branch> {
    /// Each start costs a long trajectory, of up to this many steps.
    const FOCI: usize = 2;
    const STEPS: usize = 20_000;
    /// Far enough from the equilibrium to leave it soon.
    const BESIDE: f64 = 0.05;
    let pieces = equilibria.iter().flat_map(|branch| branch.points.windows(2));
    let spanning = pieces.filter(|piece| spans(piece, value)).filter_map(<[Point]>::first);
    let mut parameters = problem.parameters.clone();
    parameters[problem.sole_free().index] = value;
    let foci = spanning.filter(|point| point.spectrum.iter().any(|value| value.re > 0.0 && value.im != 0.0));
    // Past a fold on an invariant circle, the cycle runs through where the equilibria vanished.
    let folds = equilibria.iter().flat_map(|branch| branch.special.iter().map(move |point| (branch, point)));
    let folds = folds.filter(|(_, point)| point.kind == Kind::Fold).map(|(branch, point)| &branch.points[point.row]);
    let gap = |point: &&Point| (parameter(point) - value).abs();
    foci.take(FOCI).chain(folds.min_by(|a, b| gap(a).total_cmp(&gap(b)))).find_map(|point| {
        let system = System::new(&problem.with_values(&parameters, &point.state), 1).ok()?;
        let mut start = system.guess();
        guess_scales(&system, &start)
            .iter()
            .enumerate()
            .for_each(|(i, scale)| start[i] += BESIDE * scale * arbitrary(i));
        let mut sampling = problem.with_values(&parameters, &system.expand(&start));
        sampling.options.time_steps = Some(STEPS);
        let family = sampling.cycle_branch().inspect_err(|error| log::debug!("no cycle at {value}: {error}")).ok()?;
        (family.points.len() > 2 && !family.ends.iter().any(|end| matches!(end, End::PeriodDoubling | End::Closed)))
            .then_some(family)
    })
}

/// Adds the families that leave `starts`, and those that leave them in turn. Families begin at position `first`.
fn follow(problem: &Problem, diagram: &mut Diagram, first: usize, mut starts: Vec<Start>, tried: &mut Vec<Special>) {
    // A whole generation is computed at once, and its repeats are dropped in order, so threads change nothing.
    while !starts.is_empty() && problem.goes_on() {
        let room = MOST_FAMILIES.saturating_sub(diagram.branches.len() - first);
        if starts.len() > room {
            let text = format!("stopped at the limit of {MOST_FAMILIES} families of cycles; narrow the range");
            diagram.caveats.push(Caveat::new(CaveatKind::CurveLimit, text));
            starts.truncate(room);
        }
        let families: Vec<_> = starts.par_iter().map(|start| problem.cycle_branch_from(&start.point)).collect();
        for (start, family) in std::mem::take(&mut starts).into_iter().zip(families) {
            let arrived = diagram.branches[first..].iter_mut().find(|known| ends_at(problem, known, &start.point));
            if let Some(end) = arrived.and_then(|known| known.points.last_mut()) {
                // The point is known better than the family's limit.
                end.parameters = problem.free_values(&start.point);
                continue;
            }
            let (equilibria, known) = diagram.branches.split_at(first);
            let is_known = |new: &Branch| {
                known.iter().any(|old| {
                    repeats(problem, old, new)
                        || (start.point.kind != Kind::Hopf && shares_a_hopf_point(problem, equilibria, [old, new]))
                })
            };
            match family {
                _ if known.iter().filter(|old| crosses(problem, old, &start.point)).count() > 1 => {}
                Ok(family) if is_known(&family) => {
                    log::debug!("the cycles from {} are known", problem.place_of(&start.point))
                }
                Ok(family) => {
                    collect(problem, &family, start.depth, &mut starts, tried);
                    diagram.branches.push(family);
                }
                Err(_) => {
                    let meaning = start.point.kind.meaning();
                    diagram.caveats.push(Caveat::at(CaveatKind::NoStart, problem.place_of(&start.point), |place| {
                        format!("no cycles could be started at the {meaning} at {place}, which may be degenerate")
                    }));
                }
            }
        }
    }
}

fn collect(problem: &Problem, branch: &Branch, before: Depth, starts: &mut Vec<Start>, tried: &mut Vec<Special>) {
    for point in branch.special.iter().filter(|point| starts_cycles(point)) {
        let mut depth = before;
        depth.doublings += usize::from(point.kind == Kind::PeriodDoubling);
        depth.switches += usize::from(point.kind == Kind::CycleBranchPoint);
        let is_wanted = depth.doublings <= problem.options.doublings.unwrap_or(DOUBLINGS) && depth.switches <= SWITCHES;
        if is_wanted && !tried.iter().any(|other| problem.is_same_point(other, point)) {
            tried.push(point.clone());
            starts.push(Start { point: point.clone(), depth });
        }
    }
}

/// Whether a cycle is the one that is born at a Hopf point or a period doubling: by its parameter, period and ranges.
fn is_at(problem: &Problem, cycle: &Point, point: &Special) -> bool {
    /// The end of a family is extrapolated, and its parameter errs by the square of what its ranges do.
    const SAME_PARAMETER: f64 = 1e-4;
    const SAME_RANGES: f64 = 2e-2;
    let born = match &point.extent {
        None => point.restart.frequency.map(|omega| std::f64::consts::TAU / omega),
        Some(single) => Some(2.0 * single.period),
    };
    let (free, Some(extent), Some(period)) = (problem.sole_free(), &cycle.extent, born) else { return false };
    let [low, high] = point.extent.as_ref().map_or([&point.state; 2], |own| [&own.min, &own.max]);
    let gap = |i: usize| {
        largest([extent.min[i] - low[i], extent.max[i] - high[i]]) / point.restart.scales[i].max(f64::MIN_POSITIVE)
    };
    (parameter(cycle) - point.parameters[free.index]).abs() < SAME_PARAMETER * free.width()
        && (extent.period / period - 1.0).abs() < SAME_PERIOD
        && largest((0..low.len()).map(gap)) < SAME_RANGES
}

/// Whether a family comes to an end in the point that another would start from.
fn ends_at(problem: &Problem, family: &Branch, start: &Special) -> bool {
    let [_, last_end] = &family.ends;
    matches!((last_end, start.kind), (End::Hopf, Kind::Hopf) | (End::PeriodDoubling, Kind::PeriodDoubling))
        && family.points.last().is_some_and(|last| is_at(problem, last, start))
}

fn crosses(problem: &Problem, family: &Branch, start: &Special) -> bool {
    start.kind == Kind::CycleBranchPoint && family.special.iter().any(|point| problem.is_same_point(point, start))
}

/// The points at which a family has shrunk into a Hopf point.
fn hopf_ends(family: &Branch) -> impl Iterator<Item = &Point> {
    let ends = family.ends.iter().zip([family.points.first(), family.points.last()]);
    ends.filter_map(|(end, point)| point.filter(|_| *end == End::Hopf))
}

/// Only one family leaves a simple Hopf point.
fn shares_a_hopf_point(problem: &Problem, equilibria: &[Branch], families: [&Branch; 2]) -> bool {
    let points = equilibria.iter().flat_map(|branch| &branch.special);
    points
        .filter(|point| point.kind == Kind::Hopf && !point.restart.is_multiple)
        .any(|hopf| families.iter().all(|family| hopf_ends(family).any(|end| is_at(problem, end, hopf))))
}

/// Two families with the same branch points and the same ends are one, reached from different branch points.
fn repeats(problem: &Problem, known: &Branch, new: &Branch) -> bool {
    let shared = |a: &Branch, b: &Branch| {
        a.special.iter().all(|point| b.special.iter().any(|other| problem.is_same_point(point, other)))
    };
    let period =
        |branch: &Branch| largest(branch.points.iter().filter_map(|point| Some(point.extent.as_ref()?.period)));
    let crossings = new.special.iter().filter(|point| point.kind == Kind::CycleBranchPoint).count();
    let same_ends = known.ends == new.ends || known.ends.iter().eq(new.ends.iter().rev());
    crossings > 1
        && same_ends
        && shared(known, new)
        && shared(new, known)
        && (period(known) / period(new) - 1.0).abs() < SAME_PERIOD
}
