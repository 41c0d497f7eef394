//! Sessions in; results, tables, figures and a report out. There is no terminal and no global state here: the
//! `hopfold` command and the Python package are users of this library.
//!
//! A [`Session`] is checked into a [`Plan`], which is run into [`Results`]. Those are stored and drawn in a [`Folder`].
//!
//! ```
//! use std::{path::Path, sync::Arc};
//!
//! use hopfold::{Plan, Session, Settings, Unwatched};
//!
//! let session = Session::parse(
//!     r#"{"model": {"equations": ["x' = 2 - (B + 1)*x + x^2*y", "y' = B*x - x^2*y"]},
//!         "runs": [{"id": "eq", "type": "equilibrium", "vary": {"B": [1, 8]}}],
//!         "expect": [{"run": "eq", "type": "H", "parameters": {"B": 5}}]}"#,
//! )?;
//! let plan = Plan::new(session, Path::new("."), &Settings::default())?;
//! let results = plan.run(Arc::new(Unwatched), None);
//! assert!(results.is_ok() && results.caveats().is_empty());
//! assert!(plan.verify(&results).iter().all(|claim| claim.fault.is_none()));
//! # Ok::<(), hopfold::Error>(())
//! ```

mod checksum;
#[doc(hidden)]
pub mod command;
mod error;
mod execute;
mod explorer;
mod figure;
mod numbers;
mod observer;
mod page;
mod report;
mod results;
mod session;
mod store;
mod study;
mod sweep;

pub use error::Error;
pub use figure::View;
pub use numbers::{aligned, parse_number};
pub use observer::{Observer, Unwatched};
pub use results::{CaveatGroup, Results, Verdict};
pub use session::{Imported, Plan, Request, Session, Settings, builtin_model};
pub use store::Folder;
pub use study::notices;
pub use sweep::{Shard, merge};
