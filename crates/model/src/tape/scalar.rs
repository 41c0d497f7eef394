//! The tape on one point.

use std::sync::Arc;

use super::{
    Tape,
    cancellation::{less_one, one_less},
    gather,
    schedule::{Kind, Schedule, Step},
};
use crate::graph::Id;

/// Evaluates a [`Field`](crate::Field) and its Jacobian at one point.
#[derive(Debug, Clone)]
pub struct Evaluator {
    tape: Arc<Tape>,
    /// As many as a power of two, so that a mask keeps any position in bounds.
    slots: Vec<f64>,
    rates: Vec<f64>,
    partials: Vec<f64>,
}

impl Evaluator {
    pub(crate) fn new(tape: Arc<Tape>) -> Self {
        let (rates, partials) = (vec![0.0; tape.rates.len()], vec![0.0; tape.partials.len()]);
        let mut slots: Vec<f64> = tape.initial().collect();
        slots.resize(slots.len().next_power_of_two(), 0.0);
        Self { slots, rates, partials, tape }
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
        let Self { tape, slots, .. } = self;
        let sections = [tape.operations(false), tape.rate_operations..tape.nodes.len()];
        for (schedule, section) in tape.schedules.iter().zip(sections).take(1 + usize::from(jacobian)) {
            follow(tape, schedule.get_or_init(|| Schedule::of(&tape.nodes, section)), inputs, slots);
        }
        gather(&self.slots, &self.tape.rates, &mut self.rates);
    }
}

fn follow(tape: &Tape, schedule: &Schedule, inputs: &[f64], slots: &mut [f64]) {
    #[inline(always)]
    fn each(steps: &[Step], slots: &mut [f64], operation: impl Fn(f64, f64) -> f64) {
        let Some(mask) = slots.len().checked_sub(1) else { return };
        let at = |id: Id| id as usize & mask;
        steps.iter().for_each(|step| slots[at(step.slot)] = operation(slots[at(step.a)], slots[at(step.b)]));
    }
    let mut rest = &schedule.steps[..];
    for &(kind, count) in &schedule.runs {
        let steps;
        (steps, rest) = rest.split_at(count);
        match kind {
            Kind::Input => steps.iter().for_each(|step| slots[step.slot as usize] = inputs[step.a as usize]),
            Kind::Add => each(steps, slots, |a, b| a + b),
            Kind::Sub => each(steps, slots, |a, b| a - b),
            Kind::Mul => each(steps, slots, |a, b| a * b),
            Kind::Div => each(steps, slots, |a, b| a / b),
            Kind::Neg => each(steps, slots, |a, _| -a),
            Kind::Exp => each(steps, slots, |a, _| a.exp()),
            Kind::ExpLessOne => each(steps, slots, less_one),
            Kind::OneLessExp => each(steps, slots, one_less),
            Kind::Other => steps.iter().map(|step| step.slot as usize).for_each(|slot| {
                slots[slot] = tape.nodes[slot].evaluate(|id| slots[id as usize], |_| f64::NAN);
            }),
        }
    }
}
