//! The orbits of twice the period that leave a period doubling of a map.

use super::{EquilibriumCurve, curve::LEAST_SCALE};
use crate::{
    continuer::{Ending, Equations, Knot, Path, Reading, Scales, Trace, correct, trace_onward},
    curves::{refusal::Refusal, steady},
    dynamics::{Characteristic, steady::invariant_face},
    numerics::Complex,
    outcome::{End, Special},
    problem::System,
};

/// `single` is the system of the orbit that doubles. Both ways along its eigenvector give the same orbit.
pub(in crate::curves) fn doubled(single: &System, point: &Special) -> Result<Trace, Refusal> {
    /// The first orbit's splitting: the largest whose parameter has moved by less than a hundredth of a step.
    const SPLITTINGS: [f64; 6] = [2e-3, 4e-4, 8e-5, 1.6e-5, 3.2e-6, 6.4e-7];
    const CLOSE: f64 = 1e-4;
    /// An entry of the eigenvector below this is zero.
    const ROUNDING: f64 = 1e-9;
    let (system, u, n) = (single.iterated_twice(), single.guess(), single.n);
    let scales = system.input_scales(&system.reduce(&point.restart.scales), &u);
    let [vector, _] = Characteristic::new(single, &u, &scales).null_vectors(Complex::I * std::f64::consts::PI);
    let absent = invariant_face(&system, &u, (0..n).map(|i| u[i] == 0.0 && vector[i].norm() < ROUNDING).collect());
    let tangent = (0..n).map(|i| if absent[i] { 0.0 } else { vector[i].re * scales[i] }).chain([0.0]).collect();
    let mut curve = EquilibriumCurve::new(&system, &u, Scales::new(scales[..n].to_vec(), |_| LEAST_SCALE), absent);
    let mut birth = Knot { u, tangent };
    birth.normalise(curve.weights());
    let is_close = |first: &Knot| {
        (first.u[n] - birth.u[n]).abs() < CLOSE * scales[n]
            && !system.parameter_levels(n).iter().any(|it| it.separates(&birth.u, &first.u))
    };
    let attempt = |splitting: f64| {
        let first = correct(&mut curve, birth.ahead(splitting), Path::Across(&birth.tangent), splitting).ok();
        Some((first.filter(is_close)?, splitting))
    };
    let (first, splitting) = SPLITTINGS.into_iter().find_map(attempt).ok_or(Refusal::NotFound)?;
    let behind = Ending::at(End::PeriodDoubling, steady::point(&system, &birth.u, &Reading::default()), None);
    trace_onward(&mut curve, first, splitting, behind).ok_or(Refusal::NotFound)
}
