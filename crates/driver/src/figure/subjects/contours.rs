//! Lines from values on a square grid: where a function is zero, and around the cells of one kind.

use std::collections::BTreeMap;

use crate::figure::chart::Xy;

/// A column and a row.
pub(super) type Node = [isize; 2];

/// The corners of a cell, anticlockwise, with the first one again.
fn corners([column, row]: Node) -> [Node; 5] {
    [[column, row], [column + 1, row], [column + 1, row + 1], [column, row + 1], [column, row]]
}

fn cells(side: isize) -> impl Iterator<Item = Node> {
    (0..side).flat_map(move |row| (0..side).map(move |column| [column, row]))
}

/// Joins links, each from one place to another, into chains that are as long as they can be.
fn chains<T: Copy + Ord>(links: impl Iterator<Item = [T; 2]>) -> Vec<Vec<T>> {
    let mut onward: BTreeMap<T, (bool, Vec<T>)> = BTreeMap::new();
    for [from, to] in links {
        onward.entry(from).or_default().1.push(to);
        onward.entry(to).or_default().0 = true;
    }
    // A place that nothing leads to is the start of an open chain. What is left after those is closed.
    let mut starts: Vec<(bool, T)> = onward.iter().map(|(&place, &(is_reached, _))| (is_reached, place)).collect();
    starts.sort();
    let follow = |(_, start)| std::iter::successors(Some(start), |place| onward.get_mut(place)?.1.pop()).collect();
    starts.into_iter().map(follow).filter(|chain: &Vec<T>| chain.len() > 1).collect()
}

/// Rings that have the cells which are `inside` on their left.
pub(super) fn around(side: isize, inside: impl Fn(Node) -> bool) -> Vec<Vec<Xy>> {
    let holds = |cell: Node| cell.iter().all(|k| (0..side).contains(k)) && inside(cell);
    let edges = cells(side).filter(|&cell| holds(cell)).flat_map(|cell @ [column, row]| {
        let neighbours = [[column, row - 1], [column + 1, row], [column, row + 1], [column - 1, row]];
        (0..4).filter(move |&k| !holds(neighbours[k])).map(move |k| [corners(cell)[k], corners(cell)[k + 1]])
    });
    chains(edges).into_iter().map(|ring| ring.into_iter().map(|node| node.map(|k| k as f64)).collect()).collect()
}

/// Where the values at `side` by `side` nodes change sign. A change through a pole is left out.
pub(super) fn zeros(side: isize, value: impl Fn(Node) -> f64) -> Vec<Vec<Xy>> {
    /// Towards a pole the values grow by more than this factor from one node to the next, on both sides.
    const GROWING: f64 = 1.5;
    let crosses = |&[from, to]: &[Node; 2]| {
        let beyond = |a: Node, b: Node| value([0, 1].map(|k| (2 * a[k] - b[k]).clamp(0, side - 1))).abs();
        let (a, b) = (value(from), value(to));
        (a > 0.0) != (b > 0.0)
            && (a - b).is_finite()
            && !(a.abs() > GROWING * beyond(from, to) && b.abs() > GROWING * beyond(to, from))
    };
    // Each link has the positive side on its left, so the links of neighbouring cells join.
    let links = cells(side - 1).flat_map(|cell| {
        let mut edges: Vec<[Node; 2]> = corners(cell).array_windows().copied().filter(crosses).collect();
        let first = edges.iter().position(|&[from, _]| value(from) > 0.0).unwrap_or(0);
        edges.rotate_left(first);
        let sorted = |[a, b]: [Node; 2]| [a.min(b), a.max(b)];
        edges.as_chunks::<2>().0.iter().map(|pair| pair.map(sorted)).collect::<Vec<_>>()
    });
    let place = |[from, to]: [Node; 2]| {
        [0, 1].map(|k| from[k] as f64 + (to[k] - from[k]) as f64 * value(from) / (value(from) - value(to)))
    };
    chains(links).into_iter().map(|chain| chain.into_iter().map(place).collect()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_circle_is_one_line_and_a_pole_is_none() {
        let lines = zeros(41, |[x, y]| (x as f64 - 20.0).hypot(y as f64 - 20.0) - 10.3);
        assert!(lines.len() == 1 && lines[0].iter().all(|[x, y]| ((x - 20.0).hypot(y - 20.0) - 10.3).abs() < 0.02));
        assert!(zeros(41, |[x, _]| 1.0 / (x as f64 - 20.4)).is_empty());
    }

    #[test]
    fn rings_enclose_just_their_cells() {
        let rings = around(6, |[x, y]| [x, y] != [2, 2] && (x < 4 || y == 0));
        let area = |ring: &Vec<Xy>| ring.array_windows().map(|[a, b]| (a[0] * b[1] - a[1] * b[0]) / 2.0).sum::<f64>();
        assert_eq!((rings.len(), rings.iter().map(area).sum::<f64>()), (2, 25.0));
    }
}
