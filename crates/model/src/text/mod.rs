//! Text as people save and type it: encodings, typography and near misses.

mod decode;
mod typography;

pub use decode::read;
pub(crate) use decode::read_bytes;
pub use typography::plain;

/// `"; did you mean `K`?"` for the candidate closest to `name`, or nothing if none is close.
pub fn suggestion<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let length = name.chars().count();
    if length > 100 {
        return String::new();
    }
    let lower = name.to_lowercase();
    candidates
        .into_iter()
        .filter(|candidate| *candidate != name && candidate.len() <= 400)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= (length + 1) / 3)
        .min_by_key(|&(distance, _)| distance)
        .map_or_else(String::new, |(_, candidate)| format!("; did you mean `{candidate}`?"))
}

/// The start of `text`, short enough to quote in a message.
pub fn excerpt(text: &str) -> String {
    const LENGTH: usize = 60;
    match text.char_indices().nth(LENGTH) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// `name` as a product of `known` names, as in `x*y` for `xy`, if it is one.
pub fn as_product<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    const MOST_FACTORS: usize = 6;
    let known: Vec<&str> = known.into_iter().filter(|own| *own != name && name.contains(own)).collect();
    let (mut rest, mut factors) = (name, Vec::new());
    while !rest.is_empty() && factors.len() < MOST_FACTORS {
        let factor = known.iter().filter(|own| rest.starts_with(**own)).max_by_key(|own| own.len())?;
        factors.push(*factor);
        rest = &rest[factor.len()..];
    }
    rest.is_empty().then(|| factors.join("*"))
}
