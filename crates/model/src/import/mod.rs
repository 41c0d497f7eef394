//! Model files: plain text, XPPAUT's `.ode`, and MatCont's `.mat` and `.m`.
//!
//! A foreign file is translated into the lines of a plain model, which then go through the one parser.

mod formula;
mod matcont;
mod xpp;

use std::path::Path;

use crate::{Error, Model, text};

/// A model read from a file.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Import {
    /// The model, with whatever values the file has.
    pub model: Model,
    /// Where the file may not mean what its author thought.
    pub notes: Vec<String>,
    /// Continuation options stored in the file, under MatCont's names.
    pub options: Vec<(String, f64)>,
}

/// A foreign model as plain lines, each with the line that it came from.
#[derive(Default)]
struct Translation {
    lines: Vec<(usize, String)>,
    /// Parameters that the file names without giving them values.
    claimed: Vec<String>,
    /// Parameters whose values decided how the lines are written.
    structural: Vec<String>,
    notes: Vec<String>,
    options: Vec<(String, f64)>,
}

impl Import {
    /// Reads a file of the kind that its extension names; any other extension means a plain model. Of MatCont's two
    /// files, the other is used too if it is needed and lies beside this one. `claimed` is as in [`Model::from_lines`].
    pub fn read(path: &Path, claimed: &[&str]) -> Result<Self, Error> {
        match path.extension().map(|it| it.to_string_lossy().to_lowercase()).as_deref() {
            Some("ode") => Self::from_xpp(&text::read(path)?),
            Some("mat") => {
                let bytes = text::read_bytes(path)?;
                Self::from_matcont(Some(&bytes), None).or_else(|error| {
                    let code = text::read(&path.with_extension("m")).map_err(|_| error.clone())?;
                    if matcont::is_whole(&bytes) { Self::from_matcont(Some(&bytes), Some(&code)) } else { Err(error) }
                })
            }
            Some("m") => {
                let names = text::read_bytes(&path.with_extension("mat")).ok();
                Self::from_matcont(names.as_deref(), Some(&text::read(path)?))
            }
            _ => {
                let model = Model::from_lines(text::read(path)?.lines(), claimed)?;
                Ok(Self { model, notes: Vec::new(), options: Vec::new() })
            }
        }
    }

    /// Reads a MatCont system from its two files: names from the `.mat`, equations from the `.m`.
    pub fn read_pair(names: &Path, equations: &Path) -> Result<Self, Error> {
        Self::from_matcont(Some(&text::read_bytes(names)?), Some(&text::read(equations)?))
    }

    /// Translates the text of an `.ode` file.
    pub fn from_xpp(text: &str) -> Result<Self, Error> {
        xpp::translate(text)?.parse()
    }

    /// Translates the bytes of a `.mat` file, the text of an `.m` file, or both.
    pub fn from_matcont(mat: Option<&[u8]>, code: Option<&str>) -> Result<Self, Error> {
        matcont::translate(mat, code)?.parse()
    }
}

impl Translation {
    fn parse(self) -> Result<Import, Error> {
        let claimed: Vec<&str> = self.claimed.iter().map(String::as_str).collect();
        let origin = |line: usize| self.lines[line - 1].0;
        let model = Model::from_lines(self.lines.iter().map(|line| line.1.as_str()), &claimed)
            .map_err(|error| Error { line: error.line.map(origin), column: None, ..error })?;
        Ok(Import { model: model.with_source(origin, &self.structural), notes: self.notes, options: self.options })
    }
}
