//! Maps, as `x[n+1] =` or `x(k+1) =`. While the rest is rewritten, they pass for rates.

use super::{
    Piece,
    tokens::{self, is_name},
};

/// Primes each left side of that form, and takes its index off the states on every right side.
pub(super) fn as_rates(pieces: &mut [Piece]) {
    let mut indexed: Vec<[String; 2]> = Vec::new();
    for piece in pieces.iter_mut() {
        if let Some([[state, open, index, plus, one, close], _]) = piece.sides()
            && [open, plus, one, close] == ["(", "+", "1", ")"]
            && is_name(state)
            && is_name(index)
        {
            indexed.push([state.clone(), index.clone()]);
            let (left, primed) = (..piece.sides().map_or(0, |[left, _]| left.len()), format!("{state}'"));
            piece.tokens.splice(left, [primed]);
            piece.is_next = true;
        }
    }
    for piece in pieces.iter_mut().filter(|_| !indexed.is_empty()) {
        let is_state = |it: &tokens::Match| indexed.iter().any(|own| *own == [it.x, it.t]);
        tokens::replace(&mut piece.tokens, "X ( T )", |it| is_state(&it).then(|| it.x.into()));
    }
}

pub(super) fn restore(piece: &mut Piece) {
    if let Some(state) = piece.tokens.first().and_then(|first| first.strip_suffix('\'')).filter(|_| piece.is_next) {
        let left = [state, "[", "n", "+", "1", "]"].map(str::to_owned);
        piece.tokens.splice(..1, left);
    }
}
