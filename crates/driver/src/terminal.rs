//! Text for people: messages, aligned tables and rounded numbers.

use std::io::{IsTerminal, Write};

/// Writes to standard output. A closed pipe is the reader's choice, not an error.
pub(crate) fn print(text: &str) {
    let _ = std::io::stdout().write_all(harmless(text).as_bytes());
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

/// Rows with their columns aligned.
pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max().unwrap_or(0);
    let widths: Vec<usize> = (0..columns).map(|column| width(column).min(200)).collect();
    let line = |row: &Vec<String>| {
        let cells: String = row.iter().zip(&widths).map(|(cell, width)| format!("  {cell:width$}")).collect();
        cells.trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Six decimals, as papers print them, or seven digits with an exponent.
pub(crate) fn number(value: f64) -> String {
    if value == 0.0 || (0.01..1e6).contains(&value.abs()) {
        format!("{:.6}", value + 0.0).trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        let text = format!("{value:.6e}");
        let (digits, exponent) = text.split_once('e').unwrap_or((&text, ""));
        let digits = digits.trim_end_matches('0').trim_end_matches('.');
        if exponent.is_empty() { text.clone() } else { format!("{digits}e{exponent}") }
    }
}
