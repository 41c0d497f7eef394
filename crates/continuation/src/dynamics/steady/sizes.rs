//! How large each state is, judged from the equations where its value does not tell.
//!
//! The Jacobian's diagonal entries, and the products of its entries (i, j) and (j, i), are rates that do not depend on
//! the states' units. A state's size is the distance over which it changes one of those by a good part. One that enters
//! linearly changes none, and gets the size at which its coupling to a known state is a typical rate.

use hopfold_model::Evaluator;

use super::{Newton, zero_states};
use crate::{
    continuer::Scales,
    numerics::{Matrix, Solver, arbitrary, bisect, loops},
    problem::System,
};

/// Up to this many states without a size are probed one by one.
const PROBED_SINGLY: usize = 40;
/// Sizes are passed on along so many linear couplings in a row.
const COUPLINGS: usize = 4;
/// A size outside this range is an artefact, and 1 is used instead.
const PLAUSIBLE: std::ops::Range<f64> = 1e-100..1e100;

/// The scales of a curve that starts at the equilibrium `u`.
pub(crate) fn state_scales(system: &System, u: &[f64]) -> Scales {
    /// A value with fewer than five good digits at the corrector's accuracy is a rounded zero.
    const ROUNDED: f64 = 1e11;
    /// The share of its first size that a scale may fall to. An inferred size is no reason to resolve much less.
    const LEAST_INFERRED: f64 = 0.1;
    const LEAST_MEASURED: f64 = 1e-5;
    let rough = guess_scales(system, u);
    let bounds = Newton::new(system, &rough).rounding(u);
    let mut evaluator = system.steady_field().evaluator();
    evaluator.linearise(u);
    let solver = Solver::new(&Matrix::jacobian(&evaluator, &rough), 0.0, &[], &[]);
    let mut is_zero = vec![false; system.n];
    // Two samples of the rounding errors, since one may cancel by chance.
    for sample in 0..2 {
        let mut noise: Vec<f64> =
            (0..system.n).map(|i| bounds[i] / rough[i] * (arbitrary(2 * i + sample) - 0.5)).collect();
        solver.solve(&mut noise);
        (0..system.n).for_each(|i| is_zero[i] |= u[i].abs() <= ROUNDED * noise[i].abs() * rough[i]);
    }
    Scales::new(fill_in(system, u, &is_zero), |state| if is_zero[state] { LEAST_INFERRED } else { LEAST_MEASURED })
}

/// A positive size for each state of a guess.
pub(crate) fn guess_scales(system: &System, u: &[f64]) -> Vec<f64> {
    fill_in(system, u, &zero_states(system, u))
}

/// The same, but no less than the size at which each begins to matter.
pub(crate) fn full_scales(system: &System, u: &[f64]) -> Vec<f64> {
    fill_in(system, u, &vec![true; system.n])
}

/// A rate at which things happen near `u`.
pub(crate) fn typical_rate(system: &System, u: &[f64]) -> f64 {
    Rates::new(system, u).typical
}

/// The size at which a state begins to matter near `u`, unless it enters linearly.
pub(crate) fn nonlinear_size(system: &System, u: &[f64], state: usize) -> Option<f64> {
    Rates::new(system, u).nonlinear_size(u, &[state])
}

/// Each state's magnitude, raised for the `unknown` ones to the size at which they begin to matter.
fn fill_in(system: &System, u: &[f64], unknown: &[bool]) -> Vec<f64> {
    let mut sizes: Vec<f64> = system.states(u).iter().map(|x| x.abs()).collect();
    // An angle's zero is arbitrary, and a radian is what matters.
    system.angles.windows().for_each(|(angle, [low, high])| sizes[angle] = (high - low) / std::f64::consts::TAU);
    let wanted: Vec<usize> = (0..system.n).filter(|&state| unknown[state]).collect();
    if wanted.is_empty() {
        return sizes;
    }
    let mut rates = Rates::new(system, u);
    let mut found: Vec<Option<f64>> = (0..system.n).map(|i| Some(sizes[i]).filter(|_| !unknown[i])).collect();
    for group in wanted.chunks(if wanted.len() <= PROBED_SINGLY { 1 } else { wanted.len() }) {
        let size = rates.nonlinear_size(u, group);
        group.iter().for_each(|&state| found[state] = size);
    }
    rates.evaluator.linearise(u);
    let parameter_scales = system.parameter_scales(system.parameters(u));
    for _ in 0..COUPLINGS {
        let known: Vec<Option<f64>> = found.iter().copied().chain(parameter_scales.iter().copied().map(Some)).collect();
        for (i, j, value) in rates.evaluator.entries().filter(|(.., value)| value.is_normal()) {
            match (known[i], known[j]) {
                (None, Some(size)) => found[i] = Some(found[i].unwrap_or(0.0).max(value.abs() * size / rates.typical)),
                (Some(size), None) if found[j].is_none() => found[j] = Some(rates.typical * size / value.abs()),
                _ => {}
            }
        }
    }
    let region = system.reduce(&system.problem.region);
    for &state in &wanted {
        let (size, [low, high]) = (found[state].filter(|size| PLAUSIBLE.contains(size)).unwrap_or(1.0), region[state]);
        sizes[state] = sizes[state].max(size.min(high - low));
    }
    sizes
}

struct Rates {
    evaluator: Evaluator,
    loops: Vec<(usize, usize)>,
    /// Their median.
    typical: f64,
}

impl Rates {
    fn new(system: &System, u: &[f64]) -> Self {
        /// At a bifurcation the rates may vanish, so they are also taken this share of the parameters' scales away.
        const BESIDE: f64 = 0.1;
        let field = system.steady_field();
        let mut rates = Self { evaluator: field.evaluator(), loops: loops(field.pattern()), typical: 1.0 };
        let mut beside = u.to_vec();
        for (position, scale) in system.parameter_positions().zip(system.parameter_scales(system.parameters(u))) {
            beside[position] += BESIDE * scale;
        }
        let (here, there) = (rates.squares(u), rates.squares(&beside));
        let mut sizes: Vec<f64> = here.iter().zip(there).map(|(a, b)| a.abs().max(b.abs()).sqrt()).collect();
        sizes.retain(|size| size.is_normal());
        sizes.sort_by(f64::total_cmp);
        rates.typical = sizes.get(sizes.len() / 2).copied().unwrap_or(1.0);
        rates
    }

    /// Each rate squared, with its sign.
    fn squares(&mut self, u: &[f64]) -> Vec<f64> {
        self.evaluator.linearise(u);
        let partials = self.evaluator.partials();
        self.loops.iter().map(|&(a, b)| partials[a] * if a == b { partials[a].abs() } else { partials[b] }).collect()
    }

    /// How far `states` must move for some rate to change by a good part of itself or of the typical rate.
    fn nonlinear_size(&mut self, u: &[f64], states: &[usize]) -> Option<f64> {
        const GOOD_PART: f64 = 0.3;
        /// Distances are tried upwards in strides, since a bounded function may have changed back at a huge one. These
        /// are in powers of two, and span 58 decades; the halvings then find the size to a fifth.
        const STRIDE: f64 = 8.0;
        const STRIDES: std::ops::RangeInclusive<i32> = -12..=12;
        const HALVINGS: usize = 5;
        let (before, typical) = (self.squares(u), self.typical * self.typical);
        let mut changes = |exponent: f64| {
            let mut moved = u.to_vec();
            states.iter().for_each(|&state| moved[state] += exponent.exp2());
            let differs =
                |(a, b): (&f64, f64)| a.is_finite() && (b.is_nan() || (a - b).abs() > GOOD_PART * typical.max(a.abs()));
            before.iter().zip(self.squares(&moved)).any(differs)
        };
        let stride = STRIDES.into_iter().find(|&stride| changes(f64::from(stride) * STRIDE))?;
        // A change at the shortest distance is a jump, which has no size.
        let high = Some(f64::from(stride) * STRIDE).filter(|_| stride > *STRIDES.start())?;
        let [_, exponent] = bisect([high - STRIDE, high], HALVINGS, changes);
        Some(exponent.exp2())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_at_zero_gets_the_size_of_its_saturation_and_passes_it_on() {
        let system = System::of("x' = -x/(1 + x/3e-9); y' = 1e6*x - y", &[]);
        let [x, y] = guess_scales(&system, &[0.0, 0.0])[..] else { panic!() };
        assert!((1e-10..1e-8).contains(&x) && (y / x / 1e6 - 1.0).abs() < 1e-9, "{x} {y}");
    }
}
