//! Interval arithmetic with outward rounding.

use std::{
    f64::consts::{FRAC_PI_2, PI, TAU},
    ops::{Add, Div, Mul, Neg, Sub},
};

use crate::graph::Function;

/// Relative error allowed for in a library function.
const FUNCTION_ERROR: f64 = 64.0 * f64::EPSILON;

/// A closed set of real numbers. Its ends may be infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Interval {
    const ENTIRE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    /// The numbers from `low` to `high`.
    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// One number.
    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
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

    pub(super) fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// Moves each end outwards by a relative error. An exact zero stays, which keeps the faces of a region exact.
    #[inline]
    fn widened(low: f64, high: f64, error: f64) -> Self {
        // A lower end of +inf is an overflow, and would give NaN below.
        let (low, high) = (low.min(f64::MAX), high.max(f64::MIN));
        Self::new(low - error * low.abs(), high + error * high.abs())
    }

    fn between(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() { Self::ENTIRE } else { Self::widened(a.min(b), a.max(b), FUNCTION_ERROR) }
    }

    fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.magnitude())
    }

    pub(super) fn powi(self, n: i32) -> Self {
        if n < 0 {
            return Self::point(1.0) / self.powi(-n);
        }
        let base = if n % 2 == 0 { self.abs() } else { self };
        Self::widened(base.low.powi(n), base.high.powi(n), f64::from(n) * f64::EPSILON)
    }

    /// For a base that is not negative, the power is monotone in each argument.
    pub(super) fn pow(self, exponent: Self) -> Self {
        let at = |exponent| Self::between(self.low.powf(exponent), self.high.powf(exponent));
        at(exponent.low).hull(at(exponent.high))
    }

    /// The range of `function` over an interval within its domain.
    pub(super) fn call(self, function: Function) -> Self {
        let ends = |of: Self| Self::between(function.value(of.low), function.value(of.high));
        match function {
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
                let (centre, bound) = (function.value(self.middle()), 1.0 / f64::from(order + 1));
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
        let ends = [self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high];
        // Zero times an infinite end is zero: the end is not a member.
        let [a, b, c, d] = ends.map(|end| if end.is_nan() { 0.0 } else { end });
        Self::widened(a.min(b).min(c.min(d)), a.max(b).max(c.max(d)), f64::EPSILON)
    }
}

impl Div for Interval {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let (low, high) = match (other.low, other.high) {
            (low, high) if low > 0.0 || high < 0.0 => (1.0 / high, 1.0 / low),
            (0.0, high) if high > 0.0 => (1.0 / high, f64::INFINITY),
            (low, 0.0) if low < 0.0 => (f64::NEG_INFINITY, 1.0 / low),
            _ => return Self::ENTIRE,
        };
        self * Self::widened(low, high, f64::EPSILON)
    }
}
