//! Curves of boundary-value problems, whatever their boundary conditions.
//!
//! A [`Family`] gives the conditions and the tests, and [`OrbitCurve`] makes a curve of it. The [`Frame`] holds the
//! chart, the mesh and the scales. Between steps, `refit` has `meshing` keep the mesh fit, `motion` move it with the
//! fronts, `crossings` pin it to the kinks, and `gauge` fix the phase. `polish` repeats special points on a finer mesh,
//! `shape` measures an orbit, `spending` counts the work, and `record` and `stored` turn an orbit into results and
//! back. A first orbit may be `traced` from a trajectory. A family keeps to its `face`, and to its `mirror` symmetry
//! unless it is `lopsided`.

mod crossings;
mod curve;
mod face;
mod family;
mod frame;
mod fronts;
mod gauge;
mod harmonic;
mod lopsided;
mod meshing;
mod mirror;
mod motion;
mod polish;
mod record;
mod refit;
mod shape;
mod spending;
mod stored;
mod traced;

pub(super) use crossings::Jump;
pub(super) use curve::OrbitCurve;
pub(super) use family::Family;
pub(super) use frame::{Frame, Measure, cycle_chart};
pub(super) use meshing::first_mesh;
pub(super) use mirror::Symmetry;
pub(super) use shape::{SMALLEST_AMPLITUDE, Size, is_doubled};
pub(super) use traced::traced;

use crate::numerics::collocation::Layout;

/// The position of the free parameter among the unknowns of a curve that has one.
pub(super) const PARAMETER: usize = Layout::parameter(0);
