//! First cycles: from a Hopf point, a period doubling, a known orbit or a simulation.

use std::f64::consts::TAU;

use super::{
    Orbit,
    curve::{OrbitCurve, SMALLEST_AMPLITUDE},
    frame::Frame,
    periodic::Periodic,
    variation::{Forms, Variation},
};
use crate::{
    Attractor, Branch, CaveatKind, End, Error, Point, Special,
    collocation::{Bvp, Mesh},
    continuer::{Curve, Ending, Knot, inner, trace, trace_onward},
    equilibrium::typical_rate,
    linear::{Complex, add_scaled},
    normal_form::{Site, SmallCycle},
    outcome::Doubt,
    problem::{Chart, System},
    trajectory::Flow,
};

pub(super) type CycleCurve<'a> = OrbitCurve<'a, Periodic>;

/// A frame for cycles without eigenfunctions.
pub(super) fn plain_frame<'a>(system: &'a System, chart: Chart, mesh: Mesh, typical: &[f64]) -> Frame<'a> {
    let bvp = Bvp::new(chart.field.clone(), mesh, 1 + system.problem.free.len());
    Frame::new(system, chart, bvp, typical)
}

/// A stored orbit as unknowns, with its frame.
pub(super) fn restored<'a>(system: &'a System, orbit: &Orbit) -> (Frame<'a>, Vec<f64>) {
    let (chart, values) = orbit.charted(system);
    let typical = system.reduce(&orbit.sizes);
    let mesh = Frame::first_mesh(system).with_breaks(orbit.mesh.breaks.clone());
    let values = orbit.mesh.sample(&values, mesh.times());
    let u = [orbit.period].into_iter().chain(system.free_values()).chain(values).collect();
    let mut frame = plain_frame(system, chart, mesh, &typical);
    frame.rescale(&u as &Vec<f64>, false, |_| Vec::new());
    (frame, u)
}

/// The cycle of a given scaled amplitude around an equilibrium with the eigenvalue `i omega`, in one free parameter.
pub(super) fn small_cycle<'a>(
    system: &'a System,
    typical: &[f64],
    omega: f64,
    amplitude: f64,
) -> Option<(CycleCurve<'a>, Knot)> {
    let (n, rest) = (system.n, system.guess());
    let (chart, mesh) = (Chart::new(system, &rest), Frame::first_mesh(system));
    let sizes: Vec<f64> =
        (0..n).map(|i| if chart.is_log(i) { rest[i].abs() } else { typical[i].max(rest[i].abs()) }).collect();
    let scales = [sizes, system.parameter_scales(&rest[n..])].concat();
    let SmallCycle { terms: [q, h20, h11], parameter, frequency } =
        Site::new(system, &rest, &scales).small_cycle(omega);
    let radius = amplitude * (n as f64 / 4.0).max(1.0).sqrt() / (2f64.sqrt() * crate::linear::norm(&q));
    let at = |radius: f64| -> Vec<f64> {
        let state = |time: f64, i: usize| {
            let w = Complex::from_polar(radius, TAU * time);
            rest[i] + scales[i] * (2.0 * (w * q[i] + w * w * h20[i]).re + radius * radius * h11[i].re)
        };
        let points =
            mesh.times().flat_map(|time| chart.coordinates(&(0..n).map(|i| state(time, i)).collect::<Vec<_>>()));
        [TAU / (omega + frequency * radius * radius), rest[n] + parameter * radius * radius]
            .into_iter()
            .chain(points)
            .collect()
    };
    let u = at(radius);
    let mut outwards: Vec<f64> = u.iter().zip(at(0.0)).map(|(cycle, centre)| cycle - centre).collect();
    outwards[..2].fill(0.0);
    let mut curve = OrbitCurve::new(plain_frame(system, chart, mesh, typical), Periodic::new(), &u);
    let knot = curve.settle(u, outwards)?;
    Some((curve, knot))
}

/// Whether the first cycle is so close to where it was born that nothing lies between.
fn is_close(curve: &dyn Curve, knot: &Knot, birth: f64) -> bool {
    let origin = [knot.u[0], birth];
    (knot.u[1] - birth).abs() * curve.weights()[1].sqrt() < 1e-3
        && curve.levels().iter().all(|level| level.excess(&origin) * level.excess(&knot.u) >= 0.0)
}

/// The first of ever smaller cycles that is close to its birth, or else the smallest that could be computed.
fn first_close<'a>(
    birth: f64,
    attempt: impl Fn(f64) -> Option<(CycleCurve<'a>, Knot)>,
) -> Option<(CycleCurve<'a>, Knot, f64)> {
    let mut best = None;
    for amplitude in [1.0, 0.2, 0.04, 0.008].map(|share| share * SMALLEST_AMPLITUDE) {
        let Some((curve, mut knot)) = attempt(amplitude) else { continue };
        let close = is_close(&curve, &knot, birth);
        let text = "the first cycle is far from where its family is born, and nothing between them was examined";
        knot.probe.doubt = (!close).then_some(Doubt(CaveatKind::Unresolved, text));
        best = Some((curve, knot, amplitude));
        if close {
            break;
        }
    }
    best
}

pub(super) fn from_hopf(system: &System, hopf: &Special, omega: f64) -> Option<Branch> {
    let (typical, rest) = (system.reduce(&hopf.restart.scales), system.guess());
    let birth = rest[system.n];
    let (mut curve, knot, amplitude) = first_close(birth, |amplitude| small_cycle(system, &typical, omega, amplitude))?;
    let centre = curve.frame.chart.coordinates(&rest[..system.n]).repeat(curve.frame.bvp.mesh.points());
    let limit = curve.frame.point(&Knot { u: [vec![TAU / omega, birth], centre].concat(), ..Knot::default() });
    trace_onward(&mut curve, knot, 4.0 * amplitude, Ending { end: End::Hopf, limit: Some((limit, None)) })
}

pub(super) fn doubled(system: &System, orbit: &Orbit) -> Option<Branch> {
    let (single, u) = restored(system, orbit);
    let v = Variation::new(&single, &Forms::new(), &u).eigenfunction(-Complex::ONE);
    let (n, breaks) = (system.n, &single.bvp.mesh.breaks);
    let halves = breaks.iter().map(|time| time / 2.0).chain(breaks[1..].iter().map(|time| 0.5 + time / 2.0));
    let frame = single.on(single.bvp.mesh.with_breaks(halves.collect()));
    let twice = [&[2.0 * u[0], u[1]], &u[2..u.len() - n], &u[2..]].concat();
    let mut apart: Vec<f64> =
        [0.0, 0.0].into_iter().chain(v[..v.len() - n].iter().map(|z| z.re)).chain(v.iter().map(|z| -z.re)).collect();
    let size = inner(&frame.weights, &apart, &apart).sqrt();
    apart.iter_mut().for_each(|entry| *entry /= size);
    let limit = Point { stable: None, ..frame.point(&Knot { u: twice.clone(), ..Knot::default() }) };
    let (mut curve, knot, amplitude) = first_close(u[1], |amplitude| {
        let mut guess = twice.clone();
        add_scaled(&mut guess, amplitude, &apart);
        let mut curve = OrbitCurve::new(frame.clone(), Periodic::new(), &guess);
        let knot = curve.settle(guess, apart.clone())?;
        Some((curve, knot))
    })?;
    trace_onward(&mut curve, knot, 2.0 * amplitude, Ending { end: End::PeriodDoubling, limit: Some((limit, None)) })
}

/// The family through a stored orbit; at a branch point, the other one.
pub(super) fn through(system: &System, orbit: &Orbit) -> Option<Branch> {
    let (frame, u) = restored(system, orbit);
    let mut curve = OrbitCurve::new(frame, Periodic::new(), &u);
    let origin = match orbit.neighbour.as_deref() {
        Some((beside, parameters)) => {
            let values =
                beside.mesh.sample(&beside.coordinates(system, &curve.frame.chart), curve.frame.bvp.mesh.times());
            let beside = [vec![beside.period, parameters[system.problem.free[0].index]], values].concat();
            Knot { tangent: beside.iter().zip(&u).map(|(a, b)| a - b).collect(), u, ..Knot::default() }
        }
        None => curve.settle(u.clone(), curve.generic_direction(&u))?,
    };
    trace(curve, origin)
}

pub(super) fn from_simulation(system: &System) -> Result<Branch, Error> {
    let failure =
        |reason: &str| Error::NoStart(format!("from the given state {reason}; try another state, or start from an H"));
    let mut start = system.guess();
    let [low, high] = system.problem.free[0].range;
    start[system.n] = start[system.n].clamp(low, high);
    let mut time = 200.0 / typical_rate(system, &start);
    for _ in 0..8 {
        let flow = Flow::run(system, &start, [0.0, time])?;
        let verdict = flow.classify(false);
        match (verdict.attractor, verdict.period) {
            (Attractor::Equilibrium, _) => return Err(failure("the trajectory comes to rest")),
            (Attractor::Unbounded | Attractor::Singular, _) => {
                return Err(failure("the trajectory blows up or meets a pole"));
            }
            (_, Some(period)) => {
                if let Some(branch) = last_loop(system, &flow, period) {
                    return Ok(branch);
                }
            }
            _ if flow.times.len() > 100_000 || flow.early_end().is_some() => break,
            _ => {}
        }
        start[..system.n].copy_from_slice(&flow.chart.states(&flow.points[flow.points.len() - 1]));
        time *= 3.0;
    }
    Err(failure("the trajectory does not settle on a cycle (it may be chaotic, or on a torus)"))
}

fn last_loop(system: &System, flow: &Flow, period: f64) -> Option<Branch> {
    let start = flow.times[flow.times.len() - 1] - period;
    // The integrator's steps show where the orbit is fast.
    let steps =
        flow.times.iter().map(|time| (time - start) / period).filter(|share| (1e-6..1.0 - 1e-6).contains(share));
    let steps = Frame::first_mesh(system).with_breaks([0.0].into_iter().chain(steps).chain([1.0]).collect());
    let intervals = system.problem.options.intervals.unwrap_or((steps.intervals() / 3).clamp(12, 400));
    let mesh = steps.equidistributed(&vec![1.0; steps.intervals()], intervals);
    let mut evaluator = flow.chart.field.evaluator();
    let values = mesh.times().flat_map(|share| flow.interpolate(&mut evaluator, start + share * period));
    let u: Vec<f64> = [period, flow.parameters[0]].into_iter().chain(values).collect();
    let mut curve = OrbitCurve::new(plain_frame(system, flow.chart.clone(), mesh, &flow.scales), Periodic::new(), &u);
    let mut along = vec![0.0; u.len()];
    along[1] = 1.0;
    let origin = curve.settle(u, along)?;
    trace(curve, origin)
}
