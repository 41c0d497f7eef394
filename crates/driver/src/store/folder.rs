//! The output folder: locked, with safe and distinct file names that belong to nobody else.

use std::{
    collections::HashSet,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use super::{
    atomic::{self, Draft},
    ledger::Ledger,
    released,
};
use crate::{Error, checksum::Checksum, results::RESULTS_FILE};

pub(crate) const REPORT_FILE: &str = "report.html";
pub(super) const SESSION_FILE: &str = "session.json";
/// Bytes of a name that leave room for a number and an extension on every file system.
const LONGEST_STEM: usize = 150;
/// Windows takes these for devices, with any digit or extension.
const DEVICES: [&str; 6] = ["con", "prn", "aux", "nul", "com", "lpt"];

/// A folder that this process alone writes results to, for as long as the value lives.
pub struct Folder {
    path: PathBuf,
    force: bool,
    ledger: Mutex<Ledger>,
    /// Names in lower case, since some file systems ignore case: of inputs, and of those given out.
    inputs: HashSet<String>,
    taken: HashSet<String>,
    passed_over: Vec<(String, String)>,
}

impl Folder {
    /// Makes the folder if need be, and locks it. `inputs` are never replaced or removed. With `force`, files that
    /// hopfold did not write are.
    pub fn open(path: &Path, inputs: &[PathBuf], force: bool) -> Result<Self, Error> {
        let own = std::fs::create_dir_all(path).and_then(|()| path.canonicalize());
        let own = own.map_err(|error| Error::in_file(path, format!("cannot be made the output folder: {error}")))?;
        let mut ledger = Ledger::open(path)?;
        if ledger.is_unchanged(RESULTS_FILE).is_none() {
            for name in released::files(path) {
                let Ok(checksum) = Checksum::of_file(&path.join(&name)) else { continue };
                ledger.add(&name, Some(checksum)).map_err(Error::writing(path))?;
            }
        }
        let here = inputs.iter().filter_map(|input| input.canonicalize().ok()).filter(|it| it.parent() == Some(&own));
        let inputs = here.filter_map(|input| Some(input.file_name()?.to_string_lossy().to_lowercase())).collect();
        let (taken, passed_over) = Default::default();
        Ok(Self { path: path.to_owned(), force, ledger: ledger.into(), inputs, taken, passed_over })
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Each file that was not hopfold's to replace, with the name that was used instead.
    pub fn passed_over(&self) -> &[(String, String)] {
        &self.passed_over
    }

    /// Checks that results, and with `report` the report, could be written, before any time is spent on them.
    pub fn check(&self, report: bool) -> Result<(), Error> {
        [RESULTS_FILE].into_iter().chain(report.then_some(REPORT_FILE)).try_for_each(|name| self.check_name(name))
    }

    fn check_name(&self, name: &str) -> Result<(), Error> {
        let path = self.path.join(name);
        let Ok(found) = path.symlink_metadata() else { return Ok(()) };
        if self.inputs.contains(&name.to_lowercase()) {
            return Err(Error::IsInput(path));
        }
        let is_ours = || self.ledger().is_unchanged(name).unwrap_or_else(|| released::is_recognised(&path));
        let is_free = !found.is_dir() && (self.force || (found.is_file() && (found.len() == 0 || is_ours())));
        if is_free { Ok(()) } else { Err(Error::NotOurs(path)) }
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes a fixed name. A file that has the `same` content already loses nothing by being replaced.
    pub(crate) fn claim(&mut self, name: &str, same: Option<&str>) -> Result<(), Error> {
        let is_same =
            same.is_some_and(|text| std::fs::read(self.path.join(name)).is_ok_and(|it| it == text.as_bytes()));
        if !is_same {
            self.check_name(name)?;
        }
        self.taken.insert(name.to_lowercase());
        Ok(())
    }

    /// Takes a free file name that is made from any text. It has no separator, so it stays in the folder.
    pub(crate) fn name(&mut self, text: &str, extension: &str) -> String {
        let (stem, mut foreign) = (safe_stem(text), None);
        let mut name = format!("{stem}.{extension}");
        // Each round passes a name that is taken, and those are finitely many.
        for count in 2.. {
            if !self.taken.contains(&name.to_lowercase()) {
                match self.check_name(&name) {
                    Ok(()) => break,
                    Err(Error::NotOurs(_)) => _ = foreign.get_or_insert(name),
                    Err(_) => {}
                }
            }
            name = format!("{stem}-{count}.{extension}");
        }
        self.passed_over.extend(foreign.map(|foreign| (foreign, name.clone())));
        self.taken.insert(name.to_lowercase());
        name
    }

    /// Writes the file of a name that was taken.
    pub(crate) fn write(&self, name: &str, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let path = self.path.join(name);
        let written = Draft::beside(&path, fill).and_then(|draft| {
            self.ledger().add(name, Some(draft.checksum))?;
            draft.rename(&path)
        });
        written.map_err(Error::writing(&path))
    }

    /// The path of a name that was taken, for a file that is appended to.
    pub(crate) fn growing(&self, name: &str) -> Result<PathBuf, Error> {
        let path = self.path.join(name);
        let cleared = if path.is_symlink() { std::fs::remove_file(&path) } else { Ok(()) };
        cleared.and_then(|()| self.ledger().add(name, None)).map_err(Error::writing(&path))?;
        Ok(path)
    }

    /// Removes what earlier runs wrote and this one has not, unless somebody has changed it.
    pub(super) fn remove_leftovers(&mut self) -> Result<(), Error> {
        let is_current =
            |name: &str| [&self.taken, &self.inputs].iter().any(|names| names.contains(&name.to_lowercase()));
        let mut ledger = self.ledger();
        let mut leftovers = ledger.names();
        leftovers.retain(|name| !is_current(name) && ledger.is_unchanged(name) == Some(true));
        let present = std::fs::read_dir(&self.path).map_err(Error::writing(&self.path))?.flatten();
        let present = present.map(|entry| entry.file_name().to_string_lossy().into_owned());
        leftovers.extend(present.filter(|name| name.starts_with(atomic::UNFINISHED)));
        for path in leftovers.iter().map(|name| self.path.join(name)).filter(|path| path.is_file()) {
            std::fs::remove_file(&path).map_err(Error::writing(&path))?;
        }
        // A changed file stays listed, so that it is never again taken for hopfold's by its looks.
        ledger.retain(|name| self.path.join(name).exists()).map_err(Error::writing(&self.path))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        atomic::sync_names(&self.path);
    }
}

pub(super) fn safe_stem(text: &str) -> String {
    let safe = |(position, letter): (usize, char)| match letter {
        '-' | '.' if position > 0 => letter,
        _ if letter.is_alphanumeric() => letter,
        _ => '_',
    };
    let mut stem: String = text.chars().enumerate().map(safe).collect();
    stem.truncate(stem.floor_char_boundary(LONGEST_STEM));
    let first = stem.split('.').next().unwrap_or_default().trim_end_matches(|c: char| c.is_ascii_digit());
    if DEVICES.contains(&first.to_lowercase().as_str()) {
        stem.insert(0, '_');
    }
    stem
}
