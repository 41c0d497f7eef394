//! Which part of a run a picture should show, and on what kind of axis.

use hopfold_continuation::is_spread_by_ratios;

use super::{BranchResult, RunResult};

impl BranchResult {
    /// For each row, whether it has this flag.
    pub(crate) fn flags(&self, name: &str) -> Vec<bool> {
        let column = self.table.own_column(name).filter(|&column| Some(column) > self.table.verdict_column());
        self.table.rows().map(|row| column.is_some_and(|column| row[column] == 1.0)).collect()
    }
}

impl RunResult {
    /// For each row of a branch, whether the axes need not reach it: it is unreachable, or on the way to infinity.
    pub(crate) fn asides(&self, branch: &BranchResult) -> Vec<bool> {
        /// The way to infinity begins this share of the range before it, or after the last special point.
        const NEAR: f64 = 0.05;
        let (mut asides, width) =
            (branch.flags("unreachable"), self.vary.values().next().map_or(0.0, |[low, high]| high - low));
        let values: Vec<f64> = branch.table.rows().filter_map(|row| row.first().copied()).collect();
        let mut inwards: Vec<usize> = (0..values.len()).collect();
        for end in &branch.ends {
            let is_on_the_way = |&&row: &&usize| {
                (values[row] - values[inwards[0]]).abs() < NEAR * width && branch.special.iter().all(|it| it.row != row)
            };
            let rows: Vec<&usize> = inwards.iter().take_while(is_on_the_way).collect();
            if end == "unbounded" && rows.len() < values.len() {
                rows.into_iter().for_each(|&row| asides[row] = true);
            }
            inwards.reverse();
        }
        asides
    }

    /// Whether the axis of a free parameter is better logarithmic, by where the bifurcations are and the curves change.
    pub(crate) fn is_logarithmic(&self, name: &str) -> bool {
        let Some((position, _, &range)) = self.vary.get_full(name) else { return false };
        if let Some(&log) = self.regions.as_ref().and_then(|regions| regions.log.get(position)) {
            return log;
        }
        let points = self.special().filter(|point| point.kind != "UZ" && !point.is_unreachable());
        let bifurcations = points.filter_map(|point| *point.parameters.get(name)?);
        is_spread_by_ratios(range, bifurcations.chain(self.changes(name)))
    }

    /// The values of a parameter between which the other columns change by equal parts of their ranges.
    fn changes(&self, name: &str) -> Vec<f64> {
        const PARTS: f64 = 6.0;
        let mut steps: Vec<(f64, f64)> = Vec::new();
        for branch in &self.branches {
            let (Some(own), asides) = (branch.table.column(name), self.asides(branch)) else { continue };
            let rows: Vec<&[f64]> =
                branch.table.rows().zip(asides).filter(|(_, aside)| !aside).map(|(row, _)| row).collect();
            for column in (0..branch.table.verdict_column().unwrap_or(0)).filter(|&column| column != own) {
                let size = rows.iter().map(|row| row[column].abs()).fold(0.0, f64::max);
                let step = |[a, b]: &[&[f64]; 2]| (a[own].midpoint(b[own]), (b[column] - a[column]).abs() / size);
                steps.extend(rows.array_windows().map(step).filter(|(_, change)| change.is_normal()));
            }
        }
        steps.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let (part, mut passed) = (steps.iter().map(|(_, change)| change).sum::<f64>() / PARTS, 0.5_f64);
        let ends_a_part = |&(_, change): &(f64, f64)| {
            let before = passed.floor();
            passed += change / part;
            passed.floor() > before
        };
        steps.into_iter().filter(ends_a_part).map(|(place, _)| place).collect()
    }
}
