//! The `hopfold` command: a thin user of the rest of this library, and the only part with a terminal and global state.
//! The binary and the Python package both start it.

mod actions;
mod cli;
mod interrupt;
mod logger;
mod memory;
mod progress;
mod terminal;

use std::ffi::OsString;

use clap::Parser;
pub use memory::Guarded;

use crate::Error;

const DONE: u8 = 0;
const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Carries out a command line, and gives the exit status. A process may call it once.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let status = match cli::Cli::try_parse_from(arguments).map(actions::dispatch) {
        Ok(Ok(true)) => DONE,
        Ok(Ok(false)) => FAILED,
        Ok(Err(error)) => {
            let advice = if let Error::NotOurs(_) = error { "; write somewhere else, or give --force" } else { "" };
            terminal::error(&format!("{error}{advice}"));
            if let Error::Output { .. } = error { FAILED } else { BAD_INPUT }
        }
        Err(usage) if usage.use_stderr() => usage.exit(),
        Err(help) => {
            terminal::record(help.print());
            DONE
        }
    };
    match terminal::output_failure() {
        Some(cause) => {
            terminal::error(&format!("standard output cannot be written: {cause}"));
            FAILED
        }
        None => status,
    }
}
