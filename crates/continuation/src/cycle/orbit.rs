//! An orbit as it is kept with a special point.

use crate::{
    collocation::Mesh,
    problem::{Chart, System},
};

/// Piecewise polynomials in every state, some of them in their logarithm.
#[derive(Debug, Clone)]
pub(crate) struct Orbit {
    pub(super) mesh: Mesh,
    pub(super) period: f64,
    /// As [`Chart::signs`], for every state.
    pub(super) signs: Vec<f64>,
    pub(super) values: Vec<f64>,
    /// The typical size of each state, which its values do not show if it is absent.
    pub(super) sizes: Vec<f64>,
    /// At a branch point: a nearby orbit in the direction of the other family, and its parameters.
    pub(super) neighbour: Option<Box<(Orbit, Vec<f64>)>>,
}

impl Orbit {
    /// From `values` with `dimension` numbers to a point, of which the first are the chart's coordinates.
    pub(super) fn new(system: &System, chart: &Chart, mesh: &Mesh, period: f64, values: &[f64]) -> Self {
        let (signs, dimension) = (system.spread(&chart.signs, 0.0), values.len() / mesh.points());
        let whole = |point: &[f64]| {
            let (mut states, own) = (system.expand(&chart.states(&point[..system.n])), system.spread(point, 0.0));
            (0..signs.len()).filter(|&i| signs[i] != 0.0).for_each(|i| states[i] = own[i]);
            states
        };
        let values = values.chunks_exact(dimension).flat_map(whole).collect();
        Self { mesh: mesh.clone(), period, signs, values, sizes: Vec::new(), neighbour: None }
    }

    /// The orbit in a system's own chart, which is made to suit it.
    pub(super) fn charted(&self, system: &System) -> (Chart, Vec<f64>) {
        // A state that is zero but for rounding has no logarithm.
        let largest_point = |i: usize| match self.state(i, self.mesh.range(&self.values, i)[1]) {
            value if self.signs[i] == 0.0 && value.abs() < 1e-6 * self.sizes[i] => 0.0,
            value => value,
        };
        let sizes: Vec<f64> = (0..self.signs.len()).map(largest_point).collect();
        let chart =
            Chart::new(system, &system.reduce(&sizes).into_iter().chain(system.free_values()).collect::<Vec<_>>());
        let values = self.coordinates(system, &chart);
        (chart, values)
    }

    pub(super) fn coordinates(&self, system: &System, chart: &Chart) -> Vec<f64> {
        let signs = system.reduce(&self.signs);
        let convert = |(i, value): (usize, f64)| match (signs[i] != 0.0, chart.is_log(i)) {
            (true, false) => signs[i] * value.exp(),
            (false, true) => value.abs().ln(),
            _ => value,
        };
        self.values
            .chunks_exact(self.signs.len())
            .flat_map(|point| system.reduce(point).into_iter().enumerate().map(convert))
            .collect()
    }

    /// The orbit with these independent states set to zero.
    pub(super) fn without(mut self, system: &System, absent: &[usize]) -> Self {
        let (count, positions) = (self.signs.len(), system.reduce(&(0..self.signs.len()).collect::<Vec<_>>()));
        for state in absent.iter().map(|&state| positions[state]) {
            self.signs[state] = 0.0;
            self.values.chunks_exact_mut(count).for_each(|point| point[state] = 0.0);
        }
        self
    }

    fn state(&self, index: usize, value: f64) -> f64 {
        if self.signs[index] == 0.0 { value } else { self.signs[index] * value.exp() }
    }

    /// Times and states along the orbit, at its collocation points.
    pub(crate) fn samples(&self) -> Vec<(f64, Vec<f64>)> {
        let states = |point: &[f64]| point.iter().enumerate().map(|(i, &value)| self.state(i, value)).collect();
        self.mesh
            .times()
            .zip(self.values.chunks_exact(self.signs.len()))
            .map(|(time, point)| (time * self.period, states(point)))
            .collect()
    }
}
