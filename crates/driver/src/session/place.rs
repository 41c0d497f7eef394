//! What a message calls the place of a fault.

use std::fmt;

/// As `{place}` it stands before a key, and as `{place:#}` before the cause of a fault of the whole.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Top,
    Run(usize),
    /// The one run of a session that was never written, whose keys are flags.
    Request,
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match (self, formatter.alternate()) {
            (Self::Run(index), false) => write!(formatter, "runs[{index}]."),
            (Self::Run(index), true) => write!(formatter, "runs[{index}]: "),
            (Self::Request, false) => formatter.write_str("--"),
            (Self::Request, true) | (Self::Top, _) => Ok(()),
        }
    }
}
