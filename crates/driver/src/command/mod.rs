//! The `hopfold` command: a thin user of the library of the same name.

mod cli;
mod commands;
mod interrupt;
mod logger;
mod memory;
mod progress;
mod terminal;

use std::process::ExitCode;

use clap::Parser;
use hopfold::Error;

const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    let status = match cli::Cli::try_parse().map(commands::dispatch) {
        Ok(Ok(true)) => ExitCode::SUCCESS,
        Ok(Ok(false)) => ExitCode::FAILURE,
        Ok(Err(error)) => {
            let advice = if let Error::NotOurs(_) = error { "; write somewhere else, or give --force" } else { "" };
            terminal::error(&format!("{error}{advice}"));
            if let Error::Output { .. } = error { ExitCode::FAILURE } else { BAD_INPUT.into() }
        }
        Err(usage) if usage.use_stderr() => usage.exit(),
        Err(help) => {
            terminal::record(help.print());
            ExitCode::SUCCESS
        }
    };
    match terminal::output_failure() {
        Some(cause) => {
            terminal::error(&format!("standard output cannot be written: {cause}"));
            ExitCode::FAILURE
        }
        None => status,
    }
}
