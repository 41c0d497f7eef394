//! Statements to a model.

use rustc_hash::FxHashMap;

use super::{Event, Parameter, Parsed, State, uses};
use crate::{
    Error,
    graph::{Definition, Lowering, Node, reachable},
    limits,
    syntax::{Line, Statement, parse_line},
    text::{excerpt, suggestion},
};

/// Of lines in the plain syntax.
pub(super) fn statements<'a>(lines: &[&'a str]) -> Result<Vec<Line<'a>>, Error> {
    if lines.len() > limits::LINES {
        return Err(Error::past_a_limit(format!("the model has more than the limit of {} lines", limits::LINES)));
    }
    let (mut budget, mut parsed) = (limits::OPERATIONS, Vec::new());
    for (number, &line) in (1..).zip(lines) {
        let code = line.split_once('#').map_or(line, |(code, _)| code);
        let said = parse_line(code, &mut budget).map_err(|error| error.on_line(number))?;
        parsed.extend(Line::all(number, code.into(), said));
    }
    Ok(parsed)
}

pub(super) fn parsed(lines: &[Line], claimed: &[&str], structural: &[String]) -> Result<Parsed, Error> {
    let (mut states, mut parameters, definitions) = declare(lines)?;
    parameters.iter_mut().for_each(|parameter| parameter.is_structural = structural.contains(&parameter.name));
    apply_defaults(lines, &definitions, &mut states)?;
    let time = time_name(lines, &definitions)?;
    let mut lowering = Lowering::new(definitions, states.len() + parameters.len(), claimed);
    for line in lines {
        if let Statement::Rate(rate) | Statement::Next(rate) = &line.statement {
            lowering.rates.push((rate, line.number));
        }
    }
    let is_map = is_map(lines)?;
    (lowering.time, lowering.is_map) = (time, is_map);
    let mut model = Parsed { states, parameters, is_map, ..Parsed::default() };
    lines.iter().try_for_each(|line| model.lower(&mut lowering, line))?;
    lowering.finish();
    if lowering.graph.count_partials(&model.rates, limits::PARTIALS).is_none() {
        return Err(Error::past_a_limit(format!(
            "the Jacobian needs more than the limit of {} terms",
            limits::PARTIALS
        )));
    }
    model.protocol.time =
        lowering.undeclared.iter().position(|&(name, _)| name == time).map(|k| model.parameters.len() + k);
    model.take_graph(lowering);
    lines.iter().try_for_each(|line| model.resolve(line).map_err(|error| error.on_line(line.number)))?;
    model.protocol.time_line = model
        .protocol
        .time
        .filter(|_| model.lags.is_empty() || model.needs_the_time())
        .and_then(|_| uses::line_in_rates(lines, time));
    if let Some(event) = model.protocol.events.first().filter(|_| is_map || !model.lags.is_empty()) {
        return Err(Error::new("events are not supported in a map, or together with delays").on_line(event.line));
    }
    model.unused = uses::unused(lines);
    Ok(model)
}

fn is_map(lines: &[Line]) -> Result<bool, Error> {
    let mut kinds = lines
        .iter()
        .filter(|it| it.statement.moves_a_state())
        .map(|it| (matches!(it.statement, Statement::Next(_)), it));
    let is_map = kinds.next().is_some_and(|(is_map, _)| is_map);
    match kinds.find(|&(own, _)| own != is_map) {
        Some((_, line)) => {
            Err(Error::new("a map and a differential equation cannot stand in one model").on_line(line.number))
        }
        None => Ok(is_map),
    }
}

impl Parsed {
    /// The time in a delay does not count.
    fn needs_the_time(&self) -> bool {
        let time = self.protocol.time.map(|time| Node::Input((self.states.len() + time) as u32));
        self.nodes
            .iter()
            .zip(reachable(&self.nodes, &self.rates))
            .any(|(&node, is_needed)| is_needed && Some(node) == time)
    }

    fn lower<'a>(&mut self, lowering: &mut Lowering<'a>, line: &'a Line) -> Result<(), Error> {
        match &line.statement {
            Statement::Rate(rate) => self.rates.push(lowering.formula(rate, line.number)?),
            Statement::Next(value) => {
                let (next, now) = (lowering.formula(value, line.number)?, lowering.graph.input(self.rates.len()));
                self.rates.push(lowering.graph.sub(next, now));
            }
            Statement::Helper { arguments, .. } => {
                let id = lowering.helper(&line.name, arguments.len())?;
                self.helpers.extend(arguments.is_empty().then(|| (line.name.clone(), id)));
            }
            Statement::Event { trigger, assignments } => {
                // A parameter that only an event sets may have its value elsewhere.
                assignments.iter().try_for_each(|(name, _)| {
                    lowering.helper(name, 0).map(drop).map_err(|it| it.on_line(line.number))
                })?;
                let values = assignments.iter().map(|(_, value)| lowering.formula(value, line.number));
                self.protocol.events.push(Event {
                    line: line.number,
                    targets: assignments.iter().map(|(name, _)| name.clone()).collect(),
                    values: values.collect::<Result<_, _>>()?,
                    trigger: lowering.formula(trigger, line.number)?,
                });
            }
            Statement::Aux | Statement::Noise(_) | Statement::Time => {}
            Statement::Value(_) | Statement::Start(_) | Statement::Within(_) => return Ok(()),
        }
        self.equations.extend(Some(line.code.trim().to_owned()).filter(|code| !code.is_empty()));
        Ok(())
    }

    /// With it come the parameters that no line declares.
    fn take_graph(&mut self, lowering: Lowering) {
        self.parameters.extend(lowering.undeclared.iter().map(|&(name, line)| Parameter {
            name: name.to_owned(),
            default: None,
            line,
            is_used: false,
            is_structural: false,
        }));
        (self.nodes, self.lags) = (lowering.graph.nodes, lowering.lags);
        for node in &self.nodes {
            if let Node::Input(index) = *node
                && let Some(parameter) =
                    (index as usize).checked_sub(self.states.len()).and_then(|k| self.parameters.get_mut(k))
            {
                parameter.is_used = true;
            }
        }
        let names = self.states.iter().map(|it| &it.name).chain(self.parameters.iter().map(|it| &it.name));
        self.positions = names.cloned().zip(0..).collect();
    }

    /// Looks up the names that a line refers to outside its formulas.
    fn resolve(&mut self, line: &Line) -> Result<(), Error> {
        match &line.statement {
            Statement::Aux => self.add_aux(&line.name)?,
            Statement::Noise(_) => self.protocol.noise.push(self.positions[&line.name] - self.states.len()),
            Statement::Event { assignments, .. } => {
                for (name, _) in assignments {
                    let parameter = self.positions.get(name).map(|position| position.checked_sub(self.states.len()));
                    if parameter.is_none_or(|own| own.is_some() && own == self.protocol.time) {
                        return Err(Error::new(format!("`{}` is no state or parameter to set", excerpt(name))));
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}

fn time_name<'a>(lines: &'a [Line], definitions: &Definitions) -> Result<&'a str, Error> {
    let mut named = lines.iter().filter(|line| matches!(line.statement, Statement::Time));
    let Some(first) = named.next() else { return Ok("t") };
    match named.find(|other| other.name != first.name) {
        Some(other) => Err(Error::new(format!("the time is already called `{}`", first.name)).on_line(other.number)),
        None if definitions.contains_key(first.name.as_str()) => {
            Err(Error::new(format!("`{}` is the time, and is defined too", first.name)).on_line(first.number))
        }
        None => Ok(&first.name),
    }
}

type Definitions<'a> = FxHashMap<&'a str, Definition<'a>>;

fn declare<'a>(lines: &'a [Line]) -> Result<(Vec<State>, Vec<Parameter>, Definitions<'a>), Error> {
    let count = lines.iter().filter(|line| line.statement.moves_a_state()).count();
    if count == 0 {
        return Err(Error::new(
            "there is no differential equation; write one as `x' = ...` or `dx/dt = ...`, or a map as `x[n+1] = ...`",
        ));
    }
    if count > limits::STATES {
        return Err(Error::past_a_limit(format!("the model has more than the limit of {} states", limits::STATES)));
    }
    let (mut states, mut parameters, mut definitions) = (Vec::new(), Vec::new(), Definitions::default());
    for Line { number, name, statement, .. } in lines {
        let definition = match statement {
            Statement::Rate(_) | Statement::Next(_) => {
                states.push(State { name: name.clone(), start: None, within: [f64::NEG_INFINITY, f64::INFINITY] });
                Definition::Input(states.len() - 1)
            }
            Statement::Value(value) | Statement::Noise(value) => {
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
            _ => continue,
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
