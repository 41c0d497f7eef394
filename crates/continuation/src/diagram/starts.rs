//! Where the trajectories that check a diagram begin.

use super::{
    Reach, parameter,
    sighting::{Sighting, cycles_at},
    spans,
};
use crate::{
    dynamics::steady::guess_scales,
    numerics::{arbitrary, largest},
    outcome::{Branch, BranchKind, Kind, Point},
    problem::System,
};

/// Even the user's own state is moved by this share of its scales, so that it lies on no face and in no plane of
/// symmetry.
const NUDGE: f64 = 1e-3;
/// Far enough from an unstable set to leave it soon.
const BESIDE: f64 = 0.05;
/// A state that is zero there has no size of its own, and a loose bound makes its scale far too large. So it is let in at
/// shares of that which are spread geometrically, down to this one.
const FAINTEST: f64 = 1e-5;
/// A species may invade an equilibrium and still die out on the cycle around it. From this share, that forms first.
const TRACE: f64 = 1e-30;
/// Attractors at other values of the parameter that are started on.
const MOST_NEIGHBOURS: usize = 2;
/// Unstable sets that are started beside, at one value of the parameter.
const MOST_UNSTABLE: usize = 4;
/// Spread starts reach this many times the width of all that is known, or the scale, beyond it, in turn: a cycle may
/// surround it all.
const REACHES: [f64; 4] = [0.0, 0.5, 3.0, 15.0];
/// Branches are lost in a box that is this many times as wide, as that of a guess within loose bounds is.
const LOST: f64 = 5.0;

/// A side of a box.
#[derive(Clone, Copy)]
struct Span {
    ends: [f64; 2],
    width: f64,
}

impl Span {
    fn new(ends @ [low, high]: [f64; 2], least_width: f64) -> Self {
        Self { ends, width: (high - low).max(least_width) }
    }
}

pub(super) struct Starts<'a> {
    system: &'a System,
    branches: &'a [Branch],
    sightings: &'a [Sighting],
    /// The box around the first guess and every branch; and before it that of the branches alone, if they are lost in it.
    boxes: Vec<Vec<Span>>,
    region: Vec<[f64; 2]>,
    scales: Vec<f64>,
    reach: Reach<'a>,
}

impl<'a> Starts<'a> {
    pub(super) fn new(system: &'a System, branches: &'a [Branch], sightings: &'a [Sighting]) -> Self {
        let (guess, region) = (system.guess(), system.reduce(&system.bounds()));
        let (scales, shown) = (guess_scales(system, &guess), shown_ranges(system, branches));
        let whole = |i: usize| {
            let [low, high] = shown[i];
            Span::new([low.min(guess[i]), high.max(guess[i])], scales[i])
        };
        let near = |i: usize| {
            let [low, high] = shown[i];
            Some(Span::new(shown[i], largest(shown[i]))).filter(|it| low <= high && it.width > 0.0).unwrap_or(whole(i))
        };
        let (near, whole): (Vec<Span>, Vec<Span>) = (0..system.n).map(|i| (near(i), whole(i))).unzip();
        let is_lost = near.iter().zip(&whole).any(|(near, whole)| whole.width > LOST * near.width);
        let boxes = is_lost.then_some(near).into_iter().chain([whole]).collect();
        Self { system, branches, sightings, boxes, region, scales, reach: Reach::of(system) }
    }

    /// The inputs of the starts at a value: the user's state, what attracts at other values, places beside what is
    /// unstable, and so many `spread` ones in each box. Each `draw` has others.
    pub(super) fn at(&self, value: f64, spread: usize, draw: usize) -> Vec<Vec<f64>> {
        let (system, n) = (self.system, self.system.n);
        let mut count = draw * (1 + MOST_NEIGHBOURS + MOST_UNSTABLE + self.boxes.len() * spread) * n;
        let mut shares = || {
            count += n;
            (count..count + n).map(arbitrary).collect::<Vec<f64>>()
        };
        let mut starts = vec![self.beside(system.states(&system.guess()), NUDGE, &shares())];
        starts.extend(self.neighbours(value).iter().map(|state| self.beside(state, NUDGE, &shares())));
        let unstable: Vec<&Point> = self.unstable(value).collect();
        for point in unstable.iter().take(MOST_UNSTABLE) {
            starts.push(self.beside_unstable(point, &shares(), |share| FAINTEST.powf(share)));
        }
        for spans in &self.boxes {
            starts.extend(REACHES.iter().cycle().take(spread).map(|&reach| self.spread(spans, reach, &shares())));
        }
        let focus = unstable.iter().find(|point| self.may_hide_a_cycle(point, value));
        starts.extend(focus.map(|point| self.beside_unstable(point, &shares(), |_| TRACE)));
        starts.iter_mut().for_each(|start| start.push(value));
        starts.retain(|start| system.contains(start, &self.scales) && self.reach.allows(start));
        starts
    }

    /// States on the nearest cycles that are stable, but not at this value, and on the nearest sighting.
    fn neighbours(&self, value: f64) -> Vec<Vec<f64>> {
        let is_stable = |point: &&Point| point.stable == Some(true);
        let stretches = (self.branches.iter().filter(|branch| branch.kind == BranchKind::Cycle))
            .flat_map(|family| family.points.split(|point| !is_stable(&point)))
            .filter(|stretch| !stretch.windows(2).any(|piece| spans(piece, value)));
        let gap = |other: f64| (other - value).abs();
        let mut neighbours: Vec<(f64, Vec<f64>)> = stretches
            .filter_map(|stretch| stretch.iter().min_by(|a, b| gap(parameter(a)).total_cmp(&gap(parameter(b)))))
            .map(|point| (parameter(point), self.system.reduce(&point.state)))
            .chain(self.sightings.iter().map(|it| (it.value(), self.system.states(&it.u).to_vec())))
            .collect();
        neighbours.sort_by(|(a, _), (b, _)| gap(*a).total_cmp(&gap(*b)));
        neighbours.into_iter().take(MOST_NEIGHBOURS).map(|(_, state)| state).collect()
    }

    /// Unstable equilibria near a value, foci first; and the nearest fold, whose ghost a cycle may run through.
    fn unstable(&self, value: f64) -> impl Iterator<Item = &'a Point> {
        let equilibria = || self.branches.iter().filter(|branch| branch.kind == BranchKind::Equilibrium);
        let pieces = equilibria().flat_map(|branch| branch.points.windows(2)).filter(|piece| spans(piece, value));
        let mut points: Vec<&Point> =
            pieces.filter_map(<[Point]>::first).filter(|point| point.stable == Some(false)).collect();
        points.retain(|point| !point.unreachable);
        points.sort_by_key(|point| !spirals_out(point));
        let special = equilibria().flat_map(|branch| branch.special.iter().map(move |point| (branch, point)));
        let folds =
            special.filter(|(_, point)| point.kind == Kind::Fold).map(|(branch, point)| &branch.points[point.row]);
        let gap = |point: &&Point| (parameter(point) - value).abs();
        points.into_iter().chain(folds.min_by(|a, b| gap(a).total_cmp(&gap(b))))
    }

    /// Whether trajectories spiral out of an equilibrium within a face on which no cycle is known at this value.
    fn may_hide_a_cycle(&self, point: &Point, value: f64) -> bool {
        let absent = || (0..point.state.len()).filter(|&i| point.state[i] == 0.0);
        let is_on_face = |cycle: &Point| {
            cycle.extent.as_ref().is_some_and(|extent| absent().all(|i| extent.min[i] == 0.0 && extent.max[i] == 0.0))
        };
        spirals_out(point) && absent().count() > 0 && !cycles_at(self.branches, value).flatten().any(is_on_face)
    }

    /// A state that is zero there is let in `fainter`, by a factor that may depend on its share.
    fn beside_unstable(&self, point: &Point, shares: &[f64], fainter: impl Fn(f64) -> f64) -> Vec<f64> {
        let state = self.system.reduce(&point.state);
        let mut start = self.beside(&state, BESIDE, shares);
        (0..state.len()).filter(|&i| state[i] == 0.0).for_each(|i| start[i] *= fainter(shares[i]));
        start
    }

    /// Each state is moved either way, unless that leaves the region or crosses zero.
    fn beside(&self, state: &[f64], distance: f64, shares: &[f64]) -> Vec<f64> {
        let moved = |i: usize| {
            let size = if state[i] == 0.0 { self.scales[i] } else { state[i].abs() };
            let ([low, high], step) = (self.region[i], distance * size * (2.0 * shares[i] - 1.0));
            let step = if state[i] == 0.0 { step.abs() } else { step };
            if (low..=high).contains(&(state[i] + step)) { state[i] + step } else { state[i] - step }
        };
        (0..state.len()).map(moved).collect()
    }

    fn spread(&self, spans: &[Span], reach: f64, shares: &[f64]) -> Vec<f64> {
        let place = |i: usize| {
            let ([low, high], [least, most], margin) = (spans[i].ends, self.region[i], reach * spans[i].width);
            // A state that has never been negative may be an amount, whatever the region allows.
            let floor = if low >= 0.0 && least.is_infinite() { 0.0 } else { least };
            let (low, high) = ((low - margin).max(floor), (high + margin).min(most));
            low + shares[i] * (high - low)
        };
        (0..self.system.n).map(place).collect()
    }
}

/// The least and the greatest value of each state on the branches.
fn shown_ranges(system: &System, branches: &[Branch]) -> Vec<[f64; 2]> {
    // What is stable or turns shows the scale; the far end of a curve that runs off does not.
    let is_telling = |point: &&Point| {
        !point.unreachable && (point.stable == Some(true) || point.spectrum.iter().any(|value| value.im != 0.0))
    };
    let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; system.n];
    for point in branches.iter().flat_map(|branch| &branch.points).filter(is_telling) {
        for corner in point.extent.as_ref().map_or([&point.state; 2], |extent| [&extent.min, &extent.max]) {
            for ([low, high], x) in ranges.iter_mut().zip(system.reduce(corner)) {
                (*low, *high) = (low.min(x), high.max(x));
            }
        }
    }
    ranges
}

fn spirals_out(point: &Point) -> bool {
    point.spectrum.iter().any(|value| value.re > 0.0 && value.im != 0.0)
}
