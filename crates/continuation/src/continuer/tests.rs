//! The continuer on a curve that is nothing but geometry: the unit circle, with one given test function.

use super::*;
use crate::{
    numerics::{Estimate, Solver},
    outcome::{End, Kind, Point, Special},
};

#[derive(Clone)]
struct Circle {
    controls: Controls,
    levels: Vec<Level>,
    test: fn(f64, f64) -> f64,
    solver: Option<Solver<f64>>,
    /// Of the states, when two special points are compared.
    likeness: [f64; 2],
}

impl Circle {
    fn new(controls: Controls, levels: Vec<Level>, test: fn(f64, f64) -> f64) -> Self {
        Self { controls, levels, test, solver: None, likeness: [1.0; 2] }
    }

    /// From the start at (1, 0).
    fn trace(self) -> Trace {
        trace(self, Knot { u: vec![1.0, 0.0], tangent: vec![0.0, 1.0] }).unwrap()
    }
}

impl Equations for Circle {
    fn controls(&self) -> &Controls {
        &self.controls
    }

    fn pace(&self) -> Pace {
        Pace { longest_step: 0.2, turn: 0.2, accuracy: 1e-10, bracket: 0.01, kink: 1e-4, most_points: 500 }
    }

    fn weights(&self) -> &[f64] {
        &[1.0; 2]
    }

    fn residual(&mut self, u: &[f64], out: &mut [f64]) -> bool {
        out[0] = u[0] * u[0] + u[1] * u[1] - 1.0;
        true
    }

    fn linearise(&mut self, u: &[f64], border: &[f64], out: &mut [f64]) -> bool {
        self.solver = Some(Solver::dense(2, vec![2.0 * u[0], 2.0 * u[1], border[0], border[1]]));
        self.residual(u, out)
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.solver.as_ref().unwrap().solve(x);
    }
}

impl Curve for Circle {
    type Watch = ();

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    fn probe(&mut self, knot: &Knot) -> Option<Probe<()>> {
        let estimate = Estimate { value: (self.test)(knot.u[0], knot.u[1]), noise: 1e-15 };
        Some(Probe { tests: vec![Test { watch: (), estimate }], ..Probe::unwatched(Reading::default()) })
    }

    fn identify(&mut self, root: &Root<()>) -> Finding<Special> {
        Finding::Point(self.mark(root.sample))
    }

    fn has_come_round(&self, earlier: &Special, new: &Special) -> bool {
        crate::numerics::distance(&self.likeness, &earlier.state, &new.state) < 1e-8
    }

    fn record(&mut self, sample: &Sample<()>) -> Point {
        Point { state: sample.knot.u.clone(), ..Point::default() }
    }

    fn mark(&mut self, sample: &Sample<()>) -> Special {
        Special::new(Kind::Marked, Vec::new(), &self.record(sample))
    }

    fn adapt(&mut self, _newest: &mut Sample<()>, _older: Option<&mut Sample<()>>, _may_remesh: bool) -> Fit {
        Fit::OnCurve
    }

    fn diagnose(&mut self, _knot: &Knot) -> String {
        String::new()
    }
}

/// The ends, and the height of each special point.
fn follow(test: fn(f64, f64) -> f64, levels: Vec<Level>) -> ([End; 2], Vec<f64>) {
    let circle = Circle::new(Controls::default(), levels, test);
    let Trace { rows, ends } = circle.trace();
    assert!(rows.iter().all(|row| (row.point.state[0].hypot(row.point.state[1]) - 1.0).abs() < 1e-10));
    (ends, rows.iter().flat_map(|row| &row.special).map(|special| special.state[1]).collect())
}

#[track_caller]
fn assert_heights(found: &[f64], wanted: &[f64]) {
    assert!(found.len() == wanted.len() && found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?}");
}

#[test]
fn a_closed_curve_is_followed_once_and_a_zero_at_its_origin_is_found_once() {
    let (ends, heights) = follow(|_, y| y * (y - 0.6), Vec::new());
    assert_eq!(ends, [End::Closed, End::Closed]);
    assert_heights(&heights, &[0.0, 0.6, 0.6, 0.0]);
}

#[test]
fn a_loop_that_closes_only_at_a_special_point_is_there_once() {
    let controls = Controls { check_closed: Some(usize::MAX), ..Controls::default() };
    let circle = Circle::new(controls, Vec::new(), |_, y| y - 0.9);
    let Trace { rows, ends } = circle.trace();
    let chord = |pair: &[Row]| crate::numerics::distance(&[1.0; 2], &pair[0].point.state, &pair[1].point.state);
    let length: f64 = rows.windows(2).map(chord).sum();
    assert!(ends == [End::Closed, End::Closed] && (length - std::f64::consts::TAU).abs() < 0.02, "{length}");
}

#[test]
fn halves_that_are_cut_short_close_a_loop_only_once_they_have_passed_each_other() {
    let within = |steps: usize| {
        let controls = Controls { max_points: Some(steps), ..Controls::default() };
        let circle = Circle::new(controls, Vec::new(), |_, y| y - 0.1);
        let Trace { rows, ends } = circle.trace();
        (ends, rows.iter().flat_map(|row| &row.special).count())
    };
    assert_eq!(within(25), ([End::Closed, End::Closed], 2));
    assert_eq!(within(10), ([End::MaxPoints, End::MaxPoints], 1));
}

#[test]
fn halves_that_share_a_point_and_are_no_loop_are_kept_with_a_doubt() {
    let doubts = |likeness: [f64; 2]| {
        let levels = Level::bounds(&[(0, 1.0)], [-0.5, 2.0], &End::Range);
        let Trace { rows, ends } =
            Circle { likeness, ..Circle::new(Controls::default(), levels, |x, _| x - 0.5) }.trace();
        assert_eq!(ends, [End::Range, End::Range]);
        rows.iter().filter(|row| row.doubt.is_some()).count()
    };
    // Without their heights, the two halves look alike.
    assert_eq!([doubts([1.0, 0.0]), doubts([1.0, 1.0])], [1, 0]);
}

#[test]
fn two_zeros_within_one_step_are_both_found() {
    let (_, heights) = follow(|_, y| (y - 0.5) * (y - 0.5001), Vec::new());
    assert_heights(&heights, &[0.5, 0.5001, 0.5001, 0.5]);
}

#[test]
fn a_pole_a_jump_and_a_near_miss_are_no_zeros() {
    let tests: [fn(f64, f64) -> f64; 3] =
        [|_, y| 1.0 / (y - 0.3), |_, y| (y - 0.3).signum(), |_, y| (y - 0.3).powi(2) + 1e-9];
    tests.into_iter().for_each(|test| assert_heights(&follow(test, Vec::new()).1, &[]));
}

#[test]
fn a_mark_just_below_a_turn_is_met_twice_and_bounds_end_the_curve() {
    let mut levels = Level::bounds(&[(0, 1.0)], [-0.5, f64::INFINITY], &End::Range);
    levels.push(Level { terms: vec![(1, 1.0)], value: 0.9999, role: Role::Mark });
    let (ends, heights) = follow(|_, _| 1.0, levels);
    assert_eq!(ends, [End::Range, End::Range]);
    assert_heights(&heights, &[0.9999, 0.9999]);
}
