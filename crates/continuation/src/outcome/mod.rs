//! What computations return, as plain data.

mod branch;
mod caveat;
mod restart;
mod special;
mod stopwatch;
mod structure;

pub use branch::{Branch, BranchKind, End, Extent, Point};
pub use caveat::{Caveat, CaveatKind, Weight};
pub(crate) use caveat::{Doubt, Place, short, warnings};
pub(crate) use restart::{Limit, Orbit, Restart};
pub(crate) use special::Support;
pub use special::{Kind, Special, Value};
pub(crate) use stopwatch::Stopwatch;
pub use structure::Structure;

/// Why a computation could not start. Once it has started, it ends with an [`End`] instead.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem is not well posed as given.
    #[error("{0}")]
    Input(String),
    /// No first point was found.
    #[error("{0}")]
    NoStart(String),
}
