//! Ordinary differential equations typed as text, compiled to a vector field with exact derivatives.
//!
//! A [`Model`] is the equations with their default values. Fixing its parameters gives a [`Field`]: one flat tape
//! that runs on numbers ([`Evaluator`]), on many points at once ([`Batch`]), on truncated Taylor polynomials
//! ([`Taylor`]) and on intervals ([`Enclosure`]).
//!
//! ```
//! use hopfold_model::Model;
//!
//! let model = Model::parse("x' = r*x*(1 - x)\nr = 2")?;
//! let field = model.field(&[2.0], &[0]); // r stays free: the inputs are (x, r)
//! let mut evaluator = field.evaluator();
//! evaluator.linearise(&[0.25, 2.0]);
//! assert_eq!(evaluator.rates(), [0.375]);
//! assert_eq!(evaluator.partials(), [1.0, 0.1875]); // d/dx and d/dr
//! # Ok::<(), hopfold_model::Error>(())
//! ```

mod builtin;
mod error;
mod field;
mod graph;
mod import;
mod limits;
mod model;
mod paste;
mod structure;
mod syntax;
mod tape;
pub mod text;

pub use builtin::{builtin, builtin_names};
pub use error::Error;
pub use field::Field;
pub use import::Import;
pub use model::{Event, Evolution, Lags, Model, Parameter, Protocol, State};
pub use paste::Reading;
pub use structure::{Phase, Shift, Total};
pub use tape::{Batch, Enclosure, Evaluator, Interval, Taylor};
