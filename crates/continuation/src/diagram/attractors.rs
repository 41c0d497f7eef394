//! What is stable at one set of parameters: equilibria by a search, and all else by integration from around them.

use super::{Reach, Stable, sighting::Sighting};
use crate::{
    dynamics::{stability::is_stable, steady::guess_scales},
    numerics::{Matrix, arbitrary, largest},
    outcome::{Extent, Point},
    problem::{Problem, System},
    search::{self, Coverage},
    trajectory::{Attractor, sampling},
};

/// A diagram has some hundred samples, so each gets a tenth of a search, and this many trajectories. Those share
/// the steps, but each may take the fewest.
const ECONOMY: usize = 10;
const TRAJECTORIES: usize = 12;
const STEPS: usize = 24_000;
const FEWEST_STEPS: usize = 8000;
/// Most starts lead to the same chaos again. These steps can show no more than a cycle beside it.
const STEPS_BESIDE_CHAOS: usize = 2000;
/// Starts lie this many scales away: beside what repels, and far from what attracts, since a cycle may surround it.
const BESIDE: &[f64] = &[0.05];
const AROUND: &[f64] = &[2.0, 15.0];
/// Every state moves by at least this share of that, so that no start is close to a face.
const LEAST_MOVE: f64 = 0.3;
/// A start stays up to this share of the way short of a bound.
const SHORT_OF_BOUND: f64 = 0.2;
/// A landmark's states are moved by up to this share, so that a cycle that repels is soon left.
const OFF_LANDMARK: f64 = 0.05;
/// A species that stays below this share of its scale is dying out: it is far below the integrator's tolerance.
const ABSENT: f64 = 1e-9;
/// Cycles may still be being approached, so their periods agree only to this.
const SAME_CYCLE: f64 = 0.02;

#[derive(Clone, Default, PartialEq)]
pub(super) struct Attractors {
    pub(super) stable: Vec<Stable>,
    /// Chaos and tori.
    pub(super) seen: Vec<Attractor>,
}

/// `None` if a trajectory stays undecided. Those from beside the `landmarks` can only add cycles.
pub(super) fn attractors(problem: &Problem, landmarks: &[&[f64]]) -> Option<Attractors> {
    problem.goes_on().then_some(())?;
    let system = System::new(&problem.clone().options(sampling()), 0).ok()?;
    let (mut roots, _) = if problem.has_phase() {
        (Vec::new(), Coverage::Complete)
    } else {
        search::all_roots(&system, &system.guess(), ECONOMY)
    };
    let reach = Reach::of(&system);
    roots.retain(|root| reach.allows(root));
    let (mut stable, mut starts, mut evaluator) = (Vec::new(), Vec::new(), system.steady_field().evaluator());
    let highest: Vec<f64> = system.reduce(&system.bounds()).iter().map(|&[_, high]| high).collect();
    // A corner of the region may lie in a plane of symmetry.
    let ceiling = |from: &[f64], i: usize| from[i] + (highest[i] - from[i]) * (1.0 - SHORT_OF_BOUND * arbitrary(i));
    let at = |u: &[f64]| Point { state: system.expand(u), ..Point::default() };
    for root in &roots {
        let (scales, point) = (guess_scales(&system, root), at(root));
        evaluator.linearise(root);
        let attracts = is_stable(&system.exponents(&Matrix::jacobian(&evaluator, &scales), root, &scales)?)?;
        stable.extend(attracts.then(|| Stable::new(&system, false, &point, |i| point.state[i] == 0.0)));
        for distance in if attracts { AROUND } else { BESIDE } {
            let moved = |i: usize| root[i] + distance * scales[i] * (LEAST_MOVE + (1.0 - LEAST_MOVE) * arbitrary(i));
            starts.push((0..system.n).map(|i| moved(i).min(ceiling(root, i))).collect::<Vec<f64>>());
        }
    }
    // A rotation needs no equilibrium.
    starts.extend((system.angles.count() > 0).then(|| system.guess()));
    // Nor does a response, so further starts are spread around the given one.
    for distance in [BESIDE, AROUND].concat().into_iter().filter(|_| problem.has_phase()) {
        let (guess, scales) = (system.guess(), guess_scales(&system, &system.guess()));
        starts.push((0..system.n).map(|i| (guess[i] + distance * scales[i] * arbitrary(i)).min(highest[i])).collect());
    }
    starts.retain(|start| reach.allows(start));
    starts.truncate(if problem.options.without_cycles { 0 } else { TRAJECTORIES });
    let decisive = starts.len();
    starts.extend(landmarks.iter().map(|state| {
        system.reduce(state).iter().enumerate().map(|(i, x)| x * (1.0 - OFF_LANDMARK * arbitrary(i))).collect()
    }));
    let (mut sightings, mut steps) = (Vec::<Sighting>::new(), STEPS);
    for (count, start) in starts.iter().enumerate() {
        let has_chaos = sightings.iter().any(|old| old.attractor == Attractor::Chaos);
        steps = if has_chaos { STEPS_BESIDE_CHAOS } else { steps.max(FEWEST_STEPS) };
        let new = Sighting::from(&system, (&[], &sightings), start, &mut steps);
        let Some(new) = new.filter(|new| !sightings.iter().any(|old| old.is_like(new, SAME_CYCLE))) else { continue };
        if new.attractor != Attractor::Cycle && (has_chaos || count >= decisive) {
            continue;
        }
        (new.attractor != Attractor::Undecided).then_some(())?;
        if new.attractor == Attractor::Cycle {
            if !is_another(&system, &new, &sightings) {
                continue;
            }
            let (scales, extent) = (guess_scales(&system, start), &new.extent);
            let sizes: Vec<f64> = (0..system.n).map(|i| largest([extent.min[i], extent.max[i]]) / scales[i]).collect();
            let sizes = system.spread(&sizes, 1.0);
            let [min, max] = [&extent.min, &extent.max].map(|corner| system.spread(corner, 0.0));
            let point = Point { extent: Some(Extent { min, max, ..Extent::default() }), ..at(&new.u) };
            stable.push(Stable::new(&system, true, &point, |i| sizes[i] < ABSENT));
        }
        sightings.push(new);
    }
    let extinction =
        sightings.iter().find(|it| it.attractor == Attractor::Singular && sightings.len() + stable.len() == 1);
    stable.extend(extinction.map(|sighting| Stable::extinction(&system, sighting)));
    stable.sort();
    let is_seen = |kind: &Attractor| sightings.iter().any(|it| it.attractor == *kind);
    Some(Attractors { stable, seen: [Attractor::Torus, Attractor::Chaos].into_iter().filter(is_seen).collect() })
}

/// Whether a cycle stays apart from each earlier one when both are followed further. A slow approach passes for a cycle of
/// its own while a fast one fades.
fn is_another(system: &System, new: &Sighting, earlier: &[Sighting]) -> bool {
    let further = |cycle: &Sighting| {
        let mut steps = STEPS;
        Sighting::from(system, (&[], &[]), &cycle.u, &mut steps).filter(|it| it.attractor == Attractor::Cycle)
    };
    let mut cycles = earlier.iter().filter(|old| old.attractor == Attractor::Cycle).peekable();
    cycles.peek().is_none()
        || further(new)
            .is_some_and(|new| cycles.all(|old| further(old).is_some_and(|old| !old.is_like(&new, SAME_CYCLE))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_cycle_counts_only_if_it_does_not_run_into_the_first() {
        let rings = "r = x^2 + y^2; g = 0.1*(1 - r)*(2 - r)*(4 - r); x' = g*x - y; y' = g*y + x";
        let system = System::of(rings, &[]).with_options(sampling());
        let from = |x: f64| Sighting::from(&system, (&[], &[]), &[x, 0.0], &mut { STEPS }).unwrap();
        let (inner, outer) = ([from(0.5)], from(3.0));
        let on_the_way = Sighting { u: vec![1.3, 0.0], ..outer.clone() };
        assert!(is_another(&system, &outer, &inner) && !is_another(&system, &on_the_way, &inner));
    }
}
