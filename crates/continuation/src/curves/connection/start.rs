//! First connecting orbits from a special point: a cycle of long period, another such orbit, or a Bogdanov-Takens point.

use super::{
    LOOP,
    family::{Connection, ConnectionCurve, GAP, gap, offset},
    limit,
};
use crate::{
    continuer::{Knot, Trace, trace, trace_onward},
    curves::{
        cycle::Lingering,
        orbit::{Frame, cycle_chart, first_mesh},
        refusal::Refusal,
    },
    dynamics::steady::{Newton, snap_to_face},
    normal_form::{Site, Takens},
    numerics::{
        add_scaled,
        collocation::{Layout, Mesh},
        largest, norm, position_of_least,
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
    let mut passages: Vec<(usize, Vec<f64>)> = saddles.filter_map(|it| Some((cycle.closest_to(&it)?, it))).collect();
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

    fn closest_to(&self, saddle: &[f64]) -> Option<usize> {
        position_of_least((0..self.points.len()).map(|point| self.gap(point, saddle)))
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

pub(crate) fn from_takens(system: &System, point: &Special) -> Result<Trace, Refusal> {
    /// Sizes of the first orbit; a smaller one is tried if one fails, or lies beyond a bound or a requested value.
    const SIZES: [f64; 3] = [1e-2, 1e-3, 1e-4];
    /// A third of the longest.
    const FIRST_STEP: f64 = 0.05;
    let rest = system.guess();
    let (scales, parameters) =
        (system.input_scales(&system.reduce(&point.restart.scales), &rest), system.parameters(&rest));
    let (site, levels) = (Site::new(system, &rest, &scales), system.parameter_levels(0));
    let (takens, mut best) = (site.takens(), None);
    for (curve, origin) in SIZES.into_iter().filter_map(|size| small_loop(&site, &takens, size)) {
        let skips = levels.iter().any(|level| level.separates(parameters, curve.frame.view(&origin.u).parameters()));
        best = Some((curve, origin));
        if !skips {
            break;
        }
    }
    let (mut curve, origin) = best.ok_or(Refusal::NotFound)?;
    trace_onward(&mut curve, origin, FIRST_STEP, limit::shrunk_to(system, point)).ok_or(Refusal::NotFound)
}

/// From the normal form w'' = b1 + b2 w' + a w^2 + b w w', whose small homoclinic orbit to the saddle s is
/// w = s (1 - 3 sech^2(rate t / 2)) with rate^2 = 2 a s, where the saddle's trace is 12/7 b s.
fn small_loop<'a>(site: &Site<'a>, takens: &Takens, size: f64) -> Option<(ConnectionCurve<'a, LOOP>, Knot)> {
    /// About one and a half to each time constant.
    const INTERVALS: usize = 30;
    let (&Site { system, scales, .. }, Takens { q0, q1, a, b, .. }) = (site, takens);
    let s = (size / norm(q0)).copysign(*a);
    let saddle = Newton::new(system, scales).solve(&site.unfold_takens(takens, 12.0 / 7.0 * b * s, -2.0 * a * s)?)?;
    let (rate, chart) = ((2.0 * a * s).sqrt(), cycle_chart(system, &saddle));
    let duration = 2.0 * (6.0 / GAP).ln() / rate;
    let mesh = Mesh::uniform(system.problem.options.intervals.unwrap_or(INTERVALS), first_mesh(system).scheme.degree);
    let at = |share: f64| {
        let angle = rate * duration * (share - 0.5) / 2.0;
        let w = -3.0 * s / angle.cosh().powi(2);
        let state = |i: usize| saddle[i] + scales[i] * w * (q0[i].re - rate * angle.tanh() * q1[i].re);
        chart.coordinates(&(0..system.n).map(state).collect::<Vec<_>>())
    };
    let orbit: Vec<f64> = mesh.times().flat_map(at).collect();
    let u = Layout::join(duration, system.parameters(&saddle), &chart.coordinates(system.states(&saddle)), &orbit);
    let mut curve = Connection::curve(system, chart, mesh, &u, &vec![0.0; system.n])?;
    let outwards = curve.frame.outwards(&u);
    let origin = curve.settle(u, outwards)?;
    Some((curve, origin))
}
