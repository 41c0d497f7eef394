//! Results: their format, how computations become them, and how they are written, read back and printed.

mod convert;
mod folder;
mod format;
mod summary;
mod table;

pub(crate) use folder::{Folder, write_atomically};
pub(crate) use format::{BranchResult, FlowField, Raster, Results, RunResult, SpecialResult, SweepResult, sibling};
pub(crate) use summary::{describe_point, describe_stable, summary};
pub(crate) use table::{Table, push_number};
