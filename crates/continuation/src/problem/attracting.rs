//! A total that is not conserved but attracts, as the population of an epidemic with births does: c.f = -rate (c.x - value).
//!
//! Every cycle lies where the total has its value, and has the multiplier exp(-rate period) across that plane. The law is
//! read from a left eigenvector c of the Jacobian, and must hold to rounding at generic states and parameters.

use hopfold_model::Total;

use super::System;
use crate::numerics::{Matrix, arbitrary, dot, largest, position_of_least};

/// More states make the search dear, and such a law unlikely to matter.
const MOST_STATES: usize = 12;
const SAMPLES: usize = 4;
/// The law's error, as a share of its terms.
const ROUNDING: f64 = 1e-11;

/// The law near some inputs, with its rate.
pub(super) fn attracting_total(system: &System, near: &[f64]) -> Option<(Total, f64)> {
    let (n, mut evaluator) = (system.n, system.field.evaluator());
    (n <= MOST_STATES).then_some(())?;
    let moved = |k: usize| near.iter().enumerate().map(|(i, x)| x * (0.5 + arbitrary(k * near.len() + i))).collect();
    let samples: Vec<Vec<f64>> = (0..SAMPLES).map(moved).collect();
    evaluator.linearise(&samples[0]);
    let jacobian = Matrix::jacobian(&evaluator, &vec![1.0; near.len()]);
    let spectrum = jacobian.plain_spectrum()?.values;
    spectrum.iter().filter(|value| value.im == 0.0 && value.re < 0.0).find_map(|eigenvalue| {
        let (rate, mut shifted) = (-eigenvalue.re, jacobian.to_dense());
        (0..n).for_each(|i| shifted[(i, i)] += rate);
        let weights: Vec<f64> = shifted.svd(true, false).u?.column(n - 1).iter().copied().collect();
        let mut at = |u: &[f64]| {
            let rates = evaluator.evaluate(u);
            let terms: Vec<f64> = (0..n).map(|i| weights[i] * rates[i] / rate).collect();
            (
                terms.iter().sum::<f64>() + dot(&weights, &u[..n]),
                largest(terms.into_iter().chain(u[..n].iter().copied())),
            )
        };
        let (value, size) = at(&samples[0]);
        let mut holds =
            |u: &Vec<f64>| Some(at(u)).is_some_and(|(own, terms)| (own - value).abs() < ROUNDING * (size + terms));
        samples.iter().all(&mut holds).then_some(())?;
        // The largest share loses least when it is computed by subtraction.
        let state = position_of_least((0..n).map(|i| -(weights[i] * near[i]).abs()))?;
        let others = (0..n).filter(|&i| i != state).map(|i| (i, weights[i] / weights[state]));
        let mut total = Total::held(state, value / weights[state]);
        total.others = others.filter(|(_, weight)| weight.abs() > ROUNDING).collect();
        Some((total, rate))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_total_attracts_only_if_all_die_alike_and_no_free_parameter_moves_it() {
        let law = |births: &str, deaths: &str| {
            let rates = format!("s' = {births} - 0.1*s - p*s*i; i' = p*s*i - ({deaths} + q)*i; r' = q*i - 0.1*r");
            attracting_total(&System::of(&rates, &["p", "q"]), &[0.3, 0.1, 1.6, 2.0, 0.5])
        };
        let (total, rate) = law("0.2", "0.1").unwrap();
        assert_eq!((total.state, total.others.len()), (2, 2));
        let errors = total.others.iter().map(|(_, weight)| weight - 1.0).chain([total.value - 2.0, rate - 0.1]);
        assert!(largest(errors) < 1e-12);
        assert!(law("0.2", "0.1000001").is_none() && law("0.1*p", "0.1").is_none());
    }
}
