//! Invariant faces: sets of states that stay zero once they all are, as absent species do.

use std::cell::LazyCell;

use hopfold_model::Field;

use crate::{numerics::arbitrary, outcome::Point, problem::System};

/// The other inputs are moved by up to this share, which is enough to undo any chance cancellation.
const NUDGE: f64 = 1e-3;
/// A located point has its states to this share of their sizes.
const LOCATED: f64 = 1e-9;

pub(crate) fn zero_states(system: &System, u: &[f64]) -> Vec<bool> {
    system.states(u).iter().map(|&x| x == 0.0).collect()
}

/// Those of `candidates` whose rates are exactly zero while they all are, though the other inputs move.
pub(crate) fn invariant_face(system: &System, u: &[f64], candidates: Vec<bool>) -> Vec<bool> {
    face_of(system.steady_field(), u, candidates)
}

/// Of the model's states that are zero at `point`, those that are absent, as a species can be and a velocity cannot:
/// they stay zero together, and each is bounded below by zero or is not driven below it by the others.
pub(crate) fn absent_states(system: &System, point: &Point, is_zero: Vec<bool>) -> Vec<usize> {
    /// The others are given these multiples of a unit, since a rate may change its sign with their size.
    const SIZES: [f64; 2] = [1e-3, 1e3];
    /// Each state takes its own evaluation of all the rates.
    const MOST_TRIED: usize = 200;
    let states = point.state.iter().zip(&is_zero).map(|(&x, &zero)| if zero { 0.0 } else { x });
    let u: Vec<f64> = states.chain(point.parameters.iter().copied()).collect();
    let count = is_zero.iter().filter(|&&zero| zero).count();
    let mut evaluator = LazyCell::new(|| system.whole.evaluator());
    let mut is_amount = |own: usize| {
        let mut is_kept = |size: f64| {
            let others = |i: usize| if i != own && is_zero.get(i) == Some(&true) { size * arbitrary(i) } else { u[i] };
            evaluator.evaluate(&(0..u.len()).map(others).collect::<Vec<f64>>())[own] >= 0.0
        };
        system.problem.region[own][0] == 0.0 || (count <= MOST_TRIED && SIZES.into_iter().all(&mut is_kept))
    };
    let amounts = (0..is_zero.len()).map(|i| is_zero[i] && is_amount(i) && !system.is_gauged(i)).collect();
    face_of(&system.whole, &u, amounts).into_iter().enumerate().filter(|(_, absent)| *absent).map(|(i, _)| i).collect()
}

fn face_of(field: &Field, u: &[f64], mut candidates: Vec<bool>) -> Vec<bool> {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn species_and_their_stages_can_be_absent_but_not_a_velocity_or_a_mode_of_convection() {
        let absent = |text: &str, state: &[f64]| {
            let point = Point { state: state.to_vec(), ..Point::default() };
            absent_states(&System::of(text, &[]), &point, state.iter().map(|&x| x == 0.0).collect())
        };
        assert_eq!(absent("x' = x*(1 - x - a); j' = x*a - j; a' = j - 2*a", &[1.0, 0.0, 0.0]), [1, 2]);
        assert!(absent("x' = v; v' = 1 - x - v", &[1.0, 0.0]).is_empty());
        assert!(absent("x' = v; v' = -x - v", &[0.0, 0.0]).is_empty());
        assert!(absent("x' = 10*(y - x); y' = x*(0.5 - z) - y; z' = x*y - z", &[0.0; 3]).is_empty());
    }
}
