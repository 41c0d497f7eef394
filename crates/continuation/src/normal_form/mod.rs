//! Normal forms of equilibria, in MatCont's normalisation (`docs/methods.md`).

mod coefficients;
mod odd_takens;
mod predictors;
mod reduction;
mod site;
mod takens;

pub(crate) use coefficients::Criticality;
pub(crate) use odd_takens::OddTakens;
pub(crate) use predictors::SmallCycle;
pub(crate) use site::{Mode, SecondDerivatives, Site, jacobian_gradient};
pub(crate) use takens::Takens;
