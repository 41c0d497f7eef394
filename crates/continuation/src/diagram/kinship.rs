//! Whether two families of cycles are one, or one is a part of the other.

use super::{joining, parameter};
use crate::{
    numerics::largest,
    outcome::{Branch, End, Kind, Point, Special},
    problem::Problem,
};

/// The share by which a period differs between two computations that stop at different points.
const SAME_PERIOD: f64 = 1e-2;

/// Whether a `known` family stops short of where the `whole` of it goes.
pub(super) fn is_part_of(problem: &Problem, equilibria: &[Branch], known: &Branch, whole: &Branch) -> bool {
    // An infinite period is extrapolated, and a family that goes on past it refutes that.
    let may_go_on = known.ends.iter().any(|end| end.is_cut_short() || *end == End::Homoclinic);
    leaves_its_end(problem, known, whole)
        || may_go_on && !have_same_ends(known, whole) && contains(problem, equilibria, whole, known)
}

/// Whether the `new` family that leaves a `start` adds nothing to a `known` one.
pub(super) fn is_repeated(
    problem: &Problem,
    equilibria: &[Branch],
    start: &Special,
    known: &Branch,
    new: &Branch,
) -> bool {
    repeats(problem, known, new)
        || start.kind != Kind::Hopf
            && (shares_a_hopf_point(problem, equilibria, [known, new]) || are_one(problem, equilibria, known, new))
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

/// Whether the family that leaves a point is among the `known` ones.
pub(super) fn is_reached(problem: &Problem, known: &[Branch], start: &Special) -> bool {
    known.iter().any(|family| end_at(problem, family, start).is_some())
        || known.iter().filter(|family| crosses(problem, family, start)).count() > 1
}

/// The row of a family's end that lies in the point that another would start from. One from a seed may have it on
/// either side.
pub(super) fn end_at(problem: &Problem, family: &Branch, start: &Special) -> Option<usize> {
    let fits = |&(end, row): &(&End, usize)| {
        matches!((end, start.kind), (End::Hopf, Kind::Hopf) | (End::PeriodDoubling, Kind::PeriodDoubling))
            && is_at(problem, &family.points[row], start)
    };
    let ([first_end, last_end], last) = (&family.ends, family.points.len().checked_sub(1)?);
    // Where several pairs cross at once, each starts a family of its own.
    let mut ends = [(last_end, last), (first_end, 0)].into_iter().take(if start.restart.is_multiple { 1 } else { 2 });
    ends.find(fits).map(|(_, row)| row)
}

/// Whether a family that was cut short leaves the period doubling in which a `whole` one ends. Only one leaves it.
fn leaves_its_end(problem: &Problem, part: &Branch, whole: &Branch) -> bool {
    /// As a share of the range and of the period: the end is extrapolated.
    const SAME: f64 = 1e-5;
    let [born, part_end] = &part.ends;
    let coincide = |(start, end): (&Point, &Point)| {
        let periods = start.extent.as_ref().zip(end.extent.as_ref()).map(|(a, b)| a.period / b.period);
        (parameter(start) - parameter(end)).abs() < SAME * problem.sole_free().width()
            && periods.is_some_and(|ratio| (ratio - 1.0).abs() < SAME)
    };
    *born == End::PeriodDoubling
        && part_end.is_cut_short()
        && whole.ends_by(End::PeriodDoubling).any(|end| part.points.first().is_some_and(|start| coincide((start, end))))
}

fn crosses(problem: &Problem, family: &Branch, start: &Special) -> bool {
    start.kind == Kind::CycleBranchPoint && family.special.iter().any(|point| problem.is_same_point(point, start))
}

/// Only one family leaves a simple Hopf point.
fn shares_a_hopf_point(problem: &Problem, equilibria: &[Branch], families: [&Branch; 2]) -> bool {
    let points = equilibria.iter().flat_map(|branch| &branch.special);
    points
        .filter(|point| point.kind == Kind::Hopf && !point.restart.is_multiple)
        .any(|hopf| families.iter().all(|family| family.ends_by(End::Hopf).any(|end| is_at(problem, end, hopf))))
}

/// Whether `whole` reaches both its ends, and has a `family`'s Hopf point or two of its bifurcations. One could be chance.
pub(super) fn contains(problem: &Problem, equilibria: &[Branch], whole: &Branch, family: &Branch) -> bool {
    !whole.ends.iter().any(End::is_cut_short)
        && (joining::shared(problem, whole, family).nth(1).is_some()
            || shares_a_hopf_point(problem, equilibria, [whole, family]))
}

pub(super) fn are_one(problem: &Problem, equilibria: &[Branch], known: &Branch, new: &Branch) -> bool {
    have_same_ends(known, new) && contains(problem, equilibria, known, new)
}

fn have_same_ends(a: &Branch, b: &Branch) -> bool {
    a.ends == b.ends || a.ends.iter().eq(b.ends.iter().rev())
}

/// Two families with the same branch points and the same ends are one, reached from different branch points.
fn repeats(problem: &Problem, known: &Branch, new: &Branch) -> bool {
    let shared = |a: &Branch, b: &Branch| {
        a.special.iter().all(|point| b.special.iter().any(|other| problem.is_same_point(point, other)))
    };
    let period =
        |branch: &Branch| largest(branch.points.iter().filter_map(|point| Some(point.extent.as_ref()?.period)));
    let crossings = new.special.iter().filter(|point| point.kind == Kind::CycleBranchPoint).count();
    crossings > 1
        && have_same_ends(known, new)
        && shared(known, new)
        && shared(new, known)
        && (period(known) / period(new) - 1.0).abs() < SAME_PERIOD
}

/// Whether a doubled family returns to its start without having left the mesh's error, so that its turn is no fold.
pub(super) fn falls_back(problem: &Problem, family: &Branch) -> bool {
    /// As a share of the range.
    const MESH_ERROR: f64 = 1e-6;
    let moves = family.points.iter().map(|point| parameter(point) - parameter(&family.points[0]));
    family.ends == [End::PeriodDoubling, End::PeriodDoubling]
        && largest(moves) < MESH_ERROR * problem.sole_free().width()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        outcome::{BranchKind, Extent},
        problem::System,
    };

    /// A family through these values of the parameter and the period.
    fn family(places: &[[f64; 2]], last_end: End) -> Branch {
        let point = |&[value, period]: &[f64; 2]| Point {
            parameters: vec![value],
            extent: Some(Extent { period, ..Extent::default() }),
            ..Point::default()
        };
        Branch::new(BranchKind::Cycle, places.iter().map(point).collect(), Vec::new(), [End::PeriodDoubling, last_end])
    }

    #[test]
    fn a_family_that_was_cut_short_is_part_of_one_that_ends_where_it_starts() {
        let problem = System::of("x' = p", &["p"]).problem;
        let whole = family(&[[0.1, 5.0], [0.9, 6.0]], End::PeriodDoubling);
        let is_part = |start: [f64; 2], end: End| is_part_of(&problem, &[], &family(&[start, [0.5, 5.5]], end), &whole);
        assert!(is_part([0.9, 6.0], End::Budget));
        assert!(!is_part([0.9, 6.0], End::Range) && !is_part([0.9, 6.01], End::Budget));
        assert!(!is_part([0.901, 6.0], End::Budget));
    }

    #[test]
    fn a_doubled_family_falls_back_only_if_it_never_leaves_the_error_of_its_mesh() {
        let problem = System::of("x' = p", &["p"]).problem;
        let bubble = |width: f64| family(&[[0.1, 5.0], [0.1 + width, 5.0], [0.1, 5.0]], End::PeriodDoubling);
        assert!(falls_back(&problem, &bubble(1e-8)) && !falls_back(&problem, &bubble(1e-4)));
    }
}
