//! A compiled vector field, and the fields that can be derived from one.

mod derived;
mod logarithmic;

use std::sync::Arc;

use crate::{
    Batch, Enclosure, Evaluator, Taylor,
    graph::{Graph, Id},
    tape::Tape,
};

/// Rates as functions of inputs (the states, then the free parameters), with their sparse Jacobian.
///
/// Cloning is cheap. Each evaluator owns its work space, and allocates nothing once it is made.
#[derive(Debug, Clone)]
pub struct Field(pub(crate) Arc<Tape>);

impl Field {
    pub(crate) fn compile(mut graph: Graph, rates: &[Id], inputs: usize) -> Self {
        let gradients = graph.gradients(rates);
        let entries = (0..).zip(&gradients).flat_map(|(row, gradient)| {
            gradient.iter().map(move |&(column, partial)| ((row, column as usize), partial))
        });
        Self(Arc::new(Tape::new(&graph.nodes, inputs, rates, entries)))
    }

    /// The number of rates.
    pub fn states(&self) -> usize {
        self.0.rates.len()
    }

    /// The number of states and free parameters.
    pub fn inputs(&self) -> usize {
        self.0.inputs
    }

    /// The row and column of each partial derivative that can be non-zero, row by row.
    pub fn pattern(&self) -> &[(usize, usize)] {
        &self.0.pattern
    }

    /// An evaluator for one point at a time.
    pub fn evaluator(&self) -> Evaluator {
        Evaluator::new(self.0.clone())
    }

    /// An evaluator for many points at once.
    pub fn batch(&self) -> Batch {
        Batch::new(self.0.clone())
    }

    /// An evaluator for boxes.
    pub fn enclosure(&self) -> Enclosure {
        Enclosure::new(self.0.clone())
    }

    /// An evaluator for complex polynomials in `variables` variables, truncated after `order`.
    ///
    /// # Panics
    /// If there are more than 4 variables, or the order is not within 1 to 5.
    pub fn taylor(&self, variables: usize, order: usize) -> Taylor {
        Taylor::new(self.0.clone(), variables, order)
    }
}
