//! What an experiment adds to a model: a stimulus in time, noise and events.

use super::{Model, Parsed, State};
use crate::{
    Field,
    graph::{Id, ONE},
};

/// All that keeps a model from being autonomous and deterministic.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Protocol {
    /// The position of the parameter that is the time, unless it is given a value.
    pub time: Option<usize>,
    /// The first line through which the rates depend on it.
    pub time_line: Option<usize>,
    /// The positions of the parameters that stand for noise. Their default is its mean.
    pub noise: Vec<usize>,
    /// In the order in which they act when they fire together.
    pub events: Vec<Event>,
}

/// A change that is made whenever a condition becomes true.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Event {
    /// Its line.
    pub line: usize,
    /// The states and parameters that it sets, all at once. With none, it stops the trajectory.
    pub targets: Vec<String>,
    pub(super) trigger: Id,
    pub(super) values: Vec<Id>,
}

impl Event {
    /// Follows its formulas into another graph.
    pub(super) fn move_with(&mut self, moved: impl Fn(Id) -> Id) {
        self.values.iter_mut().chain([&mut self.trigger]).for_each(|id| *id = moved(*id));
    }
}

impl Model {
    /// Its time, noise and events.
    pub fn protocol(&self) -> &Protocol {
        &self.0.protocol
    }

    /// The autonomous model that has the time as its last state, if the time is used. Its parameters keep their places.
    pub fn with_clock(&self) -> Option<Self> {
        let (time, mut model) = (self.protocol().time?, Parsed::clone(&self.0));
        let states = model.states.len();
        model.positions.values_mut().filter(|position| **position >= states).for_each(|position| *position += 1);
        let name = model.parameters[time].name.clone();
        model.states.push(State { name, start: Some(0.0), within: [f64::NEG_INFINITY, f64::INFINITY] });
        model.rates.push(ONE);
        (model.clock, model.protocol.time, model.protocol.time_line) = (Some(time), None, None);
        Some(Self(model.into()))
    }

    /// As [`field`](Self::field), with something in place of the rates that is positive where each event's condition
    /// holds.
    pub fn triggers(&self, values: &[f64]) -> Field {
        self.compile(&self.protocol().events.iter().map(|event| event.trigger).collect::<Vec<Id>>(), values, &[])
    }

    /// As [`field`](Self::field), with the values that one of its events gives to its targets in place of the rates.
    pub fn assignments(&self, event: &Event, values: &[f64]) -> Field {
        self.compile(&event.values, values, &[])
    }
}
