//! The one Moore-Penrose predictor-corrector, which follows anything that implements [`Curve`].

mod assemble;
mod corrector;
mod curve;
mod level;
mod locate;
mod scales;
mod segment;
mod step;
mod trace;

pub(crate) use corrector::{Path, correct};
pub(crate) use curve::{Curve, Ending, Fit, Knot, Pace, Probe, Root, Test, inner};
pub(crate) use level::{Level, Role};
pub(crate) use scales::Scales;
pub(crate) use trace::{probe, trace, trace_onward};
