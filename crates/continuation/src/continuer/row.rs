//! What following a curve gives.

use super::{Curve, Ending, Sample};
use crate::outcome::{CaveatKind, Doubt, End, Point, Special};

pub(super) const SHIFTED: Doubt =
    Doubt(CaveatKind::Inaccurate, "a change of mesh moves the orbit, so its period and its shape are only rough");

/// The points of a curve in order, and why it ends at the first and at the last.
pub(crate) struct Trace {
    pub(crate) rows: Vec<Row>,
    pub(crate) ends: [End; 2],
}

impl Trace {
    /// How many ends have stalled, and how often the curve has turned out to follow the error of its mesh.
    pub(crate) fn flaws(&self) -> [usize; 2] {
        let stalls = self.ends.iter().filter(|end| matches!(end, End::Stalled(_)));
        [stalls.count(), self.rows.iter().filter(|row| row.doubt == Some(SHIFTED)).count()]
    }
}

pub(crate) struct Row {
    pub(crate) point: Point,
    pub(crate) special: Option<Box<Special>>,
    /// Whether a test function vanishes here.
    pub(crate) is_zero: bool,
    /// As in its probe.
    pub(crate) unstable: Option<usize>,
    pub(crate) doubt: Option<Doubt>,
}

impl Row {
    pub(super) fn at<C: Curve>(curve: &mut C, sample: &Sample<C::Watch>) -> Self {
        Self { unstable: sample.probe.unstable, doubt: sample.probe.doubt, ..Self::unprobed(curve.record(sample)) }
    }

    pub(crate) fn unprobed(point: Point) -> Self {
        Self { point, special: None, is_zero: false, unstable: None, doubt: None }
    }

    /// Adds the row of an ending's limit, if it has one.
    pub(super) fn end_with(rows: &mut Vec<Self>, Ending { end, limit, special }: Ending) -> End {
        rows.extend(limit.map(|point| Self { special: special.map(Box::new), ..Self::unprobed(point) }));
        end
    }
}
