//! Invariant faces: sets of states that stay zero once they all are, as absent species do.

use crate::{numerics::arbitrary, problem::System};

/// The other inputs are moved by up to this share, which is enough to undo any chance cancellation.
const NUDGE: f64 = 1e-3;
/// A located point has its states to this share of their sizes.
const LOCATED: f64 = 1e-9;

pub(crate) fn zero_states(system: &System, u: &[f64]) -> Vec<bool> {
    system.states(u).iter().map(|&x| x == 0.0).collect()
}

/// Those of `candidates` whose rates are exactly zero while they all are, though the other inputs move.
pub(crate) fn invariant_face(system: &System, u: &[f64], mut candidates: Vec<bool>) -> Vec<bool> {
    let field = system.steady_field();
    if !candidates.contains(&true) {
        return candidates;
    }
    let mut evaluator = field.evaluator();
    // Each round but the last drops a candidate.
    loop {
        let moved = |i: usize| match candidates.get(i) {
            Some(true) => 0.0,
            _ if u[i] == 0.0 => NUDGE * arbitrary(i),
            _ => u[i] * (1.0 - NUDGE * arbitrary(i)),
        };
        let rates = evaluator.evaluate(&(0..field.inputs()).map(moved).collect::<Vec<f64>>());
        let kept: Vec<bool> = candidates.iter().zip(rates).map(|(&it, &rate)| it && rate == 0.0).collect();
        if kept == candidates {
            return kept;
        }
        candidates = kept;
    }
}

/// Makes states that are zero to within the accuracy of a located point, on an invariant face, exactly zero.
pub(crate) fn snap_to_face(system: &System, u: &mut [f64], scales: &[f64]) {
    let face = invariant_face(system, u, (0..system.n).map(|i| u[i].abs() <= LOCATED * scales[i]).collect());
    u.iter_mut().zip(face).filter(|(_, on_face)| *on_face).for_each(|(x, _)| *x = 0.0);
}
