//! A system of equations with its names and default values.

mod build;
mod evolution;
mod forcing;
mod protocol;
mod uses;

use std::sync::Arc;

pub use evolution::{Evolution, Lags};
pub use protocol::{Event, Protocol};
use rustc_hash::FxHashMap;

use crate::{
    Error, Field,
    graph::{Graph, Id, Node},
    paste::{self, Reading},
    syntax::Line,
    text::{excerpt, suggestion},
};

/// A state variable.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct State {
    /// Its name.
    pub name: String,
    /// Its default starting value, from a line `x(0) = 1`.
    pub start: Option<f64>,
    /// Its default region, from a line `x in [0, 1]`; otherwise the whole line.
    pub within: [f64; 2],
}

/// A name in the equations that is neither a state nor a helper.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its default value, from a line `k = 1`.
    pub default: Option<f64>,
    /// The line that gives its value, or else the first that uses it.
    pub line: usize,
    /// Whether any equation or helper names it.
    pub is_used: bool,
    /// Whether the equations were written out for its default value, as for the length of a sum. It can have no other.
    pub is_structural: bool,
}

/// Differential equations, or a map. Cloning is cheap.
#[derive(Debug, Clone)]
pub struct Model(Arc<Parsed>);

#[derive(Debug, Clone, Default)]
struct Parsed {
    states: Vec<State>,
    parameters: Vec<Parameter>,
    /// Of each name among the states and then the parameters.
    positions: FxHashMap<String, usize>,
    equations: Vec<String>,
    nodes: Vec<Node>,
    /// Of a map: the change in one step.
    rates: Vec<Id>,
    is_map: bool,
    /// Each state that is looked back to, with its delay. They are the inputs after the parameters.
    lags: Vec<(usize, Id)>,
    /// The helpers that have no arguments, and those of them that tables show.
    helpers: FxHashMap<String, Id>,
    aux: Vec<String>,
    protocol: Protocol,
    /// The position of the parameter whose place the last state has taken, as a clock.
    clock: Option<usize>,
    readings: Vec<Reading>,
    /// Each value or helper that is never used, with the warning.
    unused: Vec<(String, String)>,
}

impl Model {
    /// Parses a plain model file: an equation or a value on each line, and comments after `#`.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_lines(text.lines(), &[])
    }

    /// Parses lines, which may be pasted from LaTeX or from code. `claimed` lists names that get a value elsewhere, and
    /// so win over `pi` and `e`.
    pub fn from_lines<'a>(lines: impl IntoIterator<Item = &'a str>, claimed: &[&str]) -> Result<Self, Error> {
        let lines: Vec<&str> = lines.into_iter().take(crate::limits::LINES + 1).collect();
        match build::statements(&lines).and_then(|typed| build::parsed(&typed, claimed, &[])) {
            Ok(parsed) if !uses::has_rate_as_helper(&parsed, claimed) => Ok(Self(parsed.into())),
            Err(error) if error.is_past_a_limit => Err(error),
            _ => {
                let (parsed, readings) = paste::read(&lines, claimed, |lines| build::parsed(lines, claimed, &[]))?;
                Ok(Self(Parsed { readings, ..parsed }.into()))
            }
        }
    }

    /// `structural` lists the parameters whose values decided what the statements are.
    pub(crate) fn from_statements(lines: &[Line], claimed: &[&str], structural: &[String]) -> Result<Self, Error> {
        Ok(Self(Parsed { unused: Vec::new(), ..build::parsed(lines, claimed, structural)? }.into()))
    }

    /// The states, in the order of their equations.
    pub fn states(&self) -> &[State] {
        &self.0.states
    }

    /// The parameters: those with a default first.
    pub fn parameters(&self) -> &[Parameter] {
        &self.0.parameters
    }

    /// How each line was read that is not in the plain syntax.
    pub fn readings(&self) -> &[Reading] {
        &self.0.readings
    }

    /// A warning for each typed value or helper that is never used.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.0.unused.iter().map(|(_, warning)| warning.as_str())
    }

    /// The helpers that tables show beside the states.
    pub fn aux(&self) -> &[String] {
        &self.0.aux
    }

    /// The same model, with these helpers among them too.
    pub fn with_aux(&self, names: &[String]) -> Result<Self, Error> {
        let mut parsed = Parsed::clone(&self.0);
        names.iter().try_for_each(|name| parsed.add_aux(name))?;
        Ok(Self(parsed.into()))
    }

    /// The equations, helpers and events: as typed, or else as they were read.
    pub fn equations(&self) -> &[String] {
        &self.0.equations
    }

    /// The position of a state.
    pub fn state(&self, name: &str) -> Option<usize> {
        self.0.positions.get(name).copied().filter(|&position| position < self.states().len())
    }

    /// The position of a parameter.
    pub fn parameter(&self, name: &str) -> Option<usize> {
        self.0.positions.get(name)?.checked_sub(self.states().len())
    }

    /// Compiles the vector field. Its inputs are the states and then the parameters at the positions `free`; every
    /// other parameter is fixed at its entry in `values`. A map's rates are its changes in one step, and any delays are
    /// taken as zero, so the field vanishes at the steady states of either.
    ///
    /// # Panics
    /// If `values` does not have an entry for each parameter, or `free` names one that does not exist.
    pub fn field(&self, values: &[f64], free: &[usize]) -> Field {
        self.compile(&self.0.rates, values, free)
    }

    /// As [`field`](Self::field), with the [`aux`](Self::aux) quantities in place of the rates.
    pub fn aux_field(&self, values: &[f64], free: &[usize]) -> Field {
        self.compile(&self.0.aux.iter().map(|name| self.0.helpers[name]).collect::<Vec<Id>>(), values, free)
    }

    /// What names stand for where the states and then the parameters have the values `inputs`; NaN for any other name.
    pub(crate) fn values_of(&self, names: &[&str], inputs: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.0.nodes.len());
        for node in &self.0.nodes {
            values.push(
                node.evaluate(
                    |id| values[id as usize],
                    |index| inputs.get(index as usize).copied().unwrap_or(f64::NAN),
                ),
            );
        }
        let of_helper = |name: &str| Some(values[*self.0.helpers.get(name)? as usize]);
        let of_input = |name: &str| Some(inputs[*self.0.positions.get(name)?]);
        names.iter().map(|name| of_helper(name).or_else(|| of_input(name)).unwrap_or(f64::NAN)).collect()
    }

    fn compile(&self, roots: &[Id], values: &[f64], free: &[usize]) -> Field {
        self.compile_with(roots, values, free, false)
    }

    /// With `keeps_lags`, the delayed states are further inputs.
    fn compile_with(&self, roots: &[Id], values: &[f64], free: &[usize], keeps_lags: bool) -> Field {
        assert_eq!(values.len(), self.parameters().len(), "one value for each parameter");
        let states = self.states().len();
        let mut graph = Graph::new();
        let mut inputs: Vec<Id> = (0..states).map(|index| graph.input(index)).collect();
        let clock = self.0.clock.and_then(|parameter| Some((parameter, inputs.pop()?)));
        let mut parameters: Vec<Id> = values.iter().map(|&value| graph.constant(value)).collect();
        for (position, &parameter) in free.iter().enumerate() {
            parameters[parameter] = graph.input(states + position);
        }
        clock.into_iter().for_each(|(parameter, state)| parameters[parameter] = state);
        let first_lag = states + free.len();
        let lag = |(k, &(state, _)): (usize, &(usize, Id))| graph.input(if keeps_lags { first_lag + k } else { state });
        let lags: Vec<Id> = self.0.lags.iter().enumerate().map(lag).collect();
        let count = first_lag + if keeps_lags { lags.len() } else { 0 };
        let roots = graph.import(&self.0.nodes, roots, &[inputs, parameters, lags].concat());
        Field::compile(graph, &roots, count)
    }
}

impl Parsed {
    fn add_aux(&mut self, name: &str) -> Result<(), Error> {
        if !self.helpers.contains_key(name) {
            let mut known: Vec<&str> = self.helpers.keys().map(String::as_str).collect();
            known.sort_unstable();
            let hint = suggestion(name, known);
            return Err(Error::new(format!("`{}` is not a helper without arguments{hint}", excerpt(name))));
        }
        if self.aux.len() == crate::limits::AUX {
            return Err(Error::new(format!(
                "there are more than the limit of {} `aux` quantities",
                crate::limits::AUX
            )));
        }
        if !self.aux.iter().any(|known| known == name) {
            self.aux.push(name.to_owned());
        }
        self.unused.retain(|(unused, _)| unused != name);
        Ok(())
    }
}
