//! A branch point that a curve passes with its parameter at rest, as at the tip of a pitchfork.
//!
//! With w and q for the null vectors, the equations along a (q, 0) + b (v, 1) reduce to one function w f. Both branches are
//! its zeros, so a point at the distance a from the tip is only as good as rounding divided by a. The curve's turn is then
//! placed to about five digits, and nearer than that it seems to turn again and again. But the branch point is where the
//! gradient of w f vanishes, which is well conditioned:
//!
//! ```text
//! c11 a + c12 b = -w A q,     c12 a + c22 b = -w f_p.
//! ```

use hopfold_model::Interval;

use super::branch_point::Reduction;
use crate::{
    continuer::Row,
    normal_form::Site,
    numerics::{dot, largest, norm, real_parts},
    outcome::Kind,
};

/// How far off a tip is sought, as a share of the scales. The error of the step to it is the square.
const REACH: f64 = 3e-4;

pub(super) struct Tip {
    pub(super) inputs: Vec<f64>,
    /// Whether the site is so close to it that rounding alone can make a fold there.
    pub(super) blurs_the_site: bool,
}

impl Tip {
    /// By one Newton step from a site with a simple zero eigenvalue.
    pub(super) fn near(site: &Site) -> Option<Self> {
        /// Of the bound on rounding, since a fold is located less well than it is blurred.
        const MARGIN: f64 = 10.0;
        let reduction = Reduction::at(site, site.mode(0.0));
        let (Reduction { mode, push, second: [c11, c12, c22], .. }, scales) = (&reduction, site.scales);
        let [left, right] = [&mode.left, &mode.right].map(|it| real_parts(it));
        let (growth, discriminant) = (dot(&left, &site.matrix.times(&right)), c12 * c12 - c11 * c22);
        let [a, b] = [c22 * growth - c12 * push, c11 * push - c12 * growth].map(|it| it / discriminant);
        let change = reduction.direction((a, b));
        (discriminant > 0.0 && norm(&change) < REACH).then(|| Self {
            inputs: (0..change.len()).map(|i| site.u[i] + scales[i] * change[i]).collect(),
            blurs_the_site: largest([c11 * a * a, c12 * a * b]) < MARGIN * rounding(site, &left),
        })
    }
}

/// A bound on the rounding in w f, or zero if intervals give none.
fn rounding(&Site { system, u, scales, .. }: &Site, left: &[f64]) -> f64 {
    let inputs: Vec<Interval> = u.iter().map(|&x| Interval::around(x, f64::EPSILON * x.abs())).collect();
    let mut enclosure = system.steady_field().enclosure();
    let is_defined = enclosure.enclose(&inputs, false);
    let widths =
        enclosure.rates().iter().zip(left).zip(scales).map(|((rate, w), scale)| rate.width() * w.abs() / scale);
    Some(widths.sum::<f64>()).filter(|sum| is_defined && sum.is_finite()).unwrap_or(0.0)
}

/// The zeros that rounding makes beside a tip are all placed on it. The first stands for them.
pub(crate) fn merge_repeated_tips(rows: &mut Vec<Row>) {
    for last in (0..rows.len()).rev() {
        if let Some(first) = rows.get(..=last).and_then(earlier_zero) {
            rows.drain(first + 1..=last);
        }
    }
}

/// The row before the last that has its branch point, if the curve has not left it in between.
fn earlier_zero(rows: &[Row]) -> Option<usize> {
    /// As a share of the scales.
    const SAME: f64 = REACH * REACH;
    let (last, before) = rows.split_last()?;
    let tip = last.special.as_ref().filter(|point| point.kind == Kind::BranchPoint)?;
    let gap = |state: &[f64]| largest((0..state.len()).map(|i| (state[i] - tip.state[i]) / tip.restart.scales[i]));
    let first = before.iter().rposition(|row| row.special.is_some() || gap(&row.point.state) > REACH)?;
    let other = before[first].special.as_ref().filter(|point| point.kind == Kind::BranchPoint)?;
    // Along its other branch, the states may all stay as they are.
    let has_moved = gap(&last.point.state).max(gap(&before[first].point.state)) > SAME;
    (has_moved && gap(&other.state) < SAME).then_some(first)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::System;

    fn tip(rate: &str, [x, p]: [f64; 2]) -> Option<Tip> {
        Tip::near(&Site::new(&System::of(&format!("x' = {rate}; y' = x - y"), &["p"]), &[x, x, p], &[1.0; 3]))
    }

    #[test]
    fn a_pitchfork_is_placed_from_a_point_on_its_side() {
        let found = tip("(x - 1)*(p - 2) - x^3 + 3*x^2 - 3*x + 1", [1.0 + 1e-5, 2.0 + 1e-10]).unwrap();
        assert!(largest([found.inputs[0] - 1.0, found.inputs[1] - 1.0, found.inputs[2] - 2.0]) < 1e-9);
        assert!(found.blurs_the_site);
    }

    #[test]
    fn a_fold_that_rounding_cannot_make_is_not_blurred() {
        // The fold of p = x^2 - 2 d x, beside the branch point at the origin.
        let beside = |d: f64| tip(&format!("(x - 1)*p + 2*{d}*(x - 1)^2 - x^3 + 3*x^2 - 3*x + 1"), [1.0 + d, -d * d]);
        assert!(!beside(1e-4).unwrap().blurs_the_site);
        assert!(beside(1e-2).is_none() && tip("p - x^2", [0.0, 0.0]).is_none());
    }
}
