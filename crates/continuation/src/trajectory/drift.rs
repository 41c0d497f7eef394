//! Where a trajectory ends that does not oscillate, however slowly it gets there.

use super::{
    Attractor, Solution,
    settling::{MOST_LEGS, TIME_CONSTANTS},
    solution::Course,
};
use crate::{dynamics::steady::typical_rate, numerics::largest, problem::System};

/// Each leg is this many times as long as the last, so even a decay like 1/t has little left after a still one.
const LONGER: f64 = 10.0;
const STEPS: usize = 20_000;
/// Of its scale, or of its logarithm if it is growing: a species that is rare may yet break out.
const STILL: f64 = 1e-9;
/// A state escapes if it is this many times its scale, and has grown by this factor in a leg, as a steady gain does.
const FAR: f64 = 1e6;
const GROWING: f64 = 3.0;

/// A trajectory creeps to rest if its change has halved in so many legs in a row, to less than this. A decay like
/// t^(-1/3) does so long before it is still.
const SHRINKING_LEGS: usize = 4;
const CREEPING: f64 = 0.05;

/// The inputs at which a trajectory stands still, if it comes to that. It needs no isolated equilibrium to be near.
pub(crate) fn come_to_rest(system: &System, start: &[f64]) -> Option<Vec<f64>> {
    let end = follow(system, start, |_| false, &mut Vec::new());
    end.filter(|(end, _)| *end == Attractor::Equilibrium).map(|(_, inputs)| inputs)
}

/// Whether a trajectory comes to rest, meets a pole, or escapes; to leave the region is to escape. A start that is at
/// rest says nothing.
pub(crate) fn plain_end(system: &System, start: &[f64]) -> Option<Attractor> {
    let has_left =
        |it: &Solution| system.contains(start, &it.scales) && !system.contains(&it.last_inputs(), &it.scales);
    system.field.evaluator().evaluate(start).iter().any(|&rate| rate != 0.0).then_some(())?;
    let mut changes = Vec::new();
    let end = follow(system, start, has_left, &mut changes).map(|(end, _)| end);
    end.or(creeps(&changes).then_some(Attractor::Equilibrium))
}

/// Rounding takes over in the end, so the legs need not be the last, but nothing may have happened since.
fn creeps(changes: &[f64]) -> bool {
    let calm = changes.iter().rposition(|&change| change >= CREEPING).map_or(0, |last| last + 1);
    let shrinks = |legs: &[f64]| legs.is_sorted_by(|before, after| *after < before / 2.0);
    changes[calm.saturating_sub(SHRINKING_LEGS - 1)..].windows(SHRINKING_LEGS + 1).any(shrinks)
}

/// Notes the largest change of a state in each leg, as `STILL` measures it.
fn follow(
    system: &System,
    start: &[f64],
    has_left: impl Fn(&Solution) -> bool,
    changes: &mut Vec<f64>,
) -> Option<(Attractor, Vec<f64>)> {
    let mut solution = Solution::at(system, start, 0.0).ok()?;
    let (scales, mut time) = (solution.scales.clone(), TIME_CONSTANTS / typical_rate(system, start));
    for _ in 0..MOST_LEGS {
        solution.go_on(time, STEPS);
        let (first, last, chart) = (solution.points.first()?, solution.points.last()?, &solution.chart);
        let ends = |i: usize| [first, last].map(|point| chart.state(i, point[i]));
        let change = |i: usize| {
            let ([before, now], growth) = (ends(i), if chart.is_log(i) { last[i] - first[i] } else { 0.0 });
            ((now - before).abs() / solution.scales[i].max(now.abs())).max(growth)
        };
        let change = largest((0..system.n).map(change));
        let escapes =
            |i: usize| matches!(ends(i), [before, now] if now.abs() > (FAR * scales[i]).max(GROWING * before.abs()));
        changes.push(change);
        let end = match solution.course {
            Course::Pole => Some(Attractor::Singular),
            Course::BlowUp => Some(Attractor::Unbounded),
            _ if solution.course != Course::Arrived || solution.end_time() != time => return None,
            _ if (0..system.n).any(escapes) || has_left(&solution) => Some(Attractor::Unbounded),
            _ => (change <= STILL).then_some(Attractor::Equilibrium),
        };
        if let Some(end) = end {
            return Some((end, solution.last_inputs()));
        }
        time *= LONGER;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_ends_are_told_apart_and_an_oscillation_has_none() {
        let end = |equations: &str, start: &[f64]| plain_end(&System::of(equations, &[]), start);
        assert_eq!(end("x' = -x^2; y' = 1 - y", &[1.0, 0.0]), Some(Attractor::Equilibrium));
        assert_eq!(end("x' = 2 - x/(1 + x); y' = x/(1 + x) - y", &[1.0, 0.0]), Some(Attractor::Unbounded));
        assert_eq!(end("x' = -1/x; y' = -y", &[1.0, 1.0]), Some(Attractor::Singular));
        assert_eq!(end("x' = y; y' = (1 - x^2)*y - x", &[1.0, 0.0]), None);
        assert_eq!(end("x' = y; y' = (1 - x^2)*y - x", &[0.0, 0.0]), None);
    }

    #[test]
    fn only_changes_that_shrink_and_stay_small_are_a_creep_to_rest() {
        let decay = [8.0, 2.0, 0.5, 0.1, 0.02, 4e-3];
        assert!(creeps(&decay) && creeps(&[&decay[..], &[0.01]].concat()));
        assert!(!creeps(&[&decay[..], &[0.1]].concat()) && !creeps(&[5e-4; 8]) && !creeps(&decay[..4]));
    }
}
