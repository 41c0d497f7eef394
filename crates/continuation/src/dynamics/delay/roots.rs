//! The rightmost roots of a characteristic equation.
//!
//! A history is replaced by its values at Chebyshev's points, which makes the equation a matrix whose eigenvalues are
//! close to the roots (Breda, Maset and Vermiglio 2005). Each is then polished on D(z) itself, by Newton's step
//! 1/trace(D^-1 D'). The number of points follows from a bound: at a root z with Re z >= -r, the matrix
//! |(z - A_0)^-1| sum |A_j| e^(r tau_j) has a spectral radius of at least 1.

use std::f64::consts::PI;

use nalgebra::DMatrix;

use super::super::Characteristic;
use crate::numerics::{Complex, Solver, Spectrum, eigenvalues, largest, sort_rightmost};

/// r, times the longest delay. Roots right of that are all found, and so many more are looked at.
const MARGIN: f64 = 0.3;
const SPARE: usize = 8;
/// Points for each radian that a root turns through in the longest delay, and a few besides.
const POINTS_IN_A_RADIAN: f64 = 0.6;
const FEWEST_POINTS: usize = 10;
/// A larger matrix takes seconds, so stability is then unknown.
const LARGEST: usize = 800;
/// The error of a polished root, as a share of the largest rate.
const POLISHED: f64 = 1e-12;

pub(super) fn rightmost(own: &Characteristic, n: usize) -> Option<Spectrum> {
    /// Delays that are shorter than this share of the fastest time change no root by more than its rounding can be
    /// polished away.
    const NEGLIGIBLE: f64 = 1e-7;
    let delayed = || own.entries.iter().filter(|&&(.., delay, value)| delay != 0.0 && value != 0.0);
    let (longest, rate) =
        (largest(delayed().map(|&(_, _, delay, _)| delay)), largest(own.entries.iter().map(|it| it.3)));
    let mut guesses = if longest * rate < NEGLIGIBLE {
        let mut sum = DMatrix::zeros(n, n);
        own.entries.iter().for_each(|&(i, j, _, value)| sum[(i, j)] += value);
        eigenvalues(sum)?
    } else {
        let points =
            (POINTS_IN_A_RADIAN * longest * highest_frequency(own, n, MARGIN / longest)?) as usize + FEWEST_POINTS;
        eigenvalues(generator(own, n, longest, points)?)?
    };
    sort_rightmost(&mut guesses);
    let wanted = guesses.partition_point(|guess| guess.re * longest > -MARGIN) + SPARE;
    let mut roots = Vec::new();
    for &guess in guesses.iter().take(wanted).filter(|guess| guess.im >= 0.0) {
        let gaps = guesses.iter().map(|other| (other - guess).norm()).filter(|&gap| gap > POLISHED.sqrt() * rate);
        match polished(own, n, guess, rate)
            .filter(|(root, _)| gaps.clone().all(|gap| (root - guess).norm() < gap / 3.0))
        {
            Some((root, noise)) if guess.im == 0.0 => roots.push((root.re.into(), noise)),
            Some((root, noise)) => roots.extend([(root, noise), (root.conj(), noise)]),
            // One that is not resolved is far to the left, unless the bound has failed.
            None => (guess.re * longest < -MARGIN).then_some(())?,
        }
    }
    Some(Spectrum::sorted(roots)).filter(|spectrum| !spectrum.values.is_empty())
}

/// The root with its error. A multiple one converges slowly, and keeps a larger error.
fn polished(own: &Characteristic, n: usize, mut z: Complex, rate: f64) -> Option<(Complex, f64)> {
    const STEPS: usize = 12;
    const MULTIPLE: f64 = 1e-6;
    let (unit, mut last) = (rate.max(z.norm()), f64::INFINITY);
    for _ in 0..STEPS {
        let [matrix, slope] = own.matrices(z);
        let solver = Solver::dense(n, matrix);
        let diagonal = |j: usize| {
            let mut column: Vec<Complex> = slope.iter().skip(j).step_by(n).copied().collect();
            solver.solve(&mut column);
            column[j]
        };
        // At a root itself the trace has no value.
        let step =
            Some((0..n).map(diagonal).sum::<Complex>().inv()).filter(|step| step.is_finite()).unwrap_or_default();
        if step.norm() >= last {
            break;
        }
        (z, last) = (z - step, step.norm());
        if last <= POLISHED * unit {
            break;
        }
    }
    (last < MULTIPLE * unit).then_some((z, last.max(POLISHED * unit)))
}

/// A bound on the imaginary part of the roots right of `-margin`. Where the radius is 1 or more, it is so on that line
/// or around an eigenvalue of A_0. The line is sampled from where norms alone exclude a root.
fn highest_frequency(own: &Characteristic, n: usize, margin: f64) -> Option<f64> {
    const RATIO: f64 = 0.9;
    const SAMPLES: i32 = 200;
    let (mut present, mut past) = (DMatrix::zeros(n, n), DMatrix::zeros(n, n));
    for &(i, j, delay, value) in &own.entries {
        if delay == 0.0 { present[(i, j)] += value } else { past[(i, j)] += value.abs() * (margin * delay).exp() }
    }
    let may_have_a_root = |&frequency: &f64| {
        let shifted =
            DMatrix::from_diagonal_element(n, n, Complex::new(-margin, frequency)) - present.map(Complex::from);
        shifted.try_inverse().is_none_or(|inverse| radius(inverse.map(|entry| entry.norm()) * &past) >= 1.0)
    };
    let bound = radius(present.abs() + &past) + margin;
    let on_line = (0..SAMPLES).map(|k| bound * RATIO.powi(k)).take_while(|&it| it > margin).find(may_have_a_root);
    let poles = eigenvalues(present.clone())?.into_iter().filter(|pole| pole.re > -margin - on_line.unwrap_or(0.0));
    Some(largest(poles.map(|pole| pole.im)).max(on_line.unwrap_or(0.0)) / RATIO)
}

/// An upper bound on the spectral radius of a matrix without negative entries, from the norm of its 16th power.
fn radius(matrix: DMatrix<f64>) -> f64 {
    let size = matrix.max().max(f64::MIN_POSITIVE);
    let power = (0..4).fold(matrix / size, |power, _| &power * &power);
    size * power.column_sum().max().powf(1.0 / 16.0)
}

/// The present states come first, and then the history of each one that is looked back to.
fn generator(own: &Characteristic, n: usize, longest: f64, points: usize) -> Option<DMatrix<f64>> {
    let remembered: Vec<usize> =
        (0..n).filter(|&state| own.entries.iter().any(|it| it.1 == state && it.2 != 0.0)).collect();
    let size = Some(points.saturating_mul(remembered.len()).saturating_add(n)).filter(|&size| size <= LARGEST)?;
    let ages: Vec<f64> = (0..=points).map(|k| longest * (1.0 - (PI * k as f64 / points as f64).cos()) / 2.0).collect();
    let weight =
        |k: usize| if k.is_multiple_of(2) { 1.0 } else { -1.0 } * if k.is_multiple_of(points) { 0.5 } else { 1.0 };
    let place = |state: usize, k: usize| {
        if k == 0 { state } else { n + remembered.partition_point(|&it| it < state) * points + k - 1 }
    };
    let mut matrix = DMatrix::zeros(size, size);
    for &(i, j, delay, value) in &own.entries {
        if let Some(k) = ages.iter().position(|&age| age == delay.min(longest)) {
            matrix[(i, place(j, k))] += value;
        } else {
            let terms: Vec<f64> = ages.iter().enumerate().map(|(k, age)| weight(k) / (delay - age)).collect();
            let sum: f64 = terms.iter().sum();
            terms.iter().enumerate().for_each(|(k, term)| matrix[(i, place(j, k))] += value * term / sum);
        }
    }
    for (&state, k) in remembered.iter().flat_map(|state| (1..=points).map(move |k| (state, k))) {
        for other in (0..=points).filter(|&other| other != k) {
            let slope = weight(other) / weight(k) / (ages[other] - ages[k]);
            matrix[(place(state, k), place(state, other))] += slope;
            matrix[(place(state, k), place(state, k))] -= slope;
        }
    }
    Some(matrix)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::System;

    #[test]
    fn a_pair_crosses_at_each_turn_of_a_growing_delay() {
        for delay in [0.0, 1e-9, 0.01, 1.5, 1.6, 7.9, 100.0] {
            let system = System::of(&format!("x' = -x(t - {delay}); y' = x - 1000*y"), &[]);
            let roots = rightmost(&Characteristic::new(&system, &[0.0, 0.0], &[1.0, 1.0]), 2).unwrap().values;
            let pairs = ((delay - PI / 2.0) / (2.0 * PI) + 1.0).floor();
            assert_eq!(roots.iter().filter(|root| root.re > 0.0).count() as f64, 2.0 * pairs, "{delay}");
            assert!(
                roots.iter().all(|z| (z + (-z * delay).exp()).norm() < 1e-10 * z.norm() || (z + 1000.0).norm() < 1e-6)
            );
        }
    }
}
