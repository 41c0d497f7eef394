//! Recognises a family of cycles whose period becomes infinite, and finds the limiting parameter.
//!
//! The parameter converges exponentially in the period at a saddle, with its inverse square at a saddle-node, and with
//! its inverse where the cycle tends to faces on which species are absent.

use super::frame::Frame;
use crate::{
    CaveatKind, End, Kind, Options, Point, Special,
    continuer::{Ending, Knot, Path, correct},
    equilibrium::{self, EquilibriumCurve, Newton},
    linear::{Complex, Matrix, largest, norm},
    outcome::Doubt,
};

/// The distance left to a saddle's limit, in units of the parameter's scale, at which the family ends.
const CONVERGED: f64 = 2e-8;
/// The same where convergence is only a power law, and the rest is extrapolated.
const SETTLED: f64 = 1e-5;
/// A period this many times the family's least is beyond any use.
const LONGEST: f64 = 1e8;
/// This many wide turns of the parameter in a row, with the period rising, are taken to go on for ever.
const SNAKING: usize = 24;

#[derive(Clone, Default)]
pub(super) struct Approach {
    least_period: Option<f64>,
    /// The period and the parameter's change with its logarithm, at the latest points.
    history: Vec<(f64, f64)>,
    /// Whether the parameter last rose, and the period and the parameter at each of its latest turns.
    turns: (Option<bool>, Vec<[f64; 2]>),
}

struct Saddle {
    state: Vec<f64>,
    spectrum: Vec<Complex>,
    distance: f64,
}

impl Approach {
    fn snakes(&mut self, knot: &Knot, scale: f64) -> bool {
        let (rises, (rose, turns)) = (knot.tangent[1] > 0.0, &mut self.turns);
        let (period, parameter) = (knot.u[0], knot.u[1]);
        let is_wide = turns.last().is_none_or(|last| (parameter - last[1]).abs() > SETTLED * scale);
        if rose.replace(rises) == Some(!rises) && is_wide {
            if turns.iter().nth_back(3).is_some_and(|earlier| earlier[0] >= period) {
                turns.clear();
            }
            turns.push([period, parameter]);
        }
        turns.len() >= SNAKING
    }

    pub(super) fn ending(&mut self, frame: &Frame, knot: &Knot, is_last: bool) -> Option<Ending> {
        let (period, scale) = (knot.u[0], frame.scalar_scales[1]);
        let least = *self.least_period.insert(self.least_period.map_or(period, |least| least.min(period)));
        if period > LONGEST * least {
            let reason = "the period grows without bound, but no limit was recognised; set `max_period` to end sooner";
            return Some(Ending { end: End::Stalled(reason.into()), limit: None });
        }
        if self.snakes(knot, scale) && frame.system.problem.options.max_period.is_none() {
            let reason = "the family keeps folding while its period grows, as it does near an orbit that connects to \
                          another cycle; set `max_period` to follow it further";
            return Some(Ending { end: End::Stalled(reason.into()), limit: None });
        }
        if knot.tangent[0] <= 0.0 {
            self.history.clear();
            return None;
        }
        let slope = period * knot.tangent[1] / knot.tangent[0];
        self.history.push((period, slope));
        // Earlier points must agree, or a mere fold would pass for a limit.
        let earlier = *self.history.iter().rev().find(|(earlier, _)| *earlier < 0.92 * period)?;
        (period > 1.5 * least && slope.abs().max(0.1 * earlier.1.abs()) < 10.0 * SETTLED * scale).then_some(())?;
        let power = (earlier.1 / slope).ln() / (period / earlier.0).ln();

        let (slowest, saddles) = slow_points(frame, &knot.u);
        let rate = saddles
            .iter()
            .flat_map(|saddle| &saddle.spectrum)
            .map(|value| value.re.abs())
            .fold(f64::INFINITY, f64::min);
        let distance = largest(saddles.iter().map(|saddle| saddle.distance));
        let left = slope.abs().max(0.02 * earlier.1.abs()) / (period * rate * scale);
        // The parameter's rate of change decays exponentially, unless it oscillates about a saddle-focus.
        let decay = (earlier.1 / earlier.0 * period / slope).ln() / (period - earlier.0);
        let rest = if decay > 0.1 * rate { slope / (period * decay) } else { 0.0 };
        let (converged, close) = if is_last { (SETTLED, 2e-2) } else { (CONVERGED, 1e-3) };
        let kind = if saddles.len() > 1 { "heteroclinic" } else { "saddle" };
        let on_face =
            saddles.iter().any(|saddle| (0..frame.system.n).any(|i| frame.chart.is_log(i) && saddle.state[i] == 0.0));
        let (kind, parameter, state, spectrum) = match saddles.into_iter().next() {
            Some(saddle) if on_face && (0.8..1.25).contains(&power) && distance < 1e-6 => {
                (kind, knot.u[1] + slope / power, frame.system.expand(&saddle.state), saddle.spectrum)
            }
            Some(saddle) if !on_face && ((left < converged && distance < close) || distance < 1e-8) => {
                (kind, knot.u[1] + rest, frame.system.expand(&saddle.state), saddle.spectrum)
            }
            // The parameter has stopped, so what breaks is a connection off the face.
            Some(saddle) if on_face && largest([slope, earlier.1]) < 0.1 * SETTLED * scale && distance < 1e-6 => {
                (kind, knot.u[1], frame.system.expand(&saddle.state), saddle.spectrum)
            }
            None if slope.abs() < SETTLED * scale && (1.5..2.5).contains(&power) => {
                let fold = nearby_fold(frame, &slowest?, knot.u[1] + slope / 2.0, 0.1 * slope.abs())?;
                ("saddle-node", fold.parameters[frame.system.problem.free[0].index], fold.state, fold.spectrum)
            }
            _ => return None,
        };
        let mut limit = knot.clone();
        limit.u[1] = parameter;
        let levels = frame.system.parameter_levels(1);
        let skips = levels.iter().any(|level| level.excess(&limit.u) * level.excess(&knot.u) < 0.0);
        (!skips || is_last || slope.abs() < CONVERGED * scale).then_some(())?;

        let point = frame.point(&limit);
        let mut special = frame.special(Kind::Homoclinic, &limit.u, &Point { state, spectrum, ..point.clone() });
        special.extent.iter_mut().for_each(|extent| extent.period = f64::INFINITY);
        let rough = "the family could not be followed closer to its limit, whose place and kind are extrapolated";
        special.doubt = is_last.then_some(Doubt(CaveatKind::EndGuessed, rough));
        Some(Ending { end: End::Homoclinic, limit: Some((point, Some(special.with("kind", kind)))) })
    }
}

/// The orbit's slowest point as inputs, and the distinct saddles that it passes closely, the closest first.
fn slow_points(frame: &Frame, u: &[f64]) -> (Option<Vec<f64>>, Vec<Saddle>) {
    let (system, n) = (frame.system, frame.system.n);
    let points: Vec<Vec<f64>> = frame
        .states(u)
        .step_by(frame.bvp.mesh.stride())
        .map(|x| [&frame.chart.states(x), &u[1..=1]].concat())
        .collect();
    let size =
        |i: usize| if frame.chart.is_log(i) { largest(points.iter().map(|point| point[i])) } else { frame.scales[i] };
    let scales: Vec<f64> = (0..n).map(size).collect();
    let mut evaluator = system.field.evaluator();
    let mut speed =
        |point: &Vec<f64>| norm(&evaluator.evaluate(point).iter().zip(&scales).map(|(f, s)| f / s).collect::<Vec<_>>());
    let speeds: Vec<f64> = points[1..].iter().map(&mut speed).collect();
    let (count, slow) = (speeds.len(), 0.02 * largest(speeds.iter().copied()));
    let mut minima: Vec<usize> = (0..count)
        .filter(|&k| speeds[k] <= slow.min(speeds[(k + 1) % count]).min(speeds[(k + count - 1) % count]))
        .collect();
    minima.sort_by(|&a, &b| speeds[a].total_cmp(&speeds[b]));

    let gap = |a: &[f64], b: &[f64]| largest((0..n).map(|i| (a[i] - b[i]) / scales[i]));
    let (mut newton, mut saddles) = (Newton::new(system, &scales), Vec::<Saddle>::new());
    for point in minima.iter().take(32).map(|&k| &points[1 + k]) {
        let Some(root) = newton.solve(point).filter(|root| gap(root, point) < 0.02) else { continue };
        evaluator.linearise(&root);
        let Some(spectrum) = Matrix::jacobian(&evaluator, &scales).plain_spectrum().map(|spectrum| spectrum.values)
        else {
            continue;
        };
        let is_saddle = spectrum[0].re > 0.0 && spectrum[spectrum.len() - 1].re < 0.0;
        if is_saddle && saddles.iter().all(|other| gap(&other.state, &root) > 1e-6) {
            saddles.push(Saddle { distance: gap(&root, point), state: root, spectrum });
        }
    }
    (minima.first().map(|&k| points[1 + k].clone()), saddles)
}

/// The fold of equilibria beside the inputs `slow`, if it is within `tolerance` of the `expected` parameter.
fn nearby_fold(frame: &Frame, slow: &[f64], expected: f64, tolerance: f64) -> Option<Special> {
    let mut system = frame.system.clone();
    system.problem.options = Options { max_points: Some(6), ..Options::default() };
    let mut curve = EquilibriumCurve::through(&system, slow);
    let tangent = curve.first_tangent(slow)?;
    let start = correct(&mut curve, slow.to_vec(), Path::Shortest(&tangent), 0.1)?;
    let index = system.problem.free[0].index;
    let fits = |point: &Special| point.kind == Kind::Fold && (point.parameters[index] - expected).abs() <= tolerance;
    equilibrium::follow(&system, &start.u).ok()?.special.into_iter().find(fits)
}
