//! The families of cycles of a diagram in one parameter.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::{
    Diagram,
    budget::{Budget, OVERDRAWN},
    joining::join,
    kinship::{are_one, end_at, falls_back, is_part_of, is_reached, is_repeated},
    parameter,
};
use crate::{
    curves::table,
    normal_form::Criticality,
    numerics::largest,
    outcome::{Branch, BranchKind, Caveat, CaveatKind, End, Error, Kind, Point, Special},
    problem::Problem,
};

/// More than one figure can show.
const MOST_FAMILIES: usize = 60;
/// Families that are granted their work together, and so can be computed at once.
const BATCH: usize = 4;
/// Doublings in a row that are followed: in a cascade, the rest lie within a twentieth of the first interval.
const DOUBLINGS: usize = 2;
/// A map's orbits cost little, and its cascade is read to several digits.
const DOUBLINGS_OF_A_MAP: usize = 5;
/// The work, in points, for doublings that bound no regime, unless `doublings` is set. Each costs as its parent did.
const MINOR_POINTS: usize = 200;
/// Branch points of cycles in a row that are switched at; with symmetry, their number multiplies each time.
const SWITCHES: usize = 2;
/// The share of the range that a figure can show: a tenth of a line's width.
const VISIBLE: f64 = 1e-4;

/// A point that a family leaves.
struct Start {
    point: Special,
    depth: Depth,
    /// Whether it is a doubling whose cycles are not born stable, or not where a figure could show them.
    is_minor: bool,
}

/// What led to a family from the equilibria.
#[derive(Clone, Copy, Default)]
struct Depth {
    doublings: usize,
    switches: usize,
}

/// The families of a diagram, with the points that they have been started from.
pub(super) struct Families<'a> {
    problem: &'a Problem,
    /// The position of the first among the diagram's branches.
    first: usize,
    tried: Vec<Special>,
    /// What has been spent of `MINOR_POINTS`.
    minor_points: usize,
    pub(super) budget: Budget,
}

impl<'a> Families<'a> {
    /// Adds those that are born on the diagram's equilibria, and all that branch from them.
    pub(super) fn from_equilibria(problem: &'a Problem, diagram: &mut Diagram, budget: Budget) -> Self {
        let mut own = Self { problem, first: diagram.branches.len(), tried: Vec::new(), minor_points: 0, budget };
        let mut starts = VecDeque::new();
        diagram.branches.iter().for_each(|branch| own.collect(branch, Depth::default(), &mut starts));
        own.follow(diagram, starts);
        own
    }

    /// Adds one that was found otherwise, unless it is known, and all that branch from it.
    pub(super) fn add(&mut self, diagram: &mut Diagram, family: Branch) {
        let (equilibria, known) = diagram.branches.split_at(self.first);
        if known.iter().any(|old| are_one(self.problem, equilibria, old, &family)) {
            return log::debug!("that family is known");
        }
        let mut starts = VecDeque::new();
        self.collect(&family, Depth::default(), &mut starts);
        match self.part_of(diagram, &family) {
            Some(part) => *part = family,
            None => diagram.branches.push(family),
        }
        self.problem.show(&diagram.branches);
        self.follow(diagram, starts);
    }

    pub(super) fn not_followed(&self, diagram: &Diagram) -> Vec<Caveat> {
        let forks = diagram.branches.iter().flat_map(|branch| &branch.special).filter(|point| starts_cycles(point));
        let caveat = |point: &Special| {
            let advice = match point.kind {
                Kind::PeriodDoubling if self.budget.is_spent(1) => "set `doublings` and the option MaxNumPoints",
                Kind::PeriodDoubling => "set or raise `doublings`",
                _ => "start a `cycle` run there",
            };
            Caveat::at(CaveatKind::NotFollowed, self.problem.place_of(point), |place| {
                format!("the cycles born at the {} at {place} are not followed; {advice}", point.kind.meaning())
            })
        };
        forks.filter(|point| !self.has_tried(point)).map(caveat).collect()
    }

    /// Adds the families that leave `starts`, and those that leave them in turn.
    fn follow(&mut self, diagram: &mut Diagram, mut starts: VecDeque<Start>) {
        while !starts.is_empty() && self.problem.goes_on() {
            let room = MOST_FAMILIES.saturating_sub(diagram.branches.len() - self.first);
            if room == 0 {
                let text = format!("stopped at the limit of {MOST_FAMILIES} families of cycles; narrow the range");
                return diagram.caveats.push(Caveat::new(CaveatKind::CurveLimit, text));
            }
            let mut batch = Vec::new();
            for start in starts.drain(..starts.len().min(BATCH).min(room)) {
                if self.is_too_dear(&start) {
                    self.tried.retain(|point| !self.problem.is_same_point(point, &start.point));
                } else {
                    batch.push((start, self.problem.clone().options(self.budget.grant(self.problem))));
                }
            }
            batch.chunks(rayon::current_num_threads()).for_each(|some| self.follow_at_once(diagram, some, &mut starts));
        }
    }

    /// If a doubled cycle attracts over more than a sliver, the check by integration finds it anyway.
    fn is_too_dear(&self, start: &Start) -> bool {
        let is_asked_for = start.point.kind != Kind::PeriodDoubling || self.problem.options.doublings.is_some();
        start.is_minor && self.budget.is_spent(1) || !is_asked_for && self.budget.is_spent(OVERDRAWN)
    }

    /// The families are taken in order, and one that an earlier one has reached costs nothing, so threads change
    /// nothing.
    fn follow_at_once(&mut self, diagram: &mut Diagram, granted: &[(Start, Problem)], starts: &mut VecDeque<Start>) {
        let follow = |(start, problem): &(Start, Problem)| {
            let is_reached = is_reached(problem, &diagram.branches[self.first..], &start.point);
            (!is_reached).then(|| problem.cycle_branch_from(&start.point))
        };
        for ((start, problem), family) in granted.iter().zip(granted.par_iter().map(follow).collect::<Vec<_>>()) {
            if let Some(family) = self.if_new(diagram, &start.point, family) {
                self.budget.charge(&problem.options);
                self.collect(&family, start.depth, starts);
                if let Some(part) = self.part_of(diagram, &family) {
                    *part = family;
                } else if !diagram.branches[self.first..].iter_mut().any(|known| join(problem, known, &family)) {
                    diagram.branches.push(family);
                }
                problem.show(&diagram.branches);
            }
        }
    }

    /// The known family that is only a part of a `whole` one.
    fn part_of<'d>(&self, diagram: &'d mut Diagram, whole: &Branch) -> Option<&'d mut Branch> {
        let (equilibria, known) = diagram.branches.split_at_mut(self.first);
        known.iter_mut().find(|known| is_part_of(self.problem, equilibria, known, whole))
    }

    /// What was found to leave a point, unless it is known or could not be started.
    fn if_new(&self, diagram: &mut Diagram, start: &Special, family: Option<Result<Branch, Error>>) -> Option<Branch> {
        let (problem, (equilibria, known)) = (self.problem, diagram.branches.split_at_mut(self.first));
        if let Some((family, row)) = known.iter_mut().find_map(|old| end_at(problem, old, start).map(|row| (old, row)))
        {
            // The point is known better than the family's limit.
            family.points[row].parameters = problem.free_values(start);
        }
        let family = family.filter(|_| !is_reached(problem, known, start))?;
        let Some(new) = family.ok().filter(|new| !falls_back(problem, new)) else {
            let meaning = start.kind.meaning();
            diagram.caveats.push(Caveat::at(CaveatKind::NoStart, problem.place_of(start), |place| {
                format!("no cycles could be started at the {meaning} at {place}, which may be degenerate")
            }));
            return None;
        };
        if known.iter().any(|old| is_repeated(problem, equilibria, start, old, &new)) {
            log::debug!("the cycles from {} are known", problem.place_of(start));
            return None;
        }
        Some(new)
    }

    fn collect(&mut self, branch: &Branch, before: Depth, starts: &mut VecDeque<Start>) {
        let problem = self.problem;
        for point in branch.special.iter().filter(|point| starts_cycles(point)) {
            let mut depth = before;
            depth.doublings += usize::from(point.kind == Kind::PeriodDoubling);
            depth.switches += usize::from(point.kind == Kind::CycleBranchPoint);
            let is_wanted = depth.doublings <= doublings(problem) && depth.switches <= SWITCHES;
            if !is_wanted || self.has_tried(point) {
                continue;
            }
            let is_doubling = point.kind == Kind::PeriodDoubling;
            let is_hidden = is_doubling && stable_width(branch, point) <= VISIBLE * problem.sole_free().width();
            if is_hidden && problem.options.doublings.is_none() {
                if self.minor_points + branch.points.len() > MINOR_POINTS || is_at_a_limit(problem, branch, point) {
                    continue;
                }
                self.minor_points += branch.points.len();
            }
            self.tried.push(point.clone());
            let is_subcritical = point.value("criticality") == Some(&Criticality::Subcritical.name().into());
            starts.push_back(Start {
                point: point.clone(),
                depth,
                is_minor: is_hidden || is_doubling && is_subcritical,
            });
        }
    }

    fn has_tried(&self, point: &Special) -> bool {
        self.tried.iter().any(|other| self.problem.is_same_point(other, point))
    }
}

pub(super) fn doublings(problem: &Problem) -> usize {
    problem.options.doublings.unwrap_or(if problem.evolution() == hopfold_model::Evolution::Map {
        DOUBLINGS_OF_A_MAP
    } else {
        DOUBLINGS
    })
}

fn starts_cycles(point: &Special) -> bool {
    !point.is_unreachable() && table::meeting_in(point).any(|curve| curve == BranchKind::Cycle)
}

/// How far the parameter moves while the cycles on one side of a point are stable.
pub(super) fn stable_width(family: &Branch, point: &Special) -> f64 {
    let (before, after) = (&family.points[..point.row], &family.points[point.row + 1..]);
    let is_stable = |other: &&Point| other.stable != Some(false);
    let stable = before.iter().rev().take_while(is_stable).chain(after.iter().take_while(is_stable));
    largest(stable.map(|other| parameter(other) - parameter(&family.points[point.row])))
}

/// Whether a point cannot be told from where its family's period becomes infinite, and so neither can what it starts.
fn is_at_a_limit(problem: &Problem, family: &Branch, point: &Special) -> bool {
    let gap = |end: &Point| (parameter(end) - parameter(&family.points[point.row])).abs();
    family.ends_by(End::Homoclinic).any(|end| gap(end) < VISIBLE * problem.sole_free().width())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::System;

    #[test]
    fn a_family_from_a_seed_replaces_the_stalled_one_from_its_hopf_point_and_is_added_once() {
        let problem = System::of("x' = (p - x^2 - y^2)*x - y; y' = (p - x^2 - y^2)*y + x", &["p"]).problem;
        let mut diagram = problem.diagram().unwrap();
        let whole = diagram.branches[1].clone();
        diagram.branches[1].ends[1] = End::Stalled(String::new());
        let budget = Budget::new(&problem, usize::MAX, false);
        let mut families = Families { problem: &problem, first: 1, tried: Vec::new(), minor_points: 0, budget };
        let mut ends_with = |family: Branch| {
            families.add(&mut diagram, family);
            diagram.branches[1..].iter().map(|family| family.ends[1].clone()).collect::<Vec<_>>()
        };
        assert_eq!([ends_with(whole.clone()), ends_with(whole.clone())], [[End::Range], [End::Range]]);
        // One that ends otherwise may hold cycles that the known one lacks.
        assert_eq!(ends_with(Branch { ends: [End::Hopf, End::Region], ..whole }), [End::Range, End::Region]);
    }
}
