//! The table of a sweep's special points, streamed from its journal.

use std::path::Path;

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

use super::journal::{Found, Header, Reader, Status};
use crate::{
    Error,
    results::{CaveatResult, Table, push_number},
    store::Folder,
};

fn open(journal: &Path) -> Result<(Header, Reader), Error> {
    Reader::open(journal).ok_or_else(|| Error::in_file(journal, "is missing, or is not the journal of a sweep"))
}

/// How a sweep's members went.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) done: usize,
    pub(super) failed: usize,
    pub(super) incomplete: usize,
    /// For each kind of caveat: the first, its member, and how many members have one.
    pub(super) caveats: IndexMap<String, (CaveatResult, usize, usize)>,
}

/// Writes a row for each special point, and one for a member that has none.
pub(super) fn write(journal: &Path, folder: &Folder, csv: &str) -> Result<Tally, Error> {
    let (header, entries) = open(journal)?;
    let (mut names, mut tally) = (IndexSet::new(), Tally::default());
    for entry in entries {
        tally.done += 1;
        tally.failed += usize::from(entry.status() == Status::Failed);
        tally.incomplete += usize::from(entry.status() == Status::Incomplete);
        for caveat in entry.caveats {
            tally.caveats.entry(caveat.kind.clone()).or_insert((caveat, entry.member, 0)).2 += 1;
        }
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
        own(&["message", "caveats"]),
    ];
    let (columns, (_, entries)) = (Table::new(columns.concat()).columns, open(journal)?);
    let number = |value: f64| {
        let mut text = String::new();
        push_number(&mut text, value);
        text
    };
    folder.write(csv, |file| {
        let mut writer = csv::Writer::from_writer(file);
        writer.write_record(&columns)?;
        for entry in entries {
            let caveats: Vec<String> = entry.caveats.iter().map(|it| format!("{}: {}", it.kind, it.text)).collect();
            let last_cells = [entry.message.clone().unwrap_or_default(), caveats.join(" | ")];
            for point in entry.points.iter().map(Some).chain(entry.points.is_empty().then_some(None)) {
                let mut row: Vec<String> =
                    [entry.member.to_string()].into_iter().chain(entry.values.iter().copied().map(number)).collect();
                row.push(entry.status().name().to_owned());
                if let Some(point) = point {
                    row.extend([point.label.clone(), point.kind.clone()]);
                    row.extend(point.numbers.iter().map(|value| number(value.unwrap_or(f64::NAN))));
                    row.extend(names.iter().map(|name| match point.values.get(name) {
                        Some(Value::String(word)) => word.clone(),
                        Some(Value::Null) | None => String::new(),
                        Some(other) => other.to_string(),
                    }));
                }
                row.resize(columns.len() - last_cells.len(), String::new());
                row.extend(last_cells.clone());
                writer.write_record(&row)?;
            }
        }
        writer.flush()
    })?;
    Ok(tally)
}

/// What figures show of a member.
pub(crate) struct Sample {
    /// Of the swept parameters.
    pub(crate) values: Vec<f64>,
    /// Each point's type, and its first free parameter or state.
    pub(crate) points: Vec<(String, f64)>,
    /// What its first trajectory settles on, or how many of its equilibria are stable.
    pub(crate) outcome: Option<String>,
    /// Whether it neither failed nor lacks anything.
    pub(crate) is_whole: bool,
}

/// At most about `most` of the `done` members.
pub(crate) fn sample(journal: &Path, done: usize, most: usize) -> Result<Vec<Sample>, Error> {
    // By multiples of the golden ratio, which shares no period with a grid.
    let is_taken = |member: usize| (member as f64 * 0.618_033_988_749_895).fract() * done as f64 <= most as f64;
    let mut found = 0;
    let members = open(journal)?.1.inspect(|_| found += 1).filter(|entry| is_taken(entry.member)).map(|entry| {
        let is_stable = |point: &&Found| point.values.get("stable") == Some(&Value::Bool(true));
        let outcome = entry.points.first().and_then(|first| {
            match (&*first.kind, entry.points.iter().filter(is_stable).count()) {
                ("EQ", 0) => Some("no stable equilibrium".to_owned()),
                ("EQ", 1) => Some("equilibrium".to_owned()),
                ("EQ", count) => Some(format!("{count} equilibria")),
                _ => Some(first.values.get("attractor")?.as_str()?.to_owned()),
            }
        });
        let is_whole = entry.status() == Status::Ok;
        let points = entry.points.into_iter().filter_map(|point| Some((point.kind, (*point.numbers.first()?)?)));
        Sample { values: entry.values, points: points.collect(), outcome, is_whole }
    });
    let members = members.collect();
    if found < done {
        return Err(Error::in_file(journal, format!("has {found} members of {done}; it was cut short or edited")));
    }
    Ok(members)
}
