//! The stable cycles that the slices of a plane have, as starts for trajectories at parameters nearby.

use crate::{
    numerics::norm,
    outcome::{Branch, BranchKind, Point},
    problem::Problem,
};

/// Of the nearest, several are mostly one cycle on different slices.
const MOST: usize = 5;

/// The plane's two parameters, and a state on a cycle there.
type Landmark = ([f64; 2], Vec<f64>);

/// For each stretch over which a family is stable.
#[derive(Default)]
pub(super) struct Landmarks(Vec<Vec<Landmark>>);

impl Landmarks {
    /// Adds those of a slice, on which the parameter at the position `fixed` has a `value`. A cycle that lacks a species is
    /// left out: from there a slow invasion would pass for one more cycle.
    pub(super) fn add(&mut self, branches: &[Branch], fixed: usize, value: f64) {
        let is_useful = |point: &Point| point.stable == Some(true) && !point.state.contains(&0.0);
        let landmark = |point: &Point| {
            let mut place = [super::parameter(point); 2];
            place[fixed] = value;
            (place, point.state.clone())
        };
        let families = branches.iter().filter(|branch| branch.kind == BranchKind::Cycle);
        let stretches = families.flat_map(|family| family.points.split(|point| !is_useful(point)));
        self.0.extend(stretches.map(|stretch| stretch.iter().map(landmark).collect()));
    }

    /// A state from each of the stretches that come nearest to a place in the `plane`.
    pub(super) fn near(&self, plane: &Problem, place: [f64; 2]) -> Vec<&[f64]> {
        let gap = |(own, _): &Landmark| norm(&[0, 1].map(|k| (own[k] - place[k]) / plane.free[k].width()));
        let by_gap = |a: &&Landmark, b: &&Landmark| gap(a).total_cmp(&gap(b));
        let mut nearest: Vec<&Landmark> = self.0.iter().filter_map(|stretch| stretch.iter().min_by(by_gap)).collect();
        nearest.sort_by(by_gap);
        nearest.into_iter().take(MOST).map(|(_, state)| &state[..]).collect()
    }
}
