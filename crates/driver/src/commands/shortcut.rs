//! `hopfold diagram`, `simulate` and `equilibria`: a session of one run, made from the command line.

use std::path::Path;

use hopfold_model::builtin;

use super::{import::session_text, run};
use crate::{
    cli::Shortcut,
    failure::Failure,
    session::{Equations, ModelSpec, Named, Number, Plan, Run, Session, missing_model},
};

pub(super) fn ranges(given: &[(String, [Option<f64>; 2])]) -> Result<Named<[Number; 2]>, Failure> {
    let mut ranges = Named::default();
    for (name, ends) in given {
        let &[Some(low), Some(high)] = ends else {
            return Err(Failure::Input(format!("--vary: the range of `{name}` needs both ends")));
        };
        if ranges.0.insert(name.clone(), [Number(low), Number(high)]).is_some() {
            return Err(Failure::Input(format!("--vary: `{name}` is given twice")));
        }
    }
    Ok(ranges)
}

pub(super) fn run(shortcut: &Shortcut, run: Run) -> Result<bool, Failure> {
    let (name, path) = (&shortcut.model, Path::new(&shortcut.model));
    let is_builtin = builtin(name).is_some();
    if !is_builtin && !path.exists() {
        return Err(Failure::Input(format!("there is no such file, and {}", missing_model(name))));
    }
    if path.extension().is_some_and(|extension| extension == "json") {
        return Err(Failure::in_file(path, "this is a session, not a model; use `hopfold run`"));
    }
    let model = if is_builtin {
        ModelSpec::Text(name.clone())
    } else {
        ModelSpec::Object(Equations { file: Some(name.clone()), equations: None })
    };
    let session = Session::new(model, Run { id: run.kind.name().to_owned(), ..run });
    let mut plan = Plan::new(session, Path::new(""), &shortcut.values, !shortcut.output.no_plots).map_err(|cause| {
        // The places in a session that was never written mean little.
        Failure::Input(cause.replacen("runs[0].", "--", 1).replacen("runs[0]: ", "", 1).replacen("model: ", "", 1))
    })?;
    if !is_builtin {
        plan.session.write_in(&plan.model);
    }
    let folder = run::output_folder(&shortcut.output, path, None)?;
    folder.write("session.json", session_text(&plan.session))?;
    run::carry_out(&plan, folder, &shortcut.output, None)
}
