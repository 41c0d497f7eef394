//! Why nothing, or not everything, could be done. A computation that fails is a result, not an error.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
};

/// A fault of the input or of the output.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Bad input, found before any computing. The text names the place and the cause.
    #[error("{0}")]
    Input(String),
    /// Another process is writing to this folder.
    #[error("{}: another hopfold is writing to this folder; wait for it, or choose another", .0.display())]
    FolderInUse(PathBuf),
    /// Writing this file would destroy what hopfold did not write.
    #[error("{}: hopfold did not write this file, or it was changed since, so it is not replaced", .0.display())]
    NotOurs(PathBuf),
    /// Writing this file would destroy an input of the same command.
    #[error("{}: this file is an input, so it is not replaced; write somewhere else", .0.display())]
    IsInput(PathBuf),
    /// A file could not be written.
    #[error("{}: cannot be written: {cause}", path.display())]
    Output {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        cause: std::io::Error,
    },
}

impl Error {
    pub(crate) fn in_file(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {cause}", path.display()))
    }

    pub(crate) fn writing(path: &Path) -> impl Fn(std::io::Error) -> Self {
        |cause| Self::Output { path: path.to_owned(), cause }
    }
}
