//! Inequalities such as `x >= 0` and `0 < x, y < 20`, as regions.

use rustc_hash::FxHashMap;

use super::{
    Names, Piece,
    tokens::{self, Tokens, is_name},
};

/// All inequalities of a state become one region. Those of parameters say nothing that is used.
pub(super) fn as_regions(pieces: Vec<Piece>, names: &Names) -> Vec<Piece> {
    let (mut out, mut regions) = (Vec::new(), FxHashMap::<String, (usize, [String; 2])>::default());
    for piece in pieces {
        let Some((bounded, ends)) = inequality(&piece.tokens) else {
            out.push(piece);
            continue;
        };
        for name in bounded.iter().filter(|name| names.is_state(name)) {
            let (place, region) = regions.entry(name.clone()).or_insert((out.len(), ["-inf".into(), "inf".into()]));
            region.iter_mut().zip(&ends).for_each(|(own, end)| end.iter().for_each(|end| own.clone_from(end)));
            let [low, high] = region;
            let line = piece.with(tokens::of(&format!("{name} in [{low}, {high}]")));
            if *place < out.len() { out[*place] = line } else { out.push(line) }
        }
    }
    out
}

/// The names, with their lower and upper bound.
fn inequality(all: &[String]) -> Option<(Tokens, [Option<String>; 2])> {
    let is_less = |token: &String| matches!(token.as_str(), "<" | "<=" | "≤");
    let is_relation = |token: &String| is_less(token) || matches!(token.as_str(), ">" | ">=" | "≥");
    let are_names =
        |part: &&[String]| tokens::items(part).iter().all(|it| matches!(it, [name] if is_name(name) && name != "inf"));
    let is_value =
        |part: &[String]| !part.is_empty() && part.iter().all(|it| it != "=" && (!is_name(it) || it == "inf"));
    let (parts, signs): (Vec<&[String]>, Vec<&String>) =
        (all.split(is_relation).collect(), all.iter().filter(|it| is_relation(it)).collect());
    let middle = parts
        .iter()
        .position(|part| !part.is_empty() && are_names(part))
        .filter(|&it| it <= 1 && parts.len() - it <= 2)?;
    let mut ends = [None, None];
    for (place, sign) in signs.iter().enumerate() {
        let is_before = place < middle;
        let value = Some(parts[if is_before { place } else { place + 1 }]).filter(|part| is_value(part))?;
        ends[usize::from(is_less(sign) != is_before)] = Some(tokens::text(value));
    }
    (!signs.is_empty()).then(|| (parts[middle].iter().filter(|token| is_name(token)).cloned().collect(), ends))
}
