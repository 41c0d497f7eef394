//! Writes the rates, and the helpers that they need, as plain lines.

use std::{collections::BTreeSet, rc::Rc};

use super::{
    declarations::{Declarations, Role, has_integral},
    unsupported,
};
use crate::{
    Error,
    graph::Function,
    import::{
        Translation,
        formula::{Formula, Plain, spend, write_chain},
    },
    limits,
    text::excerpt,
};

/// What a local name stands for: its text, and its value if that is known.
type Scope<'a> = [(&'a str, Plain, Option<Known>)];

/// A value that is known while writing, with the positions of the parameters that it comes from.
#[derive(Clone, Default)]
struct Known {
    value: f64,
    parameters: BTreeSet<usize>,
}

impl Known {
    fn number(value: f64) -> Self {
        Self { value, ..Self::default() }
    }

    fn made_from(value: f64, operands: impl IntoIterator<Item = Self>) -> Self {
        Self { value, parameters: operands.into_iter().flat_map(|known| known.parameters).collect() }
    }
}

struct Writer<'a> {
    file: &'a Declarations<'a>,
    formulas: Vec<Option<Rc<Formula>>>,
    needed: Vec<bool>,
    pending: Vec<usize>,
    /// The orders in which `shift` counts: states and then fixed variables; parameters.
    orders: [Vec<usize>; 2],
    /// The parameters whose values went into an index.
    in_indices: BTreeSet<usize>,
    budget: usize,
}

pub(super) fn write(file: &Declarations) -> Result<Translation, Error> {
    let of_role =
        |role: Role| (0..file.all.len()).filter(move |&k| file.all[k].role == role && file.all[k].arguments.is_empty());
    let mut writer = Writer {
        file,
        formulas: vec![None; file.all.len()],
        needed: file.all.iter().map(|it| it.role == Role::State).collect(),
        pending: of_role(Role::State).rev().collect(),
        orders: [of_role(Role::State).chain(of_role(Role::Helper)).collect(), of_role(Role::Parameter).collect()],
        in_indices: BTreeSet::new(),
        budget: 2 * limits::OPERATIONS,
    };
    let mut written = Vec::new();
    while let Some(position) = writer.pending.pop() {
        let own = &file.all[position];
        let scope: Vec<_> =
            own.arguments.iter().map(|&name| (name, Plain::atom(writer.argument_name(name)), None)).collect();
        let body = writer
            .formula(position)
            .and_then(|formula| writer.write(&formula, &scope, 0))
            .map_err(|error| error.on_line(own.line))?;
        let head = match own.role {
            Role::State => format!("{}'", own.name),
            _ if scope.is_empty() => own.name.to_owned(),
            _ => Plain::call(own.name, &scope.into_iter().map(|local| local.1).collect::<Vec<_>>()).text,
        };
        written.push((position, format!("{head} = {}", body.text)));
    }
    written.sort_unstable();
    let mut lines: Vec<(usize, String)> =
        written.into_iter().map(|(position, line)| (file.all[position].line, line)).collect();
    for own in file.all.iter().filter(|it| it.role != Role::Helper) {
        let start = if own.role == Role::State { "(0)" } else { "" };
        lines.push((own.line, format!("{}{start} = {}", own.name, Plain::number(own.value).text)));
    }
    let structural = writer.in_indices.iter().map(|&position| file.all[position].name.to_owned()).collect();
    Ok(Translation { lines, structural, notes: file.notes.clone(), ..Translation::default() })
}

impl Writer<'_> {
    fn formula(&mut self, position: usize) -> Result<Rc<Formula>, Error> {
        let own = &self.file.all[position];
        if let Some(known) = &self.formulas[position] {
            return Ok(known.clone());
        }
        let parsed = if has_integral(own.formula) {
            Err(unsupported("a Volterra integral (`int`)"))
        } else {
            Formula::parse(own.formula.trim_end_matches(';'), &mut self.budget)
        };
        Ok(self.formulas[position].insert(Rc::new(parsed.map_err(|error| error.on_line(own.line))?)).clone())
    }

    /// An argument is spelt as a global of the same name is, so that it hides that one and no other.
    fn argument_name(&self, name: &str) -> String {
        self.file.position(name).map_or(name, |position| self.file.all[position].name).to_owned()
    }

    fn refer(&mut self, position: usize) -> Plain {
        if self.file.all[position].role == Role::Helper && !std::mem::replace(&mut self.needed[position], true) {
            self.pending.push(position);
        }
        Plain::atom(self.file.all[position].name)
    }

    fn descend(&mut self, depth: usize) -> Result<usize, Error> {
        spend(&mut self.budget, 1)?;
        let limit = limits::EXPANDED_NESTING;
        (depth < limit)
            .then_some(depth + 1)
            .ok_or_else(|| Error::new(format!("functions nest deeper than the limit of {limit}")))
    }

    fn write(&mut self, formula: &Formula, scope: &Scope, depth: usize) -> Result<Plain, Error> {
        let depth = self.descend(depth)?;
        let plain = match formula {
            Formula::Number(value) => Plain::number(*value),
            Formula::Negate(inner) => return Ok(self.write(inner, scope, depth)?.negated()),
            Formula::Chain(first, rest) => {
                return write_chain(first, rest, |operand| self.write(operand, scope, depth));
            }
            Formula::Call(name, arguments) => return self.call(name, arguments, scope, depth),
            Formula::Name(name) => {
                match (scope.iter().rfind(|local| local.0.eq_ignore_ascii_case(name)), self.file.position(name)) {
                    (Some(local), _) => local.1.clone(),
                    (_, Some(position)) => self.refer(position),
                    _ if name.eq_ignore_ascii_case("pi") => Plain::atom("pi"),
                    _ if name.eq_ignore_ascii_case("t") => {
                        return Err(unsupported("the equations use the time `t` explicitly"));
                    }
                    _ => {
                        return Err(Error::new(format!(
                            "`{}` is not defined{}",
                            excerpt(name),
                            self.file.suggestion(name)
                        )));
                    }
                }
            }
        };
        spend(&mut self.budget, plain.text.len() / 8).map(|()| plain)
    }

    fn call(&mut self, name: &str, arguments: &[Formula], scope: &Scope, depth: usize) -> Result<Plain, Error> {
        let lower = name.to_lowercase();
        match (lower.as_str(), arguments) {
            ("sum", [first, last, term]) => return self.sum([first, last], term, scope, depth),
            ("shift", [Formula::Name(base), offset]) => return self.shift(base, offset, scope, depth),
            ("delay" | "del_shft", _) => return Err(unsupported("a `delay`")),
            ("ran" | "normal" | "poisson", _) => return Err(unsupported(&format!("random noise (`{lower}`)"))),
            _ => {}
        }
        let mut values =
            arguments.iter().map(|it| self.write(it, scope, depth)).collect::<Result<Vec<Plain>, Error>>()?;
        if let Some(position) =
            self.file.position(name).filter(|&position| !self.file.all[position].arguments.is_empty())
        {
            let (own, body) = (&self.file.all[position], self.formula(position)?);
            // An index must be known while writing, so a function that may compute one is written out in place.
            if body.calls(&|name| name.eq_ignore_ascii_case("shift") || name.eq_ignore_ascii_case("sum"))
                && own.arguments.len() == values.len()
            {
                let known: Vec<Option<Known>> = arguments.iter().map(|it| self.constant(it, scope, depth)).collect();
                let locals: Vec<_> = own
                    .arguments
                    .iter()
                    .zip(values)
                    .zip(known)
                    .map(|((&name, text), value)| (name, text, value))
                    .collect();
                return self.write(&body, &locals, depth).map_err(|error| error.on_line(own.line));
            }
            return Ok(Plain::call(&self.refer(position).text, &values));
        }
        Ok(match (lower.as_str(), values.len()) {
            ("flr", _) => Plain::call("floor", &values),
            ("mod", 2) if !matches!(arguments[1], Formula::Number(_)) => {
                let remainder = signed_remainder(&values[0], &values[1]);
                spend(&mut self.budget, remainder.text.len() / 8)?;
                remainder
            }
            ("not", 1) => values.remove(0).combined("==", Plain::number(0.0)),
            ("erfc", _) => Plain::number(1.0).combined("-", Plain::call("erf", &values)),
            ("if", 3) => {
                values[0] = Plain::call("abs", &values[..1]);
                Plain::call("if", &values)
            }
            _ => Plain::call(&lower, &values),
        })
    }

    fn sum(&mut self, ends: [&Formula; 2], term: &Formula, scope: &Scope, depth: usize) -> Result<Plain, Error> {
        let [first, last] = [self.index(ends[0], scope, depth)?, self.index(ends[1], scope, depth)?];
        spend(&mut self.budget, usize::try_from(last.saturating_sub(first)).unwrap_or(0))?;
        let (mut scope, mut sum) = (scope.to_vec(), None::<Plain>);
        for index in first..=last {
            scope.push(("i'", Plain::number(index as f64), Some(Known::number(index as f64))));
            let next = self.write(term, &scope, depth)?;
            sum = Some(if let Some(sum) = sum { sum.combined("+", next) } else { next });
            scope.pop();
        }
        Ok(sum.unwrap_or(Plain::number(0.0)))
    }

    fn shift(&mut self, base: &str, offset: &Formula, scope: &Scope, depth: usize) -> Result<Plain, Error> {
        let (offset, start) = (self.index(offset, scope, depth)?, self.file.position(base));
        spend(&mut self.budget, self.file.all.len() / 1000)?;
        let target = self.orders.iter().find_map(|order| {
            let place = order.iter().position(|&position| Some(position) == start)?;
            order.get(place.checked_add_signed(isize::try_from(offset).ok()?)?).copied()
        });
        target
            .map(|position| self.refer(position))
            .ok_or_else(|| Error::new(format!("`shift({}, {offset})` names no variable", excerpt(base))))
    }

    fn index(&mut self, formula: &Formula, scope: &Scope, depth: usize) -> Result<i64, Error> {
        let known = self.constant(formula, scope, depth).filter(|known| known.value.is_finite());
        spend(&mut self.budget, 1)?;
        let known = known.ok_or_else(|| Error::new("an index of `sum` or `shift` must not depend on the states"))?;
        self.in_indices.extend(known.parameters);
        Ok(known.value as i64)
    }

    /// The value of a formula of numbers and parameters.
    fn constant(&mut self, formula: &Formula, scope: &Scope, depth: usize) -> Option<Known> {
        let depth = self.descend(depth).ok()?;
        let (name, arguments) = match formula {
            Formula::Number(value) => return Some(Known::number(*value)),
            Formula::Negate(inner) => {
                return self.constant(inner, scope, depth).map(|it| Known { value: -it.value, ..it });
            }
            Formula::Chain(first, rest) => {
                let first = self.constant(first, scope, depth)?;
                return rest.iter().try_fold(first, |left, (sign, right)| {
                    let right = self.constant(right, scope, depth)?;
                    Some(Known::made_from(arithmetic(left.value, sign, right.value), [left, right]))
                });
            }
            Formula::Name(name) => (name, &[][..]),
            Formula::Call(name, arguments) => (name, &arguments[..]),
        };
        if let Some(local) = scope.iter().rfind(|local| local.0.eq_ignore_ascii_case(name)) {
            return local.2.clone();
        }
        let values = arguments.iter().map(|it| self.constant(it, scope, depth)).collect::<Option<Vec<Known>>>()?;
        let Some(position) = self.file.position(name) else {
            let numbers: Vec<f64> = values.iter().map(|known| known.value).collect();
            return Some(Known::made_from(builtin(&name.to_lowercase(), &numbers)?, values));
        };
        let own = &self.file.all[position];
        match own.role {
            Role::State => None,
            Role::Parameter => Some(Known { value: own.value, parameters: [position].into() }),
            Role::Helper => {
                let locals: Vec<_> = own
                    .arguments
                    .iter()
                    .zip(values)
                    .map(|(&name, value)| (name, Plain::atom(""), Some(value)))
                    .collect();
                let body = self.formula(position).ok()?;
                self.constant(&body, &locals, depth)
            }
        }
    }
}

/// XPPAUT's `mod` adds the divisor to a negative remainder, even if the divisor is negative too.
fn signed_remainder(dividend: &Plain, divisor: &Plain) -> Plain {
    let (size, zero) = (Plain::call("abs", std::slice::from_ref(divisor)), Plain::number(0.0));
    let remainder = Plain::call("mod", &[dividend.clone(), size.clone()]);
    let shift = Plain::call("if", &[remainder.clone(), divisor.clone().combined("-", size), zero.clone()]);
    remainder.combined("+", Plain::call("if", &[dividend.clone().negated(), shift, zero]))
}

fn arithmetic(a: f64, sign: &str, b: f64) -> f64 {
    match sign {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        "^" => a.powf(b),
        "&" => f64::from(a != 0.0 && b != 0.0),
        "|" => f64::from(a != 0.0 || b != 0.0),
        "!=" => f64::from(a != b),
        _ => {
            f64::from((sign.contains('<') && a < b) || (sign.contains('>') && a > b) || (sign.contains('=') && a == b))
        }
    }
}

fn builtin(name: &str, values: &[f64]) -> Option<f64> {
    match (name, values) {
        ("mod", &[a, b]) => Some(if a % b < 0.0 { a % b + b } else { a % b }),
        ("not", &[a]) => Some(f64::from(a == 0.0)),
        ("min", &[a, b]) => Some(a.min(b)),
        ("max", &[a, b]) => Some(a.max(b)),
        ("if", &[condition, a, b]) => Some(if condition != 0.0 { a } else { b }),
        ("flr", &[a]) => Some(a.floor()),
        (_, &[a]) => Function::NAMED.iter().find(|named| named.0 == name).map(|named| named.1.value(a)),
        _ => None,
    }
}
