//! Boundary-value problems on [0, 1] by orthogonal collocation, solved in time linear in the mesh size.
//!
//! A function is stored point by point: each interval's left end and its Gauss points, then the last mesh point.

mod bvp;
mod condensed;
mod drift;
mod layout;
mod mesh;
mod pins;
mod scheme;

pub(crate) use bvp::{Bvp, Stiffness};
pub(crate) use condensed::{Condensed, Linearisation, Shooting};
pub(crate) use drift::Drift;
pub(crate) use layout::{Boundary, Layout, View};
pub(crate) use mesh::Mesh;
pub(crate) use pins::Pins;
