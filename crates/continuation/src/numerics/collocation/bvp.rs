//! The collocation equations of y' = duration * f(y, parameters), and the mesh that they need.
//!
//! On each interval y is a polynomial of degree m that meets the equation at the m Gauss points and joins the next one.
//! Its error is of order m + 1 in the interval's width, and of order 2m at the mesh points.

use std::ops::Range;

use hopfold_model::{Batch, Field};

use super::{Condensed, Drift, Layout, Linearisation, Mesh, Pins, scheme::Nodal};
use crate::numerics::{all_finite, dot, generic, largest, loops};

#[derive(Clone)]
pub(crate) struct Bvp {
    /// With a drift or pins, never both, that of the unknowns which were last evaluated or followed.
    pub(crate) mesh: Mesh,
    pub(crate) drift: Option<Drift>,
    pub(crate) pins: Option<Pins>,
    pub(crate) field: Field,
    pub(crate) layout: Layout,
    pub(crate) solver: Condensed,
    /// As in a `Linearisation`.
    pub(crate) is_large: bool,
    batch: Batch,
    /// At the Gauss points: the rates last evaluated, and the Jacobians last factored.
    rates: Vec<f64>,
    partials: Vec<f64>,
    /// Pairs of Jacobian entries whose products are squared rates, whatever the units.
    loops: Vec<(usize, usize)>,
}

/// An interval's duration in time constants of the linearised flow.
#[derive(Clone, Copy)]
pub(crate) struct Stiffness {
    /// Of its fastest rate of any kind.
    pub(crate) rate: f64,
    /// Of its fastest rotation.
    pub(crate) rotation: f64,
}

impl Bvp {
    pub(crate) fn new(field: Field, mesh: Mesh, extras: usize) -> Self {
        let layout = Layout { parameters: field.inputs() - field.states(), extras, pins: 0, dimension: field.states() };
        let (loops, batch, solver) = (loops(field.pattern()), field.batch(), Condensed::default());
        Self {
            mesh,
            drift: None,
            pins: None,
            field,
            layout,
            solver,
            is_large: false,
            batch,
            rates: Vec::new(),
            partials: Vec::new(),
            loops,
        }
    }

    /// Takes another field whose Jacobian has the same pattern.
    pub(crate) fn set_field(&mut self, field: Field) {
        (self.batch, self.field) = (field.batch(), field);
    }

    /// The number of collocation and continuity equations.
    pub(crate) fn equations(&self) -> usize {
        (self.mesh.points() - 1) * self.layout.dimension
    }

    /// The breaks at `u`, if they move.
    pub(crate) fn breaks_at(&self, u: &[f64]) -> Option<Vec<f64>> {
        self.drift.as_ref().map(|drift| drift.breaks_at(u)).or_else(|| Some(self.pins.as_ref()?.spread(u, 1.0)))
    }

    /// The positions of the pins among the breaks.
    pub(crate) fn pinned(&self) -> &[usize] {
        self.pins.as_ref().map_or(&[], |pins| &pins.pinned)
    }

    /// Moves the mesh to where it is at `u`. False, and it stays, if an interval would vanish.
    pub(crate) fn follow(&mut self, u: &[f64]) -> bool {
        let Some(breaks) = self.breaks_at(u) else { return true };
        let is_ordered = breaks.is_sorted_by(|a, b| a < b);
        if is_ordered {
            self.mesh.breaks = breaks;
        }
        is_ordered
    }

    /// Writes the collocation and continuity equations, and with `jacobian` prepares for `factor`.
    pub(crate) fn evaluate(&mut self, u: &[f64], jacobian: bool, out: &mut [f64]) -> bool {
        if !self.follow(u) {
            return false;
        }
        let (d, m, scheme, u) =
            (self.layout.dimension, self.mesh.scheme.degree, &*self.mesh.scheme, self.layout.view(u));
        let (count, values, parameters) = (self.mesh.intervals() * m, u.function(), u.parameters());
        self.rates.resize(count * d, 0.0);
        if jacobian {
            self.partials.resize(count * self.field.pattern().len(), 0.0);
        }
        let starts: Vec<usize> =
            (0..self.mesh.intervals()).flat_map(|j| (1..=m).map(move |k| (j * (m + 1) + k) * d)).collect();
        let input =
            |point: usize, index: usize| if index < d { values[starts[point] + index] } else { parameters[index - d] };
        self.batch.evaluate(count, input, &mut self.rates, jacobian.then_some(&mut self.partials[..]));

        for (j, (out, rates)) in out.chunks_exact_mut((m + 1) * d).zip(self.rates.chunks_exact(m * d)).enumerate() {
            let (own, step) = (&values[j * (m + 1) * d..][..(m + 2) * d], self.mesh.width(j) * u.duration());
            for i in 0..d {
                // Differences from the mesh point keep the digits of a small cycle far from the origin.
                let mut rises = Nodal::default();
                (1..=m).for_each(|k| rises[k] = own[k * d + i] - own[i]);
                let combine = |row: &Nodal| (1..=m).map(|k| row[k] * rises[k]).sum::<f64>();
                (0..m).for_each(|k| out[k * d + i] = combine(&scheme.derivative[1 + k]) - step * rates[k * d + i]);
                out[m * d + i] = own[(m + 1) * d + i] - own[i] - combine(&scheme.end_value);
            }
        }
        u.duration() > 0.0 && all_finite(&self.rates) && (!jacobian || all_finite(&self.partials))
    }

    /// Leaves out of the Jacobians last evaluated how some components, which are `held` at zero, act on the others.
    pub(crate) fn uncouple(&mut self, held: &[usize]) {
        let pattern = self.field.pattern();
        for k in (0..pattern.len()).filter(|&k| held.contains(&pattern[k].1) && !held.contains(&pattern[k].0)) {
            self.partials[k..].iter_mut().step_by(pattern.len()).for_each(|entry| *entry = 0.0);
        }
    }

    /// `scales` are the function's and then the scalars'.
    pub(crate) fn factor(&mut self, duration: f64, scales: [&[f64]; 2], boundary: &[f64], rows: &[&[f64]]) {
        let (solver, problem) = self.linearisation(duration, scales, boundary, rows);
        solver.factor(&problem);
    }

    /// As `factor`, for the transfer matrices alone.
    pub(crate) fn factor_transfers(&mut self, duration: f64, scales: [&[f64]; 2]) {
        let (solver, problem) = self.linearisation(duration, scales, &[], &[]);
        solver.factor_transfers(&problem);
    }

    fn linearisation<'a>(
        &'a mut self,
        duration: f64,
        [scales, scalar_scales]: [&'a [f64]; 2],
        boundary: &'a [f64],
        rows: &'a [&'a [f64]],
    ) -> (&'a mut Condensed, Linearisation<'a>) {
        let Self { mesh, drift, pins, field, rates, partials, solver, is_large, .. } = self;
        let (pattern, drift, pins) = (field.pattern(), drift.as_ref(), pins.as_ref());
        (
            solver,
            Linearisation {
                mesh,
                drift,
                pins,
                duration,
                pattern,
                rates,
                partials,
                scales,
                scalar_scales,
                boundary,
                rows,
                is_large: *is_large,
            },
        )
    }

    /// The rates at the mesh points.
    pub(crate) fn rates_at_breaks(&mut self, u: &[f64]) -> Vec<f64> {
        let (d, count, u) = (self.layout.dimension, self.mesh.breaks.len(), self.layout.view(u));
        let (block, mut rates, values, parameters) =
            (self.mesh.stride() * d, vec![0.0; count * d], u.function(), u.parameters());
        let input =
            |point: usize, index: usize| if index < d { values[point * block + index] } else { parameters[index - d] };
        self.batch.evaluate(count, input, &mut rates, None);
        rates
    }

    /// Each interval's error, from the defect y' - duration f(y) at its two ends. `scale` gives a component's unit from
    /// its position and its size on the interval.
    pub(crate) fn errors(&self, u: &[f64], rates_at_breaks: &[f64], scale: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        /// The defect is a Legendre polynomial, whose integral is at most about this over m^1.5 times its end value.
        const LEGENDRE_INTEGRAL: f64 = 0.45;
        let (d, m, scheme, u) =
            (self.layout.dimension, self.mesh.scheme.degree, &self.mesh.scheme, self.layout.view(u));
        let share = LEGENDRE_INTEGRAL / (m as f64).powf(1.5);
        let error = |j: usize| {
            let (own, step) = (&u.function()[j * (m + 1) * d..][..(m + 1) * d], self.mesh.width(j) * u.duration());
            let defect = |i: usize, at_break: usize, slopes: &Nodal| {
                let slope: f64 = (1..=m).map(|k| slopes[k] * (own[k * d + i] - own[i])).sum();
                // The rates at a pin may be those of the other side.
                if self.pinned().contains(&at_break) {
                    0.0
                } else {
                    (slope - step * rates_at_breaks[at_break * d + i]).abs()
                }
            };
            let relative = |i: usize| {
                let worst = defect(i, j, &scheme.derivative[0]).max(defect(i, j + 1, &scheme.end_slope));
                worst / scale(i, own[i].abs().max(own[m * d + i].abs()))
            };
            share * largest((0..d).map(relative))
        };
        (0..self.mesh.intervals()).map(error).collect()
    }

    /// Rough, from the Jacobian's blocks [[a, b], [c, d]]: a rate is sqrt |bc|, and a rotation sqrt(-bc - (a - d)^2/4).
    pub(crate) fn stiffness(&self, duration: f64) -> Vec<Stiffness> {
        let (pattern, degree) = (self.field.pattern(), self.mesh.scheme.degree);
        let mut diagonal = vec![0.0; self.layout.dimension];
        let mut of_interval = |j: usize| {
            let (mut rate_square, mut rotation_square) = (0.0_f64, 0.0_f64);
            for point in [j * degree, (j + 1) * degree - 1] {
                let partials = &self.partials[point * pattern.len()..][..pattern.len()];
                for &(entry, _) in self.loops.iter().filter(|(entry, mirror)| entry == mirror) {
                    let (state, _) = pattern[entry];
                    diagonal[state] = partials[entry];
                }
                for &(entry, mirror) in &self.loops {
                    let ((row, column), product) = (pattern[entry], partials[entry] * partials[mirror]);
                    let spread = diagonal[row] - diagonal[column];
                    rate_square = rate_square.max(product.abs());
                    rotation_square = rotation_square.max(-product - spread * spread / 4.0);
                }
            }
            let [rate, rotation] =
                [rate_square, rotation_square].map(|square| square.sqrt() * self.mesh.width(j) * duration);
            Stiffness { rate, rotation }
        };
        (0..self.mesh.intervals()).map(&mut of_interval).collect()
    }

    /// The logarithm of all the growth along the orbit, roughly, from the first `states` of the last factorisation.
    pub(crate) fn expansion(&self, states: usize) -> f64 {
        let trace = |j: usize| (0..states).map(|i| self.solver.transfer(j, i)[i]).sum::<f64>();
        let factors = (0..self.solver.intervals()).map(|j| trace(j).abs() / states as f64);
        factors.filter(|&factor| factor > 1.0).map(f64::ln).sum()
    }

    /// Whether a disturbance of the first `states` grows by a `factor` along any part of the orbit, as last factored.
    pub(crate) fn magnifies(&self, states: usize, factor: f64) -> bool {
        let mut disturbance = vec![0.0; states];
        (0..self.solver.intervals()).any(|j| {
            let next = |i: usize| dot(&self.solver.transfer(j, i)[..states], &disturbance) + generic(i);
            disturbance = (0..states).map(next).collect();
            largest(disturbance.iter().copied()) > factor
        })
    }

    /// The mean over the orbit of the Jacobian's trace in the first `states`, as last factored.
    pub(crate) fn mean_trace(&self, states: Range<usize>) -> f64 {
        let pattern = self.field.pattern();
        let diagonal: Vec<usize> = states.filter_map(|i| pattern.binary_search(&(i, i)).ok()).collect();
        let weights = self.mesh.quadrature().filter(|&weight| weight > 0.0);
        let trace = |partials: &[f64]| diagonal.iter().map(|&k| partials[k]).sum::<f64>();
        self.partials.chunks_exact(pattern.len()).zip(weights).map(|(partials, weight)| weight * trace(partials)).sum()
    }

    /// Whether nothing else moves a state's rate, anywhere on the orbit.
    pub(crate) fn is_autonomous(&self, state: usize) -> bool {
        let pattern = self.field.pattern();
        let mut couplings = (0..pattern.len()).filter(|&k| pattern[k].0 == state && pattern[k].1 != state);
        couplings.all(|k| self.partials[k..].iter().step_by(pattern.len()).all(|&entry| entry == 0.0))
    }

    /// The unknowns on another mesh, which has no pins.
    pub(crate) fn carry(&self, u: &[f64], mesh: &Mesh) -> Vec<f64> {
        let u = self.layout.view(u);
        [u.driving(), u.extras(), &self.mesh.sample(u.function(), mesh.times())].concat()
    }
}

#[cfg(test)]
mod tests {
    use hopfold_model::Model;

    use super::*;
    use crate::numerics::{add_scaled, collocation::Boundary};

    /// Solves y' = -y^2 with y(0) = 1, whose solution is 1/(1 + t). Returns the error at t = 1, the largest error, and
    /// the estimate of that.
    fn errors(intervals: usize, degree: usize) -> [f64; 3] {
        let field = Model::parse("y' = -y^2").unwrap().field(&[], &[]);
        let mut bvp = Bvp::new(field, Mesh::uniform(intervals, degree), 0);
        let mut u = vec![1.0; 1 + bvp.mesh.points()];
        let mut boundary = Boundary::new(bvp.layout, 2);
        *boundary.by_first(0, 0) = 1.0;
        *boundary.by_scalar(1, Layout::DURATION) = 1.0;
        for _ in 0..8 {
            let mut change = vec![0.0; u.len()];
            assert!(bvp.evaluate(&u, true, &mut change));
            bvp.factor(1.0, [&[1.0], &[1.0]], &boundary.rows, &[]);
            bvp.solver.solve(&mut change);
            add_scaled(&mut u, -1.0, &change);
        }
        let errors: Vec<f64> = bvp.mesh.times().zip(&u[1..]).map(|(t, y)| (y - 1.0 / (1.0 + t)).abs()).collect();
        let rates = bvp.rates_at_breaks(&u);
        [errors[errors.len() - 1], largest(errors), largest(bvp.errors(&u, &rates, |_, _| 1.0))]
    }

    #[test]
    fn the_error_has_its_order_and_the_estimate_is_close_to_it() {
        for degree in [2, 3] {
            let ([coarse_end, coarse, _], [fine_end, fine, estimate]) = (errors(6, degree), errors(12, degree));
            assert!((coarse_end / fine_end).log2() > 2.0 * degree as f64 - 0.3, "{degree}");
            assert!(((coarse / fine).log2() - (degree + 1) as f64).abs() < 0.5, "{degree}");
            assert!((0.5..3.0).contains(&(estimate / fine)), "{degree}: {estimate} for {fine}");
        }
    }
}
