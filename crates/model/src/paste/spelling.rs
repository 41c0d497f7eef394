//! Other languages' signs and names of functions.

use super::{
    Names, Piece,
    tokens::{self, SUBSCRIPT, Tokens, ends_a_factor, is_name},
};
use crate::graph::is_builtin;

const FUNCTIONS: [(&str, &str); 16] = [
    ("power", "pow"),
    ("maximum", "max"),
    ("minimum", "min"),
    ("pmax", "max"),
    ("pmin", "min"),
    ("fabs", "abs"),
    ("ceiling", "ceil"),
    ("heaviside", "heav"),
    ("unitstep", "heav"),
    ("heavisidetheta", "heav"),
    ("ifelse", "if"),
    ("where", "if"),
    ("arctan2", "atan2"),
    ("sgn", "sign"),
    ("log‿10", "log10"),
    ("log‿2", "log2"),
];

/// What can be rewritten without knowing any name. All brackets become round.
pub(super) fn plain(typed: Tokens) -> Tokens {
    let (mut out, mut has_relation, mut typed) = (Tokens::new(), false, typed.into_iter().peekable());
    let mut open_bars = 0;
    while let Some(token) = typed.next() {
        let follows_a_factor = out.last().is_some_and(|last| ends_a_factor(last));
        let follows_a_name = out.last().is_some_and(|last| is_name(last));
        let next = typed.peek().map_or("", String::as_str);
        let new: &[&str] = match token.as_str() {
            "." if matches!(next, "*" | "/" | "^") => &[],
            // `np.exp`, `p.K` and `p$K` are their last part.
            "." | "$" if follows_a_name && is_name(next) => {
                out.pop();
                &[]
            }
            "[" if follows_a_name && matches!(next, "'" | "\"") => {
                let name = typed.nth(1).unwrap_or_default();
                typed.find(|token| token == "]");
                out.pop();
                out.push(name.trim_end_matches('\'').to_owned());
                &[]
            }
            // The arguments of MATLAB's function without a name.
            "@" if next == "(" && out.last().is_some_and(|last| last == "=") => {
                typed.find(|token| token == ")");
                &[]
            }
            "==" | ":=" | "<-" | "->" | "~" if !has_relation => &["="],
            "<-" => &["<", "-"],
            "[" | "{" => &["("],
            "]" | "}" => &[")"],
            "∈" => &["in"],
            "∞" => &["inf"],
            "∂" => &["d"],
            "|" if follows_a_factor && open_bars > 0 => {
                open_bars -= 1;
                &[")"]
            }
            "|" => {
                open_bars += 1;
                &["abs", "("]
            }
            _ => &[&token],
        };
        has_relation |= new == ["="];
        out.extend(new.iter().map(|&token| token.to_owned()));
    }
    while out.last().is_some_and(|last| last == "," || last == ";") {
        out.pop();
    }
    out
}

/// Gives functions and constants their plain names, unless the text defines those that they have.
pub(super) fn resolve(piece: &mut Piece, names: &Names) {
    let is_users = |name: &str| names.known.contains(name) || names.functions.contains(name);
    let defines_a_function = piece.spaces_multiply || piece.typed.contains(":=");
    for place in 0..piece.tokens.len() {
        let (name, next) = (&piece.tokens[place], piece.tokens.get(place + 1).map_or("", String::as_str));
        let lower = name.to_lowercase();
        let function = FUNCTIONS.iter().find(|(other, _)| *other == lower).map_or(&*lower, |(_, own)| own);
        let new = match name.as_str() {
            _ if is_users(name) => continue,
            _ if is_builtin(function) && (next == "(" || name.contains(SUBSCRIPT)) => function,
            "Pi" => "pi",
            "E" if next == "^" && piece.spaces_multiply => "e",
            "Inf" | "Infinity" => "inf",
            // Mathematica marks an argument so.
            _ if defines_a_function && name.len() > 1 => name.strip_suffix('_').unwrap_or(name),
            _ => continue,
        };
        piece.tokens[place] = new.to_owned();
    }
    if piece.tokens.iter().any(|token| token == "in") && piece.sides().is_none() {
        for (round, square) in [("(", "["), (")", "]")] {
            let mut places = (0..piece.tokens.len()).filter(|&place| piece.tokens[place] == round);
            let outermost = if round == "(" { places.next() } else { places.next_back() };
            outermost.into_iter().for_each(|place| piece.tokens[place] = square.into());
        }
    }
    let is_time = |name: &str| name == names.time();
    tokens::replace(&mut piece.tokens, "X ( T )", |it| (names.is_state(it.x) && is_time(it.t)).then(|| it.x.into()));
    if let [state, sign, value @ ..] = &piece.tokens[..]
        && names.states.contains(state)
        && sign == "="
        && !piece.is_whole_line
        && !value.iter().any(|token| is_name(token))
    {
        // As in R's `state <- c(X = 1)`.
        piece.tokens.splice(1..1, ["(", "0", ")"].map(String::from));
    }
}
