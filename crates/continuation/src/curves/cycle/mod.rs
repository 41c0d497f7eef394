//! Limit cycles in one parameter (`periodic`), and their bifurcations in two (`critical`).
//!
//! `floquet` computes their multipliers and `variation` their normal forms and their phase `response`. A family ends by `collapse`, by
//! `extinction` or at an `infinite` period, which has a `target`.

mod blend;
mod collapse;
pub(super) mod critical;
mod extinction;
mod floquet;
mod infinite;
mod periodic;
mod response;
mod saddles;
mod simulation;
mod start;
mod target;
mod turns;
mod variation;

pub(super) use periodic::{Periodic, Turn};
pub use response::PhaseResponse;
pub(super) use saddles::Lingering;
pub(crate) use simulation::Seed;
pub(super) use start::{doubled, from_hopf, through};

use super::orbit::{Frame, PARAMETER};
use crate::{
    continuer::Level,
    numerics::collocation::{Boundary, Layout},
    outcome::End,
    problem::System,
};

/// A cycle's duration is its period.
const PERIOD: usize = Layout::DURATION;

fn levels(system: &System) -> Vec<Level> {
    let longest = system.problem.options.max_period.unwrap_or(f64::INFINITY);
    [system.parameter_levels(PARAMETER), Level::bounds(&[(PERIOD, 1.0)], [f64::NEG_INFINITY, longest], &End::MaxPeriod)]
        .concat()
}

/// The rows of y(1) - y(0) for the states, and of y(1) for every other component.
fn periodic_rows(frame: &Frame) -> Boundary {
    let mut boundary = Boundary::new(frame.layout(), frame.layout().dimension);
    (0..frame.layout().dimension).for_each(|i| *boundary.by_last(i, i) = 1.0);
    (0..frame.system.n).for_each(|i| *boundary.by_first(i, i) = -1.0);
    boundary
}

/// The cycle x = cos t, y = sin t of a system in one parameter whose other states are zero on it.
#[cfg(test)]
pub(super) fn unit_circle(system: &System) -> (Frame<'_>, Vec<f64>) {
    use std::f64::consts::TAU;

    use crate::{curves::orbit::Measure, numerics::collocation::Mesh, problem::Chart};
    let at = |share: f64| [vec![(TAU * share).cos(), (TAU * share).sin()], vec![0.0; system.n - 2]].concat();
    let (chart, mesh) = (Chart::new(system, &[at(0.0), vec![0.0]].concat()), Mesh::uniform(40, 4));
    let u = Layout::join(TAU, &[0.0], &[], &mesh.times().flat_map(at).collect::<Vec<_>>());
    let mut frame = Frame::new(system, chart, mesh, 0, &vec![1.0; system.n]);
    frame.rescale(&u, Measure::Size, |_| Vec::new());
    (frame, u)
}
