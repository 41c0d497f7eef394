//! The coefficients of the periodic normal forms (`docs/methods.md`).
//!
//! On the centre manifold x = x0(t) + xi v(t) + h2(t) xi^2 + ..., each order gives an equation h' - A h = forcing.
//! Where that is resonant, the coefficient is the multiple of v that must be taken from the forcing to make it
//! solvable. So it comes out of a bordered solve, and no adjoint is needed. With B and C the field's higher
//! derivatives, the forcings are:
//!
//! - fold: B(v, v)/2 + drift A v;
//! - flip: C(v, v, v)/6 + B(v, h2) - speed A v, where h2 and the change of speed answer B(v, v)/2;
//! - torus: C(v, v, v*)/2 + B(v, h11) + B(v*, h20) - speed A v, where h11 and the speed answer B(v, v*), and h20 B(v, v)/2.

use super::{Function, Variation, bordered::Border};
use crate::numerics::{Complex, Estimate, largest};

impl Variation<'_> {
    /// Adds `factor` times the derivative of the field applied to `vectors`.
    fn add_form(&self, sum: &mut Function, factor: Complex, vectors: &[&Function]) {
        let (n, inputs, order) = (self.frame.system.n, self.frame.chart.field.inputs(), vectors.len());
        let mut batch =
            self.forms.by_order[order - 1].get_or_init(|| self.frame.chart.field.multilinear(order)).batch();
        let real: u32 = (0..order).map(|k| u32::from(vectors[k].iter().all(|z| z.im == 0.0)) << k).sum();
        let mut values = vec![0.0; sum.len()];
        // Each bit chooses a vector's real or imaginary part.
        for choice in (0..1u32 << order).filter(|choice| choice & real == 0) {
            let input = |point: usize, index: usize| match index.checked_sub(inputs) {
                None if index < n => self.orbit[point * n + index],
                None => self.parameters[index - n],
                Some(k) if choice >> (k / n) & 1 == 0 => vectors[k / n][point * n + k % n].re,
                Some(k) => vectors[k / n][point * n + k % n].im,
            };
            batch.evaluate(sum.len() / n, input, &mut values, None);
            let factor = factor * Complex::I.powu(choice.count_ones());
            sum.iter_mut().zip(&values).for_each(|(sum, value)| *sum += factor * value);
        }
    }

    fn combination(&self, terms: &[(Complex, &[&Function])]) -> Function {
        let mut sum = vec![Complex::ZERO; self.orbit.len()];
        terms.iter().for_each(|(factor, vectors)| self.add_form(&mut sum, *factor, vectors));
        sum
    }

    /// The multiple of `v` that leaves the rest of `forcing` solvable, with the noise that its terms suggest.
    fn resonant(&self, multiplier: Complex, v: &Function, forcing: &Function, others: &[Border]) -> Estimate {
        /// The share of the forcing that the corrector's error leaves uncertain.
        const UNCERTAIN: f64 = 1e-7;
        let value = self.solve(multiplier, &[&[Border::across(v)], others].concat(), Some(forcing)).first_multiple().re;
        let size = |function: &Function| {
            let scales = self.frame.scales[..self.frame.system.n].iter().cycle();
            largest(function.iter().zip(scales).map(|(z, scale)| z.l1_norm() / scale))
        };
        Estimate { value, noise: UNCERTAIN * size(forcing) / size(v) }
    }

    /// b in xi' = b xi^2.
    pub(crate) fn fold_coefficient(&self) -> f64 {
        /// A relative change of the period below this is the error of the mesh.
        const STATIONARY: f64 = 1e-6;
        let (v, drift) = self.fold_function();
        let forcing = self.combination(&[(0.5.into(), &[&v, &v]), (drift.into(), &[&v])]);
        let coefficient = self.resonant(Complex::ONE, &v, &forcing, &[Border::across(&self.flow)]).value;
        // MatCont's normalisation divides by the drift, which vanishes where the period is stationary.
        let has_drift = drift * self.period * self.user_product(&self.flow, &self.flow).sqrt() > STATIONARY;
        coefficient / if has_drift { drift } else { 1.0 }
    }

    /// The periodic term of the centre manifold for a quadratic forcing, and the change of speed that goes with it.
    fn periodic_term(&self, forcing: &Function) -> (Function, Complex) {
        let solution = self.solve(Complex::ONE, &[Border::across(&self.flow)], Some(forcing));
        let speed = solution.first_multiple();
        (solution.function, speed)
    }

    /// c in xi' = c xi^3, for the antiperiodic eigenfunction `v`.
    pub(crate) fn flip_coefficient(&self, v: &Function) -> Estimate {
        let (h2, speed) = self.periodic_term(&self.combination(&[(0.5.into(), &[v, v])]));
        let forcing = self.combination(&[((1.0 / 6.0).into(), &[v, v, v]), (Complex::ONE, &[v, &h2]), (-speed, &[v])]);
        self.resonant(-Complex::ONE, v, &forcing, &[])
    }

    /// Re d in xi' = i theta xi/T + d xi |xi|^2, for the eigenfunction `v` of `multiplier`.
    pub(crate) fn torus_coefficient(&self, v: &Function, multiplier: Complex) -> Estimate {
        let conjugate = &v.iter().map(Complex::conj).collect();
        let (h11, speed) = self.periodic_term(&self.combination(&[(Complex::ONE, &[v, conjugate])]));
        // A square that is real by chance must still be solved for as a complex function.
        let square = multiplier * multiplier + Complex::new(0.0, f64::MIN_POSITIVE);
        let h20 = self.solve(square, &[], Some(&self.combination(&[(0.5.into(), &[v, v])]))).function;
        let (one, half) = (Complex::ONE, Complex::from(0.5));
        let forcing = self.combination(&[
            (half, &[v, v, conjugate]),
            (one, &[v, &h11]),
            (one, &[conjugate, &h20]),
            (-speed, &[v]),
        ]);
        self.resonant(multiplier, v, &forcing, &[])
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::{
        curves::cycle::{unit_circle, variation::Forms},
        problem::System,
    };

    const CIRCLE: &str = "x' = -y + x*(1 + p - x^2 - y^2); y' = x + y*(1 - x^2 - y^2)";

    /// Each system below is its own normal form; an eigenfunction of unit integral has the size 1/sqrt(period).
    fn assert_coefficient(text: &str, wanted: f64, compute: impl Fn(&Variation) -> f64) {
        let system = System::of(text, &["p"]);
        let (frame, u) = unit_circle(&system);
        let found = compute(&Variation::new(&frame, &Forms::default(), &u));
        assert!((found / wanted - 1.0).abs() < 1e-6, "{found} for {wanted}");
    }

    #[test]
    fn a_fold_of_circles() {
        // r' = -4 (r - 1)^2 + ...
        let text = "g = p - (x^2 + y^2 - 1)^2; x' = -y + g*x; y' = x + g*y";
        assert_coefficient(text, 4.0 / TAU.sqrt(), |variation| variation.fold_coefficient().abs());
    }

    #[test]
    fn a_flip_on_a_moebius_band() {
        // (c, s) is the part of (u, v) along the direction that turns at half speed, and its size a has a' = -3 a^3.
        let band = "c = (u + x*u + y*v)/2; s = (v + y*u - x*v)/2; k = 1 - 3*(c^2 + s^2); u' = -v/2 - u + k*c; v' = u/2 - v + k*s";
        let flip = |variation: &Variation| variation.flip_coefficient(&variation.eigenfunction(-Complex::ONE)).value;
        assert_coefficient(&format!("{CIRCLE}; {band}"), -3.0 / TAU, flip);
    }

    #[test]
    fn a_torus_around_a_circle() {
        let (turning, multiplier) = ("k = 5*(u^2 + v^2); u' = -0.2*v + k*u; v' = 0.2*u + k*v", Complex::cis(0.2 * TAU));
        let torus =
            |variation: &Variation| variation.torus_coefficient(&variation.eigenfunction(multiplier), multiplier).value;
        assert_coefficient(&format!("{CIRCLE}; {turning}"), 2.0 * 5.0 / TAU, torus);
    }
}
