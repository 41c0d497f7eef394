//! Whether a range is better shown by ratios than by differences.

use crate::outcome::{Branch, Kind, Point};

/// Whether a logarithmic axis over `range` spreads the `places` where something happens much more evenly than a linear
/// one.
///
/// They cut either axis into gaps, which are the more even the greater the mean of their logarithms is.
pub fn is_spread_by_ratios([low, high]: [f64; 2], places: impl IntoIterator<Item = f64>) -> bool {
    const TWO_DECADES: f64 = 100.0;
    /// A figure shows no smaller gap.
    const LEAST_GAP: f64 = 0.01;
    /// A linear axis is easier to read, and is kept unless the typical gap is this many times wider on the other.
    const GAIN: f64 = 1.2;
    let mut cuts: Vec<f64> =
        places.into_iter().filter(|&place| low < place && place < high).chain([low, high]).collect();
    cuts.sort_by(f64::total_cmp);
    let evenness = |warp: fn(f64) -> f64| {
        let gaps = cuts.array_windows().map(|&[a, b]| (warp(b) - warp(a)) / (warp(high) - warp(low)));
        gaps.map(|gap| gap.max(LEAST_GAP).ln()).sum::<f64>() / (cuts.len() - 1) as f64
    };
    low > 0.0 && high >= TWO_DECADES * low && evenness(f64::ln) > evenness(|value| value) + GAIN.ln()
}

/// The values of a free parameter at the bifurcations of some branches.
pub(super) fn bifurcations(branches: &[Branch], free: usize) -> impl Iterator<Item = f64> {
    let points = branches.iter().flat_map(|branch| {
        branch.special.iter().filter(|point| point.kind != Kind::Marked).map(|point| &branch.points[point.row])
    });
    points.filter(|point| !point.unreachable).map(move |point| point.parameters[free])
}

/// In a plane: the values of one free parameter at which the curves pass evenly spread values of the other.
pub(super) fn passages(curves: &[Branch], free: usize, [low, high]: [f64; 2]) -> Vec<f64> {
    const PARTS: f64 = 8.0;
    let part = |point: &Point| (PARTS * (point.parameters[1 - free] - low) / (high - low) + 0.5).floor();
    let pieces = curves.iter().flat_map(|curve| curve.points.array_windows());
    pieces.filter(|[a, b]| part(a) != part(b) && !a.unreachable).map(|[a, _]| a.parameters[free]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tiny_lower_end_alone_is_no_reason() {
        assert!(
            is_spread_by_ratios([1e-6, 10.0], [1e-4, 3e-3, 2.0]) && is_spread_by_ratios([0.05, 10.0], [0.1, 0.42, 8.8])
        );
        assert!(!is_spread_by_ratios([1e-6, 10.0], [0.4, 3.0, 7.0]) && !is_spread_by_ratios([1e-6, 10.0], []));
        assert!(!is_spread_by_ratios([0.0, 10.0], [1e-4, 3e-3]));
    }
}
