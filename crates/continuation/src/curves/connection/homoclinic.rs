//! Homoclinic orbits to a saddle in two parameters. The saddle's states are the extra unknowns.
//!
//! The orbit leaves the saddle within its unstable eigenspace and returns within its stable one. The duration is an
//! unknown, fixed by how close to the saddle the ends are.

use std::convert::Infallible;

use hopfold_model::Evaluator;
use nalgebra::DMatrix;

use super::projection;
use crate::{
    continuer::{Ending, Finding, Knot, Probe, Reading, Root, Sample},
    curves::orbit::{Family, Frame, Measure},
    numerics::{
        Matrix,
        collocation::{Boundary, Layout, View},
        difference, dot, largest, norm,
    },
    outcome::{BranchKind, End, Kind, Point, Special},
};

/// The ends' distance from the saddle, relative to the orbit's size. The parameters' error is about its square.
pub(super) const GAP: f64 = 1e-4;
pub(super) const SADDLE_QUANTITY: &str = "saddle_quantity";

#[derive(Clone)]
pub(super) struct Homoclinic {
    evaluator: Evaluator,
    /// The linear measure of the gap, over the `offsets`, and the value that it is to have.
    gap_row: Vec<f64>,
    gap: f64,
    /// The saddle's matrix sign at the last point. Kept for a step, it errs by the step times the gap, at the very ends.
    sign: DMatrix<f64>,
    /// The greatest so far of each state's swing, and of the saddle's slowest rate.
    largest_swing: Vec<f64>,
    fastest_escape: f64,
}

impl Homoclinic {
    pub(super) fn new(frame: &Frame) -> Self {
        let (n, evaluator) = (frame.system.n, frame.chart.field.evaluator());
        let (sign, largest_swing) = (DMatrix::zeros(n, n), vec![0.0; n]);
        Self { evaluator, gap_row: Vec::new(), gap: 0.0, sign, largest_swing, fastest_escape: 0.0 }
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
fn offsets(u: View) -> Vec<f64> {
    [difference(u.last(), saddle(u)), difference(u.first(), saddle(u))].concat()
}

impl Family for Homoclinic {
    const KIND: BranchKind = BranchKind::Homoclinic;
    type Watch = Infallible;

    fn boundary(&mut self, frame: &Frame, u: &[f64]) -> Boundary {
        let (n, layout, offsets) = (frame.system.n, frame.layout(), offsets(frame.view(u)));
        // The unstable part of the last offset and the stable part of the first vanish, and so does their sum.
        let projection = |i: usize| -> Vec<f64> {
            let entry = |side: f64, j: usize| (f64::from(i == j) + side * self.sign[(i, j)]) / (2.0 * frame.scales[j]);
            [1.0, -1.0].into_iter().flat_map(|side| (0..n).map(move |j| entry(side, j))).collect()
        };
        let (gap_condition, first_saddle_condition) = (n, n + 1);
        let mut boundary = Boundary::new(layout, first_saddle_condition + n);
        for (condition, row) in (0..n).map(projection).chain([self.gap_row.clone()]).enumerate() {
            let (by_last, by_first) = row.split_at(n);
            for j in 0..n {
                *boundary.by_last(condition, j) = by_last[j];
                *boundary.by_first(condition, j) = by_first[j];
                *boundary.by_scalar(condition, layout.extra(j)) = -by_last[j] - by_first[j];
            }
            boundary.values[condition] = dot(&row, &offsets);
        }
        boundary.values[gap_condition] -= self.gap;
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
        /// A gap within this factor of the aim is kept. Any other is moved by no more than the corrector can follow.
        const TOLERATED: f64 = 3.0;
        const NARROWER: f64 = 0.6;
        const WIDER: f64 = 1.5;
        frame.rescale(u, Measure::Swing, |scales| scales.iter().map(|scale| TRAVEL * scale).collect());
        let scales = || frame.scales.iter().cycle();
        let scaled: Vec<f64> =
            offsets(frame.view(u)).iter().zip(scales()).map(|(offset, scale)| offset / scale).collect();
        let gap = norm(&scaled);
        self.gap = if (GAP / TOLERATED..TOLERATED * GAP).contains(&gap) {
            gap
        } else {
            GAP.clamp(NARROWER * gap, WIDER * gap)
        };
        self.gap_row = scaled.iter().zip(scales()).map(|(offset, scale)| offset / (gap * scale)).collect();
        if let Some(sign) = projection::sign(self.saddle_matrix(frame, u).to_dense()) {
            self.sign = sign;
        }
        true
    }

    fn probe(&mut self, frame: &Frame, knot: &Knot, _rates_at_breaks: &[f64]) -> Option<Probe<Infallible>> {
        let spectrum = self.saddle_matrix(frame, &knot.u).plain_spectrum()?;
        let (unstable, stable) = spectrum.values.split_at(spectrum.values.partition_point(|value| value.re > 0.0));
        let quantity = unstable.last()?.re + stable.first()?.re;
        // It attracts from one side if there is one way out of the saddle, and that is slower than the way in.
        let stable = Some(unstable.len() == 1 && quantity < 0.0);
        let values = vec![(SADDLE_QUANTITY, quantity)];
        Some(Probe::unwatched(Reading { stable, spectrum, values, ..Reading::default() }))
    }

    fn name(root: &Root<Infallible>) -> Finding<Kind> {
        match root.watch {}
    }

    fn describe(&self, _frame: &mut Frame, _kind: Kind, root: &Root<Infallible>) -> Special {
        match root.watch {}
    }

    fn record(frame: &Frame, u: &[f64], reading: &Reading) -> Point {
        let mut point = Point { state: frame.user_state(saddle(frame.view(u))), ..frame.point(u, reading) };
        point.extent.iter_mut().for_each(|extent| extent.period = f64::INFINITY);
        point
    }

    fn mark(frame: &Frame, u: &[f64], reading: &Reading) -> Special {
        let special = frame.special(Kind::Marked, u, &Self::record(frame, u, reading));
        special.with("stable", reading.stable).with_all(&reading.values)
    }

    /// The orbit shrinks to nothing at a BT, and its saddle loses a rate at a saddle-node.
    fn ending(&mut self, frame: &Frame, sample: &Sample<Infallible>, _is_last: bool) -> Option<Ending> {
        /// In both cases the parameters are within the square of this from their limit.
        const VANISHED: f64 = 5e-3;
        self.largest_swing.iter_mut().zip(&frame.scales).for_each(|(most, now)| *most = most.max(*now));
        let slowest =
            sample.probe.reading.spectrum.values.iter().map(|value| value.re.abs()).fold(f64::INFINITY, f64::min);
        self.fastest_escape = self.fastest_escape.max(slowest);
        let size = largest(frame.scales.iter().zip(&self.largest_swing).map(|(now, most)| now / most));
        (size < VANISHED || slowest < VANISHED * self.fastest_escape).then(|| Ending::plain(End::CodimensionTwo))
    }
}
