//! Sessions and results as files.

use std::{path::Path, time::Instant};

use super::{
    Folder,
    atomic::{self, Draft},
    folder::SESSION_FILE,
};
use crate::{
    Error,
    results::{RESULTS_FILE, Results},
    session::{Imported, Session},
};

impl Session {
    /// Writes it to the folder's `session.json`.
    pub fn store(&self, folder: &mut Folder) -> Result<(), Error> {
        let text = self.to_json();
        folder.claim(SESSION_FILE, Some(&text))?;
        folder.write(SESSION_FILE, |file| file.write_all(text.as_bytes()))
    }
}

impl Results {
    /// Writes the CSV files and then `results.json`, which names them, and removes what is left of earlier results.
    pub fn store(&mut self, folder: &mut Folder) -> Result<(), Error> {
        let clock = Instant::now();
        folder.claim(RESULTS_FILE, None)?;
        for branch in self.runs.iter_mut().flat_map(|run| &mut run.branches) {
            branch.csv = folder.name(&branch.id, "csv");
        }
        for branch in self.runs.iter_mut().flat_map(|run| &mut run.branches) {
            folder.write(&branch.csv, |file| branch.table.write_csv(file))?;
            if let Some(orbits) = &mut branch.orbits {
                orbits.csv = folder.name(&format!("{}-orbits", branch.id), "csv");
                folder.write(&orbits.csv, |file| orbits.table.write_csv(file))?;
            }
            for point in &mut branch.special {
                let Some(table) = &point.orbit_table else { continue };
                let name = point.orbit.insert(folder.name(&format!("{}-{}", branch.id, point.label), "csv"));
                folder.write(name, |file| table.write_csv(file))?;
            }
        }
        for run in &mut self.runs {
            let Some(maxima) = &mut run.orbit_diagram else { continue };
            maxima.csv = folder.name(&format!("{}-orbit-diagram", run.id), "csv");
            folder.write(&maxima.csv, |file| maxima.table.write_csv(file))?;
        }
        folder.write(RESULTS_FILE, |file| {
            serde_json::to_writer_pretty(&mut *file, self)?;
            file.write_all(b"\n")
        })?;
        log::debug!("storing the results took {:.1?}", clock.elapsed());
        folder.remove_leftovers()
    }
}

impl Imported {
    /// Writes the session. Without `force`, only an empty file or an unedited import is replaced.
    pub fn store(&self, path: &Path, force: bool) -> Result<(), Error> {
        let text = self.session.to_json();
        if let Ok(found) = path.metadata() {
            if self.sources.iter().any(|source| source.canonicalize().ok() == path.canonicalize().ok()) {
                return Err(Error::IsInput(path.to_owned()));
            }
            // A device or a pipe is written to, not replaced.
            if !found.is_file() {
                return std::fs::write(path, text).map_err(Error::writing(path));
            }
            let changed = |source: &Path| source.metadata().and_then(|it| it.modified()).ok();
            let is_older = self.sources.iter().any(|source| changed(source) > found.modified().ok());
            let is_ours = || hopfold_model::text::read(path).is_ok_and(|earlier| self.may_replace(&earlier, is_older));
            if !(force || found.len() == 0 || is_ours()) {
                return Err(Error::NotOurs(path.to_owned()));
            }
        }
        let draft = Draft::beside(path, |file| file.write_all(text.as_bytes()));
        draft.and_then(|draft| draft.rename(path)).map_err(Error::writing(path))?;
        atomic::sync_names(atomic::folder_of(path));
        Ok(())
    }
}
