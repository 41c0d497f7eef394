//! Results: their format, and how they are read back, put into words and held against claims.

mod caveats;
mod claims;
mod extent;
mod format;
mod regimes;
mod summary;
mod table;

pub use caveats::CaveatGroup;
pub(crate) use caveats::CaveatResult;
pub use claims::Verdict;
pub use format::Results;
pub(crate) use format::{
    BranchResult, RESULTS_FILE, Raster, RegimeResult, RunResult, SpecialResult, StableResult, SweepResult, sibling,
};
pub(crate) use regimes::describe_stable;
pub(crate) use summary::describe_point;
pub(crate) use table::{Table, push_number};
