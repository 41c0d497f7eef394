//! Session text to a [`Session`], with errors that a modeller can act on.

use std::path::Path;

use hopfold_model::text::{self, excerpt, suggestion};
use serde::Deserialize;

use super::{Number, Session, VERSION};
use crate::Error;

/// Objects in one session; each may cost a kilobyte, however short it is.
const MOST_OBJECTS: usize = 200_000;

impl Session {
    /// Reads a session file, in any of the encodings that people save in.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let text = text::read(path).map_err(|error| Error::in_file(path, error))?;
        Self::from_json(&text).map_err(|message| Error::in_file(path, message))
    }

    /// Reads the text of a session.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_json(text).map_err(Error::Input)
    }

    /// The text of a session file.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// The JSON Schema of session files.
    pub fn schema() -> String {
        format!("{:#}\n", schemars::schema_for!(Self).as_value())
    }

    fn from_json(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Versioned {
            version: Option<Number>,
        }
        let json = strict(text)?;
        // A newer file is told so before it is faulted for keys that this build does not know.
        if let Ok(Versioned { version: Some(Number(version)) }) = serde_json::from_str(&json)
            && version != f64::from(VERSION)
        {
            let advice = if version > f64::from(VERSION) {
                "is newer than this hopfold reads; upgrade hopfold"
            } else {
                "does not exist"
            };
            return Err(format!("version: version {version} {advice} (the current version is {VERSION})"));
        }
        let mut reader = serde_json::Deserializer::from_str(&json);
        let session = serde_path_to_error::deserialize(&mut reader)
            .map_err(|error| explain(&json, &error.path().to_string(), error.inner()))?;
        reader.end().map(|()| session).map_err(|error| explain(&json, ".", &error))
    }
}

/// Plain JSON with the same lines: comments, trailing commas and typographic spaces become spaces.
fn strict(text: &str) -> Result<String, String> {
    let (mut json, mut rest) = (String::with_capacity(text.len()), text);
    let (mut comma, mut objects) = (None, 0);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' => {
                let mut escaped = false;
                let closes = |letter: char| {
                    !std::mem::replace(&mut escaped, false) && {
                        escaped = letter == '\\';
                        letter == '"'
                    }
                };
                rest[1..].find(closes).map_or(rest.len(), |end| end + 2)
            }
            '/' if rest.starts_with("/*") => rest[2..].find("*/").map_or(1, |end| end + 4),
            '#' | '/' if first == '#' || rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let piece;
        (piece, rest) = rest.split_at(length);
        if first == '#'
            || (first == '/' && length > 1)
            || first.is_whitespace()
            || matches!(first, '\u{200b}' | '\u{feff}')
        {
            json.extend(piece.chars().map(|letter| if letter == '\n' { '\n' } else { ' ' }));
            continue;
        }
        if let Some(place) = comma.take().filter(|_| matches!(first, ']' | '}')) {
            json.replace_range(place..=place, " ");
        }
        comma = (first == ',').then_some(json.len());
        objects += usize::from(first == '{');
        if objects > MOST_OBJECTS {
            return Err(format!("the session has more than the limit of {MOST_OBJECTS} objects"));
        }
        match first {
            '−' | '–' => json.push('-'),
            '"' => json.push_str(&piece.replace('\t', " ")),
            _ => json.push_str(piece),
        }
    }
    Ok(json)
}

fn explain(json: &str, path: &str, error: &serde_json::Error) -> String {
    let (line, column, whole) = (error.line(), error.column(), error.to_string());
    let cause = whole.rsplit_once(" at line ").map_or(&*whole, |(cause, _)| cause);
    let text = json.lines().nth(line.saturating_sub(1)).unwrap_or_default();
    let (before, after) = text.split_at(text.floor_char_boundary(column.saturating_sub(1)));
    let quoted: Vec<&str> = cause.split('`').skip(1).step_by(2).collect();
    let digits_around_comma = before.strip_suffix(',').is_some_and(|rest| rest.ends_with(|c: char| c.is_ascii_digit()))
        && after.starts_with(|c: char| c.is_ascii_digit());
    let cause = match quoted.split_first() {
        Some((unknown, known)) if cause.starts_with("unknown") => {
            let hint = Some(suggestion(unknown, known.iter().copied())).filter(|hint| !hint.is_empty());
            let noun = if cause.starts_with("unknown field") { "key" } else { "type" };
            format!(
                "unknown {noun} `{}`{}",
                excerpt(unknown),
                hint.unwrap_or_else(|| format!("; the choices are {}", known.join(", ")))
            )
        }
        _ if cause.contains("out of range")
            || ["NaN", "nan", "Inf", "inf"].iter().any(|word| after.starts_with(word)) =>
        {
            "not a finite number (write null for no bound)".to_owned()
        }
        _ if digits_around_comma || (cause == "invalid number" && before.ends_with(",0")) => {
            "a comma inside a number: write a decimal point".to_owned()
        }
        _ if cause == "trailing characters" && path != "." => {
            "too many entries; if one has a decimal comma, write a point".to_owned()
        }
        _ if after.starts_with(['“', '”', '\'', '‘']) => "JSON needs straight double quotes".to_owned(),
        _ if error.is_data() => cause.chars().take(300).collect::<String>().replace("missing field", "missing key"),
        _ => format!("malformed JSON: {cause}"),
    };
    let path = path.trim_end_matches(['?', '.']);
    let path = if path.is_empty() { String::new() } else { format!(" ({})", excerpt(path)) };
    format!("line {line}, column {}{path}: {cause}", before.chars().count() + 1)
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::Session;

    const SAMPLE: &str = r#"{"version": 1, "model": {"equations": ["x' = a - x"]}, /* c */ "parameters": {"a": "1"},
        "runs": [{"id": "é", "type": "equilibrium", "vary": {"a": [0, 1e1]}, "from": {"run": "r", "type": "H"}},]} // end"#;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

        #[test]
        fn an_altered_session_is_read_or_refused_with_its_place(cut in 0..220usize, length in 0..6usize, patch in "[\\PC\"\\\\,:{}/*\n]{0,4}") {
            let letters = || SAMPLE.chars();
            let text: String = letters().take(cut).chain(patch.chars()).chain(letters().skip(cut + length)).collect();
            if let Err(message) = Session::from_json(&text) {
                prop_assert!(message.starts_with("line ") || message.starts_with("version"), "{message}");
            }
        }
    }
}
