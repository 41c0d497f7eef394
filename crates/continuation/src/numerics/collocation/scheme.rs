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
    /// The weight of each node in the value at 1, and in the slope there.
    pub(super) end_value: Nodal,
    pub(super) end_slope: Nodal,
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
            // The zeros are close to those of a cosine.
            let guess = -(std::f64::consts::PI * (k as f64 - 0.25) / (degree as f64 + 0.5)).cos();
            let (root, slope) = legendre_root(degree, guess);
            (nodes[k], weights[k]) = ((1.0 + root) / 2.0, 1.0 / ((1.0 - root * root) * slope.powi(2)));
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
        let slopes = |x: f64| basis.map(|polynomial| evaluate(&polynomial, x).slope);
        let mut scheme = Self {
            degree,
            nodes,
            weights,
            derivative: nodes.map(slopes),
            end_value: basis.map(|polynomial| evaluate(&polynomial, 1.0).value),
            end_slope: slopes(1.0),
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
        (0..=self.degree).for_each(|node| crate::numerics::add_scaled(&mut sum, value(node), &self.basis[node]));
        sum
    }
}

/// A polynomial's value and its first two derivatives.
#[derive(Default)]
pub(super) struct Jet {
    pub(super) value: f64,
    pub(super) slope: f64,
    pub(super) bend: f64,
}

/// By Horner's rule.
pub(super) fn evaluate(polynomial: &Nodal, x: f64) -> Jet {
    let mut jet = Jet::default();
    for term in polynomial.iter().rev() {
        jet =
            Jet { value: jet.value * x + term, slope: jet.slope * x + jet.value, bend: jet.bend * x + 2.0 * jet.slope };
    }
    jet
}

/// A zero of the Legendre polynomial with the slope there, by Newton's method.
fn legendre_root(degree: usize, mut x: f64) -> (f64, f64) {
    /// Each doubles the digits, of which the guess has two.
    const STEPS: usize = 8;
    let mut slope = 1.0;
    for _ in 0..STEPS {
        // (k + 1) P(k+1) = (2k + 1) x P(k) - k P(k-1)
        let (mut lower, mut value) = (1.0, x);
        for k in 1..degree {
            (lower, value) = (value, ((2 * k + 1) as f64 * x * value - k as f64 * lower) / (k + 1) as f64);
        }
        slope = degree as f64 * (x * value - lower) / (x * x - 1.0);
        x -= value / slope;
    }
    (x, slope)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::dot;

    #[test]
    fn powers_are_integrated_and_differentiated_exactly() {
        for degree in 2..=MOST_POINTS {
            let scheme = Scheme::new(degree);
            let power = |p: usize| scheme.nodes.map(|x| x.powi(p as i32));
            let highest = 2 * degree - 1;
            assert!((dot(&scheme.weights, &power(highest)) - 1.0 / (highest + 1) as f64).abs() < 1e-14);
            assert!((dot(&scheme.end_slope, &power(degree)) - degree as f64).abs() < 1e-9);
            assert!((dot(&scheme.interpolation(0.3), &power(degree)) - 0.3f64.powi(degree as i32)).abs() < 1e-11);
        }
    }
}
