//! Homoclinic orbits to a saddle in two parameters. The saddle's states are the extra unknowns.
//!
//! The orbit leaves the saddle within its unstable eigenspace and returns within its stable one. The duration is
//! fixed within a step. Between steps each end is trimmed or lengthened, so that it stays close to the saddle.

use hopfold_model::Evaluator;
use nalgebra::DMatrix;

use super::{
    projection,
    saddle::{self, Watch, slowest_rates},
};
use crate::{
    continuer::{Ending, Finding, Knot, Probe, Reading, Root, Sample},
    curves::orbit::{Family, Frame, Measure},
    numerics::{
        Matrix,
        collocation::{Boundary, Layout, View},
        difference, dot, largest,
    },
    outcome::{BranchKind, End, Kind, Point, Special},
};

/// The ends' distance from the saddle, relative to the orbit's size. The parameters' error is about its square.
pub(super) const GAP: f64 = 1e-4;
pub(super) const SADDLE_QUANTITY: &str = "saddle_quantity";

#[derive(Clone)]
pub(super) struct Homoclinic {
    evaluator: Evaluator,
    duration: f64,
    /// The slowest rates at which it leaves the saddle and returns to it.
    rates: [f64; 2],
    /// The saddle's matrix sign at the last point. Kept for a step, it errs by the step times the gap, at the very
    /// ends.
    sign: DMatrix<f64>,
    /// The greatest so far of each state's swing, and of the saddle's slowest rate.
    largest_swing: Vec<f64>,
    fastest_escape: f64,
    /// The least duration so far, in time constants of that rate.
    shortest: f64,
}

impl Homoclinic {
    pub(super) fn new(frame: &Frame) -> Self {
        let (n, evaluator) = (frame.system.n, frame.chart.field.evaluator());
        let (sign, largest_swing) = (DMatrix::zeros(n, n), vec![0.0; n]);
        Self {
            evaluator,
            duration: 0.0,
            rates: [0.0; 2],
            sign,
            largest_swing,
            fastest_escape: 0.0,
            shortest: f64::INFINITY,
        }
    }

    fn linearise_saddle(&mut self, u: View) {
        self.evaluator.linearise(&[saddle(u), u.parameters()].concat());
    }

    fn saddle_matrix(&mut self, frame: &Frame, u: &[f64]) -> Matrix {
        self.linearise_saddle(frame.view(u));
        Matrix::jacobian(&self.evaluator, &frame.scales)
    }
}

fn saddle(u: View<'_>) -> &[f64] {
    u.extras()
}

/// y(1) and then y(0), each less the saddle.
fn offsets(frame: &Frame, u: View) -> Vec<f64> {
    [u.last(), u.first()].map(|end| offset(frame, end, saddle(u))).concat()
}

/// From the nearest copy of the saddle, since a loop may gain a turn.
pub(super) fn offset(frame: &Frame, point: &[f64], saddle: &[f64]) -> Vec<f64> {
    let mut offset = difference(point, saddle);
    frame.system.angles.remove_turns(&mut offset);
    offset
}

/// The distance of each point from the saddle, relative to the orbit's size.
fn gaps<'a>(frame: &'a Frame, u: &'a [f64]) -> impl Iterator<Item = f64> {
    let saddle = saddle(frame.view(u));
    frame
        .states(u)
        .map(move |x| largest(offset(frame, x, saddle).iter().zip(&frame.scales).map(|(gap, scale)| gap / scale)))
}

impl Family for Homoclinic {
    const KIND: BranchKind = BranchKind::Homoclinic;
    const IS_PERIODIC: bool = false;
    type Watch = Watch;

    fn boundary(&mut self, frame: &Frame, u: &[f64]) -> Boundary {
        let (n, layout, offsets) = (frame.system.n, frame.layout(), offsets(frame, frame.view(u)));
        // The unstable part of the last offset and the stable part of the first vanish, and so does their sum.
        let projection = |i: usize| -> Vec<f64> {
            let entry = |side: f64, j: usize| (f64::from(i == j) + side * self.sign[(i, j)]) / (2.0 * frame.scales[j]);
            [1.0, -1.0].into_iter().flat_map(|side| (0..n).map(move |j| entry(side, j))).collect()
        };
        let (duration_condition, first_saddle_condition) = (n, n + 1);
        let mut boundary = Boundary::new(layout, first_saddle_condition + n);
        for (condition, row) in (0..n).map(projection).enumerate() {
            let (by_last, by_first) = row.split_at(n);
            for j in 0..n {
                *boundary.by_last(condition, j) = by_last[j];
                *boundary.by_first(condition, j) = by_first[j];
                *boundary.by_scalar(condition, layout.extra(j)) = -by_last[j] - by_first[j];
            }
            boundary.values[condition] = dot(&row, &offsets);
        }
        *boundary.by_scalar(duration_condition, Layout::DURATION) = self.duration.recip();
        boundary.values[duration_condition] = frame.view(u).duration() / self.duration - 1.0;
        self.linearise_saddle(frame.view(u));
        boundary.values[first_saddle_condition..].copy_from_slice(self.evaluator.rates());
        for (i, j, value) in self.evaluator.entries() {
            let position = if j < n { layout.extra(j) } else { Layout::parameter(j - n) };
            *boundary.by_scalar(first_saddle_condition + i, position) = value;
        }
        boundary
    }

    fn fit(&mut self, frame: &mut Frame, u: &[f64]) -> bool {
        /// The saddle may travel far beside a small orbit, and counts this much less in the step.
        const TRAVEL: f64 = 10.0;
        frame.rescale(u, Measure::Swing, |scales| scales.iter().map(|scale| TRAVEL * scale).collect());
        let matrix = self.saddle_matrix(frame, u);
        self.duration = frame.view(u).duration();
        self.rates = matrix.plain_spectrum().as_ref().and_then(slowest_rates).unwrap_or(self.rates);
        if let Some(sign) = projection::sign(matrix.to_dense()) {
            self.sign = sign;
        }
        true
    }

    fn window(&self, frame: &Frame, u: &[f64]) -> Option<[f64; 2]> {
        /// An end within these multiples of the gap is left as it is. Any other is put at the aim.
        const TOLERATED: std::ops::Range<f64> = 0.03..1.5;
        const AIM: f64 = 0.3;
        /// The share of the duration that is added at once, since the rate may not hold that far from the saddle.
        const MOST_ADDED: f64 = 0.5;
        let mut points: Vec<(f64, f64)> = frame.bvp.mesh.times().zip(gaps(frame, u)).collect();
        let [before, after] = self.rates.map(|rate| {
            let (end, gap) = points[0];
            let added = match gap / GAP {
                size if TOLERATED.contains(&size) => 0.0,
                size if size > 1.0 => ((size / AIM).ln() / (rate * self.duration)).min(MOST_ADDED),
                _ => points
                    .iter()
                    .take_while(|(_, gap)| *gap < AIM * GAP)
                    .last()
                    .map_or(0.0, |(time, _)| -(time - end).abs()),
            };
            points.reverse();
            added
        });
        (before != 0.0 || after != 0.0).then_some([-before, 1.0 + after]).filter(|[from, to]| from < to)
    }

    fn probe(&mut self, frame: &Frame, knot: &Knot, _rates_at_breaks: &[f64]) -> Option<Probe<Watch>> {
        /// A step after which an end is further from the saddle than this was too long for the duration.
        const ASTRAY: f64 = 20.0 * GAP;
        let gaps: Vec<f64> = gaps(frame, &knot.u).collect();
        (gaps[0].max(gaps[gaps.len() - 1]) < ASTRAY).then_some(())?;
        let spectrum = self.saddle_matrix(frame, &knot.u).plain_spectrum()?;
        let [out, back] = slowest_rates(&spectrum)?;
        let (quantity, ways_out) = (out - back, spectrum.values.partition_point(|value| value.re > 0.0));
        // It attracts from one side if there is one way out of the saddle, and that is slower than the way in.
        let stable = Some(ways_out == 1 && quantity < 0.0);
        let values = vec![(SADDLE_QUANTITY, quantity)];
        let tests = saddle::tests(&spectrum)?;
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
        let mut point = Point {
            state: frame.user_state(&frame.system.canonical(saddle(frame.view(u)))),
            ..frame.point(u, reading)
        };
        point.extent.iter_mut().for_each(|extent| extent.period = f64::INFINITY);
        point
    }

    fn mark(frame: &Frame, u: &[f64], reading: &Reading) -> Special {
        let special = frame.special(Kind::Marked, u, &Self::record(frame, u, reading));
        special.with("stable", reading.stable).with_all(&reading.values)
    }

    /// The orbit shrinks to nothing at a BT, and its saddle loses a rate at a saddle-node. Or the orbit runs into
    /// another equilibrium, and lingers there ever longer while the parameters stand still.
    fn ending(&mut self, frame: &Frame, Sample { knot, probe }: &Sample<Watch>, is_last: bool) -> Option<Ending> {
        /// In the first two cases the parameters are within the square of this from their limit. Less will do, as it
        /// does for the growth, where no step can be made.
        const VANISHED: [f64; 2] = [5e-3, 5e-2];
        const GROWN: [f64; 2] = [5.0, 2.0];
        /// A curve may also start with a rate that is small. It is gone once it is this share of the saddle's fastest.
        const LOST: f64 = 1e-3;
        /// The parameters' share of the tangent.
        const STILL: f64 = 1e-4;
        let (vanished, grown) = (VANISHED[usize::from(is_last)], GROWN[usize::from(is_last)]);
        self.largest_swing.iter_mut().zip(&frame.scales).for_each(|(most, now)| *most = most.max(*now));
        let slowest = probe.reading.spectrum.values.iter().map(|value| value.re.abs()).fold(f64::INFINITY, f64::min);
        self.fastest_escape = self.fastest_escape.max(slowest);
        self.shortest = self.shortest.min(slowest * self.duration);
        let size = largest(frame.scales.iter().zip(&self.largest_swing).map(|(now, most)| now / most));
        let motion = largest([0, 1].map(Layout::parameter).map(|k| knot.tangent[k] / frame.scalar_scales[k]));
        let lingers = slowest * self.duration > grown * self.shortest && (motion < STILL || is_last);
        let fastest = largest(probe.reading.spectrum.values.iter().map(|value| value.re));
        let is_lost = is_last && slowest < LOST * fastest && slowest < self.fastest_escape;
        (size < vanished || slowest < vanished * self.fastest_escape || is_lost || lingers)
            .then(|| Ending::plain(End::CodimensionTwo))
    }
}
