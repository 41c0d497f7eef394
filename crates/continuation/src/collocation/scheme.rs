//! The polynomials of one interval: Lagrange's on 0 and the Gauss points of [0, 1].

pub(super) const MOST_POINTS: usize = 7;
/// A number for each of an interval's points; also a polynomial's coefficients.
pub(super) type Nodal = [f64; MOST_POINTS + 1];

#[derive(Debug)]
pub(crate) struct Scheme {
    /// The number of Gauss points.
    pub(crate) degree: usize,
    pub(super) nodes: Nodal,
    /// Quadrature weights; the one at 0 is zero.
    pub(super) weights: Nodal,
    /// Row i differentiates at node i.
    pub(super) derivative: [Nodal; MOST_POINTS + 1],
    /// The value and the slope at 1.
    pub(super) end: [Nodal; 2],
    /// Each node's polynomial, lowest power first.
    basis: [Nodal; MOST_POINTS + 1],
    /// The same, transposed.
    by_power: [Nodal; MOST_POINTS + 1],
}

impl Scheme {
    pub(super) fn new(degree: usize) -> Self {
        let degree = degree.clamp(2, MOST_POINTS);
        let (mut nodes, mut weights) = (Nodal::default(), Nodal::default());
        for k in 1..=degree {
            let guess = -(std::f64::consts::PI * (k as f64 - 0.25) / (degree as f64 + 0.5)).cos();
            let root = (0..8).fold(guess, |x, _| x - legendre(degree, x).0 / legendre(degree, x).1);
            (nodes[k], weights[k]) =
                ((1.0 + root) / 2.0, 1.0 / ((1.0 - root * root) * legendre(degree, root).1.powi(2)));
        }
        let basis = std::array::from_fn(|own| {
            let mut polynomial = Nodal::default();
            polynomial[0] = f64::from(own <= degree);
            for other in (0..=degree).filter(|&other| other != own && own <= degree) {
                let lower = |power: usize| if power == 0 { 0.0 } else { polynomial[power - 1] };
                polynomial =
                    std::array::from_fn(|p| (lower(p) - nodes[other] * polynomial[p]) / (nodes[own] - nodes[other]));
            }
            polynomial
        });
        let by_power = std::array::from_fn(|power| basis.map(|polynomial: Nodal| polynomial[power]));
        let at = |x: f64, order: usize| basis.map(|polynomial| evaluate(&polynomial, x)[order]);
        let mut scheme = Self {
            degree,
            nodes,
            weights,
            derivative: nodes.map(|x| at(x, 1)),
            end: [at(1.0, 0), at(1.0, 1)],
            basis,
            by_power,
        };
        // A constant must have no slope, to the last bit.
        scheme.derivative.iter_mut().for_each(|row| row[0] = -row[1..].iter().sum::<f64>());
        scheme
    }

    /// The weight of each node in the value at `x`.
    pub(super) fn interpolation(&self, x: f64) -> Nodal {
        let mut weights = Nodal::default();
        for terms in self.by_power[..=self.degree].iter().rev() {
            (0..weights.len()).for_each(|node| weights[node] = weights[node] * x + terms[node]);
        }
        weights
    }

    /// The polynomial through the values at the nodes.
    pub(super) fn polynomial(&self, value: impl Fn(usize) -> f64) -> Nodal {
        let mut sum = Nodal::default();
        (0..=self.degree).for_each(|node| crate::linear::add_scaled(&mut sum, value(node), &self.basis[node]));
        sum
    }
}

/// A polynomial's value and its first two derivatives.
pub(super) fn evaluate(polynomial: &Nodal, x: f64) -> [f64; 3] {
    polynomial.iter().rev().fold([0.0; 3], |[v, d1, d2], term| [v * x + term, d1 * x + v, d2 * x + 2.0 * d1])
}

/// The Legendre polynomial and its slope.
fn legendre(degree: usize, x: f64) -> (f64, f64) {
    let step = |(lower, upper): (f64, f64), k: usize| {
        (upper, ((2 * k + 1) as f64 * x * upper - k as f64 * lower) / (k + 1) as f64)
    };
    let (lower, value) = (1..degree).fold((1.0, x), step);
    (value, degree as f64 * (x * value - lower) / (x * x - 1.0))
}
