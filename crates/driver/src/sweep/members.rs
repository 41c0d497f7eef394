//! The sets of parameter values in a sweep: a grid, or the rows of a CSV file.

use std::path::Path;

use hopfold_model::text::{self, plain};
use serde::Serialize;

use crate::session::{Axis, Named, parse_number};

const MOST_MEMBERS: usize = 10_000_000;

#[derive(Serialize)]
pub(crate) struct Members {
    pub(crate) names: Vec<String>,
    /// Each parameter's values.
    columns: Vec<Vec<f64>>,
    /// Whether every combination is a member, and not every row.
    is_grid: bool,
}

impl Members {
    pub(crate) fn grid(axes: &Named<Axis>) -> Result<Self, String> {
        let (mut columns, mut count) = (Vec::new(), 1usize);
        for (name, axis) in axes.iter() {
            let length = match axis {
                Axis::List(values) => values.len(),
                Axis::Even { points, .. } => {
                    points.count(2..=MOST_MEMBERS).map_err(|cause| format!("{name}.points: {cause}"))?
                }
            };
            count = Some(count.saturating_mul(length))
                .filter(|count| (1..=MOST_MEMBERS).contains(count))
                .ok_or_else(|| format!("a sweep needs at least one member, and at most the limit of {MOST_MEMBERS}"))?;
            columns.push(match axis {
                Axis::List(values) => values.iter().map(|value| value.0).collect(),
                Axis::Even { from, to, .. } => {
                    let value = |k: usize| from.0 + (to.0 - from.0) * k as f64 / (length - 1) as f64;
                    (0..length - 1).map(value).chain([to.0]).collect()
                }
            });
        }
        Ok(Self { names: axes.0.keys().cloned().collect(), columns, is_grid: true })
    }

    /// Commas, semicolons or tabs separate the columns; blank rows and lines that start with `#` are skipped.
    pub(crate) fn read(path: &Path) -> Result<Self, String> {
        let fault = |cause: String| format!("{}: {cause}", path.display());
        let whole = text::read(path).map_err(|error| fault(error.to_string()))?;
        // A spreadsheet's `#N/A` is a bad value, not a comment.
        let is_comment = |line: &str| line == "#" || line.starts_with("# ");
        let is_content = |line: &&str| {
            !line.trim_matches([',', ';', '\t', ' ', '"']).is_empty() && !is_comment(line) && !line.starts_with("sep=")
        };
        let first = whole.lines().find(is_content).unwrap_or_default();
        let delimiter = [b';', b'\t'].into_iter().find(|&it| first.contains(char::from(it))).unwrap_or(b',');
        let kept: Vec<&str> = whole.lines().map(|line| if is_content(&line) { line } else { "" }).collect();
        let kept = kept.join("\n");
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(kept.as_bytes());
        let mut members = Self { names: Vec::new(), columns: Vec::new(), is_grid: false };
        for (record, line) in reader
            .records()
            .zip((1..).zip(whole.lines()).filter(|(_, line)| is_content(line)).map(|(number, _)| number))
        {
            let record = record.map_err(|error| fault(error.to_string()))?;
            let mut cells: Vec<&str> = record.iter().collect();
            cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
            if members.names.is_empty() {
                members.names = cells.iter().map(|name| plain(name).trim().to_owned()).collect();
                members.columns = vec![Vec::new(); cells.len()];
                if members.names.iter().collect::<std::collections::HashSet<_>>().len() < cells.len() {
                    return Err(fault(format!("line {line}: a column's name is given twice")));
                }
                continue;
            }
            if cells.len() != members.names.len() {
                let (found, wanted) = (cells.len(), members.names.len());
                return Err(fault(format!(
                    "line {line} has {found} values under {wanted} names; the first row must name the parameters, and a decimal comma must be a point"
                )));
            }
            for ((column, name), cell) in members.columns.iter_mut().zip(&members.names).zip(cells) {
                column.push(
                    parse_number(cell)
                        .map_err(|cause| fault(format!("line {line}, column `{}`: {cause}", text::excerpt(name))))?,
                );
            }
        }
        if members.count() == 0 {
            Err(fault("expected a row of parameter names, and then rows of values".into()))
        } else {
            Ok(members)
        }
    }

    pub(super) fn count(&self) -> usize {
        if self.is_grid {
            self.columns.iter().map(Vec::len).product()
        } else {
            self.columns.first().map_or(0, Vec::len)
        }
    }

    /// On a grid the last parameter changes fastest.
    pub(super) fn values(&self, member: usize) -> Vec<f64> {
        let period = |k: usize| if self.is_grid { self.columns[k + 1..].iter().map(Vec::len).product() } else { 1 };
        self.columns.iter().enumerate().map(|(k, column)| column[member / period(k) % column.len()]).collect()
    }
}
