//! The curves of a diagram in two parameters: found on slices, and then through their points of codimension 2.
//!
//! Every curve is marked where it crosses a slice. A slice's special point that coincides with such a mark lies on a
//! known curve, so each curve is traced once.

use rayon::prelude::*;

use super::{
    Budget, Diagram, Effort, LeftOut, Reach, add_cycles, along, circles,
    cycles::{Families, stable_width},
    describe, equilibria,
    landmarks::Landmarks,
    regions,
    tracer::{Rank, Start, Tracer},
    with_phase_held,
};
use crate::{
    curves::table,
    outcome::{Branch, BranchKind, Caveat, CaveatKind, End, Error, Kind, Special, short},
    problem::{Allowance, Problem, System},
    trajectory::Attractor,
};

/// Slices across each parameter, as shares of its range; every second one is placed by ratios.
const SLICES: [f64; 6] = [0.52, 0.07, 0.23, 0.41, 0.77, 0.96];
/// A slice's search gets this fraction of the work of a diagram's own.
const ECONOMY: usize = 4;
/// Integration costs much, so only the first slices of each direction have it, with doublings, and so many at values
/// that the user has named. The others have the cycles of their Hopf points, for little work, if any is left.
const THOROUGH_SLICES: usize = 2;
const NAMED_SLICES: usize = 4;
const QUICK_WORK: usize = Allowance::SECOND / 4;
/// The budget for the curves of orbits.
const WORK: usize = 12 * Allowance::SECOND;
/// Cycles that are stable over less than this share of a slice are a window, or late in a cascade.
const WIDEST_WINDOW: f64 = 0.02;

/// A diagram in one of the parameters, at a value of the other.
struct Slice {
    problem: Problem,
    /// The position of the other among the plane's free parameters, and its value.
    fixed: usize,
    value: f64,
    is_named: bool,
    is_thorough: bool,
    diagram: Diagram,
    left_out: LeftOut,
}

pub(super) fn diagram(problem: &Problem) -> Result<Diagram, Error> {
    let system = System::new(problem, 2)?;
    let mut slices = slices(&system);
    let mut marked = problem.clone();
    slices.iter().for_each(|slice| marked.free[slice.fixed].mark([slice.value]));
    // Curves of equilibria are quick, and are finished first so that an interruption keeps them.
    let reach = Reach::of(&system);
    let mut tracer = Tracer::new([problem, &marked], &reach, Budget::new(problem, WORK, false));
    slices.par_iter_mut().for_each(Slice::find_equilibria);
    let left_out = LeftOut {
        beyond_a_pole: slices.iter().any(|slice| slice.left_out.beyond_a_pole),
        continuum: slices.iter().any(|slice| slice.left_out.continuum),
    };
    if let Some(held) = with_phase_held(&system, left_out) {
        return diagram(&held);
    }
    tracer.trace(starts(&slices, BranchKind::Equilibrium));
    for is_thorough in [true, false] {
        if !problem.options.without_cycles && (is_thorough || !tracer.budget.is_spent(1)) {
            slices.par_iter_mut().filter(|it| it.is_thorough == is_thorough).for_each(Slice::find_cycles);
            tracer.trace(starts(&slices, BranchKind::Cycle));
        }
    }

    let mut diagram = tracer.diagram;
    describe(&system, &mut diagram, left_out);
    if tracer.budget.is_spent(1) {
        let text = "the work for curves of orbits is spent, so some may be missing; narrow the ranges, or set the option \
                    MaxNumPoints";
        diagram.caveats.push(Caveat::new(CaveatKind::BudgetSpent, text));
    }
    for caveat in slices.iter().flat_map(|slice| slice.caveats(problem)) {
        if !diagram.caveats.contains(&caveat) {
            diagram.caveats.push(caveat);
        }
    }
    if system.lags.is_some() && !problem.options.without_cycles {
        let text = "with delays, bifurcations of cycles are not followed in two parameters";
        diagram.caveats.push(Caveat::new(CaveatKind::NotFollowed, text));
    }
    let text = "curves are found from slices of the plane, and each region is shaded from a few samples";
    diagram.caveats.push(Caveat::new(CaveatKind::Sampled, text));
    let mut landmarks = Landmarks::default();
    slices.iter().for_each(|slice| landmarks.add(&slice.diagram.branches, slice.fixed, slice.value));
    diagram.searched = slices.into_iter().find_map(|slice| slice.diagram.searched);
    problem.drop_foreign_marks(&mut diagram.branches);
    for branch in &mut diagram.branches {
        // That a curve runs parallel to an axis is no surprise where nobody chose it.
        branch.caveats.retain(|caveat| caveat.kind != CaveatKind::Input);
    }
    if !problem.options.without_cycles {
        circles::mark(&system, &mut diagram.branches);
    }
    diagram.regions = problem.goes_on().then(|| regions::shade(&system.problem, &diagram.branches, &landmarks));
    Ok(diagram)
}

fn slices(system: &System) -> Vec<Slice> {
    let mut slices = Vec::new();
    for (k, (free, own)) in system.problem.free.iter().zip(system.free_values()).enumerate() {
        let spread = SLICES.iter().enumerate().map(|(count, &share)| along(free.range, share, count % 2 == 1));
        let is_inside = |value: &f64| free.contains(*value) && !free.range.contains(value);
        let named: Vec<f64> =
            free.marks.iter().copied().filter(|it| is_inside(it) && *it != own).take(NAMED_SLICES).collect();
        let values = named.iter().copied().chain(Some(own).filter(is_inside)).chain(spread);
        for (count, value) in values.enumerate() {
            let mut problem = system.problem.clone();
            problem.free.remove(k);
            problem.preview = None;
            problem.parameters[free.index] = value;
            problem.free.iter_mut().for_each(|other| other.marks.clear());
            problem.options.sketch_orbits = false;
            let (is_named, is_thorough) = (count < named.len(), count < named.len() + THOROUGH_SLICES);
            problem.options.doublings =
                Some(if is_thorough && !is_named { problem.options.doublings.unwrap_or(1) } else { 0 });
            slices.push(Slice {
                problem,
                fixed: k,
                value,
                is_named,
                is_thorough,
                diagram: Diagram::default(),
                left_out: LeftOut::default(),
            });
        }
    }
    slices
}

impl Slice {
    fn find_equilibria(&mut self) {
        match System::new(&self.problem, 1) {
            Ok(_) if !self.problem.goes_on() => {}
            Ok(system) => (self.diagram, self.left_out) = equilibria::all_curves(&system, ECONOMY),
            Err(error) => self.diagram.caveats.push(Caveat::new(CaveatKind::NoStart, error.to_string())),
        }
    }

    fn find_cycles(&mut self) {
        if !self.is_thorough {
            let budget = Budget::new(&self.problem, QUICK_WORK, false);
            Families::from_equilibria(&self.problem, &mut self.diagram, budget);
        } else if let Ok(system) = System::new(&self.problem, 1) {
            let effort = if self.is_named { Effort::NAMED_SLICE } else { Effort::SLICE };
            let sightings = add_cycles(&system, &mut self.diagram, effort).sightings;
            let irregular = sightings.iter().find(|it| matches!(it.attractor, Attractor::Chaos | Attractor::Torus));
            self.diagram.caveats.extend(irregular.map(|sighting| {
                Caveat::at(CaveatKind::NotFollowed, system.describe(&[sighting.value()]), |place| {
                    format!(
                        "around the chaos or torus at {place} there is no end of windows of cycles, and the curves of \
                         most are missing"
                    )
                })
            }));
        }
    }

    /// What is missing from a slice may be missing from the plane.
    fn caveats(&self, plane: &Problem) -> impl Iterator<Item = Caveat> {
        let (name, value) = (plane.parameter_name(plane.free[self.fixed].index), self.value);
        let all = self.diagram.caveats.iter().chain(self.diagram.branches.iter().flat_map(|branch| &branch.caveats));
        all.cloned().map(move |mut caveat| {
            // A slice is only a means of search, and its far ends were not asked for.
            if caveat.kind == CaveatKind::BudgetSpent {
                caveat.kind = CaveatKind::SearchIncomplete;
            }
            // Any other is the same on every slice.
            if !caveat.at.is_empty() || caveat.kind == CaveatKind::NoStart {
                caveat.text = format!("on the slice {name} = {}: {}", short(value), caveat.text);
                caveat.at.push((name.to_owned(), value));
            }
            caveat
        })
    }
}

/// The curves through the special points that the slices have on one kind of branch.
fn starts(slices: &[Slice], on: BranchKind) -> Vec<Start> {
    let mut points: Vec<(&Slice, &Branch, &Special)> = Vec::new();
    for slice in slices {
        for branch in slice.diagram.branches.iter().filter(|branch| branch.kind == on) {
            // An infinite period at a saddle that has lost a rate lies on a curve of equilibria.
            let own = branch.special.iter().filter(|point| point.kind != Kind::Homoclinic || point.is_hyperbolic());
            points.extend(own.map(|point| (slice, branch, point)));
        }
    }
    // The budget goes first to cycles that are not doubled, then to the boundaries of stable ones, then to short
    // periods.
    points.sort_by_key(|(_, branch, point)| {
        let beside = branch.points.iter().take(point.row + 2).skip(point.row.saturating_sub(1));
        let is_minor = beside.into_iter().all(|point| point.stable != Some(true));
        // The bits of positive numbers are in their order.
        let period = point.number("period").unwrap_or_default().to_bits();
        (on == BranchKind::Cycle).then_some((branch.ends[0] == End::PeriodDoubling, is_minor, period))
    });
    let start = |(slice, branch, point): (&Slice, &Branch, &Special)| {
        let rank = match stable_width(branch, point) > WIDEST_WINDOW * slice.problem.sole_free().width() {
            true => Rank::Major,
            false if slice.is_named => Rank::Named,
            false => Rank::Minor,
        };
        Some(Start::new(table::own_curve(point)?, point, rank))
    };
    points.into_iter().filter_map(start).collect()
}
