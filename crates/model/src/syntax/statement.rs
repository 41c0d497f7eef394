//! The kinds of line in a model.

use std::borrow::Cow;

use super::{
    expression::{Expr, Parser},
    lexer::{Lexer, Token},
};
use crate::{Error, text};

#[derive(Debug, Clone)]
pub(crate) enum Statement {
    /// `x' = ...` or `dx/dt = ...`
    Rate(Expr),
    /// `name = ...` or `name(a, b) = ...`
    Helper { arguments: Vec<String>, body: Expr },
    /// `name = 0.8`
    Value(f64),
    /// `x(0) = 60`
    Start(f64),
    /// `x in [0, 150]`
    Within([f64; 2]),
}

/// A statement about a name, with its place in the file and its plain text.
pub(crate) struct Line<'a> {
    pub(crate) number: usize,
    pub(crate) code: Cow<'a, str>,
    pub(crate) name: String,
    pub(crate) statement: Statement,
}

impl Statement {
    /// A name that stands for a number is a parameter; any other is a helper.
    pub(crate) fn definition(name: &str, arguments: Vec<String>, body: Expr) -> Result<Self, Error> {
        match body.constant().filter(|_| arguments.is_empty()) {
            Some(value) if !value.is_finite() => Err(Error::new(format!("`{name}` is not a finite number"))),
            Some(value) => Ok(Self::Value(value)),
            None => Ok(Self::Helper { arguments, body }),
        }
    }
}

pub(crate) fn add_argument(names: &mut Vec<String>, name: &str) -> Result<(), Error> {
    const MOST: usize = 100;
    if names.iter().any(|other| other == name) {
        return Err(Error::new(format!("the argument `{name}` is named twice")));
    }
    if names.len() == MOST {
        return Err(Error::new(format!("more than the limit of {MOST} arguments")));
    }
    names.push(name.to_owned());
    Ok(())
}

/// The name that a line is about and what it says of it; nothing for a blank line.
pub(crate) fn parse_line(code: &str, budget: &mut usize) -> Result<Option<(String, Statement)>, Error> {
    let code = text::plain(code);
    let mut parser = Parser { lexer: Lexer::new(&code)?, budget };
    let name = match parser.lexer.token {
        Token::End => return Ok(None),
        Token::Name(name) => name,
        _ => return Err(parser.lexer.unexpected("a name, as in `x' = ...`")),
    };
    parser.lexer.advance()?;
    let (name, statement) = parser.statement(name)?;
    // MATLAB ends a line with `;`, and typeset equations end with a comma.
    let mut ahead = parser.lexer.clone();
    while ahead.eat(';')? || ahead.eat(',')? {}
    if ahead.token != Token::End {
        return Err(parser.lexer.unexpected("an operator or the end of the line"));
    }
    Ok(Some((name.to_owned(), statement)))
}

impl<'a> Parser<'a, '_> {
    fn statement(&mut self, name: &'a str) -> Result<(&'a str, Statement), Error> {
        if self.lexer.eat('\'')? {
            if self.lexer.token == Token::Sign('\'') {
                let message = "write a second-order equation as two of first order: `x' = v` and `v' = ...`";
                return Err(Error::at(self.lexer.column, message));
            }
            return Ok((name, Statement::Rate(self.right_side()?)));
        }
        if let Some(state) = name.strip_prefix('d').filter(|state| state.starts_with(|c: char| !c.is_numeric()))
            && self.lexer.eat('/')?
        {
            if self.lexer.token != Token::Name("dt") {
                return Err(self.lexer.unexpected("`dt`"));
            }
            self.lexer.advance()?;
            return Ok((state, Statement::Rate(self.right_side()?)));
        }
        if self.lexer.token == Token::Name("in") {
            self.lexer.advance()?;
            return Ok((name, self.region()?));
        }
        let mut arguments = Vec::new();
        if self.lexer.eat('(')? {
            if self.lexer.token == Token::Number(0.0) {
                self.lexer.advance()?;
                self.lexer.expect(')')?;
                self.lexer.expect('=')?;
                return Ok((name, Statement::Start(self.number()?)));
            }
            arguments = self.argument_names()?;
        }
        Ok((name, Statement::definition(name, arguments, self.right_side()?)?))
    }

    fn right_side(&mut self) -> Result<Expr, Error> {
        self.lexer.expect('=')?;
        self.sum(0)
    }

    fn argument_names(&mut self) -> Result<Vec<String>, Error> {
        let mut names: Vec<String> = Vec::new();
        while let Token::Name(name) = self.lexer.token {
            add_argument(&mut names, name).map_err(|error| Error::at(self.lexer.column, error.message))?;
            self.lexer.advance()?;
            if !self.lexer.eat(',')? {
                self.lexer.expect(')')?;
                return Ok(names);
            }
        }
        Err(self.lexer.unexpected("the name of an argument"))
    }

    fn number(&mut self) -> Result<f64, Error> {
        let column = self.lexer.column;
        let value = self.sum(0)?.constant().filter(|value| value.is_finite());
        value.ok_or_else(|| Error::at(column, "expected a finite number"))
    }

    fn region(&mut self) -> Result<Statement, Error> {
        self.lexer.expect('[')?;
        let low = self.bound()?;
        self.lexer.expect(',')?;
        let high = self.bound()?;
        self.lexer.expect(']')?;
        if low >= high {
            return Err(Error::new(format!("the range [{low}, {high}] is reversed or empty")));
        }
        Ok(Statement::Within([low, high]))
    }

    fn bound(&mut self) -> Result<f64, Error> {
        let mut ahead = self.lexer.clone();
        let sign = if ahead.eat('-')? { -1.0 } else { 1.0 };
        if ahead.token != Token::Name("inf") {
            return self.number();
        }
        self.lexer = ahead;
        self.lexer.advance().map(|()| sign * f64::INFINITY)
    }
}
