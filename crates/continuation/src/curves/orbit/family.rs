//! What sets one kind of orbit apart from the others.

use std::fmt::Debug;

use super::{Frame, PARAMETER, Size, Symmetry};
use crate::{
    continuer::{Ending, Finding, Knot, Level, Probe, Reading, Root, Sample},
    numerics::collocation::Boundary,
    outcome::{BranchKind, Kind, Point, Special},
    problem::System,
};

/// Methods that [`Curve`](crate::continuer::Curve) also has mean what they do there.
pub(crate) trait Family: Clone {
    const KIND: BranchKind;
    const IS_PERIODIC: bool = true;
    /// The mirror symmetries that are held if the first solution has one.
    const MIRRORS: &[Symmetry] = &[];
    type Watch: Copy + PartialEq + Debug;

    fn levels(system: &System) -> Vec<Level> {
        system.parameter_levels(PARAMETER)
    }

    fn boundary(&mut self, frame: &Frame, u: &[f64]) -> Boundary;

    /// Directions besides a shift in time in which `u` can move without changing anything that matters.
    fn symmetries(_frame: &Frame, _u: &[f64]) -> Vec<Vec<f64>> {
        Vec::new()
    }

    /// Fits the frame's scales, and anything of the family's own, to `u`. True if that moves the curve.
    fn fit(&mut self, frame: &mut Frame, u: &[f64]) -> bool;

    /// A size besides the amplitude and the splitting at whose zero the curve ends.
    fn vanishing(_frame: &Frame, _knot: &Knot) -> Option<Size> {
        None
    }

    /// Changes to better unknowns if there are any, and then says so. The newest knot is the first.
    fn recast(&mut self, _frame: &mut Frame, _knots: &mut [&mut Knot]) -> bool {
        false
    }

    /// The shares of the duration that an orbit which is not periodic should run between, if not 0 and 1.
    fn window(&self, _frame: &Frame, _u: &[f64]) -> Option<[f64; 2]> {
        None
    }

    fn probe(&mut self, frame: &mut Frame, knot: &Knot, rates_at_breaks: &[f64]) -> Option<Probe<Self::Watch>>;

    /// An error of the whole orbit that a reading shows, and that the mesh's local estimates do not.
    fn global_error(_reading: &Reading) -> Option<f64> {
        None
    }

    fn is_of_interest(_watch: Self::Watch, _step: [&Probe<Self::Watch>; 2]) -> bool {
        true
    }

    fn resolution(_watch: Self::Watch) -> f64 {
        f64::INFINITY
    }

    /// The type of the special point at a root.
    fn name(root: &Root<Self::Watch>) -> Finding<Kind>;

    /// Whether a second family crosses at what looks like a fold.
    fn is_crossed(&self, _frame: &Frame, _sample: &Sample<Self::Watch>) -> bool {
        false
    }

    /// The special point with its values. The frame was last linearised there.
    fn describe(&self, frame: &mut Frame, kind: Kind, root: &Root<Self::Watch>) -> Special;

    fn record(frame: &Frame, u: &[f64], reading: &Reading) -> Point {
        frame.point(u, reading)
    }

    fn mark(frame: &Frame, u: &[f64], reading: &Reading) -> Special;

    fn ending(&mut self, frame: &Frame, sample: &Sample<Self::Watch>, is_last: bool) -> Option<Ending>;

    /// Whether the parameter of the special point at an end is extrapolated from the orbit, and so has its error.
    fn has_mesh_error(_limit: &Special) -> bool {
        false
    }
}
