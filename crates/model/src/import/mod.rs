//! Model files: plain text, SBML, XPPAUT's `.ode`, and MatCont's `.mat` and `.m`.
//!
//! An importer reads its own syntax, and builds the same statements as the parser does from a plain model. Each keeps
//! the line of the file that it came from.

mod formula;
mod matcont;
mod sbml;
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
    /// Readable names of states and parameters, for figures.
    pub labels: Vec<(String, String)>,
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
    labels: Vec<(String, String)>,
}

impl Import {
    /// Reads a file of the kind that its extension names; with any other it is SBML if it is XML, and else equations.
    /// Of MatCont's two files, the other is used too if it is needed and lies beside this one. `claimed` is as in
    /// [`Model::from_lines`].
    pub fn read(path: &Path, claimed: &[&str]) -> Result<Self, Error> {
        match path.extension().map(|it| it.to_string_lossy().to_lowercase()).as_deref() {
            Some("ode") => xpp::translate(&text::read(path)?, path.parent())?.build(),
            Some("mat") => {
                let bytes = text::read_bytes(path)?;
                Self::from_matcont(Some(&bytes), None).or_else(|error| {
                    let code = text::read(&path.with_extension("m")).map_err(|_| error.clone())?;
                    if matcont::is_whole(&bytes) { Self::from_matcont(Some(&bytes), Some(&code)) } else { Err(error) }
                })
            }
            extension => match text::read(path)? {
                code if extension == Some("m") && code.contains("fun_eval") => {
                    Self::from_matcont(text::read_bytes(&path.with_extension("mat")).ok().as_deref(), Some(&code))
                }
                xml if matches!(extension, Some("xml" | "sbml")) || xml.trim_start().starts_with('<') => {
                    Self::from_sbml(&xml)
                }
                equations => {
                    let model = Model::from_lines(equations.lines(), claimed)?;
                    Ok(Self { model, notes: Vec::new(), options: Vec::new(), labels: Vec::new() })
                }
            },
        }
    }

    /// Translates the text of an SBML file of level 1, 2 or 3.
    pub fn from_sbml(text: &str) -> Result<Self, Error> {
        sbml::translate(text)?.build()
    }

    /// Reads a MatCont system from its two files: names from the `.mat`, equations from the `.m`.
    pub fn read_pair(names: &Path, equations: &Path) -> Result<Self, Error> {
        Self::from_matcont(Some(&text::read_bytes(names)?), Some(&text::read(equations)?))
    }

    /// Translates the text of an `.ode` file that needs no other file.
    pub fn from_xpp(text: &str) -> Result<Self, Error> {
        xpp::translate(text, None)?.build()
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

    /// A helper that tables show.
    fn add_aux(&mut self, line: usize, name: &str, body: Term) -> Result<(), Error> {
        self.operands += body.size;
        self.add(line, name, Statement::Helper { arguments: Vec::new(), body: body.into_expr() })?;
        let code = self.lines.last_mut().map(|helper| format!("aux {}", std::mem::take(&mut helper.code)));
        self.add(line, name, Statement::Aux)?;
        self.lines.last_mut().into_iter().zip(code).for_each(|(aux, code)| aux.code = code.into());
        Ok(())
    }

    /// It fires when `trigger` becomes positive.
    fn add_event(&mut self, number: usize, trigger: Term, assignments: Vec<(String, Term)>) {
        self.operands += trigger.size + assignments.iter().map(|(_, value)| value.size).sum::<usize>();
        let assignments = assignments.into_iter().map(|(name, value)| (name, value.into_expr())).collect();
        let statement = Statement::Event { trigger: trigger.into_expr(), assignments };
        self.lines.push(Line { number, code: statement.text("").into(), name: String::new(), statement });
    }

    fn build(self) -> Result<Import, Error> {
        // The equations' text goes into sessions, where it must pass the parser's limit too.
        formula::spend(&mut { limits::OPERATIONS }, self.operands)?;
        let claimed: Vec<&str> = self.claimed.iter().map(String::as_str).collect();
        let model = Model::from_statements(&self.lines, &claimed, &self.structural);
        // A column would count in no text that the user has.
        let model = model.map_err(|error| Error { column: None, ..error })?;
        Ok(Import { model, notes: self.notes, options: self.options, labels: self.labels })
    }
}

fn unsupported(feature: &str) -> Error {
    Error::new(format!("{feature}: hopfold handles only ordinary differential equations, constant delays and maps"))
}

/// `wanted`, with as many underscores after it as make it free.
fn free_name(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = wanted.to_owned();
    // There are only so many names.
    while is_taken(&name) {
        name.push('_');
    }
    name
}
