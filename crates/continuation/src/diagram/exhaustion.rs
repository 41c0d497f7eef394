//! Where equilibria are not isolated, the given state decides which one is reached, as it does an epidemic's final
//! size. That end state is a curve over the parameter. It comes from integration, at more values where it bends.

use rayon::prelude::*;

use super::parameter;
use crate::{
    dynamics::steady::{continuum, guess_scales, snap_to_face},
    numerics::{Matrix, largest},
    outcome::{Branch, BranchKind, End, Kind, Point, Special},
    problem::{Options, System},
    trajectory::come_to_rest,
};

/// Even intervals at first. One whose middle is off the chord by this share of the scales is halved, but only so often.
const INTERVALS: usize = 16;
const BENT: f64 = 1e-3;
const HALVINGS: usize = 8;
const MOST_VALUES: usize = 400;
const TOLERANCE: f64 = 1e-10;

/// A branch for each stretch of the range on which the state comes to rest on a continuum.
pub(super) fn end_states(system: &System) -> Vec<Branch> {
    let system = &system.with_options(Options { relative_tolerance: Some(TOLERANCE), ..Options::default() });
    let (free, scales) = (system.problem.sole_free(), guess_scales(system, &system.guess()));
    let at =
        |values: Vec<f64>| values.into_par_iter().map(|value| (value, end_state(system, value, &scales))).collect();
    let [low, high] = free.range;
    let mut values: Vec<f64> = (0..INTERVALS).map(|k| low + free.width() * k as f64 / INTERVALS as f64).collect();
    values.extend(free.marks.iter().copied().filter(|&mark| free.contains(mark)).chain([high]));
    values.sort_by(f64::total_cmp);
    values.dedup();
    let mut found: Vec<(f64, Option<Point>)> = at(values);
    for _ in 0..HALVINGS {
        let rough = found.array_windows().filter(|&around| is_bent(system, around, &scales));
        let mut middles: Vec<f64> =
            rough.flat_map(|[(a, _), (b, _), (c, _)]| [a.midpoint(*b), b.midpoint(*c)]).collect();
        middles.dedup();
        if found.len() + middles.len() > MOST_VALUES {
            break;
        }
        found.append(&mut at(middles));
        found.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    }
    let stretches = found.split(|(_, point)| point.is_none()).filter(|stretch| stretch.len() > 1);
    stretches.map(|stretch| branch(system, stretch.iter().flat_map(|(_, point)| point.clone()).collect())).collect()
}

fn end_state(system: &System, value: f64, scales: &[f64]) -> Option<Point> {
    let mut u = come_to_rest(system, &[system.states(&system.guess()), &[value]].concat())?;
    snap_to_face(system, &mut u, scales);
    (!continuum::is_isolated(system, &u, scales)).then_some(())?;
    let mut evaluator = system.steady_field().evaluator();
    evaluator.linearise(&u);
    let spectrum = Matrix::jacobian(&evaluator, scales).plain_spectrum().unwrap_or_default().values;
    let state = system.expand(&system.canonical(&u));
    Some(Point { parameters: vec![value], state, stable: Some(true), spectrum, ..Point::default() })
}

fn is_bent(system: &System, around: &[(f64, Option<Point>); 3], scales: &[f64]) -> bool {
    let [(a, Some(first)), (b, Some(middle)), (c, Some(last))] = around else {
        return around.iter().any(|(_, point)| point.is_some());
    };
    let [first, middle, last] = [first, middle, last].map(|point| system.reduce(&point.state));
    let gap = |i: usize| first[i] + (last[i] - first[i]) * (b - a) / (c - a) - middle[i];
    largest((0..system.n).map(|i| gap(i) / scales[i].max(middle[i].abs()))) > BENT
}

fn branch(system: &System, points: Vec<Point>) -> Branch {
    let free = system.problem.sole_free();
    let marked = points.iter().enumerate().filter(|(_, point)| free.marks.contains(&parameter(point)));
    let mark = |(row, point): (usize, &Point)| Special {
        row,
        ..system.special(Kind::Marked, point).with("stable", point.stable)
    };
    let special = marked.map(mark).collect();
    let ends = [0, points.len() - 1]
        .map(|row| if free.range.contains(&parameter(&points[row])) { End::Range } else { End::Continuum });
    Branch::new(BranchKind::Equilibrium, points, special, ends)
}
