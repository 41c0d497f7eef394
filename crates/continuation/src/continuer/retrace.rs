//! Tells a curve of orbits that has come back along itself from one that has come round.
//!
//! Where the digits run out, a step can land on the curve's own past and face the other way. It then meets its special
//! points again, but from the side by which it left them.

use super::Row;

/// For rows that begin and end at one point: the last one before the curve turned back, if it did.
pub(super) fn turning_row(rows: &[Row]) -> Option<usize> {
    let [own, after, .., before, _] = rows else { return None };
    let period = |row: &Row| Some(row.point.extent.as_ref()?.period).filter(|period| period.is_finite());
    let offsets = |row: &Row| {
        let parameters = row.point.parameters.iter().zip(&own.point.parameters).map(|(value, own)| value - own);
        Some(parameters.chain([period(row)? - period(own)?]).collect::<Vec<f64>>())
    };
    offsets(after)?.iter().zip(offsets(before)?).all(|(out, back)| out * back > 0.0).then_some(())?;
    let distance = |row: &usize| period(&rows[*row]).zip(period(own)).map_or(0.0, |(a, b)| (a - b).abs());
    (0..rows.len()).max_by(|a, b| distance(a).total_cmp(&distance(b)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::outcome::{Extent, Point};

    fn through(places: &[[f64; 2]]) -> Option<usize> {
        let row = |&[value, period]: &[f64; 2]| {
            let extent = Some(Extent { period, ..Extent::default() });
            Row::unprobed(Point { parameters: vec![value], extent, ..Point::default() })
        };
        turning_row(&places.iter().map(row).collect::<Vec<_>>())
    }

    #[test]
    fn a_loop_comes_back_from_the_other_side_even_at_a_fold() {
        let last_but_one = |place: [f64; 2]| through(&[[0.0, 5.0], [0.1, 6.0], [0.3, 9.0], place, [0.0, 5.0]]);
        assert_eq!([[0.05, 5.5], [-0.1, 4.0], [0.1, 4.0]].map(last_but_one), [Some(2), None, None]);
    }
}
