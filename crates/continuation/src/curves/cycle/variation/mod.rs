//! The linearised flow v' = A(t) v along a cycle, and its eigenfunctions.
//!
//! The eigenfunction of a multiplier m has v(T) = m v(0). That problem is singular, so it is `bordered` with a generic
//! function; the solution is then the eigenfunction, as in one step of inverse iteration.

mod bordered;
mod coefficients;
mod reduction;

use std::cell::OnceCell;

use bordered::Border;
pub(super) use coefficients::names;
use hopfold_model::Field;

use crate::{
    curves::orbit::Frame,
    dynamics::steady::invariant_face,
    numerics::{Complex, Estimate, add_scaled, collocation::Mesh, dot, generic, largest},
};

/// A complex function with a value for each state at each point of the mesh.
pub(super) type Function = Vec<Complex>;

/// The derivatives of the field of orders 2 to 5, each compiled once for a curve.
#[derive(Clone, Default)]
pub(super) struct Forms {
    by_order: [OnceCell<Field>; 4],
}

impl Forms {
    /// A coefficient on a mesh that is fine enough for it, with what is left of the mesh's error among its noise. It
    /// takes third derivatives, which can be far sharper than anything in the orbit.
    pub(super) fn converged(&self, frame: &Frame, u: &[f64], coefficient: &dyn Fn(&Variation) -> Estimate) -> Estimate {
        /// If half the intervals change it by less than this share, it has another two digits.
        const SETTLED: f64 = 1e-3;
        const HALVINGS: usize = 2;
        /// Intervals times states, beyond which the check would cost more than the family.
        const LARGEST: usize = 300;
        // A kink adds terms of its own to the higher derivatives.
        if frame.bvp.pins.is_some() {
            return Estimate::UNDEFINED;
        }
        let (mesh, mut value) = (&frame.bvp.mesh, coefficient(&Variation::new(frame, self, u)));
        if mesh.intervals() * frame.system.n > LARGEST || frame.system.problem.options.intervals.is_some() {
            return value;
        }
        let on = |mesh: Mesh| coefficient(&Variation::new(&frame.on(mesh.clone()), self, &frame.bvp.carry(u, &mesh)));
        let mut change = (on(mesh.resampled(mesh.intervals().div_ceil(2))).value - value.value).abs();
        for halvings in 1..=HALVINGS {
            if change > SETTLED * value.abs() {
                let finer = on(mesh.split_evenly(1 << halvings));
                (change, value) = ((finer.value - value.value).abs(), finer);
            }
        }
        Estimate { noise: value.noise.max(change), ..value }
    }
}

pub(super) struct Variation<'a> {
    frame: &'a Frame<'a>,
    forms: &'a Forms,
    period: f64,
    parameters: &'a [f64],
    orbit: Vec<f64>,
    /// The Jacobian in the states at each Gauss point.
    pattern: Vec<(usize, usize)>,
    partials: Vec<f64>,
    pub(super) flow: Function,
}

impl<'a> Variation<'a> {
    pub(super) fn new(frame: &'a Frame, forms: &'a Forms, u: &'a [f64]) -> Self {
        let (n, field, mesh) = (frame.system.n, &frame.chart.field, &frame.bvp.mesh);
        let (orbit, parameters): (Vec<f64>, _) =
            (frame.states(u).flatten().copied().collect(), frame.view(u).parameters());
        let entries = field.pattern().len();
        let (mut rates, mut all) = (vec![0.0; orbit.len()], vec![0.0; mesh.points() * entries]);
        let input =
            |point: usize, index: usize| if index < n { orbit[point * n + index] } else { parameters[index - n] };
        field.batch().evaluate(mesh.points(), input, &mut rates, Some(&mut all));
        let wanted: Vec<usize> = (0..entries).filter(|&k| field.pattern()[k].1 < n).collect();
        let at_gauss = all.chunks_exact(entries).enumerate().filter(|(point, _)| point % mesh.stride() != 0);
        let partials = at_gauss.flat_map(|(_, own)| wanted.iter().map(|&k| own[k])).collect();
        let (pattern, flow) =
            (wanted.iter().map(|&k| field.pattern()[k]).collect(), rates.iter().map(Complex::from).collect());
        Self { frame, forms, period: frame.view(u).duration(), parameters, orbit, pattern, partials, flow }
    }

    /// The species that is absent by itself alone and has its multiplier at 1, with the logarithm of a trace of it at each
    /// point.
    pub(super) fn invader(&self) -> Option<(usize, Vec<f64>)> {
        /// Of the multiplier's logarithm: the point is located far better.
        const NEUTRAL: f64 = 1e-2;
        let (Frame { system, chart, bvp, .. }, n) = (self.frame, self.frame.system.n);
        let inputs = [&chart.states(&self.orbit[..n]), self.parameters].concat();
        let trace_of = |species: usize| {
            let is_zero = !chart.is_log(species) && self.orbit[species..].iter().step_by(n).all(|&x| x == 0.0);
            (is_zero && invariant_face(system, &inputs, (0..n).map(|i| i == species).collect())[species])
                .then_some(())?;
            let own = self.pattern.iter().position(|&entry| entry == (species, species))?;
            let (mut growths, mut logs) = (self.partials[own..].iter().step_by(self.pattern.len()), vec![0.0]);
            for weight in bvp.mesh.quadrature().take(bvp.mesh.points() - 1) {
                let gain = if weight > 0.0 { self.period * weight * growths.next()? } else { 0.0 };
                logs.push(logs.last()? + gain);
            }
            (logs.last()?.abs() < NEUTRAL).then_some((species, logs))
        };
        (0..n).find_map(trace_of)
    }

    /// At a fold: the solution of v' = A v with v(T) = v(0) + lag T f, and its lag.
    pub(super) fn lagging_function(&self) -> (Function, f64) {
        let (n, (mut v, drift)) = (self.frame.system.n, self.fold_function());
        for ((v, flow), share) in v.chunks_exact_mut(n).zip(self.flow.chunks_exact(n)).zip(self.frame.bvp.mesh.times())
        {
            add_scaled(v, (-drift * self.period * (share - 0.5)).into(), flow);
        }
        (v, -drift)
    }

    /// For a `multiplier` m on the circle: v and w, as real parts, with v(T) = w(0) and w(T) = 2 Re(m) w(0) - v(0) + lag T f,
    /// and the lag. Across the flow the eigenfunction's multiples form an ellipse, and v is its shorter axis. At a strong
    /// resonance that is the generalised eigenfunction, however short it is.
    pub(super) fn turning_pair(&self, multiplier: Complex) -> ([Function; 2], f64) {
        let eigenfunction = self.eigenfunction(multiplier);
        let product = |a: &Function, b: &Function| {
            Complex::new(self.user_product(a, b), self.user_product(&a.iter().map(|z| z * Complex::I).collect(), b))
        };
        let along = product(&self.flow, &eigenfunction) / self.user_product(&self.flow, &self.flow);
        let combined = |own: Complex, flow: Complex| -> Function {
            eigenfunction.iter().zip(&self.flow).map(|(z, f)| own * z - flow * along * f).collect()
        };
        let across = combined(Complex::ONE, Complex::ONE);
        let longer_axis = product(&across.iter().map(Complex::conj).collect(), &across).sqrt().arg();
        let turn = Complex::I * Complex::cis(-longer_axis);
        let lag = -2.0 * (1.0 - multiplier.re) * (turn * along).re / self.period;
        ([combined(turn, turn), combined(turn * multiplier, turn)], lag)
    }

    /// The periodic solution of Z' = -A^T Z whose product with the flow has the mean 1, and how far that strays from 1.
    pub(super) fn adjoint(mut self) -> (Vec<f64>, f64) {
        self.pattern.iter_mut().for_each(|(row, column)| std::mem::swap(row, column));
        self.partials.iter_mut().for_each(|partial| *partial = -*partial);
        let (n, z) = (self.frame.system.n, self.solve(Complex::ONE, &[Border::along(&self.generic())], None).function);
        let products: Vec<f64> = z.chunks_exact(n).zip(self.flow.chunks_exact(n)).map(|(z, f)| dot(z, f).re).collect();
        let mean = self.frame.bvp.mesh.mean(&products)[0];
        let spread = largest(self.gauss_points().map(|point| products[point] / mean - 1.0));
        (z.iter().map(|entry| entry.re / mean).collect(), spread)
    }

    fn generic(&self) -> Function {
        let scales = self.frame.scales[..self.frame.system.n].iter().cycle();
        (0..self.orbit.len()).zip(scales).map(|(k, scale)| (scale * generic(k)).into()).collect()
    }

    /// The solution with v(T) = multiplier v(0), whose square integrates to 1 over a period in the user's variables.
    pub(super) fn eigenfunction(&self, multiplier: Complex) -> Function {
        let generic = self.generic();
        let mut v = self.solve(multiplier, &[Border::along(&generic)], None).function;
        let size = self.user_product(&v, &v).sqrt();
        v.iter_mut().for_each(|entry| *entry /= size);
        v
    }

    /// The periodic solution of v' - A v = drift f at a fold, with its drift; sized as an eigenfunction, and at right
    /// angles to the flow in the user's variables.
    pub(super) fn fold_function(&self) -> (Function, f64) {
        let generic = self.generic();
        let solution = self.solve(Complex::ONE, &[Border::across(&self.flow), Border::along(&generic)], None);
        let (drift, mut v) = (-solution.multiples[0].re, solution.function);
        let along = self.user_product(&self.flow, &v) / self.user_product(&self.flow, &self.flow);
        add_scaled(&mut v, (-along).into(), &self.flow);
        let size = self.user_product(&v, &v).sqrt().copysign(drift);
        (v.iter().map(|entry| entry / size).collect(), drift / size)
    }

    /// The real part of the integral of conj(a) b over a period, in the user's variables.
    fn user_product(&self, a: &Function, b: &Function) -> f64 {
        let (n, chart, system) = (self.frame.system.n, &self.frame.chart, self.frame.system);
        let at = |(point, weight): (usize, f64)| {
            let stretch = |i: usize| if chart.is_log(i) { chart.state(i, self.orbit[point * n + i]) } else { 1.0 };
            let user = |v: &Function, imaginary: bool| {
                let part = |i: usize| stretch(i) * if imaginary { v[point * n + i].im } else { v[point * n + i].re };
                system.expand_direction(&(0..n).map(part).collect::<Vec<_>>())
            };
            weight * [false, true].map(|part| dot(&user(a, part), &user(b, part))).iter().sum::<f64>()
        };
        self.period
            * self.frame.bvp.mesh.quadrature().enumerate().filter(|(_, weight)| *weight > 0.0).map(at).sum::<f64>()
    }
}
