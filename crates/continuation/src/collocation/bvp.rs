//! The collocation equations of y' = period * f(y, parameters), and the mesh that they need.

use hopfold_model::{Batch, Field};

use super::{Condensed, Linearisation, Mesh};
use crate::linear::{all_finite, largest};

/// The unknowns are `scalars` numbers (the period, the field's parameters, any others) and then the function.
#[derive(Clone)]
pub(crate) struct Bvp {
    pub(crate) mesh: Mesh,
    pub(crate) field: Field,
    pub(crate) scalars: usize,
    pub(crate) solver: Condensed,
    batch: Batch,
    /// At the Gauss points: the rates last evaluated, and the Jacobians last factored.
    pub(crate) rates: Vec<f64>,
    pub(crate) partials: Vec<f64>,
    /// Pairs of Jacobian entries whose products are squared rates, whatever the units.
    loops: Vec<(usize, usize)>,
}

impl Bvp {
    pub(crate) fn new(field: Field, mesh: Mesh, scalars: usize) -> Self {
        let (loops, batch, solver) = (crate::linear::loops(field.pattern()), field.batch(), Condensed::default());
        Self { mesh, field, scalars, solver, batch, rates: Vec::new(), partials: Vec::new(), loops }
    }

    pub(crate) fn dimension(&self) -> usize {
        self.field.states()
    }

    /// The number of collocation and continuity equations.
    pub(crate) fn equations(&self) -> usize {
        (self.mesh.points() - 1) * self.dimension()
    }

    /// Writes the collocation and continuity equations, and with `jacobian` prepares for `factor`.
    pub(crate) fn evaluate(&mut self, u: &[f64], jacobian: bool, out: &mut [f64]) -> bool {
        let (d, m, scheme) = (self.dimension(), self.mesh.scheme.degree, &*self.mesh.scheme);
        let (count, values) = (self.mesh.intervals() * m, &u[self.scalars..]);
        self.rates.resize(count * d, 0.0);
        if jacobian {
            self.partials.resize(count * self.field.pattern().len(), 0.0);
        }
        let starts: Vec<usize> =
            (0..self.mesh.intervals()).flat_map(|j| (1..=m).map(move |k| (j * (m + 1) + k) * d)).collect();
        let input =
            |point: usize, index: usize| if index < d { values[starts[point] + index] } else { u[1 + index - d] };
        self.batch.evaluate(count, input, &mut self.rates, jacobian.then_some(&mut self.partials[..]));

        for (j, (out, rates)) in out.chunks_exact_mut((m + 1) * d).zip(self.rates.chunks_exact(m * d)).enumerate() {
            let (own, step) = (&values[j * (m + 1) * d..][..(m + 2) * d], self.mesh.width(j) * u[0]);
            for i in 0..d {
                // Differences from the mesh point keep the digits of a small cycle far from the origin.
                let mut rises = [0.0; 8];
                (1..=m).for_each(|k| rises[k] = own[k * d + i] - own[i]);
                let combine = |row: &[f64; 8]| (1..=m).map(|k| row[k] * rises[k]).sum::<f64>();
                (0..m).for_each(|k| out[k * d + i] = combine(&scheme.derivative[1 + k]) - step * rates[k * d + i]);
                out[m * d + i] = own[(m + 1) * d + i] - own[i] - combine(&scheme.end[0]);
            }
        }
        u[0] > 0.0 && all_finite(&self.rates) && (!jacobian || all_finite(&self.partials))
    }

    /// `scales` are the function's and then the scalars'.
    pub(crate) fn factor(&mut self, period: f64, scales: [&[f64]; 2], boundary: &[f64], rows: &[&[f64]]) {
        let (solver, problem) = self.linearisation(period, scales, boundary, rows);
        solver.factor(&problem);
    }

    /// As `factor`, for the transfer matrices alone.
    pub(crate) fn factor_transfers(&mut self, period: f64, scales: [&[f64]; 2]) {
        let (solver, problem) = self.linearisation(period, scales, &[], &[&[], &[]]);
        solver.factor_transfers(&problem);
    }

    fn linearisation<'a>(
        &'a mut self,
        period: f64,
        [scales, scalar_scales]: [&'a [f64]; 2],
        boundary: &'a [f64],
        rows: &'a [&'a [f64]],
    ) -> (&'a mut Condensed, Linearisation<'a>) {
        let Self { mesh, field, rates, partials, solver, .. } = self;
        let pattern = field.pattern();
        (solver, Linearisation { mesh, period, pattern, rates, partials, scales, scalar_scales, boundary, rows })
    }

    /// The rates at the mesh points.
    pub(crate) fn rates_at_breaks(&mut self, u: &[f64]) -> Vec<f64> {
        let (d, count, values) = (self.dimension(), self.mesh.breaks.len(), &u[self.scalars..]);
        let (block, mut rates) = (self.mesh.stride() * d, vec![0.0; count * d]);
        let input =
            |point: usize, index: usize| if index < d { values[point * block + index] } else { u[1 + index - d] };
        self.batch.evaluate(count, input, &mut rates, None);
        rates
    }

    /// Each interval's error, from the defect of its polynomial at its two ends. `scale` gives a component's unit from
    /// its position and its size on the interval.
    pub(crate) fn errors(&self, u: &[f64], rates_at_breaks: &[f64], scale: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let (d, m, scheme) = (self.dimension(), self.mesh.scheme.degree, &self.mesh.scheme);
        // The defect is a Legendre polynomial, whose integral is at most about this share of its end value.
        let share = 0.45 / (m as f64).powf(1.5);
        let error = |j: usize| {
            let (own, step) = (&u[self.scalars + j * (m + 1) * d..][..(m + 1) * d], self.mesh.width(j) * u[0]);
            let defect = |i: usize, end: usize, row: &[f64; 8]| {
                (1..=m).map(|k| row[k] * (own[k * d + i] - own[i])).sum::<f64>()
                    - step * rates_at_breaks[(j + end) * d + i]
            };
            share
                * largest((0..d).map(|i| {
                    defect(i, 0, &scheme.derivative[0]).abs().max(defect(i, 1, &scheme.end[1]).abs())
                        / scale(i, own[i].abs().max(own[m * d + i].abs()))
                }))
        };
        (0..self.mesh.intervals()).map(error).collect()
    }

    /// For each interval, its duration times the fastest rate of the linearised flow, and times its fastest rotation.
    /// Both are rough: they come from the Jacobian's blocks of two by two.
    pub(crate) fn stiffness(&self, period: f64) -> Vec<[f64; 2]> {
        let (pattern, degree) = (self.field.pattern(), self.mesh.scheme.degree);
        let mut diagonal = vec![0.0; self.dimension()];
        let mut own = |j: usize| {
            let mut squares = [0.0_f64; 2];
            for point in [j * degree, (j + 1) * degree - 1] {
                let partials = &self.partials[point * pattern.len()..][..pattern.len()];
                self.loops.iter().filter(|(a, b)| a == b).for_each(|&(a, _)| diagonal[pattern[a].0] = partials[a]);
                for &(a, b) in &self.loops {
                    let (product, spread) =
                        (partials[a] * partials[b], diagonal[pattern[a].0] - diagonal[pattern[a].1]);
                    squares = [squares[0].max(product.abs()), squares[1].max(-product - spread * spread / 4.0)];
                }
            }
            squares.map(|square| square.sqrt() * self.mesh.width(j) * period)
        };
        (0..self.mesh.intervals()).map(&mut own).collect()
    }

    /// The logarithm of all the growth along the orbit, roughly, from the first `states` of the last factorisation.
    pub(crate) fn expansion(&self, states: usize) -> f64 {
        let trace = |j: usize| (0..states).map(|i| self.solver.transfer(j, i)[i]).sum::<f64>();
        (0..self.mesh.intervals())
            .map(|j| trace(j).abs() / states as f64)
            .filter(|&factor| factor > 1.0)
            .map(f64::ln)
            .sum()
    }

    /// The unknowns on another mesh.
    pub(crate) fn carry(&self, u: &[f64], mesh: &Mesh) -> Vec<f64> {
        [&u[..self.scalars], &self.mesh.sample(&u[self.scalars..], mesh.times())].concat()
    }
}
