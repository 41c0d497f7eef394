//! Text as a journal sets it: symbols in italics, Greek letters for their names, and subscripts.

use serde::Serialize;

const GREEK: &str = "alpha α beta β gamma γ delta δ epsilon ε eps ε zeta ζ eta η theta θ iota ι kappa κ lambda λ mu μ \
                     nu ν xi ξ pi π rho ρ sigma σ tau τ upsilon υ phi φ chi χ psi ψ omega ω Gamma Γ Delta Δ Theta Θ \
                     Lambda Λ Xi Ξ Pi Π Sigma Σ Phi Φ Psi Ψ Omega Ω";

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Text(pub(super) Vec<Span>);

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Span {
    pub(super) text: String,
    pub(super) is_italic: bool,
    pub(super) level: Level,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    Base,
    Lowered,
    Raised,
}

impl Level {
    /// The size of its letters, and the height of its baseline, both as shares of the type's size.
    pub(super) fn size_and_rise(self) -> (f64, f64) {
        match self {
            Self::Base => (1.0, 0.0),
            Self::Lowered => (0.75, -0.2),
            Self::Raised => (0.75, 0.36),
        }
    }
}

impl Text {
    pub(crate) fn plain(words: &str) -> Self {
        let mut text = Self::default();
        text.push(words, false, Level::Base);
        text
    }

    /// A name, or an expression of names.
    pub(crate) fn formula(formula: &str) -> Self {
        let (mut text, mut rest, mut level) = (Self::default(), formula, Level::Base);
        while let Some(first) = rest.chars().next() {
            let belongs =
                |letter: char| letter.is_alphanumeric() || letter == '_' || (letter == '.' && first.is_numeric());
            let (token, after) =
                rest.split_at(rest.find(|it| !belongs(it)).unwrap_or(rest.len()).max(first.len_utf8()));
            let is_power = first == '^' && after.starts_with(|letter: char| letter.is_ascii_digit());
            match first {
                _ if is_power => {}
                '*' => text.push("·", false, level),
                '-' => text.push("−", false, level),
                _ if first.is_alphabetic() => text.push_name(token),
                _ => text.push(token, false, level),
            }
            (rest, level) = (after, if is_power { Level::Raised } else { Level::Base });
        }
        text
    }

    /// Words, with formulas between pairs of dollar signs.
    pub(crate) fn mixed(words: &str) -> Self {
        if words.matches('$').count() % 2 == 1 {
            return Self::plain(words);
        }
        let part = |(k, part): (usize, &str)| match k % 2 {
            0 => Self::plain(part),
            _ => Self::formula(&part.replace(['\\', '{', '}'], "")),
        };
        words.split('$').enumerate().map(part).fold(Self::default(), Self::then)
    }

    pub(super) fn then(mut self, more: Self) -> Self {
        more.0.iter().for_each(|span| self.push(&span.text, span.is_italic, span.level));
        self
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Its letters alone.
    pub(super) fn letters(&self) -> String {
        self.0.iter().map(|span| span.text.as_str()).collect()
    }

    /// What follows an underscore is a subscript, and so are digits after a single letter. `Ca2` stays as it is.
    fn push_name(&mut self, name: &str) {
        let digits = name.trim_end_matches(|letter: char| letter.is_ascii_digit()).len();
        let split = name.split_once('_').filter(|(_, index)| !index.is_empty()).unwrap_or(name.split_at(digits));
        let (stem, index) = if name.contains('_') || letter(split.0).is_some() { split } else { (name, "") };
        for (part, level) in [(stem, Level::Base), (index, Level::Lowered)] {
            match letter(part) {
                Some(symbol) => self.push(symbol, true, level),
                None => self.push(part.trim_matches('_').replace('_', ",").as_str(), false, level),
            }
        }
    }

    fn push(&mut self, letters: &str, is_italic: bool, level: Level) {
        // XML has no control characters, nor these two.
        let text =
            letters.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ");
        match self.0.last_mut() {
            _ if text.is_empty() => {}
            Some(last) if (last.is_italic, last.level) == (is_italic, level) => last.text += &text,
            _ => self.0.push(Span { text, is_italic, level }),
        }
    }
}

/// The one letter that a name is, or stands for.
fn letter(name: &str) -> Option<&str> {
    let is_one = name.chars().count() == 1 && name.starts_with(char::is_alphabetic);
    let mut pairs = GREEK.split_whitespace().step_by(2).zip(GREEK.split_whitespace().skip(1).step_by(2));
    pairs.find(|(word, _)| *word == name).map(|(_, greek)| greek).or(is_one.then_some(name))
}

impl From<&str> for Text {
    fn from(words: &str) -> Self {
        Self::plain(words)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Italics between stars, and subscripts and powers in brackets.
    fn shown(text: Text) -> String {
        let span = |span: &Span| {
            let letters = if span.is_italic { format!("*{}*", span.text) } else { span.text.clone() };
            match span.level {
                Level::Base => letters,
                Level::Lowered => format!("_({letters})"),
                Level::Raised => format!("^({letters})"),
            }
        };
        text.0.iter().map(span).collect()
    }

    #[test]
    fn names_are_set_as_papers_set_them() {
        let set =
            ["m1", "alpha", "I_app", "tau_m", "Ca2", "period", "beta12", "x^2 - 1.5*y"].map(Text::formula).map(shown);
        assert_eq!(set, ["*m*_(1)", "*α*", "*I*_(app)", "*τ*_(*m*)", "Ca2", "period", "*β*_(12)", "*x*^(2) − 1.5·*y*"]);
        assert_eq!(shown(Text::mixed(r"current $I_{app}$ (nA)")), "current *I*_(app) (nA)");
        assert_eq!(shown(Text::mixed("price in $")), "price in $");
    }
}
