//! Why a command ends early.

use std::{fmt::Display, path::Path, process::ExitCode};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    /// Bad input or usage, found before any computing.
    #[error("{0}")]
    Input(String),
    /// Results could not be written.
    #[error("{0}")]
    Output(String),
}

impl Failure {
    pub(crate) fn in_file(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {cause}", path.display()))
    }

    pub(crate) fn exit_code(&self) -> ExitCode {
        ExitCode::from(if matches!(self, Self::Input(_)) { 2 } else { 1 })
    }
}
