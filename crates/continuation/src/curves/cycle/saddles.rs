//! The equilibria that a cycle of long period lingers at.

use crate::{
    continuer::{Path, Scales, correct},
    curves::{
        equilibrium::{self, EquilibriumCurve},
        orbit::Frame,
    },
    dynamics::steady::Newton,
    numerics::{Complex, Matrix, difference, largest, norm},
    outcome::Special,
    problem::{Options, System},
};

/// A point is slow below this share of the top speed, and so within about this share of the orbit's size from a saddle.
pub(super) const SLOW: f64 = 0.02;
/// Slow points that are looked at; a spiral into a saddle-focus has many.
const MOST_POINTS: usize = 32;
/// Roots that are closer than this are one, since each is solved for almost to rounding.
const SAME_ROOT: f64 = 1e-6;

#[derive(Clone)]
pub(crate) struct Saddle {
    /// The independent states, then the parameters.
    pub(crate) inputs: Vec<f64>,
    pub(super) spectrum: Vec<Complex>,
    /// From the orbit, relative to its size.
    pub(super) distance: f64,
    /// Whether species that it lacks, and the orbit has, grow there. No orbit that has them arrives at it.
    pub(super) is_invaded: bool,
}

pub(crate) struct Lingering {
    /// The orbit's slowest point that is beside no saddle, as inputs, if it has a slow one.
    pub(super) slowest: Option<Vec<f64>>,
    /// The orbit's size in each state.
    pub(super) scales: Vec<f64>,
    /// The distinct saddles that it passes closely, the closest first.
    pub(crate) saddles: Vec<Saddle>,
    /// The closest equilibrium that is no saddle.
    pub(super) other: Option<Saddle>,
}

impl Saddle {
    /// Whether it lacks a species that the orbit has. Any cycle may then come very close to it.
    pub(super) fn is_on_a_face(&self, frame: &Frame) -> bool {
        (0..frame.system.n).any(|i| frame.chart.is_log(i) && self.inputs[i] == 0.0)
    }
}

impl Lingering {
    /// Whether the orbit is as good as homoclinic. Its parameters then differ from those of the loop by about the
    /// square of its distance from the saddle, and its multipliers are lost in the rounding of that distance soon
    /// after.
    pub(super) fn is_on_a_loop(&self, frame: &Frame, is_last: bool) -> bool {
        const ON_LOOP: f64 = 1e-6;
        const IF_LAST: f64 = 1e-3;
        let close = if is_last { IF_LAST } else { ON_LOOP };
        self.saddles.iter().any(|saddle| saddle.distance < close && (is_last || !saddle.is_on_a_face(frame)))
    }

    /// A loop comes closer to all of its saddles. This drops those that have kept their `earlier` distance, while the
    /// closest has not.
    pub(super) fn drop_passed(&mut self, earlier: &[Saddle]) {
        /// The shares of its distance that are left to the closest, and to one that is passed.
        const CLOSED_IN: f64 = 1e-2;
        const KEPT: f64 = 0.7;
        /// A nearer one may be at the mesh's error already.
        const FAR: f64 = 1e-3;
        let left = |now: &Saddle| {
            let apart = |then: &Saddle| {
                largest(self.scales.iter().enumerate().map(|(i, it)| (now.inputs[i] - then.inputs[i]) / it))
            };
            earlier.iter().find(|then| apart(then) < SLOW).map_or(0.0, |then| now.distance / then.distance)
        };
        if self.saddles.first().is_some_and(|closest| closest.distance < FAR && left(closest) < CLOSED_IN) {
            self.saddles.retain(|saddle| saddle.distance < FAR || left(saddle) < KEPT);
        }
    }

    pub(crate) fn of(frame: &Frame, u: &[f64]) -> Self {
        let (system, n, stride) = (frame.system, frame.system.n, frame.bvp.mesh.stride());
        let inputs = |x| [&frame.chart.states(x), frame.view(u).parameters()].concat();
        let points: Vec<Vec<f64>> = frame.states(u).step_by(stride).skip(1).map(inputs).collect();
        let size = |i: usize| {
            if frame.chart.is_log(i) { largest(points.iter().map(|point| point[i])) } else { frame.scales[i] }
        };
        let (scales, mut evaluator): (Vec<f64>, _) = ((0..n).map(size).collect(), system.field.evaluator());
        let speed = |point: &Vec<f64>| {
            norm(&evaluator.evaluate(point).iter().zip(&scales).map(|(f, s)| f / s).collect::<Vec<_>>())
        };
        let speeds: Vec<f64> = points.iter().map(speed).collect();
        let (count, slow) = (speeds.len(), SLOW * largest(speeds.iter().copied()));
        let is_minimum =
            |&k: &usize| speeds[k] <= slow.min(speeds[(k + 1) % count]).min(speeds[(k + count - 1) % count]);
        let mut minima: Vec<usize> = (0..count).filter(is_minimum).collect();
        minima.sort_by(|&a, &b| speeds[a].total_cmp(&speeds[b]));

        let gap = |a: &[f64], b: &[f64]| {
            let mut change = difference(a, b);
            system.angles.remove_turns(&mut change);
            largest((0..n).map(|i| change[i] / scales[i]))
        };
        let (mut newton, mut saddles) = (Newton::new(system, &scales), Vec::<Saddle>::new());
        let (mut other, mut slowest) = (None, None);
        for point in minima.iter().take(MOST_POINTS).map(|&k| &points[k]) {
            let Some(root) = newton.solve(point).filter(|root| gap(root, point) < SLOW) else {
                slowest.get_or_insert_with(|| point.clone());
                continue;
            };
            evaluator.linearise(&root);
            let mut jacobian = Matrix::jacobian(&evaluator, &scales);
            let spectrum = jacobian.plain_spectrum().unwrap_or_default().values;
            jacobian.entries.retain(|&(i, j, _)| [i, j].iter().all(|&k| frame.chart.is_log(k) && root[k] == 0.0));
            let is_invaded = jacobian.plain_spectrum().is_some_and(|it| it.values.iter().any(|rate| rate.re > 0.0));
            let is_saddle = matches!(spectrum[..], [first, .., last] if first.re > 0.0 && last.re < 0.0);
            let found = Saddle { distance: gap(&root, point), inputs: root, spectrum, is_invaded };
            if !is_saddle {
                other.get_or_insert(found);
                slowest.get_or_insert_with(|| point.clone());
            } else if saddles.iter().all(|known| gap(&known.inputs, &found.inputs) > SAME_ROOT) {
                saddles.push(found);
            }
        }
        Self { slowest, scales, saddles, other }
    }
}

/// The special points of the equilibria beside some `slow` inputs of an orbit that has these `scales`.
pub(super) fn points_near(system: &System, slow: &[f64], scales: &[f64]) -> Option<Vec<Special>> {
    /// A point is within a step or two, or it is not the one.
    const STEPS: usize = 6;
    const REACH: f64 = 0.1;
    /// What is left of a velocity, as a share of its size on the orbit, says nothing of its size.
    const AT_REST: f64 = 1e-9;
    let system = system.with_options(Options { max_points: Some(STEPS), ..Options::default() });
    let mut curve = EquilibriumCurve::new(&system, slow, Scales::new(scales.to_vec(), |_| 1.0), vec![false; system.n]);
    let tangent = curve.first_tangent(slow)?;
    let mut start = correct(&mut curve, slow.to_vec(), Path::Shortest(&tangent), REACH).ok()?;
    start.u.iter_mut().zip(scales).filter(|(x, scale)| x.abs() < AT_REST * *scale).for_each(|(x, _)| *x = 0.0);
    Some(equilibrium::branch_through(&system, &start.u).ok()?.special)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_saddle_is_passed_only_if_it_keeps_its_distance_while_the_closest_does_not() {
        let saddles = |distances: [f64; 2]| {
            let saddle =
                |(k, distance)| Saddle { inputs: vec![k as f64], spectrum: vec![], distance, is_invaded: false };
            distances.into_iter().enumerate().map(saddle).collect::<Vec<Saddle>>()
        };
        let kept = |distances: [f64; 2]| {
            let mut now = Lingering { slowest: None, scales: vec![1.0], saddles: saddles(distances), other: None };
            now.drop_passed(&saddles([1e-3, 1e-2]));
            now.saddles.len()
        };
        assert_eq!([[1e-6, 1e-2], [1e-6, 5e-3], [1e-4, 1e-2]].map(kept), [1, 2, 2]);
    }
}
