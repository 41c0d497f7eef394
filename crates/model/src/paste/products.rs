//! Products by juxtaposition, where they have one meaning: in LaTeX, and with spaces in Mathematica.

use super::{
    Names, Piece,
    tokens::{SUBSCRIPT, Tokens, enclosed, ends_a_factor, is_name, is_number},
};
use crate::{Error, graph::is_builtin, text::excerpt};

pub(super) fn write_out(piece: &mut Piece, names: &Names) -> Result<(), Error> {
    let is_keyword = |token: &String| matches!(token.as_str(), "in" | "aux" | "noise" | "time" | "when");
    let start = match piece.sides() {
        Some([left, _]) if left.iter().any(|token| token.ends_with('\'')) && left.last().is_none_or(|it| it != ")") => {
            0
        }
        Some([left, _]) => left.len() + 1,
        None => piece.tokens.len(),
    };
    let mut rest = piece.tokens.split_off(start);
    if (piece.is_latex || piece.spaces_multiply) && !rest.iter().any(is_keyword) {
        if piece.is_latex && !piece.typed.contains('*') {
            let is_argument = |name: &str| piece.tokens.iter().any(|token| token == name);
            rest =
                rest.into_iter().flat_map(|it| if is_argument(&it) { vec![it] } else { letters(it, names) }).collect();
            super::tokens::replace(&mut rest, "X ( T )", |it| {
                (names.is_state(it.x) && it.t == names.time()).then(|| it.x.into())
            });
        }
        rest = Writer { names, out: Tokens::new(), open: vec![Bracket::default()] }.write(&rest)?;
    }
    piece.tokens.extend(rest);
    piece
        .tokens
        .iter_mut()
        .filter(|token| is_name(token) && piece.is_latex)
        .for_each(|name| *name = spelt(name, names));
    Ok(())
}

/// `k_{1}` is `k_1`, or `k1` if only that is defined.
fn spelt(name: &str, names: &Names) -> String {
    let (apart, close) = (name.replace(SUBSCRIPT, "_"), name.replace([SUBSCRIPT, '_'], ""));
    let is_known = |own: &str| names.known.contains(own.trim_end_matches('\''));
    if is_known(&close) && !is_known(&apart) && !is_known(name) { close } else { apart }
}

/// A word that is not known is a product of letters, of which the last has the subscript.
fn letters(word: String, names: &Names) -> Tokens {
    let is_word = |own: &str| {
        let forms = [own.to_owned(), spelt(own, names), own.replace('_', &SUBSCRIPT.to_string())];
        forms.iter().any(|it| names.known.contains(it.trim_end_matches('\'')) || names.is_function(it))
            || own == "pi"
            || own == names.time()
    };
    const MOST_LETTERS: usize = 100;
    if !is_name(&word) || word.len() > MOST_LETTERS || word.starts_with(['`', '_']) || is_word(&word) {
        return vec![word];
    }
    let (mut factors, mut rest) = (Tokens::new(), word.as_str());
    while let Some(first) = rest.chars().next() {
        let stem = rest.split(['_', SUBSCRIPT, '\'']).next().filter(|stem| factors.is_empty() && is_word(stem));
        let after = &rest[stem.map_or(first.len_utf8(), str::len).max(first.len_utf8())..];
        let after = match after.strip_prefix('_') {
            Some(subscript) => subscript.get(subscript.chars().next().map_or(0, char::len_utf8)..).unwrap_or(""),
            None if after.starts_with(SUBSCRIPT) => "",
            None => after,
        };
        let after = after.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == '\'');
        factors.push(rest[..rest.len() - after.len()].to_owned());
        rest = after;
    }
    factors
}

#[derive(Default)]
struct Bracket {
    /// Whether it holds the argument of a function that was written without one, as in `\sin 2x`.
    is_implied: bool,
    /// Whether the factor in hand is a divisor.
    divides: bool,
    /// The exponent of `\sin^2`, which follows it.
    sequel: Tokens,
}

struct Writer<'a> {
    names: &'a Names,
    out: Tokens,
    open: Vec<Bracket>,
}

impl Writer<'_> {
    fn write(mut self, mut rest: &[String]) -> Result<Tokens, Error> {
        while let [token, after @ ..] = rest {
            let is_delayed = self.names.is_state(token)
                && after.first_chunk().is_some_and(|it: &[String; 3]| *it == ["(", self.names.time(), "-"]);
            let is_function = is_delayed
                || self.names.is_function(token) && (is_builtin(token) || after.first().is_some_and(|it| it == "("));
            let has_factor = self.out.last().is_some_and(|last| ends_a_factor(last));
            if has_factor && (is_function || !(is_name(token) || is_number(token) || token == "^")) {
                self.close_implied();
            }
            if has_factor && (is_name(token) || is_number(token) || token == "(") {
                self.multiply(token)?;
            }
            rest = after;
            match token.as_str() {
                _ if is_function => rest = self.call(token, after)?,
                "(" => self.open(Bracket::default()),
                ")" => self.close(),
                sign => {
                    let is_between_factors = has_factor && "+-*/=,".contains(sign);
                    self.open
                        .last_mut()
                        .into_iter()
                        .filter(|_| is_between_factors)
                        .for_each(|it| it.divides = sign == "/");
                    self.out.push(token.clone());
                }
            }
        }
        self.close_implied();
        Ok(self.out)
    }

    fn multiply(&mut self, factor: &str) -> Result<(), Error> {
        if self.open.last().is_some_and(|bracket| bracket.divides) {
            let factor = excerpt(factor);
            return Err(Error::new(format!("after a `/`, `{factor}` may be above or below the line; add brackets")));
        }
        if is_number(factor) && self.out.last().is_some_and(|last| is_number(last)) {
            return Err(Error::new(format!("an operator is missing before `{}`", excerpt(factor))));
        }
        self.out.push("*".into());
        Ok(())
    }

    /// Opens the argument, and gives what follows.
    fn call<'t>(&mut self, function: &str, after: &'t [String]) -> Result<&'t [String], Error> {
        let length = match after {
            [power, open, _, _, ..] if power == "^" && open == "(" && enclosed(&after[1..4]).is_some() => 4,
            [power, exponent, ..] if power == "^" && is_number(exponent) => 2,
            [power, ..] if power == "^" => {
                return Err(Error::new(format!("write a power or the inverse of `{function}` out")));
            }
            _ => 0,
        };
        let (sequel, after) = after.split_at(length);
        let is_implied = after.first().is_none_or(|next| next != "(");
        self.out.push(function.to_owned());
        self.open(Bracket { is_implied, divides: false, sequel: sequel.to_vec() });
        Ok(&after[usize::from(!is_implied)..])
    }

    fn open(&mut self, bracket: Bracket) {
        self.out.push("(".into());
        self.open.push(bracket);
    }

    fn close(&mut self) {
        self.out.push(")".into());
        self.out.extend(self.open.pop().into_iter().flat_map(|bracket| bracket.sequel));
    }

    fn close_implied(&mut self) {
        while self.open.last().is_some_and(|bracket| bracket.is_implied) {
            self.close();
        }
    }
}
