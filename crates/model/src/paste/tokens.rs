//! Words, numbers and signs of any dialect, and rewriting them by patterns.

use crate::syntax::{is_in_name, number_length};

pub(super) type Tokens = Vec<String>;

/// Stands for the `_` of a subscript whose end is certain, as in `k_{on}`.
pub(super) const SUBSCRIPT: char = '‿';
const LONG_SIGNS: [&str; 7] = ["**", "<=", ">=", "==", ":=", "<-", "->"];

pub(super) fn of(text: &str) -> Tokens {
    let (mut rest, mut tokens) = (text.trim_start(), Tokens::new());
    while let Some(first) = rest.chars().next() {
        let word = rest.trim_start_matches(|letter| is_in_name(letter) || letter == SUBSCRIPT);
        let length = match (number_length(rest), first) {
            (length @ 1.., _) => length,
            _ if is_in_name(first) => rest.len() - word.trim_start_matches('\'').len(),
            (_, '`') => rest.len() - rest[1..].trim_start_matches(is_in_name).trim_start_matches('`').len(),
            _ => LONG_SIGNS.iter().find(|sign| rest.starts_with(**sign)).map_or(first.len_utf8(), |sign| sign.len()),
        };
        match tokens.last_mut() {
            Some(last) if first == '\'' && is_name(last) && !last.starts_with('`') => last.push(first),
            _ => tokens.push(rest[..length].to_owned()),
        }
        rest = rest[length..].trim_start();
    }
    tokens
}

pub(super) fn text(tokens: &[String]) -> String {
    tokens.join(" ")
}

pub(super) fn is_name(token: &str) -> bool {
    token.starts_with(|first: char| first.is_alphabetic() || first == '_' || first == '`')
}

pub(super) fn is_number(token: &str) -> bool {
    number_length(token) > 0
}

pub(super) fn ends_a_factor(token: &str) -> bool {
    is_name(token) || is_number(token) || token == ")"
}

/// The parts between the commas and semicolons that are in no brackets.
pub(super) fn items(tokens: &[String]) -> Vec<&[String]> {
    let mut depth = 0;
    let separates = |token: &String| {
        depth += i32::from(token == "(") - i32::from(token == ")");
        depth == 0 && (token == "," || token == ";")
    };
    tokens.split(separates).filter(|item| !item.is_empty()).collect()
}

/// What is within brackets that enclose all of the tokens.
pub(super) fn enclosed(tokens: &[String]) -> Option<&[String]> {
    let [open, inside @ .., close] = tokens else { return None };
    let mut depths = inside.iter().scan(0, |depth, token| {
        *depth += i32::from(token == "(") - i32::from(token == ")");
        Some(*depth)
    });
    (open == "(" && close == ")" && depths.all(|depth| depth >= 0)).then_some(inside)
}

/// What the letters `X` and `T` of a pattern stand for.
#[derive(Default)]
pub(super) struct Match<'a> {
    pub(super) x: &'a str,
    pub(super) t: &'a str,
}

/// Replaces each place that fits a pattern by the token that `new` gives for it, if any. The pattern's tokens are
/// separated by spaces. `X` and `T` are any names, `dX` and `dT` those after a `d`, and `N` is digits, which stand for
/// `T`.
pub(super) fn replace(tokens: &mut Tokens, pattern: &str, mut new: impl FnMut(Match) -> Option<String>) {
    let (pattern, mut out, mut place): (Vec<&str>, _, _) = (pattern.split(' ').collect(), Tokens::new(), 0);
    while let Some(token) = tokens.get(place) {
        let replaced = tokens.get(place..place + pattern.len()).and_then(|part| new(fit(part, &pattern)?));
        place += if replaced.is_some() { pattern.len() } else { 1 };
        out.push(replaced.unwrap_or_else(|| token.clone()));
    }
    *tokens = out;
}

fn fit<'a>(tokens: &'a [String], pattern: &[&str]) -> Option<Match<'a>> {
    let mut found = Match::default();
    for (token, &wanted) in tokens.iter().zip(pattern) {
        let (slot, own) = match wanted {
            "X" => (&mut found.x, token.as_str()),
            "T" | "N" => (&mut found.t, token.as_str()),
            "dX" => (&mut found.x, token.strip_prefix('d')?),
            "dT" => (&mut found.t, token.strip_prefix('d')?),
            _ if token == wanted => continue,
            _ => return None,
        };
        let is_of_its_kind = if wanted == "N" { own.parse::<u32>().is_ok() } else { is_name(own) };
        (is_of_its_kind && (slot.is_empty() || *slot == own)).then(|| *slot = own)?;
    }
    Some(found)
}
