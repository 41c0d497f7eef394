//! How a model moves on in time.

use super::Model;
use crate::{Field, graph::Id};

/// The kind of equations.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Evolution {
    /// Ordinary differential equations.
    Flow,
    /// `x[n+1] = ...`
    Map,
    /// Differential equations with constant delays.
    Delayed,
}

/// Equations with delays, compiled.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Lags {
    /// The rates. Their inputs are the states, the free parameters, and then the value of each lag.
    pub rates: Field,
    /// For each lag, the position of the state that it looks back to.
    pub states: Vec<usize>,
    /// The delay of each, from the states and the free parameters. It depends only on the latter.
    pub delays: Field,
}

impl Model {
    /// The kind of its equations.
    pub fn evolution(&self) -> Evolution {
        match () {
            () if self.0.is_map => Evolution::Map,
            () if self.0.lags.is_empty() => Evolution::Flow,
            () => Evolution::Delayed,
        }
    }

    /// As [`field`](Self::field), with the delays kept; nothing if there are none.
    pub fn lags(&self, values: &[f64], free: &[usize]) -> Option<Lags> {
        let (states, delays): (Vec<usize>, Vec<Id>) = self.0.lags.iter().copied().unzip();
        (!states.is_empty()).then(|| Lags {
            rates: self.compile_with(&self.0.rates, values, free, true),
            delays: self.compile(&delays, values, free),
            states,
        })
    }
}
