//! A piece of a trajectory as a first orbit.

use super::first_mesh;
use crate::{numerics::collocation::Mesh, problem::System, trajectory::Solution};

/// A mesh from one time to another, and the points on it in the solution's chart. The integrator's steps show where the
/// orbit is fast.
pub(crate) fn traced(system: &System, solution: &Solution, [from, to]: [f64; 2]) -> (Mesh, Vec<f64>) {
    /// A step this close to an end would leave a sliver.
    const MARGIN: f64 = 1e-6;
    /// The integrator is the more accurate. The mesh is adapted afterwards, so its bounds only need to be sensible.
    const STEPS_PER_INTERVAL: usize = 3;
    const FEWEST: usize = 12;
    const MOST: usize = 2000;
    let shares = solution.times.iter().map(|time| (time - from) / (to - from));
    let mut breaks: Vec<f64> = shares.filter(|it| (MARGIN..1.0 - MARGIN).contains(it)).chain([0.0, 1.0]).collect();
    breaks.sort_by(f64::total_cmp);
    let steps = first_mesh(system).with_breaks(breaks);
    let own = (steps.intervals() / STEPS_PER_INTERVAL).clamp(FEWEST, MOST);
    let (mesh, mut evaluator) =
        (steps.resampled(system.problem.options.intervals.unwrap_or(own)), solution.chart.field.evaluator());
    let points =
        mesh.times().flat_map(|share| solution.interpolate(&mut evaluator, from + share * (to - from))).collect();
    (mesh, points)
}
