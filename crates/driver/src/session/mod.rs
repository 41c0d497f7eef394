//! Session files: their format, how they are read and made, and the checked plan that they become.

mod check;
mod compose;
mod expect;
mod figure;
mod format;
mod imported;
mod json;
mod keys;
mod members;
mod names;
mod options;
mod place;
mod plan;
mod scalars;
mod source;

pub use compose::Request;
pub(crate) use figure::{FigureSpec, Format, LegendPlace, Limits, Log, Subject, parse_colour};
pub use format::Session;
pub(crate) use format::{Axis, Equations, Expect, Literal, ModelSpec, Run, RunType, VERSION};
pub use imported::Imported;
pub(crate) use members::Members;
use place::Place;
pub(crate) use plan::{Checked, Job, Origin, Step};
pub use plan::{Plan, Settings};
pub(crate) use scalars::{Named, Number};
pub use source::builtin_model;
