//! Typeset mathematics, as pasted from a PDF, in plain characters.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// Rewrites typographic signs, superscripts, subscripts and spaces as they would be typed.
pub fn plain(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return Cow::Borrowed(text);
    }
    let mut typed = String::with_capacity(text.len());
    let mut raised = false;
    // Decomposing first separates the dot of Newton's notation from its letter.
    for letter in text.nfd() {
        if is_superscript(letter) != raised {
            raised = !raised;
            typed.push_str(if raised { "^(" } else { ")" });
        }
        match letter {
            '−' | '–' | '—' | '‐' | '‑' | '‒' | '⁻' => typed.push('-'),
            '·' | '×' | '⋅' | '∗' | '∙' | '•' => typed.push('*'),
            '÷' | '∕' | '⁄' => typed.push('/'),
            '′' | '’' | '‘' | 'ʹ' | '´' | 'ʼ' | '\u{307}' => typed.push('\''),
            'ˆ' | '∧' => typed.push('^'),
            '√' => typed.push_str("sqrt"),
            '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{2061}' | '\u{feff}' | '\u{ad}' => {}
            '\u{2062}' => typed.push('*'),
            // Bracketed, so that `1½` is refused and not read as 11/2.
            '¼'..='¾' | '⅐'..='⅞' => typed.extend(['(', letter, ')']),
            _ => typed.push(letter),
        }
    }
    if raised {
        typed.push(')');
    }
    Cow::Owned(typed.nfkc().map(|letter| if letter == '⁄' { '/' } else { letter }).collect())
}

fn is_superscript(letter: char) -> bool {
    matches!(letter, '²' | '³' | '¹' | '⁰'..='ⁿ' | 'ʰ'..='ʸ' | 'ˡ'..='ˣ' | 'ᴬ'..='ᵡ' | 'ᶜ' | 'ᶠ' | 'ᶻ')
}
