//! What papers state of an equilibrium: its type, the Routh-Hurwitz quantities, and who can invade it.

use crate::{
    dynamics::{
        circle::is_real,
        stability,
        steady::{guess_scales, invariant_face, zero_states},
    },
    numerics::{Complex, Matrix, Spectrum, all_finite, eigenvalues},
    outcome::{Kind, Point, Special},
    problem::System,
};

/// Papers print the Routh-Hurwitz quantities for up to this many states.
const MOST_FOR_HURWITZ: usize = 4;
/// A double eigenvalue splits by about the square root of its error, so a smaller imaginary part makes no focus.
const SPLIT: f64 = 1e-6;

pub(super) fn equilibrium(system: &System, u: &[f64]) -> Special {
    let scales = guess_scales(system, u);
    let mut evaluator = system.steady_field().evaluator();
    evaluator.linearise(u);
    let matrix = Matrix::jacobian(&evaluator, &scales);
    let mut point = Point { state: system.expand(u), ..Point::default() };
    let Some(spectrum) = system.exponents(&matrix, u, &scales) else {
        let kind = if all_finite(evaluator.partials()) { "unknown" } else { "not differentiable" };
        return system.special(Kind::Equilibrium, &point).with("stable", None).with("type", kind);
    };
    point.spectrum = spectrum.values.clone();
    let unstable = stability::unstable(&spectrum);
    let mut special = (system.special(Kind::Equilibrium, &point))
        .with_stability(stability::is_stable(&spectrum), stability::is_neutral(&spectrum))
        .with("unstable_dimension", unstable)
        .with("type", type_of(system, &spectrum, unstable));
    if system.n <= MOST_FOR_HURWITZ && system.is_flow() {
        for (name, value) in routh_hurwitz(&spectrum.values) {
            special = special.with(name, value);
        }
    }
    for (state, rate) in if system.is_flow() { growth_rates(system, u, &matrix) } else { Vec::new() } {
        special = special.with(format!("growth_{}", system.state_name(state)), rate);
    }
    special
}

fn type_of(system: &System, spectrum: &Spectrum, unstable: usize) -> &'static str {
    // Of the endless roots that delays have, only the rightmost tells how a disturbance looks.
    let telling = spectrum.values.iter().take(if system.lags.is_some() { 1 } else { usize::MAX });
    let spirals = telling
        .into_iter()
        .any(|&value| value.im.abs() > SPLIT * value.norm() && (system.map.is_none() || !is_real(value)));
    match (unstable, spirals) {
        _ if !stability::growths(spectrum).all(|growth| growth.is_significant()) => "non-hyperbolic",
        (0, false) => "stable node",
        (0, true) => "stable focus",
        (_, false) if unstable == spectrum.values.len() => "unstable node",
        (_, true) if unstable == spectrum.values.len() => "unstable focus",
        (_, false) => "saddle",
        (_, true) => "saddle-focus",
    }
}

/// The coefficients of s^n + a1 s^(n-1) + ... + an, and the Hurwitz determinants that are not among them.
fn routh_hurwitz(eigenvalues: &[Complex]) -> Vec<(&'static str, f64)> {
    let mut a = [Complex::ONE, Complex::ZERO, Complex::ZERO, Complex::ZERO, Complex::ZERO];
    for value in eigenvalues {
        (1..a.len()).rev().for_each(|k| a[k] -= value * a[k - 1]);
    }
    let [_, a1, a2, a3, a4] = a.map(|coefficient| coefficient.re);
    let second = a1 * a2 - a3;
    let coefficients = [("a1", a1), ("a2", a2), ("a3", a3), ("a4", a4)].into_iter().take(eigenvalues.len());
    let determinants = [("hurwitz2", second), ("hurwitz3", a3 * second - a1 * a1 * a4)];
    coefficients.chain(determinants.into_iter().take(eigenvalues.len().saturating_sub(2))).collect()
}

/// For each absent state, how fast it grows when rare. Stages of one species feed each other, so they share the
/// leading eigenvalue of their block.
fn growth_rates(system: &System, u: &[f64], matrix: &Matrix) -> Vec<(usize, f64)> {
    /// The work is cubic in their number.
    const MOST_ABSENT: usize = 100;
    let face = invariant_face(system, u, zero_states(system, u));
    let absent: Vec<usize> = (0..system.n).filter(|&state| face[state]).collect();
    if absent.len() > MOST_ABSENT {
        return Vec::new();
    }
    let size = absent.len();
    let mut block = nalgebra::DMatrix::zeros(size, size);
    for &(i, j, value) in &matrix.entries {
        if let (Ok(i), Ok(j)) = (absent.binary_search(&i), absent.binary_search(&j)) {
            block[(i, j)] = value;
        }
    }
    // States that can drive each other negative are coordinates, not species.
    if (0..size).any(|i| (0..size).any(|j| i != j && block[(i, j)] < 0.0)) {
        return Vec::new();
    }
    let mut feeds = block.map(|entry| entry != 0.0);
    for (via, i, j) in (0..size).flat_map(|via| (0..size).flat_map(move |i| (0..size).map(move |j| (via, i, j)))) {
        feeds[(i, j)] |= feeds[(i, via)] && feeds[(via, j)];
    }
    let rate = |i: usize| {
        let stages: Vec<usize> = (0..size).filter(|&j| i == j || (feeds[(i, j)] && feeds[(j, i)])).collect();
        let leading = *eigenvalues(block.select_rows(&stages).select_columns(&stages))?.first()?;
        Some((absent[i], leading.re))
    };
    (0..size).filter_map(rate).collect()
}
