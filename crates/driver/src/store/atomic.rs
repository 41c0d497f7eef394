//! A file that is whole or absent, even after a power cut.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

use tempfile::NamedTempFile;

use crate::checksum::Checksum;

/// Of a file that is still being written, or whose writer was killed.
pub(super) const UNFINISHED: &str = ".hopfold-unfinished-";

/// A file's content, synced to the disk under a temporary name.
pub(super) struct Draft {
    file: NamedTempFile,
    pub(super) checksum: Checksum,
}

impl Draft {
    pub(super) fn beside(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<Self> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(UNFINISHED);
        // A temporary file is private by default, which a result should not be.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let draft = Self { file: builder.tempfile_in(folder_of(path))?, checksum: Checksum::of(&[]) };
        let mut buffered = BufWriter::with_capacity(1 << 15, draft);
        fill(&mut buffered)?;
        let draft = buffered.into_inner()?;
        draft.file.as_file().sync_data().map(|()| draft)
    }

    pub(super) fn rename(self, path: &Path) -> io::Result<()> {
        self.file.persist(path).map(drop).map_err(|error| error.error)
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes)?;
        self.checksum = self.checksum.then(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

pub(super) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes new names in a folder last, on the systems that can.
pub(super) fn sync_names(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}
