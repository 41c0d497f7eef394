//! Expression trees to graph nodes: names are resolved and helpers written out.

use rustc_hash::FxHashMap;

use super::{Function, Graph, Id, Node, ONE, ZERO, reachable};
use crate::{
    Error, limits,
    syntax::{Expr, NOW},
    text::suggestion,
};

/// Functions that are written in terms of others, with their numbers of arguments (0: two or more).
const COMPOSED: [(&str, usize); 13] = [
    ("sec", 1),
    ("csc", 1),
    ("cot", 1),
    ("sech", 1),
    ("csch", 1),
    ("coth", 1),
    ("ceil", 1),
    ("min", 0),
    ("max", 0),
    ("pow", 2),
    ("mod", 2),
    ("atan2", 2),
    ("if", 3),
];

/// Node visits that a model may spend on looking for removable singularities.
const CANCELLATION_TRIALS: usize = 40_000_000;

/// A pass over the graph counts as an operation for so many nodes.
const NODES_PER_OPERATION: usize = 100;

/// Beyond any other input.
const FIRST_LAG: usize = 1 << 30;
/// Of distinct pairs of a state and a delay.
const MOST_LAGS: usize = 1000;

pub(crate) fn is_builtin(name: &str) -> bool {
    Function::NAMED.iter().map(|named| named.0).chain(COMPOSED.iter().map(|named| named.0)).any(|known| known == name)
}

/// What a name of the user's stands for.
#[derive(Clone, Copy)]
pub(crate) enum Definition<'a> {
    Input(usize),
    Helper { arguments: &'a [String], body: &'a Expr, line: usize },
}

type Scope<'a, 'b> = (&'a [String], &'b [Id]);

pub(crate) struct Lowering<'a> {
    pub(crate) graph: Graph,
    /// Names met without a definition, each with the line where it first stands. They follow the given inputs.
    pub(crate) undeclared: Vec<(&'a str, usize)>,
    definitions: FxHashMap<&'a str, Definition<'a>>,
    /// The rate of each state with its line, and the name of the time.
    pub(crate) rates: Vec<(&'a Expr, usize)>,
    pub(crate) time: &'a str,
    pub(crate) is_map: bool,
    /// Each state that is looked back to, with its delay. For now they are the inputs from `FIRST_LAG` on.
    pub(crate) lags: Vec<(usize, Id)>,
    given_inputs: usize,
    /// Names that are given a value elsewhere, and so win over built-in constants.
    claimed: &'a [&'a str],
    expanded: FxHashMap<(&'a str, Vec<Id>), Id>,
    open_helpers: Vec<&'a str>,
    line: usize,
    operations: usize,
    trials: usize,
}

impl<'a> Lowering<'a> {
    pub(crate) fn new(definitions: FxHashMap<&'a str, Definition<'a>>, inputs: usize, claimed: &'a [&'a str]) -> Self {
        Self {
            graph: Graph::new(),
            undeclared: Vec::new(),
            definitions,
            rates: Vec::new(),
            time: "",
            is_map: false,
            lags: Vec::new(),
            given_inputs: inputs,
            claimed,
            expanded: FxHashMap::default(),
            open_helpers: Vec::new(),
            line: 0,
            operations: 0,
            trials: CANCELLATION_TRIALS,
        }
    }

    pub(crate) fn formula(&mut self, expression: &'a Expr, line: usize) -> Result<Id, Error> {
        self.line = line;
        self.lower(expression, (&[], &[]), 0).map_err(|error| error.on_line(line))
    }

    /// Writes a helper out once, used or not, so that its faults are found.
    pub(crate) fn helper(&mut self, name: &'a str, arguments: usize) -> Result<Id, Error> {
        self.named(name, 1, vec![ONE; arguments], 0)
    }

    fn lower(&mut self, expression: &'a Expr, scope: Scope, depth: usize) -> Result<Id, Error> {
        self.operations += 1;
        if self.operations > limits::OPERATIONS {
            let limit = limits::OPERATIONS;
            return Err(Error::past_a_limit(format!(
                "written out, the equations pass the limit of {limit} operations"
            )));
        }
        if depth > limits::EXPANDED_NESTING {
            let limit = limits::EXPANDED_NESTING;
            return Err(Error::past_a_limit(format!("written out, the helpers nest deeper than the limit of {limit}")));
        }
        let depth = depth + 1;
        Ok(match expression {
            Expr::Number(value) => self.graph.constant(*value),
            Expr::Name { name, column } => match scope.0.iter().position(|argument| argument == &**name) {
                Some(position) => scope.1[position],
                None => self.named(name, *column, Vec::new(), depth)?,
            },
            Expr::Call { name, column, arguments }
                if let [argument] = &arguments[..]
                    && let Some(terms) = argument.lag_behind(self.time).filter(|_| self.changes_in_time(name)) =>
            {
                let (now, ahead) =
                    (self.named(name, *column, Vec::new(), depth)?, self.lower_all(terms, scope, depth)?);
                let ahead = self.sum(&ahead);
                let delay = self.graph.neg(ahead);
                self.earlier(now, delay).map_err(|cause| Error::at(*column, format!("`{name}` {cause}")))?
            }
            Expr::Call { name, column, arguments } => {
                let arguments = self.lower_all(arguments, scope, depth)?;
                self.named(name, *column, arguments, depth)?
            }
            Expr::Negate(inner) => self.lower(inner, scope, depth).map(|inner| self.graph.neg(inner))?,
            Expr::Reciprocal(inner) => self.lower(inner, scope, depth).map(|inner| self.graph.div(ONE, inner))?,
            Expr::Sum(terms) => self.lower_all(terms, scope, depth).map(|terms| self.sum(&terms))?,
            Expr::Product(factors) => self.product(factors, scope, depth)?,
            Expr::Power(pair) => self.power(pair, scope, depth)?,
        })
    }

    fn is_state(&self, name: &str) -> bool {
        matches!(self.definitions.get(name), Some(&Definition::Input(index)) if index < self.rates.len())
    }

    fn changes_in_time(&self, name: &str) -> bool {
        self.is_state(name) || matches!(self.definitions.get(name), Some(Definition::Helper { arguments: [], .. }))
    }

    fn inputs_of(&mut self, id: Id) -> Vec<usize> {
        self.operations += self.graph.nodes.len() / NODES_PER_OPERATION;
        let nodes =
            self.graph.nodes.iter().zip(reachable(&self.graph.nodes, &[id])).filter(|(_, is_needed)| *is_needed);
        nodes.filter_map(|(node, _)| if let Node::Input(index) = node { Some(*index as usize) } else { None }).collect()
    }

    /// What an expression of the states was a delay ago.
    fn earlier(&mut self, now: Id, delay: Id) -> Result<Id, String> {
        let time = self.undeclared.iter().position(|&(name, _)| name == self.time).map(|k| self.given_inputs + k);
        let (own, of_delay) = (self.inputs_of(now), self.inputs_of(delay));
        let cause = match () {
            () if self.is_map => {
                "is delayed in a map, which is not supported; give the earlier value a state of its own"
            }
            () if of_delay.iter().any(|&input| input < self.rates.len() || input >= FIRST_LAG) => {
                "has a delay that depends on the state; only constant delays are supported"
            }
            () if of_delay.iter().any(|&input| Some(input) == time) => {
                "has a delay that depends on the time; only constant delays are supported"
            }
            () if self.graph.value(delay).is_some_and(|delay| delay < 0.0) => {
                "has a negative delay, which would look ahead"
            }
            () if own.iter().any(|&input| Some(input) == time || input >= FIRST_LAG) => {
                "is delayed, and has the time or another delay in it; write the delays on its states"
            }
            () => "",
        };
        if !cause.is_empty() {
            return Err(cause.to_owned());
        }
        let mut inputs = vec![ZERO; own.iter().max().map_or(0, |last| last + 1)];
        for index in own {
            let mut place = || {
                let known = self.lags.iter().position(|&lag| lag == (index, delay));
                self.lags.extend(known.is_none().then_some((index, delay)));
                FIRST_LAG + known.unwrap_or(self.lags.len() - 1)
            };
            let input = if index < self.rates.len() { place() } else { index };
            inputs[index] = self.graph.input(input);
        }
        if self.lags.len() > MOST_LAGS {
            return Err(format!("passes the limit of {MOST_LAGS} delayed states"));
        }
        Ok(self.graph.import(&self.graph.nodes.clone(), &[now], &inputs).remove(0))
    }

    /// Puts the delayed states right after all other inputs. Nothing can be lowered after this.
    pub(crate) fn finish(&mut self) {
        for node in &mut self.graph.nodes {
            if let Node::Input(index) = node
                && let Some(lag) = (*index as usize).checked_sub(FIRST_LAG)
            {
                *index = (self.given_inputs + self.undeclared.len() + lag) as u32;
            }
        }
    }

    fn lower_all(&mut self, expressions: &'a [Expr], scope: Scope, depth: usize) -> Result<Vec<Id>, Error> {
        expressions.iter().map(|expression| self.lower(expression, scope, depth)).collect()
    }

    /// A long sum becomes a balanced tree, which keeps its gradient cheap to form.
    fn sum(&mut self, terms: &[Id]) -> Id {
        if terms.len() <= 8 {
            return terms.iter().fold(ZERO, |sum, &term| self.graph.add(sum, term));
        }
        let (left, right) = terms.split_at(terms.len() / 2);
        let (left, right) = (self.sum(left), self.sum(right));
        self.graph.add(left, right)
    }

    fn product(&mut self, factors: &'a [Expr], scope: Scope, depth: usize) -> Result<Id, Error> {
        let mut product = ONE;
        for factor in factors {
            product = match factor {
                Expr::Reciprocal(divisor) => self.lower(divisor, scope, depth).map(|by| self.divide(product, by))?,
                _ => self.lower(factor, scope, depth).map(|by| self.multiply(product, by))?,
            };
        }
        Ok(product)
    }

    fn divide(&mut self, a: Id, b: Id) -> Id {
        self.graph.cancelled(a, b, &mut self.trials).unwrap_or_else(|| self.graph.div(a, b))
    }

    /// The zero that cancels a denominator may stand in another factor, as in `1/(1 - exp(-v))*v`.
    fn multiply(&mut self, a: Id, b: Id) -> Id {
        for (factor, other) in [(a, b), (b, a)] {
            if let Node::Div(numerator, denominator) = self.graph.node(other) {
                let numerator = self.graph.mul(factor, numerator);
                if let Some(quotient) = self.graph.cancelled(numerator, denominator, &mut self.trials) {
                    return quotient;
                }
            }
        }
        self.graph.mul(a, b)
    }

    fn power(&mut self, [base, exponent]: &'a [Expr; 2], scope: Scope, depth: usize) -> Result<Id, Error> {
        // Only as a base is `e` Euler's number: elsewhere it is more likely a parameter that was left unset.
        let euler = matches!(base, Expr::Name { name, .. } if &**name == "e")
            && !(self.is_users("e") || scope.0.iter().any(|argument| argument == "e"));
        let base = if euler { None } else { Some(self.lower(base, scope, depth)?) };
        let exponent = self.lower(exponent, scope, depth)?;
        Ok(self.graph.insert(base.map_or(Node::Call(Function::Exp, exponent), |base| Node::Pow(base, exponent))))
    }

    fn is_users(&self, name: &str) -> bool {
        self.definitions.contains_key(name) || self.claimed.contains(&name)
    }

    fn named(&mut self, name: &'a str, column: usize, values: Vec<Id>, depth: usize) -> Result<Id, Error> {
        match self.definitions.get(name).copied() {
            Some(Definition::Helper { arguments, body, line }) if arguments.len() == values.len() => {
                let key = (name, values);
                if let Some(&known) = self.expanded.get(&key) {
                    return Ok(known);
                }
                if let Some(start) = self.open_helpers.iter().position(|&open| open == name) {
                    let circle = self.open_helpers[start..].join(" -> ");
                    return Err(Error::at(column, format!("the helper `{name}` is cyclic: {circle} -> {name}")));
                }
                self.open_helpers.push(name);
                let outer = std::mem::replace(&mut self.line, line);
                let id = self.lower(body, (arguments, &key.1), depth).map_err(|error| error.on_line(line))?;
                self.line = outer;
                self.open_helpers.pop();
                self.expanded.insert(key, id);
                Ok(id)
            }
            Some(Definition::Helper { arguments: wanted @ [_, ..], .. }) => {
                Err(wrong_count(name, column, &wanted.len().to_string(), values.len()))
            }
            Some(Definition::Input(index)) if values.is_empty() => Ok(self.graph.input(index)),
            None if let Some(stem) = name.strip_suffix(NOW) => match self.is_map && self.changes_in_time(stem) {
                true => self.named(stem, column, values, depth),
                false => Err(Error::at(column, format!("`{name}` needs a line `{stem}[n+1] = ...`"))),
            },
            None if values.is_empty() && name.ends_with('\'') => self.derivative(name, column, depth),
            None if values.is_empty() => Ok(self.undefined(name)),
            _ => self.builtin(name, column, &values),
        }
    }

    /// The rate at which a state or a helper changes along the flow.
    fn derivative(&mut self, name: &'a str, column: usize, depth: usize) -> Result<Id, Error> {
        if let Some(&known) = self.expanded.get(&(name, Vec::new())) {
            return Ok(known);
        }
        let stem = &name[..name.len() - 1];
        match self.definitions.get(stem) {
            Some(&Definition::Input(index)) if index < self.rates.len() => {}
            Some(Definition::Helper { arguments: [], .. }) => {}
            _ => return Err(Error::at(column, format!("`{name}` is the rate of neither a state nor a helper"))),
        }
        if self.is_map {
            return Err(Error::at(column, format!("`{name}` has no meaning in a map")));
        }
        if self.open_helpers.contains(&name) {
            return Err(Error::at(column, format!("the rate `{name}` depends on itself; solve for it")));
        }
        self.open_helpers.push(name);
        let (own, mut direction) = (self.named(stem, column, Vec::new(), depth + 1)?, vec![ZERO; self.rates.len()]);
        for index in self.inputs_of(own) {
            if index >= FIRST_LAG {
                return Err(Error::at(
                    column,
                    format!("`{name}` is the rate of something delayed, which is not supported"),
                ));
            }
            if let Some(&(rate, line)) = self.rates.get(index) {
                direction[index] = self.lower(rate, (&[], &[]), depth + 1).map_err(|it| it.on_line(line))?;
            }
        }
        if let Some(position) = self.undeclared.iter().position(|&(other, _)| other == self.time) {
            direction.resize(self.given_inputs + position, ZERO);
            direction.push(ONE);
        }
        let rate = self.graph.directional(&[own], &direction)[0];
        self.open_helpers.pop();
        self.expanded.insert((name, Vec::new()), rate);
        Ok(rate)
    }

    fn undefined(&mut self, name: &'a str) -> Id {
        if matches!(name, "pi" | "π") && !self.is_users(name) {
            // A literal would stand for its sixteen digits alone.
            let minus_one = self.graph.neg(ONE);
            return self.graph.call(Function::Acos, minus_one);
        }
        let index = self.given_inputs + self.undeclared.len();
        self.undeclared.push((name, self.line));
        self.definitions.insert(name, Definition::Input(index));
        self.graph.input(index)
    }

    fn builtin(&mut self, name: &str, column: usize, values: &[Id]) -> Result<Id, Error> {
        let simple = Function::NAMED.iter().find(|(known, _)| *known == name).map(|&(_, function)| function);
        let composed = COMPOSED.iter().find(|(known, _)| *known == name).map(|&(_, count)| count);
        match (simple.map(|_| 1).or(composed), values.len()) {
            (None, _) => Err(self.no_such_function(name, column)),
            (Some(0), given @ ..2) => Err(wrong_count(name, column, "2 or more", given)),
            (Some(wanted @ 1..), given) if wanted != given => {
                Err(wrong_count(name, column, &wanted.to_string(), given))
            }
            _ => Ok(match simple {
                Some(function) => self.graph.call(function, values[0]),
                None => compose(&mut self.graph, name, values),
            }),
        }
    }

    fn no_such_function(&self, name: &str, column: usize) -> Error {
        let helpers =
            self.definitions.iter().filter(|(_, it)| matches!(it, Definition::Helper { arguments: [_, ..], .. }));
        let mut known: Vec<&str> = helpers.map(|(&name, _)| name).collect();
        known.sort_unstable();
        known.extend(Function::NAMED.iter().map(|named| named.0).chain(COMPOSED.iter().map(|named| named.0)));
        let hint = match name {
            _ if self.is_state(name) => format!("; a delay is written `{name}({} - tau)`", self.time),
            "int" | "integral" | "integrate" => {
                "; a distributed delay or any other integral is not supported".to_owned()
            }
            _ if self.is_users(name) => String::new(),
            _ => suggestion(name, known),
        };
        Error::at(column, format!("`{name}` is not a function (for a product, write `{name}*(...)`){hint}"))
    }
}

fn wrong_count(name: &str, column: usize, wanted: &str, given: usize) -> Error {
    let hint = if given > 1 { " (a decimal comma must be a point)" } else { "" };
    Error::at(column, format!("`{name}` takes {wanted} argument(s), but is given {given}{hint}"))
}

fn compose(graph: &mut Graph, name: &str, values: &[Id]) -> Id {
    let x = values[0];
    let reciprocal = |graph: &mut Graph, function| {
        let value = graph.call(function, x);
        graph.div(ONE, value)
    };
    match name {
        "sec" => reciprocal(graph, Function::Cos),
        "csc" => reciprocal(graph, Function::Sin),
        "cot" => reciprocal(graph, Function::Tan),
        "sech" => reciprocal(graph, Function::Cosh),
        "csch" => reciprocal(graph, Function::Sinh),
        "coth" => reciprocal(graph, Function::Tanh),
        "ceil" => {
            let opposite = graph.neg(x);
            let floor = graph.call(Function::Floor, opposite);
            graph.neg(floor)
        }
        "min" | "max" => values[1..].iter().fold(x, |best, &other| {
            let excess = if name == "max" { graph.sub(other, best) } else { graph.sub(best, other) };
            graph.insert(Node::Select(excess, other, best))
        }),
        "pow" => graph.insert(Node::Pow(x, values[1])),
        "mod" => {
            let ratio = graph.div(x, values[1]);
            let whole = graph.call(Function::Floor, ratio);
            let multiple = graph.mul(whole, values[1]);
            graph.sub(x, multiple)
        }
        "atan2" => angle(graph, values[1], x),
        _ => graph.insert(Node::Select(x, values[1], values[2])),
    }
}

/// The angle of the point (x, y), by the half-angle formula that does not cancel on each side.
fn angle(graph: &mut Graph, x: Id, y: Id) -> Id {
    let (x2, y2) = (graph.mul(x, x), graph.mul(y, y));
    let square = graph.add(x2, y2);
    let radius = graph.call(Function::Sqrt, square);
    let (right, left) = (graph.add(radius, x), graph.sub(radius, x));
    let (right, left) = (graph.div(y, right), graph.div(left, y));
    let tangent = graph.insert(Node::Select(x, right, left));
    let half = graph.call(Function::Atan, tangent);
    let whole = graph.scale(2.0, half);
    graph.insert(Node::Select(radius, whole, ZERO))
}
