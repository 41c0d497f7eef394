//! Text for people, on the two streams.

use std::{
    io::{self, IsTerminal, Write},
    sync::OnceLock,
};

use crate::Results;
use hopfold_continuation::Weight;

static OUTPUT_FAILURE: OnceLock<io::Error> = OnceLock::new();

/// Writes to standard output. A failure is told at the end, so that it loses no results.
pub(crate) fn print(text: &str) {
    let mut stream = io::stdout();
    record(stream.write_all(harmless(text).as_bytes()).and_then(|()| stream.flush()));
}

/// Notes how a write to standard output went. A closed pipe is the reader's choice, not a failure.
pub(crate) fn record(written: io::Result<()>) {
    if let Some(error) = written.err().filter(|error| error.kind() != io::ErrorKind::BrokenPipe) {
        OUTPUT_FAILURE.get_or_init(|| error);
    }
}

pub(crate) fn output_failure() -> Option<&'static io::Error> {
    OUTPUT_FAILURE.get()
}

/// One line for each kind of caveat. Those that only state a scope are notes, and are left out if `quiet`.
pub(crate) fn caveats(results: &Results, quiet: bool) {
    for group in results.caveats() {
        let more = if group.count > 1 { format!(", and {} more", group.count - 1) } else { String::new() };
        let line = format!("{} [{}{more}]", group.first, group.kind);
        match group.weight {
            Weight::Scope if quiet => {}
            Weight::Scope => note(&line),
            _ => warning(&line),
        }
    }
}

pub(crate) fn error(text: &str) {
    message("error", 31, text);
}

pub(crate) fn warning(text: &str) {
    message("warning", 33, text);
}

pub(crate) fn note(text: &str) {
    message("note", 36, text);
}

pub(crate) fn detail(text: &str) {
    message("log", 90, text);
}

fn message(word: &str, colour: u8, text: &str) {
    let mut stream = std::io::stderr();
    let coloured = stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let word = if coloured { format!("\x1b[1;{colour}m{word}\x1b[0m") } else { word.to_owned() };
    let _ = stream.write_all(format!("{word}: {}\n", harmless(text)).as_bytes());
}

/// Users' text must not steer the terminal.
fn harmless(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n', " ")
}
