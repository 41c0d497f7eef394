//! Newton's method onto the curve.
//!
//! With the equations F and a bordering row b, each round factors [F'; b] and solves it twice: for the tangent t, with
//! the right-hand side (0, 1), and for the correction d, with (F, 0). The Moore-Penrose correction is d less its part
//! along t, which is the shortest step onto the linearised curve. A factorisation is used again for as long as the
//! corrections shrink quickly, and the point is accepted when the first correction after a new one is small.

use super::{Equations, Knot, rejection::Rejection};
use crate::numerics::{add_scaled, distance, inner, norm, products};

/// Factorisations and corrections for one point, unless the user sets them. A step that needs more is too long.
const JACOBIANS: usize = 6;
const CORRECTIONS: usize = 40;
/// Corrections that stop shrinking below this multiple of the wanted accuracy are rounding noise.
const NOISE_ALLOWANCE: f64 = 1e3;
/// Corrections that shrink by less than this ratio have stopped converging.
const SLOW_RATIO: f64 = 0.3;
/// The ratio that is assumed until two corrections show it.
const FIRST_RATIO: f64 = 0.1;
/// Points within a step aim at this share of the accuracy. The tangent is only as good as the point where it is
/// computed, and beside a singular point much less so.
const INNER_AIM: f64 = 1e-3;

/// Which way corrections go.
#[derive(Clone, Copy)]
pub(crate) enum Path<'a> {
    /// The Moore-Penrose way, so that folds need no special care. The vector is a guess of the tangent, and orients it.
    Shortest(&'a [f64]),
    /// At right angles to a fixed direction.
    Across(&'a [f64]),
    /// Keeping this linear function of the unknowns fixed.
    Keeping(&'a [f64]),
}

/// Corrects `u` onto the curve, giving up beyond the distance `reach`. The knot has a unit tangent.
pub(crate) fn correct(curve: &mut dyn Equations, mut u: Vec<f64>, path: Path, reach: f64) -> Result<Knot, Rejection> {
    let (controls, accuracy) = (curve.controls(), curve.pace().accuracy);
    let (border, aim) = match path {
        Path::Shortest(direction) | Path::Across(direction) => (products(curve.weights(), direction), accuracy),
        Path::Keeping(row) => (row.to_vec(), INNER_AIM * accuracy),
    };
    let (residual_bound, change_bound) = (controls.function_tolerance, controls.variable_tolerance);
    // One more than MatCont counts, since the last only confirms the point and gives its tangent.
    let jacobians = controls.max_newton_iterations.unwrap_or(JACOBIANS) + 1;
    let mut corrections = controls.max_corrector_iterations.unwrap_or(CORRECTIONS) + 1;

    let (border_row, noise) = (u.len() - 1, NOISE_ALLOWANCE * accuracy);
    let (mut change, mut tangent) = (vec![0.0; u.len()], vec![0.0; u.len()]);
    let mut last_newton = reach;
    for round in 0..jacobians {
        if !(curve.linearise(&u, &border, &mut change)
            || curve.confine(&mut u) && curve.linearise(&u, &border, &mut change))
        {
            return Err(Rejection::Undefined);
        }
        tangent.fill(0.0);
        tangent[border_row] = 1.0;
        curve.solve(&mut tangent);
        let tangent_square = inner(curve.weights(), &tangent, &tangent);
        let mut previous: Option<f64> = None;
        loop {
            corrections = corrections.checked_sub(1).ok_or(Rejection::TooSlow)?;
            change[border_row] = 0.0;
            let has_small_residual = residual_bound.is_none_or(|bound| norm(&change) <= bound);
            curve.solve(&mut change);
            if let Path::Shortest(_) = path {
                let along = inner(curve.weights(), &change, &tangent) / tangent_square;
                add_scaled(&mut change, -along, &tangent);
            }
            let size = inner(curve.weights(), &change, &change).sqrt();
            if !(size + tangent_square).is_finite() {
                return Err(Rejection::Diverges(size));
            }
            if previous.is_some_and(|previous| size >= previous) {
                break;
            }
            add_scaled(&mut u, -1.0, &change);
            if previous.is_none() {
                let is_noise = size > SLOW_RATIO * last_newton && size <= noise;
                let is_small = size <= aim || (round > 0 && (size <= accuracy || is_noise));
                if is_small
                    && has_small_residual
                    && change_bound.is_none_or(|bound| curve.plain_length(&change) <= bound)
                {
                    let mut knot = Knot { u, tangent };
                    knot.normalise(curve.weights());
                    return Ok(knot);
                }
                if size > last_newton.max(noise) {
                    return Err(Rejection::Diverges(size));
                }
                last_newton = size;
            }
            let ratio = previous.replace(size).map_or(FIRST_RATIO, |previous| size / previous);
            if size * ratio < SLOW_RATIO * aim || ratio > SLOW_RATIO || !curve.residual(&u, &mut change) {
                break;
            }
        }
    }
    Err(Rejection::TooSlow)
}

/// As `correct` the shortest way, from a point that is too far off for that: short steps first follow Newton's
/// direction.
pub(crate) fn correct_gently(curve: &mut dyn Equations, knot: &Knot) -> Result<Knot, Rejection> {
    /// Each step takes this share of the correction, so that in all a thirtieth is left.
    const DAMPING: f64 = 0.2;
    const STEPS: usize = 15;
    /// Whole steps follow, which need not shrink: an eigenfunction only settles once its orbit has.
    const WHOLE_STEPS: usize = 4;
    let (mut u, border) = (knot.u.clone(), products(curve.weights(), &knot.tangent));
    let (border_row, mut change) = (u.len() - 1, vec![0.0; u.len()]);
    for count in 0..STEPS + WHOLE_STEPS {
        curve.linearise(&u, &border, &mut change).then_some(()).ok_or(Rejection::Undefined)?;
        change[border_row] = 0.0;
        curve.solve(&mut change);
        add_scaled(&mut u, if count < STEPS { -DAMPING } else { -1.0 }, &change);
    }
    let moved = distance(curve.weights(), &u, &knot.u);
    (moved <= 1.0).then_some(()).ok_or(Rejection::Diverges(moved))?;
    correct(curve, u, Path::Shortest(&knot.tangent), 1.0)
}
