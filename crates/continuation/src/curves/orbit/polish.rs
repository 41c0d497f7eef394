//! Special points are computed again on a mesh twice as fine, which gains a factor of 2^(2m) with m Gauss points.

use super::{Family, OrbitCurve, PARAMETER};
use crate::{
    continuer::{Equations, Knot, Path, Probe, Role, Root, Sample, correct},
    numerics::{add_scaled, collocation::Layout},
    outcome::{CaveatKind, Doubt, Kind, Special, Support},
};

impl<F: Family> OrbitCurve<'_, F> {
    pub(super) fn polished_zero(&mut self, kind: Kind, root: &Root<F::Watch>) -> Special {
        /// The parameter's error as a share of its scale: the least that meshes differ by, and that of one which
        /// cannot be refined.
        const LEAST_ERROR: f64 = 1e-6;
        const UNKNOWN_ERROR: f64 = 1e-4;
        /// The next mesh may err by this multiple of what this one is seen to.
        const SAFETY: f64 = 10.0;
        let scale = self.frame.scalar_scales[PARAMETER];
        if kind == Kind::CycleBranchPoint {
            self.linearise_off_face(&root.sample.knot);
        }
        // At a branch point the equations are singular, and the finer ones need not have one at all.
        if kind == Kind::CycleBranchPoint || self.frame.system.problem.options.intervals.is_some() {
            let is_plain = root.has_vanished && kind != Kind::CycleBranchPoint;
            let support = if is_plain { Support::Confirmed } else { Support::Rough(UNKNOWN_ERROR * scale) };
            return Special { support, ..self.family.describe(&mut self.frame, kind, root) };
        }
        let mut finer = self.finer(&root.sample.knot, None);
        self.spending.pending += finer.as_ref().map_or(0, |(fine, _)| fine.spending.pending);
        finer.take_if(|(fine, sample)| is_zero_of_a_coefficient(kind) && !fine.clone().has_slope_of(root, sample));
        if let Some((fine, sample)) = &mut finer
            && move_to_root(sample, root)
        {
            fine.frame.bvp.follow(&sample.knot.u);
            return fine.family.describe(&mut fine.frame, kind, &Root { sample, ..*root });
        }
        let support = match finer {
            Some((_, fine)) if F::KIND.free_parameters() == 1 => {
                let error = SAFETY * (fine.knot.u[PARAMETER] - root.sample.knot.u[PARAMETER]).abs();
                Support::Rough(error.max(LEAST_ERROR * scale))
            }
            None if F::KIND.free_parameters() == 1 => Support::Rough(UNKNOWN_ERROR * scale),
            // The finer mesh has its zero within the step too.
            Some((_, fine)) if fine.probe[root.watch].abs() < root.size_over_step(root.watch) => Support::Confirmed,
            _ => Support::Refuted,
        };
        Special { support, doubt: self.unpolished(), ..self.family.describe(&mut self.frame, kind, root) }
    }

    /// Whether this finer mesh changes a test at the same rate. A test that is all error of the mesh is nearly zero on it
    /// too, so its value there proves nothing.
    fn has_slope_of(mut self, root: &Root<F::Watch>, Sample { knot, probe }: &Sample<F::Watch>) -> bool {
        const STEP: f64 = 1e-3;
        /// The ratio is near 1 at a true zero, and about a hundredth at a false one.
        const ALIKE: std::ops::Range<f64> = 0.25..4.0;
        let next = correct(&mut self, knot.ahead(STEP), Path::Across(&knot.tangent), STEP).ok();
        next.and_then(|next| self.probe_plainly(&next)).is_some_and(|ahead| {
            let slope = (ahead[root.watch].value - probe[root.watch].value) / STEP;
            ALIKE.contains(&(slope / root.slope))
        })
    }

    fn probe_plainly(&mut self, knot: &Knot) -> Option<Probe<F::Watch>> {
        let rates = self.frame.bvp.rates_at_breaks(&knot.u);
        self.family.probe(&mut self.frame, knot, &rates)
    }

    pub(super) fn polished_mark(&mut self, Sample { knot, probe }: &Sample<F::Watch>) -> Special {
        let level = self.levels.iter().find(|level| level.role == Role::Mark && level.excess(&knot.u) == 0.0);
        let polished = level.and_then(|level| {
            let &(position, _) = level.terms.first()?;
            let (fine, Sample { mut knot, probe }) = self.finer(knot, Some(position))?;
            knot.u[position] = level.value;
            Some((F::mark(&fine.frame, &knot.u, &probe.reading), fine.spending.pending))
        });
        let (polished, work) = polished.unzip();
        self.spending.pending += work.unwrap_or(0);
        polished
            .unwrap_or_else(|| Special { doubt: self.unpolished(), ..F::mark(&self.frame, &knot.u, &probe.reading) })
    }

    /// Moves a limit's parameters by what the mesh is seen to add to those of the last orbit.
    pub(super) fn polish_limit(&self, knot: &Knot, limit: &mut Special) {
        let polished = self.finer(knot, Some(Layout::DURATION)).map(|(_, polished)| polished.knot.u);
        let Some(polished) = polished.or_else(|| self.first_correction(knot)) else { return };
        for (k, free) in self.frame.system.problem.free.iter().enumerate() {
            limit.parameters[free.index] += polished[Layout::parameter(k)] - knot.u[Layout::parameter(k)];
        }
    }

    /// One Newton step on the finer mesh, at the same period. Near a loop through several saddles, the mesh's error
    /// shifts more time from one to another than Newton's method can take back, but its first step has the parameters
    /// right.
    fn first_correction(&self, knot: &Knot) -> Option<Vec<f64>> {
        /// As a share of the scales: a larger change is no error of the mesh.
        const LARGEST: f64 = 1e-5;
        let (mut fine, Knot { mut u, .. }) = self.halved(knot)?;
        let (mut row, mut change) = (vec![0.0; u.len()], vec![0.0; u.len()]);
        row[Layout::DURATION] = 1.0;
        fine.linearise(&u, &row, &mut change).then_some(())?;
        *change.last_mut()? = 0.0;
        fine.solve(&mut change);
        add_scaled(&mut u, -1.0, &change);
        (self.frame.scalar_gap(&u, &knot.u, 0..self.frame.layout().driving()) < LARGEST).then_some(u)
    }

    /// The curve on a mesh twice as fine, and the knot carried over. Nothing if the user has fixed the mesh.
    fn halved(&self, knot: &Knot) -> Option<(Self, Knot)> {
        self.frame.system.problem.options.intervals.is_none().then_some(())?;
        let mesh = self.frame.bvp.mesh.split_evenly(2);
        let [u, tangent] = [&knot.u, &knot.tangent].map(|vector| {
            let view = self.frame.view(vector);
            [view.scalars(), &self.frame.bvp.mesh.sample(view.function(), mesh.times())].concat()
        });
        let mut guess = Knot { u, tangent };
        let (mut frame, mut family) = (self.frame.halved(&knot.u), self.family.clone());
        // The ends of a connecting orbit are still closed as they were at the start of the step.
        if !F::IS_PERIODIC {
            family.fit(&mut frame, &guess.u);
        }
        Some((Self::gauged(frame, family, &mut guess), guess))
    }

    /// The finer curve, with the knot corrected onto it: keeping the unknown `fixed`, or else across the tangent.
    /// Nothing if the user has fixed the mesh.
    fn finer(&self, knot: &Knot, fixed: Option<usize>) -> Option<(Self, Sample<F::Watch>)> {
        /// A tenth of a step: a larger move is no error of the mesh, but another orbit.
        const REACH: f64 = 0.02;
        let (mut fine, Knot { u, tangent }) = self.halved(knot)?;
        let row: Vec<f64> = (0..u.len()).map(|k| if Some(k) == fixed { tangent[k].signum() } else { 0.0 }).collect();
        let path = if fixed.is_some() { Path::Keeping(&row) } else { Path::Across(&tangent) };
        let knot =
            correct(&mut fine, u, path, REACH).inspect_err(|why| log::debug!("on the finer mesh, {why}")).ok()?;
        let probe = fine.probe_plainly(&knot)?;
        Some((fine, Sample { knot, probe }))
    }

    /// What it means that `finer` gave nothing.
    fn unpolished(&self) -> Option<Doubt> {
        let text = "a special point could not be confirmed on a finer mesh, and may have only a few good digits";
        self.frame.system.problem.options.intervals.is_none().then_some(Doubt(CaveatKind::Inaccurate, text))
    }
}

/// Whether no eigenvalue or multiplier vouches for a point.
fn is_zero_of_a_coefficient(kind: Kind) -> bool {
    use Kind::*;
    matches!(
        kind,
        CycleCusp
            | GeneralisedFlip
            | Chenciner
            | OrbitFlipStable
            | OrbitFlipUnstable
            | InclinationFlipStable
            | InclinationFlipUnstable
    )
}

/// Moves a sample on the finer mesh to the root there, by one Newton step along the curve. False if there is none
/// nearby.
fn move_to_root<W: Copy + PartialEq>(sample: &mut Sample<W>, root: &Root<W>) -> bool {
    /// The step's error is its square, so a longer one would be no gain.
    const LONGEST: f64 = 1e-3;
    /// A test that the mesh changes by more than this, and by more than it varies in its bracket, is not resolved.
    const MESH_ERROR: f64 = 1e-4;
    let value = sample.probe[root.watch].value;
    let step = -value / root.slope;
    let is_near = root.has_vanished && step.abs() < LONGEST && value.abs() < MESH_ERROR.max(root.variation(root.watch));
    if is_near {
        add_scaled(&mut sample.knot.u, step, &sample.knot.tangent);
        let [before, after] = root.bracket;
        let share = -value / (after[root.watch].value - before[root.watch].value);
        let changes = before.reading.spectrum.values.iter().zip(&after.reading.spectrum.values);
        for (exponent, (before, after)) in sample.probe.reading.spectrum.values.iter_mut().zip(changes) {
            exponent.re += share * (after.re - before.re);
        }
    }
    is_near
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::{
        curves::cycle::{Periodic, unit_circle},
        numerics::collocation::Mesh,
        problem::System,
    };

    #[test]
    fn the_finer_mesh_gains_its_order_in_the_period() {
        let system = System::of("x' = -y + x*(1 + p - x^2 - y^2); y' = x + y*(1 + p - x^2 - y^2)", &["p"]);
        let ((frame, u), mesh) = (unit_circle(&system), Mesh::uniform(16, 2));
        let u = frame.bvp.carry(&u, &mesh);
        let mut curve = OrbitCurve::new(frame.on(mesh), Periodic::default(), &u);
        let row: Vec<f64> = (0..u.len()).map(|k| f64::from(k == PARAMETER)).collect();
        let coarse = correct(&mut curve, u, Path::Keeping(&row), 1.0).unwrap();
        let (_, fine) = curve.finer(&coarse, Some(PARAMETER)).unwrap();
        let gain = (coarse.u[Layout::DURATION] - TAU) / (fine.knot.u[Layout::DURATION] - TAU);
        assert!((gain.log2() - 4.0).abs() < 0.3, "{gain}");
    }
}
