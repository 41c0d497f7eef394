//! Every multiplier near or outside the unit circle, from products with the monodromy matrix.
//!
//! If all Ritz values t_k are inside a circle of radius r, then |p| is at least the product of r - |t_k| outside it.
//! That is the `krylov` iteration's certificate.

use super::{
    krylov::{Operator, Outcome, SPARE, Space},
    sort_rightmost,
};
use crate::numerics::Complex;

/// No multiplier outside the first radius is missed, and those outside the second are waited for.
const CERTAIN: f64 = 0.9;
const WANTED: f64 = 0.8;
/// A smaller one may be a stiff mode that the mesh has not damped.
const LEAST: f64 = 0.02;
const MOST_STEPS: usize = 1000;

/// Their logarithms by falling size, or nothing if they could not be certified.
pub(crate) fn leading_logs(size: usize, monodromy: Operator) -> Option<Vec<Complex>> {
    let (mut space, mut found) = (Space::new(size, MOST_STEPS), Vec::new());
    let is_clear = |ritz: &[Complex], needed: f64| {
        ritz.iter().map(|value| (CERTAIN - value.norm()).max(0.0).ln()).sum::<f64>() > needed
    };
    // Each start takes steps, which are bounded.
    loop {
        let wanted = |values: &[Complex]| {
            let mut values = values.to_vec();
            values.sort_by(|a, b| b.norm().total_cmp(&a.norm()).then(b.im.total_cmp(&a.im)));
            let above = |radius: f64| values.partition_point(|value| value.norm() > radius);
            values[..above(LEAST).min(above(WANTED) + if found.is_empty() { SPARE } else { 0 })].to_vec()
        };
        let (outcome, new) = space.clear(monodromy, wanted, is_clear)?;
        found.extend(new.into_iter().filter(|value| value.norm() > LEAST).map(Complex::ln));
        if matches!(outcome, Outcome::NoneLeft) {
            sort_rightmost(&mut found);
            return Some(found);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeated_multiplier_is_found_twice_and_one_among_many_small_ones_is_found() {
        let mut diagonal: Vec<f64> = (0..500).map(|k| 0.6 / (1.0 + 0.1 * f64::from(k))).collect();
        (diagonal[100], diagonal[200], diagonal[300]) = (1.3, 1.3, -0.95);
        let logs = leading_logs(500, &|x| x.iter_mut().zip(&diagonal).for_each(|(x, factor)| *x *= factor)).unwrap();
        for (log, wanted) in logs[..4].iter().zip([1.3, 1.3, -0.95, 0.6]) {
            assert!((log.exp() - wanted).norm() < 1e-9, "{logs:?}");
        }
    }
}
