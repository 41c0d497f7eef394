//! The curves of a diagram in two parameters: found on slices, and then through their points of codimension 2.
//!
//! Every curve is marked where it crosses a slice. A slice's special point that coincides with such a mark lies on a
//! known curve, so each curve is traced once.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::{Diagram, along, line, regions};
use crate::{Branch, BranchKind, Error, Kind, Options, Problem, Special, linear::largest, problem::System};

const MOST_CURVES: usize = 120;
/// Slices across each parameter, as shares of its range; every second one is placed by ratios.
const SLICES: [f64; 6] = [0.52, 0.07, 0.23, 0.41, 0.77, 0.96];

pub(super) fn diagram(problem: &Problem) -> Result<Diagram, Error> {
    let system = System::new(problem, 2)?;
    let mut slices = Vec::new();
    for (k, (free, own)) in problem.free.iter().zip(system.free_values()).enumerate() {
        let spread = SLICES.iter().enumerate().map(|(count, &share)| along(free.range, share, count % 2 == 1));
        let values = Some(own).filter(|own| free.range[0] < *own && *own < free.range[1]).into_iter().chain(spread);
        // Cycles cost the most, so only the first two slices of each direction have them.
        slices.extend(values.enumerate().map(|(count, value)| (k, value, count < 2)));
    }
    let slice = |&(k, value, cycles): &(usize, f64, bool)| {
        let mut slice = system.problem.clone();
        let fixed = slice.free.remove(k).index;
        (slice.parameters[fixed], slice.free[0].marks) = (value, Vec::new());
        let without_cycles = problem.options.without_cycles || !cycles;
        let doublings = Some(problem.options.doublings.unwrap_or(1));
        line(&slice.options(Options { without_cycles, doublings, ..problem.options.clone() }), 4).unwrap_or_default()
    };
    let lines: Vec<Diagram> = slices.par_iter().map(slice).collect();

    let mut marked = problem.clone();
    slices.iter().for_each(|&(k, value, _)| marked.free[k].marks.push(value));
    for free in &mut marked.free {
        free.marks.sort_by(f64::total_cmp);
        free.marks.dedup();
    }
    let found = lines.iter().flat_map(|line| &line.branches).flat_map(|branch| &branch.special);
    let mut starts: Vec<(BranchKind, Special)> =
        found.filter_map(|point| Some((own_curve(point)?, point.clone()))).collect();
    starts.sort_by_key(|(_, point)| point.extent.is_some());
    let mut diagram = trace_all(&marked, starts.into());
    diagram.searched = lines.into_iter().find_map(|line| line.searched);
    for branch in &mut diagram.branches {
        let asked =
            |point: &Special| problem.free.iter().any(|free| free.marks.contains(&point.parameters[free.index]));
        branch.special.retain(|point| point.kind != Kind::Marked || asked(point));
        branch.warnings.retain(|warning| warning.starts_with("stopped"));
    }
    diagram.regions = problem.goes_on().then(|| regions::shade(&system.problem, &diagram.branches));
    Ok(diagram)
}

fn trace_all(problem: &Problem, mut starts: VecDeque<(BranchKind, Special)>) -> Diagram {
    let mut diagram = Diagram::default();
    let mut tried: Vec<(BranchKind, Special)> = Vec::new();
    while let Some((kind, point)) = starts.pop_front().filter(|_| problem.goes_on()) {
        let again = |(other_kind, other): &(BranchKind, Special)| {
            *other_kind == kind
                && is_near(problem, &point, &free_values(problem, other), 1e-6)
                && same_frequency(&point, other)
        };
        if tried.iter().any(again)
            || diagram.branches.iter().any(|known| known.kind == kind && passes(problem, known, &point))
        {
            continue;
        }
        if diagram.branches.len() == MOST_CURVES {
            diagram.warnings.push(format!("stopped at the limit of {MOST_CURVES} curves; narrow the ranges"));
            break;
        }
        match problem.branch_from(kind, &point) {
            Ok(branch)
                if branch.points.len() > 2
                    && !diagram.branches.iter().any(|known| overlaps(problem, known, &branch)) =>
            {
                let cycles = !problem.options.without_cycles;
                for (kind, point) in branch.special.iter().flat_map(|point| born_at(point, cycles)) {
                    // Curves that are born in a point come before the slices' cycles, whose ends they explain.
                    let place = starts.iter().position(|(_, waiting)| waiting.extent.is_some()).unwrap_or(starts.len());
                    starts.insert(place, (kind, point));
                }
                diagram.branches.push(branch);
            }
            // Only some ZH have a torus curve, and only some branch points persist.
            Err(_) if point.kind != Kind::ZeroHopf && kind != BranchKind::BranchPoint => {
                let place = System::new(problem, 2)
                    .map(|system| system.describe(&free_values(problem, &point)))
                    .unwrap_or_default();
                diagram.warnings.push(format!(
                    "no `{}` curve could be started at the {} at {place}",
                    kind.name(),
                    point.kind.meaning()
                ));
            }
            _ => {}
        }
        tried.push((kind, point));
    }
    diagram
}

fn own_curve(point: &Special) -> Option<BranchKind> {
    Some(match point.kind {
        Kind::Fold => BranchKind::Fold,
        Kind::Hopf => BranchKind::Hopf,
        Kind::BranchPoint => BranchKind::BranchPoint,
        Kind::CycleFold => BranchKind::CycleFold,
        Kind::PeriodDoubling => BranchKind::PeriodDoubling,
        Kind::Torus => BranchKind::Torus,
        Kind::Homoclinic if point.value("kind") == Some(&"saddle".into()) => BranchKind::Homoclinic,
        _ => return None,
    })
}

/// The curves that meet in a point of codimension 2.
fn born_at(point: &Special, cycles: bool) -> Vec<(BranchKind, Special)> {
    use BranchKind::{CycleFold, Fold, Homoclinic, Hopf, PeriodDoubling, Torus};
    let kinds: &[BranchKind] = match point.kind {
        Kind::BogdanovTakens => &[Fold, Hopf, Homoclinic],
        Kind::GeneralisedHopf => &[CycleFold],
        Kind::ZeroHopf => &[Fold, Hopf, Torus],
        Kind::DoubleHopf => &[Hopf, Torus],
        Kind::Resonance1 | Kind::FoldTorus => &[CycleFold, Torus],
        Kind::Resonance2 | Kind::FlipTorus => &[PeriodDoubling, Torus],
        Kind::FoldFlip => &[CycleFold, PeriodDoubling],
        Kind::DoubleTorus => &[Torus],
        _ => &[],
    };
    kinds.iter().filter(|kind| cycles || matches!(kind, Fold | Hopf)).map(|&kind| (kind, point.clone())).collect()
}

fn free_values(problem: &Problem, point: &Special) -> Vec<f64> {
    problem.free.iter().map(|free| point.parameters[free.index]).collect()
}

fn is_near(problem: &Problem, point: &Special, values: &[f64], tolerance: f64) -> bool {
    let gaps = problem
        .free
        .iter()
        .zip(values)
        .map(|(free, value)| (point.parameters[free.index] - value) / (free.range[1] - free.range[0]));
    largest(gaps) < tolerance
}

fn same_frequency(a: &Special, b: &Special) -> bool {
    let rate = |point: &Special| point.restart.frequency.or(point.number("angle"));
    rate(a).zip(rate(b)).is_none_or(|(a, b)| (a - b).abs() <= 1e-3 * a)
}

/// Whether a curve is known to go through a point, or to end beside it.
fn passes(problem: &Problem, curve: &Branch, point: &Special) -> bool {
    let tolerance = if curve.points[0].extent.is_some() { 1e-5 } else { 1e-7 };
    let through =
        curve.special.iter().filter(|own| is_near(problem, point, &free_values(problem, own), tolerance)).any(|own| {
            // A Hopf or torus curve stores with a double point the other curve's frequency.
            let is_double =
                matches!((own.kind, curve.kind), (Kind::DoubleHopf, BranchKind::Hopf) | (Kind::DoubleTorus, _));
            same_frequency(own, point) != is_double
        });
    let shrinks_into = |last: &crate::Point| {
        let period = last.extent.as_ref().map(|extent| extent.period).filter(|period| period.is_finite());
        let fits = period
            .zip(point.restart.frequency)
            .is_none_or(|(period, omega)| (period * omega / std::f64::consts::TAU - 1.0).abs() < 0.02);
        last.extent.is_some() && point.extent.is_none() && fits && is_near(problem, point, &last.parameters, 1e-2)
    };
    through || (curve.ends[1] == crate::End::CodimensionTwo && curve.points.last().is_some_and(shrinks_into))
}

/// Whether all of a new curve's marks are on a known one.
fn overlaps(problem: &Problem, known: &Branch, new: &Branch) -> bool {
    let mut marks = new.special.iter().filter(|point| point.kind == Kind::Marked).peekable();
    known.kind == new.kind && marks.peek().is_some() && marks.all(|mark| passes(problem, known, mark))
}
