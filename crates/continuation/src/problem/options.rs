//! Settings that override the automatic ones.

use super::Allowance;
use crate::continuer::{Controls, Monitor};

/// Optional settings, with MatCont's meaning where they have its names. Lengths are Euclidean, in the user's variables.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// `InitStepsize`: the length of the first step.
    pub initial_step: Option<f64>,
    /// `MinStepsize`: a curve stops when a step of this length fails.
    pub min_step: Option<f64>,
    /// `MaxStepsize` on a curve, `MaxStep` in time.
    pub max_step: Option<f64>,
    /// `MaxNumPoints`: steps in each direction.
    pub max_points: Option<usize>,
    /// `MaxNewtonIters`: corrections with a new Jacobian in one step.
    pub max_newton_iterations: Option<usize>,
    /// `MaxCorrIters`: all corrections in one step.
    pub max_corrector_iterations: Option<usize>,
    /// `MaxTestIters`: corrected points used to bracket one special point.
    pub max_test_iterations: Option<usize>,
    /// `FunTolerance`: the largest residual accepted.
    pub function_tolerance: Option<f64>,
    /// `VarTolerance`: the largest last correction accepted.
    pub variable_tolerance: Option<f64>,
    /// `TestTolerance`: the largest uncertainty accepted in a special point's place along the curve.
    pub test_tolerance: Option<f64>,
    /// `Adapt`: steps between changes of a cycle's mesh; 0 for never.
    pub adapt: Option<usize>,
    /// `CheckClosed`: steps before a curve may close; 0 for never.
    pub check_closed: Option<usize>,
    /// `Backward`: follow the falling direction first, and list the points in reverse.
    pub backward: bool,
    /// `ntst`: a fixed number of mesh intervals.
    pub intervals: Option<usize>,
    /// `ncol`: collocation points in each interval, from 2 to 7.
    pub collocation_points: Option<usize>,
    /// `RelTol` of a trajectory.
    pub relative_tolerance: Option<f64>,
    /// `AbsTol` of a trajectory.
    pub absolute_tolerance: Option<f64>,
    /// A family of cycles ends at this period.
    pub max_period: Option<f64>,
    /// Keeps a coarse orbit with every point of a curve of orbits, for figures.
    pub sketch_orbits: bool,
    /// Keeps cycles out of a diagram.
    pub without_cycles: bool,
    /// How many period doublings in a row a diagram follows.
    pub doublings: Option<usize>,
    /// Whether a diagram in one parameter has an orbit diagram. By default it has if chaos or a torus is seen.
    pub orbit_diagram: Option<bool>,
    /// A tighter limit on time steps, for trajectories that only sample.
    pub(crate) time_steps: Option<usize>,
    /// A limit on the work for the orbits of a curve that are not stable.
    pub(crate) allowance: Option<Allowance>,
}

impl Options {
    /// What the continuer needs of them.
    pub(super) fn controls(&self, monitor: Option<Monitor>) -> Controls {
        Controls {
            initial_step: self.initial_step,
            min_step: self.min_step,
            max_step: self.max_step,
            max_points: self.max_points,
            max_newton_iterations: self.max_newton_iterations,
            max_corrector_iterations: self.max_corrector_iterations,
            max_test_iterations: self.max_test_iterations,
            function_tolerance: self.function_tolerance,
            variable_tolerance: self.variable_tolerance,
            test_tolerance: self.test_tolerance,
            adapt: self.adapt,
            check_closed: self.check_closed,
            backward: self.backward,
            monitor,
        }
    }
}
