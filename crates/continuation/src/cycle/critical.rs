//! Folds, period doublings and torus bifurcations of cycles in two parameters.
//!
//! The cycle is continued together with its critical eigenfunction:
//!
//! - fold: its direction across the cycle and the logarithm of its size, both periodic. This is the multiplier's own
//!   condition, so unlike a turn of the parameter it stays well conditioned on canards;
//! - period doubling: v' = A v with v(T) = -v(0);
//! - torus: two solutions with v(T) = w(0) and w(T) = 2 cos(angle) w(0) - v(0), which stays regular at the resonances
//!   1:1 and 1:2.

use std::f64::consts::PI;

use super::{
    Orbit,
    curve::{Family, OrbitCurve, SMALLEST_AMPLITUDE, end_values, periodic_rows},
    floquet::{self, Crossing, Multipliers},
    frame::Frame,
    start,
    variation::{Forms, Function, Variation},
};
use crate::{
    Branch, BranchKind, End, Kind, Point, Special,
    collocation::Bvp,
    continuer::{Curve, Ending, Knot, Path, Probe, Root, Test, correct, trace, trace_onward},
    linear::{Complex, dot, largest},
    problem::System,
};

/// The position of the angle's cosine among the unknowns.
const OWN: usize = 3;
/// The cosines at the strong resonances, which are the tests after the coefficient on a torus curve.
const RESONANCES: [(f64, Kind); 4] =
    [(1.0, Kind::Resonance1), (-1.0, Kind::Resonance2), (-0.5, Kind::Resonance3), (0.0, Kind::Resonance4)];

#[derive(Clone)]
struct Critical {
    crossing: Crossing,
    forms: Forms,
    least_period: f64,
}

impl Critical {
    /// The logarithms of the multipliers that the curve keeps on the unit circle.
    fn multipliers(&self, u: &[f64]) -> Vec<Complex> {
        match self.crossing {
            Crossing::Fold => vec![Complex::ZERO],
            Crossing::Flip => vec![Complex::new(0.0, PI)],
            Crossing::Torus => [1.0, -1.0].map(|side| Complex::new(0.0, side * u[OWN].clamp(-1.0, 1.0).acos())).into(),
        }
    }

    /// How another multiplier is on the circle at a root, and its logarithm.
    fn other_crossing(&self, root: &Root) -> Option<(Crossing, Complex)> {
        let crossing = Crossing::watched_by(root.test.checked_sub(self.own_tests())?, &root.knot.probe);
        Some((crossing, crossing.multiplier(&root.knot.probe, 1e-2)?.0))
    }

    /// The cubic coefficient of a period doubling or a torus bifurcation, up to a positive factor.
    fn coefficient(&self, frame: &Frame, u: &[f64]) -> Test {
        let (n, variation) = (frame.system.n, Variation::new(frame, &self.forms, u));
        let size = frame.scales[n] / frame.scales[0];
        let points = || frame.values(u).chunks_exact(frame.bvp.dimension());
        let real = || -> Function {
            points().flat_map(|point| point[n..].iter().map(|entry| (entry / size).into())).collect()
        };
        match self.crossing {
            Crossing::Fold | Crossing::Flip => variation.flip_coefficient(&real()),
            Crossing::Torus if u[OWN].abs() >= 1.0 - 1e-6 => Test::UNDEFINED,
            Crossing::Torus => {
                let multiplier = self.multipliers(u)[0].exp();
                let at = |point: &[f64], i: usize| (point[2 * n + i] - multiplier.conj() * point[n + i]) / size;
                let v = points().flat_map(|point| (0..n).map(move |i| at(point, i))).collect();
                variation.torus_coefficient(&v, multiplier)
            }
        }
    }
}

impl Family for Critical {
    fn kind(&self) -> BranchKind {
        match self.crossing {
            Crossing::Fold => BranchKind::CycleFold,
            Crossing::Flip => BranchKind::PeriodDoubling,
            Crossing::Torus => BranchKind::Torus,
        }
    }

    fn boundary(&mut self, frame: &Frame, u: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let (n, d, ends) = (frame.system.n, frame.bvp.dimension(), end_values(frame, u));
        let (mut rows, width) = (periodic_rows(frame, n), ends.len());
        for v in n..if self.crossing == Crossing::Fold { d } else { 2 * n } {
            match self.crossing {
                Crossing::Fold => rows[v * width + d + v] = -1.0,
                Crossing::Flip => rows[v * width + d + v] = 1.0,
                Crossing::Torus => {
                    let w = v + n;
                    (rows[v * width + d + w], rows[w * width + d + v], rows[w * width + d + w]) =
                        (-1.0, 1.0, -2.0 * u[OWN]);
                }
            }
        }
        let values = rows.chunks_exact(width).map(|row| dot(row, &ends)).collect();
        if self.crossing == Crossing::Torus {
            (2 * n..d).for_each(|w| rows[w * width + 2 * d + OWN] = -2.0 * ends[d + w]);
        }
        Some((values, rows))
    }

    fn symmetries(&self, frame: &Frame, u: &[f64]) -> Vec<Vec<f64>> {
        let (n, d, scalars) = (frame.system.n, frame.bvp.dimension(), frame.bvp.scalars);
        let from = |entry: &dyn Fn(&[f64], usize) -> f64| {
            let mut direction = vec![0.0; u.len()];
            for (out, point) in direction[scalars..].chunks_exact_mut(d).zip(frame.values(u).chunks_exact(d)) {
                (n..d).for_each(|i| out[i] = entry(point, i));
            }
            direction
        };
        let scaling = from(&|point, i| point[i]);
        match self.crossing {
            Crossing::Fold => vec![from(&|_, i| f64::from(i == 2 * n))],
            Crossing::Flip => vec![scaling],
            Crossing::Torus => {
                // The monodromy matrix less the cosine, which is a quarter turn in the critical plane.
                let turned = |point: &[f64], i: usize| match i < 2 * n {
                    true => point[i + n] - u[OWN] * point[i],
                    false => u[OWN] * point[i] - point[i - n],
                };
                vec![scaling, from(&turned)]
            }
        }
    }

    fn fit(&mut self, frame: &mut Frame, u: &[f64]) -> bool {
        frame.rescale(u, false, |_| if self.crossing == Crossing::Torus { vec![2.0] } else { Vec::new() });
        false
    }

    fn probe(&mut self, frame: &Frame, u: &[f64], tangent: &[f64], rates_at_breaks: &[f64]) -> Option<Probe> {
        let mut multipliers = Multipliers::of(frame, u[0], rates_at_breaks)?;
        let critical = multipliers.set_aside(&self.multipliers(u));
        let own: Vec<Test> = match self.crossing {
            // At a cusp both parameters stand still.
            Crossing::Fold => {
                (1..OWN).map(|k| Test { value: tangent[k] / frame.scalar_scales[k], noise: 1e-7 }).collect()
            }
            Crossing::Flip => vec![self.coefficient(frame, u)],
            Crossing::Torus => {
                let resonances = RESONANCES.iter().map(|(cosine, _)| Test { value: u[OWN] - cosine, noise: 1e-12 });
                [self.coefficient(frame, u)].into_iter().chain(resonances).collect()
            }
        };
        let values = if self.crossing == Crossing::Torus { vec![("angle", critical[0].im)] } else { Vec::new() };
        Some(Probe { values, ..multipliers.probe(&own, critical) })
    }

    fn own_tests(&self) -> usize {
        [2, 1, 1 + RESONANCES.len()][self.crossing as usize]
    }

    fn is_of_interest(&self, test: usize, step: [&Probe; 2]) -> bool {
        match test.checked_sub(self.own_tests()) {
            Some(test) => Crossing::is_of_interest(test, step),
            None => self.crossing != Crossing::Fold || dot(&heading(step[0]), &heading(step[1])) < 0.0,
        }
    }

    fn name(&self, root: &Root) -> (Option<Kind>, Option<End>) {
        use Crossing::{Flip, Fold, Torus};
        let kind = match (self.crossing, self.other_crossing(root).map(|(crossing, _)| crossing)) {
            (Fold, Some(Fold)) => Kind::Resonance1,
            (Flip, Some(Flip)) => Kind::Resonance2,
            (Torus, Some(Torus)) => Kind::DoubleTorus,
            (Fold, Some(Flip)) | (Flip, Some(Fold)) => Kind::FoldFlip,
            (Fold, Some(Torus)) | (Torus, Some(Fold)) => Kind::FoldTorus,
            (Flip, Some(Torus)) | (Torus, Some(Flip)) => Kind::FlipTorus,
            (Fold, None) if root.test < self.own_tests() && is_cusp(root) => Kind::CycleCusp,
            (Flip, None) if root.test == 0 => Kind::GeneralisedFlip,
            (Torus, None) if root.test == 0 => Kind::Chenciner,
            (Torus, None) if root.test < self.own_tests() => RESONANCES[root.test - 1].1,
            (_, None) => return (None, None),
        };
        // Past these resonances the two multipliers are real, and the cycle is a neutral saddle.
        let ends = self.crossing == Torus && matches!(kind, Kind::Resonance1 | Kind::Resonance2);
        (Some(kind), ends.then_some(End::CodimensionTwo))
    }

    fn describe(&self, frame: &mut Frame, kind: Kind, root: &Root) -> Special {
        let other =
            self.other_crossing(root).filter(|(crossing, _)| *crossing == Crossing::Torus).map(|(_, log)| log.im);
        let own = (self.crossing == Crossing::Torus).then(|| self.multipliers(&root.knot.u)[0].im);
        let mut special = floquet::special(frame, kind, root.knot);
        special.values.extend(other.or(own).map(|angle| ("angle".to_owned(), angle.into())));
        special
    }

    fn ending(&mut self, _frame: &Frame, knot: &Knot, _is_last: bool) -> Option<Ending> {
        /// A period this many times the curve's least means that it is running into a homoclinic orbit.
        const LONGEST: f64 = 200.0;
        self.least_period = self.least_period.min(knot.u[0]);
        (knot.u[0] > LONGEST * self.least_period).then_some(Ending { end: End::Homoclinic, limit: None })
    }
}

/// The parameters' part of the tangent, on a curve of folds.
fn heading(probe: &Probe) -> [f64; 2] {
    [0, 1].map(|k| if probe.tests[k].value.is_nan() { 0.0 } else { probe.tests[k].value })
}

/// The parameter that turns more sharply locates a cusp; the other must vanish with it.
fn is_cusp(root: &Root) -> bool {
    let [own, other] = [root.test, 1 - root.test].map(|k| largest(root.bracket.map(|end| heading(end)[k])));
    own > other && largest(heading(&root.knot.probe)) < 0.05 * own
}

/// The curve of a kind of bifurcation with a guess on it, from a stored cycle and its critical angle.
fn extended<'a>(
    system: &'a System,
    kind: BranchKind,
    orbit: &Orbit,
    angle: f64,
) -> (OrbitCurve<'a, Critical>, Vec<f64>) {
    let ((mut frame, u), forms, n) = (start::restored(system, orbit), Forms::new(), system.n);
    let variation = Variation::new(&frame, &forms, &u);
    let real = |functions: &[Function]| -> Vec<f64> {
        let at = |k: usize| functions.iter().flat_map(move |function| function[k * n..][..n].iter().map(|z| z.re));
        (0..frame.bvp.mesh.points()).flat_map(at).collect()
    };
    let field = &frame.chart.field;
    let (crossing, field, own, added) = match kind {
        BranchKind::CycleFold => {
            let weights: Vec<f64> = frame.swings.iter().map(|swing| swing.powi(-2)).collect();
            (Crossing::Fold, field.transverse(&weights, 3.0 / u[0]), Vec::new(), variation.fold_directions(&weights))
        }
        BranchKind::PeriodDoubling => {
            (Crossing::Flip, field.variational(1), Vec::new(), real(&[variation.eigenfunction(-Complex::ONE)]))
        }
        _ => {
            // At a strong resonance the imaginary part is the generalised eigenfunction, however small it is.
            let multiplier = Complex::from_polar(1.0, angle.clamp(1e-3, PI - 1e-3));
            let v: Function = variation.eigenfunction(multiplier).iter().map(|z| z * Complex::I).collect();
            let w = v.iter().map(|z| z * multiplier).collect();
            (Crossing::Torus, field.variational(2), vec![multiplier.re], real(&[v, w]))
        }
    };
    let points = frame
        .states(&u)
        .zip(added.chunks_exact(field.states() - n))
        .flat_map(|(states, added)| states.iter().chain(added));
    let guess: Vec<f64> = u[..OWN].iter().chain(&own).chain(points).copied().collect();
    frame.bvp = Bvp::new(field, frame.bvp.mesh.clone(), OWN + own.len());
    (OrbitCurve::new(frame, Critical { crossing, forms, least_period: u[0] }, &guess), guess)
}

pub(super) fn from_orbit(system: &System, kind: BranchKind, point: &Special, orbit: &Orbit) -> Option<Branch> {
    let angle = point.number("angle").unwrap_or(if point.kind == Kind::Resonance2 { PI } else { 0.0 });
    let (mut curve, u) = extended(system, kind, orbit, angle);
    if kind == BranchKind::Torus && matches!(point.kind, Kind::Resonance1 | Kind::Resonance2) {
        let mut inwards = vec![0.0; u.len()];
        inwards[OWN] = -u[OWN];
        let origin = curve.settle(u, inwards)?;
        let limit = Point { stable: None, ..curve.record(&origin) };
        let limit = Point { parameters: system.free_values().collect(), spectrum: point.spectrum.clone(), ..limit };
        return trace_onward(
            &mut curve,
            origin,
            1e-2,
            Ending { end: End::CodimensionTwo, limit: Some((limit, Some(point.clone()))) },
        );
    }
    // At a cusp only the orbit moves, so the direction has a part along the eigenfunction.
    let (n, mut direction) = (system.n, curve.generic_direction(&u));
    let (scalars, d, size) =
        (curve.frame.bvp.scalars, curve.frame.bvp.dimension(), curve.frame.scales[n] / curve.frame.scales[0]);
    if kind == BranchKind::CycleFold {
        let peak = curve.frame.bvp.mesh.range(&u[scalars..], 2 * n)[1];
        for (out, point) in direction[scalars..].chunks_exact_mut(d).zip(u[scalars..].chunks_exact(d)) {
            (0..n).for_each(|i| out[i] = 0.3 * point[n + i] * (point[2 * n] - peak).exp() / size);
        }
    }
    let origin = curve.settle(u, direction)?;
    trace(curve, origin)
}

/// From a GH, ZH or HH: a small cycle is computed in one parameter, and then made critical with the other.
pub(super) fn from_equilibrium(system: &System, kind: BranchKind, point: &Special) -> Option<Branch> {
    let (typical, omega) = (system.reduce(&point.restart.scales), point.restart.frequency?);
    let attempt = |amplitude: f64, free: usize| {
        let mut problem = system.problem.clone();
        problem.free.remove(1 - free);
        let slice = System::new(&problem, 1).ok()?;
        let (mut cycles, cycle) = start::small_cycle(&slice, &typical, omega, amplitude)?;
        let mut angle = 0.0;
        if kind == BranchKind::Torus {
            let probe = crate::continuer::probe(&mut cycles, &cycle)?;
            let pairs = probe.spectrum.iter().filter(|log| log.im > 0.0 && !floquet::is_real(**log));
            angle = pairs.min_by(|a, b| a.re.abs().total_cmp(&b.re.abs())).filter(|log| log.re.abs() < 0.1)?.im;
        }
        // So small a cycle has its critical multiplier only on a mesh that is finer than the cycle itself needs.
        let mesh = cycles.frame.bvp.mesh.split(&vec![3; cycles.frame.bvp.mesh.intervals()]);
        let [u, tangent] = [&cycle.u, &cycle.tangent].map(|vector| cycles.frame.bvp.carry(vector, &mesh));
        let mut cycles = OrbitCurve::new(cycles.frame.on(mesh), cycles.family, &u);
        let cycle = correct(&mut cycles, u, Path::Across(&tangent), 1.0)?;
        let (mut curve, mut u) = extended(system, kind, &cycles.frame.orbit(&cycle.u), angle);
        u[1 + free] = cycle.u[1];
        curve = OrbitCurve::new(curve.frame, curve.family, &u);
        let (scalars, d) = (curve.frame.bvp.scalars, curve.frame.bvp.dimension());
        let mean = curve.frame.bvp.mesh.mean(curve.frame.values(&u));
        let swing =
            |k: usize| if k < scalars || (k - scalars) % d >= system.n { 0.0 } else { u[k] - mean[(k - scalars) % d] };
        let outwards = (0..u.len()).map(swing).collect();
        let origin = curve.settle(u.clone(), outwards)?;
        let moved = largest((1..OWN).map(|k| (origin.u[k] - u[k]) / curve.frame.scalar_scales[k]));
        let passes = curve.levels().iter().any(|level| level.excess(&u) * level.excess(&origin.u) < 0.0);
        (moved < 3e-3
            && (!passes || amplitude < 3.0 * SMALLEST_AMPLITUDE)
            && (kind != BranchKind::Torus || origin.u[OWN].abs() < 1.0))
            .then_some((curve, origin, amplitude))
    };
    let amplitudes = [20.0, 6.0, 2.0, 0.6].map(|share| share * SMALLEST_AMPLITUDE);
    let (mut curve, origin, amplitude) =
        amplitudes.into_iter().find_map(|size| attempt(size, 0).or_else(|| attempt(size, 1)))?;
    let mut limit =
        Point { parameters: system.free_values().collect(), state: point.state.clone(), ..curve.record(&origin) };
    limit.extent.iter_mut().for_each(|extent| (extent.min, extent.max) = (point.state.clone(), point.state.clone()));
    trace_onward(
        &mut curve,
        origin,
        2.0 * amplitude,
        Ending { end: End::CodimensionTwo, limit: Some((limit, Some(point.clone()))) },
    )
}
