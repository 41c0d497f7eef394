//! Tokens to expression trees.

use super::lexer::{Lexer, Token};
use crate::{Error, limits, text::excerpt};

/// What may follow the name of a map's state.
pub(crate) const NOW: &str = "[n]";

/// Sums and products are flat lists, so that a long one is not a deep tree.
#[derive(Debug, Clone)]
pub(crate) enum Expr {
    Number(f64),
    Name { name: Box<str>, column: usize },
    Call { name: Box<str>, column: usize, arguments: Vec<Expr> },
    Negate(Box<Expr>),
    Reciprocal(Box<Expr>),
    Sum(Vec<Expr>),
    Product(Vec<Expr>),
    Power(Box<[Expr; 2]>),
}

impl Expr {
    pub(crate) fn name(name: &str) -> Self {
        Self::Name { name: name.into(), column: 0 }
    }

    fn call(name: &str, arguments: Vec<Self>) -> Self {
        Self::Call { name: name.into(), column: 0, arguments }
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        if let Self::Number(0.0) = other { self } else { Self::Sum(vec![self, Self::Negate(Box::new(other))]) }
    }

    /// What is taken from the time, if this is the time less something.
    pub(crate) fn lag_behind(&self, time: &str) -> Option<&[Self]> {
        match self {
            Self::Sum(terms) if matches!(terms.first(), Some(Self::Name { name, .. }) if &**name == time) => {
                Some(&terms[1..])
            }
            _ => None,
        }
    }

    /// Visits every name, those of functions too.
    pub(crate) fn for_names<'a>(&'a self, visit: &mut impl FnMut(&'a str)) {
        let parts = match self {
            Self::Number(_) => return,
            Self::Name { name, .. } => return visit(name),
            Self::Call { name, arguments, .. } => {
                visit(name);
                &arguments[..]
            }
            Self::Negate(inner) | Self::Reciprocal(inner) => std::slice::from_ref(&**inner),
            Self::Sum(parts) | Self::Product(parts) => parts,
            Self::Power(pair) => &pair[..],
        };
        parts.iter().for_each(|part| part.for_names(visit));
    }

    /// The value of an expression of numbers alone.
    pub(crate) fn constant(&self) -> Option<f64> {
        match self {
            Self::Number(value) => Some(*value),
            Self::Name { .. } | Self::Call { .. } | Self::Reciprocal(_) => None,
            Self::Negate(inner) => Some(-inner.constant()?),
            Self::Sum(terms) => terms.iter().map(Self::constant).sum(),
            Self::Product(factors) => factors.iter().try_fold(1.0, |product, factor| match factor {
                Self::Reciprocal(divisor) => Some(product / divisor.constant()?),
                _ => Some(product * factor.constant()?),
            }),
            Self::Power(pair) => Some(pair[0].constant()?.powf(pair[1].constant()?)),
        }
    }
}

/// Parses expressions; `budget` is the number of operands that the model may still have.
pub(super) struct Parser<'a, 'b> {
    pub(super) lexer: Lexer<'a>,
    pub(super) budget: &'b mut usize,
}

impl Parser<'_, '_> {
    /// Something that is positive just where the comparison of `left` with what follows holds.
    pub(super) fn comparison(&mut self, left: Expr, depth: usize) -> Result<Expr, Error> {
        let Token::Sign(sign @ ('<' | '>' | '≤' | '≥')) = self.lexer.token else {
            return Err(self.lexer.unexpected("`<` or `>`"));
        };
        self.lexer.advance()?;
        let right = self.sum(depth)?;
        let excess = if matches!(sign, '>' | '≥') { left.minus(right) } else { right.minus(left) };
        Ok(if matches!(sign, '<' | '>') { excess } else { Expr::call("heav", vec![excess]) })
    }

    /// What stands in brackets. A comparison there is 1 or 0.
    fn inner(&mut self, depth: usize) -> Result<Expr, Error> {
        let left = self.sum(depth)?;
        if !matches!(self.lexer.token, Token::Sign('<' | '>' | '≤' | '≥')) {
            return Ok(left);
        }
        Ok(Expr::call("if", vec![self.comparison(left, depth + 1)?, Expr::Number(1.0), Expr::Number(0.0)]))
    }

    pub(super) fn sum(&mut self, depth: usize) -> Result<Expr, Error> {
        let mut terms = vec![self.product(depth)?];
        while let Token::Sign(sign @ ('+' | '-')) = self.lexer.token {
            self.lexer.advance()?;
            let term = self.product(depth)?;
            terms.push(if sign == '-' { Expr::Negate(Box::new(term)) } else { term });
        }
        Ok(if terms.len() == 1 { terms.remove(0) } else { Expr::Sum(terms) })
    }

    fn product(&mut self, depth: usize) -> Result<Expr, Error> {
        let mut factors = vec![self.signed(depth)?];
        while let Token::Sign(sign @ ('*' | '/')) = self.lexer.token {
            self.lexer.advance()?;
            let factor = self.signed(depth)?;
            factors.push(if sign == '/' { Expr::Reciprocal(Box::new(factor)) } else { factor });
        }
        if matches!(self.lexer.token, Token::Name(_) | Token::Number(_) | Token::Sign('(')) {
            let next = excerpt(self.lexer.text);
            let message = format!("an operator is missing before `{next}`: write `*` for a product");
            return Err(Error::at(self.lexer.column, message));
        }
        Ok(if factors.len() == 1 { factors.remove(0) } else { Expr::Product(factors) })
    }

    fn signed(&mut self, depth: usize) -> Result<Expr, Error> {
        if depth > limits::NESTING {
            let message = format!("the expression is nested deeper than the limit of {}", limits::NESTING);
            return Err(Error { column: Some(self.lexer.column), ..Error::past_a_limit(message) });
        }
        *self.budget = self.budget.checked_sub(1).ok_or_else(|| {
            Error::past_a_limit(format!("the equations have more than the limit of {} operations", limits::OPERATIONS))
        })?;
        if self.lexer.eat('-')? {
            return Ok(Expr::Negate(Box::new(self.signed(depth + 1)?)));
        }
        if self.lexer.eat('+')? {
            return self.signed(depth + 1);
        }
        let base = self.atom(depth)?;
        Ok(if self.lexer.eat('^')? { Expr::Power(Box::new([base, self.signed(depth + 1)?])) } else { base })
    }

    fn atom(&mut self, depth: usize) -> Result<Expr, Error> {
        let column = self.lexer.column;
        match self.lexer.token {
            Token::Number(value) => self.lexer.advance().map(|()| Expr::Number(value)),
            Token::Sign(open @ ('(' | '[')) => {
                self.lexer.advance()?;
                let inner = self.inner(depth + 1)?;
                self.lexer.expect(if open == '(' { ')' } else { ']' })?;
                Ok(inner)
            }
            Token::Name(name) => {
                self.lexer.advance()?;
                if self.lexer.eat_all(&["[", "n", "]"]) {
                    return Ok(Expr::Name { name: format!("{name}{NOW}").into(), column });
                }
                if self.lexer.clone().eat_all(&["[", "n", "-"]) {
                    let name = excerpt(name);
                    let advice = format!("give it a state of its own, as in `before[n+1] = {name}`");
                    return Err(Error::at(column, format!("a map cannot look back to an earlier `{name}`; {advice}")));
                }
                if !self.lexer.eat('(')? {
                    return Ok(Expr::Name { name: name.into(), column });
                }
                let mut arguments = vec![self.inner(depth + 1)?];
                while self.lexer.eat(',')? {
                    arguments.push(self.inner(depth + 1)?);
                }
                self.lexer.expect(')')?;
                Ok(Expr::Call { name: name.into(), column, arguments })
            }
            _ => Err(self.lexer.unexpected("a number, a name or `(`")),
        }
    }
}
