//! The reduction of the flow near a cycle to its centre manifold, order by order.
//!
//! There x = x0(s) + sum of h_m(s) w^m, with s' = 1 + sum of a_m w^m and w_j' = sum of g_jm w^m, over the monomials w^m in
//! one critical coordinate or two. Each h_m returns after a period as its own monomial of the multipliers times itself.
//! Putting this into x' = f(x) gives, for each m,
//!
//!   h_m' - A h_m + sum of g_jm v_j + a_m f = [f(x)]_m - sum of a_l h_k' - sum of k_j g_jl h_k,
//!
//! whose right side has only terms that are known already. Only the v_j and the f that return as h_m does take part. Their
//! multiples are the resonant coefficients, which come out of a bordered solve, so no adjoint is needed.

use super::{Function, Variation, bordered::Border};
use crate::numerics::{Complex, add_scaled, largest};

/// The powers of the two coordinates.
pub(super) type Monomial = [usize; 2];
const LINEAR: [Monomial; 2] = [[1, 0], [0, 1]];
/// Of two multipliers. A term that is further from resonance is removed at no cost in digits.
const NEAR_RESONANCE: f64 = 1.0;

/// The linear part.
pub(super) enum Centre {
    /// A real multiplier, its eigenfunction, and the a that goes with that.
    Simple(f64, Function, f64),
    /// A double one: w0' = w1, with a generalised eigenfunction.
    Double(f64, [(Function, f64); 2]),
    /// A complex one. The second coordinate is the conjugate of the first.
    Pair(Complex, Function),
}

#[derive(Clone)]
struct Term {
    monomial: Monomial,
    shape: Function,
    speed: Complex,
    rates: [Complex; 2],
    /// The share of the right side that the corrector's error leaves uncertain, as an error of the rates.
    noise: f64,
}

pub(super) struct Reduction<'a> {
    variation: &'a Variation<'a>,
    multipliers: Vec<Complex>,
    /// Whether conj(w)^2 stays in the normal form, as at a 1:3 resonance. That leaves the real part of the cubic term as it is.
    /// Removing it divides by the distance from the resonance, and the mesh's error would then change that part's sign.
    keeps_square: bool,
    /// The linear ones first.
    terms: Vec<Term>,
}

impl<'a> Reduction<'a> {
    /// With every term of a lower degree than the `wanted` ones, and those in their order. At a double multiplier, each
    /// needs the one with a w0 in place of a w1 before it.
    pub(super) fn new(variation: &'a Variation, centre: Centre, wanted: &[Monomial]) -> Self {
        let linear = |k: usize, shape: Function, speed: f64| Term {
            monomial: LINEAR[k],
            shape,
            speed: speed.into(),
            rates: [Complex::ZERO; 2],
            noise: 0.0,
        };
        let is_pair = matches!(centre, Centre::Pair(..));
        let (multipliers, terms) = match centre {
            Centre::Simple(multiplier, v, speed) => (vec![multiplier.into()], vec![linear(0, v, speed)]),
            Centre::Double(multiplier, [(v0, speed0), (v1, speed1)]) => {
                let second = Term { rates: [Complex::ONE, Complex::ZERO], ..linear(1, v1, speed1) };
                (vec![multiplier.into(); 2], vec![linear(0, v0, speed0), second])
            }
            Centre::Pair(multiplier, v) => {
                let first = linear(0, v, 0.0);
                (vec![multiplier, multiplier.conj()], vec![first.clone(), first.conjugate()])
            }
        };
        let (has_second, degree) = (multipliers.len() > 1, wanted[0].iter().sum());
        let is_near_a_third = multipliers[0].re < 0.0 && (multipliers[0].powu(3) - 1.0).norm() < NEAR_RESONANCE;
        let mut own = Self { variation, multipliers, keeps_square: is_pair && degree == 3 && is_near_a_third, terms };
        let of_degree =
            |degree: usize| (0..=if has_second { degree } else { 0 }).map(move |second| [degree - second, second]);
        for monomial @ [first, second] in (2..degree).flat_map(of_degree).chain(wanted.iter().copied()) {
            let mirrored = own.term([second, first]).filter(|_| is_pair).map(Term::conjugate);
            own.terms.push(mirrored.unwrap_or_else(|| own.solve(monomial)));
        }
        own
    }

    /// The coefficient of a monomial in the rate of a coordinate, and its noise.
    pub(super) fn rate(&self, coordinate: usize, monomial: Monomial) -> (Complex, f64) {
        self.term(monomial).map_or((f64::NAN.into(), f64::NAN), |term| (term.rates[coordinate], term.noise))
    }

    fn term(&self, monomial: Monomial) -> Option<&Term> {
        self.terms.iter().find(|term| term.monomial == monomial)
    }

    fn solve(&self, monomial: Monomial) -> Term {
        /// Strong resonances are given exactly, so any larger gap between two multipliers is real.
        const SAME: f64 = 1e-12;
        const UNCERTAIN: f64 = 1e-7;
        let (variation, forcing) = (self.variation, self.forcing(monomial));
        let multiplier: Complex =
            self.multipliers.iter().zip(monomial).map(|(own, power)| own.powu(power as u32)).product();
        let gap = if self.keeps_square && monomial.iter().sum::<usize>() == 2 { NEAR_RESONANCE } else { SAME };
        let resonant: Vec<usize> =
            (0..self.multipliers.len()).filter(|&j| (self.multipliers[j] - multiplier).norm() < gap).collect();
        let has_speed = (multiplier - 1.0).norm() < SAME;
        let functions = resonant.iter().map(|&j| &self.terms[j].shape).chain(has_speed.then_some(&variation.flow));
        // A real multiplier is solved for in real numbers, which do only for a monomial that is its own conjugate.
        let is_real = self.multipliers[0].im == 0.0 || monomial[0] == monomial[1];
        let multiplier = Complex::new(multiplier.re, if is_real { 0.0 } else { multiplier.im + f64::MIN_POSITIVE });
        let solution = variation.solve(multiplier, &functions.map(Border::across).collect::<Vec<_>>(), Some(&forcing));
        let mut rates = [Complex::ZERO; 2];
        resonant.iter().zip(&solution.multiples).for_each(|(&j, multiple)| rates[j] = *multiple);
        let speed = solution.multiples.get(resonant.len()).copied().unwrap_or_default();
        let noise = UNCERTAIN * variation.size(&forcing) / variation.size(&self.terms[0].shape);
        Term { monomial, shape: solution.function, speed, rates, noise }
    }

    fn forcing(&self, monomial: Monomial) -> Function {
        let mut sum = vec![Complex::ZERO; self.variation.orbit.len()];
        self.add_products(&mut sum, monomial, &mut Vec::new());
        for own in &self.terms {
            let other = without(monomial, own.monomial).and_then(|rest| self.term(rest));
            if let Some(other) = other.filter(|other| other.speed != Complex::ZERO) {
                add_scaled(&mut sum, -other.speed, &self.variation.slope(&own.shape));
            }
            for j in (0..2).filter(|&j| own.monomial[j] > 0) {
                let rest = without([0, 1].map(|k| monomial[k] + LINEAR[j][k]), own.monomial);
                let rate = rest.and_then(|rest| self.term(rest)).map_or(Complex::ZERO, |other| other.rates[j]);
                add_scaled(&mut sum, -rate * own.monomial[j] as f64, &own.shape);
            }
        }
        sum
    }

    /// Adds the field's derivatives for each way of making up what is `left` of a monomial from known terms. Those that
    /// are `taken` are in rising order, so a term that comes k times has the factor 1/k!.
    fn add_products(&self, sum: &mut Function, left: Monomial, taken: &mut Vec<usize>) {
        if left == [0, 0] {
            let repeats = taken.chunk_by(|a, b| a == b).flat_map(|same| 1..=same.len());
            let vectors: Vec<&Function> = taken.iter().map(|&k| &self.terms[k].shape).collect();
            return self.variation.add_form(sum, (repeats.product::<usize>() as f64).recip(), &vectors);
        }
        for k in taken.last().copied().unwrap_or(0)..self.terms.len() {
            if let Some(rest) = without(left, self.terms[k].monomial) {
                taken.push(k);
                self.add_products(sum, rest, taken);
                taken.pop();
            }
        }
    }
}

impl Term {
    fn conjugate(&self) -> Self {
        let ([first, second], [own, other]) = (self.monomial, self.rates);
        let shape = self.shape.iter().map(Complex::conj).collect();
        Self { monomial: [second, first], shape, speed: self.speed.conj(), rates: [other.conj(), own.conj()], ..*self }
    }
}

/// The quotient of two monomials.
fn without(whole: Monomial, part: Monomial) -> Option<Monomial> {
    Some([whole[0].checked_sub(part[0])?, whole[1].checked_sub(part[1])?])
}

impl Variation<'_> {
    /// Adds `factor` times the derivative of the field applied to `vectors`.
    fn add_form(&self, sum: &mut Function, factor: f64, vectors: &[&Function]) {
        let (n, inputs, order) = (self.frame.system.n, self.frame.chart.field.inputs(), vectors.len());
        let mut batch =
            self.forms.by_order[order - 2].get_or_init(|| self.frame.chart.field.multilinear(order)).batch();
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

    /// The derivative in time.
    fn slope(&self, function: &Function) -> Function {
        let parts: Vec<f64> = function.iter().flat_map(|z| [z.re, z.im]).collect();
        self.frame
            .bvp
            .mesh
            .derivative(&parts)
            .chunks_exact(2)
            .map(|it| Complex::new(it[0], it[1]) / self.period)
            .collect()
    }

    fn size(&self, function: &Function) -> f64 {
        let scales = self.frame.scales[..self.frame.system.n].iter().cycle();
        largest(function.iter().zip(scales).map(|(z, scale)| z.l1_norm() / scale))
    }
}
