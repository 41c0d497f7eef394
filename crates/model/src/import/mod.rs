//! Model files: plain text, XPPAUT's `.ode`, and MatCont's `.mat` and `.m`.
//!
//! An importer reads its own syntax, and builds the same statements as the parser does from a plain model. Each keeps
//! the line of the file that it came from.

mod formula;
mod matcont;
mod term;
mod xpp;

use std::path::Path;

use term::Term;

use crate::{
    Error, Model, limits,
    syntax::{self, Line, Statement},
    text,
};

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

/// What an importer makes of a file.
#[derive(Default)]
struct Translation {
    lines: Vec<Line<'static>>,
    operands: usize,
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
        xpp::translate(text)?.build()
    }

    /// Translates the bytes of a `.mat` file, the text of an `.m` file, or both.
    pub fn from_matcont(mat: Option<&[u8]>, code: Option<&str>) -> Result<Self, Error> {
        matcont::translate(mat, code)?.build()
    }
}

impl Translation {
    fn add(&mut self, number: usize, name: &str, statement: Statement) -> Result<(), Error> {
        let name = syntax::name(name).map_err(|error| error.on_line(number))?;
        self.lines.push(Line { number, code: statement.text(&name).into(), name, statement });
        Ok(())
    }

    fn add_rate(&mut self, line: usize, state: &str, rate: Term) -> Result<(), Error> {
        self.operands += rate.size;
        self.add(line, state, Statement::Rate(rate.into_expr()))
    }

    fn add_definition(&mut self, line: usize, name: &str, arguments: &[&str], body: Term) -> Result<(), Error> {
        self.operands += body.size;
        let mut names = Vec::new();
        let named =
            arguments.iter().try_for_each(|argument| syntax::add_argument(&mut names, &syntax::name(argument)?));
        let statement = named.and_then(|()| Statement::definition(name, names, body.into_expr()));
        self.add(line, name, statement.map_err(|error| error.on_line(line))?)
    }

    fn build(self) -> Result<Import, Error> {
        // The equations' text goes into sessions, where it must pass the parser's limit too.
        formula::spend(&mut { limits::OPERATIONS }, self.operands)?;
        let claimed: Vec<&str> = self.claimed.iter().map(String::as_str).collect();
        let model = Model::from_statements(&self.lines, &claimed, &self.structural);
        // A column would count in no text that the user has.
        let model = model.map_err(|error| Error { column: None, ..error })?;
        Ok(Import { model, notes: self.notes, options: self.options })
    }
}
