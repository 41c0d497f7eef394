//! Tells a curve of orbits that has come back along itself from one that has come round.
//!
//! Where the digits run out, a step can land on the curve's own past and face the other way. It then meets its special
//! points again, but from the side by which it left them.

use super::Row;
use crate::numerics::{difference, dot};

/// How one orbit differs from another: in its parameters and period, and in its ranges as shares of the swings.
struct Offsets {
    scalars: Vec<f64>,
    ranges: Vec<f64>,
}

fn offsets(row: &Row, from: &Row) -> Option<Offsets> {
    let (new, old) = (row.point.extent.as_ref()?, from.point.extent.as_ref()?);
    let mut scalars = difference(&row.point.parameters, &from.point.parameters);
    scalars.push(new.period - old.period);
    let shares = |i: usize| [new.min[i] - old.min[i], new.max[i] - old.max[i]].map(|it| it / (old.max[i] - old.min[i]));
    Some(Offsets {
        scalars,
        ranges: (0..old.max.len()).filter(|&i| old.max[i] > old.min[i]).flat_map(shares).collect(),
    })
}

/// For rows that begin and end at one point: the last one before the curve turned back, if it did.
pub(super) fn turning_row(rows: &[Row]) -> Option<usize> {
    let [own, after, .., before, _] = rows else { return None };
    let period = |row: &Row| Some(row.point.extent.as_ref()?.period).filter(|period| period.is_finite());
    let [out, back] = [offsets(after, own)?, offsets(before, own)?];
    let is_same_side = out.scalars.iter().zip(&back.scalars).all(|(out, back)| out * back > 0.0);
    // The period of a response may follow from the parameter, and then turns with it at a fold.
    (is_same_side && dot(&out.ranges, &back.ranges) > 0.0).then_some(())?;
    let distance = |row: &usize| period(&rows[*row]).zip(period(own)).map_or(0.0, |(a, b)| (a - b).abs());
    (0..rows.len()).max_by(|a, b| distance(a).total_cmp(&distance(b)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::outcome::{Extent, Point};

    fn through(places: &[[f64; 3]]) -> Option<usize> {
        let row = |&[value, period, peak]: &[f64; 3]| {
            let extent = Some(Extent { period, min: vec![0.0], max: vec![peak], ..Extent::default() });
            Row::unprobed(Point { parameters: vec![value], extent, ..Point::default() })
        };
        turning_row(&places.iter().map(row).collect::<Vec<_>>())
    }

    #[test]
    fn a_loop_comes_back_from_the_other_side_even_at_a_fold() {
        let own = [0.0, 5.0, 1.0];
        let last_but_one = |place: [f64; 3]| through(&[own, [0.1, 6.0, 1.2], [0.3, 9.0, 2.0], place, own]);
        assert_eq!(last_but_one([0.05, 5.5, 1.1]), Some(2));
        assert_eq!([[-0.1, 4.0, 1.1], [0.1, 4.0, 1.1], [0.05, 5.5, 0.9]].map(last_but_one), [None; 3]);
    }
}
