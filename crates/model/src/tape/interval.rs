//! Interval arithmetic with outward rounding.

use std::{
    f64::consts::{FRAC_PI_2, PI, TAU},
    ops::{Add, Div, Mul, Neg, Sub},
};

use crate::graph::Function;

/// Relative error allowed for in a library function.
const FUNCTION_ERROR: f64 = 64.0 * f64::EPSILON;
/// Below this a result has lost digits to underflow, so no relative error holds for it.
const TINY: f64 = f64::MIN_POSITIVE;
/// `Exprel` overflows with the exponential, a little before its true value does; up to here neither has.
const LARGEST_EXPONENT: f64 = 709.0;

/// A closed set of real numbers. Its ends may be infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Interval {
    pub(super) const ENTIRE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub(super) const NOT_NEGATIVE: Self = Self::new(0.0, f64::INFINITY);

    /// The numbers from `low` to `high`.
    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// One number.
    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The numbers within about `radius` of `centre`.
    pub fn around(centre: f64, radius: f64) -> Self {
        Self::new(centre - radius, centre + radius)
    }

    /// Whether `value` is inside.
    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// The distance between the ends.
    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// The centre.
    pub fn middle(self) -> f64 {
        0.5 * self.low + 0.5 * self.high
    }

    /// The largest absolute value inside.
    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    /// The common part, if there is one.
    pub fn intersection(self, other: Self) -> Option<Self> {
        Some(Self::new(self.low.max(other.low), self.high.min(other.high))).filter(|it| it.low <= it.high)
    }

    /// The least interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// Moves each end outwards by a relative error. An exact zero stays, which keeps the faces of a region exact.
    #[inline]
    fn widened(low: f64, high: f64, error: f64) -> Self {
        // A lower end of +inf is an overflow, and would give NaN below.
        let (low, high) = (low.min(f64::MAX), high.max(f64::MIN));
        Self::new(low - error * low.abs(), high + error * high.abs())
    }

    /// Around a computed value. It may have underflowed unless `is_exact_zero`, and then keeps the sign of its zero.
    #[inline]
    fn computed(value: f64, error: f64, is_exact_zero: bool) -> Self {
        match value {
            _ if value.abs() >= TINY => Self::widened(value, value, error),
            _ if value.is_nan() => Self::ENTIRE,
            _ if is_exact_zero => Self::point(0.0),
            _ if value.is_sign_positive() => Self::new(0.0, 2.0 * TINY),
            _ => Self::new(-2.0 * TINY, 0.0),
        }
    }

    fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.magnitude())
    }

    pub(super) fn powi(self, n: i32) -> Self {
        if n < 0 {
            return Self::point(1.0) / self.powi(-n);
        }
        let base = if n % 2 == 0 { self.abs() } else { self };
        let at = |x: f64| Self::computed(x.powi(n), f64::from(n) * f64::EPSILON, x == 0.0);
        at(base.low).hull(at(base.high))
    }

    /// For a base that is not negative, the power is monotone in each argument.
    pub(super) fn pow(self, exponent: Self) -> Self {
        let at = |x: f64, y: f64| Self::computed(x.abs().powf(y), FUNCTION_ERROR, x == 0.0);
        let ends = |y: f64| at(self.low, y).hull(at(self.high, y));
        ends(exponent.low).hull(ends(exponent.high))
    }

    /// The range of `function` over an interval within its domain.
    pub(super) fn call(self, function: Function) -> Self {
        // Of all doubles, these functions vanish only at 0 or at 1.
        let at = |x: f64| Self::computed(function.value(x), FUNCTION_ERROR, x == 0.0 || x == 1.0);
        let ends = |of: Self| at(of.low).hull(at(of.high));
        match function {
            Function::Exprel(_) => ends(Self::new(self.low.min(LARGEST_EXPONENT), self.high)),
            Function::Abs => self.abs(),
            Function::Cosh => ends(self.abs()),
            Function::Sin | Function::Cos => {
                let peak = if function == Function::Sin { FRAC_PI_2 } else { 0.0 };
                let ends = ends(self);
                let low = if self.meets(peak + PI, TAU) { -1.0 } else { ends.low };
                Self::new(low, if self.meets(peak, TAU) { 1.0 } else { ends.high })
            }
            Function::Tan if self.meets(FRAC_PI_2, PI) => Self::ENTIRE,
            Function::Sign | Function::Heaviside | Function::Floor => {
                Self::new(function.value(self.low), function.value(self.high))
            }
            Function::Sinc(order) => {
                // Derivative k of sin(x)/x is bounded by 1/(k + 1).
                let (centre, bound) = (function.value(self.middle()), f64::from(order + 1).recip().next_up());
                let reach = self.width() / f64::from(2 * order + 4) + FUNCTION_ERROR;
                Self::new((centre - reach).max(-bound), (centre + reach).min(bound))
            }
            _ => ends(self),
        }
    }

    /// Whether some `phase + k period` may be inside.
    pub(super) fn meets(self, phase: f64, period: f64) -> bool {
        let slack = FUNCTION_ERROR * (self.magnitude() + period);
        slack.is_infinite() || ((self.low - slack - phase) / period).ceil() * period + phase <= self.high + slack
    }
}

impl Add for Interval {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::widened(self.low + other.low, self.high + other.high, f64::EPSILON)
    }
}

impl Neg for Interval {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self::new(-self.high, -self.low)
    }
}

impl Sub for Interval {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let corners = [(self.low, other.low), (self.low, other.high), (self.high, other.low), (self.high, other.high)];
        let [a, b, c, d] = corners.map(|(x, y)| x * y);
        if [a, b, c, d].iter().all(|product| product.abs() >= TINY) {
            return Self::widened(a.min(b).min(c.min(d)), a.max(b).max(c.max(d)), f64::EPSILON);
        }
        // Zero times an infinite end is zero: the end is not a member.
        let [a, b, c, d] = corners.map(|(x, y)| {
            if x == 0.0 || y == 0.0 { Self::point(0.0) } else { Self::computed(x * y, f64::EPSILON, false) }
        });
        a.hull(b).hull(c.hull(d))
    }
}

impl Div for Interval {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let reciprocal = |x: f64| Self::computed(1.0 / x, f64::EPSILON, x.is_infinite());
        self * match (other.low, other.high) {
            (low, high) if low > 0.0 || high < 0.0 => Self::new(reciprocal(high).low, reciprocal(low).high),
            (0.0, high) if high > 0.0 => Self::new(reciprocal(high).low, f64::INFINITY),
            (low, 0.0) if low < 0.0 => Self::new(f64::NEG_INFINITY, reciprocal(low).high),
            _ => return Self::ENTIRE,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::graph::Rational;

    fn function_named(name: &str) -> Function {
        let order = |prefix: &str| name.strip_prefix(prefix)?.parse().ok();
        let named = Function::NAMED.iter().find(|named| named.0 == name).map(|named| named.1);
        named.or(order("exprel").map(Function::Exprel)).or(order("sinc").map(Function::Sinc)).unwrap()
    }

    /// `scripts/function_values.py` computes the table with mpmath.
    #[test]
    fn functions_enclose_their_true_values_at_the_edges_of_their_domains() {
        for line in include_str!("../../tests/function-values.txt").lines() {
            let (name, numbers) = line.split_once(' ').unwrap();
            let numbers: Vec<f64> = numbers.split(' ').map(|number| number.parse().unwrap()).collect();
            let [x, below, above] = numbers[..] else { panic!("{line}") };
            let range = Interval::point(x).call(function_named(name));
            assert!(range.low <= below && above <= range.high, "{line}: {range:?}");
            let is_ordinary = x.abs() < 100.0 && name != "tan";
            assert!(!is_ordinary || range.width() < 1e-12 * above.abs().max(1.0), "{line}: {range:?} is loose");
        }
    }

    fn holds(range: Interval, exact: &Rational) -> bool {
        let end = |end: f64| Rational::try_from(end).ok();
        let above_low = end(range.low).map_or(range.low < 0.0, |low| low <= *exact);
        above_low && end(range.high).map_or(range.high > 0.0, |high| *exact <= high)
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

        /// Over every exponent, so that most results overflow or underflow.
        #[test]
        fn arithmetic_encloses_the_exact_result(numbers in prop::array::uniform2(any::<f64>()), n in -5..6) {
            let ([a, b], [x, y]) = (numbers.map(Interval::point), numbers.map(|it| Rational::try_from(it).unwrap()));
            prop_assert!(holds(a + b, &(&x + &y)) && holds(a - b, &(&x - &y)) && holds(a * b, &(&x * &y)));
            if !y.is_zero() {
                let power = (0..i32::abs(n)).fold(Rational::ONE, |product, _| product * &y);
                prop_assert!(holds(a / b, &(&x / &y)));
                let power = if n < 0 { Rational::ONE / power } else { power };
                prop_assert!(holds(b.powi(n), &power));
            }
        }
    }
}
