//! Orbits from a saddle to itself or to another, in two parameters. The saddles' states are the extra unknowns.
//!
//! The orbit leaves its source within the unstable eigenspace, and reaches its target within the stable one. The duration
//! is fixed within a step. Between steps each end is trimmed or lengthened, so that it stays close to its saddle. Whatever
//! comes in pairs here has the source's first.

use hopfold_model::Evaluator;

use super::{
    LOOP,
    flips::Flips,
    limit::Approach,
    projection,
    saddle::{self, Side, Watch, slowest_rates},
};
use crate::{
    continuer::{Ending, Finding, Knot, Probe, Reading, Root, Sample},
    curves::orbit::{Family, Frame, Measure, OrbitCurve},
    numerics::{
        Matrix,
        collocation::{Boundary, Layout, Mesh},
        difference, dot, largest,
    },
    outcome::{BranchKind, Kind, Point, Special},
    problem::{Chart, System},
};

/// The ends' distance from the saddles, relative to the orbit's size. The parameters' error is about its square.
pub(super) const GAP: f64 = 1e-4;
pub(super) const SADDLE_QUANTITY: &str = "saddle_quantity";
const SOURCE: usize = 0;
const TARGET: usize = 1;

pub(super) type ConnectionCurve<'a, const SADDLES: usize> = OrbitCurve<'a, Connection<SADDLES>>;

#[derive(Clone)]
pub(super) struct Connection<const SADDLES: usize> {
    evaluator: Evaluator,
    duration: f64,
    /// The slowest rates at which it leaves and arrives.
    rates: [f64; 2],
    /// Rows that vanish on each end's eigenspace, in scaled states. Kept for a step, they err by the step times the gap, at
    /// the very ends.
    normals: [Vec<Vec<f64>>; 2],
    /// What each end may be off its eigenspace, while a homotopy is closing it.
    pub(super) slack: [Vec<f64>; 2],
    flips: Flips,
    approach: Approach,
}

impl<const SADDLES: usize> Connection<SADDLES> {
    /// A curve at a guess. Nothing unless its saddles have equally many ways out, as a curve needs. A state may come
    /// to move less than the guess has it, and has at least the `typical` size.
    pub(super) fn curve<'a>(
        system: &'a System,
        chart: Chart,
        mesh: Mesh,
        u: &[f64],
        typical: &[f64],
    ) -> Option<ConnectionCurve<'a, SADDLES>> {
        let n = system.n;
        let guess =
            Layout { parameters: system.problem.free.len(), extras: SADDLES * n, pins: 0, dimension: n }.view(u);
        let swing = |i: usize| largest(guess.points().map(|point| point[i] - guess.extras()[i]));
        let typical: Vec<f64> =
            (0..n).map(|i| swing(i).max(typical[i])).map(|swing| if swing > 0.0 { swing } else { 1.0 }).collect();
        let family = Self {
            evaluator: chart.field.evaluator(),
            duration: 0.0,
            rates: [0.0; 2],
            normals: Default::default(),
            slack: [vec![0.0; n], vec![0.0; n]],
            flips: Flips::default(),
            approach: Approach::default(),
        };
        let curve = OrbitCurve::new(Frame::new(system, chart, mesh, SADDLES * n, &typical), family, u);
        (!curve.family.normals[SOURCE].is_empty()).then_some(curve)
    }

    fn linearise(&mut self, frame: &Frame, u: &[f64], end: usize) {
        self.evaluator.linearise(&[saddle_of(frame, u, end), frame.view(u).parameters()].concat());
    }

    fn matrices(&mut self, frame: &Frame, u: &[f64]) -> [Matrix; 2] {
        [SOURCE, TARGET].map(|end| {
            self.linearise(frame, u, end);
            Matrix::jacobian(&self.evaluator, &frame.scales)
        })
    }
}

/// The position of an end's saddle among the extra unknowns.
fn first_extra(frame: &Frame, end: usize) -> usize {
    end * (frame.layout().extras - frame.system.n)
}

fn saddle_of<'u>(frame: &Frame, u: &'u [f64], end: usize) -> &'u [f64] {
    &frame.view(u).extras()[first_extra(frame, end)..][..frame.system.n]
}

/// Each end of the orbit less its saddle.
pub(super) fn offsets(frame: &Frame, u: &[f64]) -> [Vec<f64>; 2] {
    let view = frame.view(u);
    [(view.first(), SOURCE), (view.last(), TARGET)]
        .map(|(point, end)| offset(frame.system, point, saddle_of(frame, u, end)))
}

/// From the nearest copy of the saddle, since a loop may gain a turn.
pub(super) fn offset(system: &System, point: &[f64], saddle: &[f64]) -> Vec<f64> {
    let mut offset = difference(point, saddle);
    system.angles.remove_turns(&mut offset);
    offset
}

/// The size of an offset, relative to the orbit's.
pub(super) fn gap(offset: &[f64], scales: &[f64]) -> f64 {
    largest(offset.iter().zip(scales).map(|(gap, scale)| gap / scale))
}

/// Whether both ends are as close to their saddles as a point of the curve needs. A step after which they are not was too
/// long for the duration.
pub(super) fn is_closed(frame: &Frame, u: &[f64]) -> bool {
    const ASTRAY: f64 = 20.0 * GAP;
    offsets(frame, u).iter().all(|offset| gap(offset, &frame.scales) < ASTRAY)
}

impl<const SADDLES: usize> Family for Connection<SADDLES> {
    const KIND: BranchKind = if SADDLES == LOOP { BranchKind::Homoclinic } else { BranchKind::Heteroclinic };
    const IS_PERIODIC: bool = false;
    type Watch = Watch;

    /// The source's normals, the target's, the duration, and each saddle's rates.
    fn boundary(&mut self, frame: &Frame, u: &[f64]) -> Boundary {
        let (n, layout, offsets) = (frame.system.n, frame.layout(), offsets(frame, u));
        let (duration_condition, first_saddle_condition) = (n, n + 1);
        let mut boundary = Boundary::new(layout, first_saddle_condition + SADDLES * n);
        let normals = [SOURCE, TARGET].into_iter().flat_map(|end| self.normals[end].iter().map(move |row| (end, row)));
        for (condition, (end, normal)) in normals.enumerate() {
            let row: Vec<f64> = normal.iter().zip(&frame.scales).map(|(entry, scale)| entry / scale).collect();
            for (j, &entry) in row.iter().enumerate() {
                *(if end == SOURCE { boundary.by_first(condition, j) } else { boundary.by_last(condition, j) }) = entry;
                *boundary.by_scalar(condition, layout.extra(first_extra(frame, end) + j)) = -entry;
            }
            boundary.values[condition] = dot(&row, &difference(&offsets[end], &self.slack[end]));
        }
        *boundary.by_scalar(duration_condition, Layout::DURATION) = self.duration.recip();
        boundary.values[duration_condition] = frame.view(u).duration() / self.duration - 1.0;
        for end in 0..SADDLES {
            let first = first_saddle_condition + end * n;
            self.linearise(frame, u, end);
            boundary.values[first..][..n].copy_from_slice(self.evaluator.rates());
            for (i, j, value) in self.evaluator.entries() {
                let position = if j < n { layout.extra(end * n + j) } else { Layout::parameter(j - n) };
                *boundary.by_scalar(first + i, position) = value;
            }
        }
        boundary
    }

    fn fit(&mut self, frame: &mut Frame, u: &[f64]) -> bool {
        /// A saddle may travel far beside a small orbit, and counts this much less in the step.
        const TRAVEL: f64 = 10.0;
        frame.rescale(u, Measure::Swing, |scales| scales.repeat(SADDLES).iter().map(|scale| TRAVEL * scale).collect());
        let matrices = self.matrices(frame, u);
        self.duration = frame.view(u).duration();
        for (end, matrix) in matrices.iter().enumerate() {
            let rates = matrix.plain_spectrum().as_ref().and_then(slowest_rates);
            self.rates[end] = rates.map_or(self.rates[end], |rates| rates[end]);
        }
        let normals = [(SOURCE, Side::Unstable), (TARGET, Side::Stable)]
            .map(|(end, side)| projection::normals(&matrices[end], side).unwrap_or_default());
        if normals.iter().all(|own| !own.is_empty()) && normals.iter().map(Vec::len).sum::<usize>() == frame.system.n {
            self.normals = normals;
        }
        if SADDLES == LOOP {
            self.flips.follow(&matrices[SOURCE]);
        }
        true
    }

    fn window(&self, frame: &Frame, u: &[f64]) -> Option<[f64; 2]> {
        /// An end within these multiples of the gap is left as it is. Any other is put at the aim.
        const TOLERATED: std::ops::Range<f64> = 0.03..1.5;
        const AIM: f64 = 0.3;
        /// The share of the duration that is added at once, since the rate may not hold that far from the saddle.
        const MOST_ADDED: f64 = 0.5;
        let [before, after] = [SOURCE, TARGET].map(|end| {
            let gaps = frame.states(u).map(|x| gap(&offset(frame.system, x, saddle_of(frame, u, end)), &frame.scales));
            let mut inwards: Vec<(f64, f64)> = frame.bvp.mesh.times().zip(gaps).collect();
            if end == TARGET {
                inwards.reverse();
            }
            let (outermost, gap) = inwards[0];
            match gap / GAP {
                size if TOLERATED.contains(&size) => 0.0,
                size if size > 1.0 => ((size / AIM).ln() / (self.rates[end] * self.duration)).min(MOST_ADDED),
                _ => (inwards.iter().take_while(|(_, gap)| *gap < AIM * GAP).last())
                    .map_or(0.0, |(time, _)| -(time - outermost).abs()),
            }
        });
        (before != 0.0 || after != 0.0).then_some([-before, 1.0 + after]).filter(|[from, to]| from < to)
    }

    fn probe(&mut self, frame: &mut Frame, knot: &Knot, _rates_at_breaks: &[f64]) -> Option<Probe<Watch>> {
        is_closed(frame, &knot.u).then_some(())?;
        let [source, target] = self.matrices(frame, &knot.u);
        let spectrum = source.plain_spectrum()?;
        let [out, back] = slowest_rates(&spectrum)?;
        let ways_out = spectrum.values.partition_point(|value| value.re > 0.0);
        if SADDLES != LOOP {
            let is_alike = target.plain_spectrum()?.values.partition_point(|value| value.re > 0.0) == ways_out;
            return is_alike
                .then(|| Probe::unwatched(Reading { stable: Some(ways_out == 1), spectrum, ..Reading::default() }));
        }
        // A loop attracts from one side if there is one way out of the saddle, and that is slower than the way in.
        let (stable, values) = (Some(ways_out == 1 && out < back), vec![(SADDLE_QUANTITY, out - back)]);
        let tests = [saddle::tests(&spectrum)?, self.flips.tests(frame, knot, &source, &self.normals)].concat();
        Some(Probe { tests, ..Probe::unwatched(Reading { stable, spectrum, values, ..Reading::default() }) })
    }

    fn name(root: &Root<Watch>) -> Finding<Kind> {
        saddle::name(root)
    }

    fn describe(&self, frame: &mut Frame, kind: Kind, root: &Root<Watch>) -> Special {
        let Sample { knot, probe } = root.sample;
        frame.special(kind, &knot.u, &Self::record(frame, &knot.u, &probe.reading)).with_all(&probe.reading.values)
    }

    fn record(frame: &Frame, u: &[f64], reading: &Reading) -> Point {
        let state = frame.user_state(&frame.system.canonical(saddle_of(frame, u, SOURCE)));
        let mut point = Point { state, ..frame.point(u, reading) };
        point.extent.iter_mut().for_each(|extent| extent.period = f64::INFINITY);
        point
    }

    fn mark(frame: &Frame, u: &[f64], reading: &Reading) -> Special {
        let special = frame.special(Kind::Marked, u, &Self::record(frame, u, reading));
        special.with("stable", reading.stable).with_all(&reading.values)
    }

    fn ending(&mut self, frame: &Frame, Sample { knot, probe }: &Sample<Watch>, is_last: bool) -> Option<Ending> {
        let spectra = self.matrices(frame, &knot.u).map(|matrix| matrix.plain_spectrum().unwrap_or_default().values);
        let point = (SADDLES == LOOP).then(|| Self::record(frame, &knot.u, &probe.reading));
        self.approach.ending(frame, knot, &spectra.concat(), point, is_last)
    }
}
