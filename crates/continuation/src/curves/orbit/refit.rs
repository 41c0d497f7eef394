//! Between two steps, fits a curve's scales, mesh, motion and gauges to its newest point.

use super::{Family, Frame, OrbitCurve, crossings::Kinks, gauge::Gauges, is_doubled};
use crate::{
    continuer::{Fit, Knot},
    numerics::collocation::{Drift, Layout, Mesh, Pins},
};

/// What may be fitted besides scales and gauges.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Change {
    Nothing,
    /// For a guess, whose errors say nothing of the mesh.
    Pins,
    Mesh,
    MeshAndMotion,
}

/// A point with the mesh that it was computed on. Near a saddle or on a canard, it may be too sensitive to be carried
/// to another, where the next point can be.
#[derive(Clone)]
pub(super) struct Before {
    knot: Knot,
    mesh: Mesh,
    drift: Option<Drift>,
    pins: Option<Pins>,
    layout: Layout,
    kinks: Option<Kinks>,
}

impl Before {
    pub(super) fn of(Frame { bvp, kinks, .. }: &Frame, knot: &Knot) -> Self {
        let (mesh, drift, pins) = (bvp.mesh.clone(), bvp.drift.clone(), bvp.pins.clone());
        Self { knot: knot.clone(), mesh, drift, pins, layout: bvp.layout, kinks: kinks.clone() }
    }

    pub(super) fn restore(self, frame: &mut Frame) -> Knot {
        let bvp = &mut frame.bvp;
        (bvp.mesh, bvp.drift, bvp.pins, bvp.layout) = (self.mesh, self.drift, self.pins, self.layout);
        frame.kinks = self.kinks;
        frame.reweigh();
        self.knot
    }
}

impl<F: Family> OrbitCurve<'_, F> {
    /// Both knots are carried over. `error` is one of the whole orbit.
    pub(super) fn refit(
        &mut self,
        newest: &mut Knot,
        mut older: Option<&mut Knot>,
        change: Change,
        error: Option<f64>,
    ) -> Fit {
        let may_remesh = matches!(change, Change::Mesh | Change::MeshAndMotion);
        if may_remesh {
            self.frame.meshing.note_expansion(self.frame.bvp.expansion(self.frame.system.n));
        }
        let mut knots: Vec<&mut Knot> = [&mut *newest].into_iter().chain(older.as_deref_mut()).collect();
        let is_recast = change == Change::MeshAndMotion && self.family.recast(&mut self.frame, &mut knots);
        if is_recast {
            log::trace!("the unknowns are recast");
            (self.before, self.probed) = (None, None);
        }
        if let Some(window) = self.family.window(&self.frame, &newest.u) {
            self.frame.cut(window, [&mut *newest].into_iter().chain(older.as_deref_mut()));
        }
        if F::IS_PERIODIC {
            self.frame.hold_face(newest);
        }
        // The mesh comes to rest where the newest point has it.
        self.frame.bvp.follow(&newest.u);
        let (motion, older_motion) = (self.frame.motion(newest), older.as_ref().map(|knot| self.frame.motion(knot)));
        let had_drift = self.frame.stop_moving([&mut *newest].into_iter().chain(older.as_deref_mut()));
        let mut has_moved = self.family.fit(&mut self.frame, &newest.u) || is_recast;
        let demand = may_remesh.then(|| self.demand(&newest.u, error));
        self.sizes = self.frame.sizes(newest).map(|size| size.value);
        let [amplitude, _] = self.sizes;
        // On a mesh at rest, a small one may be rounding alone.
        self.harmonic =
            F::IS_PERIODIC.then(|| self.frame.harmonic(&newest.u)).filter(|it| had_drift || !it.is_small(amplitude));
        let has_like_halves = is_doubled(self.sizes)
            || self.harmonic.as_ref().is_some_and(|it| it.is_faint(amplitude))
            || self.frame.mirror.as_ref().is_some_and(|mirror| mirror.is_shifted)
            || F::IS_PERIODIC && self.frame.is_mirrored(&newest.u);
        let mesh = demand.and_then(|demand| self.frame.better_mesh(&demand, has_like_halves));
        let is_new = mesh.is_some();
        let crossings = (F::IS_PERIODIC && change != Change::Nothing).then(|| self.frame.crossings(&newest.u));
        if let Some(mesh) = mesh {
            log::trace!("the mesh goes from {} to {} intervals", self.frame.bvp.mesh.intervals(), mesh.intervals());
            self.frame.bvp.mesh = mesh;
            self.frame.reweigh();
        }
        if let Some(crossings) = crossings {
            has_moved |=
                self.frame.pin(&crossings, has_like_halves, [&mut *newest].into_iter().chain(older.as_deref_mut()));
        }
        self.frame.take_over(newest, &motion);
        if change == Change::MeshAndMotion {
            let way_back = older_motion.as_ref().map(|older| motion.towards(older));
            self.frame.start_moving(newest, older.as_deref_mut().zip(way_back));
        }
        older.iter_mut().zip(older_motion).for_each(|(knot, motion)| self.frame.take_over(knot, &motion));
        for Knot { u, tangent } in [&mut *newest].into_iter().chain(older.as_deref_mut()) {
            [u, tangent].into_iter().for_each(|vector| self.frame.symmetrise(vector));
        }
        self.gauges = Gauges::fitted::<F>(&self.frame, newest, older);
        match () {
            () if has_moved => Fit::Off,
            () if is_new || had_drift || self.frame.bvp.breaks_at(&newest.u).is_some() => Fit::Close,
            () => Fit::OnCurve,
        }
    }

    /// The mesh's demand at `u`, heeding a global `error`.
    fn demand(&mut self, u: &[f64], error: Option<f64>) -> Vec<f64> {
        let frame = &mut self.frame;
        let known = self.probed.take().filter(|(duration, _)| *duration == frame.view(u).duration());
        let demand = known.map(|(_, demand)| demand).unwrap_or_else(|| {
            frame.bvp.evaluate(u, true, &mut vec![0.0; u.len()]);
            let rates = frame.bvp.rates_at_breaks(u);
            frame.demand(u, &rates)
        });
        let factor = error.map_or(1.0, |error| frame.meshing.heed(error));
        demand.into_iter().map(|parts| parts * factor).collect()
    }
}
