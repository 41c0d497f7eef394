//! The regime table: what is stable on each interval of the parameter.

use super::{audit::Check, parameter, spans};
use crate::{
    outcome::{Branch, BranchKind, Caveat, CaveatKind, Kind, Point, short},
    problem::Problem,
    trajectory::Attractor,
};

/// The share of the range to which a place is known: a located point, an extrapolated limit, and the end of a branch.
const LOCATED: f64 = 1e-9;
const EXTRAPOLATED: f64 = 1e-7;
const END: f64 = 1e-6;

/// An interval of the parameter on which the same things are stable.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Regime {
    /// Its ends.
    pub range: [f64; 2],
    /// Each stable equilibrium and cycle, with the position of its branch in the diagram.
    pub stable: Vec<(usize, Stable)>,
    /// What else trajectories settle on: chaos, a torus, or a cycle that was not continued. This is evidence from a few
    /// values of the parameter, and where it changes, the interval ends halfway between two of them.
    pub seen: Vec<Attractor>,
}

/// A kind of attractor.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Stable {
    /// A cycle, and not an equilibrium.
    pub is_cycle: bool,
    /// The positions of the states that are zero on it.
    pub absent: Vec<usize>,
}

impl Stable {
    pub(super) fn new(is_cycle: bool, is_zero: impl Iterator<Item = bool>) -> Self {
        Self { is_cycle, absent: is_zero.enumerate().filter(|(_, zero)| *zero).map(|(state, _)| state).collect() }
    }

    fn between(branch: &Branch, ends: &[Point]) -> Self {
        let is_zero = |i: usize| {
            ends.iter().all(|point| {
                point.extent.as_ref().map_or(point.state[i], |extent| extent.max[i] - extent.min[i].min(0.0)) == 0.0
            })
        };
        Self::new(branch.kind == BranchKind::Cycle, (0..ends[0].state.len()).map(is_zero))
    }
}

pub(super) fn table(problem: &Problem, branches: &[Branch]) -> Vec<Regime> {
    let free = problem.sole_free();
    let [low, high] = free.range;
    // Exact places come first, so that the end of a family of cycles gives way to its Hopf point.
    let exact = branches.iter().flat_map(|branch| &branch.special).filter(|point| point.kind != Kind::Marked);
    let ends = branches.iter().flat_map(|branch| [branch.points.first(), branch.points.last()]).flatten();
    let accuracy = |kind: Kind| if kind == Kind::Homoclinic { EXTRAPOLATED } else { LOCATED };
    let places = exact
        .map(|point| (point.parameters[free.index], accuracy(point.kind)))
        .chain(ends.map(|point| (parameter(point), END)));
    let mut cuts = vec![low, high];
    for (place, tolerance) in places.filter(|(place, _)| (low..high).contains(place)) {
        if cuts.iter().all(|cut| (cut - place).abs() > tolerance * (high - low)) {
            cuts.push(place);
        }
    }
    cuts.sort_by(f64::total_cmp);

    let mut regimes: Vec<Regime> = Vec::new();
    for (&from, &to) in cuts.iter().zip(&cuts[1..]) {
        let on_branch = |(index, branch): (usize, &Branch)| {
            // A bifurcation point is not stable itself, so a piece is stable if either of its ends is.
            let stable = branch
                .points
                .windows(2)
                .filter(|pair| spans(pair, from.midpoint(to)))
                .filter(|pair| pair.iter().any(|point| point.stable == Some(true)));
            stable.map(|pair| (index, Stable::between(branch, pair))).collect::<Vec<_>>()
        };
        let stable: Vec<(usize, Stable)> = branches.iter().enumerate().flat_map(on_branch).collect();
        match regimes.last_mut() {
            Some(Regime { range: [_, end], stable: before, .. }) if *before == stable => *end = to,
            _ => regimes.push(Regime { range: [from, to], stable, seen: Vec::new() }),
        }
    }
    regimes
}

/// The regimes, split wherever neighbouring checks saw different things.
pub(super) fn with_sightings(regimes: Vec<Regime>, checks: &[Check]) -> Vec<Regime> {
    let mut split = Vec::new();
    for regime in regimes {
        let [low, high] = regime.range;
        let own: Vec<&Check> = checks.iter().filter(|check| (low..=high).contains(&check.value)).collect();
        let mut from = low;
        for (before, after) in own.iter().zip(own.iter().skip(1)).filter(|(before, after)| before.seen != after.seen) {
            let to = before.value.midpoint(after.value);
            split.push(Regime { range: [from, to], seen: before.seen.clone(), ..regime.clone() });
            from = to;
        }
        split.push(Regime {
            range: [from, high],
            seen: own.last().map_or(Vec::new(), |last| last.seen.clone()),
            ..regime
        });
    }
    split
}

pub(super) fn only_seen(problem: &Problem, regimes: &[Regime]) -> Vec<Caveat> {
    let caveat = |&Regime { range: [low, high], ref seen, .. }: &Regime| {
        let names: Vec<&str> = seen.iter().map(|attractor| attractor.name()).collect();
        Caveat::at(CaveatKind::Sampled, problem.place(&[low]), |start| {
            let (names, end) = (names.join(" and "), short(high));
            format!("`{names}` from {start} to {end} is seen by integration at a few values, so its extent is rough")
        })
    };
    regimes.iter().filter(|regime| !regime.seen.is_empty()).map(caveat).collect()
}

pub(super) fn without_attractor(problem: &Problem, regimes: &[Regime]) -> Vec<Caveat> {
    let caveat = |&Regime { range: [low, high], .. }: &Regime| {
        Caveat::at(CaveatKind::NoAttractor, problem.place(&[low]), |start| {
            format!(
                "from {start} to {} no stable equilibrium or cycle was found: trajectories may leave the region, or \
                 go to chaos, a torus or a cycle that was missed; `simulate` there",
                short(high)
            )
        })
    };
    regimes.iter().filter(|regime| regime.stable.is_empty() && regime.seen.is_empty()).map(caveat).collect()
}
