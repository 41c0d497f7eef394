//! The families of cycles of a diagram in one parameter.

use rayon::prelude::*;

use super::{Diagram, Regime, along, regimes};
use crate::{
    Branch, Caveat, CaveatKind, End, Kind, Point, Problem, Special,
    equilibrium::guess_scales,
    linear::{arbitrary, largest},
    outcome::same_point,
    problem::System,
};

const MOST_FAMILIES: usize = 60;
/// Intervals without an attractor that are searched by integration.
const SIMULATIONS: usize = 2;
const DOUBLINGS: usize = 2;
/// Branch points of cycles in a row that are switched at.
const SWITCHES: usize = 2;

/// A point that a family leaves, with the doublings and switches that led to it.
struct Start {
    point: Special,
    depth: [usize; 2],
}

pub(super) fn add_families(problem: &Problem, diagram: &mut Diagram) {
    let (mut starts, mut tried) = (Vec::new(), Vec::new());
    diagram.branches.iter().for_each(|branch| collect(problem, branch, [0, 0], &mut starts, &mut tried));
    let first = diagram.branches.len();
    follow(problem, diagram, first, starts, &mut tried);
    // Where nothing is known to be stable, the trajectories may go to a cycle that was born outside the range.
    let mut sampled: Vec<f64> = Vec::new();
    for _ in 0..SIMULATIONS {
        let is_open = |regime: &Regime| {
            regime.stable.is_empty() && !sampled.iter().any(|value| (regime.range[0]..=regime.range[1]).contains(value))
        };
        let open = regimes::table(problem, &diagram.branches).into_iter().filter(is_open).map(|regime| regime.range);
        let Some(range) = open.max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))) else { break };
        sampled.push(range[0].midpoint(range[1]));
        let mut attempts = [0.5, 0.05, 0.95]
            .into_iter()
            .filter_map(|share| by_simulation(problem, &diagram.branches[..first], along(range, share, false)));
        if let Some(family) = attempts.next() {
            let mut starts = Vec::new();
            collect(problem, &family, [0, 0], &mut starts, &mut tried);
            diagram.branches.push(family);
            follow(problem, diagram, first, starts, &mut tried);
        }
    }
    let forks = diagram.branches.iter().flat_map(|branch| &branch.special);
    let forks = forks.filter(|point| matches!(point.kind, Kind::PeriodDoubling | Kind::CycleBranchPoint));
    for point in forks.filter(|point| !tried.iter().any(|other| same_point(problem, other, point))) {
        let advice = if point.kind == Kind::PeriodDoubling { "raise `doublings`" } else { "start a `cycle` run there" };
        diagram.caveats.push(Caveat::at(CaveatKind::NotFollowed, problem.place_of(point), |place| {
            format!("the cycles born at the {} at {place} are not followed; {advice}", point.kind.meaning())
        }));
    }
}

/// The family of the cycle that attracts from beside an equilibrium at this value of the parameter. A doubled cycle
/// belongs to a cascade, which is followed only to its stated depth.
fn by_simulation(problem: &Problem, equilibria: &[Branch], value: f64) -> Option<Branch> {
    let pieces = equilibria.iter().flat_map(|branch| branch.points.windows(2));
    let spanning =
        pieces.filter(|pair| (pair[0].parameters[0] < value) != (pair[1].parameters[0] < value)).map(|pair| &pair[0]);
    let mut parameters = problem.parameters.clone();
    parameters[problem.free[0].index] = value;
    let foci = spanning.filter(|point| point.spectrum.iter().any(|value| value.re > 0.0 && value.im != 0.0));
    // Past a fold on an invariant circle, the cycle runs through where the equilibria vanished.
    let folds = equilibria.iter().flat_map(|branch| branch.special.iter().map(move |point| (branch, point)));
    let folds = folds.filter(|(_, point)| point.kind == Kind::Fold).map(|(branch, point)| &branch.points[point.row]);
    let gap = |point: &&Point| (point.parameters[0] - value).abs();
    foci.take(2).chain(folds.min_by(|a, b| gap(a).total_cmp(&gap(b)))).find_map(|point| {
        let system = System::new(&problem.with_values(&parameters, &point.state), 1).ok()?;
        let mut start = system.guess();
        guess_scales(&system, &start).iter().enumerate().for_each(|(i, scale)| start[i] += 0.05 * scale * arbitrary(i));
        let mut sampling = problem.with_values(&parameters, &system.expand(&start));
        sampling.options.time_steps = Some(20_000);
        let family = sampling.cycle_branch().ok()?;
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
                end.parameters[0] = start.point.parameters[problem.free[0].index];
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
                Ok(family) if is_known(&family) => {}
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

fn collect(
    problem: &Problem,
    branch: &Branch,
    [doublings, switches]: [usize; 2],
    starts: &mut Vec<Start>,
    tried: &mut Vec<Special>,
) {
    for point in &branch.special {
        let depth = match point.kind {
            Kind::Hopf => [0, 0],
            Kind::PeriodDoubling if doublings < problem.options.doublings.unwrap_or(DOUBLINGS) => {
                [doublings + 1, switches]
            }
            Kind::CycleBranchPoint if switches < SWITCHES => [doublings, switches + 1],
            _ => continue,
        };
        if !tried.iter().any(|other| same_point(problem, other, point)) {
            tried.push(point.clone());
            starts.push(Start { point: point.clone(), depth });
        }
    }
}

/// Whether a cycle is the one that is born at a Hopf point or a period doubling: by its parameter, period and ranges.
fn is_at(problem: &Problem, cycle: &Point, point: &Special) -> bool {
    let born = match point.kind {
        Kind::Hopf => point.number("omega").map(|omega| std::f64::consts::TAU / omega),
        _ => point.number("period").map(|period| 2.0 * period),
    };
    let (free, Some(extent), Some(period)) = (&problem.free[0], &cycle.extent, born) else { return false };
    let [low, high] = point.extent.as_ref().map_or([&point.state; 2], |own| [&own.min, &own.max]);
    let gap = |i: usize| {
        largest([extent.min[i] - low[i], extent.max[i] - high[i]]) / point.restart.scales[i].max(f64::MIN_POSITIVE)
    };
    (cycle.parameters[0] - point.parameters[free.index]).abs() < 1e-4 * (free.range[1] - free.range[0])
        && (extent.period / period - 1.0).abs() < 1e-2
        && largest((0..low.len()).map(gap)) < 2e-2
}

/// Whether a family comes to an end in the point that another would start from.
fn ends_at(problem: &Problem, family: &Branch, start: &Special) -> bool {
    matches!((&family.ends[1], start.kind), (End::Hopf, Kind::Hopf) | (End::PeriodDoubling, Kind::PeriodDoubling))
        && family.points.last().is_some_and(|last| is_at(problem, last, start))
}

fn crosses(problem: &Problem, family: &Branch, start: &Special) -> bool {
    start.kind == Kind::CycleBranchPoint && family.special.iter().any(|point| same_point(problem, point, start))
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
        .filter(|point| point.kind == Kind::Hopf && point.value("multiplicity").is_none())
        .any(|hopf| families.iter().all(|family| hopf_ends(family).any(|end| is_at(problem, end, hopf))))
}

/// Two families with the same branch points and the same ends are one, reached from different branch points.
fn repeats(problem: &Problem, known: &Branch, new: &Branch) -> bool {
    let shared = |a: &Branch, b: &Branch| {
        a.special.iter().all(|point| b.special.iter().any(|other| same_point(problem, point, other)))
    };
    let period =
        |branch: &Branch| largest(branch.points.iter().filter_map(|point| Some(point.extent.as_ref()?.period)));
    let crossings = new.special.iter().filter(|point| point.kind == Kind::CycleBranchPoint).count();
    let same_ends = known.ends == new.ends || known.ends.iter().eq(new.ends.iter().rev());
    crossings > 1
        && same_ends
        && shared(known, new)
        && shared(new, known)
        && (period(known) / period(new) - 1.0).abs() < 0.01
}
