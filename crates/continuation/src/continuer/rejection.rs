//! Why a step, or a point within one, was not accepted.

#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
pub(crate) enum Rejection {
    #[error("the equations have no value there")]
    Undefined,
    #[error("a correction of {0:.1e} is too long")]
    Diverges(f64),
    #[error("the corrections do not converge in time")]
    TooSlow,
    #[error("the tangent turns by {0:.2}")]
    TurnsSharply(f64),
    #[error("the corrected point is {0:.2} steps from the prediction")]
    MissesPrediction(f64),
    #[error("the test functions cannot be computed there")]
    NoProbe,
    #[error("a test function was heading for a zero within it, and has none")]
    MissesZero,
    #[error("a zero of a test function could not be bracketed")]
    NoBracket,
    #[error("the ends of a bracket lie on different curves")]
    Jumps,
}
