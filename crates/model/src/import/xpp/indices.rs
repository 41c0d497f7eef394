//! `sum` and `shift`, whose indices are computed while writing.

use std::collections::BTreeSet;

use super::{
    declarations::Role,
    writer::{Local, Scope, Writer, local},
};
use crate::{
    Error,
    graph::Function,
    import::{
        formula::{Formula, spend},
        term::Term,
    },
    text::excerpt,
};

/// A value that is known while writing, with the positions of the parameters that it comes from.
#[derive(Clone, Default)]
pub(super) struct Known {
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

impl Writer<'_> {
    pub(super) fn sum(
        &mut self,
        ends: [&Formula; 2],
        term: &Formula,
        scope: &Scope,
        depth: usize,
    ) -> Result<Term, Error> {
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

    pub(super) fn shift(&mut self, base: &str, offset: &Formula, scope: &Scope, depth: usize) -> Result<Term, Error> {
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
    pub(super) fn constant(&mut self, formula: &Formula, scope: &Scope, depth: usize) -> Option<Known> {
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
            Role::State | Role::Noise | Role::Table => None,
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
