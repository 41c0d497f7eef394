//! The sets of parameter values in a sweep: a grid, or the rows of a CSV file.

use std::path::Path;

use hopfold_model::text::{self, plain};
use serde::Serialize;

use super::{Axis, Named};
use crate::numbers::parse_number;

const MOST_MEMBERS: usize = 10_000_000;

#[derive(Serialize)]
pub(crate) struct Members {
    pub(crate) names: Vec<String>,
    /// Each parameter's values.
    columns: Vec<Vec<f64>>,
    /// Whether every combination is a member, and not every row.
    is_grid: bool,
    /// The names of the columns that were left out.
    #[serde(skip)]
    pub(super) remarks: Vec<String>,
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
        Ok(Self { names: axes.0.keys().cloned().collect(), columns, is_grid: true, remarks: Vec::new() })
    }

    /// A column that holds no number and is not named after a parameter is taken as remarks.
    pub(crate) fn read(path: &Path, is_parameter: impl Fn(&str) -> bool) -> Result<Self, String> {
        let text = text::read(path).map_err(|error| error.to_string());
        text.and_then(|text| Self::parse(&text, is_parameter)).map_err(|cause| format!("{}: {cause}", path.display()))
    }

    fn parse(text: &str, is_parameter: impl Fn(&str) -> bool) -> Result<Self, String> {
        let sheet = Sheet::new(text);
        let mut rows = sheet.rows();
        let (line, header) = rows.next().transpose()?.unwrap_or_default();
        let names: Vec<String> = header.iter().map(|name| plain(name).trim().to_owned()).collect();
        if names.iter().collect::<std::collections::HashSet<_>>().len() < names.len() {
            return Err(format!("line {line}: a column's name is given twice"));
        }
        let (mut is_kept, mut has_point) = (names.iter().map(|name| is_parameter(name)).collect::<Vec<_>>(), false);
        for row in rows {
            for (is_kept, cell) in is_kept.iter_mut().zip(&row?.1) {
                let is_number = parse_number(&cell.replace(',', ".")).is_ok();
                (*is_kept, has_point) = (*is_kept || is_number, has_point || (is_number && cell.contains('.')));
            }
        }
        // Where numbers have points too, a comma may separate thousands.
        let has_decimal_commas = sheet.delimiter == b';' && !has_point;
        let kept: Vec<usize> = (0..names.len()).filter(|&k| is_kept[k]).collect();
        let mut columns = vec![Vec::new(); kept.len()];
        for row in sheet.rows().skip(1) {
            let (line, cells) = row?;
            if cells.len() > names.len() || kept.last().is_some_and(|&last| cells.len() <= last) {
                let (found, wanted) = (cells.len(), names.len());
                return Err(format!(
                    "line {line} has {found} values under {wanted} names; the first row must name the parameters, and \
                     a decimal comma needs semicolons between the columns"
                ));
            }
            for (column, &k) in columns.iter_mut().zip(&kept) {
                let number = if has_decimal_commas {
                    parse_number(&cells[k].replace(',', "."))
                } else {
                    parse_number(&cells[k])
                };
                column.push(
                    number.map_err(|cause| format!("line {line}, column `{}`: {cause}", text::excerpt(&names[k])))?,
                );
            }
        }
        let named =
            |wanted: bool| (0..names.len()).filter(|&k| is_kept[k] == wanted).map(|k| names[k].clone()).collect();
        let members = Self { names: named(true), columns, is_grid: false, remarks: named(false) };
        if members.count() == 0 {
            Err("expected a row of parameter names, and then rows of values".into())
        } else {
            Ok(members)
        }
    }

    pub(crate) fn count(&self) -> usize {
        if self.is_grid {
            self.columns.iter().map(Vec::len).product()
        } else {
            self.columns.first().map_or(0, Vec::len)
        }
    }

    /// On a grid the last parameter changes fastest.
    pub(crate) fn values(&self, member: usize) -> Vec<f64> {
        let period = |k: usize| if self.is_grid { self.columns[k + 1..].iter().map(Vec::len).product() } else { 1 };
        self.columns.iter().enumerate().map(|(k, column)| column[member / period(k) % column.len()]).collect()
    }
}

/// Commas, semicolons or tabs separate the columns; blank rows and lines that start with `# ` are skipped.
struct Sheet {
    /// With the skipped lines empty.
    text: String,
    delimiter: u8,
}

impl Sheet {
    fn new(text: &str) -> Self {
        // A spreadsheet's `#N/A` is a bad value, not a comment.
        let is_comment = |line: &str| line == "#" || line.starts_with("# ") || line.starts_with("sep=");
        let is_content = |line: &&str| !line.trim_matches([',', ';', '\t', ' ', '"']).is_empty() && !is_comment(line);
        let first = text.lines().find(is_content).unwrap_or_default();
        let delimiter = [b';', b'\t'].into_iter().find(|&it| first.contains(char::from(it))).unwrap_or(b',');
        let kept: Vec<&str> = text.lines().map(|line| if is_content(&line) { line } else { "" }).collect();
        Self { text: kept.join("\n"), delimiter }
    }

    /// Each row's line and its cells, without the empty ones at its end.
    fn rows(&self) -> impl Iterator<Item = Result<(usize, csv::StringRecord), String>> {
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(self.delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
        builder.from_reader(self.text.as_bytes()).into_records().map(|record| {
            let mut record = record.map_err(|error| error.to_string())?;
            // A record's position is that of the blank lines before it.
            let (line, start) = record.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
            let blanks = self.text.as_bytes()[start..].iter().take_while(|&&byte| byte == b'\n').count();
            record.truncate(record.len() - record.iter().rev().take_while(|cell| cell.is_empty()).count());
            Ok((line + blanks, record))
        })
    }
}
