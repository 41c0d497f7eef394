//! Functions of one argument: their values and Taylor coefficients.

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, LOG2_E, LOG10_E};

/// The highest order of Taylor polynomial.
pub(crate) const MAX_ORDER: usize = 5;
pub(crate) type Series = [f64; MAX_ORDER + 1];

/// At these sizes a hyperbolic function is one `exp`, and loses no more than a few roundings.
const BY_EXP: std::ops::Range<f64> = 0.25..300.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Exp,
    Ln,
    Log10,
    Log2,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
    Asin,
    Acos,
    Atan,
    Asinh,
    Acosh,
    Atanh,
    Erf,
    Abs,
    Sign,
    Heaviside,
    Floor,
    /// A derivative of (exp(x) - 1)/x.
    Exprel(u8),
    /// A derivative of sin(x)/x.
    Sinc(u8),
}

impl Function {
    pub(crate) const NAMED: [(&str, Self); 29] = [
        ("exp", Self::Exp),
        ("log", Self::Ln),
        ("ln", Self::Ln),
        ("log10", Self::Log10),
        ("log2", Self::Log2),
        ("sqrt", Self::Sqrt),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("asinh", Self::Asinh),
        ("acosh", Self::Acosh),
        ("atanh", Self::Atanh),
        ("arcsin", Self::Asin),
        ("arccos", Self::Acos),
        ("arctan", Self::Atan),
        ("arcsinh", Self::Asinh),
        ("arccosh", Self::Acosh),
        ("arctanh", Self::Atanh),
        ("erf", Self::Erf),
        ("abs", Self::Abs),
        ("sign", Self::Sign),
        ("heav", Self::Heaviside),
        ("floor", Self::Floor),
    ];

    #[inline]
    pub(crate) fn value(self, x: f64) -> f64 {
        match self {
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Log10 => x.log10(),
            Self::Log2 => x.log2(),
            Self::Sqrt => x.sqrt(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Sinh if BY_EXP.contains(&x.abs()) => (x.exp() - x.exp().recip()) / 2.0,
            Self::Cosh if x.abs() < BY_EXP.end => (x.exp() + x.exp().recip()) / 2.0,
            Self::Tanh if BY_EXP.contains(&x.abs()) => (1.0 - 2.0 / ((2.0 * x.abs()).exp() + 1.0)).copysign(x),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            // The standard library's lose up to half their digits at the ends of their domains.
            Self::Asinh => libm::asinh(x),
            Self::Acosh => libm::acosh(x),
            Self::Atanh => libm::atanh(x),
            Self::Erf => libm::erf(x),
            Self::Abs => x.abs(),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Heaviside => ((x + 0.0).signum() + 1.0) / 2.0,
            Self::Floor => x.floor(),
            Self::Exprel(order) => exprel(order, x),
            Self::Sinc(order) => sinc(order, x),
        }
    }

    /// The least and the greatest argument.
    pub(crate) fn domain(self) -> [f64; 2] {
        match self {
            Self::Ln | Self::Log10 | Self::Log2 | Self::Sqrt => [0.0, f64::INFINITY],
            Self::Asin | Self::Acos | Self::Atanh => [-1.0, 1.0],
            Self::Acosh => [1.0, f64::INFINITY],
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    /// The Taylor coefficients at `x` up to `order`.
    pub(crate) fn series(self, x: f64, order: usize) -> Series {
        let value = self.value(x);
        let mut series = match self {
            Self::Exp => from_derivatives(order, |_| value),
            Self::Ln => integral(power_series(x, -1.0)),
            Self::Log10 => integral(power_series(x, -1.0)).map(|term| LOG10_E * term),
            Self::Log2 => integral(power_series(x, -1.0)).map(|term| LOG2_E * term),
            Self::Sqrt => power_series(x, 0.5),
            Self::Sin => from_derivatives(order, |k| shifted_sine(x, k)),
            Self::Cos => from_derivatives(order, |k| shifted_sine(x, k + 1)),
            Self::Sinh => from_derivatives(order, |k| if k % 2 == 0 { value } else { x.cosh() }),
            Self::Cosh => from_derivatives(order, |k| if k % 2 == 0 { value } else { x.sinh() }),
            Self::Tan => riccati(value, 1.0 + value * value, 1.0),
            Self::Tanh => riccati(value, x.cosh().powi(-2), -1.0),
            Self::Asin => integral(quadratic_power(1.0, -1.0, x, -0.5)),
            Self::Acos => integral(quadratic_power(1.0, -1.0, x, -0.5)).map(|term| -term),
            Self::Atan => integral(quadratic_power(1.0, 1.0, x, -1.0)),
            Self::Asinh => integral(quadratic_power(1.0, 1.0, x, -0.5)),
            Self::Acosh => integral(quadratic_power(-1.0, 1.0, x, -0.5)),
            Self::Atanh => integral(quadratic_power(1.0, -1.0, x, -1.0)),
            Self::Erf => integral(gaussian(x)),
            Self::Abs => from_derivatives(order, |k| if k == 1 { Self::Sign.value(x) } else { 0.0 }),
            Self::Sign | Self::Heaviside | Self::Floor => [0.0; _],
            Self::Exprel(first) => from_derivatives(order, |k| exprel(first + k as u8, x)),
            Self::Sinc(first) => from_derivatives(order, |k| sinc(first + k as u8, x)),
        };
        series[0] = value;
        series
    }
}

/// The Taylor coefficients of x^exponent.
pub(crate) fn power_series(x: f64, exponent: f64) -> Series {
    let mut binomial = 1.0;
    std::array::from_fn(|k| {
        let power = exponent - k as f64;
        let term = match binomial {
            0.0 => 0.0,
            _ if power.fract() == 0.0 && power.abs() <= super::HIGHEST_WHOLE_POWER => binomial * x.powi(power as i32),
            _ => binomial * x.powf(power),
        };
        binomial *= power / (k + 1) as f64;
        term
    })
}

fn from_derivatives(order: usize, derivative: impl Fn(usize) -> f64) -> Series {
    const FACTORIAL: Series = [1.0, 1.0, 2.0, 6.0, 24.0, 120.0];
    std::array::from_fn(|k| if (1..=order).contains(&k) { derivative(k) / FACTORIAL[k] } else { 0.0 })
}

fn integral(series: Series) -> Series {
    std::array::from_fn(|k| if k == 0 { 0.0 } else { series[k - 1] / k as f64 })
}

/// The `k`-th derivative of the sine.
fn shifted_sine(x: f64, k: usize) -> f64 {
    let value = if k.is_multiple_of(2) { x.sin() } else { x.cos() };
    if k % 4 < 2 { value } else { -value }
}

/// The series of y with y' = 1 + sign y^2.
fn riccati(value: f64, slope: f64, sign: f64) -> Series {
    let mut y = [value, slope, 0.0, 0.0, 0.0, 0.0];
    for k in 1..MAX_ORDER {
        y[k + 1] = sign * (0..=k).map(|j| y[j] * y[k - j]).sum::<f64>() / (k + 1) as f64;
    }
    y
}

/// The series of (a + b x^2)^exponent.
fn quadratic_power(a: f64, b: f64, x: f64, exponent: f64) -> Series {
    let base = [a + b * x * x, 2.0 * b * x, b];
    let mut y = [base[0].powf(exponent); _];
    for k in 1..=MAX_ORDER {
        let sum: f64 = (1..=k.min(2)).map(|j| (exponent * j as f64 - (k - j) as f64) * base[j] * y[k - j]).sum();
        y[k] = sum / (k as f64 * base[0]);
    }
    y
}

/// The series of the error function's derivative.
fn gaussian(x: f64) -> Series {
    let mut y = [FRAC_2_SQRT_PI * (-x * x).exp(); _];
    for k in 1..=MAX_ORDER {
        y[k] = -2.0 * (x * y[k - 1] + if k > 1 { y[k - 2] } else { 0.0 }) / k as f64;
    }
    y
}

/// Below this size the recurrence for a derivative of `order` cancels digits, and the series is used.
fn series_radius(order: u8) -> f64 {
    if order == 0 { 0.1 } else { 0.6 * f64::from(order) }
}

/// The sum over j of weight(j) x^j / (j! (j + order + 1)).
fn moment_series(order: u8, x: f64, weight: impl Fn(usize) -> f64) -> f64 {
    const MOST_TERMS: usize = 60;
    /// Of the whole numbers from 1, since the divisions would be most of the work.
    const RECIPROCALS: [f64; MOST_TERMS + u8::MAX as usize] = {
        let (mut table, mut k) = ([0.0; _], 0);
        while k < table.len() {
            table[k] = 1.0 / (k + 1) as f64;
            k += 1;
        }
        table
    };
    let (mut sum, mut term, reciprocals) = (0.0, 1.0, &RECIPROCALS);
    for j in 0..MOST_TERMS {
        sum += weight(j) * term * reciprocals[j + usize::from(order)];
        term *= x * reciprocals[j];
        if j > 0 && term.abs() < 1e-18 {
            break;
        }
    }
    sum
}

/// The integral of t^order exp(x t) over [0, 1].
fn exprel(order: u8, x: f64) -> f64 {
    if x.abs() < series_radius(order) {
        return moment_series(order, x, |_| 1.0);
    }
    let exp = x.exp();
    if exp.is_infinite() {
        return exp;
    }
    (1..=order).fold((exp - 1.0) / x, |lower, k| (exp - f64::from(k) * lower) / x)
}

/// The integral of t^order cos(x t + order pi/2) over [0, 1].
fn sinc(order: u8, x: f64) -> f64 {
    if x.abs() < series_radius(order) {
        return moment_series(order, x, |j| ((j + usize::from(order)) as f64 * FRAC_PI_2).cos().round());
    }
    (1..=order).fold(x.sin() / x, |lower, k| (shifted_sine(x, k.into()) - f64::from(k) * lower) / x)
}
