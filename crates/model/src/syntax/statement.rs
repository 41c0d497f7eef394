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
    /// `x[n+1] = ...`
    Next(Expr),
    /// `name = ...` or `name(a, b) = ...`
    Helper { arguments: Vec<String>, body: Expr },
    /// `name = 0.8`
    Value(f64),
    /// `x(0) = 60`
    Start(f64),
    /// `x in [0, 150]`
    Within([f64; 2]),
    /// `aux name`: it is written to the tables.
    Aux,
    /// `noise name = 0`, with its mean.
    Noise(f64),
    /// `time name`, where that is not `t`.
    Time,
    /// `when v > 30: v = c, u = u + d`. It fires when `trigger` becomes positive, and with no assignment it stops.
    Event { trigger: Expr, assignments: Vec<(String, Expr)> },
}

/// A statement about a name, with its place in the file and its plain text.
pub(crate) struct Line<'a> {
    pub(crate) number: usize,
    /// Empty if another statement's text says this too.
    pub(crate) code: Cow<'a, str>,
    pub(crate) name: String,
    pub(crate) statement: Statement,
}

impl<'a> Line<'a> {
    /// For all that one line says. The last has its text.
    pub(crate) fn all(number: usize, code: Cow<'a, str>, said: Vec<(String, Statement)>) -> Vec<Self> {
        let line = |(name, statement)| Self { number, code: "".into(), name, statement };
        let mut lines: Vec<Self> = said.into_iter().map(line).collect();
        if let Some(last) = lines.last_mut() {
            last.code = code;
        }
        lines
    }
}

impl Statement {
    /// Whether it makes its name a state.
    pub(crate) fn moves_a_state(&self) -> bool {
        matches!(self, Self::Rate(_) | Self::Next(_))
    }

    /// The expressions in it.
    pub(crate) fn formulas(&self) -> Vec<&Expr> {
        match self {
            Self::Rate(body) | Self::Next(body) | Self::Helper { body, .. } => vec![body],
            Self::Event { trigger, assignments } => {
                assignments.iter().map(|(_, value)| value).chain([trigger]).collect()
            }
            _ => Vec::new(),
        }
    }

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
        return Err(Error::past_a_limit(format!("more than the limit of {MOST} arguments")));
    }
    names.push(name.to_owned());
    Ok(())
}

/// What a line says, and of which names. The last statement stands for the whole line.
pub(crate) fn parse_line(code: &str, budget: &mut usize) -> Result<Vec<(String, Statement)>, Error> {
    let code = text::plain(code);
    let mut parser = Parser { lexer: Lexer::new(&code)?, budget };
    if parser.lexer.token == Token::End {
        return Ok(Vec::new());
    }
    let statements = match (parser.name()?, parser.lexer.token) {
        ("when", _) if code.contains(':') => vec![(String::new(), parser.event()?)],
        (keyword @ ("aux" | "noise" | "time"), Token::Name(name)) if name != "in" || !code.contains('[') => {
            parser.declaration(keyword)?
        }
        (name, _) => {
            let (name, statement) = parser.statement(name)?;
            with_lower_orders(name, statement)?
        }
    };
    // MATLAB ends a line with `;`, and typeset equations end with a comma.
    let mut ahead = parser.lexer.clone();
    while ahead.eat(';')? || ahead.eat(',')? {}
    if ahead.token != Token::End {
        return Err(parser.lexer.unexpected("an operator or the end of the line"));
    }
    Ok(statements)
}

pub(crate) fn parse_expression(code: &str, budget: &mut usize) -> Result<Expr, Error> {
    let mut parser = Parser { lexer: Lexer::new(code)?, budget };
    let expression = parser.sum(0)?;
    if parser.lexer.token == Token::End { Ok(expression) } else { Err(parser.lexer.unexpected("an operator")) }
}

/// The rate of `x'` makes `x` a state too.
fn with_lower_orders(name: &str, statement: Statement) -> Result<Vec<(String, Statement)>, Error> {
    const HIGHEST_ORDER: usize = 10;
    let stem = if let Statement::Rate(_) = statement { name.trim_end_matches('\'') } else { name };
    if name.len() - stem.len() >= HIGHEST_ORDER {
        return Err(Error::past_a_limit(format!("the derivative is beyond the limit of order {HIGHEST_ORDER}")));
    }
    let lower =
        (stem.len()..name.len()).map(|end| (name[..end].to_owned(), Statement::Rate(Expr::name(&name[..=end]))));
    Ok(lower.chain([(name.to_owned(), statement)]).collect())
}

impl<'a> Parser<'a, '_> {
    fn name(&mut self) -> Result<&'a str, Error> {
        let Token::Name(name) = self.lexer.token else { return Err(self.lexer.unexpected("a name, as in `x' = ...`")) };
        self.lexer.advance().map(|()| name)
    }

    fn declaration(&mut self, keyword: &str) -> Result<Vec<(String, Statement)>, Error> {
        let name = self.name()?.to_owned();
        let has_value = self.lexer.token == Token::Sign('=');
        Ok(match keyword {
            "time" => vec![(name, Statement::Time)],
            "noise" => vec![(name, Statement::Noise(if self.lexer.eat('=')? { self.number()? } else { 0.0 }))],
            _ if has_value => {
                let helper = Statement::Helper { arguments: Vec::new(), body: self.right_side()? };
                vec![(name.clone(), helper), (name, Statement::Aux)]
            }
            _ => vec![(name, Statement::Aux)],
        })
    }

    fn event(&mut self) -> Result<Statement, Error> {
        let left = self.sum(0)?;
        let (trigger, mut assignments) = (self.comparison(left, 0)?, Vec::new());
        self.lexer.expect(':')?;
        // Each round takes a name, which the budget counts with its value.
        loop {
            let name = self.name()?;
            if name == "stop" && assignments.is_empty() && self.lexer.token != Token::Sign('=') {
                break;
            }
            assignments.push((name.to_owned(), self.right_side()?));
            if !(self.lexer.eat(',')? || self.lexer.eat(';')?) || self.lexer.token == Token::End {
                break;
            }
        }
        Ok(Statement::Event { trigger, assignments })
    }

    fn statement(&mut self, name: &'a str) -> Result<(&'a str, Statement), Error> {
        if self.lexer.eat('\'')? {
            return Ok((name, Statement::Rate(self.right_side()?)));
        }
        if let Some(state) = name.strip_suffix('\'').filter(|_| self.lexer.token == Token::Sign('=')) {
            return Ok((state, Statement::Rate(self.right_side()?)));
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
        if self.lexer.eat_all(&["[", "n", "+", "1", "]"]) {
            return Ok((name, Statement::Next(self.right_side()?)));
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
        if name.ends_with('\'') {
            return Err(Error::at(self.lexer.column, format!("a rate is written `{} = ...`", text::excerpt(name))));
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
