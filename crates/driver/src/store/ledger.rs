//! The list of the files that hopfold wrote in a folder, with their checksums. Its lock is the folder's.
//!
//! A line is added before its file gets its name, so the list is right wherever a run is killed.

use std::{
    collections::BTreeSet,
    fs::{File, TryLockError},
    io::{self, Read, Seek, Write},
    path::{Path, PathBuf},
};

use crate::{Error, checksum::Checksum};

const NAME: &str = ".hopfold-files";
const HEADER: &str = "# The files that hopfold wrote here, and may replace while they are unchanged.\n";
/// In place of a checksum, for a file that is appended to.
const GROWING: &str = "growing";

/// A file's name, and its checksum.
type Entry = (String, String);

pub(super) struct Ledger {
    path: PathBuf,
    file: File,
    entries: BTreeSet<Entry>,
}

impl Ledger {
    pub(super) fn open(folder: &Path) -> Result<Self, Error> {
        let path = folder.join(NAME);
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return Err(Error::NotOurs(path));
        }
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
        let mut file = file.map_err(Error::writing(&path))?;
        // A file system that has no locks gives another error, and must still be usable.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::FolderInUse(folder.to_owned()));
        }
        let mut text = String::new();
        if file.read_to_string(&mut text).is_err() || !(text.is_empty() || text.starts_with(HEADER)) {
            return Err(Error::NotOurs(path));
        }
        let lines = text.lines().skip(1).filter_map(|line| line.split_once(' '));
        // A name is only ever that of a file in this folder.
        let lines = lines.filter(|(_, name)| Path::new(name).file_name().is_some_and(|own| own == *name));
        let entries = lines.map(|(checksum, name)| (name.to_owned(), checksum.to_owned())).collect();
        let mut ledger = Self { path, file, entries };
        if !text.ends_with('\n') {
            ledger.retain(|_| true).map_err(Error::writing(&ledger.path))?;
        }
        Ok(ledger)
    }

    pub(super) fn names(&self) -> BTreeSet<String> {
        self.entries.iter().map(|(name, _)| name.clone()).collect()
    }

    fn listed(&self, name: &str) -> impl Iterator<Item = &Entry> {
        self.entries.range((name.to_owned(), String::new())..).take_while(move |entry| entry.0 == name)
    }

    /// Whether the file is as hopfold left it; `None` if it is not listed.
    pub(super) fn is_unchanged(&self, name: &str) -> Option<bool> {
        let mut listed = self.listed(name).peekable();
        listed.peek()?;
        let checksum =
            std::cell::LazyCell::new(|| Checksum::of_file(&self.path.with_file_name(name)).map(|it| it.to_string()));
        Some(listed.any(|(_, own)| own == GROWING || checksum.as_ref().is_ok_and(|found| found == own)))
    }

    pub(super) fn add(&mut self, name: &str, checksum: Option<Checksum>) -> io::Result<()> {
        let checksum = checksum.map_or(GROWING.to_owned(), |checksum| checksum.to_string());
        self.file.write_all(format!("{checksum} {name}\n").as_bytes())?;
        let earlier: Vec<Entry> = self.listed(name).cloned().collect();
        earlier.iter().for_each(|entry| _ = self.entries.remove(entry));
        self.entries.insert((name.to_owned(), checksum));
        Ok(())
    }

    /// Writes the list anew, with only the names that are `wanted`.
    pub(super) fn retain(&mut self, wanted: impl Fn(&str) -> bool) -> io::Result<()> {
        self.entries.retain(|(name, _)| wanted(name));
        let lines: String = self.entries.iter().map(|(name, checksum)| format!("{checksum} {name}\n")).collect();
        self.file.rewind()?;
        self.file.write_all(format!("{HEADER}{lines}").as_bytes())?;
        self.file.set_len((HEADER.len() + lines.len()) as u64)
    }
}

impl Drop for Ledger {
    fn drop(&mut self) {
        // If the list is lost, files are only kept that could have been replaced.
        let _ = if self.entries.is_empty() { std::fs::remove_file(&self.path) } else { self.file.sync_data() };
    }
}
