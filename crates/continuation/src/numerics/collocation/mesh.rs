//! Meshes, and the piecewise polynomials on them.

use std::sync::Arc;

use super::scheme::{Jet, Scheme, evaluate};
use crate::numerics::add_scaled;

#[derive(Debug, Clone)]
pub(crate) struct Mesh {
    pub(crate) scheme: Arc<Scheme>,
    /// From 0 to 1.
    pub(crate) breaks: Vec<f64>,
}

impl Mesh {
    pub(crate) fn uniform(intervals: usize, degree: usize) -> Self {
        let breaks = (0..=intervals).map(|k| k as f64 / intervals as f64).collect();
        Self { scheme: Arc::new(Scheme::new(degree)), breaks }
    }

    /// The mesh whose points are at these times.
    pub(crate) fn of(degree: usize, times: &[f64]) -> Self {
        Self::uniform(1, degree).with_breaks(times.iter().step_by(degree + 1).copied().collect())
    }

    /// The first point of a time's interval, and the weights of its points in the value there and in the slope.
    pub(crate) fn stencil(&self, time: f64) -> (usize, [impl Iterator<Item = f64> + use<>; 2]) {
        let (j, stride) = (self.interval_of(time), self.stride());
        let value = self.scheme.interpolation((time - self.breaks[j]) / self.width(j));
        let slope = std::array::from_fn(|k| {
            (0..stride).map(|i| value[i] * self.scheme.derivative[i][k]).sum::<f64>() / self.width(j)
        });
        (j * stride, [value, slope].map(|weights| weights.into_iter().take(stride)))
    }

    /// The weights of an interval's points in the value at its end.
    pub(crate) fn end_weights(&self) -> &[f64] {
        &self.scheme.end_value[..self.stride()]
    }

    pub(crate) fn with_breaks(&self, breaks: Vec<f64>) -> Self {
        Self { scheme: self.scheme.clone(), breaks }
    }

    pub(crate) fn intervals(&self) -> usize {
        self.breaks.len() - 1
    }

    /// Points that belong to one interval.
    pub(crate) fn stride(&self) -> usize {
        self.scheme.degree + 1
    }

    pub(crate) fn points(&self) -> usize {
        self.intervals() * self.stride() + 1
    }

    pub(crate) fn width(&self, interval: usize) -> f64 {
        self.breaks[interval + 1] - self.breaks[interval]
    }

    /// The width of the interval that a point belongs to.
    pub(crate) fn width_at(&self, point: usize) -> f64 {
        self.width((point / self.stride()).min(self.intervals() - 1))
    }

    pub(crate) fn times(&self) -> impl Iterator<Item = f64> {
        let within =
            move |j: usize| self.scheme.nodes[..self.stride()].iter().map(move |x| self.breaks[j] + x * self.width(j));
        (0..self.intervals()).flat_map(within).chain([1.0])
    }

    /// Each point's weight in an integral.
    pub(crate) fn quadrature(&self) -> impl Iterator<Item = f64> {
        let within =
            move |j: usize| self.scheme.weights[..self.stride()].iter().map(move |weight| weight * self.width(j));
        (0..self.intervals()).flat_map(within).chain([0.0])
    }

    /// The mean of each component.
    pub(crate) fn mean(&self, values: &[f64]) -> Vec<f64> {
        let mut mean = vec![0.0; values.len() / self.points()];
        values
            .chunks_exact(mean.len())
            .zip(self.quadrature())
            .for_each(|(point, weight)| add_scaled(&mut mean, weight, point));
        mean
    }

    /// A function's values at the given times, one after the other.
    pub(crate) fn sample(&self, values: &[f64], times: impl Iterator<Item = f64>) -> Vec<f64> {
        let (dimension, mut samples) = (values.len() / self.points(), Vec::with_capacity(values.len()));
        let mut j = 0;
        for time in times {
            j = self.interval_from(j, time);
            let weights = self.scheme.interpolation((time - self.breaks[j]) / self.width(j));
            let own = &values[j * self.stride() * dimension..];
            samples.extend(
                (0..dimension).map(|i| (0..self.stride()).map(|k| weights[k] * own[k * dimension + i]).sum::<f64>()),
            );
        }
        samples
    }

    /// A function's derivative.
    pub(crate) fn derivative(&self, values: &[f64]) -> Vec<f64> {
        let (dimension, stride) = (values.len() / self.points(), self.stride());
        let mut slopes = Vec::with_capacity(values.len());
        for j in 0..self.intervals() {
            let (own, rate) = (&values[j * stride * dimension..][..stride * dimension], self.width(j).recip());
            let last = (j + 1 == self.intervals()).then_some(&self.scheme.end_slope);
            for row in self.scheme.derivative[..stride].iter().chain(last) {
                slopes.extend(
                    (0..dimension).map(|i| rate * (0..stride).map(|k| row[k] * own[k * dimension + i]).sum::<f64>()),
                );
            }
        }
        slopes
    }

    /// The least and the greatest value of one component's polynomials.
    pub(crate) fn range(&self, values: &[f64], component: usize) -> [f64; 2] {
        /// A peak between points may be higher than the highest point, so any within this share of the range is
        /// examined.
        const NEAR_HIGHEST: f64 = 0.05;
        /// Newton's steps to a peak, from the nearest point.
        const STEPS: usize = 4;
        let (dimension, stride) = (values.len() / self.points(), self.stride());
        let at = |point: usize| values[point * dimension + component];
        let [low, high] = (0..self.points()).fold([at(0); 2], |[low, high], k| [low.min(at(k)), high.max(at(k))]);
        [(-1.0, low), (1.0, high)].map(|(sign, sampled)| {
            let floor = sign * sampled - NEAR_HIGHEST * (high - low);
            let mut best = sign * sampled;
            for k in (0..self.points()).filter(|&k| sign * at(k) > floor) {
                let (before, after) = (k.saturating_sub(1), (k + 1).min(self.points() - 1));
                if [before, after].iter().any(|&other| sign * at(other) > sign * at(k)) {
                    continue;
                }
                for j in [before / stride, (k / stride).min(self.intervals() - 1)] {
                    let polynomial = self.scheme.polynomial(|node| sign * at(j * stride + node));
                    let mut x = if k == (j + 1) * stride { 1.0 } else { self.scheme.nodes[k % stride] };
                    for _ in 0..STEPS {
                        let Jet { value, slope, bend } = evaluate(&polynomial, x);
                        best = best.max(value);
                        x = if bend < 0.0 { (x - slope / bend).clamp(0.0, 1.0) } else { x };
                    }
                }
            }
            sign * best
        })
    }

    /// A mesh of `intervals` intervals that share the `demand` of the present ones equally.
    pub(crate) fn equidistributed(&self, demand: &[f64], intervals: usize) -> Self {
        let share = demand.iter().sum::<f64>() / intervals as f64;
        let (mut breaks, mut before) = (vec![0.0], 0.0);
        for (j, own) in demand.iter().enumerate() {
            while breaks.len() < intervals && breaks.len() as f64 * share <= before + own {
                breaks.push(self.breaks[j] + self.width(j) * (breaks.len() as f64 * share - before) / own);
            }
            before += own;
        }
        breaks.push(1.0);
        self.with_breaks(breaks)
    }

    /// A mesh as fine as this one that has breaks at the rising `times`, and at least two intervals between any two.
    pub(crate) fn through(&self, times: &[f64]) -> Self {
        /// An interval may grow by this share before another is added.
        const SLACK: f64 = 0.05;
        let count = |time: f64| {
            let j = self.interval_of(time);
            j as f64 + (time - self.breaks[j]) / self.width(j)
        };
        let time = |count: f64| self.breaks[count as usize] + count.fract() * self.width(count as usize);
        let within = |&[from, to]: &[f64; 2]| {
            let (first, span) = (count(from), count(to) - count(from));
            let parts = (span - SLACK).ceil().max(if from == 0.0 || to == 1.0 { 1.0 } else { 2.0 });
            [from].into_iter().chain((1..parts as usize).map(move |k| time(first + span * k as f64 / parts)))
        };
        self.with_breaks([&[0.0], times, &[1.0]].concat().array_windows().flat_map(within).chain([1.0]).collect())
    }

    /// The part between two times, which may lie beyond its ends, stretched to run from 0 to 1.
    pub(crate) fn window(&self, [from, to]: [f64; 2]) -> Self {
        /// An outer interval below this share of its neighbour is a sliver, and joins it. No share of the whole would do:
        /// an orbit may leave its saddle a millionfold more slowly than it arrives.
        const SLIVER: f64 = 0.05;
        let inner = self.breaks.iter().map(|time| (time - from) / (to - from)).filter(|&it| 0.0 < it && it < 1.0);
        let mut breaks: Vec<f64> = [0.0].into_iter().chain(inner).chain([1.0]).collect();
        if matches!(breaks[..], [_, first, second, ..] if first < SLIVER * (second - first)) {
            breaks.remove(1);
        }
        if matches!(breaks[..], [.., before, last, _] if 1.0 - last < SLIVER * (last - before)) {
            breaks.remove(breaks.len() - 2);
        }
        self.with_breaks(breaks)
    }

    /// The mesh laid end to end with itself.
    pub(crate) fn twice(&self) -> Self {
        let second = self.breaks.iter().skip(1).map(|time| 0.5 + time / 2.0);
        self.with_breaks(self.breaks.iter().map(|time| time / 2.0).chain(second).collect())
    }

    /// Whether its second half is as its first.
    pub(crate) fn repeats(&self) -> bool {
        /// Of all the moves of a drifting mesh.
        const ROUNDING: f64 = 1e-13;
        let (first, second) = (&self.breaks, &self.breaks[self.intervals() / 2..]);
        self.intervals().is_multiple_of(2) && first.iter().zip(second).all(|(a, b)| (b - a - 0.5).abs() < ROUNDING)
    }

    /// Its two halves laid over each other, with the greater of their demands at each place.
    pub(crate) fn folded(&self, demand: &[f64]) -> (Self, Vec<f64>) {
        let mut breaks: Vec<f64> = self.breaks.iter().map(|time| (2.0 * time).fract()).chain([1.0]).collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        let density = |time: f64| {
            let j = self.interval_of(time);
            demand[j] / self.width(j)
        };
        let greater = |&[from, to]: &[f64; 2]| {
            let time = from.midpoint(to) / 2.0;
            density(time).max(density(time + 0.5)) * (to - from) / 2.0
        };
        let demand = breaks.array_windows().map(greater).collect();
        (self.with_breaks(breaks), demand)
    }

    pub(crate) fn interval_of(&self, time: f64) -> usize {
        self.breaks.partition_point(|&other| other <= time).clamp(1, self.intervals()) - 1
    }

    /// The same, quicker for a time in the interval `near` or the next.
    pub(crate) fn interval_from(&self, near: usize, time: f64) -> usize {
        let holds = |&j: &usize| j < self.intervals() && (self.breaks[j]..self.breaks[j + 1]).contains(&time);
        [near, near + 1].into_iter().find(holds).unwrap_or_else(|| self.interval_of(time))
    }

    /// The mesh with every interval cut into the same number of parts.
    pub(crate) fn split_evenly(&self, parts: usize) -> Self {
        self.split(&vec![parts; self.intervals()])
    }

    /// A mesh of so many intervals that are dense where the present ones are.
    pub(crate) fn resampled(&self, intervals: usize) -> Self {
        self.equidistributed(&vec![1.0; self.intervals()], intervals)
    }

    /// The mesh with each interval cut into the given number of equal parts.
    pub(crate) fn split(&self, parts: &[usize]) -> Self {
        let within = |(j, &count): (usize, &usize)| {
            (0..count).map(move |k| self.breaks[j] + self.width(j) * k as f64 / count as f64)
        };
        self.with_breaks(parts.iter().enumerate().flat_map(within).chain([1.0]).collect())
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::numerics::largest;

    fn wave(mesh: &Mesh) -> Vec<f64> {
        mesh.times().map(|t| (TAU * t + 0.3).sin()).collect()
    }

    #[test]
    fn interpolation_is_of_the_order_of_the_degree_and_one() {
        let error = |intervals: usize| {
            let (mesh, times) = (Mesh::uniform(intervals, 4), || (0..999).map(|k| f64::from(k) / 998.0));
            largest(mesh.sample(&wave(&mesh), times()).iter().zip(times()).map(|(y, t)| y - (TAU * t + 0.3).sin()))
        };
        assert!(((error(10) / error(20)).log2() - 5.0).abs() < 0.2);
    }

    #[test]
    fn the_range_the_mean_and_the_slope_are_the_polynomials() {
        let mesh = Mesh::uniform(5, 6).split(&[1, 2, 3, 1, 2]);
        let ([low, high], values) = (mesh.range(&wave(&mesh), 0), wave(&mesh));
        assert!(largest([low + 1.0, high - 1.0, mesh.mean(&values)[0]]) < 1e-6);
        assert!(
            largest(mesh.derivative(&values).iter().zip(mesh.times()).map(|(y, t)| y - TAU * (TAU * t + 0.3).cos()))
                < 1e-3
        );
    }

    #[test]
    fn folding_keeps_the_greater_demand_of_the_halves() {
        let (half, demand) = Mesh::uniform(4, 4).folded(&[3.0, 1.0, 2.0, 5.0]);
        assert_eq!((&half.breaks[..], &demand[..]), (&[0.0, 0.5, 1.0][..], &[3.0, 5.0][..]));
        let uneven = half.equidistributed(&demand, 4);
        assert!(uneven.twice().repeats() && !uneven.repeats());
    }

    #[test]
    fn a_mesh_through_its_own_breaks_is_itself_and_through_others_no_coarser() {
        let mesh = Mesh::uniform(8, 4);
        assert_eq!(mesh.through(&[0.25, 0.625]).breaks, mesh.breaks);
        let other = mesh.through(&[0.3, 0.31]);
        assert!(other.breaks[3..6] == [0.3, 0.305, 0.31] && (0..other.intervals()).all(|j| other.width(j) < 0.125));
    }

    #[test]
    fn a_window_drops_a_sliver_but_not_a_fine_end() {
        let mesh = Mesh::uniform(1, 4).with_breaks(vec![0.0, 0.5, 1.0 - 2e-6, 1.0 - 1e-6, 1.0]);
        let counts = [[-1.0, 1.0], [0.4, 1.0], [0.499, 1.0], [0.0, 0.501]].map(|ends| mesh.window(ends).intervals());
        assert_eq!(counts, [5, 4, 3, 1]);
    }

    #[test]
    fn demand_is_shared_equally() {
        let mesh = Mesh::uniform(2, 4).equidistributed(&[3.0, 1.0], 4);
        assert!(largest(mesh.breaks.iter().zip([0.0, 1.0 / 6.0, 1.0 / 3.0, 0.5, 1.0]).map(|(a, b)| a - b)) < 1e-15);
    }
}
