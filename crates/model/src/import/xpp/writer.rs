//! Writes the rates, and the helpers that they need, as statements.

use std::{collections::BTreeSet, path::Path, rc::Rc};

use super::{
    declarations::{Declarations, Role, has_integral},
    indices::Known,
    table, unsupported,
};
use crate::{
    Error,
    graph::is_builtin,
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
pub(super) struct Local<'a> {
    pub(super) name: &'a str,
    pub(super) term: Term,
    pub(super) known: Option<Known>,
}

pub(super) type Scope<'a> = [Local<'a>];

pub(super) fn local<'a>(scope: &'a Scope, name: &str) -> Option<&'a Local<'a>> {
    scope.iter().rfind(|local| local.name.eq_ignore_ascii_case(name))
}

pub(super) struct Writer<'a> {
    pub(super) file: &'a Declarations<'a>,
    pub(super) folder: Option<&'a Path>,
    formulas: Vec<Option<Rc<Formula>>>,
    needed: Vec<bool>,
    /// The positions that are needed, in the order in which they came to be, and the bodies of the first of them.
    queue: Vec<usize>,
    bodies: Vec<Term>,
    /// The orders in which `shift` counts: states and then fixed variables; parameters.
    pub(super) orders: [Vec<usize>; 2],
    /// The parameters whose values went into an index.
    pub(super) in_indices: BTreeSet<usize>,
    /// The line in hand, and the line, name and mean of each random number that a formula draws.
    pub(super) line: usize,
    pub(super) draws: Vec<(usize, String, f64)>,
    pub(super) budget: usize,
}

pub(super) fn write(file: &Declarations, folder: Option<&Path>) -> Result<Translation, Error> {
    let of_role =
        |role: Role| (0..file.all.len()).filter(move |&k| file.all[k].role == role && file.all[k].arguments.is_empty());
    let mut writer = Writer {
        file,
        folder,
        formulas: vec![None; file.all.len()],
        needed: file.all.iter().map(|it| it.role == Role::State).collect(),
        queue: of_role(Role::State).collect(),
        bodies: Vec::new(),
        orders: [of_role(Role::State).chain(of_role(Role::Helper)).collect(), of_role(Role::Parameter).collect()],
        in_indices: BTreeSet::new(),
        line: 0,
        draws: Vec::new(),
        budget: 2 * limits::OPERATIONS,
    };
    let mut translation = Translation { notes: file.notes.clone(), ..Translation::default() };
    writer.write_needed()?;
    let mut extras = writer.extras()?;
    translation.structural = writer.in_indices.iter().map(|&position| file.all[position].name.to_owned()).collect();
    let mut written: Vec<(usize, Term)> = writer.queue.into_iter().zip(writer.bodies).collect();
    written.sort_unstable_by_key(|(position, _)| *position);
    for (position, body) in written {
        let own = &file.all[position];
        let arguments: Vec<&str> = own.arguments.iter().map(|name| file.spelling(name)).collect();
        match own.role {
            Role::State if file.is_map => {
                translation.operands += body.size;
                translation.add(own.line, own.name, Statement::Next(body.into_expr()))?;
            }
            Role::State => translation.add_rate(own.line, own.name, body)?,
            Role::Table => translation.add_definition(own.line, own.name, &[&table::argument(file)], body)?,
            _ if extras.shown.contains(&position) => translation.add_aux(own.line, own.name, body)?,
            _ => translation.add_definition(own.line, own.name, &arguments, body)?,
        }
    }
    for own in &file.all {
        match own.role {
            Role::State => translation.add(own.line, own.name, Statement::Start(own.value))?,
            Role::Parameter => translation.add(own.line, own.name, Statement::Value(own.value))?,
            Role::Noise => translation.add(own.line, own.name, Statement::Noise(0.0))?,
            Role::Helper | Role::Table => {}
        }
    }
    writer.draws.iter().try_for_each(|(line, name, mean)| translation.add(*line, name, Statement::Noise(*mean)))?;
    translation.operands += extras.translation.operands;
    translation.lines.append(&mut extras.translation.lines);
    translation.notes.append(&mut extras.translation.notes);
    Ok(translation)
}

impl Declarations<'_> {
    /// An argument is spelt as a global of the same name is, so that it hides that one and no other.
    fn spelling<'a>(&'a self, name: &'a str) -> &'a str {
        self.position(name).map_or(name, |position| self.all[position].name)
    }
}

impl Writer<'_> {
    fn write_needed(&mut self) -> Result<(), Error> {
        // Each position is queued once.
        while let Some(&position) = self.queue.get(self.bodies.len()) {
            self.line = self.file.all[position].line;
            let body = self.body(position).map_err(|error| error.on_line(self.line))?;
            self.bodies.push(body);
        }
        Ok(())
    }

    /// What `write` gives, with all that it needs written too. If any of that fails, nothing has changed.
    pub(super) fn attempt<T>(
        &mut self,
        line: usize,
        write: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (queued, drawn, in_indices) = (self.queue.len(), self.draws.len(), self.in_indices.clone());
        self.line = line;
        let result = write(self).and_then(|written| self.write_needed().map(|()| written));
        if result.is_err() {
            self.queue.drain(queued..).for_each(|position| self.needed[position] = false);
            self.bodies.truncate(queued);
            self.draws.truncate(drawn);
            self.in_indices = in_indices;
        }
        result.map_err(|error| error.on_line(line))
    }

    pub(super) fn parse(&mut self, text: &str) -> Result<Formula, Error> {
        if has_integral(text) {
            return Err(unsupported("a Volterra integral (`int`)"));
        }
        Formula::parse(text.trim_end_matches(';'), &mut self.budget)
    }

    pub(super) fn formula(&mut self, position: usize) -> Result<Rc<Formula>, Error> {
        let own = &self.file.all[position];
        if let Some(known) = &self.formulas[position] {
            return Ok(known.clone());
        }
        let parsed = self.parse(own.formula);
        Ok(self.formulas[position].insert(Rc::new(parsed.map_err(|error| error.on_line(own.line))?)).clone())
    }

    fn body(&mut self, position: usize) -> Result<Term, Error> {
        if self.file.all[position].role == Role::Table {
            return self.table(self.file.all[position].formula);
        }
        let local = |&name| Ok(Local { name, term: Term::name(self.file.spelling(name))?, known: None });
        let scope = self.file.all[position].arguments.iter().map(local).collect::<Result<Vec<Local>, Error>>()?;
        let formula = self.formula(position)?;
        self.write(&formula, &scope, 0)
    }

    /// The name at a position, whose helper is then written too.
    pub(super) fn refer(&mut self, position: usize) -> &str {
        if matches!(self.file.all[position].role, Role::Helper | Role::Table)
            && !std::mem::replace(&mut self.needed[position], true)
        {
            self.queue.push(position);
        }
        self.file.all[position].name
    }

    pub(super) fn descend(&mut self, depth: usize) -> Result<usize, Error> {
        spend(&mut self.budget, 1)?;
        let limit = limits::EXPANDED_NESTING;
        (depth < limit)
            .then_some(depth + 1)
            .ok_or_else(|| Error::new(format!("functions nest deeper than the limit of {limit}")))
    }

    pub(super) fn write(&mut self, formula: &Formula, scope: &Scope, depth: usize) -> Result<Term, Error> {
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
            _ if name.eq_ignore_ascii_case("t") => Term::name("t"),
            _ => Err(Error::new(format!("`{}` is not defined{}", excerpt(name), self.file.suggestion(name)))),
        }
    }

    fn call(&mut self, name: &str, arguments: &[Formula], scope: &Scope, depth: usize) -> Result<Term, Error> {
        let lower = name.to_lowercase();
        match (lower.as_str(), arguments) {
            ("sum", [first, last, term]) => return self.sum([first, last], term, scope, depth),
            ("shift", [Formula::Name(base), offset]) => return self.shift(base, offset, scope, depth),
            ("delay", [value, delay]) => {
                return self.write(value, scope, depth)?.delayed(Term::name("t")?, self.write(delay, scope, depth)?);
            }
            ("del_shft", [Formula::Name(base), offset, delay]) => {
                return self
                    .shift(base, offset, scope, depth)?
                    .delayed(Term::name("t")?, self.write(delay, scope, depth)?);
            }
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
        if let Some(position) = self.file.position(name).filter(|&it| self.file.all[it].role == Role::Table) {
            return Ok(Term::call(self.refer(position), values));
        }
        Ok(match (lower.as_str(), values.len()) {
            ("ran" | "poisson", 1) | ("normal", 2) => self.draw(&lower, values)?,
            ("flr", _) => Term::call("floor", values),
            ("mod", 2) if !matches!(arguments[1], Formula::Number(_)) => {
                let remainder = signed_remainder(&values[0], &values[1]);
                spend(&mut self.budget, remainder.size)?;
                remainder
            }
            ("not", 1) => values.remove(0).combined("==", Term::number(0.0)),
            ("erfc", _) => Term::number(1.0).combined("-", Term::call("erf", values)),
            ("if", 3) => values.remove(0).chooses(values.remove(0), values.remove(0)),
            _ if is_builtin(&lower) => Term::call(&lower, values),
            _ => {
                return Err(Error::new(format!("`{}` is not a function{}", excerpt(name), self.file.suggestion(name))));
            }
        })
    }
}

/// XPPAUT's `mod` adds the divisor to a negative remainder, even if the divisor is negative too.
fn signed_remainder(dividend: &Term, divisor: &Term) -> Term {
    let (size, zero) = (Term::call("abs", [divisor.clone()]), Term::number(0.0));
    let remainder = Term::call("mod", [dividend.clone(), size.clone()]);
    let shift = Term::call("if", [remainder.clone(), divisor.clone().combined("-", size), zero.clone()]);
    remainder.combined("+", Term::call("if", [dividend.clone().negated(), shift, zero]))
}
