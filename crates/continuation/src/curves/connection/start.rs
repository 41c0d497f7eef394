//! First homoclinic orbits: from a cycle of long period, or from a Bogdanov-Takens point.

use super::homoclinic::{GAP, Homoclinic, SADDLE_QUANTITY, offset};
use crate::{
    continuer::{Ending, Knot, Trace, trace, trace_onward},
    curves::{
        orbit::{Frame, OrbitCurve, first_mesh},
        refusal::Refusal,
    },
    dynamics::steady::Newton,
    normal_form::{Site, Takens},
    numerics::{
        add_scaled,
        collocation::{Layout, Mesh},
        largest, norm, position_of_least,
    },
    outcome::{End, Extent, Point, Special},
    problem::{Chart, System},
};

type HomoclinicCurve<'a> = OrbitCurve<'a, Homoclinic>;

fn curve_at<'a>(system: &'a System, chart: Chart, mesh: Mesh, u: &[f64]) -> HomoclinicCurve<'a> {
    let guess =
        Layout { parameters: system.problem.free.len(), extras: system.n, pins: 0, dimension: system.n }.view(u);
    let swing = |i: usize| largest(guess.points().map(|point| point[i] - guess.extras()[i]));
    let typical: Vec<f64> = (0..system.n).map(swing).map(|swing| if swing > 0.0 { swing } else { 1.0 }).collect();
    let frame = Frame::new(system, chart, mesh, system.n, &typical);
    let family = Homoclinic::new(&frame);
    OrbitCurve::new(frame, family, u)
}

pub(crate) fn from_orbit(system: &System, point: &Special) -> Result<Trace, Refusal> {
    let (cycle, u) = Frame::restored(system, point.restart.orbit.as_ref().ok_or(Refusal::NotFound)?);
    let saddle = cycle.chart.coordinates(&system.reduce(&point.state));
    let (mesh, guess) = cut_open(&cycle, &u, &saddle).ok_or(Refusal::NotFound)?;
    let mut curve = curve_at(system, cycle.chart, mesh, &guess);
    let mut direction = curve.generic_direction(&guess);
    direction[Layout::DURATION] = 0.0;
    curve.settle(guess, direction).and_then(|origin| trace(curve, origin)).ok_or(Refusal::NotFound)
}

/// The part of a cycle that is further than the gap from the saddle, as a mesh and unknowns.
fn cut_open(cycle: &Frame, u: &[f64], saddle: &[f64]) -> Option<(Mesh, Vec<f64>)> {
    let scaled = |x: &[f64]| {
        offset(cycle, x, saddle).iter().zip(&cycle.scales).map(|(gap, scale)| gap / scale).collect::<Vec<_>>()
    };
    let gain = cycle.gain(u);
    let distances: Vec<f64> = cycle.states(u).map(|x| norm(&scaled(x))).collect();
    let (whole, u, count) = (&cycle.bvp.mesh, cycle.view(u), distances.len() - 1);
    let (times, closest): (Vec<f64>, _) =
        (whole.times().collect(), position_of_least(distances[..count].iter().copied())?);
    // Points are counted on from the closest one, through the end of the period.
    let time = |k: usize| times[k % count] + (k / count) as f64;
    let far = || (closest + 1..closest + count).filter(|k| distances[k % count] > GAP);
    let (first, last) = (far().next()?, far().next_back()?);
    let (from, span) = (time(first), time(last) - time(first));
    // A break right beside an end would leave a sliver.
    let inner =
        (first + 2..last - 1).filter(|k| (k % count).is_multiple_of(whole.stride())).map(|k| (time(k) - from) / span);
    let mesh = whole.with_breaks([0.0].into_iter().chain(inner).chain([1.0]).collect());
    let mut values = whole.sample(u.function(), mesh.times().map(|share| (from + share * span).fract()));
    for (point, share) in values.chunks_exact_mut(gain.len()).zip(mesh.times()) {
        add_scaled(point, (from + share * span).floor(), &gain);
    }
    Some((mesh, Layout::join(span * u.duration(), u.parameters(), saddle, &values)))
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
    let (state, log10_min) = (point.state.clone(), vec![None; point.state.len()]);
    let limit = Point {
        parameters: parameters.to_vec(),
        stable: None,
        spectrum: point.spectrum.clone(),
        extent: Some(Extent {
            period: f64::INFINITY,
            min: state.clone(),
            max: state.clone(),
            log10_min,
            aux: Vec::new(),
            sketch: vec![],
        }),
        state,
        values: vec![(SADDLE_QUANTITY, 0.0)],
        ..Point::default()
    };
    let behind = Ending::at(End::CodimensionTwo, limit, Some(point.clone()));
    trace_onward(&mut curve, origin, FIRST_STEP, behind).ok_or(Refusal::NotFound)
}

/// From the normal form w'' = b1 + b2 w' + a w^2 + b w w', whose small homoclinic orbit to the saddle s is
/// w = s (1 - 3 sech^2(rate t / 2)) with rate^2 = 2 a s, where the saddle's trace is 12/7 b s.
fn small_loop<'a>(site: &Site<'a>, takens: &Takens, size: f64) -> Option<(HomoclinicCurve<'a>, Knot)> {
    /// About one and a half to each time constant.
    const INTERVALS: usize = 30;
    let (&Site { system, scales, .. }, Takens { q0, q1, a, b, .. }) = (site, takens);
    let s = (size / norm(q0)).copysign(*a);
    let saddle = Newton::new(system, scales).solve(&site.unfold_takens(takens, 12.0 / 7.0 * b * s, -2.0 * a * s)?)?;
    let (rate, chart) = ((2.0 * a * s).sqrt(), Chart::new(system, &saddle));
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
    let mut curve = curve_at(system, chart, mesh, &u);
    let outwards = curve.frame.outwards(&u);
    let origin = curve.settle(u, outwards)?;
    Some((curve, origin))
}
