//! Characters to tokens.

use crate::{Error, text::excerpt};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Token<'a> {
    Number(f64),
    /// With its primes.
    Name(&'a str),
    Sign(char),
    End,
}

/// Hands out one token at a time, so that a fault early in a huge line costs nothing.
#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    rest: &'a str,
    next_column: usize,
    pub(crate) token: Token<'a>,
    /// The current token as typed.
    pub(crate) text: &'a str,
    pub(crate) column: usize,
}

impl<'a> Lexer<'a> {
    pub(crate) fn new(line: &'a str) -> Result<Self, Error> {
        let mut lexer = Self { rest: line, next_column: 1, token: Token::End, text: "", column: 1 };
        lexer.advance()?;
        Ok(lexer)
    }

    pub(crate) fn advance(&mut self) -> Result<(), Error> {
        self.take(self.rest.len() - self.rest.trim_start().len());
        self.column = self.next_column;
        let (token, length) = self.scan()?;
        self.token = token;
        self.text = self.take(length);
        Ok(())
    }

    /// Moves past `sign` if it comes next.
    pub(crate) fn eat(&mut self, sign: char) -> Result<bool, Error> {
        let found = self.token == Token::Sign(sign);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    /// Moves past these tokens if they all come next.
    pub(crate) fn eat_all(&mut self, texts: &[&str]) -> bool {
        let mut ahead = self.clone();
        let found = texts.iter().all(|&text| ahead.text == text && ahead.advance().is_ok());
        if found {
            *self = ahead;
        }
        found
    }

    pub(crate) fn expect(&mut self, sign: char) -> Result<(), Error> {
        if self.eat(sign)? { Ok(()) } else { Err(self.unexpected(&format!("`{sign}`"))) }
    }

    pub(crate) fn unexpected(&self, wanted: &str) -> Error {
        let message = match self.token {
            Token::End => format!("expected {wanted}, but the line ends"),
            Token::Sign(',') if self.rest.starts_with(|c: char| c.is_ascii_digit()) => {
                "a comma inside a number: write a decimal point, and no thousands separator".to_owned()
            }
            _ => format!("expected {wanted}, found `{}`", excerpt(self.text)),
        };
        Error::at(self.column, message)
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        self.next_column += taken.chars().count();
        taken
    }

    fn scan(&self) -> Result<(Token<'a>, usize), Error> {
        let rest = self.rest;
        let Some(first) = rest.chars().next() else { return Ok((Token::End, 0)) };
        if let length @ 1.. = number_length(rest) {
            return match rest[..length].parse::<f64>() {
                Ok(value) if value.is_finite() => Ok((Token::Number(value), length)),
                _ => Err(Error::at(self.column, format!("`{}` is not a finite number", excerpt(&rest[..length])))),
            };
        }
        if first.is_alphabetic() || first == '_' {
            let length = rest.len() - rest.trim_start_matches(is_in_name).trim_start_matches('\'').len();
            return Ok((Token::Name(&rest[..length]), length));
        }
        if let Some((name, _)) = rest.strip_prefix('`').and_then(|quoted| quoted.split_once('`'))
            && !name.is_empty()
            && name.chars().all(is_in_name)
        {
            return Ok((Token::Name(name), name.len() + 2));
        }
        match first {
            '<' | '>' if rest[1..].starts_with('=') => Ok((Token::Sign(if first == '<' { '≤' } else { '≥' }), 2)),
            '<' | '>' | '≤' | '≥' | ':' => Ok((Token::Sign(first), first.len_utf8())),
            '*' if rest.starts_with("**") => Ok((Token::Sign('^'), 2)),
            '+' | '-' | '*' | '/' | '^' | '(' | ')' | '[' | ']' | ',' | '=' | '\'' | ';' => Ok((Token::Sign(first), 1)),
            _ => Err(Error::at(self.column, format!("`{}` has no meaning in an equation", first.escape_debug()))),
        }
    }
}

pub(crate) fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// A name from a foreign file as the lexer would read it, if need be in backquotes. Primes may follow it.
pub(crate) fn name(typed: &str) -> Result<String, Error> {
    let plain = crate::text::plain(typed.trim());
    let stem = plain.trim_end_matches('\'');
    let is_name = !stem.is_empty() && stem.chars().all(is_in_name) && (stem == plain || !needs_quotes(stem));
    if is_name { Ok(plain.into_owned()) } else { Err(Error::new(format!("`{}` is not a name", excerpt(typed)))) }
}

pub(super) fn needs_quotes(name: &str) -> bool {
    !name.starts_with(|first: char| first.is_alphabetic() || first == '_')
}

/// The length of the number that `text` starts with; 0 if there is none.
pub(crate) fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mut end = digits(0);
    if bytes.get(end) == Some(&b'.') {
        end = digits(end + 1);
    }
    if end == 0 || &text[..end] == "." {
        return 0;
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let exponent = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if digits(exponent) > exponent {
            end = digits(exponent);
        }
    }
    end
}
