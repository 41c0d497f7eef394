//! Formulas as XPPAUT and MATLAB read them.
//!
//! Both take `a^b^c` from the left. XPPAUT binds comparisons as tightly as `^`, `&` as `*`, and `|` as `+`. Its
//! `not` is an operator like the minus sign, so `not(a)<b` is `not(a<b)`.

use super::term::{Term, too_deep};
use crate::{
    Error, limits,
    syntax::{is_in_name, number_length},
    text::excerpt,
};

#[derive(Debug, Clone)]
pub(super) enum Formula {
    Number(f64),
    /// With a prime if it had one.
    Name(String),
    /// XPPAUT's `if(a)then(b)else(c)` and `sum(a,b)of(c)` become calls with three arguments.
    Call(String, Vec<Formula>),
    Negate(Box<Formula>),
    /// Operators of one rank, applied from the left.
    Chain(Box<Formula>, Vec<(&'static str, Formula)>),
}

/// By rising rank; longer signs first.
const OPERATORS: [&[&str]; 3] = [&["+", "-", "|"], &["*", "/", "&"], &["^", "**", "<=", ">=", "==", "!=", "<", ">"]];

impl Formula {
    /// `budget` is the number of operands that the model may still have.
    pub(super) fn parse(text: &str, budget: &mut usize) -> Result<Self, Error> {
        let mut reader = Reader { rest: text, budget };
        let formula = reader.chain(0, 0)?;
        if reader.rest.trim().is_empty() { Ok(formula) } else { Err(reader.unexpected("an operator")) }
    }

    /// Whether the formula calls a function for which `wanted` holds.
    pub(super) fn calls(&self, wanted: &impl Fn(&str) -> bool) -> bool {
        match self {
            Self::Number(_) | Self::Name(_) => false,
            Self::Call(name, arguments) => wanted(name) || arguments.iter().any(|argument| argument.calls(wanted)),
            Self::Negate(inner) => inner.calls(wanted),
            Self::Chain(first, rest) => first.calls(wanted) || rest.iter().any(|(_, other)| other.calls(wanted)),
        }
    }
}

struct Reader<'a, 'b> {
    rest: &'a str,
    budget: &'b mut usize,
}

impl Reader<'_, '_> {
    fn eat(&mut self, sign: &str) -> bool {
        self.rest = self.rest.trim_start();
        let found = self.rest.get(..sign.len()).is_some_and(|start| start.eq_ignore_ascii_case(sign));
        self.rest = &self.rest[if found { sign.len() } else { 0 }..];
        found
    }

    fn expect(&mut self, sign: &str) -> Result<(), Error> {
        if self.eat(sign) { Ok(()) } else { Err(self.unexpected(&format!("`{sign}`"))) }
    }

    fn unexpected(&self, wanted: &str) -> Error {
        let rest = self.rest.trim();
        Error::new(match rest.chars().next() {
            None => format!("expected {wanted}, but the formula ends"),
            Some(',') => format!("expected {wanted} at `{}`; a decimal comma must be a point", excerpt(rest)),
            Some(next) if next.is_alphanumeric() || next == '(' => {
                format!("expected {wanted} before `{}`; write `*` for a product", excerpt(rest))
            }
            Some(_) => format!("expected {wanted} at `{}`", excerpt(rest)),
        })
    }

    fn chain(&mut self, rank: usize, depth: usize) -> Result<Formula, Error> {
        if depth > limits::NESTING {
            return Err(too_deep());
        }
        if rank == OPERATORS.len() {
            return self.atom(depth);
        }
        if rank == OPERATORS.len() - 1 && self.eat("-") {
            return Ok(Formula::Negate(Box::new(self.chain(rank, depth + 1)?)));
        }
        if rank == OPERATORS.len() - 1
            && let (word, rest) = split_name(self.rest)
            && word.eq_ignore_ascii_case("not")
            && rest.trim_start().starts_with('(')
        {
            self.rest = rest;
            return Ok(Formula::Call(word.to_owned(), vec![self.chain(rank, depth + 1)?]));
        }
        let (first, mut rest) = (self.chain(rank + 1, depth)?, Vec::new());
        while let Some(&sign) = OPERATORS[rank].iter().find(|sign| self.eat(sign)) {
            rest.push((if sign == "**" { "^" } else { sign }, self.chain(rank + 1, depth)?));
        }
        Ok(if rest.is_empty() { first } else { Formula::Chain(Box::new(first), rest) })
    }

    fn atom(&mut self, depth: usize) -> Result<Formula, Error> {
        spend(self.budget, 1)?;
        if self.eat("-") {
            return Ok(Formula::Negate(Box::new(self.chain(OPERATORS.len(), depth + 1)?)));
        }
        if self.eat("+") {
            return self.chain(OPERATORS.len(), depth + 1);
        }
        if self.eat("(") {
            let inner = self.chain(0, depth + 1)?;
            return self.expect(")").map(|()| inner);
        }
        if let length @ 1.. = number_length(self.rest)
            && length >= split_name(self.rest).0.len()
        {
            let value = self.rest[..length].parse().ok().filter(|value: &f64| value.is_finite());
            let value = value.ok_or_else(|| self.unexpected("a finite number"))?;
            self.rest = &self.rest[length..];
            return Ok(Formula::Number(value));
        }
        let (name, rest) = split_name(self.rest);
        if name.is_empty() {
            return Err(self.unexpected("a number, a name or `(`"));
        }
        self.rest = rest;
        if self.eat("'") {
            return Ok(Formula::Name(format!("{name}'")));
        }
        if !self.eat("(") {
            return Ok(Formula::Name(name.to_owned()));
        }
        let mut arguments = self.arguments(depth)?;
        let sequels: &[&str] = match name.to_lowercase().as_str() {
            "if" => &["then", "else"],
            "sum" => &["of"],
            _ => &[],
        };
        for word in sequels {
            self.expect(word)?;
            self.expect("(")?;
            arguments.extend(self.arguments(depth)?);
        }
        Ok(Formula::Call(name.to_owned(), arguments))
    }

    fn arguments(&mut self, depth: usize) -> Result<Vec<Formula>, Error> {
        let mut arguments = vec![self.chain(0, depth + 1)?];
        while self.eat(",") {
            arguments.push(self.chain(0, depth + 1)?);
        }
        self.expect(")").map(|()| arguments)
    }
}

/// The name that `text` starts with, which may be empty, and the rest. XPPAUT's names may start with a digit.
pub(super) fn split_name(text: &str) -> (&str, &str) {
    let end = text.find(|c: char| !is_in_name(c)).unwrap_or(text.len());
    text.split_at(if number_length(text) >= end { 0 } else { end })
}

pub(super) fn spend(budget: &mut usize, amount: usize) -> Result<(), Error> {
    let limit = limits::OPERATIONS;
    *budget = budget
        .checked_sub(amount)
        .ok_or_else(|| Error::new(format!("written out, the model passes the limit of {limit} operations")))?;
    Ok(())
}

/// Puts a chain together from its operands.
pub(super) fn write_chain(
    first: &Formula,
    rest: &[(&'static str, Formula)],
    mut write: impl FnMut(&Formula) -> Result<Term, Error>,
) -> Result<Term, Error> {
    rest.iter().try_fold(write(first)?, |left, (sign, right)| left.combined(sign, write(right)?).checked())
}
