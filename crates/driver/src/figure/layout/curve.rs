//! Smooth curves through computed points, and their parts within a frame.
//!
//! The tangent at a point is that of the parabola through it and its neighbours, in the length of the chords:
//! m = (h1 d0 + h0 d1)/(h0 + h1), where the chords have the lengths h and the directions d. A corner has none. Lengths
//! and angles are taken in the box around the whole curve, so a zoom does not change its shape.

use crate::figure::{chart::Xy, paint::Step};

/// The top left and the bottom right corner.
pub(super) type Frame = [Xy; 2];
/// A cubic's ends, with its two control points between them.
pub(crate) type Cubic = [Xy; 4];

/// A turn by more radians than this is a corner. So is one that is this many times its neighbours', and not tiny.
const SHARP: f64 = 0.7;
const SUDDEN: f64 = 4.0;
const TINY: f64 = 0.03;

fn between(a: Xy, b: Xy, share: f64) -> Xy {
    [0, 1].map(|k| a[k] + share * (b[k] - a[k]))
}

pub(crate) fn distance(a: Xy, b: Xy) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn bounds(points: &[Xy]) -> Frame {
    let widen = |[low, high]: Frame, at: &Xy| [[0, 1].map(|k| low[k].min(at[k])), [0, 1].map(|k| high[k].max(at[k]))];
    points.iter().fold([[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]], widen)
}

pub(super) fn overlap([a_low, a_high]: Frame, [b_low, b_high]: Frame) -> bool {
    (0..2).all(|k| a_low[k] <= b_high[k] && b_low[k] <= a_high[k])
}

/// The points must be finite.
pub(crate) fn cubics(points: &[Xy]) -> Vec<Cubic> {
    let (mut points, [low, high]) = (points.to_vec(), bounds(points));
    points.dedup();
    let scaled = |[a, b]: &[Xy; 2]| [0, 1].map(|k| (b[k] - a[k]) / (high[k] - low[k]).max(f64::MIN_POSITIVE));
    let chords: Vec<Xy> = points.array_windows().map(scaled).collect();
    let lengths: Vec<f64> = chords.iter().map(|&chord| distance(chord, [0.0; 2]).max(1e-200)).collect();
    let slope = |i: usize| [0, 1].map(|k| (points[i + 1][k] - points[i][k]) / lengths[i]);
    let turn = |[[ax, ay], [bx, by]]: &[Xy; 2]| (ax * by - ay * bx).atan2(ax * bx + ay * by).abs();
    let turns: Vec<f64> = [0.0].into_iter().chain(chords.array_windows().map(turn)).chain([0.0]).collect();
    // A corner beside a point says nothing of how the curve bends.
    let bend = |i: usize| if turns[i] < SHARP { turns[i] } else { 0.0 };
    let tangent = |i: usize| {
        let is_inner = i > 0 && i + 1 < points.len();
        (is_inner && turns[i] < SHARP.min(TINY + SUDDEN * bend(i - 1).max(bend(i + 1))))
            .then(|| between(slope(i - 1), slope(i), lengths[i - 1] / (lengths[i - 1] + lengths[i])))
    };
    let cubic = |i: usize| {
        // With a tangent at one end only, it is a parabola.
        let or_mirrored =
            |own: Option<Xy>, other: Option<Xy>| own.unwrap_or(between(other.unwrap_or(slope(i)), slope(i), 2.0));
        let (first, last) = (or_mirrored(tangent(i), tangent(i + 1)), or_mirrored(tangent(i + 1), tangent(i)));
        let along = |from: Xy, tangent: Xy, share: f64| [0, 1].map(|k| from[k] + share * lengths[i] * tangent[k]);
        [points[i], along(points[i], first, 1.0 / 3.0), along(points[i + 1], last, -1.0 / 3.0), points[i + 1]]
    };
    (0..chords.len()).map(cubic).collect()
}

/// Its two parts, by de Casteljau's scheme.
pub(crate) fn split([a, b, c, d]: Cubic, share: f64) -> [Cubic; 2] {
    let (ab, bc, cd) = (between(a, b, share), between(b, c, share), between(c, d, share));
    let (abc, bcd) = (between(ab, bc, share), between(bc, cd, share));
    let middle = between(abc, bcd, share);
    [[a, ab, abc, middle], [middle, bcd, cd, d]]
}

/// The curve through some points on the page, as far as it comes near the frame, which is to clip it.
pub(super) fn outline(points: &[Xy], frame: Frame) -> Vec<Step> {
    /// A piece that is shorter than this needs no bend, and one that is shorter than the second cannot be seen.
    const STRAIGHT: f64 = 1.0;
    const UNSEEN: f64 = 0.15;
    let (mut steps, mut end) = (Vec::new(), None);
    for run in points.split(|point| !point.iter().all(|value| value.abs() < 1e15)) {
        let mut pieces = Vec::new();
        cubics(run).into_iter().for_each(|cubic| add_near(cubic, frame, 0, &mut pieces));
        let mut drawn = [f64::NAN; 2];
        for (k, &[from, first, second, to]) in pieces.iter().enumerate() {
            if end.replace(to) != Some(from) || k == 0 {
                steps.push(Step::Move(from));
                drawn = from;
            }
            let is_last = pieces.get(k + 1).is_none_or(|next| next[0] != to);
            if distance(drawn, to) > UNSEEN || is_last {
                steps.push(if distance(drawn, to) < STRAIGHT {
                    Step::Line(to)
                } else {
                    Step::Curve([first, second, to])
                });
                drawn = to;
            }
        }
    }
    steps
}

/// Halves a cubic until each part is outside the frame, or not far beyond it.
fn add_near(cubic: Cubic, frame: Frame, depth: usize, pieces: &mut Vec<Cubic>) {
    const MARGIN: f64 = 8.0;
    const DEEPEST: usize = 50;
    let ([low, high], [from, to]) = (bounds(&cubic), frame);
    if !overlap([low, high], [from.map(|x| x - 1.0), to.map(|x| x + 1.0)]) {
        return;
    }
    if (0..2).all(|k| low[k] > from[k] - MARGIN && high[k] < to[k] + MARGIN) {
        pieces.push(cubic);
    } else if depth < DEEPEST {
        split(cubic, 0.5).into_iter().for_each(|half| add_near(half, frame, depth + 1, pieces));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_coarse_circle_is_round_between_its_points_and_a_kink_stays_sharp() {
        let circle: Vec<Xy> = (0..=16).map(|k| (0.3 * f64::from(k)).sin_cos().into()).collect();
        let off = |cubic: Cubic| (distance(split(cubic, 0.5)[1][0], [0.0; 2]) - 1.0).abs();
        assert!(cubics(&circle).into_iter().all(|cubic| off(cubic) < 1e-3), "a chord is off by 1e-2");
        let kink: Vec<Xy> = (-4..=4).map(f64::from).map(|x| [x, x + 0.3 * x.abs()]).collect();
        assert!(cubics(&kink).concat().iter().all(|[x, y]| (x + 0.3 * x.abs() - y).abs() < 1e-12));
    }

    #[test]
    fn a_jump_between_corners_does_not_bulge() {
        let jump = [[0.0, 0.9], [0.49, 1.0], [0.5, 0.97], [0.501, 0.0], [1.0, 0.0]];
        assert!(cubics(&jump)[2].iter().all(|[x, _]| (0.5..=0.501).contains(x)));
    }

    #[test]
    fn a_line_that_leaves_the_frame_is_cut_and_not_clamped() {
        let steps = outline(&[[5.0, 5.0], [5.0, 1e9], [8.0, 1e9], [8.0, 5.0]], [[0.0, 0.0], [10.0, 10.0]]);
        assert_eq!(steps.iter().filter(|step| matches!(step, Step::Move(_))).count(), 2);
        assert!(steps.iter().flat_map(Step::points).all(|&[x, y]| y < 18.0 && (x == 5.0 || x == 8.0)));
    }
}
