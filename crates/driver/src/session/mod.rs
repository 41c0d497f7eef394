//! Session files: their format, how they are read, and the checked plan that they become.

mod check;
mod compose;
mod expect;
mod format;
mod json;
mod keys;
mod names;
mod options;
mod plan;
mod scalars;
mod source;

pub(crate) use expect::hold;
pub(crate) use format::{Axis, Equations, Literal, ModelSpec, Run, RunType, Session, VERSION};
pub(crate) use plan::{Job, Origin, Plan, Step};
pub(crate) use scalars::{Named, Number, parse_number};
pub(crate) use source::{load_file, missing_model};
