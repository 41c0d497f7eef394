//! An orbit as it is kept with a special point, and back again in another run's variables.

use super::{Frame, Measure, cycle_chart, first_mesh};
use crate::{
    numerics::collocation::{Layout, Mesh},
    outcome::Orbit,
    problem::System,
};

impl<'a> Frame<'a> {
    pub(crate) fn orbit(&self, u: &[f64]) -> Orbit {
        let (system, mesh) = (self.system, &self.bvp.mesh);
        let signs = system.spread(&self.chart.signs, 0.0);
        let whole = |point: &[f64]| {
            let (mut states, own) = (self.user_state(point), system.spread(point, 0.0));
            (0..signs.len()).filter(|&i| signs[i] != 0.0).for_each(|i| states[i] = own[i]);
            states
        };
        let size = |i: usize| if self.chart.is_log(i) { self.peaks[i].exp() } else { self.sizes.current[i] };
        Orbit {
            duration: self.view(u).duration(),
            shares: mesh.times().collect(),
            degree: mesh.scheme.degree,
            values: self.states(u).flat_map(whole).collect(),
            signs,
            sizes: system.spread(&(0..system.n).map(size).collect::<Vec<_>>(), 0.0),
            neighbour: None,
        }
    }

    /// A stored orbit as unknowns at the system's parameters, in a frame that is made to suit it.
    pub(crate) fn restored(system: &'a System, orbit: &Orbit) -> (Self, Vec<f64>) {
        /// A state that is below this share of its size all along is zero but for the mesh's error, and has no
        /// logarithm.
        const ABSENT: f64 = 1e-6;
        let stored = mesh_of(orbit);
        let is_absent = |i: usize| {
            let [_, high] = stored.range(&orbit.values, i);
            orbit.signs[i] == 0.0 && high.abs() < ABSENT * orbit.sizes[i]
        };
        // The mean has every species, as a single point may not, and exceeds no total, as the peaks together may.
        let states = (0..orbit.signs.len()).cycle().zip(&orbit.values).map(|(i, &value)| orbit.state(i, value));
        let mut mean = stored.mean(&states.collect::<Vec<f64>>());
        (0..mean.len()).filter(|&i| is_absent(i)).for_each(|i| mean[i] = 0.0);
        let parameters: Vec<f64> = system.free_values().collect();
        let chart = cycle_chart(system, &[&system.reduce(&mean)[..], &parameters].concat());
        let mesh = first_mesh(system).with_breaks(stored.breaks);
        let mut frame = Self::new(system, chart, mesh, 0, &system.reduce(&orbit.sizes));
        let u = frame.unknowns(orbit, &parameters);
        frame.rescale(&u, Measure::Size, |_| Vec::new());
        (frame, u)
    }

    /// A stored orbit in this frame's chart and on its mesh.
    pub(crate) fn unknowns(&self, orbit: &Orbit, parameters: &[f64]) -> Vec<f64> {
        let signs = self.system.reduce(&orbit.signs);
        let convert = |(i, value): (usize, f64)| self.chart.converted(i, value, signs[i]);
        let points = orbit.values.chunks_exact(orbit.signs.len());
        let values: Vec<f64> =
            points.flat_map(|point| self.system.reduce(point).into_iter().enumerate().map(convert)).collect();
        Layout::join(orbit.duration, parameters, &[], &mesh_of(orbit).sample(&values, self.bvp.mesh.times()))
    }

    /// The orbit with these independent states set to zero.
    pub(crate) fn orbit_without(&self, u: &[f64], absent: &[usize]) -> Orbit {
        let mut orbit = self.orbit(u);
        let count = orbit.signs.len();
        let positions = self.system.reduce(&(0..count).collect::<Vec<_>>());
        for state in absent.iter().map(|&state| positions[state]) {
            orbit.signs[state] = 0.0;
            orbit.values.chunks_exact_mut(count).for_each(|point| point[state] = 0.0);
        }
        orbit
    }
}

fn mesh_of(orbit: &Orbit) -> Mesh {
    Mesh::of(orbit.degree, &orbit.shares)
}
