//! A solution of the linearised flow that comes back with a lag along the cycle: b T f, for the flow f at the start.

use super::eigenfunction_direction;
use crate::{
    curves::{cycle::PERIOD, orbit::Frame},
    numerics::collocation::{Boundary, Layout},
};

/// Takes b T f from the evaluated conditions of the solution whose components begin at `first`. b is at `lag`.
pub(super) fn subtract(boundary: &mut Boundary, frame: &Frame, u: &[f64], first: usize, lag: usize) {
    let (n, view) = (frame.system.n, frame.view(u));
    let mut evaluator = frame.chart.field.evaluator();
    evaluator.linearise(&[&view.first()[..n], view.parameters()].concat());
    for (row, rate) in (first..).zip(evaluator.rates()) {
        boundary.values[row] -= u[lag] * u[PERIOD] * rate;
        *boundary.by_scalar(row, lag) = -u[PERIOD] * rate;
        *boundary.by_scalar(row, PERIOD) = -u[lag] * rate;
    }
    for (i, j, partial) in evaluator.entries() {
        let row = first + i;
        let entry = if j < n { boundary.by_first(row, j) } else { boundary.by_scalar(row, Layout::parameter(j - n)) };
        *entry = -u[lag] * u[PERIOD] * partial;
    }
}

/// The direction that adds T f to each solution, from the one whose components begin at `first` on.
pub(super) fn flow(frame: &Frame, u: &[f64], first: usize) -> Vec<f64> {
    let (n, view) = (frame.system.n, frame.view(u));
    let slopes = [view.scalars(), &frame.bvp.mesh.derivative(view.function())].concat();
    eigenfunction_direction(frame, &slopes, |point, i| if i < first { 0.0 } else { point[i % n] })
}
