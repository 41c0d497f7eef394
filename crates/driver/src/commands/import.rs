//! `hopfold import`: a session from a model file.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use hopfold_model::Import;

use crate::{
    failure::Failure,
    results::write_atomically,
    session::{Literal, ModelSpec, Number, Run, RunType, Session, load_file},
    terminal,
};

pub(super) fn import(files: &[PathBuf], output: Option<&Path>, with_options: bool) -> Result<bool, Failure> {
    let is =
        |path: &Path, wanted: &str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted));
    let import = match files {
        [file] => load_file(file, &[]).map_err(Failure::Input)?,
        [names, code] | [code, names] if is(names, "mat") && is(code, "m") => {
            let import = Import::read_pair(names, code)
                .map_err(|error| Failure::Input(format!("{} with {}: {error}", code.display(), names.display())))?;
            import.notes.iter().for_each(|note| terminal::warning(note));
            import
        }
        _ => return Err(Failure::Input("two files must be a MatCont system's `.mat` and `.m`".into())),
    };
    let run = match import.model.states().iter().all(|state| state.start.is_some()) {
        true => {
            Run { id: "time".into(), kind: RunType::Simulate, time: Some([0.0, 20.0].map(Number)), ..Run::default() }
        }
        false => Run { id: "equilibria".into(), kind: RunType::Equilibria, ..Run::default() },
    };
    let mut session = Session::new(ModelSpec::Text(String::new()), run);
    session.about = format!("Imported from {}.", files[0].file_name().unwrap_or_default().to_string_lossy());
    session.write_in(&import.model);
    if with_options {
        session.options =
            import.options.iter().map(|(name, value)| (name.clone(), Literal::Number(Number(*value)))).collect();
    } else if !import.options.is_empty() {
        terminal::note(
            "the stored continuation options are left out, since none is needed; --options carries them over",
        );
    }
    for (what, values) in [("parameters", &session.parameters), ("states (a rough guess will do)", &session.state)] {
        let unset: Vec<&str> = values.iter().filter(|(_, value)| value.is_none()).map(|(name, _)| name).collect();
        if !unset.is_empty() {
            terminal::note(&format!("values are needed in place of null for these {what}: {}", unset.join(", ")));
        }
    }
    let text = session_text(&session);
    match output {
        Some(path) => write_atomically(path, |file| file.write_all(text.as_bytes()))?,
        None => terminal::print(&text),
    }
    Ok(true)
}

pub(super) fn session_text(session: &Session) -> String {
    serde_json::to_string_pretty(session).unwrap_or_default() + "\n"
}
