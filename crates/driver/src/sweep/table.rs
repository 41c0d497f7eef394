//! The table of a sweep's special points, streamed from its journal.

use std::path::Path;

use indexmap::IndexSet;
use serde_json::Value;

use super::journal::{Header, Reader};
use crate::{
    failure::Failure,
    results::{Table, push_number, write_atomically},
};

fn open(journal: &Path) -> Result<(Header, Reader), Failure> {
    Reader::open(journal).ok_or_else(|| Failure::in_file(journal, "is missing, or is not the journal of a sweep"))
}

/// Writes a row for each special point, and one for a member that has none. Returns the members done and failed.
pub(super) fn write(journal: &Path, csv: &Path) -> Result<(usize, usize), Failure> {
    let (header, entries) = open(journal)?;
    let (mut names, mut done, mut failed) = (IndexSet::new(), 0, 0);
    for entry in entries {
        (done, failed) = (done + 1, failed + usize::from(entry.message.is_some()));
        names.extend(entry.points.into_iter().flat_map(|point| point.values).map(|(name, _)| name));
    }
    let own = |names: &[&str]| names.iter().map(|&name| (name.to_owned(), true)).collect::<Vec<_>>();
    let users = |names: &[String]| names.iter().map(|name| (name.clone(), false)).collect::<Vec<_>>();
    let values = own(&names.iter().map(String::as_str).collect::<Vec<_>>());
    let columns = [
        own(&["member"]),
        users(&header.swept),
        own(&["status", "label", "type"]),
        users(&header.free),
        users(&header.states),
        values,
        own(&["message"]),
    ];
    let (columns, (_, entries)) = (Table::new(columns.concat()).columns, open(journal)?);
    let number = |value: f64| {
        let mut text = String::new();
        push_number(&mut text, value);
        text
    };
    write_atomically(csv, |file| {
        let mut writer = csv::Writer::from_writer(file);
        writer.write_record(&columns)?;
        for entry in entries {
            let status = if entry.message.is_some() { "failed" } else { "ok" };
            for point in entry.points.iter().map(Some).chain(entry.points.is_empty().then_some(None)) {
                let mut row: Vec<String> =
                    [entry.member.to_string()].into_iter().chain(entry.values.iter().copied().map(number)).collect();
                row.push(status.to_owned());
                if let Some(point) = point {
                    row.extend([point.label.clone(), point.kind.clone()]);
                    row.extend(point.numbers.iter().map(|value| number(value.unwrap_or(f64::NAN))));
                    row.extend(names.iter().map(|name| match point.values.get(name) {
                        Some(Value::String(word)) => word.clone(),
                        Some(Value::Null) | None => String::new(),
                        Some(other) => other.to_string(),
                    }));
                }
                row.resize(columns.len() - 1, String::new());
                row.push(entry.message.clone().unwrap_or_default());
                writer.write_record(&row)?;
            }
        }
        writer.flush()
    })?;
    Ok((done, failed))
}

/// For the figure: from at most about `most` of the `done` members, each point's type, its member's values, and its
/// first free parameter or state.
pub(crate) fn sample(journal: &Path, done: usize, most: usize) -> Result<Vec<(String, Vec<f64>, f64)>, Failure> {
    // By multiples of the golden ratio, which shares no period with a grid.
    let is_taken = |member: usize| (member as f64 * 0.618_033_988_749_895).fract() * done as f64 <= most as f64;
    let entries = open(journal)?.1.filter(|entry| is_taken(entry.member));
    let points = entries.flat_map(|entry| {
        entry
            .points
            .into_iter()
            .filter_map(move |point| Some((point.kind, entry.values.clone(), (*point.numbers.first()?)?)))
    });
    Ok(points.collect())
}
