//! The linearised flow along a cycle: eigenfunctions and the periodic normal forms (`docs/methods.md`).
//!
//! Each coefficient is the multiple of the critical eigenfunction that makes a homological equation solvable, so it
//! comes out of a bordered solve, and no adjoint is needed.

use hopfold_model::Field;

use super::frame::Frame;
use crate::{
    collocation::{Condensed, Linearisation},
    continuer::{Test, inner},
    linear::{Complex, add_scaled, arbitrary},
};

/// A complex function with a value for each state at each point of the mesh.
pub(super) type Function = Vec<Complex>;

/// The first three derivatives of the field, compiled once for a curve.
#[derive(Clone)]
pub(super) struct Forms([std::cell::OnceCell<Field>; 3]);

impl Forms {
    pub(super) fn new() -> Self {
        Self(Default::default())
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
        let (orbit, parameters): (Vec<f64>, _) = (frame.states(u).flatten().copied().collect(), &u[1..=frame.free()]);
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
        Self { frame, forms, period: u[0], parameters, orbit, pattern, partials, flow }
    }

    /// At a fold: for each point, the direction of the critical disturbance across the flow and the logarithm of its
    /// size, as [`Field::transverse`] has them.
    pub(super) fn fold_directions(&self, weights: &[f64]) -> Vec<f64> {
        let (n, mut directions) = (self.frame.system.n, Vec::new());
        for (v, flow) in self.fold_function().0.chunks_exact(n).zip(self.flow.chunks_exact(n)) {
            let [mut v, flow] = [v, flow].map(|vector| vector.iter().map(|z| z.re).collect::<Vec<f64>>());
            let along = inner(weights, &v, &flow) / inner(weights, &flow, &flow);
            add_scaled(&mut v, -along, &flow);
            let size = inner(weights, &v, &v).sqrt();
            // Where the disturbance is tiny, as on a canard, its sign is noise.
            let sign = directions
                .rchunks_exact(n + 1)
                .next()
                .map_or(1.0, |before: &[f64]| inner(weights, &v, &before[..n]).signum());
            directions.extend(v.iter().map(|entry| sign * entry / size).chain([size.ln()]));
        }
        directions
    }

    /// Solves h' - A h + sum of c_k columns_k = forcing with h(T) = multiplier h(0) and <rows_k, h> = targets_k. With a
    /// real multiplier only real parts count.
    fn solve(
        &self,
        multiplier: Complex,
        borders: &[(&Function, &Function, f64)],
        forcing: Option<&Function>,
    ) -> (Function, Vec<Complex>) {
        let (n, mesh) = (self.frame.system.n, &self.frame.bvp.mesh);
        let parts = if multiplier.im == 0.0 { 1 } else { 2 };
        // The first scalar stands for the period, which is fixed here by a row of its own.
        let (d, scalars) = (parts * n, 1 + parts * borders.len());
        // A complex factor as a real matrix, from part `from` to part `to`.
        let entry = |z: Complex, to: usize, from: usize| [[z.re, -z.im], [z.im, z.re]][to][from];
        let pairs = || (0..parts).flat_map(|to| (0..parts).map(move |from| (to, from)));
        let gauss = || (0..mesh.points()).filter(|point| point % mesh.stride() != 0);

        let mut pattern: Vec<_> =
            (0..parts).flat_map(|part| self.pattern.iter().map(move |&(i, j)| (part * n + i, part * n + j))).collect();
        for (k, (to, from)) in (0..borders.len()).flat_map(|k| pairs().map(move |pair| (k, pair))) {
            pattern.extend((0..n).map(|i| (to * n + i, d + k * parts + from)));
        }
        let mut partials = Vec::with_capacity(pattern.len() * mesh.points());
        for (point, own) in gauss().zip(self.partials.chunks_exact(self.pattern.len())) {
            (0..parts).for_each(|_| partials.extend(own));
            for ((column, ..), (to, from)) in borders.iter().flat_map(|border| pairs().map(move |pair| (border, pair)))
            {
                partials.extend(column[point * n..][..n].iter().map(|&z| -entry(z, to, from)));
            }
        }
        let (width, scales) = (2 * d + scalars, self.frame.scales[..n].repeat(parts));
        let mut boundary = vec![0.0; (d + 1) * width];
        for ((to, from), i) in pairs().flat_map(|pair| (0..n).map(move |i| (pair, i))) {
            boundary[(to * n + i) * width + to * n + i] = 1.0;
            boundary[(to * n + i) * width + d + from * n + i] = -entry(multiplier, to, from);
        }
        boundary[d * width + 2 * d] = 1.0;
        let mut rows = vec![vec![0.0; scalars + d * mesh.points()]; parts * borders.len()];
        for (k, (to, from)) in (0..borders.len()).flat_map(|k| pairs().map(move |pair| (k, pair))) {
            for ((point, weight), i) in mesh.quadrature().enumerate().flat_map(|it| (0..n).map(move |i| (it, i))) {
                let value = entry(borders[k].1[point * n + i].conj(), to, from) * weight / (scales[i] * scales[i]);
                rows[k * parts + to][scalars + point * d + from * n + i] = value;
            }
        }

        let mut solver = Condensed::default();
        solver.factor(&Linearisation {
            mesh,
            period: self.period,
            pattern: &pattern,
            rates: &vec![0.0; d * mesh.points()],
            partials: &partials,
            scales: &scales,
            scalar_scales: &vec![1.0; scalars],
            boundary: &boundary,
            rows: &rows.iter().map(Vec::as_slice).collect::<Vec<_>>(),
        });
        let mut x = vec![0.0; scalars + d * mesh.points()];
        for (forcing, point) in forcing.into_iter().flat_map(|forcing| gauss().map(move |point| (forcing, point))) {
            let step = mesh.width(point / mesh.stride()) * self.period;
            (0..d).for_each(|i| x[(point - 1) * d + i] = step * entry(forcing[point * n + i % n], i / n, 0));
        }
        let first_row = x.len() - rows.len();
        borders.iter().enumerate().for_each(|(k, border)| x[first_row + k * parts] = border.2);
        solver.solve(&mut x);
        let complex = |real: usize, on: usize| Complex::new(x[real], if parts == 2 { x[real + on] } else { 0.0 });
        let solution = (0..n * mesh.points()).map(|k| complex(scalars + k / n * d + k % n, n)).collect();
        (solution, (0..borders.len()).map(|k| complex(1 + k * parts, 1)).collect())
    }

    fn generic(&self) -> Function {
        let scales = self.frame.scales[..self.frame.system.n].iter().cycle();
        (0..self.orbit.len()).zip(scales).map(|(k, scale)| (scale * (arbitrary(k) - 0.3)).into()).collect()
    }

    /// The solution with v(T) = multiplier v(0), whose square integrates to 1 over a period in the user's variables.
    pub(super) fn eigenfunction(&self, multiplier: Complex) -> Function {
        let generic = self.generic();
        let mut v = self.solve(multiplier, &[(&generic, &generic, 1.0)], None).0;
        let size = self.user_product(&v, &v).sqrt();
        v.iter_mut().for_each(|entry| *entry /= size);
        v
    }

    /// The periodic solution of v' - A v = drift f at a fold, with its drift; sized as an eigenfunction, and at right
    /// angles to the flow in the user's variables.
    fn fold_function(&self) -> (Function, f64) {
        let generic = self.generic();
        let (mut v, weights) =
            self.solve(Complex::ONE, &[(&self.flow, &self.flow, 0.0), (&generic, &generic, 1.0)], None);
        let along = self.user_product(&self.flow, &v) / self.user_product(&self.flow, &self.flow);
        add_scaled(&mut v, (-along).into(), &self.flow);
        let size = self.user_product(&v, &v).sqrt().copysign(-weights[0].re);
        (v.iter().map(|entry| entry / size).collect(), -weights[0].re / size)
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
            weight * [false, true].map(|part| crate::linear::dot(&user(a, part), &user(b, part))).iter().sum::<f64>()
        };
        self.period
            * self.frame.bvp.mesh.quadrature().enumerate().filter(|(_, weight)| *weight > 0.0).map(at).sum::<f64>()
    }

    /// Adds `factor` times the derivative of the field applied to `vectors`.
    fn add_form(&self, sum: &mut Function, factor: Complex, vectors: &[&Function]) {
        let (n, inputs, order) = (self.frame.system.n, self.frame.chart.field.inputs(), vectors.len());
        let mut batch = self.forms.0[order - 1].get_or_init(|| self.frame.chart.field.multilinear(order)).batch();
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
    fn resonant(
        &self,
        multiplier: Complex,
        v: &Function,
        forcing: &Function,
        others: &[(&Function, &Function, f64)],
    ) -> Test {
        let value = self.solve(multiplier, &[&[(v, v, 0.0)], others].concat(), Some(forcing)).1[0].re;
        let size = |function: &Function| {
            let scales = self.frame.scales[..self.frame.system.n].iter().cycle();
            crate::linear::largest(function.iter().zip(scales).map(|(z, scale)| z.l1_norm() / scale))
        };
        Test { value, noise: 1e-7 * size(forcing) / size(v) }
    }

    /// b in xi' = b xi^2.
    pub(super) fn fold_coefficient(&self) -> f64 {
        let (v, drift) = self.fold_function();
        let forcing = self.combination(&[(0.5.into(), &[&v, &v]), (drift.into(), &[&v])]);
        let coefficient = self.resonant(Complex::ONE, &v, &forcing, &[(&self.flow, &self.flow, 0.0)]).value;
        // MatCont's normalisation divides by the drift, which vanishes where the period is stationary.
        let has_drift = drift * self.period * self.user_product(&self.flow, &self.flow).sqrt() > 1e-6;
        coefficient / if has_drift { drift } else { 1.0 }
    }

    /// The periodic term of the centre manifold for a quadratic forcing, and the change of speed that goes with it.
    fn periodic_term(&self, forcing: &Function) -> (Function, Complex) {
        let (term, speed) = self.solve(Complex::ONE, &[(&self.flow, &self.flow, 0.0)], Some(forcing));
        (term, speed[0])
    }

    /// c in xi' = c xi^3, for the antiperiodic eigenfunction `v`.
    pub(super) fn flip_coefficient(&self, v: &Function) -> Test {
        let (h2, speed) = self.periodic_term(&self.combination(&[(0.5.into(), &[v, v])]));
        let forcing = self.combination(&[((1.0 / 6.0).into(), &[v, v, v]), (Complex::ONE, &[v, &h2]), (-speed, &[v])]);
        self.resonant(-Complex::ONE, v, &forcing, &[])
    }

    /// Re d in xi' = i theta xi/T + d xi |xi|^2, for the eigenfunction `v` of `multiplier`.
    pub(super) fn torus_coefficient(&self, v: &Function, multiplier: Complex) -> Test {
        let conjugate = &v.iter().map(Complex::conj).collect();
        let (h11, speed) = self.periodic_term(&self.combination(&[(Complex::ONE, &[v, conjugate])]));
        // A square that is real by chance must still be solved for as a complex function.
        let square = multiplier * multiplier + Complex::new(0.0, 1e-300);
        let h20 = self.solve(square, &[], Some(&self.combination(&[(0.5.into(), &[v, v])]))).0;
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
