//! What each command does. Each returns whether every computation and claim held.

mod import;
mod plot;
mod run;
mod shortcut;
mod verify;

use std::path::{Path, PathBuf};

use clap::CommandFactory;
use hopfold_model::{builtin, builtin_names};

use crate::{
    cli::{Cli, Command},
    failure::Failure,
    session::{Number, Run, RunType, Session, missing_model},
    terminal,
};

pub(crate) fn dispatch(cli: Cli) -> Result<bool, Failure> {
    if let Some(threads) = cli.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).use_current_thread().build_global();
        pool.map_err(|error| Failure::Input(format!("--threads: {error}")))?;
    }
    match cli.command {
        Command::Run { session, values, output, shard } => run::from_file(&session, &values, &output, shard),
        Command::Diagram { shortcut, vary, no_cycles, doublings } => {
            let (cycles, doublings) = (no_cycles.then_some(false), doublings.map(|count| Number(count.into())));
            shortcut::run(
                &shortcut,
                Run { kind: RunType::Diagram, vary: shortcut::ranges(&vary)?, cycles, doublings, ..Run::default() },
            )
        }
        Command::Simulate { shortcut, time } => shortcut::run(
            &shortcut,
            Run { kind: RunType::Simulate, time: Some([0.0, time].map(Number)), ..Run::default() },
        ),
        Command::Equilibria { shortcut } => {
            shortcut::run(&shortcut, Run { kind: RunType::Equilibria, ..Run::default() })
        }
        Command::Verify { sessions, quiet } => verify::verify(&sessions, quiet),
        Command::Models { name } => models(name.as_deref()),
        Command::Import { files, output, options } => import::import(&files, output.as_deref(), options),
        Command::Plot(arguments) => plot::plot(&arguments),
        Command::Merge { shards, output } => {
            let files: Vec<PathBuf> = shards.iter().map(|path| results_file(path)).collect();
            let (results, folder) =
                crate::sweep::merge(&files, output.out.as_deref().unwrap_or(Path::new("out/merged")))?;
            run::publish(results, folder, &output)
        }
        Command::Schema => print(&format!("{:#}\n", schemars::schema_for!(Session).as_value())),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "hopfold", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    }
}

fn print(text: &str) -> Result<bool, Failure> {
    terminal::print(text);
    Ok(true)
}

fn models(name: Option<&str>) -> Result<bool, Failure> {
    match name {
        Some(name) => print(builtin(name).ok_or_else(|| Failure::Input(missing_model(name)))?),
        None => print(
            &builtin_names()
                .map(|name| format!("== {name} ==\n{}\n", builtin(name).unwrap_or_default()))
                .collect::<String>(),
        ),
    }
}

/// A `results.json`, given as itself or as its folder.
fn results_file(path: &Path) -> PathBuf {
    if path.is_dir() { path.join("results.json") } else { path.to_owned() }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
