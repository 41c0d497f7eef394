//! Expressions as importers put them together, within the limits that a typed one has.

use crate::{
    Error, limits,
    syntax::{self, Expr},
};

#[derive(Debug, Clone)]
pub(super) struct Term {
    expr: Expr,
    /// What a copy costs, in operands.
    pub(super) size: usize,
    /// At least the nesting that the parser counts in its text.
    depth: usize,
}

impl Term {
    pub(super) fn number(value: f64) -> Self {
        let size = Self { expr: Expr::Number(value.abs()), size: 1, depth: 0 };
        if value < 0.0 { size.negated() } else { size }
    }

    pub(super) fn name(name: &str) -> Result<Self, Error> {
        Ok(Self { expr: Expr::Name { name: syntax::name(name)?.into(), column: 0 }, size: cost(name), depth: 0 })
    }

    pub(super) fn call(name: &str, arguments: impl Into<Vec<Self>>) -> Self {
        let arguments = arguments.into();
        let size = cost(name) + arguments.iter().map(|argument| argument.size).sum::<usize>();
        let depth = 1 + arguments.iter().map(|argument| argument.depth).max().unwrap_or(0);
        let arguments = arguments.into_iter().map(|argument| argument.expr).collect();
        Self { expr: Expr::Call { name: crate::text::plain(name).into(), column: 0, arguments }, size, depth }
    }

    /// What it was a delay ago. Only a name can be delayed.
    pub(super) fn delayed(self, time: Self, delay: Self) -> Result<Self, Error> {
        let Expr::Name { name, .. } = &self.expr else {
            return Err(Error::new("a `delay` of an expression is not supported; delay each variable in it"));
        };
        Ok(Self::call(name, [time.combined("-", delay)]))
    }

    /// 1 where it is not 0, and else 0.
    pub(super) fn truth(self) -> Self {
        if is_truth(&self.expr) { self } else { self.combined("!=", Self::number(0.0)) }
    }

    /// `then` where it is not 0, and else `otherwise`. A comparison becomes the condition itself, so that a kink stays
    /// one.
    pub(super) fn chooses(self, then: Self, otherwise: Self) -> Self {
        let truth = self.truth();
        if let Expr::Call { arguments, .. } = &truth.expr
            && let [excess, Expr::Number(above), Expr::Number(below)] = &arguments[..]
            && above != below
        {
            let excess = Self { expr: excess.clone(), size: truth.size, depth: truth.depth - 1 };
            return Self::call("if", if above > below { [excess, then, otherwise] } else { [excess, otherwise, then] });
        }
        Self::call("if", [truth.combined("-", Self::number(0.5)), then, otherwise])
    }

    pub(super) fn negated(self) -> Self {
        let depth = 1 + self.depth_among_factors();
        Self { expr: Expr::Negate(Box::new(self.expr)), size: self.size + 1, depth }
    }

    fn depth_among_factors(&self) -> usize {
        self.depth + usize::from(matches!(self.expr, Expr::Sum(_)))
    }

    fn depth_in_brackets(&self) -> usize {
        self.depth + usize::from(!self.expr.is_atom())
    }

    /// With an operator of [`Formula`](super::formula::Formula). Truth is 1 or 0, and anything but 0 counts as true.
    pub(super) fn combined(self, sign: &str, other: Self) -> Self {
        let if_positive = |condition: Self, [then, otherwise]: [f64; 2]| {
            Self::call("if", [condition, Self::number(then), Self::number(otherwise)])
        };
        let abs = |value: Self| Self::call("abs", [value]);
        match sign {
            "+" | "-" | "*" | "/" | "^" => self.arithmetic(sign, other),
            ">" => if_positive(self.combined("-", other), [1.0, 0.0]),
            "<=" => if_positive(self.combined("-", other), [0.0, 1.0]),
            "<" => other.combined(">", self),
            ">=" => other.combined("<=", self),
            "==" => if_positive(abs(self.combined("-", other)), [0.0, 1.0]),
            "!=" => if_positive(abs(self.combined("-", other)), [1.0, 0.0]),
            "&" => self.chooses(other.truth(), Self::number(0.0)),
            _ => self.chooses(Self::number(1.0), other.truth()),
        }
    }

    /// A sum or product on the left is lengthened, so that a long one stays flat.
    fn arithmetic(self, sign: &str, other: Self) -> Self {
        let size = self.size + other.size;
        let depth = match sign {
            "+" | "-" => self.depth.max(other.depth_among_factors()),
            "*" | "/" => self.depth_among_factors().max(other.depth_in_brackets()),
            _ => self.depth_in_brackets().max(1 + other.depth_in_brackets()),
        };
        let right = match sign {
            "-" => Expr::Negate(Box::new(other.expr)),
            "/" => Expr::Reciprocal(Box::new(other.expr)),
            _ => other.expr,
        };
        let with_right = |mut list: Vec<Expr>, right: Expr| {
            list.push(right);
            list
        };
        let expr = match (sign, self.expr) {
            ("+" | "-", Expr::Sum(terms)) => Expr::Sum(with_right(terms, right)),
            ("+" | "-", left) => Expr::Sum(vec![left, right]),
            ("*" | "/", Expr::Product(factors)) => Expr::Product(with_right(factors, right)),
            ("*" | "/", left) => Expr::Product(vec![left, right]),
            (_, left) => Expr::Power(Box::new([left, right])),
        };
        Self { expr, size, depth }
    }

    /// Refuses a term whose text could not be read back. That also bounds the recursion of all that walks it.
    pub(super) fn checked(self) -> Result<Self, Error> {
        if self.depth > limits::NESTING { Err(too_deep()) } else { Ok(self) }
    }

    pub(super) fn into_expr(self) -> Expr {
        self.expr
    }
}

/// Whether it can only be 1 or 0.
fn is_truth(expr: &Expr) -> bool {
    match expr {
        Expr::Call { name, arguments, .. } => {
            &**name == "if" && arguments.len() == 3 && arguments[1..].iter().all(is_truth)
        }
        _ => matches!(expr, Expr::Number(0.0 | 1.0)),
    }
}

/// A long name counts as several operands.
fn cost(name: &str) -> usize {
    1 + name.len() / size_of::<Expr>()
}

pub(super) fn too_deep() -> Error {
    Error::new(format!("the formula is nested deeper than the limit of {}", limits::NESTING))
}
