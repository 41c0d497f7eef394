//! Writes the rates, and the helpers that they need, as statements.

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
        formula::{Formula, spend, write_chain},
        term::Term,
    },
    limits,
    syntax::Statement,
    text::excerpt,
};

/// An argument or an index, with what it stands for.
#[derive(Clone)]
struct Local<'a> {
    name: &'a str,
    term: Term,
    known: Option<Known>,
}

type Scope<'a> = [Local<'a>];

fn local<'a>(scope: &'a Scope, name: &str) -> Option<&'a Local<'a>> {
    scope.iter().rfind(|local| local.name.eq_ignore_ascii_case(name))
}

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
        written.push((position, writer.body(position).map_err(|error| error.on_line(file.all[position].line))?));
    }
    written.sort_unstable_by_key(|(position, _)| *position);
    let structural = writer.in_indices.iter().map(|&position| file.all[position].name.to_owned()).collect();
    let mut translation = Translation { structural, notes: file.notes.clone(), ..Translation::default() };
    for (position, body) in written {
        let own = &file.all[position];
        let arguments: Vec<&str> = own.arguments.iter().map(|name| file.spelling(name)).collect();
        match own.role {
            Role::State => translation.add_rate(own.line, own.name, body)?,
            _ => translation.add_definition(own.line, own.name, &arguments, body)?,
        }
    }
    for own in &file.all {
        match own.role {
            Role::State => translation.add(own.line, own.name, Statement::Start(own.value))?,
            Role::Parameter => translation.add(own.line, own.name, Statement::Value(own.value))?,
            Role::Helper => {}
        }
    }
    Ok(translation)
}

impl Declarations<'_> {
    /// An argument is spelt as a global of the same name is, so that it hides that one and no other.
    fn spelling<'a>(&'a self, name: &'a str) -> &'a str {
        self.position(name).map_or(name, |position| self.all[position].name)
    }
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

    fn body(&mut self, position: usize) -> Result<Term, Error> {
        let local = |&name| Ok(Local { name, term: Term::name(self.file.spelling(name))?, known: None });
        let scope = self.file.all[position].arguments.iter().map(local).collect::<Result<Vec<Local>, Error>>()?;
        let formula = self.formula(position)?;
        self.write(&formula, &scope, 0)
    }

    /// The name at a position, whose helper is then written too.
    fn refer(&mut self, position: usize) -> &str {
        if self.file.all[position].role == Role::Helper && !std::mem::replace(&mut self.needed[position], true) {
            self.pending.push(position);
        }
        self.file.all[position].name
    }

    fn descend(&mut self, depth: usize) -> Result<usize, Error> {
        spend(&mut self.budget, 1)?;
        let limit = limits::EXPANDED_NESTING;
        (depth < limit)
            .then_some(depth + 1)
            .ok_or_else(|| Error::new(format!("functions nest deeper than the limit of {limit}")))
    }

    fn write(&mut self, formula: &Formula, scope: &Scope, depth: usize) -> Result<Term, Error> {
        let depth = self.descend(depth)?;
        let term = match formula {
            Formula::Number(value) => Term::number(*value),
            Formula::Negate(inner) => self.write(inner, scope, depth)?.negated(),
            Formula::Chain(first, rest) => write_chain(first, rest, |operand| self.write(operand, scope, depth))?,
            Formula::Call(name, arguments) => self.call(name, arguments, scope, depth)?,
            Formula::Name(name) => {
                let term = self.named(name, scope)?;
                spend(&mut self.budget, term.size - 1)?;
                term
            }
        };
        term.checked()
    }

    fn named(&mut self, name: &str, scope: &Scope) -> Result<Term, Error> {
        match (local(scope, name), self.file.position(name)) {
            (Some(local), _) => Ok(local.term.clone()),
            (_, Some(position)) => Term::name(self.refer(position)),
            _ if name.eq_ignore_ascii_case("pi") => Term::name("pi"),
            _ if name.eq_ignore_ascii_case("t") => Err(unsupported("the equations use the time `t` explicitly")),
            _ => Err(Error::new(format!("`{}` is not defined{}", excerpt(name), self.file.suggestion(name)))),
        }
    }

    fn call(&mut self, name: &str, arguments: &[Formula], scope: &Scope, depth: usize) -> Result<Term, Error> {
        let lower = name.to_lowercase();
        match (lower.as_str(), arguments) {
            ("sum", [first, last, term]) => return self.sum([first, last], term, scope, depth),
            ("shift", [Formula::Name(base), offset]) => return self.shift(base, offset, scope, depth),
            ("delay" | "del_shft", _) => return Err(unsupported("a `delay`")),
            ("ran" | "normal" | "poisson", _) => return Err(unsupported(&format!("random noise (`{lower}`)"))),
            _ => {}
        }
        let mut values =
            arguments.iter().map(|it| self.write(it, scope, depth)).collect::<Result<Vec<Term>, Error>>()?;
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
                    .map(|((&name, term), known)| Local { name, term, known })
                    .collect();
                return self.write(&body, &locals, depth).map_err(|error| error.on_line(own.line));
            }
            return Ok(Term::call(self.refer(position), values));
        }
        Ok(match (lower.as_str(), values.len()) {
            ("flr", _) => Term::call("floor", values),
            ("mod", 2) if !matches!(arguments[1], Formula::Number(_)) => {
                let remainder = signed_remainder(&values[0], &values[1]);
                spend(&mut self.budget, remainder.size)?;
                remainder
            }
            ("not", 1) => values.remove(0).combined("==", Term::number(0.0)),
            ("erfc", _) => Term::number(1.0).combined("-", Term::call("erf", values)),
            ("if", 3) => {
                values[0] = Term::call("abs", &values[..1]);
                Term::call("if", values)
            }
            _ => Term::call(&lower, values),
        })
    }

    fn sum(&mut self, ends: [&Formula; 2], term: &Formula, scope: &Scope, depth: usize) -> Result<Term, Error> {
        let [first, last] = [self.index(ends[0], scope, depth)?, self.index(ends[1], scope, depth)?];
        spend(&mut self.budget, usize::try_from(last.saturating_sub(first)).unwrap_or(0))?;
        let (mut scope, mut sum) = (scope.to_vec(), None::<Term>);
        for index in first..=last {
            scope.push(Local {
                name: "i'",
                term: Term::number(index as f64),
                known: Some(Known::number(index as f64)),
            });
            let next = self.write(term, &scope, depth)?;
            sum = Some(if let Some(sum) = sum { sum.combined("+", next) } else { next });
            scope.pop();
        }
        Ok(sum.unwrap_or(Term::number(0.0)))
    }

    fn shift(&mut self, base: &str, offset: &Formula, scope: &Scope, depth: usize) -> Result<Term, Error> {
        let (offset, start) = (self.index(offset, scope, depth)?, self.file.position(base));
        spend(&mut self.budget, self.file.all.len() / 1000)?;
        let target = self.orders.iter().find_map(|order| {
            let place = order.iter().position(|&position| Some(position) == start)?;
            order.get(place.checked_add_signed(isize::try_from(offset).ok()?)?).copied()
        });
        let missing = || Error::new(format!("`shift({}, {offset})` names no variable", excerpt(base)));
        Term::name(self.refer(target.ok_or_else(missing)?))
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
        if let Some(local) = local(scope, name) {
            return local.known.clone();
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
                    .map(|(&name, value)| Local { name, term: Term::number(value.value), known: Some(value) })
                    .collect();
                let body = self.formula(position).ok()?;
                self.constant(&body, &locals, depth)
            }
        }
    }
}

/// XPPAUT's `mod` adds the divisor to a negative remainder, even if the divisor is negative too.
fn signed_remainder(dividend: &Term, divisor: &Term) -> Term {
    let (size, zero) = (Term::call("abs", [divisor.clone()]), Term::number(0.0));
    let remainder = Term::call("mod", [dividend.clone(), size.clone()]);
    let shift = Term::call("if", [remainder.clone(), divisor.clone().combined("-", size), zero.clone()]);
    remainder.combined("+", Term::call("if", [dividend.clone().negated(), shift, zero]))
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
