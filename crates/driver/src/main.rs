//! The `hopfold` command: sessions in; results, tables, figures and a report out.
//!
//! A [`session`] is checked into a plan, the plan is [`execute`]d into [`results`], and those are written and drawn.

mod cli;
mod commands;
mod execute;
mod failure;
mod figure;
mod report;
mod results;
mod session;
mod sweep;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match commands::dispatch(cli::Cli::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(failure) => {
            terminal::error(&failure.to_string());
            failure.exit_code()
        }
    }
}
