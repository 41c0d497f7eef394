//! LaTeX's commands as plain signs. Products by juxtaposition are left for `products`.

use rustc_hash::FxHashSet;

use super::tokens::SUBSCRIPT;
use crate::{Error, limits, syntax::is_in_name, text::excerpt};

/// Stands for a wide space, which may separate statements.
pub(super) const GAP: char = '\u{1f}';

const GREEK: &str = "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi rho \
                     varrho sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi \
                     Psi Omega ell";
/// Commands that only set the size or the spacing.
const SILENT: &str =
    "left right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr displaystyle textstyle rm";
const SIGNS: [(&str, &str); 16] = [
    ("cdot", "*"),
    ("times", "*"),
    ("ast", "*"),
    ("div", "/"),
    ("prime", "'"),
    ("partial", "d"),
    ("infty", "inf"),
    ("in", "in"),
    ("le", "<="),
    ("leq", "<="),
    ("ge", ">="),
    ("geq", ">="),
    ("equiv", "="),
    ("lvert", "|"),
    ("rvert", "|"),
    ("vert", "|"),
];

pub(super) fn is_used(line: &str) -> bool {
    ["\\", "_{", "^{"].iter().any(|sign| line.contains(sign)) || line.trim_start().starts_with('$')
}

/// The environments and displays that are open.
#[derive(Default)]
pub(super) struct Display {
    depth: usize,
    is_in_dollars: bool,
}

impl Display {
    pub(super) fn is_open(&self) -> bool {
        self.depth > 0 || self.is_in_dollars
    }

    /// The rows of a line, without all that only lays them out.
    pub(super) fn rows(&mut self, line: &str) -> Vec<String> {
        const WITH_ARGUMENT: [&str; 5] = ["\\begin{array}", "\\begin", "\\end", "\\label", "\\tag"];
        const DROPPED: [&str; 7] = ["\\nonumber", "\\notag", "\\right.", "\\[", "\\]", "$", "&"];
        let (mut rows, mut row, mut rest) = (Vec::new(), String::new(), line);
        self.is_in_dollars ^= line.matches("$$").count() % 2 == 1;
        while let Some(letter) = rest.chars().next() {
            let after = |starts: &[&str]| starts.iter().find_map(|start| rest.strip_prefix(start));
            let (opens, closes) = (after(&["\\begin", "\\["]).is_some(), after(&["\\end", "\\]"]).is_some());
            self.depth = (self.depth + usize::from(opens)).saturating_sub(closes.into());
            let brace =
                after(&["\\left\\{"]).filter(|rest| rest.trim_start().starts_with("\\begin") || rest.trim().is_empty());
            rest = if let Some(rest) = after(&["\\\\"]) {
                rows.push(std::mem::take(&mut row));
                rest.strip_prefix('[').map_or(rest, |space| space.split_once(']').map_or("", |(_, rest)| rest))
            } else if let Some(rest) = after(&WITH_ARGUMENT) {
                rest.split_once('}').map_or("", |(_, rest)| rest)
            } else if let Some(rest) = brace.or(after(&DROPPED)) {
                rest
            } else if let Some(rest) = after(&["\\quad", "\\qquad"]) {
                row.push(if row.trim().is_empty() { ' ' } else { GAP });
                rest
            } else {
                row.push(letter);
                &rest[letter.len_utf8()..]
            };
        }
        rows.push(row);
        rows
    }
}

/// `words` gains the names that are plainly one word, as `\alpha` and `\mathrm{Ca}` are.
pub(super) fn plain(text: &str, words: &mut FxHashSet<String>) -> Result<String, Error> {
    Reader { rest: text, words, is_strict: !text.contains('*'), has_passed_equals: false }.group(0)
}

struct Reader<'a> {
    rest: &'a str,
    words: &'a mut FxHashSet<String>,
    /// Unless a `*` shows that it is half code, an exponent without braces is one letter.
    is_strict: bool,
    has_passed_equals: bool,
}

impl Reader<'_> {
    fn next(&mut self) -> Option<char> {
        let letter = self.rest.chars().next()?;
        self.rest = &self.rest[letter.len_utf8()..];
        Some(letter)
    }

    /// Up to the closing brace, or at depth 0 to the end.
    fn group(&mut self, depth: usize) -> Result<String, Error> {
        let mut out = String::new();
        while let Some(letter) = self.next() {
            match letter {
                '}' if depth > 0 => return Ok(out),
                '_' if self.rest.starts_with(['{', '\\']) || out.ends_with(' ') => {
                    attach(&mut out, &self.argument(depth)?)
                }
                '^' if self.is_strict && self.rest.starts_with(char::is_alphabetic)
                    || self.rest.starts_with(['{', '\\', '*']) =>
                {
                    match self.argument(depth)?.trim() {
                        "*" => attach(&mut out, "star"),
                        primes if primes.starts_with('\'') => out.push_str(primes),
                        exponent => out.extend(["^(", exponent, ")"]),
                    }
                }
                _ => out.push_str(&self.item(letter, depth)?),
            }
        }
        if depth == 0 { Ok(out) } else { Err(Error::new("a `{` is never closed")) }
    }

    fn item(&mut self, letter: char, depth: usize) -> Result<String, Error> {
        if depth > limits::NESTING {
            return Err(Error::new(format!("the expression is nested deeper than the limit of {}", limits::NESTING)));
        }
        self.has_passed_equals |= letter == '=';
        Ok(match letter {
            '\\' => self.command(depth + 1)?,
            '{' => match self.group(depth + 1)? {
                word if word.trim().chars().all(is_in_name) && word.trim().chars().count() < 2 => word,
                inside => format!("({inside})"),
            },
            '~' => " ".into(),
            _ => letter.into(),
        })
    }

    fn argument(&mut self, depth: usize) -> Result<String, Error> {
        self.rest = self.rest.trim_start();
        match self.next() {
            Some('{') if depth < limits::NESTING => self.group(depth + 1),
            Some(letter) => self.item(letter, depth + 1),
            None => Err(Error::new("a LaTeX command lacks its argument")),
        }
    }

    fn command(&mut self, depth: usize) -> Result<String, Error> {
        let (name, rest) =
            self.rest.split_at(self.rest.find(|it: char| !it.is_ascii_alphabetic()).unwrap_or(self.rest.len()));
        self.rest = rest;
        let is_among = |list: &str| list.split(' ').any(|known| known == name);
        Ok(match name {
            "" => match self.next() {
                Some('{') => "(".into(),
                Some('}') => ")".into(),
                Some('_') => "_".into(),
                _ => " ".into(),
            },
            "frac" | "dfrac" | "tfrac" => self.fraction(depth)?,
            "sqrt" if rest.starts_with('[') => {
                let (degree, rest) = rest[1..].split_once(']').unwrap_or(("", ""));
                self.rest = rest;
                format!(" (({})^(1/({degree})))", self.argument(depth)?)
            }
            "sqrt" => format!(" sqrt({})", self.argument(depth)?),
            "dot" | "ddot" => format!(" {}{} ", self.word(depth)?, "'".repeat(name.len() - "dot".len() + 1)),
            "bar" | "overline" | "hat" | "tilde" => {
                format!(" {}{SUBSCRIPT}{} ", self.word(depth)?, name.replace("overline", "bar"))
            }
            "mathrm" | "text" | "textrm" | "mathit" | "mathbf" | "operatorname" | "mbox" => match self.word(depth)? {
                letter if letter == "d" || letter == "e" => format!(" {letter}"),
                word => format!(" {word} "),
            },
            _ if is_among(SILENT) => " ".into(),
            _ if is_among(GREEK) => {
                self.words.insert(name.to_owned());
                format!(" {name}{}", if rest.starts_with('_') { "" } else { " " })
            }
            _ if crate::graph::is_builtin(name) => format!(" {name} "),
            _ => match SIGNS.iter().find(|(command, _)| *command == name) {
                Some((_, sign)) => format!(" {sign} "),
                None => return Err(Error::new(format!("the LaTeX command `\\{}` is not read", excerpt(name)))),
            },
        })
    }

    fn word(&mut self, depth: usize) -> Result<String, Error> {
        let word = self.argument(depth)?.trim().to_owned();
        self.words
            .extend(Some(word.clone()).filter(|word| word.chars().count() > 1 && !crate::graph::is_builtin(word)));
        Ok(word)
    }

    fn fraction(&mut self, depth: usize) -> Result<String, Error> {
        let (above, below) = (self.argument(depth)?, self.argument(depth)?);
        let [top, bottom] = [&above, &below].map(|part| part.replace(' ', "").replace('∂', "d"));
        let is_derivative = top.starts_with('d') && bottom.starts_with('d') && bottom.len() > 1;
        let is_in_time = !self.has_passed_equals || bottom == "dt";
        Ok(if is_derivative && is_in_time { format!(" {top}/{bottom} ") } else { format!(" (({above})/({below}))") })
    }
}

/// Puts a subscript on the name that `out` ends with, before its primes.
fn attach(out: &mut String, subscript: &str) {
    let primes = out.trim_end().len() - out.trim_end().trim_end_matches('\'').len();
    out.truncate(out.trim_end().len() - primes);
    out.push(SUBSCRIPT);
    out.extend(subscript.chars().filter_map(|letter| match letter {
        '-' => Some('m'),
        '+' => Some('p'),
        _ => is_in_name(letter).then_some(letter),
    }));
    out.extend(std::iter::repeat_n('\'', primes).chain([' ']));
}
