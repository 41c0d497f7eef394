//! What is stable at one set of parameters: equilibria by a search, and cycles by integration from around them.

use super::Stable;
use crate::{
    dynamics::{
        stability::is_stable,
        steady::{guess_scales, typical_rate},
    },
    numerics::{Matrix, arbitrary, largest},
    problem::{Problem, System},
    search,
    trajectory::{Attractor, Fate, Solution, sampling},
};

/// A diagram has up to 180 samples, so each gets a tenth of a search, and this many trajectories of this many steps.
const ECONOMY: usize = 10;
const TRAJECTORIES: usize = 12;
const STEPS: usize = 30_000;
/// Starts lie this many scales away: beside what repels, and far from what attracts, since a cycle may surround it.
const BESIDE: &[f64] = &[0.05];
const AROUND: &[f64] = &[2.0, 15.0];
/// Every state moves by at least this share of that, so that no start is close to a face.
const LEAST_MOVE: f64 = 0.3;
/// A species that stays below this share of its scale is dying out: it is far below the integrator's tolerance.
const ABSENT: f64 = 1e-9;

/// `None` if a trajectory stays undecided.
pub(super) fn attractors(problem: &Problem) -> Option<Vec<Stable>> {
    problem.goes_on().then_some(())?;
    let system = System::new(&problem.clone().options(sampling(STEPS)), 0).ok()?;
    let (roots, _) = search::all_roots(&system, &system.guess(), ECONOMY);
    let (mut stable, mut starts, mut evaluator) = (Vec::new(), Vec::new(), system.steady_field().evaluator());
    let highest: Vec<f64> = system.reduce(&problem.region).iter().map(|&[_, high]| high).collect();
    for root in &roots {
        let scales = guess_scales(&system, root);
        evaluator.linearise(root);
        let attracts = is_stable(&system.exponents(&Matrix::jacobian(&evaluator, &scales), root, &scales)?)?;
        stable.extend(attracts.then(|| Stable::new(false, system.expand(root).iter().map(|&x| x == 0.0))));
        for reach in if attracts { AROUND } else { BESIDE } {
            let moved = |i: usize| root[i] + reach * scales[i] * (LEAST_MOVE + (1.0 - LEAST_MOVE) * arbitrary(i));
            starts.push((0..system.n).map(|i| moved(i).min(highest[i])).collect::<Vec<f64>>());
        }
    }
    let mut cycles: Vec<Fate> = Vec::new();
    for start in starts.iter().take(if problem.options.without_cycles { 0 } else { TRAJECTORIES }) {
        let (solution, fate) = settle(&system, start)?;
        let ranges = solution.late_ranges();
        let (lows, highs): (Vec<f64>, Vec<f64>) = ranges.iter().map(|&[low, high]| (low, high)).unzip();
        let (is_inside, known) =
            ([lows, highs].iter().all(|corner| system.contains(corner, &solution.scales)), cycles.len());
        if fate.attractor == Attractor::Cycle && is_inside && fate.position_in(&mut cycles) == known {
            let sizes: Vec<f64> = (0..system.n).map(|i| largest(ranges[i]) / solution.scales[i]).collect();
            stable.push(Stable::new(true, system.spread(&sizes, 1.0).iter().map(|&size| size < ABSENT)));
        }
    }
    stable.sort();
    Some(stable)
}

/// Integrates for ever longer until the trajectory has settled.
fn settle<'a>(system: &'a System, start: &[f64]) -> Option<(Solution<'a>, Fate)> {
    /// From about a hundred typical periods, by this factor each time, to more than the limit on steps allows.
    const TIME_CONSTANTS: f64 = 500.0;
    const LONGER: f64 = 5.0;
    const ATTEMPTS: usize = 5;
    let mut time = TIME_CONSTANTS / typical_rate(system, start);
    for _ in 0..ATTEMPTS {
        let solution = Solution::run(system, start, [0.0, time]).ok()?;
        let fate = Fate::of(&solution);
        if fate.attractor != Attractor::Undecided {
            return Some((solution, fate));
        }
        (solution.times.len() < STEPS).then_some(())?;
        time *= LONGER;
    }
    None
}
