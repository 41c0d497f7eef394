//! An orbit in the user's terms.

use std::{borrow::Cow, sync::Arc};

use super::{Frame, meshing::TOLERANCE};
use crate::{
    continuer::Reading,
    numerics::{add_scaled, largest},
    outcome::{Extent, Kind, Point, Special, Value},
};

impl Frame<'_> {
    /// Every state, at a point in the chart's coordinates.
    pub(crate) fn user_state(&self, point: &[f64]) -> Vec<f64> {
        self.system.expand(&self.chart.states(self.system.states(point)))
    }

    /// The unknowns with every absent state exactly zero, and the angles within one turn.
    fn cleaned<'b>(&self, u: &'b [f64]) -> Cow<'b, [f64]> {
        let mut cleaned = Cow::from(u);
        for state in (0..self.system.n).filter(|&state| self.vanishes(u, state)) {
            self.clear(cleaned.to_mut(), state);
        }
        let back = self.turns_back(u);
        if back.iter().any(|&change| change != 0.0) {
            self.layout().points_mut(cleaned.to_mut()).for_each(|point| add_scaled(point, 1.0, &back));
        }
        cleaned
    }

    /// The whole turns that bring the orbit to where its angles are given: its start if it rotates, or else its middle.
    fn turns_back(&self, u: &[f64]) -> Vec<f64> {
        let (mut centre, gain) = (self.system.states(self.view(u).first()).to_vec(), self.gain(u));
        for (angle, _) in self.system.angles.leads().filter(|&(angle, _)| gain[angle] == 0.0) {
            let [low, high] = self.bvp.mesh.range(self.view(u).function(), angle);
            centre[angle] = low.midpoint(high);
        }
        self.system.angles.gained(&centre, &self.system.canonical(&centre), self.system.n)
    }

    fn extent(&self, u: &[f64]) -> Extent {
        /// Enough for a smooth line, since they are dense where the mesh is.
        const SKETCHED: usize = 120;
        let (mesh, view) = (&self.bvp.mesh, self.view(u));
        let whole = (self.system.problem.state.len() > self.system.n).then(|| self.orbit(u));
        let (values, signs) = whole.as_ref().map_or((view.function(), &self.chart.signs), |it| (&it.values, &it.signs));
        let mut extent = Extent { period: view.duration(), ..Extent::default() };
        for (state, &sign) in signs.iter().enumerate() {
            let [low, high] = mesh.range(values, state);
            let [a, b] = [low, high].map(|end| if sign == 0.0 { end } else { sign * end.exp() });
            extent.min.push(a.min(b));
            extent.max.push(a.max(b));
            extent.log10_min.push((sign > 0.0).then(|| low / std::f64::consts::LN_10));
        }
        let aux = self.system.aux_at(self.states(u).map(|point| self.user_state(point)), view.parameters()).concat();
        extent.aux = (0..aux.len() / mesh.points()).map(|quantity| mesh.range(&aux, quantity)).collect();
        let gain = self.gain(u);
        for (angle, [low, high]) in self.system.angles.windows().filter(|&(angle, _)| gain[angle] != 0.0) {
            let state = self.system.position(angle);
            (extent.min[state], extent.max[state]) = (low, high);
        }
        if self.system.problem.options.sketch_orbits {
            let samples = mesh.sample(view.function(), mesh.resampled(SKETCHED).breaks.into_iter());
            extent.sketch = samples.chunks_exact(self.layout().dimension).map(|point| self.user_state(point)).collect();
        }
        extent
    }

    pub(crate) fn point(&self, u: &[f64], reading: &Reading) -> Point {
        let u = &self.cleaned(u);
        Point {
            parameters: self.view(u).parameters().to_vec(),
            state: self.user_state(self.view(u).first()),
            stable: reading.stable,
            spectrum: [&reading.critical[..], &reading.spectrum.values].concat(),
            extent: Some(self.extent(u)),
            values: reading.values.clone(),
            ..Point::default()
        }
    }

    /// A special point on the orbit of `u`, with its period and ranges among its values.
    pub(crate) fn special(&self, kind: Kind, u: &[f64], point: &Point) -> Special {
        let mut special = self.system.with_ranges(self.system.special(kind, point));
        let Some(extent) = &point.extent else { return special };
        let gain = self.gain(u);
        for (angle, [low, high]) in self.system.angles.windows().filter(|&(angle, _)| gain[angle] != 0.0) {
            let turns = Value::Integer((gain[angle] / (high - low)).round() as i64);
            special = special.with(format!("{}_turns", self.system.state_name(angle)), turns);
        }
        let orbit = self.orbit(u);
        special.restart.scales =
            (0..orbit.sizes.len()).map(|i| largest([orbit.sizes[i], extent.min[i], extent.max[i]])).collect();
        special.restart.orbit = Some(Arc::new(orbit));
        special
    }

    /// Whether the orbit reaches outside the region by more than its own error.
    pub(super) fn leaves_region(&self, extent: &Extent) -> bool {
        /// The share of its swing by which an orbit errs on a mesh that is only just trusted.
        const MESH_ERROR: f64 = 100.0 * TOLERANCE;
        /// And the share of its size by which a constant state does.
        const ROUNDING: f64 = 1e-12;
        self.system.bounds().iter().enumerate().any(|(i, [low, high])| {
            let slack = MESH_ERROR * (extent.max[i] - extent.min[i]) + ROUNDING * extent.max[i].abs();
            extent.min[i] < low - slack || extent.max[i] > high + slack
        })
    }
}
