//! Numerical continuation of equilibria, limit cycles and their bifurcations. No settings are needed, and there is no
//! input or output here.
//!
//! A [`Problem`] is a model with values and ranges; its methods are the computations.
//!
//! ```
//! use hopfold_continuation::{Kind, Model, Problem};
//!
//! let model = Model::parse("x' = A - (B + 1)*x + x^2*y \n y' = B*x - x^2*y")?;
//! let problem = Problem::new(&model).set("A", 2.0)?.vary("B", 1.0, 8.0)?;
//! let branch = problem.equilibrium_branch()?;
//!
//! let hopf = &branch.special[0];
//! assert_eq!(hopf.kind, Kind::Hopf);
//! assert!((hopf.parameters[1] - 5.0).abs() < 1e-10); // B = 1 + A^2
//! assert!(hopf.number("l1").unwrap() < 0.0); // supercritical
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Decisions are told through the `log` crate: why a step failed at the level `trace`, and all others at `debug`.

mod continuer;
mod curves;
mod diagram;
mod dynamics;
mod normal_form;
mod numerics;
mod outcome;
mod problem;
mod search;
mod trajectory;

pub use continuer::Monitor;
pub use curves::PhaseResponse;
pub use diagram::{Diagram, Regime, Regions, Stable, Stroke, is_spread_by_ratios};
pub use hopfold_model::{Evolution, Model};
pub use num_complex::Complex64;
pub use outcome::{
    Branch, BranchKind, Caveat, CaveatKind, End, Error, Extent, Kind, Point, Special, Structure, Value, Weight,
};
pub use problem::{Options, Problem};
pub use search::{Coverage, Equilibria};
pub use trajectory::{Attractor, Basins, Separatrix, Trajectory};
