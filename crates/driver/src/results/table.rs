//! Numbers in named columns, as in a branch's CSV file.

use std::{
    io::{self, Write},
    path::Path,
};

/// `stable` is held as 1, 0 or NaN, and written as `true`, `false` or nothing.
#[derive(Debug, Clone, Default)]
pub(crate) struct Table {
    pub(crate) columns: Vec<String>,
    /// Row by row.
    pub(crate) cells: Vec<f64>,
    /// Whether one of the columns is the verdict on stability.
    has_verdict: bool,
}

impl Table {
    /// Each name comes with whether it is hopfold's own. Such a name gets a `_` if the user has the same.
    pub(crate) fn new(names: Vec<(String, bool)>) -> Self {
        let users: std::collections::HashSet<&String> =
            names.iter().filter(|(_, own)| !own).map(|(name, _)| name).collect();
        let distinct = |(name, own): &(String, bool)| {
            std::iter::successors(Some(name.clone()), |name| Some(format!("{name}_")))
                .find(|name| !own || !users.contains(name))
        };
        let has_verdict = names.iter().any(|(name, own)| *own && name == "stable");
        Self { columns: names.iter().filter_map(distinct).collect(), cells: Vec::new(), has_verdict }
    }

    pub(crate) fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.cells.chunks_exact(self.columns.len().max(1))
    }

    /// The column of a parameter or a state.
    pub(crate) fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column == name)
    }

    /// The values of some columns in each row; NaN for a column that it lacks.
    pub(crate) fn points<const N: usize>(&self, names: [&String; N]) -> Vec<[f64; N]> {
        let columns = names.map(|name| self.column(name));
        self.rows().map(|row| columns.map(|column| column.map_or(f64::NAN, |column| row[column]))).collect()
    }

    /// The column of one of hopfold's own quantities.
    pub(crate) fn own_column(&self, name: &str) -> Option<usize> {
        let fitting = self.columns.iter().enumerate().filter(|(_, column)| column.trim_end_matches('_') == name);
        fitting.max_by_key(|(_, column)| column.len()).map(|(position, _)| position)
    }

    pub(crate) fn verdict_column(&self) -> Option<usize> {
        self.own_column("stable").filter(|_| self.has_verdict)
    }

    /// Names are identifiers, so nothing needs quoting.
    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let (mut text, verdict) = (String::new(), self.verdict_column());
        writeln!(out, "{}", self.columns.join(","))?;
        for row in self.rows() {
            text.clear();
            for (column, &value) in row.iter().enumerate() {
                match value {
                    _ if verdict != Some(column) => push_number(&mut text, value),
                    0.0 => text.push_str("false"),
                    1.0 => text.push_str("true"),
                    _ => {}
                }
                text.push(if column + 1 == row.len() { '\n' } else { ',' });
            }
            out.write_all(text.as_bytes())?;
        }
        Ok(())
    }

    pub(crate) fn read(path: &Path) -> Result<Self, String> {
        let mut reader = csv::ReaderBuilder::new()
            .trim(csv::Trim::All)
            .from_path(path)
            .map_err(|error| format!("cannot be read: {error}"))?;
        let columns = reader.headers().map_err(|error| error.to_string())?.iter().map(str::to_owned).collect();
        let mut table = Self { columns, ..Self::default() };
        for (line, record) in (2..).zip(reader.records()) {
            for cell in &record.map_err(|error| error.to_string())? {
                let flag = ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(cell));
                table.has_verdict |= flag.is_some();
                table.cells.push(match flag {
                    Some(flag) => flag as f64,
                    None if cell.is_empty() => f64::NAN,
                    None => cell.parse().map_err(|_| format!("line {line}: `{cell}` is not a number"))?,
                });
            }
        }
        Ok(table)
    }
}

/// The shortest digits that read back exactly; nothing for NaN.
pub(crate) fn push_number(text: &mut String, value: f64) {
    if !value.is_nan() {
        text.push_str(ryu::Buffer::new().format(value));
    }
}
