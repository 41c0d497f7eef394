//! Normal forms of equilibria, in MatCont's normalisation (`docs/methods.md`).

mod coefficients;
mod predictors;
mod reduction;
mod site;

pub(crate) use coefficients::criticality;
pub(crate) use predictors::SmallCycle;
pub(crate) use site::{Site, jacobian_gradient};
