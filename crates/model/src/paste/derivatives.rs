//! The many ways to write a derivative, as primes.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Names, Piece,
    tokens::{self, Match, Tokens, is_name},
};
use crate::Error;

/// With their primes. Longer ones come first.
const FORMS: [(&str, &str); 22] = [
    ("d ^ ( 2 ) X ( T ) / dT ^ ( 2 )", "''"),
    ("d ^ ( 2 ) X / dT ^ ( 2 )", "''"),
    ("d ^ 2 X ( T ) / dT ^ 2", "''"),
    ("d ^ 2 X / dT ^ 2", "''"),
    ("diff ( X ( T ) , T $ 2 )", "''"),
    ("diff ( X ( T ) , T , T )", "''"),
    ("diff ( X ( T ) , T , 2 )", "''"),
    ("diff ( X , T , 2 )", "''"),
    ("D ( X ( T ) , ( T , 2 ) )", "''"),
    ("diff ( X ( T ) , T )", "'"),
    ("D ( X ( T ) , T )", "'"),
    ("diff ( X , T )", "'"),
    ("d ( X ( T ) ) / dT", "'"),
    ("dX ( T ) / dT", "'"),
    ("d X ( T ) / dT", "'"),
    ("d ( X ) / dT", "'"),
    ("d / dT ( X )", "'"),
    ("d / dT * X", "'"),
    ("d / dT X", "'"),
    ("d X / d T", "'"),
    ("d X / dT", "'"),
    ("dX / dT", "'"),
];

/// The state whose rate a name such as `dxdt`, `dx_dt` or `xdot` is.
pub(crate) fn state_of_rate(name: &str) -> Option<&str> {
    let between = || name.strip_prefix('d')?.strip_suffix("dt");
    let state = between().or_else(|| name.strip_suffix("dot")).or_else(|| name.strip_suffix("prime"))?;
    Some(state.trim_matches('_')).filter(|state| is_name(state))
}

fn prime(tokens: &mut Tokens, mut is_derivative: impl FnMut(&Match) -> bool) {
    if tokens.iter().any(|token| token.starts_with(['d', 'D'])) {
        for (form, primes) in FORMS {
            tokens::replace(tokens, form, |it| is_derivative(&it).then(|| format!("{}{primes}", it.x)));
        }
    }
}

/// Left of the `=` anything of these forms is a derivative, and says what the time is called.
pub(super) fn prime_left_side(piece: &mut Piece, names: &mut Names) -> Result<(), Error> {
    let Some([left, _]) = piece.sides() else { return Ok(()) };
    let (length, mut left, mut other) = (left.len(), left.to_vec(), None);
    prime(&mut left, |it| {
        let time = names.time.get_or_insert_with(|| it.t.to_owned());
        other = other
            .take()
            .or_else(|| (time != it.t).then(|| format!("one derivative is in `{time}`, and this in `{}`", it.t)));
        true
    });
    if let [name, open, time, close] = &left[..]
        && name.ends_with('\'')
        && [open, close] == ["(", ")"]
        && is_name(time)
    {
        names.time.get_or_insert_with(|| time.clone());
    }
    // Before a derivative, as in `C dV/dt`, a space can only be a product.
    if let [.., factor, derivative] = &left[..]
        && derivative.ends_with('\'')
        && tokens::ends_a_factor(factor)
    {
        left.insert(left.len() - 1, "*".into());
    }
    piece.tokens.splice(..length, left);
    other.map_or(Ok(()), |message| Err(Error::new(message)))
}

/// Right of it, `dx/dt` may as well be a quotient.
pub(super) fn prime_right_side(piece: &mut Piece, names: &Names) {
    let is_defined = |name: &str| names.known.contains(&format!("d{name}"));
    prime(&mut piece.tokens, |it| {
        names.is_state(it.x) && it.t == names.time() && !is_defined(it.x) && !is_defined(it.t)
    });
}

/// Helpers such as `dxdt` are rates if nothing else is one, or if they are never used while their state has no value.
/// R's `dX` is a rate only if there is no other.
pub(super) fn prime_named_rates(pieces: &mut [Piece], names: &Names, claimed: &[&str]) {
    let sides = || pieces.iter().filter_map(Piece::sides);
    let used: FxHashSet<&str> = sides().flat_map(|[_, right]| right).map(String::as_str).collect();
    let helpers =
        || sides().filter_map(|[left, right]| Some((<&[String; 1]>::try_from(left).ok()?[0].as_str(), right)));
    let is_rate = |&(name, state): &(&str, &str)| {
        names.states.is_empty() || !(used.contains(name) || names.known.contains(state) || claimed.contains(&state))
    };
    let mut rates: Vec<_> =
        helpers().filter_map(|(name, _)| Some((name, state_of_rate(name)?))).filter(is_rate).collect();
    if rates.is_empty() && names.states.is_empty() {
        let formulas = helpers().filter(|(_, right)| right.iter().any(|token| is_name(token)));
        let short = formulas.filter_map(|(name, _)| Some((name, name.strip_prefix('d').filter(|it| is_name(it))?)));
        rates = short.collect();
        // A name that merely starts with `d` has no state that a formula uses, as `decay` has not.
        rates.retain(|(name, state)| used.contains(state) || (!used.contains(name) && state.chars().count() == 1));
    }
    let primed: FxHashMap<String, String> =
        rates.into_iter().map(|(name, state)| (name.into(), format!("{state}'"))).collect();
    for token in pieces.iter_mut().flat_map(|piece| &mut piece.tokens) {
        primed.get(token).into_iter().for_each(|new| token.clone_from(new));
    }
}
