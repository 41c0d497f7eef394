//! An equation such as `C*V' = ...` or `m*x'' + c*x' + k*x = 0`, solved for its highest derivative.

use super::tokens::{self, is_name};
use crate::{
    Error, limits,
    syntax::{Expr, parse_expression},
};

/// The line that gives that derivative alone, unless this one does so already or has none.
pub(super) fn solved(all: &[String]) -> Result<Option<String>, Error> {
    let order = |name: &&String| name.len() - name.trim_end_matches('\'').len();
    let Some((left, [_, right @ ..])) = all.iter().position(|token| token == "=").map(|sign| all.split_at(sign)) else {
        return Ok(None);
    };
    let highest = left.iter().rev().filter(|token| is_name(token) && token.ends_with('\'')).max_by_key(order);
    let is_plain = match left {
        [_] => true,
        [_, open, _, _] => open == "(" && left[0].ends_with('\''),
        _ => left.first().is_some_and(|first| first == "when"),
    };
    let Some(highest) = highest.filter(|_| !is_plain) else { return Ok(None) };
    let parse = |side: &[String]| parse_expression(&tokens::text(side), &mut { limits::OPERATIONS });
    let (mut rest, mut factors) = (parse(right)?, None);
    for term in match parse(left)? {
        Expr::Sum(terms) => terms,
        term => vec![term],
    } {
        match (mentions(&term, highest), coefficient(&term, highest)) {
            (0, _) => rest = less(rest, term),
            (1, Some(own)) if factors.is_none() => factors = Some(own),
            _ => {
                return Err(Error::new(format!(
                    "solve the equation for `{highest}`, which must stand alone or as one factor"
                )));
            }
        }
    }
    let inverse =
        |factor| if let Expr::Reciprocal(divisor) = factor { *divisor } else { Expr::Reciprocal(Box::new(factor)) };
    let rate = Expr::Product([rest].into_iter().chain(factors.into_iter().flatten().map(inverse)).collect());
    Ok(Some(format!("{highest} = {rate}")))
}

/// A sum stays flat.
fn less(sum: Expr, term: Expr) -> Expr {
    let opposite = if let Expr::Negate(inner) = term { *inner } else { Expr::Negate(Box::new(term)) };
    match sum {
        Expr::Number(0.0) => opposite,
        Expr::Sum(mut terms) => {
            terms.push(opposite);
            Expr::Sum(terms)
        }
        first => Expr::Sum(vec![first, opposite]),
    }
}

fn mentions(term: &Expr, wanted: &str) -> usize {
    let mut count = 0;
    term.for_names(&mut |name| count += usize::from(name == wanted));
    count
}

/// The other factors of a term of which the name is one.
fn coefficient(term: &Expr, wanted: &str) -> Option<Vec<Expr>> {
    match term {
        Expr::Name { name, .. } if **name == *wanted => Some(Vec::new()),
        Expr::Negate(inner) => {
            Some([coefficient(inner, wanted)?, vec![Expr::Negate(Box::new(Expr::Number(1.0)))]].concat())
        }
        Expr::Product(factors) => {
            let (place, own) = factors.iter().enumerate().find_map(|(k, it)| Some((k, coefficient(it, wanted)?)))?;
            Some([&factors[..place], &own, &factors[place + 1..]].concat())
        }
        _ => None,
    }
}
