//! Joins the shards of a session's sweeps into the result that one machine would have had.

use std::{
    collections::{BTreeMap, VecDeque},
    path::{Path, PathBuf},
};

use super::{
    journal::{Entry, Header, Reader, write_line},
    table,
};
use crate::{
    Error,
    results::{Results, RunResult, SweepResult, sibling},
    store::Folder,
};

/// Joins shards, which are given as their `results.json`. The folder is opened only if each is there and finished;
/// it gets the sweeps' tables, and the results are still to be stored in it.
pub fn merge(files: &[PathBuf], open: impl FnOnce() -> Result<Folder, Error>) -> Result<(Results, Folder), Error> {
    if files.is_empty() {
        return Err(Error::Input("there is no sweep to merge".into()));
    }
    let mut results = Results::read(&files[0])?;
    if results.runs.iter().all(|run| run.sweep.is_none()) {
        return Err(Error::in_file(&files[0], "has no sweep to merge"));
    }
    let mut shards: BTreeMap<usize, Vec<(PathBuf, RunResult)>> = BTreeMap::new();
    for file in files {
        let other = Results::read(file)?;
        if other.runs.iter().map(|run| (&run.id, run.kind)).ne(results.runs.iter().map(|run| (&run.id, run.kind))) {
            return Err(Error::in_file(file, "is from another session"));
        }
        for (index, run) in other.runs.into_iter().enumerate().filter(|(_, run)| run.sweep.is_some()) {
            shards.entry(index).or_default().push((file.clone(), run));
        }
    }
    let journals = shards.values().map(|parts| in_order(parts)).collect::<Result<Vec<_>, _>>()?;

    let mut folder = open()?;
    for ((index, parts), (header, paths)) in shards.iter().zip(journals) {
        let run = &mut results.runs[*index];
        let Some(first) = run.sweep.take() else { continue };
        let (csv, journal) = (folder.name(&run.id, "csv"), folder.name(&run.id, "jsonl"));
        folder.write(&journal, |file| {
            write_line(file, &header)?;
            let mut sources: Vec<Source> = paths.iter().map(|path| Source::new(path)).collect();
            (0..first.members).try_for_each(|member| {
                let entry = sources[member % paths.len()].next().filter(|entry| entry.member == member + 1);
                write_line(
                    file,
                    &entry.ok_or_else(|| {
                        std::io::Error::other(format!("member {} is missing from its shard", member + 1))
                    })?,
                )
            })
        })?;
        let tally = table::write(&folder.path().join(&journal), &folder, &csv)?;
        run.seconds = parts.iter().map(|(_, part)| part.seconds).sum();
        (run.warnings, run.caveats) = Default::default();
        super::finish(run, SweepResult { csv, journal, shard: None, ..first }, tally, first.members);
    }
    for point in results.runs.iter_mut().flat_map(|run| &mut run.branches).flat_map(|branch| &mut branch.special) {
        let file = point.orbit.as_ref().map(|name| sibling(&files[0], name));
        point.orbit_table = file
            .map(|file| crate::results::Table::read(&file).map_err(|cause| Error::in_file(&file, cause)))
            .transpose()?;
    }
    Ok((results, folder))
}

/// The header of the whole sweep, and its shards' journals from first to last.
fn in_order(parts: &[(PathBuf, RunResult)]) -> Result<(Header, Vec<PathBuf>), Error> {
    let (mut journals, mut whole): (BTreeMap<usize, PathBuf>, Option<(Header, usize)>) = Default::default();
    for (file, run, sweep) in parts.iter().filter_map(|(file, run)| Some((file, run, run.sweep.as_ref()?))) {
        let path = sibling(file, &sweep.journal);
        let (header, _) =
            Reader::open(&path).ok_or_else(|| Error::in_file(&path, "is missing, or is not the journal of a sweep"))?;
        let [number, count] = header.shard.unwrap_or([1, 1]);
        let own = (Header { shard: None, ..header }, count);
        if *whole.get_or_insert_with(|| own.clone()) != own || !(1..=count.min(super::Shard::MOST)).contains(&number) {
            return Err(Error::in_file(
                file,
                "is from another session, with other values, or of another number of shards",
            ));
        }
        if run.message.is_some() {
            return Err(Error::in_file(
                file,
                format!("shard {number}/{count} is not finished; run it again to resume it"),
            ));
        }
        if journals.insert(number, path).is_some() {
            return Err(Error::in_file(file, format!("shard {number}/{count} is given twice")));
        }
    }
    let (header, count) = whole.ok_or_else(|| Error::Input("there is no sweep to merge".into()))?;
    let missing: Vec<String> = (1..=count)
        .filter(|number| !journals.contains_key(number))
        .take(50)
        .map(|number| format!("{number}/{count}"))
        .collect();
    match missing[..] {
        [] => Ok((header, journals.into_values().collect())),
        _ => Err(Error::Input(format!("the sweep `{}` is missing shard {}", parts[0].1.id, missing.join(", ")))),
    }
}

/// Reads a journal a few entries at a time, since there may be more shards than files that can be open.
struct Source<'a> {
    path: &'a Path,
    position: u64,
    waiting: VecDeque<Entry>,
}

impl<'a> Source<'a> {
    fn new(path: &'a Path) -> Self {
        Self { path, position: Reader::open(path).map_or(0, |(_, reader)| reader.position()), waiting: VecDeque::new() }
    }

    fn next(&mut self) -> Option<Entry> {
        if self.waiting.is_empty() {
            let mut reader = Reader::at(self.path, self.position)?;
            self.waiting.extend(reader.by_ref().take(32));
            self.position = reader.position();
        }
        self.waiting.pop_front()
    }
}
