//! What each command does. Each returns whether every computation and claim held.

mod plot;
mod run;
mod verify;

use std::path::{Path, PathBuf};

use crate::{Error, Imported, Request, Session, builtin_model, explorer::Explorer};
use clap::CommandFactory;
use hopfold_model::builtin_names;

use crate::command::{
    cli::{Cli, Command},
    logger, terminal,
};

pub(crate) fn dispatch(cli: Cli) -> Result<bool, Error> {
    logger::install(cli.verbose);
    if let Some(threads) = cli.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
        pool.map_err(|error| Error::Input(format!("--threads: {error}")))?;
    }
    match cli.command {
        Command::Run { session, values, output, shard } => run::session(&session, &values, &output, shard),
        Command::Diagram { shortcut, vary, no_cycles, doublings, orbit_diagram } => {
            let diagram = Request::Diagram { vary, cycles: !no_cycles, doublings };
            run::request(&shortcut, &if orbit_diagram { Request::WithOrbitDiagram(Box::new(diagram)) } else { diagram })
        }
        Command::Explore { source, port, no_browser } => explore(source.as_deref(), port.unwrap_or(0), !no_browser),
        Command::Simulate { shortcut, time } => run::request(&shortcut, &Request::Simulate(time)),
        Command::Equilibria { shortcut } => run::request(&shortcut, &Request::Equilibria),
        Command::Merge { shards, output } => run::merge(&shards, &output),
        Command::Verify { sessions, quiet } => verify::verify(&sessions, quiet),
        Command::Plot(arguments) => plot::plot(&arguments),
        Command::Import { files, output, options, force } => import(&files, output.as_deref(), options, force),
        Command::Models { name: Some(name) } => print(builtin_model(&name)?),
        Command::Models { name: None } => {
            let listed = |name| Ok(format!("== {name} ==\n{}\n", builtin_model(name)?));
            print(&builtin_names().map(listed).collect::<Result<String, Error>>()?)
        }
        Command::Schema => print(&Session::schema()),
        Command::Notices => print(&crate::notices()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "hopfold", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    }
}

fn print(text: &str) -> Result<bool, Error> {
    terminal::print(text);
    Ok(true)
}

fn explore(source: Option<&str>, port: u16, opens_a_browser: bool) -> Result<bool, Error> {
    let explorer = Explorer::new(source.map(Session::opened).transpose()?, port)?;
    terminal::print(&format!("{}\n", explorer.address()));
    terminal::note("the explorer is at that address until you press Ctrl-C");
    if opens_a_browser && open::that_detached(explorer.address()).is_err() {
        terminal::note("no browser could be started, so open the address yourself");
    }
    explorer.serve().map(|()| true)
}

fn import(files: &[PathBuf], output: Option<&Path>, with_options: bool, force: bool) -> Result<bool, Error> {
    let imported = Imported::read(files, with_options)?;
    imported.warnings.iter().for_each(|warning| terminal::warning(warning));
    imported.notes.iter().for_each(|note| terminal::note(note));
    match output {
        Some(path) => imported.store(path, force).map(|()| true),
        None => print(&imported.session.to_json()),
    }
}

fn warn_of_other_names(folder: &crate::Folder) {
    if let [(foreign, instead), rest @ ..] = folder.passed_over() {
        let more = if rest.is_empty() { String::new() } else { format!(", and {} more likewise", rest.len()) };
        terminal::warning(&format!(
            "{} is not as hopfold wrote it, so it is kept and {instead} is written instead{more}; --force replaces it",
            folder.path().join(foreign).display()
        ));
    }
}
