//! A family of boundary-value problems as a curve for the continuer.

use super::frame::Frame;
use crate::{
    BranchKind, CaveatKind, End, Kind, Point, Special,
    continuer::{Curve, Ending, Fit, Knot, Level, Pace, Path, Probe, Role, Root, correct, inner},
    linear::{Solver, add_scaled, dot, largest},
    outcome::Doubt,
    problem::System,
};

/// A cycle of this scaled amplitude is as good as the equilibrium that it surrounds.
pub(super) const SMALLEST_AMPLITUDE: f64 = 1.5e-3;

/// What sets one kind of orbit apart from the others.
pub(super) trait Family: Clone {
    fn kind(&self) -> BranchKind;

    /// The boundary conditions' values, and their rows over y(1), y(0) and the scalars.
    fn boundary(&mut self, frame: &Frame, u: &[f64]) -> Option<(Vec<f64>, Vec<f64>)>;

    /// Directions besides a shift in time in which `u` can move without changing anything that matters.
    fn symmetries(&self, _frame: &Frame, _u: &[f64]) -> Vec<Vec<f64>> {
        Vec::new()
    }

    /// Fits the frame's scales, and anything of the family's own, to `u`. True if that moves the curve.
    fn fit(&mut self, frame: &mut Frame, u: &[f64]) -> bool;

    fn probe(&mut self, frame: &Frame, u: &[f64], tangent: &[f64], rates_at_breaks: &[f64]) -> Option<Probe>;

    /// How many tests come before those on the multipliers.
    fn own_tests(&self) -> usize {
        1
    }

    fn is_of_interest(&self, _test: usize, _step: [&Probe; 2]) -> bool {
        true
    }

    /// The type of the special point at a root, if it is one, and whether the curve ends there.
    fn name(&self, _root: &Root) -> (Option<Kind>, Option<End>) {
        (None, None)
    }

    /// The special point with its values. The frame was last linearised there.
    fn describe(&self, frame: &mut Frame, kind: Kind, root: &Root) -> Special {
        super::floquet::special(frame, kind, root.knot)
    }

    fn record(&self, frame: &Frame, knot: &Knot) -> Point {
        frame.point(knot)
    }

    fn mark(&self, frame: &Frame, knot: &Knot) -> Special {
        super::floquet::special(frame, Kind::Marked, knot).with("stable", knot.probe.stable)
    }

    fn ending(&mut self, _frame: &Frame, _knot: &Knot, _is_last: bool) -> Option<Ending> {
        None
    }
}

/// The rows of y(1) - y(0) = 0 for the first `count` components, to which a family may add.
pub(super) fn periodic_rows(frame: &Frame, count: usize) -> Vec<f64> {
    let (d, width) = (frame.bvp.dimension(), 2 * frame.bvp.dimension() + frame.bvp.scalars);
    let mut rows = vec![0.0; d * width];
    (0..d).for_each(|i| rows[i * width + i] = 1.0);
    (0..count).for_each(|i| rows[i * width + d + i] = -1.0);
    rows
}

/// y(1), y(0) and the scalars.
pub(super) fn end_values(frame: &Frame, u: &[f64]) -> Vec<f64> {
    let d = frame.bvp.dimension();
    [&u[u.len() - d..], &frame.values(u)[..d], &u[..frame.bvp.scalars]].concat()
}

#[derive(Clone)]
pub(super) struct OrbitCurve<'a, F> {
    pub(super) frame: Frame<'a>,
    pub(super) family: F,
    levels: Vec<Level>,
    /// Integral conditions that pick one solution out of each symmetry, the phase condition first.
    gauges: Vec<(Vec<f64>, f64)>,
    /// The mesh demand at the point last probed, which is known by its period.
    demand: (f64, Vec<f64>),
    /// Whether the point last recorded reaches outside the region.
    outside: bool,
}

impl<'a, F: Family> OrbitCurve<'a, F> {
    /// A curve whose phase and scales are those of the guess `u`.
    pub(super) fn new(mut frame: Frame<'a>, mut family: F, u: &[f64]) -> Self {
        family.fit(&mut frame, u);
        let mut levels = frame.system.parameter_levels(1);
        if let Some(limit) = frame.system.problem.options.max_period.filter(|_| family.kind() != BranchKind::Homoclinic)
        {
            levels.extend(Level::bounds(&[(0, 1.0)], [f64::NEG_INFINITY, limit], &End::MaxPeriod));
        }
        let mut curve =
            Self { frame, family, levels, gauges: Vec::new(), demand: (f64::NAN, Vec::new()), outside: false };
        curve.regauge(&mut [Knot { u: u.to_vec(), tangent: u.to_vec(), ..Knot::default() }]);
        curve
    }

    /// Corrects a guess across `direction`, and fits the mesh to the result.
    pub(super) fn settle(&mut self, u: Vec<f64>, direction: Vec<f64>) -> Option<Knot> {
        let mut knots = [correct(self, u, Path::Across(&direction), 3.0)?, Knot::default()];
        knots[1] = Knot { u: knots[0].u.clone(), tangent: direction, ..Knot::default() };
        for _ in 0..8 {
            if self.adapt(&mut knots, true) == Fit::OnCurve {
                break;
            }
            let [newest, guide] = &mut knots;
            *newest = correct(self, newest.u.clone(), Path::Across(&guide.tangent), 1.0)?;
            guide.u.clone_from(&newest.u);
        }
        let [mut newest, _] = knots;
        newest.normalise(self.weights());
        Some(newest)
    }

    /// The first tangent at a solution `u`, from a guess of it.
    pub(super) fn generic_direction(&self, u: &[f64]) -> Vec<f64> {
        let mut direction = vec![0.0; u.len()];
        for (k, share) in [0.21, 1.0, 0.57].into_iter().enumerate().take(1 + self.frame.free()) {
            direction[k] = share * self.frame.scalar_scales[k];
        }
        direction
    }

    fn symmetries(&self, u: &[f64]) -> Vec<Vec<f64>> {
        let shift = [vec![0.0; self.frame.bvp.scalars], self.frame.bvp.mesh.derivative(self.frame.values(u))].concat();
        std::iter::once(shift).chain(self.family.symmetries(&self.frame, u)).collect()
    }

    /// Makes the newest knot the reference of the integral conditions, and moves the others along the symmetries until
    /// they meet them too. Without that, old tangents would point off the curve and spoil the prediction.
    fn regauge(&mut self, knots: &mut [Knot]) {
        let (n, d, scalars) = (self.frame.system.n, self.frame.bvp.dimension(), self.frame.bvp.scalars);
        let mut symmetries = self.symmetries(&knots[0].u);
        self.gauges.clear();
        for (k, symmetry) in symmetries.iter().enumerate() {
            let mut row: Vec<f64> =
                symmetry.iter().zip(&self.frame.weights).map(|(entry, weight)| entry * weight).collect();
            if k == 0 && d > n {
                row[scalars..].chunks_exact_mut(d).for_each(|point| point[n..].fill(0.0));
            }
            let size = inner(&self.frame.weights, symmetry, symmetry).sqrt().recip();
            row.iter_mut().for_each(|entry| *entry *= size);
            let value = dot(&row, &knots[0].u);
            self.gauges.push((row, value));
        }
        for (index, knot) in knots.iter_mut().enumerate() {
            if index > 0 {
                symmetries = self.symmetries(&knot.u);
            }
            let products = self.gauges.iter().flat_map(|(row, _)| symmetries.iter().map(|symmetry| dot(row, symmetry)));
            let solver = Solver::dense(symmetries.len(), products.collect());
            for (vector, is_point) in [(&mut knot.tangent, 0.0), (&mut knot.u, 1.0)].into_iter().take(1 + index) {
                let mut excess: Vec<f64> =
                    self.gauges.iter().map(|(row, value)| dot(row, vector) - is_point * value).collect();
                solver.solve(&mut excess);
                symmetries.iter().zip(excess).for_each(|(symmetry, amount)| add_scaled(vector, -amount, symmetry));
            }
        }
    }

    /// Returns the boundary conditions' rows.
    fn evaluate(&mut self, u: &[f64], jacobian: bool, out: &mut [f64]) -> Option<Vec<f64>> {
        let (inner, rest) = out.split_at_mut(self.frame.bvp.equations());
        self.frame.bvp.evaluate(u, jacobian, inner).then_some(())?;
        let (values, rows) = self.family.boundary(&self.frame, u)?;
        let integrals = self.gauges.iter().map(|(row, value)| dot(row, u) - value);
        rest.iter_mut().zip(values.into_iter().chain(integrals)).for_each(|(out, value)| *out = value);
        Some(rows)
    }

    /// The curve on a mesh twice as fine, with the knot corrected onto it: keeping the unknown `fixed`, or else across
    /// the tangent. Nothing if the user has fixed the mesh.
    fn finer(&self, knot: &Knot, fixed: Option<usize>) -> Option<(Self, Knot)> {
        self.frame.system.problem.options.intervals.is_none().then_some(())?;
        let mesh = self.frame.bvp.mesh.split(&vec![2; self.frame.bvp.mesh.intervals()]);
        let [u, tangent] = [&knot.u, &knot.tangent].map(|vector| self.frame.bvp.carry(vector, &mesh));
        let (frame, family, levels) = (self.frame.on(mesh), self.family.clone(), Vec::new());
        let mut fine =
            Self { frame, family, levels, gauges: Vec::new(), demand: (f64::NAN, Vec::new()), outside: false };
        let mut guess = [Knot { u, tangent, ..Knot::default() }];
        fine.regauge(&mut guess);
        let [Knot { u, tangent, .. }] = guess;
        let row: Vec<f64> = (0..u.len()).map(|k| if Some(k) == fixed { tangent[k].signum() } else { 0.0 }).collect();
        let mut polished =
            correct(&mut fine, u, if fixed.is_some() { Path::Keeping(&row) } else { Path::Across(&tangent) }, 0.02)?;
        let rates = fine.frame.bvp.rates_at_breaks(&polished.u);
        polished.probe = fine.family.probe(&fine.frame, &polished.u, &polished.tangent, &rates)?;
        Some((fine, polished))
    }

    /// What it means that `finer` gave nothing.
    fn unpolished(&self) -> Option<Doubt> {
        let text = "a special point could not be confirmed on a finer mesh, and may have only a few good digits";
        self.frame.system.problem.options.intervals.is_none().then_some(Doubt(CaveatKind::Inaccurate, text))
    }

    /// A root on the finer mesh, by one Newton step along the curve.
    fn finer_root(&self, root: &Root) -> Option<(Self, Knot)> {
        let (fine, mut knot) = self.finer(root.knot, None)?;
        let step = -knot.probe.tests[root.test].value / root.slope;
        (step.abs() < 1e-3 && knot.probe.tests[root.test].value.abs() < 1e-4_f64.max(root.variation(root.test)))
            .then_some(())?;
        add_scaled(&mut knot.u, step, &knot.tangent);
        let [before, after] = root.bracket.map(|probe| &probe.spectrum);
        let share =
            step * root.slope / (root.bracket[1].tests[root.test].value - root.bracket[0].tests[root.test].value);
        for ((value, before), after) in knot.probe.spectrum.iter_mut().zip(before).zip(after) {
            value.re += share * (after.re - before.re);
        }
        Some((fine, knot))
    }

    /// The splitting and its growth, if the orbit is a doubled one whose two halves are closing on each other.
    fn merging(&self, knot: &Knot) -> Option<(f64, f64)> {
        Some(self.frame.splitting(knot))
            .filter(|&(splitting, growth)| growth < 0.0 && splitting < 0.3 * self.frame.amplitude(knot).0)
    }

    /// The period and parameters at which an amplitude that shrinks as at `knot` vanishes: they move with its square.
    fn vanishing_point(&self, knot: &Knot, (amplitude, growth): (f64, f64)) -> Option<Vec<f64>> {
        // A fold's condition is of fourth order in the amplitude, and is lost in the mesh's error sooner.
        let smallest = if self.kind() == BranchKind::CycleFold { 20.0 } else { 1.5 } * SMALLEST_AMPLITUDE;
        (amplitude < smallest && growth < 0.0).then_some(())?;
        let limit: Vec<f64> =
            (0..=self.frame.free()).map(|k| knot.u[k] - knot.tangent[k] * amplitude / (2.0 * growth)).collect();
        let far = largest((0..limit.len()).map(|k| (limit[k] - knot.u[k]) / self.frame.scalar_scales[k])) > 1e-3;
        let passes = self.levels.iter().any(|level| level.excess(&limit) * level.excess(&knot.u) < 0.0);
        (amplitude < 0.02 * smallest || !(far || passes)).then_some(limit)
    }
}

impl<F: Family> Curve for OrbitCurve<'_, F> {
    fn kind(&self) -> BranchKind {
        self.family.kind()
    }

    fn system(&self) -> &System {
        self.frame.system
    }

    fn pace(&self) -> Pace {
        Pace { longest_step: 0.15, turn: 0.3, accuracy: 1e-7, bracket: 0.04, kink: 0.1, most_points: 2000 }
    }

    fn weights(&self) -> &[f64] {
        &self.frame.weights
    }

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    fn residual(&mut self, u: &[f64], out: &mut [f64]) -> bool {
        self.evaluate(u, false, out).is_some()
    }

    fn linearise(&mut self, u: &[f64], border: &[f64], out: &mut [f64]) -> bool {
        let Some(boundary) = self.evaluate(u, true, out) else { return false };
        let rows: Vec<&[f64]> = self.gauges.iter().map(|(row, _)| &row[..]).chain([border]).collect();
        self.frame.bvp.factor(u[0], [&self.frame.scales, &self.frame.scalar_scales], &boundary, &rows);
        true
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.frame.bvp.solver.solve(x);
    }

    fn probe(&mut self, u: &[f64], tangent: &[f64]) -> Option<Probe> {
        let rates = self.frame.bvp.rates_at_breaks(u);
        let demand = self.frame.demand(u, &rates);
        let is_coarse = Frame::is_too_coarse(&demand);
        (!(is_coarse && self.frame.may_refine())).then_some(())?;
        self.demand = (u[0], demand);
        let doubt = Doubt(CaveatKind::Inaccurate, "the mesh is too coarse for the orbit; raise `ntst` or leave it out");
        Some(Probe { doubt: is_coarse.then_some(doubt), ..self.family.probe(&self.frame, u, tangent, &rates)? })
    }

    fn is_of_interest(&self, test: usize, step: [&Probe; 2]) -> bool {
        self.family.is_of_interest(test, step)
    }

    fn resolution(&self, test: usize) -> f64 {
        if test < self.family.own_tests() { f64::INFINITY } else { 1.0 }
    }

    fn identify(&mut self, root: &Root) -> (Option<Special>, Option<End>) {
        let (mut special, end) = match self.family.name(root) {
            // The mesh's error bends a doubled family back just before it merges with its parent.
            (Some(Kind::CycleFold | Kind::CycleBranchPoint), _)
                if self.merging(root.knot).is_some_and(|(splitting, _)| splitting < 5.0 * SMALLEST_AMPLITUDE) =>
            {
                (None, Some(End::PeriodDoubling))
            }
            (Some(kind), end) => match (kind != Kind::CycleBranchPoint).then(|| self.finer_root(root)).flatten() {
                Some((mut fine, knot)) => {
                    (Some(fine.family.describe(&mut fine.frame, kind, &Root { knot: &knot, ..*root })), end)
                }
                None => {
                    let doubt = self.unpolished().filter(|_| kind != Kind::CycleBranchPoint);
                    (Some(Special { doubt, ..self.family.describe(&mut self.frame, kind, root) }), end)
                }
            },
            (None, end) => (None, end),
        };
        special.iter_mut().for_each(|special| special.restart.curve = Some(self.kind()));
        (special, end)
    }

    fn record(&mut self, knot: &Knot) -> Point {
        let point = self.family.record(&self.frame, knot);
        self.outside = point.extent.as_ref().is_some_and(|extent| self.frame.leaves_region(extent));
        point
    }

    fn mark(&mut self, knot: &Knot) -> Special {
        let level = self.levels.iter().find(|level| level.role == Role::Mark && level.excess(&knot.u) == 0.0).cloned();
        let polished = level.and_then(|level| {
            let (fine, mut knot) = self.finer(knot, Some(level.terms[0].0))?;
            knot.u[level.terms[0].0] = level.value;
            Some((fine, knot))
        });
        let (curve, knot) = polished.as_ref().map_or((&*self, knot), |(fine, knot)| (fine, knot));
        let mut special = curve.family.mark(&curve.frame, knot);
        special.doubt = self.unpolished().filter(|_| polished.is_none());
        special.values.extend(knot.probe.values.iter().map(|&(name, value)| (name.to_owned(), value.into())));
        special.restart.curve = Some(self.kind());
        special
    }

    fn adapt(&mut self, knots: &mut [Knot], may_remesh: bool) -> Fit {
        let mut fit = if self.family.fit(&mut self.frame, &knots[0].u) { Fit::Off } else { Fit::OnCurve };
        if may_remesh {
            let u = &knots[0].u;
            self.frame.expansion = self.frame.bvp.expansion(self.frame.system.n);
            if self.demand.0 != u[0] {
                self.frame.bvp.evaluate(u, true, &mut vec![0.0; u.len()]);
                let rates = self.frame.bvp.rates_at_breaks(u);
                self.demand = (u[0], self.frame.demand(u, &rates));
            }
            if let Some(trivial) = knots[0].probe.critical.first() {
                let factor = self.frame.heed(trivial.norm());
                self.demand.1.iter_mut().for_each(|demand| *demand *= factor);
            }
            if let Some(mesh) = self.frame.better_mesh(&self.demand.1) {
                for vector in knots.iter_mut().flat_map(|knot| [&mut knot.u, &mut knot.tangent]) {
                    *vector = self.frame.bvp.carry(vector, &mesh);
                }
                (self.frame.bvp.mesh, self.demand.0) = (mesh, f64::NAN);
                fit = if fit == Fit::Off { fit } else { Fit::Close };
                self.frame.reweigh();
            }
        }
        self.regauge(knots);
        fit
    }

    fn ending(&mut self, knot: &Knot, is_last: bool) -> Option<Ending> {
        if self.outside {
            return Some(Ending { end: End::Region, limit: None });
        }
        if self.kind() != BranchKind::Homoclinic
            && let Some(scalars) = self.vanishing_point(knot, self.frame.amplitude(knot))
        {
            let mean = self.frame.bvp.mesh.mean(self.frame.values(&knot.u));
            let u =
                [&scalars, &knot.u[scalars.len()..self.frame.bvp.scalars], &mean.repeat(self.frame.bvp.mesh.points())]
                    .concat();
            let point = Point { stable: None, ..self.frame.point(&Knot { u, ..knot.clone() }) };
            let end = if self.kind() == BranchKind::Cycle { End::Hopf } else { End::CodimensionTwo };
            return Some(Ending { end, limit: Some((point, None)) });
        }
        if self.kind() != BranchKind::Homoclinic
            && let Some(splitting) = self.merging(knot)
            && let Some(scalars) = self.vanishing_point(knot, splitting)
        {
            let u = [&scalars, &knot.u[scalars.len()..]].concat();
            let point = Point { stable: None, ..self.frame.point(&Knot { u, ..knot.clone() }) };
            let end = if self.kind() == BranchKind::Cycle { End::PeriodDoubling } else { End::CodimensionTwo };
            return Some(Ending { end, limit: Some((point, None)) });
        }
        let mut ending = self.family.ending(&self.frame, knot, is_last)?;
        // Unlike a fold of equilibria, a saddle's limit has the error of the mesh.
        if let Some((_, Some(limit))) = &mut ending.limit
            && limit.value("kind") != Some(&"saddle-node".into())
            && limit.kind == Kind::Homoclinic
            && let Some((_, polished)) = self.finer(knot, Some(0))
        {
            limit.parameters[self.frame.system.problem.free[0].index] += polished.u[1] - knot.u[1];
        }
        Some(ending)
    }

    /// A step through zero amplitude, or zero splitting, would come back along the same family.
    fn longest_step(&self, knot: &Knot) -> f64 {
        let room =
            |(amplitude, growth): (f64, f64)| if growth < 0.0 { -0.8 * amplitude / growth } else { f64::INFINITY };
        room(self.frame.amplitude(knot)).min(room(self.frame.splitting(knot)))
    }

    fn signature(&self, u: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (n, scalars) = (self.frame.system.n, ..=self.frame.free());
        let scales = self.frame.scalar_scales[scalars].iter().chain(&self.frame.scales[..n]);
        (
            [&u[scalars], &self.frame.bvp.mesh.mean(self.frame.values(u))[..n]].concat(),
            scales.map(|scale| scale.powi(-2)).collect(),
        )
    }

    /// MatCont stores a cycle by its values at evenly many points in each interval, so this is close to its length.
    fn plain_length(&self, change: &[f64]) -> f64 {
        let (scalars, share) = (self.frame.bvp.scalars, 1.0 - (self.frame.bvp.mesh.stride() as f64).recip());
        (dot(&change[..scalars], &change[..scalars]) + share * dot(&change[scalars..], &change[scalars..])).sqrt()
    }

    fn diagnose(&mut self, knot: &Knot) -> String {
        let inputs = |point: &[f64]| [&self.frame.chart.states(point), &knot.u[1..=self.frame.free()]].concat();
        let scales: Vec<f64> = (0..self.frame.system.n)
            .map(|i| if self.frame.chart.is_log(i) { 0.0 } else { 10.0 * self.frame.scales[i] })
            .collect();
        let singular = self
            .frame
            .states(&knot.u)
            .find_map(|point| crate::equilibrium::singularity(self.frame.system, &inputs(point), &scales));
        let cause = singular.unwrap_or(match self.frame.system.problem.options.intervals {
            Some(_) => "the mesh cannot resolve it; raise `ntst` or leave it out",
            None => {
                "it may be close to a homoclinic orbit or a point of higher codimension; start another run beyond it"
            }
        });
        format!("the orbit of period {} could not be continued: {cause}", crate::outcome::short(knot.u[0]))
    }
}
