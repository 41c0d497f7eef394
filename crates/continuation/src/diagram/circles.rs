//! The stretches of a plane's folds that lie on an invariant circle, so that a cycle of infinite period is born there.
//!
//! One trajectory leaves a saddle-node, along its null vector. It is on a circle if that comes back from the other side.
//! Such a stretch ends in an `NCH`, where a homoclinic curve takes over.

use super::feedback::may_oscillate;
use crate::{
    dynamics::steady::{guess_scales, typical_rate},
    numerics::{Matrix, difference, dot, largest, position_of_least, products},
    outcome::{Branch, BranchKind, Kind, Point, Special},
    problem::{Options, System},
    trajectory::{Solution, sampling},
};

/// Points that are tested evenly along a curve. Others are beside an `NCH`, or between two that differ.
const SPREAD: usize = 10;

pub(super) fn mark(system: &System, branches: &mut [Branch]) {
    /// A loop takes up to some thousand steps, and a trajectory that finds another attractor would take them all.
    const STEPS: usize = 5000;
    if !system.is_flow() || !may_oscillate(system) {
        return;
    }
    let system = system.with_options(Options { time_steps: Some(STEPS), ..sampling() });
    let special = branches.iter().flat_map(|branch| &branch.special);
    let ends: Vec<Special> = special.filter(|point| point.kind == Kind::SaddleNodeLoop).cloned().collect();
    for fold in branches.iter_mut().filter(|branch| branch.kind == BranchKind::Fold && branch.points.len() > 1) {
        let last = fold.points.len() - 1;
        let nearest = |end| position_of_least(fold.points.iter().map(|point| apart(&system, point, end)));
        let beside = ends.iter().filter_map(nearest).flat_map(|row| [row.saturating_sub(1), last.min(row + 1)]);
        let mut rows: Vec<usize> = (0..=SPREAD).map(|k| k * last / SPREAD).chain(beside).collect();
        rows.sort_unstable();
        rows.dedup();
        let test = |point: &mut Point| point.on_circle = comes_back(&system, point).is_some();
        rows.iter().for_each(|&row| test(&mut fold.points[row]));
        rows.array_windows().for_each(|&[from, to]| fill(&mut fold.points[from..=to], &test));
        ends.iter().for_each(|end| reach_to(&system, fold, end));
    }
}

/// Gives the points between two tested ones their verdicts, by halving where those differ.
fn fill(points: &mut [Point], test: &impl Fn(&mut Point)) {
    let ([first, last], middle) = ([0, points.len() - 1].map(|row| points[row].on_circle), points.len() / 2);
    if first == last {
        points.iter_mut().for_each(|point| point.on_circle = first);
    } else if points.len() > 2 {
        test(&mut points[middle]);
        fill(&mut points[..=middle], test);
        fill(&mut points[middle..], test);
    }
}

/// Adds an `NCH` as a point of the fold, if a stretch ends on the piece that it lies on.
fn reach_to(system: &System, fold: &mut Branch, end: &Special) {
    /// By way of a point on its arc, a piece is at most this much longer.
    const DETOUR: f64 = 1.05;
    let holds = |[a, b]: &[Point; 2]| {
        let chord = distance(system, &a.parameters, &b.parameters);
        a.on_circle != b.on_circle && apart(system, a, end) + apart(system, b, end) < DETOUR * chord
    };
    let Some(before) = fold.points.array_windows().position(holds) else { return };
    let (parameters, state) = (system.problem.free_values(end), end.state.clone());
    let aux = system.aux_at([state.clone()], &parameters).concat();
    let point = Point {
        parameters,
        state,
        aux,
        spectrum: end.spectrum.clone(),
        on_circle: true,
        ..fold.points[before].clone()
    };
    fold.points.insert(before + 1, point);
    fold.special.iter_mut().filter(|point| point.row > before).for_each(|point| point.row += 1);
}

fn apart(system: &System, point: &Point, other: &Special) -> f64 {
    distance(system, &point.parameters, &system.problem.free_values(other))
}

fn distance(system: &System, a: &[f64], b: &[f64]) -> f64 {
    let [across, up] = [0, 1].map(|k| (a[k] - b[k]) / system.problem.free[k].width());
    across.hypot(up)
}

fn comes_back(system: &System, point: &Point) -> Option<()> {
    /// The start's distance in scaled states, and the multiple of that which counts as having left.
    const BESIDE: f64 = 1e-2;
    const LEFT: f64 = 5.0;
    /// The time, in multiples of what it takes to leave. Half as long brings the trajectory back as close as it began.
    const LONGER: f64 = 6.0;
    /// A shift by this share of the typical rate keeps the Jacobian regular.
    const SHIFT: f64 = 1e-9;
    (point.stable == Some(true) && !point.unreachable && system.problem.goes_on()).then_some(())?;
    let rest = [system.reduce(&point.state), point.parameters.clone()].concat();
    let (scales, mut evaluator) = (guess_scales(system, &rest), system.field.evaluator());
    evaluator.linearise(&rest);
    let (jacobian, shift) = (Matrix::jacobian(&evaluator, &scales), SHIFT * typical_rate(system, &rest));
    let [right, left] = [&jacobian, &jacobian.transposed()].map(|matrix| matrix.eigenvector(shift));
    let scaled = |vector: &[f64]| vector.iter().zip(&scales).map(|(x, scale)| x / scale).collect::<Vec<f64>>();
    let along = |vector: &[f64]| dot(&left, &scaled(vector)) / dot(&left, &right);
    let beside = |way: f64| {
        let mut inputs = rest.clone();
        inputs.iter_mut().zip(products(&right, &scales)).for_each(|(x, step)| *x += way * BESIDE * step);
        inputs
    };
    // The flow has the same direction on both sides.
    let speed = along(evaluator.evaluate(&beside(1.0)));
    let solution = Solution::run(
        system,
        &beside(speed.signum()),
        [0.0, Some(LONGER * BESIDE / speed.abs()).filter(|it| it.is_finite())?],
    )
    .ok()?;
    let offset = |point: &Vec<f64>| difference(&solution.chart.states(point), system.states(&rest));
    let mut last = offset(solution.points.last()?);
    system.angles.remove_turns(&mut last);
    let has_left = solution.points.iter().any(|point| largest(scaled(&offset(point))) > LEFT * BESIDE);
    (has_left && largest(scaled(&last)) < 2.0 * BESIDE && along(&last) * speed < 0.0).then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_saddle_node_on_a_circle_is_told_from_one_whose_trajectory_goes_elsewhere() {
        let is_on_circle = |equations: &str, state: [f64; 2]| {
            let point =
                Point { parameters: vec![1.0, 1.0], state: state.into(), stable: Some(true), ..Point::default() };
            comes_back(&System::of(equations, &["p", "q"]), &point).is_some()
        };
        assert!(is_on_circle("g = q - x^2 - y^2; x' = g*x - (p - y)*y; y' = g*y + (p - y)*x", [0.0, 1.0]));
        assert!(!is_on_circle("x' = 2*p + 3*x - x^3; y' = q*(x - y)", [-1.0, -1.0]));
    }
}
