//! Stages: states that vanish only together, as a predator's young and adults, or the exposed and the infectious.
//!
//! Such a group falls by as many decades as a single species does, and when it comes back depends on its digits there.

use hopfold_model::Interval;

use super::invariant_face;
use crate::problem::System;

/// A group takes up to the square of this many evaluations.
const MOST_STATES: usize = 100;

/// The least groups of two or more states that stay zero together, and that provably stay positive from the inputs
/// `u`.
pub(crate) fn stages(system: &System, u: &[f64]) -> Vec<Vec<usize>> {
    staying_positive(system, u, vanishing_together(system, u))
}

pub(crate) fn vanishing_together(system: &System, u: &[f64]) -> Vec<Vec<usize>> {
    if system.n > MOST_STATES || !system.is_flow() {
        return Vec::new();
    }
    let face_within = |states: &[usize]| -> Vec<usize> {
        let face = invariant_face(system, u, (0..system.n).map(|i| states.contains(&i)).collect());
        states.iter().copied().filter(|&i| face[i]).collect()
    };
    let mut rest: Vec<usize> = (0..system.n).filter(|&i| u[i] >= 0.0 && face_within(&[i]).is_empty()).collect();
    let mut groups = Vec::new();
    while let Some(group) = least_face(&rest, face_within) {
        rest.retain(|state| !group.contains(state));
        groups.push(group);
    }
    groups
}

pub(crate) fn staying_positive(system: &System, u: &[f64], mut groups: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
    if !groups.is_empty() {
        let starts: Vec<Interval> = system.expand(u).into_iter().map(start).collect();
        let ranges: Vec<Interval> = system.problem.varied().map(|(_, [low, high])| Interval::new(low, high)).collect();
        let is_positive = system.whole.stay_positive(&starts, &ranges);
        groups.retain(|group| group.iter().all(|&stage| is_positive[system.position(stage)]));
    }
    groups
}

/// A state that is left out has no value.
fn start(value: f64) -> Interval {
    if value.is_nan() { Interval::new(f64::NEG_INFINITY, f64::INFINITY) } else { Interval::point(value) }
}

/// An invariant face among some states that has no smaller one in it. With all of them zero, a share of their total may
/// have no value, so the smaller sets are tried even then.
fn least_face(states: &[usize], face_within: impl Fn(&[usize]) -> Vec<usize>) -> Option<Vec<usize>> {
    let mut least = states.to_vec();
    for &state in states {
        let without = face_within(&least.iter().copied().filter(|&other| other != state).collect::<Vec<_>>());
        if !without.is_empty() {
            least = without;
        }
    }
    Some(face_within(&least)).filter(|face| !face.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stages(text: &str) -> Vec<Vec<usize>> {
        let system = System::of(text, &[]);
        super::stages(&system, &vec![0.1; system.n])
    }

    #[test]
    fn a_group_has_neither_those_it_feeds_nor_those_it_feeds_on() {
        assert_eq!(stages("s' = 1 - s - 5*s*i; e' = 5*s*i - e; i' = e - i; r' = i - r"), [[1, 2]]);
        assert_eq!(stages("n = s + e + i; s' = n - s - 5*s*i/n; e' = 5*s*i/n - e; i' = e - 2*i"), [[1, 2]]);
        assert_eq!(stages("e' = 5*(1 - e - i - r)*i - e; i' = e - i; r' = i - r"), [[0, 1]]);
        let web = "x' = x*(1 - x - a); j' = x*a - j; a' = j - a - a*b; k' = a*b - k; b' = k - b";
        let mut groups = stages(web);
        groups.sort();
        assert_eq!(groups, [[1, 2], [3, 4]]);
    }

    #[test]
    fn states_that_can_change_their_sign_or_are_fed_from_outside_are_no_stages() {
        assert!(stages("x' = v; v' = -x - v").is_empty());
        assert!(stages("x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - z").is_empty());
        assert!(stages("s' = 1 - s - 5*s*i; e' = 5*s*i - e + 1e-9; i' = e - i").is_empty());
    }
}
