//! A sweep's journal: a header and then one member on each line, as JSON.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Seek, SeekFrom, Write},
    path::Path,
};

use hopfold_continuation::Weight;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::results::CaveatResult;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Header {
    pub(super) fingerprint: String,
    pub(super) shard: Option<[usize; 2]>,
    pub(super) swept: Vec<String>,
    pub(super) free: Vec<String>,
    pub(super) states: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    /// Counted from 1.
    pub(super) member: usize,
    pub(super) values: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) message: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) caveats: Vec<CaveatResult>,
    pub(super) points: Vec<Found>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Status {
    Ok,
    Incomplete,
    Failed,
}

impl Entry {
    pub(super) fn status(&self) -> Status {
        match self.message {
            Some(_) => Status::Failed,
            None if self.caveats.iter().any(|caveat| caveat.weight() == Weight::Gap) => Status::Incomplete,
            None => Status::Ok,
        }
    }
}

impl Status {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Incomplete => "incomplete",
            Self::Failed => "failed",
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Found {
    pub(super) label: String,
    #[serde(rename = "type")]
    pub(super) kind: String,
    /// The free parameters, then the states.
    pub(super) numbers: Vec<Option<f64>>,
    pub(super) values: serde_json::Map<String, serde_json::Value>,
}

/// Yields entries up to the first line that is not whole.
pub(super) struct Reader {
    file: BufReader<File>,
    /// Bytes of whole lines read so far.
    length: u64,
}

impl Reader {
    pub(super) fn open(path: &Path) -> Option<(Header, Self)> {
        let mut reader = Self::at(path, 0)?;
        Some((reader.line()?, reader))
    }

    pub(super) fn at(path: &Path, length: u64) -> Option<Self> {
        let mut file = File::open(path).ok()?;
        file.seek(SeekFrom::Start(length)).ok()?;
        Some(Self { file: BufReader::new(file), length })
    }

    pub(super) fn position(&self) -> u64 {
        self.length
    }

    fn line<T: DeserializeOwned>(&mut self) -> Option<T> {
        let mut line = String::new();
        self.file.read_line(&mut line).ok().filter(|_| line.ends_with('\n'))?;
        let value = serde_json::from_str(&line).ok()?;
        self.length += line.len() as u64;
        Some(value)
    }
}

impl Iterator for Reader {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        self.line()
    }
}

pub(super) struct Journal(File);

impl Journal {
    /// Opens the journal for appending, with the number of members that it has. One of another sweep is started anew.
    pub(super) fn resume(path: &Path, header: &Header) -> io::Result<(Self, usize)> {
        let earlier = Reader::open(path).filter(|(found, _)| found == header);
        let (count, length) = earlier.map_or((0, 0), |(_, mut reader)| (reader.by_ref().count(), reader.length));
        let mut file = File::options().write(true).create(true).truncate(false).open(path)?;
        file.set_len(length)?;
        file.seek(SeekFrom::End(0))?;
        if length == 0 {
            write_line(&mut file, header)?;
        }
        Ok((Self(file), count))
    }

    pub(super) fn append<'a>(&mut self, mut entries: impl Iterator<Item = &'a Entry>) -> io::Result<()> {
        let mut block = Vec::new();
        entries.try_for_each(|entry| write_line(&mut block, entry))?;
        self.0.write_all(&block)?;
        self.0.sync_data()
    }
}

pub(super) fn write_line(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, value)?;
    out.write_all(b"\n")
}
