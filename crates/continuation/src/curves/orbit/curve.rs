//! A family of boundary-value problems as a curve for the continuer.

use super::{
    Family, Frame, PARAMETER, Size,
    gauge::Gauges,
    harmonic::Harmonic,
    is_doubled, meshing,
    refit::{Before, Change},
    spending::Spending,
};
use crate::{
    continuer::{
        Controls, Curve, Ending, Equations, Finding, Fit, Knot, Level, Pace, Path, Probe, Root, Sample, correct,
        correct_gently,
    },
    dynamics::steady::Singularity,
    numerics::{collocation::Boundary, dot},
    outcome::{BranchKind, CaveatKind, Doubt, End, Extent, Kind, Point, Special, Support, short},
    problem::Allowance,
};

/// Steps cost a hundred times those of equilibria, so they are longer, and corrected only to below the mesh's error.
const PACE: Pace =
    Pace { longest_step: 0.15, turn: 0.3, accuracy: 1e-7, bracket: 0.04, kink: 0.1, most_points: 20_000 };

/// For each unknown, shooting costs about as much as dense matrices of this dimension.
const SHOOTING: usize = 30;

#[derive(Clone)]
pub(crate) struct OrbitCurve<'a, F> {
    pub(crate) frame: Frame<'a>,
    pub(crate) family: F,
    pub(super) levels: Vec<Level>,
    pub(super) gauges: Gauges,
    /// The mesh's demand at the point last probed, which is known by its duration.
    pub(super) probed: Option<(f64, Vec<f64>)>,
    /// The amplitude and the splitting where the mesh was last fitted.
    pub(super) sizes: [f64; 2],
    /// And the first harmonic there, if its sign can be trusted.
    pub(super) harmonic: Option<Harmonic>,
    /// Whether the point last recorded reaches outside the region.
    is_outside: bool,
    pub(super) spending: Spending,
    pub(super) before: Option<Before>,
}

impl<'a, F: Family> OrbitCurve<'a, F> {
    /// A curve whose phase and scales are those of the guess `u`.
    pub(crate) fn new(mut frame: Frame<'a>, mut family: F, u: &[f64]) -> Self {
        family.fit(&mut frame, u);
        Self::gauged(frame, family, &mut Knot { u: u.to_vec(), tangent: u.to_vec() })
    }

    pub(super) fn gauged(mut frame: Frame<'a>, family: F, knot: &mut Knot) -> Self {
        frame.bvp.is_large = F::KIND == BranchKind::Cycle && frame.is_large();
        let (levels, gauges) = (F::levels(frame.system), Gauges::fitted::<F>(&frame, knot, None));
        Self {
            frame,
            family,
            levels,
            gauges,
            probed: None,
            sizes: [0.0; 2],
            harmonic: None,
            is_outside: false,
            spending: Spending::default(),
            before: None,
        }
    }

    /// Corrects a guess across `direction`, and fits the mesh to the result.
    pub(crate) fn settle(&mut self, u: Vec<f64>, direction: Vec<f64>) -> Option<Knot> {
        /// A guess may be off by several times its scales, and a change of mesh by one.
        const FIRST_REACH: f64 = 3.0;
        /// Each mesh resolves what the one before could only hint at; a few are enough for a relaxation oscillation.
        const MESHES: usize = 8;
        let tell = |why: &_| log::debug!("a first orbit was dropped: {why}");
        let mut guide = Knot { u, tangent: direction };
        if F::IS_PERIODIC {
            self.frame.hold_face(&mut guide);
            self.frame.hold_mirror::<F>(&mut guide);
        }
        if self.frame.kinks.is_some() {
            self.refit(&mut guide, None, Change::Pins, None);
        }
        let first = match correct(self, guide.u.clone(), Path::Across(&guide.tangent), FIRST_REACH) {
            // A bifurcation lies in a narrow valley of its equations, where Newton's steps need not shrink at first.
            Err(_) if F::KIND != BranchKind::Cycle => correct_gently(self, &guide),
            first => first,
        };
        let mut newest = first.inspect_err(tell).ok()?;
        guide.u = newest.u.clone();
        for _ in 0..MESHES {
            self.frame.hold_mirror::<F>(&mut newest);
            if self.refit(&mut newest, Some(&mut guide), Change::Mesh, None) == Fit::OnCurve {
                break;
            }
            newest = correct(self, newest.u, Path::Across(&guide.tangent), 1.0).inspect_err(tell).ok()?;
            guide.u.clone_from(&newest.u);
        }
        newest.normalise(self.weights());
        Some(newest)
    }

    /// A direction that no curve is likely to lie across.
    pub(crate) fn generic_direction(&self, u: &[f64]) -> Vec<f64> {
        /// Of the duration and the parameters, in no simple ratio.
        const SHARES: [f64; 3] = [0.21, 1.0, 0.57];
        let mut direction = vec![0.0; u.len()];
        (0..self.frame.layout().driving()).for_each(|k| direction[k] = SHARES[k] * self.frame.scalar_scales[k]);
        direction
    }

    fn evaluate(&mut self, u: &[f64], jacobian: bool, out: &mut [f64]) -> Option<Boundary> {
        let (inner, rest) = out.split_at_mut(self.frame.bvp.equations());
        self.frame.bvp.evaluate(u, jacobian, inner).then_some(())?;
        let boundary = self.family.boundary(&self.frame, u);
        let values = boundary.values.iter().copied().chain(self.gauges.residuals(u)).chain(self.frame.pin_residuals(u));
        rest.iter_mut().zip(values).for_each(|(out, value)| *out = value);
        Some(boundary)
    }

    /// An equilibrium, and a cycle that is run through twice, solve the equations too, and a step can land on them,
    /// or pass them.
    fn has_collapsed(&self, knot: &Knot) -> bool {
        /// No step is meant to leave less than a fifth of a size.
        const LEFT: f64 = 0.02;
        let [amplitude, splitting] = self.sizes;
        self.frame.amplitude(knot).value < LEFT * amplitude
            || (is_doubled(self.sizes) && self.frame.splitting(knot).value < LEFT * splitting)
            || self.harmonic.as_ref().is_some_and(|before| self.frame.harmonic(&knot.u).has_overshot(before))
    }
}

impl<F: Family> Equations for OrbitCurve<'_, F> {
    fn controls(&self) -> &Controls {
        &self.frame.system.controls
    }

    fn pace(&self) -> Pace {
        PACE
    }

    fn weights(&self) -> &[f64] {
        &self.frame.weights
    }

    fn residual(&mut self, u: &[f64], out: &mut [f64]) -> bool {
        self.evaluate(u, false, out).is_some()
    }

    fn linearise(&mut self, u: &[f64], border: &[f64], out: &mut [f64]) -> bool {
        let Some(boundary) = self.evaluate(u, true, out) else { return false };
        self.frame.bvp.uncouple(&self.frame.absent);
        let pins = self.frame.pin_rows(u);
        let rows: Vec<&[f64]> = self.gauges.rows.iter().chain(&pins).map(Vec::as_slice).chain([border]).collect();
        let duration = self.frame.view(u).duration();
        self.frame.bvp.factor(duration, [&self.frame.scales, &self.frame.scalar_scales], &boundary.rows, &rows);
        let dense = self.frame.bvp.solver.shooting.is_none().then(|| self.frame.layout().dimension + pins.len() / 2);
        self.spending.pending += Allowance::cost(u.len(), dense.unwrap_or(SHOOTING));
        true
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.frame.bvp.solver.solve(x);
        self.frame.clear_absent(x);
        self.frame.symmetrise(x);
    }

    fn confine(&self, u: &mut [f64]) -> bool {
        self.frame.keep_signs(u)
    }

    /// MatCont stores a cycle by its values at evenly many points in each interval, so this is close to its length.
    fn plain_length(&self, change: &[f64]) -> f64 {
        let (change, share) = (self.frame.view(change), 1.0 - (self.frame.bvp.mesh.stride() as f64).recip());
        (dot(change.scalars(), change.scalars()) + share * dot(change.function(), change.function())).sqrt()
    }
}

impl<F: Family> Curve for OrbitCurve<'_, F> {
    type Watch = F::Watch;

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    fn probe(&mut self, knot: &Knot) -> Option<Probe<F::Watch>> {
        if self.has_collapsed(knot) {
            log::trace!("the orbit has fallen onto an equilibrium or a cycle of half its period");
            return None;
        }
        if self.frame.loses_mirror(&knot.u) {
            log::trace!("the equations have lost the orbit's symmetry");
            return None;
        }
        let rates = self.frame.bvp.rates_at_breaks(&knot.u);
        let demand = self.frame.demand(&knot.u, &rates);
        let is_coarse = meshing::is_too_coarse(&demand);
        if is_coarse && self.frame.may_refine() {
            log::trace!("the orbit has outgrown its mesh");
            return None;
        }
        self.probed = Some((self.frame.view(&knot.u).duration(), demand));
        let doubt = Doubt(CaveatKind::Inaccurate, "the mesh is too coarse for the orbit; raise `ntst` or leave it out");
        Some(Probe { doubt: is_coarse.then_some(doubt), ..self.family.probe(&mut self.frame, knot, &rates)? })
    }

    fn is_of_interest(&self, watch: F::Watch, step: [&Probe<F::Watch>; 2]) -> bool {
        F::is_of_interest(watch, step)
    }

    fn resolution(&self, watch: F::Watch) -> f64 {
        F::resolution(watch)
    }

    fn identify(&mut self, root: &Root<F::Watch>) -> Finding<Special> {
        F::name(root).map(|kind| {
            let is_crossing = kind == Kind::CycleFold && self.family.is_crossed(&self.frame, root.sample);
            self.polished_zero(if is_crossing { Kind::CycleBranchPoint } else { kind }, root).found_on(F::KIND)
        })
    }

    /// A curve that meets one of its own special points again is going round a loop that missed its start.
    fn has_come_round(&self, earlier: &Special, new: &Special) -> bool {
        /// The accuracy of a polished point, in its period and parameters and in its ranges.
        const SAME_PLACE: f64 = 1e-6;
        const SAME_RANGE: f64 = 1e-4;
        let close = |a: &[f64], b: &[f64], share: f64| !a.iter().zip(b).any(|(a, b)| (a - b).abs() > share * a.abs());
        let alike = |(a, b): (&Extent, &Extent)| {
            (a.period == b.period || close(&[a.period], &[b.period], SAME_PLACE))
                && close(&a.max, &b.max, SAME_RANGE)
                && close(&a.min, &b.min, SAME_RANGE)
        };
        // A family may pass twice through a branch point.
        new.kind != Kind::CycleBranchPoint
            && new.support == Support::Confirmed
            && new.doubt.is_none()
            && earlier.kind == new.kind
            && close(&earlier.parameters, &new.parameters, SAME_PLACE)
            && earlier.extent.as_ref().zip(new.extent.as_ref()).is_some_and(alike)
    }

    fn record(&mut self, sample: &Sample<F::Watch>) -> Point {
        self.frame.bvp.follow(&sample.knot.u);
        let point = F::record(&self.frame, &sample.knot.u, &sample.probe.reading);
        self.is_outside = point.extent.as_ref().is_some_and(|extent| self.frame.leaves_region(extent));
        point
    }

    fn mark(&mut self, sample: &Sample<F::Watch>) -> Special {
        self.polished_mark(sample).found_on(F::KIND)
    }

    fn adapt(&mut self, newest: &mut Sample<F::Watch>, older: Option<&mut Sample<F::Watch>>, may_remesh: bool) -> Fit {
        let error = F::global_error(&newest.probe.reading);
        let change = match may_remesh {
            true if F::IS_PERIODIC => Change::MeshAndMotion,
            true => Change::Mesh,
            false => Change::Nothing,
        };
        self.before = may_remesh.then(|| Before::of(&self.frame, &newest.knot));
        self.refit(&mut newest.knot, older.map(|sample| &mut sample.knot), change, error)
    }

    fn take_back(&mut self, newest: &mut Knot) -> bool {
        let Some(before) = self.before.take() else { return false };
        *newest = before.restore(&mut self.frame);
        true
    }

    fn resolve_further(&mut self) -> bool {
        self.frame.tighten()
    }

    fn ending(&mut self, sample: &Sample<F::Watch>, is_last: bool) -> Option<Ending> {
        if self.is_outside {
            return Some(Ending::plain(End::Region));
        }
        self.frame.bvp.follow(&sample.knot.u);
        let limit = self.spending.at_point(&self.frame.system.problem.options, sample.probe.reading.stable);
        let Some(mut ending) = self.family.ending(&self.frame, sample, is_last || limit.is_some()) else {
            let corner = is_last && self.frame.meets_a_switch(&sample.knot.u);
            return limit.or(corner.then_some(End::Corner)).map(Ending::plain);
        };
        if let Some(limit) = ending.special.as_mut().filter(|limit| F::has_mesh_error(limit)) {
            self.polish_limit(&sample.knot, limit);
        }
        Some(ending)
    }

    /// A step through zero amplitude, or zero splitting, would come back along the same family.
    fn longest_step(&self, knot: &Knot) -> f64 {
        /// The share of the way to zero: each step then gains most of a digit.
        const SHORT_OF_ZERO: f64 = 0.8;
        let room = |Size { value, growth }| if growth < 0.0 { -SHORT_OF_ZERO * value / growth } else { f64::INFINITY };
        let sizes = self.frame.sizes(knot).into_iter().chain(F::vanishing(&self.frame, knot));
        sizes.map(room).fold(self.frame.room_to_move(knot), f64::min)
    }

    fn signature(&self, u: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (frame, system, mesh) = (&self.frame, self.frame.system, &self.frame.bvp.mesh);
        let breaks = frame.bvp.breaks_at(u).unwrap_or_else(|| mesh.breaks.clone());
        let mean = mesh.with_breaks(breaks).mean(frame.view(u).function());
        let scales = frame.view(&frame.scalar_scales).driving().iter().chain(system.states(&frame.scales));
        ([frame.view(u).driving(), system.states(&mean)].concat(), scales.map(|scale| scale.powi(-2)).collect())
    }

    fn diagnose(&mut self, knot: &Knot) -> String {
        /// Only the mesh's points are looked at, so each looks further than an equilibrium does.
        const WIDER: f64 = 10.0;
        /// The parameter's share of the tangent.
        const VERTICAL: f64 = 1e-8;
        /// Growth by this factor takes rounding past the accuracy of a point.
        const MAGNIFIED: f64 = 1e10;
        let (frame, system, u) = (&self.frame, self.frame.system, self.frame.view(&knot.u));
        let scales: Vec<f64> =
            (0..system.n).map(|i| if frame.chart.is_log(i) { 0.0 } else { WIDER * frame.scales[i] }).collect();
        let near = |point| Singularity::near(system, &[&frame.chart.states(point), u.parameters()].concat(), &scales);
        let cause = match frame.states(&knot.u).find_map(near) {
            Some(singularity) => singularity.advice(),
            None if system.problem.options.intervals.is_some() => {
                "the mesh cannot resolve it; raise `ntst` or leave it out"
            }
            None if F::KIND == BranchKind::Cycle
                && (knot.tangent[PARAMETER] / frame.scalar_scales[PARAMETER]).abs() < VERTICAL =>
            {
                "its shape changes while the parameter stands still, as on a canard, and the digits have run out"
            }
            None if frame.bvp.magnifies(system.n, MAGNIFIED) => {
                "rounding errors are magnified along it, as on a canard, near a saddle or in a slow passage through a \
                 Hopf point, and the digits have run out"
            }
            None => {
                "it may be close to a homoclinic orbit or a point of higher codimension; start another run beyond it"
            }
        };
        format!("the orbit of period {} could not be continued: {cause}", short(u.duration()))
    }
}
