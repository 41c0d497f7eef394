//! The tape on one point.

use std::sync::Arc;

use super::{Tape, gather};

/// Evaluates a [`Field`](crate::Field) and its Jacobian at one point.
#[derive(Debug, Clone)]
pub struct Evaluator {
    tape: Arc<Tape>,
    slots: Vec<f64>,
    rates: Vec<f64>,
    partials: Vec<f64>,
}

impl Evaluator {
    pub(crate) fn new(tape: Arc<Tape>) -> Self {
        let (rates, partials) = (vec![0.0; tape.rates.len()], vec![0.0; tape.partials.len()]);
        Self { slots: tape.initial().collect(), rates, partials, tape }
    }

    /// Computes and returns the rates.
    pub fn evaluate(&mut self, inputs: &[f64]) -> &[f64] {
        self.run(inputs, false);
        &self.rates
    }

    /// Computes the rates and the Jacobian.
    pub fn linearise(&mut self, inputs: &[f64]) {
        self.run(inputs, true);
        gather(&self.slots, &self.tape.partials, &mut self.partials);
    }

    /// The rates last computed.
    pub fn rates(&self) -> &[f64] {
        &self.rates
    }

    /// The Jacobian last computed, in the order of [`Field::pattern`](crate::Field::pattern).
    pub fn partials(&self) -> &[f64] {
        &self.partials
    }

    /// The Jacobian last computed, as row, column and value.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        self.tape.pattern.iter().zip(&self.partials).map(|(&(row, column), &value)| (row, column, value))
    }

    fn run(&mut self, inputs: &[f64], jacobian: bool) {
        for slot in self.tape.operations(jacobian) {
            let node = self.tape.nodes[slot];
            self.slots[slot] = node.evaluate(|id| self.slots[id as usize], |index| inputs[index as usize]);
        }
        gather(&self.slots, &self.tape.rates, &mut self.rates);
    }
}
