//! The coefficients of the periodic normal forms (`docs/methods.md`), each read from one [`Reduction`].
//!
//! At a double multiplier that leaves w0' = w1 + p w0^k, w1' = a w0^k + q w0^(k-1) w1 and terms that do not matter. The
//! normal form has no p, and b = q + k p in place of q.

use std::f64::consts::TAU;

use super::{
    Function, Variation,
    bordered::Border,
    reduction::{Centre, Monomial, Reduction},
};
use crate::{
    numerics::{Complex, Estimate},
    outcome::Kind,
};

/// w |w|^2
const CUBIC: Monomial = [2, 1];

/// The names of the coefficients at a point of codimension 2.
pub(crate) fn names(kind: Kind) -> &'static [&'static str] {
    match kind {
        Kind::CycleCusp => &["c"],
        Kind::GeneralisedFlip | Kind::Chenciner => &["e"],
        Kind::Resonance1 => &["ab"],
        Kind::Resonance2 => &["a", "b"],
        Kind::Resonance3 => &["b", "re_c"],
        Kind::Resonance4 => &["re_A", "im_A", "d"],
        _ => &[],
    }
}

impl Variation<'_> {
    /// The real part of one coefficient in w'.
    fn coefficient(&self, centre: Centre, monomial: Monomial) -> Estimate {
        let (rate, noise) = Reduction::new(self, centre, &[monomial]).rate(0, monomial);
        Estimate { value: rate.re, noise }
    }

    /// The eigenfunction of a fold, scaled to a unit drift of phase as in MatCont, and the speed that goes with it. The
    /// drift vanishes where the period is stationary, and the scale is then the usual one.
    fn drifting(&self) -> (Function, f64) {
        /// A relative change of the period below this is the error of the mesh.
        const STATIONARY: f64 = 1e-6;
        let (v, drift) = self.fold_function();
        let has_drift = drift * self.period * self.user_product(&self.flow, &self.flow).sqrt() > STATIONARY;
        let unit = if has_drift { drift } else { 1.0 };
        (v.iter().map(|entry| entry / unit).collect(), -drift / unit)
    }

    /// That of w^degree in w', at a fold.
    pub(crate) fn fold_coefficient(&self, degree: usize) -> f64 {
        let (v, speed) = self.drifting();
        self.coefficient(Centre::Simple(1.0, v, speed), [degree, 0]).value
    }

    /// c in w' = c w^3, for the antiperiodic eigenfunction `v`.
    pub(crate) fn flip_coefficient(&self, v: Function) -> Estimate {
        self.coefficient(Centre::Simple(-1.0, v, 0.0), [3, 0])
    }

    /// Re d in w' = i theta w/T + d w |w|^2, for the eigenfunction `v` of `multiplier`.
    pub(crate) fn torus_coefficient(&self, v: Function, multiplier: Complex) -> Estimate {
        self.coefficient(Centre::Pair(multiplier, v), CUBIC)
    }

    /// Those that have [`names`]. The `angle` is that of a Chenciner point's multiplier.
    pub(crate) fn coefficients(&self, kind: Kind, angle: f64) -> Vec<f64> {
        let pair = |angle: f64| Centre::Pair(Complex::cis(angle), self.eigenfunction(Complex::cis(angle)));
        let resonance = |order: usize| {
            let conjugate = [0, order - 1];
            let wanted = if order == 4 { &[CUBIC, conjugate][..] } else { &[CUBIC] };
            let reduction = Reduction::new(self, pair(TAU / order as f64), wanted);
            [CUBIC, conjugate].map(|monomial| reduction.rate(0, monomial).0)
        };
        match kind {
            Kind::CycleCusp => vec![self.fold_coefficient(3)],
            Kind::GeneralisedFlip => {
                vec![self.coefficient(Centre::Simple(-1.0, self.eigenfunction(-Complex::ONE), 0.0), [5, 0]).value]
            }
            Kind::Chenciner => vec![self.coefficient(pair(angle), [3, 2]).value],
            Kind::Resonance1 => vec![self.at_double(1.0, self.drifting(), 2).iter().product()],
            Kind::Resonance2 => self.at_double(-1.0, (self.eigenfunction(-Complex::ONE), 0.0), 3).into(),
            Kind::Resonance3 => {
                let [c, b] = resonance(3);
                vec![b.norm(), c.re]
            }
            Kind::Resonance4 => {
                let [c, d] = resonance(4);
                vec![c.re / d.norm(), c.im / d.norm(), d.norm()]
            }
            _ => Vec::new(),
        }
    }

    /// a and b, at the lowest `degree` that has them.
    fn at_double(&self, multiplier: f64, first: (Function, f64), degree: usize) -> [f64; 2] {
        let (generic, forcing) = (self.generic(), first.0.iter().map(|entry| -entry).collect());
        let borders = [Border::across(&generic), Border::across(&self.flow)];
        let solution = self.solve(multiplier.into(), &borders[..1 + usize::from(multiplier > 0.0)], Some(&forcing));
        let second = (solution.function, solution.multiples.get(1).map_or(0.0, |speed| speed.re));
        let [pure, mixed] = [[degree, 0], [degree - 1, 1]];
        let reduction = Reduction::new(self, Centre::Double(multiplier, [first, second]), &[pure, mixed]);
        let [p, a, q] = [(0, pure), (1, pure), (1, mixed)].map(|(j, monomial)| reduction.rate(j, monomial).0.re);
        [a, q + degree as f64 * p]
    }
}

#[cfg(test)]
mod tests {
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
        assert_coefficient(text, 4.0 / TAU.sqrt(), |variation| variation.fold_coefficient(2).abs());
    }

    #[test]
    fn a_cusp_of_circles_is_scaled_to_a_unit_drift() {
        // With r = 1 + w, the rates are w' = -8 w^3 and 1 + 2 w: a unit drift has half that w.
        let text = "e = x^2 + y^2 - 1; g = p - e^3; x' = -y*(1 + e) + g*x; y' = x*(1 + e) + g*y";
        assert_coefficient(text, -2.0, |variation| variation.coefficients(Kind::CycleCusp, 0.0)[0]);
    }

    #[test]
    fn a_chenciner_point_around_a_circle() {
        let turning = "q = u^2 + v^2; w = 0.2 + 3*q; u' = -w*v + 5*q^2*u; v' = w*u + 5*q^2*v";
        let chenciner = |variation: &Variation| variation.coefficients(Kind::Chenciner, 0.2 * TAU)[0];
        assert_coefficient(&format!("{CIRCLE}; {turning}"), 4.0 * 5.0 / TAU.powi(2), chenciner);
    }

    #[test]
    fn a_flip_on_a_moebius_band() {
        // (c, s) is the part of (u, v) along the direction that turns at half speed, and its size a has a' = -3 a^3.
        let band = "c = (u + x*u + y*v)/2; s = (v + y*u - x*v)/2; k = 1 - 3*(c^2 + s^2); u' = -v/2 - u + k*c; v' = u/2 - v + k*s";
        let flip = |variation: &Variation| variation.flip_coefficient(variation.eigenfunction(-Complex::ONE)).value;
        assert_coefficient(&format!("{CIRCLE}; {band}"), -3.0 / TAU, flip);
    }

    #[test]
    fn a_torus_around_a_circle() {
        let (turning, multiplier) = ("k = 5*(u^2 + v^2); u' = -0.2*v + k*u; v' = 0.2*u + k*v", Complex::cis(0.2 * TAU));
        let torus =
            |variation: &Variation| variation.torus_coefficient(variation.eigenfunction(multiplier), multiplier).value;
        assert_coefficient(&format!("{CIRCLE}; {turning}"), 2.0 * 5.0 / TAU, torus);
    }

    /// w' = i turning w + 2 (x + i y) conj(w)^2 + 5 w |w|^2. The square adds only to the imaginary part of the cubic term.
    #[test]
    fn a_torus_beside_a_third_of_a_turn_hardly_feels_an_error_of_its_multiplier() {
        for (turning, error) in [(0.27, 0.0), (0.29, 0.0), (0.333, 1e-8), (0.36, 0.0)] {
            let square = "a = 2*(u^2 - v^2); b = -4*u*v";
            let rates = format!("u' = -{turning}*v + k*u + x*a - y*b; v' = {turning}*u + k*v + x*b + y*a");
            let multiplier = Complex::cis(turning * TAU);
            let torus = |variation: &Variation| {
                variation.torus_coefficient(variation.eigenfunction(multiplier), multiplier).value
            };
            let text = format!("{CIRCLE}; {square}; k = {error} + 5*(u^2 + v^2); {rates}");
            assert_coefficient(&text, 2.0 * 5.0 / TAU, torus);
        }
    }
}
