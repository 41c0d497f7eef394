//! Lines to statements: comments and the code around the equations go, continued lines are joined, and lists are split.

use super::{Piece, latex, tokens};
use crate::{
    Error,
    syntax::{is_in_name, parse_expression},
    text,
};

/// Lines that start so are the code around the equations.
const SURROUNDINGS: [&str; 9] =
    ["def ", "function ", "function[", "import ", "from ", "using ", "library(", "with(", "global "];

pub(super) fn pieces(lines: &[&str]) -> Result<Vec<Piece>, Error> {
    let (mut joined, mut context) = (Vec::<Joined>::new(), Context::default());
    for (number, line) in (1..).zip(lines) {
        let line = text::plain(line);
        let (code, continues) = context.code(&line, lines).map_err(|error| error.on_line(number))?;
        let is_latex = latex::is_used(&code) || context.latex.is_open();
        let rows = if is_latex { context.latex.rows(&code) } else { vec![code.clone()] };
        for row in rows.iter().map(|row| without_number(row)).filter(|row| !is_surrounding(row.trim())) {
            match joined.last_mut().filter(|last| last.goes_on_with(row.trim())) {
                Some(last) => last.append(row.trim(), is_latex),
                None => {
                    joined.push(Joined::new(number, row, is_latex, row.trim_end() == code.trim_end() && !continues))
                }
            }
        }
        joined.last_mut().into_iter().filter(|_| !code.trim().is_empty()).for_each(|last| last.is_open = continues);
    }
    Ok(joined.into_iter().flat_map(|it| split(it.piece)).collect())
}

/// What earlier lines have opened.
#[derive(Default)]
struct Context {
    latex: latex::Display,
    /// The end of a comment over several lines.
    comment_end: Option<&'static str>,
    remainders_sought: usize,
}

impl Context {
    /// The line without its comments, and whether it says that it goes on.
    fn code(&mut self, line: &str, all: &[&str]) -> Result<(String, bool), Error> {
        const BLOCKS: [[&str; 2]; 4] = [["(*", "*)"], ["/*", "*/"], ["\"\"\"", "\"\"\""], ["%{", "%}"]];
        let (mut code, mut rest) = (String::new(), line);
        while let Some(letter) = rest.chars().next() {
            let mut length = letter.len_utf8();
            if let Some(end) = self.comment_end {
                length = self.comment_end.take_if(|_| rest.starts_with(end)).map_or(length, str::len);
            } else if let Some([start, end]) = BLOCKS.iter().find(|[start, _]| rest.starts_with(start)) {
                (self.comment_end, length) = (Some(*end), start.len());
            } else if let Some(comment) = ["%", "//"].iter().find_map(|sign| rest.strip_prefix(sign)) {
                self.refuse_a_remainder(&code, comment, all)?;
                break;
            } else if letter == '#' {
                break;
            } else if rest.starts_with("...")
                || (letter == '\\' && !code.ends_with('\\') && rest[1..].trim().is_empty())
            {
                return Ok((code, true));
            } else {
                code.push(letter);
            }
            rest = &rest[length..];
        }
        Ok((code, false))
    }

    /// In Python `%` and `//` divide, so what follows must not read as a divisor.
    fn refuse_a_remainder(&mut self, code: &str, comment: &str, all: &[&str]) -> Result<(), Error> {
        /// Each look goes through all lines.
        const MOST_SOUGHT: usize = 200;
        const LONGEST_DIVISOR: usize = 100;
        let is_defined = |name: &str| {
            all.iter()
                .any(|line| line.trim_start().strip_prefix(name).is_some_and(|rest| rest.trim_start().starts_with('=')))
        };
        if !code.trim_end().ends_with(|last| is_in_name(last) || last == ')') || self.remainders_sought == MOST_SOUGHT {
            return Ok(());
        }
        let closed = format!("{}{comment}", "(".repeat(depth_change(code).clamp(0, 10) as usize));
        let Ok(divisor) = parse_expression(&closed, &mut { LONGEST_DIVISOR }) else { return Ok(()) };
        self.remainders_sought += 1;
        let mut divides = true;
        divisor.for_names(&mut |name| divides = divides && is_defined(name));
        let message =
            "this may be a comment or a division; start a comment with `#`, or write `mod(a, b)` or `floor(a/b)`";
        if divides { Err(Error::at(code.chars().count() + 1, message)) } else { Ok(()) }
    }
}

fn is_surrounding(line: &str) -> bool {
    let starts_so = |opening: &&str| {
        line.strip_prefix(opening)
            .is_some_and(|rest| !rest.trim_start().starts_with(['=', '\'']) && !rest.contains(" in ["))
    };
    let compact = line.replace(' ', "");
    matches!(compact.trim_end_matches(';'), "" | "end" | "endfunction" | "{" | "}" | "})" | "returnnothing" | "nothing")
        || SURROUNDINGS.iter().any(starts_so)
        || ["<-function(", "=function("].iter().any(|opening| compact.contains(opening))
}

/// Without a number such as `(2a)` at its end, or the stop of a sentence.
fn without_number(line: &str) -> &str {
    let numbered =
        line.trim_end().strip_suffix(')').and_then(|rest| rest.rsplit_once('(')).filter(|(before, number)| {
            let digits = number.trim_end_matches(|letter: char| letter.is_ascii_lowercase());
            let last_word = before.trim_end().rsplit(|letter| !is_in_name(letter)).next().unwrap_or("");
            number.len() <= digits.len() + 1
                && digits.starts_with(|first: char| first.is_ascii_digit())
                && digits.chars().all(|letter| letter.is_ascii_digit() || letter == '.')
                && before.ends_with(char::is_whitespace)
                && before.trim_end().ends_with(|last| is_in_name(last) || ")]},.;".contains(last))
                && !crate::graph::is_builtin(last_word)
        });
    let line = numbered.map_or(line, |(before, _)| before);
    let stop = line.trim_end().strip_suffix('.');
    stop.filter(|rest| tokens::of(line).last().is_some_and(|last| last == ".") && !rest.is_empty()).unwrap_or(line)
}

fn depth_change(text: &str) -> i64 {
    text.chars().map(|letter| i64::from("([{".contains(letter)) - i64::from(")]}".contains(letter))).sum()
}

/// A statement, or a list of them, that further lines may continue.
struct Joined {
    piece: Piece,
    depth: i64,
    is_open: bool,
    /// Whether a `[` follows its `=`.
    is_matrix: bool,
}

impl Joined {
    fn new(line: usize, text: &str, is_latex: bool, is_whole_line: bool) -> Self {
        let piece = Piece { line, typed: text.to_owned(), is_latex, is_whole_line, ..Piece::default() };
        let is_matrix = text.split_once('=').is_some_and(|(_, right)| right.trim_start().starts_with(['[', '@']));
        Self { piece, depth: depth_change(text), is_open: false, is_matrix }
    }

    fn last(&self) -> char {
        self.piece.typed.trim_end().chars().next_back().unwrap_or(' ')
    }

    fn goes_on_with(&self, next: &str) -> bool {
        let is_in_list = self.depth > 0 && ",([{".contains(self.last());
        let is_unfinished = self.depth > 0 || "+-*/^=".contains(self.last()) || next.starts_with(['+', '-', '*', '/']);
        self.is_open
            || is_in_list
            || next.starts_with('=')
            || (is_unfinished && !next.contains('=') && !next.contains(" in "))
    }

    fn append(&mut self, next: &str, is_latex: bool) {
        // In MATLAB's brackets a new line is a new row, even if it starts with a sign.
        let is_row = self.depth == 1
            && !self.is_open
            && !"+-*/^,;[".contains(self.last())
            && !next.starts_with([']', '*', '/'])
            && self.is_matrix;
        self.piece.typed.extend([if is_row { "; " } else { " " }, next]);
        (self.piece.is_latex, self.piece.is_whole_line) = (self.piece.is_latex || is_latex, false);
        (self.depth, self.is_open) = (self.depth + depth_change(next), false);
    }
}

/// The statements of a list such as `a = 1, b = 2` or `p <- c(a = 1, b = 2)`.
fn split(piece: Piece) -> Vec<Piece> {
    if piece.typed.trim_start().starts_with("when ") && piece.typed.contains(':') {
        return vec![piece];
    }
    let text = ["where ", "with ", "and ", "par ", "param ", "const ", "double "]
        .iter()
        .find_map(|word| piece.typed.trim_start().strip_prefix(word));
    let text = text.filter(|rest| {
        rest.trim_start().starts_with(|first| is_in_name(first) || first == '\\') && !rest.starts_with("in ")
    });
    let unwrapped = contents(&piece.typed).filter(|_| !piece.is_latex);
    let text = unwrapped.as_deref().or(text).unwrap_or(&piece.typed);
    // Maple ends a statement with a colon.
    let text =
        &if text.contains(":=") { text.replace(": ", "; ").trim_end_matches(':').to_owned() } else { text.to_owned() };
    let spaces_multiply = text.contains("[t]") || (text.contains("==") && text.contains('\''));
    let part = |&[from, to]: &[usize; 2]| {
        let typed = text[from..to].trim_start_matches([',', ';', latex::GAP]).replace(latex::GAP, " ");
        let typed = if from > 0 { typed.trim_start().trim_start_matches("and ").to_owned() } else { typed };
        Piece {
            is_whole_line: piece.is_whole_line && typed == piece.typed,
            typed,
            spaces_multiply,
            tokens: Vec::new(),
            ..piece
        }
    };
    [vec![0], starts_of_others(text), vec![text.len()]].concat().array_windows().map(part).collect()
}

/// What is in a list of named values or of equations, as in `p = {"a": 1}` or `{a -> 1}`.
fn contents(text: &str) -> Option<String> {
    let open = text.find(['(', '{'])?;
    let before = text[..open].trim_end();
    let maker = ["c", "list", "dict"]
        .iter()
        .find_map(|name| before.strip_suffix(name))
        .filter(|_| text[open..].starts_with('('));
    let before = maker.unwrap_or(before).trim_end();
    let is_list =
        (maker.is_some() || text[open..].starts_with('{')) && (before.is_empty() || before.ends_with(['=', '-']));
    let inside = text[open + 1..].trim_end().trim_end_matches(';').strip_suffix([')', '}']).filter(|_| is_list)?;
    let inside = if inside.contains(':') {
        inside.replace(['"', '\''], "").replace(':', "=")
    } else {
        inside.replace("->", "=")
    };
    inside.contains('=').then_some(inside)
}

/// Where each statement after the first starts: at the strongest gap between its relation and the one before.
fn starts_of_others(text: &str) -> Vec<usize> {
    const STRONGEST: usize = 3;
    let (mut starts, mut depth, mut has_relation) = (Vec::new(), 0, false);
    // The strength and the place of the best gap since the last relation, and the letter before.
    let (mut gap, mut last) = (None::<(usize, usize)>, ' ');
    for (place, letter) in text.char_indices() {
        let rest = &text[place..];
        depth += depth_change(&rest[..letter.len_utf8()]);
        let starts_a_name = || rest.trim_start_matches(' ').starts_with(|first: char| first.is_alphabetic());
        let strength = match letter {
            ';' | latex::GAP => Some(STRONGEST),
            ',' => Some(STRONGEST - 1),
            ' ' if rest.starts_with(" and ") => Some(STRONGEST - 1),
            ' ' if last.is_ascii_digit() && starts_a_name() && !rest.starts_with(" in ") => Some(0),
            _ => None,
        };
        let is_relation = "=<>≤≥∈".contains(letter)
            || [" in ", "\\in ", "\\in[", "\\ge", "\\leq", "\\le "].iter().any(|it| rest.starts_with(it));
        if depth == 0 && is_relation {
            starts.extend(gap.take().filter(|_| has_relation).map(|(_, place)| place));
            has_relation = true;
        } else if depth == 0 && last != '\\' {
            gap = gap.max(strength.map(|strength| (strength, place)));
        }
        last = letter;
    }
    starts
}
