//! Equations as they are pasted from LaTeX, MATLAB, Python, R, Maple or Mathematica.
//!
//! No dialect has a parser. Text that is not a model in the plain syntax is cut into statements, and their tokens are
//! rewritten until it is. Whatever was rewritten is shown to the user as it was read.

mod bounds;
mod derivatives;
mod implicit;
mod latex;
mod lines;
mod maps;
mod products;
mod spelling;
mod tokens;
mod vectors;

pub(crate) use derivatives::state_of_rate;
use rustc_hash::FxHashSet;
use tokens::{Tokens, is_name};

use crate::{
    Error,
    graph::is_builtin,
    limits,
    syntax::{Line, Statement, parse_line},
    text::excerpt,
};

/// How a statement was read that is not in the plain syntax.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reading {
    /// The line that it starts on.
    pub line: usize,
    /// The same in the plain syntax.
    pub plain: String,
}

/// One statement on its way to the plain syntax.
#[derive(Clone, Default)]
struct Piece {
    line: usize,
    typed: String,
    /// Whether `typed` is all of its line but for a comment.
    is_whole_line: bool,
    is_latex: bool,
    /// Whether a space is a product, as in Mathematica.
    spaces_multiply: bool,
    /// Whether it gives the next value of a map.
    is_next: bool,
    tokens: Tokens,
}

impl Piece {
    fn with(&self, tokens: Tokens) -> Self {
        Self { tokens, typed: String::new(), is_whole_line: false, ..*self }
    }

    /// What stands before and after its `=`.
    fn sides(&self) -> Option<[&[String]; 2]> {
        let sign = self.tokens.iter().position(|token| token == "=")?;
        Some([&self.tokens[..sign], &self.tokens[sign + 1..]])
    }
}

/// What the whole text says of its names.
#[derive(Default)]
struct Names {
    states: FxHashSet<String>,
    functions: FxHashSet<String>,
    /// Every name that is defined, or is plainly one word.
    known: FxHashSet<String>,
    /// What the derivatives are taken in, if it is named.
    time: Option<String>,
}

impl Names {
    fn is_function(&self, name: &str) -> bool {
        self.functions.contains(name) || (is_builtin(name) && !self.known.contains(name))
    }

    fn is_state(&self, name: &str) -> bool {
        self.states.contains(name.trim_end_matches('\''))
    }

    fn time(&self) -> &str {
        self.time.as_deref().unwrap_or("t")
    }

    /// Takes in what the left sides define.
    fn learn(&mut self, pieces: &[Piece]) {
        for [left, _] in pieces.iter().filter_map(Piece::sides) {
            let primed = left.iter().filter(|token| is_name(token) && token.ends_with('\''));
            self.states.extend(primed.map(|name| name.trim_end_matches('\'').to_owned()));
            match left {
                [name, open, first, ..] if open == "(" && is_name(first) && !name.ends_with('\'') => {
                    let is_implicit = left.iter().any(|token| token.ends_with('\''));
                    self.functions.extend((!is_implicit).then(|| name.clone()));
                }
                [name] | [_, name] => _ = self.known.insert(name.clone()),
                _ => {}
            }
        }
        self.known.extend(self.states.iter().cloned());
    }
}

/// What `build` makes of the text in the plain syntax, and how its lines were read.
pub(crate) fn read<T>(
    lines: &[&str],
    claimed: &[&str],
    build: impl FnOnce(&[Line]) -> Result<T, Error>,
) -> Result<(T, Vec<Reading>), Error> {
    let (mut statements, mut readings, mut budget) = (Vec::new(), Vec::new(), limits::OPERATIONS);
    for piece in rewritten(lines, claimed)? {
        let is_as_typed = piece.tokens == tokens::of(&piece.typed);
        let text = if is_as_typed { piece.typed.clone() } else { tokens::text(&piece.tokens) };
        let has_columns = is_as_typed && piece.is_whole_line;
        let placed = |error: Error| if has_columns { error } else { as_read(error, &text) }.on_line(piece.line);
        let solved = implicit::solved(&piece.tokens).map_err(placed)?;
        let said = parse_line(solved.as_ref().unwrap_or(&text), &mut budget).map_err(placed)?;
        let code = match &said[..] {
            _ if is_as_typed && solved.is_none() => text.trim().to_owned(),
            [(name, helper), (_, Statement::Aux)] => format!("aux {}", helper.text(name)),
            [.., (name, statement)] => statement.text(name),
            [] => continue,
        };
        if !has_columns || solved.is_some() {
            readings.push(Reading { line: piece.line, plain: code.clone() });
        }
        statements.extend(Line::all(piece.line, code.into(), said));
    }
    let built = build(&statements).map_err(|error| match readings.iter().find(|it| Some(it.line) == error.line) {
        Some(reading) => as_read(error, &reading.plain),
        None => error,
    })?;
    Ok((built, readings))
}

/// A column would count in no text that the user has.
fn as_read(error: Error, text: &str) -> Error {
    Error { column: None, message: format!("{} (read as `{}`)", error.message, excerpt(text.trim())), ..error }
}

fn rewritten(lines: &[&str], claimed: &[&str]) -> Result<Vec<Piece>, Error> {
    let (mut pieces, mut names) = (lines::pieces(lines)?, Names::default());
    names.known.extend(claimed.iter().map(|&name| name.to_owned()));
    let on_line = |piece: &Piece| {
        let line = piece.line;
        move |error: Error| error.on_line(line)
    };
    for piece in &mut pieces {
        let text = if piece.is_latex { latex::plain(&piece.typed, &mut names.known) } else { Ok(piece.typed.clone()) };
        piece.tokens = spelling::plain(tokens::of(&text.map_err(on_line(piece))?));
        derivatives::prime_left_side(piece, &mut names).map_err(on_line(piece))?;
    }
    maps::as_rates(&mut pieces);
    names.learn(&pieces);
    pieces = vectors::written_out(pieces, &names)?;
    names.learn(&pieces);
    derivatives::prime_named_rates(&mut pieces, &names, claimed);
    names.learn(&pieces);
    for piece in &mut pieces {
        spelling::resolve(piece, &names);
        derivatives::prime_right_side(piece, &names);
        products::write_out(piece, &names).map_err(on_line(piece))?;
        maps::restore(piece);
    }
    let has_time = |piece: &&Piece| piece.tokens.iter().any(|token| token == names.time());
    let time = pieces.iter().find(has_time).filter(|_| names.time() != "t");
    pieces.extend(time.map(|piece| piece.with(vec!["time".into(), names.time().into()])));
    Ok(bounds::as_regions(pieces, &names))
}
