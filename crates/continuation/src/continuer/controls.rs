//! How finely a curve is followed: by its own pace, and by what the user asks for.

use std::sync::Arc;

/// Called once for each step of a long computation, from any thread. Returning `false` ends the computation and keeps
/// what has been found.
pub type Monitor = Arc<dyn Fn() -> bool + Send + Sync>;

/// A kind of curve's own settings. Lengths are in its weighted norm.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pace {
    pub(crate) longest_step: f64,
    /// The turn of the tangent aimed at in one step, in radians.
    pub(crate) turn: f64,
    /// A Newton correction this small ends the corrector.
    pub(crate) accuracy: f64,
    /// The share of a step over which cubic interpolation is as good as correcting.
    pub(crate) bracket: f64,
    /// How far a bracket's chord may stray from its tangents before its ends count as lying on different curves.
    pub(crate) kink: f64,
    pub(crate) most_points: usize,
}

/// The user's overrides, as [`Options`](crate::Options) describes them. Lengths are plain.
#[derive(Clone, Default)]
pub(crate) struct Controls {
    pub(crate) initial_step: Option<f64>,
    pub(crate) min_step: Option<f64>,
    pub(crate) max_step: Option<f64>,
    pub(crate) max_points: Option<usize>,
    pub(crate) max_newton_iterations: Option<usize>,
    pub(crate) max_corrector_iterations: Option<usize>,
    pub(crate) max_test_iterations: Option<usize>,
    pub(crate) function_tolerance: Option<f64>,
    pub(crate) variable_tolerance: Option<f64>,
    pub(crate) test_tolerance: Option<f64>,
    pub(crate) adapt: Option<usize>,
    pub(crate) check_closed: Option<usize>,
    pub(crate) backward: bool,
    pub(crate) monitor: Option<Monitor>,
}

impl Controls {
    pub(super) fn goes_on(&self) -> bool {
        self.monitor.as_ref().is_none_or(|monitor| monitor())
    }

    /// Whether any of them can make a step fail.
    pub(super) fn are_restrictive(&self) -> bool {
        self.min_step.or(self.function_tolerance).or(self.variable_tolerance).is_some()
            || self.max_newton_iterations.or(self.max_corrector_iterations).is_some()
    }
}
