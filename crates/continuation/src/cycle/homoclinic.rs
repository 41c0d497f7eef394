//! Homoclinic orbits to a saddle in two parameters, as a truncated boundary-value problem.
//!
//! The orbit leaves the saddle within its unstable eigenspace and returns within its stable one. The duration is an
//! unknown, fixed by how close to the saddle the ends are.

use hopfold_model::Evaluator;
use nalgebra::DMatrix;

use super::{
    Orbit,
    curve::{Family, OrbitCurve, end_values},
    frame::Frame,
    start,
};
use crate::{
    Branch, BranchKind, End, Extent, Kind, Point, Special,
    collocation::{Bvp, Mesh},
    continuer::{Ending, Knot, Probe, trace, trace_onward},
    equilibrium::Newton,
    linear::{Matrix, dot, largest, norm},
    normal_form::Site,
    problem::{Chart, System},
};

/// The position of the saddle among the unknowns.
const SADDLE: usize = 3;
/// The ends' distance from the saddle, relative to the orbit's size. The parameters' error is about its square.
const GAP: f64 = 1e-4;

#[derive(Clone)]
struct Homoclinic {
    evaluator: Evaluator,
    /// The linear measure of the gap, over y(1) and y(0) less the saddle, and the value that it is to have.
    gap: (Vec<f64>, f64),
    /// The saddle's matrix sign at the last point. Kept for a step, it errs by the step times the gap, at the very ends.
    sign: DMatrix<f64>,
    /// The greatest so far of each state's swing, and of the saddle's slowest rate.
    largest_swing: Vec<f64>,
    fastest_escape: f64,
}

impl Homoclinic {
    fn saddle_matrix(&mut self, frame: &Frame, u: &[f64]) -> Matrix {
        self.evaluator.linearise(&[&u[SADDLE..frame.bvp.scalars], &u[1..SADDLE]].concat());
        Matrix::jacobian(&self.evaluator, &frame.scales)
    }
}

/// +1 on the unstable eigenspace and -1 on the stable one, by Newton's iteration for the matrix sign.
fn sign(matrix: &Matrix) -> Option<DMatrix<f64>> {
    let mut sign = matrix.to_dense();
    for _ in 0..60 {
        let inverse = sign.clone().lu().try_inverse()?;
        let balance = (inverse.norm() / sign.norm()).sqrt();
        let next = (&sign * balance + inverse / balance) / 2.0;
        if (&next - &sign).norm() <= 1e-9 * next.norm() {
            return Some(next);
        }
        sign = next;
    }
    None
}

impl Family for Homoclinic {
    fn kind(&self) -> BranchKind {
        BranchKind::Homoclinic
    }

    fn boundary(&mut self, frame: &Frame, u: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let (n, ends, scales) = (frame.system.n, end_values(frame, u), &frame.scales);
        self.saddle_matrix(frame, u);
        let (sign, width, saddle) = (&self.sign, ends.len(), 2 * n + SADDLE);
        let offsets: Vec<f64> = (0..2 * n).map(|k| ends[k] - ends[saddle + k % n]).collect();
        let mut rows = vec![0.0; (2 * n + 1) * width];
        // The unstable part of the last offset and the stable part of the first vanish, and so does their sum.
        let projection = |i: usize, k: usize| {
            (f64::from(i == k % n) + if k < n { 1.0 } else { -1.0 } * sign[(i, k % n)]) / (2.0 * scales[k % n])
        };
        for (i, k) in (0..=n).flat_map(|i| (0..2 * n).map(move |k| (i, k))) {
            rows[i * width + k] = if i < n { projection(i, k) } else { self.gap.0[k] };
            rows[i * width + saddle + k % n] -= rows[i * width + k];
        }
        let mut values: Vec<f64> = rows.chunks_exact(width).take(n + 1).map(|row| dot(row, &offsets)).collect();
        values[n] -= self.gap.1;
        values.extend(self.evaluator.rates());
        for (i, j, value) in self.evaluator.entries() {
            rows[(n + 1 + i) * width + if j < n { saddle + j } else { n + 1 + j }] = value;
        }
        Some((values, rows))
    }

    fn fit(&mut self, frame: &mut Frame, u: &[f64]) -> bool {
        let n = frame.system.n;
        // The saddle may travel far beside a small orbit, and counts little in the step.
        frame.rescale(u, true, |scales| scales.iter().map(|scale| 10.0 * scale).collect());
        let ends = end_values(frame, u);
        let offsets: Vec<f64> = (0..2 * n).map(|k| (ends[k] - u[SADDLE + k % n]) / frame.scales[k % n]).collect();
        let gap = norm(&offsets);
        let wanted = if (GAP / 3.0..3.0 * GAP).contains(&gap) { gap } else { GAP.clamp(0.6 * gap, 1.5 * gap) };
        self.gap = ((0..2 * n).map(|k| offsets[k] / (gap * frame.scales[k % n])).collect(), wanted);
        if let Some(sign) = sign(&self.saddle_matrix(frame, u)) {
            self.sign = sign;
        }
        true
    }

    fn probe(&mut self, frame: &Frame, u: &[f64], _tangent: &[f64], _rates_at_breaks: &[f64]) -> Option<Probe> {
        let spectrum = self.saddle_matrix(frame, u).plain_spectrum()?.values;
        let unstable = spectrum.partition_point(|value| value.re > 0.0);
        let quantity = spectrum.get(unstable.checked_sub(1)?)?.re + spectrum.get(unstable)?.re;
        // It attracts from one side if there is one way out of the saddle, and that is slower than the way in.
        let stable = Some(unstable == 1 && quantity < 0.0);
        Some(Probe { stable, spectrum, values: vec![("saddle_quantity", quantity)], ..Probe::default() })
    }

    fn record(&self, frame: &Frame, knot: &Knot) -> Point {
        let mut point = frame.point(knot);
        point.state = frame.system.expand(&frame.chart.states(&knot.u[SADDLE..frame.bvp.scalars]));
        point.extent.iter_mut().for_each(|extent| extent.period = f64::INFINITY);
        point
    }

    fn mark(&self, frame: &Frame, knot: &Knot) -> Special {
        frame.special(Kind::Marked, &knot.u, &self.record(frame, knot)).with("stable", knot.probe.stable)
    }

    /// The orbit shrinks to nothing at a BT, and its saddle loses a rate at a saddle-node.
    fn ending(&mut self, frame: &Frame, knot: &Knot, _is_last: bool) -> Option<Ending> {
        const VANISHED: f64 = 5e-3;
        self.largest_swing.iter_mut().zip(&frame.scales).for_each(|(most, now)| *most = most.max(*now));
        let slowest = knot.probe.spectrum.iter().map(|value| value.re.abs()).fold(f64::INFINITY, f64::min);
        self.fastest_escape = self.fastest_escape.max(slowest);
        let size = largest(frame.scales.iter().zip(&self.largest_swing).map(|(now, most)| now / most));
        (size < VANISHED || slowest < VANISHED * self.fastest_escape)
            .then_some(Ending { end: End::CodimensionTwo, limit: None })
    }
}

/// The curve with its first point, from a guess of the duration, the parameters, the saddle and the orbit.
fn settled<'a>(
    system: &'a System,
    chart: Chart,
    mesh: Mesh,
    u: Vec<f64>,
    outwards: bool,
) -> Option<(OrbitCurve<'a, Homoclinic>, Knot)> {
    let (n, scalars) = (system.n, SADDLE + system.n);
    let swings: Vec<f64> =
        (0..n).map(|i| largest(u[scalars + i..].iter().step_by(n).map(|x| x - u[SADDLE + i]))).collect();
    let typical: Vec<f64> = swings.iter().map(|&swing| if swing > 0.0 { swing } else { 1.0 }).collect();
    let family = Homoclinic {
        evaluator: chart.field.evaluator(),
        gap: (Vec::new(), 0.0),
        sign: DMatrix::zeros(n, n),
        largest_swing: vec![0.0; n],
        fastest_escape: 0.0,
    };
    let bvp = Bvp::new(chart.field.clone(), mesh, scalars);
    let mut curve = OrbitCurve::new(Frame::new(system, chart, bvp, &typical), family, &u);
    let mut direction = curve.generic_direction(&u);
    direction[0] = 0.0;
    if outwards {
        let mean = curve.frame.bvp.mesh.mean(&u[scalars..]);
        direction = (0..u.len()).map(|k| if k < scalars { 0.0 } else { u[k] - mean[(k - scalars) % n] }).collect();
    }
    let knot = curve.settle(u, direction)?;
    Some((curve, knot))
}

/// From a cycle of long period, which is cut open where it is closest to the saddle.
pub(super) fn from_orbit(system: &System, point: &Special, orbit: &Orbit) -> Option<Branch> {
    let (n, (cycle, u)) = (system.n, start::restored(system, orbit));
    let saddle = cycle.chart.coordinates(&system.reduce(&point.state));
    let distances: Vec<f64> = cycle
        .states(&u)
        .map(|x| norm(&(0..n).map(|i| (x[i] - saddle[i]) / cycle.scales[i]).collect::<Vec<_>>()))
        .collect();
    let (times, count): (Vec<f64>, _) = (cycle.bvp.mesh.times().collect(), distances.len() - 1);
    let closest = crate::linear::position_of_least(distances[..count].iter().copied())?;
    // Points are counted on from the closest one, through the end of the period.
    let time = |k: usize| times[k % count] + (k / count) as f64;
    let is_far = |k: &usize| distances[k % count] > GAP;
    let (first, last) = ((closest + 1..closest + count).find(is_far)?, (closest + 1..closest + count).rfind(is_far)?);
    let (from, span) = (time(first), time(last) - time(first));
    let inner =
        (first + 2..last - 1).filter(|k| k % count % cycle.bvp.mesh.stride() == 0).map(|k| (time(k) - from) / span);
    let mesh = cycle.bvp.mesh.with_breaks([0.0].into_iter().chain(inner).chain([1.0]).collect());
    let values = cycle.bvp.mesh.sample(cycle.values(&u), mesh.times().map(|share| (from + share * span).fract()));
    let guess = [&[span * u[0]], &u[1..SADDLE], &saddle, &values].concat();
    let (curve, origin) = settled(system, cycle.chart, mesh, guess, false)?;
    trace(curve, origin)
}

/// From the normal form w'' = b1 + b2 w' + a w^2 + b w w', whose small homoclinic orbit to the saddle s is
/// w = s (1 - 3 sech^2(rate t / 2)) with rate^2 = 2 a s, where the saddle's trace is 12/7 b s.
pub(super) fn from_takens(system: &System, point: &Special) -> Option<Branch> {
    let (n, rest) = (system.n, system.guess());
    let scales = [system.reduce(&point.restart.scales), system.parameter_scales(&rest[n..])].concat();
    let site = Site::new(system, &rest, &scales);
    let chains = site.jordan_chains();
    let [a, b] = site.takens_coefficients(&chains);
    let attempt = |size: f64| {
        let s = (size / norm(&chains[0])).copysign(a);
        let mut saddle = site.unfold_takens(&chains, 12.0 / 7.0 * b * s, -2.0 * a * s)?;
        saddle = Newton::new(system, &scales).solve(&saddle)?;
        let (rate, chart) = ((2.0 * a * s).sqrt(), Chart::new(system, &saddle));
        let duration = 2.0 * (6.0 / GAP).ln() / rate;
        let mesh =
            Mesh::uniform(system.problem.options.intervals.unwrap_or(30), Frame::first_mesh(system).scheme.degree);
        let at = |share: f64| {
            let angle = rate * duration * (share - 0.5) / 2.0;
            let w = -3.0 * s / angle.cosh().powi(2);
            let state =
                |i: usize| saddle[i] + scales[i] * w * (chains[0][i].re - rate * angle.tanh() * chains[1][i].re);
            chart.coordinates(&(0..n).map(state).collect::<Vec<_>>())
        };
        let u = [
            vec![duration],
            saddle[n..].to_vec(),
            chart.coordinates(&saddle[..n]),
            mesh.times().flat_map(at).collect(),
        ]
        .concat();
        let (curve, origin) = settled(system, chart.clone(), mesh, u, true)?;
        let passes = system
            .parameter_levels(0)
            .iter()
            .any(|level| level.excess(&rest[n..]) * level.excess(&origin.u[1..]) < 0.0);
        Some((curve, origin, passes))
    };
    let mut attempts = [1e-2, 1e-3, 1e-4].into_iter().filter_map(attempt).peekable();
    let (mut curve, origin, _) =
        std::iter::from_fn(|| attempts.next().map(|it| (it.2 && attempts.peek().is_some(), it))).find(|it| !it.0)?.1;
    let extent = Extent {
        period: f64::INFINITY,
        min: point.state.clone(),
        max: point.state.clone(),
        log10_min: vec![None; point.state.len()],
        sketch: Vec::new(),
    };
    let limit = Point {
        parameters: rest[n..].to_vec(),
        state: point.state.clone(),
        stable: None,
        spectrum: point.spectrum.clone(),
        extent: Some(extent),
        values: vec![("saddle_quantity", 0.0)],
    };
    trace_onward(
        &mut curve,
        origin,
        0.05,
        Ending { end: End::CodimensionTwo, limit: Some((limit, Some(point.clone()))) },
    )
}
