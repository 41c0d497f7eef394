//! The names of a boundary-value problem's unknowns, and of the columns of its boundary conditions.

use crate::numerics::dot;

/// The unknowns are the duration, the field's parameters, any extra scalars, any [`Pins`](super::Pins) or else the
/// amount of a [`Drift`](super::Drift), which counts as a pin, and then the function.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) parameters: usize,
    pub(crate) extras: usize,
    pub(crate) pins: usize,
    /// The function's components.
    pub(crate) dimension: usize,
}

impl Layout {
    pub(crate) const DURATION: usize = 0;

    pub(crate) const fn parameter(k: usize) -> usize {
        1 + k
    }

    pub(crate) fn extra(self, k: usize) -> usize {
        self.driving() + k
    }

    /// The scalars that enter the differential equation: the duration and the parameters.
    pub(crate) fn driving(self) -> usize {
        1 + self.parameters
    }

    pub(crate) fn scalars(self) -> usize {
        self.first_pin() + self.pins
    }

    pub(crate) fn first_pin(self) -> usize {
        self.driving() + self.extras
    }

    /// Names the entries of a point, a tangent, or anything else with one entry for each unknown.
    pub(crate) fn view(self, all: &[f64]) -> View<'_> {
        View { layout: self, all }
    }

    pub(crate) fn join(duration: f64, parameters: &[f64], extras: &[f64], function: &[f64]) -> Vec<f64> {
        [&[duration], parameters, extras, function].concat()
    }

    pub(crate) fn points_mut(self, all: &mut [f64]) -> impl Iterator<Item = &mut [f64]> {
        all[self.scalars()..].chunks_exact_mut(self.dimension)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    layout: Layout,
    all: &'a [f64],
}

impl<'a> View<'a> {
    pub(crate) fn duration(self) -> f64 {
        self.all[Layout::DURATION]
    }

    pub(crate) fn parameters(self) -> &'a [f64] {
        &self.all[Layout::parameter(0)..self.layout.driving()]
    }

    pub(crate) fn extras(self) -> &'a [f64] {
        &self.all[self.layout.driving()..self.layout.first_pin()]
    }

    pub(crate) fn driving(self) -> &'a [f64] {
        &self.all[..self.layout.driving()]
    }

    pub(crate) fn scalars(self) -> &'a [f64] {
        &self.all[..self.layout.scalars()]
    }

    pub(crate) fn function(self) -> &'a [f64] {
        &self.all[self.layout.scalars()..]
    }

    pub(crate) fn points(self) -> std::slice::ChunksExact<'a, f64> {
        self.function().chunks_exact(self.layout.dimension)
    }

    /// y(0)
    pub(crate) fn first(self) -> &'a [f64] {
        &self.function()[..self.layout.dimension]
    }

    /// y(1)
    pub(crate) fn last(self) -> &'a [f64] {
        &self.all[self.all.len() - self.layout.dimension..]
    }
}

/// Boundary conditions: their values, and their derivatives as rows over y(1), y(0) and the scalars.
pub(crate) struct Boundary {
    layout: Layout,
    pub(crate) values: Vec<f64>,
    pub(crate) rows: Vec<f64>,
}

impl Boundary {
    pub(crate) fn new(layout: Layout, conditions: usize) -> Self {
        let rows = vec![0.0; conditions * (2 * layout.dimension + layout.scalars())];
        Self { layout, values: vec![0.0; conditions], rows }
    }

    fn row(&mut self, condition: usize) -> &mut [f64] {
        let width = 2 * self.layout.dimension + self.layout.scalars();
        &mut self.rows[condition * width..][..width]
    }

    /// A condition's derivative by a component of y(1).
    pub(crate) fn by_last(&mut self, condition: usize, component: usize) -> &mut f64 {
        &mut self.row(condition)[component]
    }

    /// By a component of y(0).
    pub(crate) fn by_first(&mut self, condition: usize, component: usize) -> &mut f64 {
        let column = self.layout.dimension + component;
        &mut self.row(condition)[column]
    }

    /// By the scalar at a position among the unknowns.
    pub(crate) fn by_scalar(&mut self, condition: usize, position: usize) -> &mut f64 {
        let column = 2 * self.layout.dimension + position;
        &mut self.row(condition)[column]
    }

    /// Computes the values of conditions that are linear in the two ends, from their rows.
    pub(crate) fn evaluate_linear(&mut self, u: View) {
        let ends = [u.last(), u.first()].concat();
        for condition in 0..self.values.len() {
            self.values[condition] = dot(self.row(condition), &ends);
        }
    }
}
