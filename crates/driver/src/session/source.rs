//! The model that a session names.

use std::path::Path;

use hopfold_model::{Import, Model, builtin, builtin_names, text::suggestion};

use super::{Equations, Session, scalars::TextOr};
use crate::terminal;

/// The model, and what its lines are called in messages.
pub(super) fn load(session: &Session, folder: &Path) -> Result<(Model, String), String> {
    let runs =
        session.runs.iter().flat_map(|run| run.parameters.0.keys().chain(run.vary.0.keys()).chain(run.grid.0.keys()));
    let is_constant = |name: &&str| matches!(*name, "e" | "pi" | "π");
    let claimed: Vec<&str> = session.parameters.0.keys().chain(runs).map(String::as_str).filter(is_constant).collect();
    match &session.model {
        TextOr::Text(name) => {
            let text = builtin(name).ok_or_else(|| format!("model: {}", missing_model(name)))?;
            Ok((Model::parse(text).map_err(|error| error.to_string())?, "line".into()))
        }
        TextOr::Object(Equations { equations: Some(lines), file: None }) => {
            let model = Model::from_lines(lines.iter().map(String::as_str), &claimed);
            Ok((
                model.map_err(|error| format!("model: {}{}", error.place("equation"), error.message))?,
                "equation".into(),
            ))
        }
        TextOr::Object(Equations { equations: None, file: Some(file) }) => {
            let path = folder.join(file);
            let import = load_file(&path, &claimed).map_err(|error| format!("model: {error}"))?;
            Ok((import.model, format!("{}, line", path.display())))
        }
        TextOr::Object(_) => Err("model: give either `equations` or `file`".into()),
    }
}

/// Reads a model file, and shows its notes.
pub(crate) fn load_file(path: &Path, claimed: &[&str]) -> Result<Import, String> {
    let import = Import::read(path, claimed).map_err(|error| format!("{}: {error}", path.display()))?;
    import.notes.iter().for_each(|note| terminal::warning(&format!("{}: {note}", path.display())));
    Ok(import)
}

pub(crate) fn missing_model(name: &str) -> String {
    let hint = Some(suggestion(name, builtin_names())).filter(|hint| !hint.is_empty());
    let hint = hint.unwrap_or_else(|| format!("; those are {}", builtin_names().collect::<Vec<_>>().join(", ")));
    format!("`{}` is not a built-in model{hint}", hopfold_model::text::excerpt(name))
}
