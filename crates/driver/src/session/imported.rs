//! A session made from a model file.

use std::path::{Path, PathBuf};

use hopfold_model::Import;

use super::{Literal, ModelSpec, Number, Run, RunType, Session};
use crate::{Error, checksum::Checksum};

const OPENING: &str = "Imported from ";
/// The `about` of an import ends with a checksum of the rest, which tells later whether it was edited.
const BEFORE_CHECKSUM: &str = " Checksum ";
/// XPPAUT's default.
const TIME: [f64; 2] = [0.0, 20.0];

/// A session with a model's equations and values, and one run to start from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Imported {
    /// The session.
    pub session: Session,
    /// Where the file may not mean what its author thought.
    pub warnings: Vec<String>,
    /// What was left out, and what is still to be filled in.
    pub notes: Vec<String>,
    pub(crate) sources: Vec<PathBuf>,
}

impl Imported {
    /// Reads one model file, or MatCont's two. Continuation options that are stored there come along `with_options`.
    pub fn read(files: &[PathBuf], with_options: bool) -> Result<Self, Error> {
        let import = read_model(files)?;
        let has_start = import.model.states().iter().all(|state| state.start.is_some());
        let mut session = Session::new(ModelSpec::Text(String::new()), first_run(has_start));
        session.about = format!("{OPENING}{}.", files[0].file_name().unwrap_or_default().to_string_lossy());
        session.write_in(&import.model);
        session.add_labels(&import.model, import.labels);
        let read = |it: &hopfold_model::Reading| format!("line {} is read as `{}`", it.line, it.plain);
        let mut notes: Vec<String> = import.model.readings().iter().map(read).collect();
        if with_options {
            session.options =
                import.options.iter().map(|(name, value)| (name.clone(), Literal::Number(Number(*value)))).collect();
        } else if !import.options.is_empty() {
            notes.push(
                "the stored continuation options are left out, since none is needed; --options carries them over"
                    .into(),
            );
        }
        for (what, values) in [("parameters", &session.parameters), ("states (a rough guess will do)", &session.state)]
        {
            let unset: Vec<&str> = values.iter().filter(|(_, value)| value.is_none()).map(|(name, _)| name).collect();
            if !unset.is_empty() {
                notes.push(format!("values are needed in place of null for these {what}: {}", unset.join(", ")));
            }
        }
        session.about += &format!("{BEFORE_CHECKSUM}{}", Checksum::of(session.to_json().as_bytes()));
        let warnings = import
            .notes
            .iter()
            .map(String::as_str)
            .chain(import.model.warnings())
            .map(|note| format!("{}: {note}", files[0].display()))
            .collect();
        Ok(Self { session, warnings, notes, sources: files.to_vec() })
    }

    /// Whether `text` is an earlier import that nobody has edited. `is_older` is whether the model has changed since.
    pub(crate) fn may_replace(&self, text: &str, is_older: bool) -> bool {
        let Ok(earlier) = Session::parse(text) else { return false };
        let ((earlier, checksum), (own, _)) = (without_checksum(earlier), without_checksum(self.session.clone()));
        if let Some(checksum) = checksum {
            let whole = Session { about: format!("{}{BEFORE_CHECKSUM}{checksum}", earlier.about), ..earlier.clone() };
            return checksum == Checksum::of(earlier.to_json().as_bytes()).to_string() && whole.to_json() == text;
        }
        // Version 0.1.0 wrote no checksum, so a difference counts as an edit unless the source explains it.
        let json = |runs: &[Run]| serde_json::to_string(runs).unwrap_or_default();
        let has_first_run = [false, true].iter().any(|&has_start| json(&[first_run(has_start)]) == json(&earlier.runs));
        let is_pristine = earlier.about.starts_with(OPENING) && has_first_run && earlier.expect.is_empty();
        is_pristine && earlier.to_json() == text && (own.to_json() == text || own.about != earlier.about || is_older)
    }
}

fn read_model(files: &[PathBuf]) -> Result<Import, Error> {
    let is =
        |path: &Path, wanted: &str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted));
    match files {
        [file] => Import::read(file, &[]).map_err(|error| Error::in_file(file, error)),
        [names, code] | [code, names] if is(names, "mat") && is(code, "m") => Import::read_pair(names, code)
            .map_err(|error| Error::Input(format!("{} with {}: {error}", code.display(), names.display()))),
        _ => Err(Error::Input("two files must be a MatCont system's `.mat` and `.m`".into())),
    }
}

fn first_run(has_start: bool) -> Run {
    if has_start {
        Run { id: "time".into(), kind: RunType::Simulate, time: Some(TIME.map(Number)), ..Run::default() }
    } else {
        Run { id: "equilibria".into(), kind: RunType::Equilibria, ..Run::default() }
    }
}

fn without_checksum(session: Session) -> (Session, Option<String>) {
    match session.about.rsplit_once(BEFORE_CHECKSUM) {
        Some((about, checksum)) => (Session { about: about.to_owned(), ..session.clone() }, Some(checksum.to_owned())),
        None => (session, None),
    }
}
