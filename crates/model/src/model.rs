//! A system of equations with its names and default values.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::{
    Error, Field,
    graph::{Definition, Graph, Id, Lowering, Node},
    limits,
    syntax::{Line, Statement, parse_line},
    text::suggestion,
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

/// Autonomous ordinary differential equations. Cloning is cheap.
#[derive(Debug, Clone)]
pub struct Model(Arc<Parsed>);

#[derive(Debug)]
struct Parsed {
    states: Vec<State>,
    parameters: Vec<Parameter>,
    /// Of each name among the states and then the parameters.
    positions: FxHashMap<String, usize>,
    equations: Vec<String>,
    nodes: Vec<Node>,
    rates: Vec<Id>,
}

impl Model {
    /// Parses a plain model file: an equation or a value on each line, and comments after `#`.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_lines(text.lines(), &[])
    }

    /// Parses lines. `claimed` lists names that get a value elsewhere, and so win over `pi` and `e`.
    pub fn from_lines<'a>(lines: impl IntoIterator<Item = &'a str>, claimed: &[&str]) -> Result<Self, Error> {
        Self::from_statements(&statements(lines)?, claimed, &[])
    }

    /// `structural` lists the parameters whose values decided what the statements are.
    pub(crate) fn from_statements(lines: &[Line], claimed: &[&str], structural: &[String]) -> Result<Self, Error> {
        let (mut states, mut parameters, definitions) = declare(lines)?;
        parameters.iter_mut().for_each(|parameter| parameter.is_structural = structural.contains(&parameter.name));
        apply_defaults(lines, &definitions, &mut states)?;

        let mut lowering = Lowering::new(definitions, states.len() + parameters.len(), claimed);
        let (mut rates, mut equations) = (Vec::new(), Vec::new());
        for line in lines {
            match &line.statement {
                Statement::Rate(rate) => rates.push(lowering.rate(rate, line.number)?),
                Statement::Helper { arguments, .. } => lowering.check_helper(&line.name, arguments.len())?,
                _ => continue,
            }
            equations.push(line.code.trim().to_owned());
        }
        if lowering.graph.count_partials(&rates, limits::PARTIALS).is_none() {
            return Err(Error::new(format!("the Jacobian needs more than the limit of {} terms", limits::PARTIALS)));
        }
        let undeclared = lowering.undeclared.iter();
        parameters.extend(undeclared.map(|&(name, line)| Parameter {
            name: name.to_owned(),
            default: None,
            line,
            is_used: false,
            is_structural: false,
        }));
        for node in &lowering.graph.nodes {
            if let Node::Input(index) = *node
                && let Some(position) = (index as usize).checked_sub(states.len())
            {
                parameters[position].is_used = true;
            }
        }
        let names = states.iter().map(|state| &state.name).chain(parameters.iter().map(|parameter| &parameter.name));
        let positions = names.cloned().zip(0..).collect();
        Ok(Self(Arc::new(Parsed { states, parameters, positions, equations, nodes: lowering.graph.nodes, rates })))
    }

    /// The states, in the order of their equations.
    pub fn states(&self) -> &[State] {
        &self.0.states
    }

    /// The parameters: those with a default first.
    pub fn parameters(&self) -> &[Parameter] {
        &self.0.parameters
    }

    /// The equations and helpers as typed.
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
    /// other parameter is fixed at its entry in `values`.
    ///
    /// # Panics
    /// If `values` does not have an entry for each parameter, or `free` names one that does not exist.
    pub fn field(&self, values: &[f64], free: &[usize]) -> Field {
        assert_eq!(values.len(), self.parameters().len(), "one value for each parameter");
        let states = self.states().len();
        let mut graph = Graph::new();
        let mut inputs: Vec<Id> = (0..states).map(|index| graph.input(index)).collect();
        inputs.extend(values.iter().map(|&value| graph.constant(value)));
        for (position, &parameter) in free.iter().enumerate() {
            inputs[states + parameter] = graph.input(states + position);
        }
        let rates = graph.import(&self.0.nodes, &self.0.rates, &inputs);
        Field::compile(graph, &rates, states + free.len())
    }
}

fn statements<'a>(lines: impl IntoIterator<Item = &'a str>) -> Result<Vec<Line<'a>>, Error> {
    let mut budget = limits::OPERATIONS;
    let mut parsed = Vec::new();
    for (number, line) in (1..).zip(lines) {
        if number > limits::LINES {
            return Err(Error::new(format!("the model has more than the limit of {} lines", limits::LINES)));
        }
        let code = line.split_once('#').map_or(line, |(code, _)| code);
        if let Some((name, statement)) = parse_line(code, &mut budget).map_err(|error| error.on_line(number))? {
            parsed.push(Line { number, code: code.into(), name, statement });
        }
    }
    Ok(parsed)
}

type Definitions<'a> = FxHashMap<&'a str, Definition<'a>>;

fn declare<'a>(lines: &'a [Line]) -> Result<(Vec<State>, Vec<Parameter>, Definitions<'a>), Error> {
    let count = lines.iter().filter(|line| matches!(line.statement, Statement::Rate(_))).count();
    if count == 0 {
        return Err(Error::new("there is no differential equation; write one as `x' = ...` or `dx/dt = ...`"));
    }
    if count > limits::STATES {
        return Err(Error::new(format!("the model has more than the limit of {} states", limits::STATES)));
    }
    let (mut states, mut parameters, mut definitions) = (Vec::new(), Vec::new(), Definitions::default());
    for Line { number, name, statement, .. } in lines {
        let definition = match statement {
            Statement::Rate(_) => {
                states.push(State { name: name.clone(), start: None, within: [f64::NEG_INFINITY, f64::INFINITY] });
                Definition::Input(states.len() - 1)
            }
            Statement::Value(value) => {
                parameters.push(Parameter {
                    name: name.clone(),
                    default: Some(*value),
                    line: *number,
                    is_used: false,
                    is_structural: false,
                });
                Definition::Input(count + parameters.len() - 1)
            }
            Statement::Helper { arguments, body } => Definition::Helper { arguments, body, line: *number },
            Statement::Start(_) | Statement::Within(_) => continue,
        };
        if definitions.insert(name, definition).is_some() {
            let is_state = states.iter().any(|state| &state.name == name);
            let hint =
                if is_state { format!(" (a starting value is written `{name}(0) = ...`)") } else { String::new() };
            return Err(Error::new(format!("`{name}` is defined twice{hint}")).on_line(*number));
        }
    }
    Ok((states, parameters, definitions))
}

fn apply_defaults(lines: &[Line], definitions: &Definitions, states: &mut [State]) -> Result<(), Error> {
    for line in lines.iter().filter(|line| matches!(line.statement, Statement::Start(_) | Statement::Within(_))) {
        let state = match definitions.get(line.name.as_str()) {
            Some(&Definition::Input(index)) if index < states.len() => &mut states[index],
            _ => {
                let hint = suggestion(&line.name, states.iter().map(|state| state.name.as_str()));
                return Err(Error::new(format!("`{}` is not a state{hint}", line.name)).on_line(line.number));
            }
        };
        match line.statement {
            Statement::Start(value) => state.start = Some(value),
            Statement::Within(range) => state.within = range,
            _ => {}
        }
    }
    Ok(())
}
