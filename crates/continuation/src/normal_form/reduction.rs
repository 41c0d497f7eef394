//! The one normal-form solver.
//!
//! With x = x0 + H(w) and w' = G(w), matching powers of w in DH(w) G(w) = f(x0 + H(w)) gives a linear system for each
//! monomial. Evaluating f on the polynomial known so far gives all right-hand sides of the next order at once.

use super::site::{Mode, Site};
use crate::numerics::{Complex, Solver, add_scaled, dot};

/// The power of each variable: each real mode's, and each complex mode's followed by its conjugate's.
type Exponents = [u8; 4];

pub(crate) struct NormalForm {
    monomials: Vec<Exponents>,
    /// For each monomial, its term of H; empty at the highest order.
    manifold: Vec<Vec<Complex>>,
    terms: Vec<Term>,
}

/// A nonlinear term of G.
struct Term {
    equation: usize,
    monomial: Exponents,
    coefficient: Complex,
    /// The size of what was summed to get the coefficient.
    size: f64,
}

impl NormalForm {
    /// Reduces to the given modes, in order. A complex one takes two variables: its own, then its conjugate.
    pub(crate) fn new(site: &Site, critical: &[&Mode], order: usize) -> Self {
        let (modes, charges) = with_conjugates(critical);
        let mut taylor = site.system.steady_field().taylor(modes.len(), order);
        let monomials = taylor.monomials().to_vec();
        let count = monomials.len();
        let mut form = Self { manifold: vec![Vec::new(); count], monomials, terms: Vec::new() };
        modes.iter().enumerate().for_each(|(k, mode)| form.manifold[1 + k] = mode.right.clone());

        let mut inputs = vec![Complex::ZERO; count * site.u.len()];
        inputs.chunks_mut(count).zip(site.u).for_each(|(input, value)| input[0] = value.into());
        for degree in 2..=order {
            for (index, term) in form.manifold.iter().enumerate() {
                term.iter().enumerate().for_each(|(state, h)| inputs[state * count + index] = h * site.scales[state]);
            }
            taylor.expand(&inputs, false);
            for index in 0..count {
                let monomial = form.monomials[index];
                let charge: i32 = charges.iter().zip(monomial).map(|(charge, power)| charge * i32::from(power)).sum();
                let resonant = charges.iter().position(|&own| own == charge);
                if degree_of(monomial) != degree || (degree == order && resonant.is_none()) {
                    continue;
                }
                let mut rhs = form.carried(monomial, site.system.n);
                rhs.iter_mut().enumerate().for_each(|(i, entry)| *entry -= taylor.rate(i)[index] / site.scales[i]);
                if let Some(equation) = resonant {
                    let left = &modes[equation].left;
                    let size = left.iter().zip(&rhs).map(|(p, r)| (p * r).norm()).sum();
                    form.terms.push(Term { equation, monomial, coefficient: -dot(left, &rhs), size });
                }
                if degree < order {
                    let shift = modes.iter().zip(monomial).map(|(mode, power)| mode.value * f64::from(power)).sum();
                    form.manifold[index] = solve(site, shift, resonant.map(|equation| &modes[equation]), rhs);
                }
            }
        }
        form
    }

    /// The part of DH G at `monomial` that comes from nonlinear terms of both.
    fn carried(&self, monomial: Exponents, n: usize) -> Vec<Complex> {
        let mut sum = vec![Complex::ZERO; n];
        for (&own, h) in self.monomials.iter().zip(&self.manifold).filter(|(own, _)| degree_of(**own) > 1) {
            for term in self.terms.iter().filter(|term| own[term.equation] > 0) {
                let product = std::array::from_fn(|k| own[k] + term.monomial[k] - u8::from(k == term.equation));
                if monomial == product {
                    add_scaled(&mut sum, term.coefficient * f64::from(own[term.equation]), h);
                }
            }
        }
        sum
    }

    fn term(&self, equation: usize, monomial: Exponents) -> Option<&Term> {
        self.terms.iter().find(|term| term.equation == equation && term.monomial == monomial)
    }

    pub(crate) fn coefficient(&self, equation: usize, monomial: Exponents) -> Complex {
        self.term(equation, monomial).map_or(Complex::ZERO, |term| term.coefficient)
    }

    /// A part of a coefficient smaller than this may be the rounding error of terms that cancel.
    pub(crate) fn noise(&self, equation: usize, monomial: Exponents) -> f64 {
        /// The accuracy of the point at which the terms are computed.
        const ACCURACY: f64 = 1e-10;
        self.term(equation, monomial).map_or(0.0, |term| ACCURACY * term.size)
    }

    /// The centre manifold's term of a monomial below the highest order.
    pub(crate) fn manifold(&self, monomial: Exponents) -> &[Complex] {
        self.monomials.iter().position(|&own| own == monomial).map_or(&[], |index| &self.manifold[index])
    }
}

fn degree_of(monomial: Exponents) -> usize {
    monomial.iter().map(|&power| usize::from(power)).sum()
}

/// Every variable's mode, with a charge such that a monomial resonates with the variable of the same total charge.
fn with_conjugates(critical: &[&Mode]) -> (Vec<Mode>, Vec<i32>) {
    /// More than any order, so that no power of one mode has the charge of the next.
    const NEXT_MODE: i32 = 100;
    let (mut modes, mut charges, mut unit) = (Vec::new(), Vec::new(), 1);
    for &mode in critical {
        modes.push(mode.clone());
        if mode.value.im == 0.0 {
            charges.push(0);
        } else {
            modes.push(mode.conjugate());
            charges.extend([unit, -unit]);
            unit *= NEXT_MODE;
        }
    }
    (modes, charges)
}

fn solve(site: &Site, shift: Complex, resonant: Option<&Mode>, mut rhs: Vec<Complex>) -> Vec<Complex> {
    match resonant {
        Some(mode) => site.solve_singular(shift, &mode.right, &mode.left, &rhs),
        None => {
            Solver::new(&site.matrix, shift, &[], &[]).solve(&mut rhs);
            rhs
        }
    }
}
