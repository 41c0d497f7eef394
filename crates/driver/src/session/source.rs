//! The model that a session names.

use std::path::{Path, PathBuf};

use hopfold_model::{Import, Model, builtin, builtin_names, text::suggestion};

use super::{Equations, Session, scalars::TextOr};
use crate::Error;

pub(super) struct Source {
    pub(super) model: Model,
    pub(super) file: Option<PathBuf>,
    /// What messages call a line of it.
    pub(super) line_noun: String,
    /// Where the file may not mean what its author thought.
    pub(super) notes: Vec<String>,
    pub(super) labels: Vec<(String, String)>,
}

/// `set` lists the names that get a value from outside the session.
pub(super) fn load(session: &Session, folder: &Path, set: &[(String, f64)]) -> Result<Source, String> {
    let mut source = read(session, folder, set)?;
    if !session.aux.is_empty() {
        source.model = source.model.with_aux(&session.aux).map_err(|error| format!("aux: {error}"))?;
    }
    source.notes.extend(source.model.warnings().map(|warning| warning.replacen("line", &source.line_noun, 1)));
    Ok(source)
}

fn read(session: &Session, folder: &Path, set: &[(String, f64)]) -> Result<Source, String> {
    let runs =
        session.runs.iter().flat_map(|run| run.parameters.0.keys().chain(run.vary.0.keys()).chain(run.grid.0.keys()));
    let claimed = session.parameters.0.keys().chain(runs).chain(set.iter().map(|(name, _)| name));
    let claimed: Vec<&str> = claimed.map(String::as_str).collect::<indexmap::IndexSet<_>>().into_iter().collect();
    let typed = |model, noun: &str| Source {
        model,
        file: None,
        line_noun: noun.to_owned(),
        notes: Vec::new(),
        labels: Vec::new(),
    };
    match &session.model {
        TextOr::Text(name) => {
            let text = builtin_model(name).map_err(|error| error.to_string())?;
            Ok(typed(Model::parse(text).map_err(|error| error.to_string())?, "line"))
        }
        TextOr::Object(Equations { equations: Some(lines), file: None }) => {
            let model = Model::from_lines(lines.iter().map(String::as_str), &claimed);
            Ok(typed(model.map_err(|error| format!("{}{}", error.place("equation"), error.message))?, "equation"))
        }
        TextOr::Object(Equations { equations: None, file: Some(file) }) => {
            let path = folder.join(file);
            let import = Import::read(&path, &claimed).map_err(|error| format!("{}: {error}", path.display()))?;
            let notes = import.notes.iter().map(|note| format!("{}: {note}", path.display())).collect();
            Ok(Source {
                model: import.model,
                line_noun: format!("{}, line", path.display()),
                file: Some(path),
                notes,
                labels: import.labels,
            })
        }
        TextOr::Object(_) => Err("give either `equations` or `file`".into()),
    }
}

/// A built-in model, as the text of a plain model file.
pub fn builtin_model(name: &str) -> Result<&'static str, Error> {
    builtin(name).ok_or_else(|| {
        let hint = Some(suggestion(name, builtin_names())).filter(|hint| !hint.is_empty());
        let hint = hint.unwrap_or_else(|| format!("; those are {}", builtin_names().collect::<Vec<_>>().join(", ")));
        Error::Input(format!("`{}` is not a built-in model{hint}", hopfold_model::text::excerpt(name)))
    })
}
