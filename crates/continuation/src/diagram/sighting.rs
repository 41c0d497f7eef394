//! What a trajectory has settled on, and whether that is one of the known cycles.

use super::{effort::Effort, parameter};
use crate::{
    numerics::largest,
    outcome::{Branch, BranchKind, Extent, Point},
    problem::System,
    trajectory::{Attractor, Settling, Solution, sampling},
};

/// A state that hardly moves, or has all but vanished, is compared to this share of its size, or of the largest.
const STILL: f64 = 1e-3;
const VANISHED: f64 = 1e-6;
/// Far above the error of a period.
pub(super) const SAME_CYCLE: f64 = 1e-3;

/// A cycle, a torus or chaos that a trajectory has come to, a singular point where species die out, or where it was
/// still undecided.
#[derive(Clone)]
pub(super) struct Sighting {
    pub(super) attractor: Attractor,
    /// The inputs at a point of it.
    pub(super) u: Vec<f64>,
    /// Its period is NaN unless it is a cycle.
    pub(super) extent: Extent,
    /// Whether it keeps coming back within the same ranges, so that it is no mere transient.
    pub(super) recurs: bool,
    pub(super) bursts: bool,
    pub(super) slides: bool,
    pub(super) is_stiff: bool,
    /// Whether it has been reached again from beside.
    pub(super) is_confirmed: bool,
    /// What its trajectory took.
    pub(super) steps: usize,
}

impl Sighting {
    /// Nothing if the trajectory comes to rest or leaves the region, or if before it has settled it has the ranges of a
    /// `known` stable cycle or of an `earlier` sighting.
    pub(super) fn from(
        system: &System,
        (known, earlier): (&[&[Point]], &[Self]),
        start: &[f64],
        steps: &mut usize,
    ) -> Option<Self> {
        let mut settling = Settling::new(system, start, *steps).ok()?;
        let verdict = settling.verdict(|solution| {
            let extent = late_extent(solution);
            known.iter().any(|piece| has_ranges_of(system, &extent, piece))
                || earlier.iter().any(|it| is_within(&extent, [[&it.extent.min; 2], [&it.extent.max; 2]]))
        });
        let (solution, verdict) = (&settling.solution, verdict.filter(|it| it.attractor != Attractor::Equilibrium));
        let steps = std::mem::replace(steps, settling.steps_left) - settling.steps_left;
        let (u, slides) = (system.canonical(&solution.last_inputs()), solution.slides_from.is_some());
        let period = verdict.as_ref().and_then(|verdict| verdict.period);
        let u = match period {
            // A point of it does not tell its history, but the start does.
            Some(_) if system.lags.is_some() => start.to_vec(),
            Some(period) => system.canonical(&solution.fullest_inputs(period)),
            None => u,
        };
        if let Some(u) = verdict.as_ref().and_then(|_| singular_end(system, &u, &solution.scales)) {
            let extent = Extent {
                period: f64::NAN,
                min: system.states(&u).to_vec(),
                max: system.states(&u).to_vec(),
                ..Extent::default()
            };
            return Some(Self {
                attractor: Attractor::Singular,
                u,
                extent,
                recurs: false,
                bursts: false,
                slides,
                is_stiff: solution.stiff,
                is_confirmed: false,
                steps,
            });
        }
        let verdict = verdict.filter(|_| solution.early_end().is_none() && stays_inside(system, solution))?;
        let extent = Extent { period: verdict.period.unwrap_or(f64::NAN), ..late_extent(solution) };
        let mut sighting = Self {
            attractor: verdict.attractor,
            u,
            slides,
            is_stiff: solution.stiff,
            is_confirmed: false,
            steps,
            extent,
            recurs: verdict.recurs,
            bursts: verdict.bursts,
        };
        // The steps may have run out before the species had settled.
        match period.map(|period| settling.dying(period)) {
            Some(None) => (sighting.attractor, sighting.extent.period) = (Attractor::Undecided, f64::NAN),
            dying => dying.into_iter().flatten().flatten().for_each(|species| sighting.remove(species)),
        }
        (sighting.attractor != Attractor::Unbounded).then_some(sighting)
    }

    fn remove(&mut self, species: usize) {
        (self.u[species], self.extent.min[species], self.extent.max[species]) = (0.0, 0.0, 0.0);
    }

    /// Cycles are alike if their periods agree to the `tolerance`, and their peaks to ten times that of their swings.
    pub(super) fn is_like(&self, other: &Self, tolerance: f64) -> bool {
        self.agrees(other, tolerance, 10.0 * tolerance)
    }

    pub(super) fn agrees(&self, other: &Self, of_period: f64, of_swing: f64) -> bool {
        let (a, b) = (&self.extent, &other.extent);
        let swing = |i: usize| a.max[i] - a.min[i] + STILL * a.max[i].abs();
        let same_peaks = || (0..a.max.len()).all(|i| (a.max[i] - b.max[i]).abs() <= of_swing * swing(i));
        self.attractor == other.attractor
            && (self.attractor != Attractor::Cycle || (a.period / b.period - 1.0).abs() < of_period && same_peaks())
    }

    pub(super) fn had_a_long_look(&self) -> bool {
        self.steps > Effort::DIAGRAM.steps
    }

    /// Of the one free parameter.
    pub(super) fn value(&self) -> f64 {
        self.u[self.extent.max.len()]
    }

    /// Whether it has the ranges of a known cycle that is not unstable. Its period may be several of that one's laps.
    pub(super) fn is_explained(&self, system: &System, branches: &[Branch]) -> bool {
        cycles_at(branches, self.value()).filter(may_attract).any(|piece| has_ranges_of(system, &self.extent, piece))
    }
}

/// What the trajectories from these starts settle on besides the `known` stable cycles, each kind once.
pub(super) fn look(system: &System, known: &[&[Point]], starts: Vec<Vec<f64>>, effort: Effort) -> Vec<Sighting> {
    /// A start leaves one part in so many of what is left, and may take one in so many of all, so that each is tried.
    const KEPT: usize = 3;
    const FEWEST: usize = 20;
    let (system, mut sightings, mut left) = (system.with_options(sampling()), Vec::<Sighting>::new(), effort.steps);
    for start in starts {
        let allowed = (left - left / KEPT).max(effort.steps / FEWEST);
        let mut steps = allowed;
        let sighting = Sighting::from(&system, (known, &sightings), &start, &mut steps);
        left = left.saturating_sub(allowed - steps);
        sightings.extend(sighting.filter(|new| !sightings.iter().any(|old| old.is_like(new, SAME_CYCLE))));
        // A long look is dear, and is only to fill a blank.
        if effort.is_long() && sightings.iter().any(|it| it.attractor == Attractor::Cycle) {
            break;
        }
    }
    sightings
}

/// The pieces of families of cycles that reach a value of the parameter.
pub(super) fn cycles_at(branches: &[Branch], value: f64) -> impl Iterator<Item = &[Point]> {
    let families = branches.iter().filter(|branch| branch.kind == BranchKind::Cycle);
    let reaches =
        move |piece: &&[Point]| matches!(piece, [a, b] if (parameter(a) - value) * (parameter(b) - value) <= 0.0);
    families.flat_map(|family| family.points.windows(2)).filter(reaches)
}

pub(super) fn may_attract(piece: &&[Point]) -> bool {
    piece.iter().any(|point| point.stable != Some(false))
}

/// The point at which the rates have no value, if the trajectory has run into one by losing species.
fn singular_end(system: &System, u: &[f64], scales: &[f64]) -> Option<Vec<f64>> {
    /// A cycle beside such a point comes close, but not to this share of the scales.
    const GONE: f64 = 1e-40;
    let mut end = u.to_vec();
    end.iter_mut().zip(scales).filter(|(x, scale)| x.abs() < GONE * *scale).for_each(|(x, _)| *x = 0.0);
    (system.states(&end).contains(&0.0) && system.field.evaluator().evaluate(&end).iter().any(|rate| rate.is_nan()))
        .then_some(end)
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
    let Some([a, b]) = ends(piece) else { return false };
    let [(low_a, high_a), (low_b, high_b)] = [a, b].map(|end| -> (Vec<f64>, Vec<f64>) {
        let mut ranges: Vec<[f64; 2]> =
            (0..system.n).map(|i| system.position(i)).map(|i| [end.min[i], end.max[i]]).collect();
        system.angles.wrap_ranges(&mut ranges);
        ranges.into_iter().map(|[low, high]| (low, high)).unzip()
    });
    is_within(extent, [[&low_a, &low_b], [&high_a, &high_b]])
}

/// Whether the minima lie between two sets of minima, and the maxima between two sets of maxima.
fn is_within(extent: &Extent, [lows, highs]: [[&[f64]; 2]; 2]) -> bool {
    let least = VANISHED * largest(extent.max.iter().chain(&extent.min).copied());
    (0..extent.max.len()).all(|i| {
        let unit = extent.max[i] - extent.min[i] + STILL * extent.max[i].abs() + least;
        is_between(extent.min[i], lows.map(|low| low[i]), unit)
            && is_between(extent.max[i], highs.map(|high| high[i]), unit)
    })
}

fn late_extent(solution: &Solution) -> Extent {
    let (min, max) = solution.late_ranges().iter().map(|&[low, high]| (low, high)).unzip();
    Extent { period: f64::NAN, min, max, ..Extent::default() }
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
