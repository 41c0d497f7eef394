//! Branch points: Sotomayor's quantities, and the direction of the other branch.

use super::{EquilibriumCurve, curve::LEAST_SCALE};
use crate::{
    continuer::{Knot, Scales},
    dynamics::steady::invariant_face,
    normal_form::{Mode, SecondDerivatives, Site},
    numerics::{Complex, Matrix, dot, largest, norm, products},
    outcome::Special,
    problem::System,
};

/// A coefficient this small beside the one that it competes with is zero.
const NEGLIGIBLE: f64 = 1e-6;
/// An entry of the other branch's direction is known to this share of the largest.
const DIRECTION_ERROR: f64 = 1e-7;

/// The rates along the left null vector w, on the null space of [A f_p]. That is spanned by (q, 0) and (v, 1).
pub(super) struct Reduction {
    pub(super) mode: Mode,
    /// (v, 1)
    drift: Vec<Complex>,
    /// w f_p
    pub(super) push: f64,
    /// The second derivatives c11, c12 and c22.
    pub(super) second: [f64; 3],
}

impl Reduction {
    pub(super) fn at(site: &Site, mode: Mode) -> Self {
        let mut evaluator = site.system.steady_field().evaluator();
        evaluator.linearise(site.u);
        let column = Matrix::column(&evaluator, site.scales, site.system.n);
        let forcing: Vec<Complex> = column.iter().map(|entry| (-entry).into()).collect();
        // The borders are the vectors' own transposes, which works even where the zero is not simple.
        let mut drift = site.solve_singular(Complex::ZERO, &mode.left, &mode.right, &forcing);
        drift.push(Complex::ONE);
        let SecondDerivatives { aa, ab, bb } = site.second_derivatives(&mode.right, &drift);
        let second = [aa, ab, bb].map(|term| dot(&mode.left, &term).re);
        Self { push: -dot(&mode.left, &forcing).re, second, mode, drift }
    }

    /// a (q, 0) + b (v, 1)
    pub(super) fn direction(&self, (a, b): (f64, f64)) -> Vec<f64> {
        let along = |i: usize| self.mode.right.get(i).map_or(0.0, |entry| entry.re);
        self.drift.iter().enumerate().map(|(i, drift)| a * along(i) + b * drift.re).collect()
    }
}

/// With `is_undamped` the zero is double, but has one eigenvector.
pub(super) fn classify(
    site: &Site,
    point: Special,
    tangent: &[f64],
    multiplicity: usize,
    is_undamped: bool,
) -> Special {
    let (system, scales, n) = (site.system, site.scales, site.system.n);
    let reduction = Reduction::at(site, if is_undamped { site.defective_mode() } else { site.mode(0.0) });
    let Reduction { ref mode, push, second: [c11, c12, c22], .. } = reduction;
    // The reduction needs a simple zero. Without one, the quadratic term is held against the unfolding instead.
    let cubic = if is_undamped { c12 * norm(&mode.right) } else { site.real_coefficient(mode, 3) };

    // The two branches are the directions a (q, 0) + b (v, 1) with c11 a^2 + 2 c12 a b + c22 b^2 = 0.
    let discriminant = c12 * c12 - c11 * c22;
    let root = -(c12 + discriminant.sqrt().copysign(c12));
    let arrival: Vec<f64> = tangent.iter().zip(scales).map(|(entry, scale)| entry / scale).collect();
    let alignment = |direction: &Vec<f64>| dot(direction, &arrival).abs() / norm(direction);
    let is_simple = multiplicity == 1 && discriminant > NEGLIGIBLE * NEGLIGIBLE * (c12 * c12 + (c11 * c22).abs());
    let [first, second] = [(root, c11), (c22, root)].map(|shares| reduction.direction(shares));
    let other = match is_simple {
        false => reduction.direction((1.0, 0.0)),
        true if alignment(&first) < alignment(&second) => first,
        true => second,
    };

    // In units of the scales, so that the verdict does not depend on the user's units.
    let unit = norm(&mode.right);
    let (quadratic_size, cubic_size) = (c11.abs() / unit, cubic.abs() / (unit * unit));
    let kind = match () {
        () if !is_simple || quadratic_size.max(cubic_size) <= NEGLIGIBLE * NEGLIGIBLE * c12.abs() => "degenerate",
        () if quadratic_size <= NEGLIGIBLE * cubic_size => "pitchfork",
        () => "transcritical",
    };
    let mut point = point.with("kind", kind);
    if multiplicity == 1 && !is_undamped {
        point = point.with("w_fp", push / scales[n]).with("w_fxp_v", c12 / scales[n]);
        point = point.with("w_fxx_vv", c11).with("w_fxxx_vvv", 6.0 * cubic);
    }
    let other: Vec<f64> = products(&other, scales);
    let mut by_parameter = vec![0.0; point.parameters.len()];
    by_parameter[system.problem.sole_free().index] = other[system.parameter()];
    point.restart.crossing = [system.expand_direction(&other), by_parameter].concat();
    point
}

/// The other curve through a branch point, with its origin. `None` if the point was found in another parameter.
pub(super) fn other_curve<'a>(system: &'a System, point: &Special) -> Option<(EquilibriumCurve<'a>, Knot)> {
    let (n, free) = (system.n, system.problem.sole_free().index);
    let (by_state, by_parameter) = point.restart.crossing.split_at_checked(point.state.len())?;
    if by_parameter.iter().enumerate().any(|(index, &entry)| index != free && entry != 0.0) {
        return None;
    }
    let u = [system.reduce(&point.state), vec![point.parameters[free]]].concat();
    let mut tangent = [system.reduce(by_state), vec![by_parameter[free]]].concat();
    let scales = system.input_scales(&system.reduce(&point.restart.scales), &u);
    let size = largest(tangent.iter().zip(&scales).map(|(entry, scale)| entry / scale));
    let stays_zero = (0..n).map(|i| u[i] == 0.0 && tangent[i].abs() <= DIRECTION_ERROR * size * scales[i]).collect();
    let absent = invariant_face(system, &u, stays_zero);
    tangent.iter_mut().zip(&absent).filter(|(_, absent)| **absent).for_each(|(entry, _)| *entry = 0.0);
    if tangent[system.parameter()] < 0.0 {
        tangent.iter_mut().for_each(|entry| *entry = -*entry);
    }
    let curve = EquilibriumCurve::new(system, &u, Scales::new(scales[..n].to_vec(), |_| LEAST_SCALE), absent);
    Some((curve, Knot { u, tangent }))
}
