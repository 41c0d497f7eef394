//! The kinds of curve. Each implements [`Curve`](crate::continuer::Curve), and `table` says at which points it starts.
//!
//! Curves of steady states are `equilibrium` in one parameter and `locus` in two; `steady` and `horizon` are what they
//! share, and `corners` takes them across kinks. Curves of boundary-value problems are built on `orbit`: those in
//! `cycle` are periodic, and those in `connection` join saddles. A map's periodic orbits are the steady states of its
//! iterates. `oscillation` is what maps and delays have in place of Hopf curves, and `delayed` has the cycles of delays.

mod assemble;
mod connection;
mod corners;
mod cycle;
mod definition;
mod delayed;
pub(crate) mod equilibrium;
mod horizon;
mod locus;
mod orbit;
mod oscillation;
pub(crate) mod refusal;
mod seed;
mod steady;
pub(crate) mod table;

pub use cycle::PhaseResponse;
pub(crate) use seed::Seed;
