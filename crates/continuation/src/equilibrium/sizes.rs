//! How large each state is, judged from the equations where its value does not tell.

use hopfold_model::Evaluator;

use super::Newton;
use crate::{
    continuer::{Knot, Scales},
    linear::{Matrix, Solver, arbitrary, largest},
    problem::System,
};

/// Up to this many states without a size are probed one by one.
const PROBED_SINGLY: usize = 40;

/// The scales of a curve that starts at the equilibrium `u`.
pub(crate) fn state_scales(system: &System, u: &[f64]) -> Scales {
    // A value with fewer than five good digits at the corrector's accuracy is a rounded zero.
    const ROUNDED: f64 = 1e11;
    let rough = guess_scales(system, u);
    let bounds = Newton::new(system, &rough).rounding(u);
    let mut evaluator = system.field.evaluator();
    evaluator.linearise(u);
    let solver = Solver::new(&Matrix::jacobian(&evaluator, &rough), 0.0, &[], &[]);
    let mut is_zero = vec![false; system.n];
    for sample in 0..2 {
        let mut noise: Vec<f64> =
            (0..system.n).map(|i| bounds[i] / rough[i] * (arbitrary(2 * i + sample) - 0.5)).collect();
        solver.solve(&mut noise);
        (0..system.n).for_each(|i| is_zero[i] |= u[i].abs() <= ROUNDED * noise[i].abs() * rough[i]);
    }
    Scales::new(fill_in(system, u, &is_zero), |state| if is_zero[state] { 0.1 } else { 1e-5 })
}

/// A positive size for each state of a guess.
pub(crate) fn guess_scales(system: &System, u: &[f64]) -> Vec<f64> {
    fill_in(system, u, &u[..system.n].iter().map(|&x| x == 0.0).collect::<Vec<_>>())
}

/// A rate at which things happen near `u`.
pub(crate) fn typical_rate(system: &System, u: &[f64]) -> f64 {
    Rates::new(system, u).typical
}

/// Each state's magnitude, raised for the `unknown` ones to the size at which they begin to matter.
fn fill_in(system: &System, u: &[f64], unknown: &[bool]) -> Vec<f64> {
    let mut sizes: Vec<f64> = u[..system.n].iter().map(|x| x.abs()).collect();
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
    // A state that enters linearly takes its size from those that it is coupled to.
    rates.evaluator.linearise(u);
    let parameter_scales = system.parameter_scales(&u[system.n..]);
    for _ in 0..4 {
        let known: Vec<Option<f64>> = found.iter().copied().chain(parameter_scales.iter().copied().map(Some)).collect();
        for (i, j, value) in rates.evaluator.entries().filter(|entry| entry.2.is_normal()) {
            match (known[i], known[j]) {
                (None, Some(size)) => found[i] = Some(found[i].unwrap_or(0.0).max(value.abs() * size / rates.typical)),
                (Some(size), None) if found[j].is_none() => found[j] = Some(rates.typical * size / value.abs()),
                _ => {}
            }
        }
    }
    let region = system.reduce(&system.problem.region);
    for &state in &wanted {
        let size = found[state].filter(|size| (1e-100..1e100).contains(size)).unwrap_or(1.0);
        sizes[state] = sizes[state].max(size.min(region[state][1] - region[state][0]));
    }
    sizes
}

/// The rates in the Jacobian that do not depend on the states' units: its diagonal and its loops of two.
struct Rates {
    evaluator: Evaluator,
    loops: Vec<(usize, usize)>,
    typical: f64,
}

impl Rates {
    fn new(system: &System, u: &[f64]) -> Self {
        let mut rates = Self {
            evaluator: system.field.evaluator(),
            loops: crate::linear::loops(system.field.pattern()),
            typical: 1.0,
        };
        // At a bifurcation the rates may vanish, so they are also taken beside it.
        let mut beside = u.to_vec();
        for (value, scale) in beside[system.n..].iter_mut().zip(system.parameter_scales(&u[system.n..])) {
            *value += 0.1 * scale;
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
        let before = self.squares(u);
        let typical = self.typical * self.typical;
        let mut changes = |exponent: f64| {
            let mut moved = u.to_vec();
            states.iter().for_each(|&state| moved[state] += exponent.exp2());
            let after = self.squares(&moved);
            before
                .iter()
                .zip(after)
                .any(|(a, b)| a.is_finite() && (b.is_nan() || (a - b).abs() > 0.3 * typical.max(a.abs())))
        };
        // Upwards in strides, since a bounded function may have changed back at a huge distance.
        let high = (-12..=12).map(|stride| f64::from(stride) * 8.0).find(|&exponent| changes(exponent))?;
        let halve = |[low, high]: [f64; 2], _| {
            if changes(low.midpoint(high)) { [low, low.midpoint(high)] } else { [low.midpoint(high), high] }
        };
        (high > -96.0).then(|| (0..5).fold([high - 8.0, high], halve)[1].exp2())
    }
}

/// Those of `candidates` whose rates are exactly zero while they all are, wherever the other inputs move.
pub(crate) fn invariant_face(system: &System, u: &[f64], mut candidates: Vec<bool>) -> Vec<bool> {
    let mut evaluator = system.field.evaluator();
    while candidates.contains(&true) {
        let moved: Vec<f64> = (0..system.field.inputs())
            .map(|i| match candidates.get(i) {
                Some(true) => 0.0,
                _ if u[i] == 0.0 => 1e-3 * arbitrary(i),
                _ => u[i] * (1.0 - 1e-3 * arbitrary(i)),
            })
            .collect();
        let kept: Vec<bool> =
            candidates.iter().zip(evaluator.evaluate(&moved)).map(|(&it, &rate)| it && rate == 0.0).collect();
        if kept == candidates {
            break;
        }
        candidates = kept;
    }
    candidates
}

/// Makes states that are zero to within the accuracy of a located point, on an invariant face, exactly zero.
pub(crate) fn snap_to_face(system: &System, u: &mut [f64], scales: &[f64]) {
    let face = invariant_face(system, u, (0..system.n).map(|i| u[i].abs() <= 1e-9 * scales[i]).collect());
    u.iter_mut().zip(face).filter(|(_, on_face)| *on_face).for_each(|(x, _)| *x = 0.0);
}

/// Watches for a curve that runs off to infinity while its parameters stand still.
#[derive(Clone)]
pub(crate) struct Growth {
    origin: Vec<f64>,
    /// The states' sizes when the parameters last moved.
    moving: Vec<f64>,
}

impl Growth {
    pub(crate) fn new(u: &[f64], n: usize) -> Self {
        Self { origin: u.to_vec(), moving: vec![f64::INFINITY; n] }
    }

    pub(crate) fn is_unbounded(&mut self, system: &System, knot: &Knot, scales: &[f64]) -> bool {
        const STILL: f64 = 1e-3;
        const GROWN: f64 = 1e4;
        let (n, inputs) = (system.n, system.field.inputs());
        if largest((n..inputs).map(|i| knot.tangent[i] / scales[i])) > STILL || self.moving[0].is_infinite() {
            self.moving.copy_from_slice(&scales[..n]);
        }
        (0..n).filter(|&i| knot.u[i].abs() > GROWN * self.moving[i]).any(|i| {
            // A state that starts tiny also grows by decades, but only up to the size at which it matters.
            let matters = Rates::new(system, &self.origin[..inputs]).nonlinear_size(&self.origin[..inputs], &[i]);
            knot.u[i].abs() > 100.0 * matters.unwrap_or(0.0)
        })
    }
}
