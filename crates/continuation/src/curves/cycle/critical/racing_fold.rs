//! Folds of cycles whose multiplier races through 1: v' = A v with v(T) = v(0) + b T f, for the flow f at the start.
//!
//! Near a saddle-focus or on a spike that is being added, the part of v across the cycle falls below the mesh's error, so
//! it has no direction to start a [`Fold`] from. This is the turn of the parameter instead, which is well conditioned there.
//! The lag b is the extra unknown.

use super::{
    Critical, Extension, eigenfunction_direction,
    fold::{Fold, Heading},
    interleaved, lag,
};
use crate::{
    continuer::{Finding, Knot, Probe, Root},
    curves::{
        cycle::variation::{Forms, Variation},
        orbit::Frame,
    },
    dynamics::circle::{Crossing, Watch},
    numerics::{Complex, Estimate, collocation::Boundary},
    outcome::{BranchKind, Kind},
};

#[derive(Clone)]
pub(super) struct RacingFold;

impl Critical for RacingFold {
    const KIND: BranchKind = Fold::KIND;
    const CROSSING: Crossing = Fold::CROSSING;
    const SMALLEST: f64 = Fold::SMALLEST;
    type Own = Heading;

    fn extension(frame: &Frame, variation: &Variation, _u: &[f64], _angle: f64) -> Option<Extension> {
        let (v, lag) = variation.lagging_function();
        Some(Extension::plain(frame.chart.field.variational(1), vec![lag], interleaved(frame, &[v])))
    }

    /// The lag grows with v. With a fixed scale the gauge would come to hold it, and v would blow up at its zero.
    fn extra_scales(size: f64) -> Vec<f64> {
        vec![size]
    }

    fn multipliers(frame: &Frame, u: &[f64]) -> Vec<Complex> {
        Fold::multipliers(frame, u)
    }

    fn close(boundary: &mut Boundary, frame: &Frame, u: &[f64]) {
        let n = frame.system.n;
        (n..2 * n).for_each(|v| *boundary.by_first(v, v) = -1.0);
        boundary.evaluate_linear(frame.view(u));
        lag::subtract(boundary, frame, u, n, frame.layout().extra(0));
    }

    /// Scaling, and adding the flow.
    fn symmetries(frame: &Frame, u: &[f64]) -> Vec<Vec<f64>> {
        let lag = frame.layout().extra(0);
        let mut scaling = eigenfunction_direction(frame, u, |point, i| point[i]);
        scaling[lag] = u[lag];
        vec![scaling, lag::flow(frame, u, frame.system.n)]
    }

    fn tests(frame: &Frame, forms: &Forms, knot: &Knot) -> Vec<(Heading, Estimate)> {
        Fold::tests(frame, forms, knot)
    }

    fn is_of_interest(own: Heading, step: [&Probe<Watch<Heading>>; 2]) -> bool {
        Fold::is_of_interest(own, step)
    }

    fn name(own: Heading, root: &Root<Watch<Heading>>) -> Finding<Kind> {
        Fold::name(own, root)
    }
}
