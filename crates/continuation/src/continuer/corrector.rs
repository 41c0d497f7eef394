//! Newton's method onto the curve.

use super::{Curve, Knot, curve::covector, inner};
use crate::linear::{add_scaled, norm};

const JACOBIANS: usize = 6;
const CORRECTIONS: usize = 40;
/// Corrections that stop shrinking below this multiple of the wanted accuracy are rounding noise.
const NOISE_ALLOWANCE: f64 = 1e3;

/// Which way corrections go.
#[derive(Clone, Copy)]
pub(crate) enum Path<'a> {
    /// The Moore-Penrose way: at right angles to the tangent, which is updated with the point, so that folds need no
    /// special care. The vector is a guess of the tangent, and orients it.
    Shortest(&'a [f64]),
    /// At right angles to a fixed direction.
    Across(&'a [f64]),
    /// Keeping this linear function of the unknowns fixed.
    Keeping(&'a [f64]),
}

/// Corrects `u` onto the curve, giving up beyond the distance `reach`. The knot has a unit tangent and no probe yet.
pub(crate) fn correct(curve: &mut dyn Curve, mut u: Vec<f64>, path: Path, reach: f64) -> Option<Knot> {
    let border = match path {
        Path::Shortest(direction) | Path::Across(direction) => covector(curve.weights(), direction),
        Path::Keeping(row) => row.to_vec(),
    };
    let (options, accuracy) = (&curve.system().problem.options, curve.pace().accuracy);
    let (residual_bound, change_bound) = (options.function_tolerance, options.variable_tolerance);
    // One more than MatCont counts, since the last only confirms the point and gives its tangent.
    let jacobians = options.max_newton_iterations.unwrap_or(JACOBIANS) + 1;
    let mut corrections = options.max_corrector_iterations.unwrap_or(CORRECTIONS) + 1;

    // The tangent is only as good as the point where it is computed, and beside a singular point much less so.
    let aim = if let Path::Keeping(_) = path { 1e-3 * accuracy } else { accuracy };

    let last = u.len() - 1;
    let (mut change, mut tangent) = (vec![0.0; u.len()], vec![0.0; u.len()]);
    let mut last_newton = reach;
    for round in 0..jacobians {
        curve.linearise(&u, &border, &mut change).then_some(())?;
        tangent.fill(0.0);
        tangent[last] = 1.0;
        curve.solve(&mut tangent);
        let tangent_square = inner(curve.weights(), &tangent, &tangent);
        let mut previous = f64::INFINITY;
        // The factorisation is reused for as long as it converges quickly.
        loop {
            corrections = corrections.checked_sub(1)?;
            change[last] = 0.0;
            let small_residual = residual_bound.is_none_or(|bound| norm(&change) <= bound);
            curve.solve(&mut change);
            if let Path::Shortest(_) = path {
                let along = inner(curve.weights(), &change, &tangent) / tangent_square;
                add_scaled(&mut change, -along, &tangent);
            }
            let size = inner(curve.weights(), &change, &change).sqrt();
            if !(size + tangent_square).is_finite() {
                return None;
            }
            if size >= previous {
                break;
            }
            add_scaled(&mut u, -1.0, &change);
            if previous.is_infinite() {
                let stagnant = round > 0 && size > 0.3 * last_newton;
                if (size <= aim || (round > 0 && size <= accuracy) || (stagnant && size <= NOISE_ALLOWANCE * accuracy))
                    && small_residual
                    && change_bound.is_none_or(|bound| curve.plain_length(&change) <= bound)
                {
                    let mut knot = Knot { u, tangent, ..Knot::default() };
                    knot.normalise(curve.weights());
                    return Some(knot);
                }
                if size > last_newton.max(NOISE_ALLOWANCE * accuracy) {
                    return None;
                }
                last_newton = size;
            }
            let rate = if previous.is_finite() { size / previous } else { 0.1 };
            if size * rate < 0.3 * aim || rate > 0.3 {
                break;
            }
            previous = size;
            curve.residual(&u, &mut change).then_some(())?;
        }
    }
    None
}
