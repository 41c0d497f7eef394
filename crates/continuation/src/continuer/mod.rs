//! The one Moore-Penrose predictor-corrector, which follows anything that implements [`Curve`].
//!
//! `trace` follows a curve to its ends. Each `step` is predicted and then goes to the `corrector`. It becomes a
//! `segment`, in which `refine` brackets the zeros of the curve's test functions and `locate` finds them and the
//! `level`s crossed.

mod controls;
mod corrector;
mod curve;
mod level;
mod locate;
mod probe;
mod refine;
mod rejection;
mod retrace;
mod row;
mod scales;
mod segment;
mod step;
#[cfg(test)]
mod tests;
mod trace;

pub use controls::Monitor;
pub(crate) use controls::{Controls, Pace};
pub(crate) use corrector::{Path, correct, correct_gently};
pub(crate) use curve::{Curve, Ending, Equations, Finding, Fit, Knot, Root, Sample};
pub(crate) use level::{Level, Role};
pub(crate) use probe::{Probe, Reading, Test, Track};
pub(crate) use row::{Row, Trace};
pub(crate) use scales::Scales;
pub(crate) use trace::{sample, trace, trace_onward};
