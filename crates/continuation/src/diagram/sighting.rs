//! Integrates until a trajectory has settled, and compares what it has settled on with the known cycles.

use super::parameter;
use crate::{
    dynamics::steady::typical_rate,
    numerics::largest,
    outcome::{Branch, BranchKind, Extent, Point},
    problem::System,
    trajectory::{Attractor, Solution},
};

/// A trajectory first runs for a few typical periods, and then on, each time for three times as long. So many attempts
/// reach a rhythm that is a million times slower than the typical rate.
const TIME_CONSTANTS: f64 = 100.0;
const LONGER: f64 = 3.0;
const ATTEMPTS: usize = 14;
/// A logarithm that changes by more than this over a period belongs to a species that is dying out, or invading.
const DRIFTING: f64 = 1e-2;

/// A cycle, a torus or chaos that a trajectory has come to.
#[derive(Clone)]
pub(super) struct Sighting {
    pub(super) attractor: Attractor,
    /// The inputs at a point of it.
    pub(super) u: Vec<f64>,
    /// Its period is NaN unless it is a cycle.
    pub(super) extent: Extent,
}

impl Sighting {
    /// Nothing if the trajectory comes to rest, leaves the region or has the ranges of a `known` stable cycle, or if it is
    /// undecided when its `steps` are spent.
    pub(super) fn from(system: &System, known: &[&[Point]], start: &[f64], steps: &mut usize) -> Option<Self> {
        let (mut u, mut time) = (start.to_vec(), TIME_CONSTANTS / typical_rate(system, start));
        for _ in 0..ATTEMPTS {
            let solution = Solution::run(system, &u, [0.0, time]).ok()?;
            *steps = steps.saturating_sub(solution.times.len());
            let (min, max) = solution.late_ranges().iter().map(|&[low, high]| (low, high)).unzip();
            let extent = Extent { period: f64::NAN, min, max, ..Extent::default() };
            let is_last = (*steps as f64) < LONGER * solution.times.len() as f64;
            let mut verdict = solution.classify(false);
            if verdict.attractor == Attractor::Undecided {
                if known.iter().any(|piece| has_ranges_of(system, &extent, piece)) {
                    return None;
                }
                if is_last {
                    verdict = solution.classify(true);
                }
            }
            let seen = |u: Vec<f64>, period: f64| {
                stays_inside(system, &solution).then_some(Self {
                    attractor: verdict.attractor,
                    u,
                    extent: Extent { period, ..extent },
                })
            };
            u[..system.n].copy_from_slice(&solution.last_states());
            match (verdict.attractor, verdict.period) {
                (Attractor::Cycle, Some(period)) => {
                    let drifts = solution.logarithmic_drifts(period);
                    if drifts.iter().all(|drift| drift.abs() < DRIFTING) {
                        return seen(u, period);
                    }
                    u.iter_mut().zip(drifts).filter(|(_, drift)| *drift <= -DRIFTING).for_each(|(x, _)| *x = 0.0);
                }
                (Attractor::Chaos | Attractor::Torus, _) => {
                    return seen(u, f64::NAN);
                }
                (Attractor::Undecided, _) if !is_last && solution.early_end().is_none() => time *= LONGER,
                _ => return None,
            }
        }
        None
    }

    pub(super) fn value(&self, system: &System) -> f64 {
        self.u[system.parameter()]
    }

    /// Whether it has the ranges of a known cycle that is not unstable. Its period may be several of that one's laps.
    pub(super) fn is_explained(&self, system: &System, branches: &[Branch]) -> bool {
        let may_attract = |piece: &&[Point]| piece.iter().any(|point| point.stable != Some(false));
        cycles_at(branches, self.value(system))
            .filter(may_attract)
            .any(|piece| has_ranges_of(system, &self.extent, piece))
    }
}

/// The pieces of families of cycles that reach a value of the parameter.
pub(super) fn cycles_at(branches: &[Branch], value: f64) -> impl Iterator<Item = &[Point]> {
    let families = branches.iter().filter(|branch| branch.kind == BranchKind::Cycle);
    let reaches =
        move |piece: &&[Point]| matches!(piece, [a, b] if (parameter(a) - value) * (parameter(b) - value) <= 0.0);
    families.flat_map(|family| family.points.windows(2)).filter(reaches)
}

fn stays_inside(system: &System, solution: &Solution) -> bool {
    /// Points that are looked at, evenly over the second half.
    const LOOKS: usize = 200;
    let late = &solution.points[solution.points.len() / 2..];
    late.iter()
        .step_by(late.len().div_ceil(LOOKS))
        .all(|point| system.contains(&solution.chart.states(point), &solution.scales))
}

/// Whether a period, and ranges of the independent states, lie between those at the ends of a piece.
pub(super) fn lies_on(system: &System, extent: &Extent, piece: &[Point]) -> bool {
    ends(piece).is_some_and(|[a, b]| is_between(extent.period, [a.period, b.period], extent.period))
        && has_ranges_of(system, extent, piece)
}

fn has_ranges_of(system: &System, extent: &Extent, piece: &[Point]) -> bool {
    /// A state that hardly moves, or has all but vanished, is compared to this share of its size, or of the largest.
    const STILL: f64 = 1e-3;
    const VANISHED: f64 = 1e-6;
    let Some([a, b]) = ends(piece) else { return false };
    let [low_a, low_b, high_a, high_b] = [&a.min, &b.min, &a.max, &b.max].map(|corner| system.reduce(corner));
    let least = VANISHED * largest(extent.max.iter().chain(&extent.min).copied());
    (0..system.n).all(|i| {
        let unit = extent.max[i] - extent.min[i] + STILL * extent.max[i].abs() + least;
        is_between(extent.min[i], [low_a[i], low_b[i]], unit) && is_between(extent.max[i], [high_a[i], high_b[i]], unit)
    })
}

fn ends(piece: &[Point]) -> Option<[&Extent; 2]> {
    Some([piece.first()?.extent.as_ref()?, piece.last()?.extent.as_ref()?])
}

fn is_between(x: f64, [a, b]: [f64; 2], unit: f64) -> bool {
    /// The error of what is read from an integrator's steps, as a share of the unit.
    const READING: f64 = 0.03;
    /// A piece may bulge past its ends by this share of their difference.
    const BULGE: f64 = 0.3;
    (x - a.midpoint(b)).abs() <= (0.5 + BULGE) * (a - b).abs() + READING * unit
}
