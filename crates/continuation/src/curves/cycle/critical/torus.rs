//! Torus bifurcations: two solutions with v(T) = w(0) and w(T) = 2 cos(angle) w(0) - v(0) + b T f, for the flow f at the start.
//!
//! The cosine and the lag b are the extra unknowns. Unlike a complex eigenfunction, this stays regular at the resonances 1:1
//! and 1:2. With the lag, v and w count only across the flow. Without it the trivial multiplier could be one of the pair, so
//! that every fold of cycles solved the equations too, and the mesh's error would lead from one curve onto the other.

use std::f64::consts::PI;

use super::{Critical, Extension, eigenfunction_direction, if_smooth, interleaved, lag, start};
use crate::{
    continuer::{Ending, Finding, Knot, Reading, Root, Trace, sample, trace_onward},
    curves::{
        cycle::{
            start::{CycleCurve, orbit_of},
            variation::{Forms, Variation},
        },
        orbit::Frame,
        refusal::Refusal,
    },
    dynamics::circle::{Crossing, Watch, is_real},
    numerics::{Complex, Estimate, add_scaled, collocation::Boundary},
    outcome::{BranchKind, End, Kind, Point, Special},
    problem::System,
};

/// Among the extra unknowns.
const COSINE: usize = 0;
const LAG: usize = 1;
/// Under a symmetry the pair may pass through -1 and stay complex. The cosine then only touches -1, and the square of the
/// mesh's error takes it no further than this.
const TOUCHING: f64 = 3e-7;
/// The cosines at the strong resonances.
const RESONANCES: [(Kind, f64); 4] =
    [(Kind::Resonance1, 1.0), (Kind::Resonance2, -1.0 - TOUCHING), (Kind::Resonance3, -0.5), (Kind::Resonance4, 0.0)];
/// Within this angle of a real multiplier, a complex eigenfunction has too few digits in its imaginary part.
const LEAST_ANGLE: f64 = 1e-3;

#[derive(Clone)]
struct Torus;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Own {
    /// The real part of the cubic coefficient, up to a positive factor.
    Coefficient,
    Resonance(Kind),
    /// The slope of the cosine. Where mirror images meet in a 1:1 resonance, it only touches 1, and the curve would come
    /// back along itself.
    Peak,
}

fn cosine(frame: &Frame, u: &[f64]) -> f64 {
    u[frame.layout().extra(COSINE)]
}

fn angle(frame: &Frame, u: &[f64]) -> f64 {
    cosine(frame, u).clamp(-1.0, 1.0).acos()
}

fn coefficient(frame: &Frame, forms: &Forms, u: &[f64]) -> Estimate {
    if cosine(frame, u).abs() >= 1.0 - LEAST_ANGLE * LEAST_ANGLE {
        return Estimate::UNDEFINED;
    }
    let (variation, multiplier) = (Variation::new(frame, forms, u), Complex::cis(angle(frame, u)));
    variation.torus_coefficient(variation.eigenfunction(multiplier), multiplier)
}

impl Critical for Torus {
    const KIND: BranchKind = BranchKind::Torus;
    const CROSSING: Crossing = Crossing::Torus;
    type Own = Own;

    fn extension(frame: &Frame, variation: &Variation, _u: &[f64], angle: f64) -> Option<Extension> {
        /// At a 1:1 resonance, the part that is wanted has the square of the angle, and must exceed the mesh's error.
        const BESIDE_TRIPLE: f64 = 0.03;
        let held = angle.clamp(LEAST_ANGLE, PI - LEAST_ANGLE);
        let (pair, lag) = variation.turning_pair(Complex::cis(if angle == 0.0 { BESIDE_TRIPLE } else { held }));
        Some(Extension::plain(frame.chart.field.variational(2), vec![held.cos(), lag], interleaved(frame, &pair)))
    }

    /// The cosine's whole range. The lag grows with v.
    fn extra_scales(size: f64) -> Vec<f64> {
        vec![2.0, size]
    }

    fn multipliers(frame: &Frame, u: &[f64]) -> Vec<Complex> {
        [1.0, -1.0].map(|side| Complex::new(0.0, side * angle(frame, u))).into()
    }

    fn angle(frame: &Frame, u: &[f64]) -> Option<f64> {
        Some(angle(frame, u))
    }

    fn close(boundary: &mut Boundary, frame: &Frame, u: &[f64]) {
        let n = frame.system.n;
        for (v, w) in (n..2 * n).zip(2 * n..) {
            *boundary.by_first(v, w) = -1.0;
            *boundary.by_first(w, v) = 1.0;
            *boundary.by_first(w, w) = -2.0 * cosine(frame, u);
            *boundary.by_scalar(w, frame.layout().extra(COSINE)) = -2.0 * frame.view(u).first()[w];
        }
        boundary.evaluate_linear(frame.view(u));
        lag::subtract(boundary, frame, u, 2 * n, frame.layout().extra(LAG));
    }

    /// Scaling; the monodromy matrix less the cosine, which is a quarter turn in the critical plane; and adding the flow.
    fn symmetries(frame: &Frame, u: &[f64]) -> Vec<Vec<f64>> {
        let (n, cosine, lag) = (frame.system.n, cosine(frame, u), frame.layout().extra(LAG));
        let turned = |point: &[f64], i: usize| {
            if i < 2 * n { point[i + n] - cosine * point[i] } else { cosine * point[i] - point[i - n] }
        };
        let mut scaling = eigenfunction_direction(frame, u, |point, i| point[i]);
        let (mut turn, mut flow) = (eigenfunction_direction(frame, u, turned), lag::flow(frame, u, n));
        add_scaled(&mut turn, u[lag], &lag::flow(frame, u, 2 * n));
        (scaling[lag], turn[lag], flow[lag]) = (u[lag], (1.0 - cosine) * u[lag], 2.0 * (1.0 - cosine));
        vec![scaling, turn, flow]
    }

    fn tests(frame: &Frame, forms: &Forms, Knot { u, tangent }: &Knot) -> Vec<(Own, Estimate)> {
        /// A cosine that is constant along the curve keeps its value to this.
        const NOISE: f64 = 1e-12;
        /// The corrector's accuracy.
        const SLOPE_NOISE: f64 = 1e-7;
        let slope = Estimate { value: cosine(frame, tangent), noise: SLOPE_NOISE };
        let resonance =
            |(kind, at): (Kind, f64)| (Own::Resonance(kind), Estimate { value: cosine(frame, u) - at, noise: NOISE });
        [(Own::Coefficient, if_smooth(frame, || coefficient(frame, forms, u)))]
            .into_iter()
            .chain([(Own::Peak, if cosine(frame, u) > 0.0 { slope } else { Estimate::UNDEFINED })])
            .chain(RESONANCES.map(resonance))
            .collect()
    }

    /// With real multipliers the cycle is a neutral saddle.
    fn is_genuine(frame: &Frame, u: &[f64]) -> bool {
        !is_real(Complex::I * angle(frame, u))
    }

    fn place(kind: Kind, frame: &Frame, knot: &Knot) -> Vec<f64> {
        knot.ahead(if kind == Kind::Resonance2 { TOUCHING / cosine(frame, &knot.tangent) } else { 0.0 })
    }

    fn name(own: Own, root: &Root<Watch<Own>>) -> Finding<Kind> {
        /// A mesh that breaks the symmetry leaves the cosine this far below 1, and far nearer than at the ends of the step.
        const NEAR_ONE: f64 = 3e-4;
        const VANISHED: f64 = 0.1;
        let gap = Watch::Own(Own::Resonance(Kind::Resonance1));
        match own {
            Own::Peak if root.sample.probe[gap].abs() < NEAR_ONE.min(VANISHED * root.size_over_step(gap)) => {
                Finding::LastPoint(Kind::Resonance1, End::CodimensionTwo)
            }
            Own::Peak => Finding::Nothing("the angle turns without reaching zero"),
            Own::Coefficient => Finding::Point(Kind::Chenciner),
            // Past these the two multipliers are real, and the cycle is a neutral saddle.
            Own::Resonance(kind @ (Kind::Resonance1 | Kind::Resonance2)) => {
                Finding::LastPoint(kind, End::CodimensionTwo)
            }
            Own::Resonance(kind) => Finding::Point(kind),
        }
    }
}

pub(crate) fn through(system: &System, point: &Special) -> Result<Trace, Refusal> {
    start::through::<Torus>(system, point)
}

/// From a resonance 1:1 or 1:2, towards the side on which the multipliers are complex.
pub(crate) fn from_resonance(system: &System, point: &Special) -> Result<Trace, Refusal> {
    /// Short, since the angle grows with the root of the distance.
    const FIRST_STEP: f64 = 1e-2;
    let angle = if point.kind == Kind::Resonance2 { PI } else { 0.0 };
    let (mut curve, u) =
        start::extended::<Torus>(Frame::restored(system, orbit_of(point)?), angle).ok_or(Refusal::NotFound)?;
    let mut inwards = vec![0.0; u.len()];
    inwards[curve.frame.layout().extra(COSINE)] = -cosine(&curve.frame, &u);
    let origin = curve.settle(u, inwards).ok_or(Refusal::NotFound)?;
    let first = curve.frame.point(&origin.u, &Reading::default());
    let limit = Point { parameters: system.free_values().collect(), spectrum: point.spectrum.clone(), ..first };
    let behind = Ending::at(End::CodimensionTwo, limit, Some(point.clone()));
    trace_onward(&mut curve, origin, FIRST_STEP, behind).ok_or(Refusal::NotFound)
}

pub(crate) fn from_equilibrium(system: &System, point: &Special) -> Result<Trace, Refusal> {
    /// A small cycle's critical pair is off the circle by about its amplitude squared, and so well within this.
    const NEAR_CIRCLE: f64 = 0.1;
    let angle = |cycles: &mut CycleCurve, cycle: &Knot| {
        let logs = sample(cycles, cycle.clone())?.probe.reading.spectrum.values;
        let nearest = logs
            .into_iter()
            .filter(|&log| log.im > 0.0 && !is_real(log))
            .min_by(|a, b| a.re.abs().total_cmp(&b.re.abs()));
        nearest.filter(|log| log.re.abs() < NEAR_CIRCLE).map(|log| log.im)
    };
    start::from_equilibrium::<Torus>(system, point, angle)
}
