//! Exact arithmetic on literals.
//!
//! A literal stands for the shortest decimal that reads as its double, which is the number that the user typed. So
//! 0.1 + 0.2 - 0.3 is zero here, as it is on paper.

use dashu_ratio::RBig as Rational;

use super::{Function, Node};

/// Every whole number up to this is a double.
const LARGEST_WHOLE: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// The number that a literal stands for, if it is finite.
pub(crate) fn decimal(literal: f64) -> Option<Rational> {
    if is_whole(literal) {
        return Some(Rational::from(literal as i64));
    }
    let text = format!("{literal:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let digits: i64 = mantissa.replace('.', "").parse().ok()?;
    let exponent = exponent.parse::<i32>().ok()? - decimals as i32;
    Some(Rational::from(digits) * power(&Rational::from(10), exponent)?)
}

/// Whether a literal's double is the very number that it stands for. It may be so without this saying so.
pub(crate) fn is_binary(literal: f64) -> bool {
    // Ten binary places are ten decimal ones, and fifteen digits always survive as a double.
    is_whole(literal) || (literal.abs() < 1e5 && (literal * 1024.0).fract() == 0.0)
}

fn is_whole(value: f64) -> bool {
    value.fract() == 0.0 && value.abs() <= LARGEST_WHOLE
}

pub(super) fn power(base: &Rational, exponent: i32) -> Option<Rational> {
    let raised = base.pow(exponent.unsigned_abs() as _);
    if exponent >= 0 { Some(raised) } else { (!base.is_zero()).then(|| Rational::ONE / raised) }
}

/// The literal that an operation on literals is equal to, if there is one. Any other stays an operation, so that
/// intervals can enclose its rounding error.
pub(super) fn fold(node: Node, literal: impl Fn(super::Id) -> f64) -> Option<f64> {
    let rounded = Some(node.evaluate(&literal, |_| f64::NAN)).filter(|value| value.is_finite())?;
    let of = |id| decimal(literal(id));
    let result = match node {
        Node::Add(a, b) => of(a)? + of(b)?,
        Node::Sub(a, b) => of(a)? - of(b)?,
        Node::Mul(a, b) => of(a)? * of(b)?,
        Node::Div(a, b) => of(a)? / of(b)?,
        Node::Powi(a, n) => power(&of(a)?, n)?,
        Node::Pow(a, _) => return [0.0, 1.0].contains(&literal(a)).then_some(rounded),
        Node::Call(function, a) => return is_exact_at(function, literal(a)).then_some(rounded),
        Node::Constant(_) | Node::Input(_) | Node::Neg(_) | Node::Select(..) => return Some(rounded),
    };
    let nearest = result.to_f64().value();
    (decimal(nearest)? == result).then_some(nearest)
}

fn is_exact_at(function: Function, x: f64) -> bool {
    use Function as F;
    match function {
        F::Abs | F::Sign | F::Heaviside | F::Floor => true,
        F::Ln | F::Log10 | F::Log2 | F::Acos | F::Acosh => x == 1.0,
        F::Sqrt => is_whole(x) && x.sqrt().fract() == 0.0 && x.sqrt() * x.sqrt() == x,
        F::Exprel(order) | F::Sinc(order) => x == 0.0 && order < 2,
        _ => x == 0.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folded(node: Node, literals: [f64; 2]) -> Option<f64> {
        fold(node, |id| literals[id as usize])
    }

    #[test]
    fn decimals_fold_as_on_paper() {
        assert_eq!(folded(Node::Add(0, 1), [0.1, 0.2]), Some(0.3));
        assert_eq!(folded(Node::Div(0, 1), [2.5, 0.1]), Some(25.0));
        assert_eq!(folded(Node::Powi(0, 4), [1e-6, 0.0]), Some(1e-24));
    }

    #[test]
    fn what_would_round_is_not_folded() {
        assert_eq!(folded(Node::Add(0, 1), [1e16, 1.0]), None);
        assert_eq!(folded(Node::Div(0, 1), [1.0, 3.0]), None);
        assert_eq!(folded(Node::Div(0, 1), [1.0, 0.0]), None);
        assert_eq!(folded(Node::Mul(0, 1), [1e-200, 1e-200]), None);
        assert_eq!(folded(Node::Call(Function::Exp, 0), [1e-20, 0.0]), None);
    }
}
