//! The families of cycles of a diagram in one parameter.

use rayon::prelude::*;

use super::Diagram;
use crate::{Branch, End, Kind, Point, Problem, Special, linear::largest, outcome::same_point};

const MOST_FAMILIES: usize = 60;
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
    // A whole generation is computed at once, and its repeats are dropped in order, so threads change nothing.
    while !starts.is_empty() && problem.goes_on() {
        let room = MOST_FAMILIES.saturating_sub(diagram.branches.len() - first);
        if starts.len() > room {
            diagram
                .warnings
                .push(format!("stopped at the limit of {MOST_FAMILIES} families of cycles; narrow the range"));
            starts.truncate(room);
        }
        let families: Vec<_> = starts.par_iter().map(|start| problem.cycle_branch_from(&start.point)).collect();
        for (start, family) in std::mem::take(&mut starts).into_iter().zip(families) {
            match family {
                _ if diagram.branches[first..].iter().any(|known| ends_at(problem, known, &start.point)) => {}
                _ if diagram.branches[first..].iter().filter(|known| crosses(problem, known, &start.point)).count()
                    > 1 => {}
                Ok(family) if diagram.branches[first..].iter().any(|known| repeats(problem, known, &family)) => {}
                Ok(family) => {
                    collect(problem, &family, start.depth, &mut starts, &mut tried);
                    diagram.branches.push(family);
                }
                Err(_) => {
                    let (index, meaning) = (problem.free[0].index, start.point.kind.meaning());
                    let place = format!(
                        "{} = {}",
                        problem.parameter_name(index),
                        crate::problem::short(start.point.parameters[index])
                    );
                    diagram.warnings.push(format!(
                        "no cycles could be started at the {meaning} at {place}, which may be degenerate"
                    ));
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

/// Whether a cycle has the parameter, period and ranges of a special point.
fn is_at(problem: &Problem, cycle: &Point, point: &Special, period: f64) -> bool {
    let (free, Some(extent)) = (&problem.free[0], &cycle.extent) else { return false };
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
    let period = match (&family.ends[1], start.kind) {
        (End::Hopf, Kind::Hopf) => start.number("omega").map(|omega| std::f64::consts::TAU / omega),
        (End::PeriodDoubling, Kind::PeriodDoubling) => start.number("period").map(|period| 2.0 * period),
        _ => None,
    };
    period.zip(family.points.last()).is_some_and(|(period, last)| is_at(problem, last, start, period))
}

fn crosses(problem: &Problem, family: &Branch, start: &Special) -> bool {
    start.kind == Kind::CycleBranchPoint && family.special.iter().any(|point| same_point(problem, point, start))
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
