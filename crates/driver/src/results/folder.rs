//! The output folder: safe, distinct file names, and files that are either whole or absent.

use std::{
    collections::HashSet,
    io::{BufWriter, Write},
    path::{Path, PathBuf},
};

use super::Results;
use crate::failure::Failure;

pub(crate) struct Folder {
    pub(crate) path: PathBuf,
    /// In lower case, since some file systems ignore case.
    taken: HashSet<String>,
}

impl Folder {
    pub(crate) fn create(path: &Path) -> Result<Self, Failure> {
        std::fs::create_dir_all(path)
            .map_err(|error| Failure::in_file(path, format!("cannot be made the output folder: {error}")))?;
        Ok(Self { path: path.to_owned(), taken: HashSet::new() })
    }

    /// Keeps the name of an input file in this folder from being given out.
    pub(crate) fn protect(&mut self, input: &Path) {
        if let (Some(name), Ok(whole), Ok(own)) = (input.file_name(), input.canonicalize(), self.path.canonicalize())
            && whole.parent() == Some(&own)
        {
            self.taken.insert(name.to_string_lossy().to_lowercase());
        }
    }

    /// A file name that is not yet taken, made from any text. It has no separator, so it stays in the folder.
    pub(crate) fn name(&mut self, text: &str, extension: &str) -> String {
        let safe = |(position, letter): (usize, char)| match letter {
            '-' | '.' if position > 0 => letter,
            _ if letter.is_alphanumeric() => letter,
            _ => '_',
        };
        let mut stem: String = text.chars().enumerate().map(safe).collect();
        stem.truncate(stem.floor_char_boundary(150));
        let device =
            stem.split('.').next().unwrap_or_default().trim_end_matches(|c: char| c.is_ascii_digit()).to_lowercase();
        if ["con", "prn", "aux", "nul", "com", "lpt"].contains(&device.as_str()) {
            stem.insert(0, '_');
        }
        let mut names =
            (1..).map(
                |count| if count == 1 { format!("{stem}.{extension}") } else { format!("{stem}-{count}.{extension}") },
            );
        names.find(|name| self.taken.insert(name.to_lowercase())).unwrap_or_default()
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<(), Failure> {
        write_atomically(&self.path.join(name), |file| file.write_all(bytes.as_ref()))
    }

    /// Writes the CSV files, and then `results.json`, which names them.
    pub(crate) fn store(&mut self, results: &mut Results) -> Result<(), Failure> {
        for branch in results.runs.iter_mut().flat_map(|run| &mut run.branches) {
            branch.csv = self.name(&branch.id, "csv");
        }
        for branch in results.runs.iter_mut().flat_map(|run| &mut run.branches) {
            self.write(&branch.csv, branch.table.to_csv())?;
            for point in &mut branch.special {
                let Some(table) = &point.orbit_table else { continue };
                let name = point.orbit.insert(self.name(&format!("{}-{}", branch.id, point.label), "csv"));
                self.write(name, table.to_csv())?;
            }
        }
        write_atomically(&self.path.join("results.json"), |file| {
            serde_json::to_writer_pretty(&mut *file, results)?;
            file.write_all(b"\n")
        })
    }
}

pub(crate) fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<&std::fs::File>) -> std::io::Result<()>,
) -> Result<(), Failure> {
    let write = || {
        let mut builder = tempfile::Builder::new();
        // A temporary file is private by default, which a result should not be.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let file = builder
            .tempfile_in(path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")))?;
        let mut buffered = BufWriter::with_capacity(1 << 15, file.as_file());
        fill(&mut buffered)?;
        buffered.flush()?;
        drop(buffered);
        file.persist(path).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error: std::io::Error| Failure::Output(format!("{}: cannot be written: {error}", path.display())))
}
