//! Breaks whose places are unknowns of the problem, so that they can be held where the rates are not smooth.
//!
//! The pins cut [0, 1] into segments. The other breaks keep their shares of their segments.

#[derive(Clone)]
pub(crate) struct Pins {
    /// The breaks for which the shares are taken.
    pub(crate) breaks: Vec<f64>,
    /// The positions of the pins among them, rising, and never the first or the last.
    pub(crate) pinned: Vec<usize>,
    /// The position of the first pin among the unknowns.
    pub(crate) first: usize,
}

impl Pins {
    /// A value for each break, linear within each segment, from the pins' entries in `u`, 0 at the first break and
    /// `last`.
    pub(crate) fn spread(&self, u: &[f64], last: f64) -> Vec<f64> {
        let pins = self.pinned.iter().copied().zip(u[self.first..].iter().copied());
        let ends: Vec<(usize, f64)> =
            [(0, 0.0)].into_iter().chain(pins).chain([(self.breaks.len() - 1, last)]).collect();
        let within = |&[(from, a), (to, b)]: &[(usize, f64); 2]| {
            let share = move |k: usize| (self.breaks[k] - self.breaks[from]) / (self.breaks[to] - self.breaks[from]);
            (from..to).map(move |k| a + share(k) * (b - a))
        };
        ends.array_windows().flat_map(within).chain([last]).collect()
    }

    /// The derivatives of an interval's width, each with the position of its unknown.
    pub(super) fn partials(&self, interval: usize) -> impl Iterator<Item = (usize, f64)> {
        let after = self.pinned.partition_point(|&pin| pin <= interval);
        let (before, after) = (after.checked_sub(1), Some(after).filter(|&pin| pin < self.pinned.len()));
        let place = |pin: Option<usize>, end: f64| pin.map_or(end, |pin| self.breaks[self.pinned[pin]]);
        let share = (self.breaks[interval + 1] - self.breaks[interval]) / (place(after, 1.0) - place(before, 0.0));
        [(before, -share), (after, share)].into_iter().filter_map(|(pin, slope)| Some((self.first + pin?, slope)))
    }

    /// The same pins, for a mesh with every interval halved.
    pub(crate) fn halved(&self) -> Self {
        let breaks = self.breaks.array_windows().flat_map(|&[a, b]| [a, a.midpoint(b)]).chain([1.0]).collect();
        Self { breaks, pinned: self.pinned.iter().map(|pin| 2 * pin).collect(), first: self.first }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn breaks_keep_their_shares_and_the_partials_are_those_of_their_widths() {
        let pins = Pins { breaks: vec![0.0, 0.125, 0.25, 0.5, 0.75, 1.0], pinned: vec![2, 4], first: 1 };
        assert_eq!(pins.spread(&[9.0, 0.5, 0.75], 1.0), [0.0, 0.25, 0.5, 0.625, 0.75, 1.0]);
        let partials = |interval: usize| pins.partials(interval).collect::<Vec<_>>();
        assert_eq!([1, 2, 4].map(partials), [vec![(1, 0.5)], vec![(1, -0.5), (2, 0.5)], vec![(2, -1.0)]]);
    }
}
