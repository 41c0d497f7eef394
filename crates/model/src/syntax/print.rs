//! Statements as text that the parser reads back with the same meaning.

use std::{
    borrow::Cow,
    fmt::{self, Display, Formatter},
};

use super::{Expr, Statement, lexer::needs_quotes};

/// How tightly an expression holds together.
#[derive(PartialEq, PartialOrd, Clone, Copy)]
enum Rank {
    Sum,
    Product,
    Power,
    Atom,
}

impl Expr {
    fn rank(&self) -> Rank {
        match self {
            Self::Sum(_) => Rank::Sum,
            Self::Product(_) | Self::Negate(_) | Self::Reciprocal(_) => Rank::Product,
            Self::Power(_) => Rank::Power,
            Self::Number(_) | Self::Name { .. } | Self::Call { .. } => Rank::Atom,
        }
    }

    pub(crate) fn is_atom(&self) -> bool {
        self.rank() == Rank::Atom
    }

    /// Writes it after a `sign`, in brackets if it is looser than `least`.
    fn write_after(&self, sign: &str, least: Rank, out: &mut Formatter) -> fmt::Result {
        if self.rank() >= least { write!(out, "{sign}{self}") } else { write!(out, "{sign}({self})") }
    }
}

impl Display for Expr {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Number(value) => out.write_str(&number(*value)),
            Self::Name { name, .. } => out.write_str(&quoted(name)),
            Self::Call { name, arguments, .. } => {
                out.write_str(&quoted(name))?;
                for (position, argument) in arguments.iter().enumerate() {
                    argument.write_after(if position == 0 { "(" } else { ", " }, Rank::Sum, out)?;
                }
                out.write_str(")")
            }
            Self::Negate(inner) => inner.write_after("-", Rank::Product, out),
            Self::Reciprocal(inner) => inner.write_after("1/", Rank::Power, out),
            Self::Sum(terms) => terms.iter().enumerate().try_for_each(|(position, term)| match term {
                _ if position == 0 => term.write_after("", Rank::Sum, out),
                Self::Negate(inner) => inner.write_after(" - ", Rank::Product, out),
                _ => term.write_after(" + ", Rank::Product, out),
            }),
            Self::Product(factors) => factors.iter().enumerate().try_for_each(|(position, factor)| match factor {
                _ if position == 0 => factor.write_after("", Rank::Product, out),
                Self::Reciprocal(inner) => inner.write_after("/", Rank::Power, out),
                _ => factor.write_after("*", Rank::Power, out),
            }),
            Self::Power(pair) => {
                let [base, exponent] = &**pair;
                base.write_after("", Rank::Atom, out)?;
                exponent.write_after("^", Rank::Atom, out)
            }
        }
    }
}

impl Statement {
    /// The line that says this of `name`.
    pub(crate) fn text(&self, name: &str) -> String {
        let name = quoted(name);
        match self {
            Self::Aux => format!("aux {name}"),
            Self::Time => format!("time {name}"),
            Self::Noise(mean) => format!("noise {name} = {}", number(*mean)),
            Self::Event { trigger, assignments } => {
                let all: Vec<String> =
                    assignments.iter().map(|(name, value)| format!("{} = {value}", quoted(name))).collect();
                format!("when {trigger} > 0: {}", if all.is_empty() { "stop".into() } else { all.join(", ") })
            }
            Self::Rate(rate) => format!("{name}' = {rate}"),
            Self::Next(value) => format!("{name}[n+1] = {value}"),
            Self::Helper { arguments, body } if arguments.is_empty() => format!("{name} = {body}"),
            Self::Helper { arguments, body } => {
                format!("{name}({}) = {body}", arguments.iter().map(|it| quoted(it)).collect::<Vec<_>>().join(", "))
            }
            Self::Value(value) => format!("{name} = {}", number(*value)),
            Self::Start(value) => format!("{name}(0) = {}", number(*value)),
            Self::Within([low, high]) => format!("{name} in [{}, {}]", number(*low), number(*high)),
        }
    }
}

fn quoted(name: &str) -> Cow<'_, str> {
    if needs_quotes(name) { format!("`{name}`").into() } else { name.into() }
}

/// With all its digits, and an exponent only where that is shorter.
fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

#[cfg(test)]
mod tests {
    use crate::syntax::parse_line;

    #[test]
    fn a_line_with_only_the_brackets_that_it_needs_is_printed_as_typed() {
        for line in [
            "x' = a - (b + c) - d*e/(f*g) + (h + i)*(-j)",
            "x' = -(a + b)^(c^d) + (-a)^2/(1/b) - (a^b)^c",
            "f(u, v) = if(u - v, 1e-7, 2.5e12)",
            "x[n+1] = r*x[n]",
            "x' = -x(t - tau)",
            "x(0) = -0.25",
            "x in [-inf, 3]",
            "x'' = -x' - x",
            "`5ht`' = `2k`",
            "when v - 30 > 0: v = c, u = u + d",
            "when t > 0: stop",
            "noise xi = 0.5",
        ] {
            let (name, statement) = parse_line(line, &mut 100).unwrap().pop().unwrap();
            assert_eq!(statement.text(&name), line);
        }
    }
}
