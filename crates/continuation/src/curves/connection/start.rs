//! First connecting orbits from a special point: a cycle of long period, or another such orbit.

use super::{
    LOOP,
    family::{Connection, ConnectionCurve, GAP, gap, offset},
};
use crate::{
    continuer::{Trace, trace},
    curves::{
        cycle::Lingering,
        orbit::{Frame, cycle_chart},
        refusal::Refusal,
    },
    dynamics::steady::{Newton, snap_to_face},
    numerics::{
        add_scaled,
        collocation::{Layout, Mesh},
        largest, position_of_least,
    },
    outcome::Special,
    problem::{Chart, System},
};

/// An orbit between two saddles, which may be one. All is in the independent states, without logarithms.
pub(super) struct Guess {
    /// With the parameters.
    pub(super) saddles: [Vec<f64>; 2],
    pub(super) mesh: Mesh,
    pub(super) duration: f64,
    pub(super) states: Vec<f64>,
}

impl Guess {
    /// Only a state that neither saddle lacks is followed in its logarithm.
    pub(super) fn unknowns<const SADDLES: usize>(&self, system: &System) -> (Chart, Vec<f64>) {
        let [source, target] = &self.saddles;
        let mut present = source.clone();
        (0..system.n).filter(|&i| source[i] * target[i] <= 0.0).for_each(|i| present[i] = 0.0);
        let chart = cycle_chart(system, &present);
        let saddles: Vec<f64> =
            self.saddles[..SADDLES].iter().flat_map(|it| chart.coordinates(system.states(it))).collect();
        let orbit: Vec<f64> = self.states.chunks_exact(system.n).flat_map(|point| chart.coordinates(point)).collect();
        let u = Layout::join(self.duration, system.parameters(source), &saddles, &orbit);
        (chart, u)
    }

    fn follow<const SADDLES: usize>(self, system: &System) -> Option<Trace> {
        let (chart, u) = self.unknowns::<SADDLES>(system);
        let mut curve = Connection::<SADDLES>::curve(system, chart, self.mesh, &u, &vec![0.0; system.n])?;
        let direction = heading(&curve, &u);
        let origin = curve.settle(u, direction)?;
        trace(curve, origin)
    }
}

/// A direction that no curve is likely to lie across. The duration is fixed.
pub(super) fn heading<const SADDLES: usize>(curve: &ConnectionCurve<SADDLES>, u: &[f64]) -> Vec<f64> {
    let mut direction = curve.generic_direction(u);
    direction[Layout::DURATION] = 0.0;
    direction
}

/// The equilibrium near some inputs, without the species that it lacks but for rounding.
pub(super) fn rest_near(system: &System, inputs: &[f64], scales: &[f64]) -> Option<Vec<f64>> {
    let mut rest = Newton::new(system, scales).solve(inputs)?;
    snap_to_face(system, &mut rest, scales);
    Some(rest)
}

fn restored<'a>(system: &'a System, point: &Special) -> Result<(Frame<'a>, Vec<f64>), Refusal> {
    Ok(Frame::restored(system, point.restart.orbit.as_ref().ok_or(Refusal::NotFound)?))
}

/// From a point of such a curve.
pub(crate) fn through<const SADDLES: usize>(system: &System, point: &Special) -> Result<Trace, Refusal> {
    let ((frame, u), scales) = (restored(system, point)?, system.reduce(&point.restart.scales));
    let view = frame.view(&u);
    let rest = |end: &[f64]| rest_near(system, &[&frame.chart.states(end), view.parameters()].concat(), &scales);
    let saddles = rest(view.first()).zip(rest(view.last())).ok_or(Refusal::NotFound)?.into();
    let states = frame.states(&u).flat_map(|point| frame.chart.states(point)).collect();
    let guess = Guess { saddles, mesh: frame.bvp.mesh.clone(), duration: view.duration(), states };
    guess.follow::<SADDLES>(system).ok_or(Refusal::NotFound)
}

/// From the last cycle of a family. Of a loop through several saddles, the first link that can break is followed.
pub(crate) fn from_cycle<const SADDLES: usize>(system: &System, point: &Special) -> Result<Trace, Refusal> {
    if SADDLES == LOOP && !point.is_hyperbolic() {
        return Err(Refusal::LostRate);
    }
    let (frame, u) = restored(system, point)?;
    let (cycle, scales) = (Cycle::new(&frame, &u), system.reduce(&point.restart.scales));
    let near: Vec<Vec<f64>> = match SADDLES {
        LOOP => vec![system.guess()],
        _ => Lingering::of(&frame, &u).saddles.into_iter().map(|saddle| saddle.inputs).collect(),
    };
    let saddles = near.iter().filter_map(|inputs| rest_near(system, inputs, &scales));
    let visits = |saddle: Vec<f64>| cycle.visits(&saddle).into_iter().map(move |point| (point, saddle.clone()));
    let mut passages: Vec<(usize, Vec<f64>)> = saddles.flat_map(visits).collect();
    passages.sort_by_key(|(closest, _)| *closest);
    let links = passages.iter().zip(passages.iter().cycle().skip(1)).filter_map(|(from, to)| cycle.link([from, to]));
    let mut breakable = links.filter(|link| SADDLES == LOOP || !cycle.is_within_a_face(link)).peekable();
    breakable.peek().ok_or(if SADDLES == LOOP { Refusal::NotFound } else { Refusal::NoLinkBreaks })?;
    breakable.find_map(|link| link.follow::<SADDLES>(system)).ok_or(Refusal::NotFound)
}

/// A cycle that is to be cut into links.
struct Cycle<'a> {
    frame: &'a Frame<'a>,
    u: &'a [f64],
    /// The states at each point but the last, and how far each swings.
    points: Vec<Vec<f64>>,
    swings: Vec<f64>,
}

impl<'a> Cycle<'a> {
    fn new(frame: &'a Frame, u: &'a [f64]) -> Self {
        let points: Vec<Vec<f64>> =
            frame.states(u).take(frame.bvp.mesh.points() - 1).map(|it| frame.chart.states(it)).collect();
        let swing = |i: usize| {
            if frame.chart.is_log(i) { largest(points.iter().map(|point| point[i])) } else { frame.swings[i] }
        };
        Self { frame, u, swings: (0..frame.system.n).map(swing).collect(), points }
    }

    /// Points are counted on through the end of the period. A species that the saddle has is compared by its logarithm,
    /// as on the curve: beside a face, a hundred times the saddle's amount is still next to nothing.
    fn gap(&self, point: usize, saddle: &[f64]) -> f64 {
        let (frame, point) = (self.frame, &self.points[point % self.points.len()]);
        let (mut offset, mut swings) = (offset(frame.system, point, frame.system.states(saddle)), self.swings.clone());
        for i in (0..point.len()).filter(|&i| frame.chart.is_log(i) && saddle[i] * frame.chart.signs[i] > 0.0) {
            (offset[i], swings[i]) = ((point[i] / saddle[i]).ln(), frame.swings[i]);
        }
        gap(&offset, &swings)
    }

    /// The closest point to a saddle in each visit. A symmetric cycle makes two, with a loop after each. One that keeps
    /// its distance beside the closest is only part of a longer loop.
    fn visits(&self, saddle: &[f64]) -> Vec<usize> {
        /// Between visits the orbit is this far away.
        const AWAY: f64 = 0.3;
        /// A visit is within this multiple of the least gap, or else within the mesh's error.
        const AS_CLOSE: f64 = 3.0;
        const TOUCHING: f64 = 1e-6;
        let (count, gap) = (self.points.len(), |point: usize| self.gap(point, saddle));
        let closest = |points: &[usize]| Some(points[position_of_least(points.iter().map(|&point| gap(point)))?]);
        let first = (0..count).find(|&point| gap(point) > AWAY).unwrap_or(0);
        let round: Vec<usize> = (first..first + count).map(|point| point % count).collect();
        let close = closest(&round).map_or(0.0, |point| TOUCHING.max(AS_CLOSE * gap(point)));
        round.split(|&point| gap(point) > AWAY).filter_map(closest).filter(|&point| gap(point) <= close).collect()
    }

    /// The part between two saddles' closest points that is further than the gap from them.
    fn link(&self, [(begin, source), (end, target)]: [&(usize, Vec<f64>); 2]) -> Option<Guess> {
        let (whole, view, count) = (&self.frame.bvp.mesh, self.frame.view(self.u), self.points.len());
        let between = begin + 1..if end > begin { *end } else { end + count };
        let first = between.clone().find(|&k| self.gap(k, source) > GAP)?;
        let last = between.rev().find(|&k| self.gap(k, target) > GAP).filter(|&last| last > first)?;
        let times: Vec<f64> = whole.times().collect();
        let time = |k: usize| times[k % count] + (k / count) as f64;
        let (from, span) = (time(first), time(last) - time(first));
        // A break right beside an end would leave a sliver.
        let inner = (first + 2..last - 1)
            .filter(|k| (k % count).is_multiple_of(whole.stride()))
            .map(|k| (time(k) - from) / span);
        let mesh = whole.with_breaks([0.0].into_iter().chain(inner).chain([1.0]).collect());
        let (mut values, gain) = (
            whole.sample(view.function(), mesh.times().map(|share| (from + share * span).fract())),
            self.frame.gain(self.u),
        );
        for (point, share) in values.chunks_exact_mut(gain.len()).zip(mesh.times()) {
            add_scaled(point, (from + share * span).floor(), &gain);
        }
        let states = values.chunks_exact(gain.len()).flat_map(|point| self.frame.chart.states(point)).collect();
        Some(Guess { saddles: [source.clone(), target.clone()], mesh, duration: span * view.duration(), states })
    }

    /// Whether a species of the cycle is all but absent along a link. Such a link persists.
    fn is_within_a_face(&self, link: &Guess) -> bool {
        /// Of its peak.
        const ABSENT: f64 = 1e-2;
        let n = self.frame.system.n;
        let is_absent = |i: usize| largest(link.states.iter().skip(i).step_by(n).copied()) < ABSENT * self.swings[i];
        (0..n).any(|i| self.frame.chart.is_log(i) && link.saddles.iter().all(|saddle| saddle[i] == 0.0) && is_absent(i))
    }
}
