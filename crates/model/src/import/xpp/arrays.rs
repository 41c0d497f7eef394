//! Joins continued lines, drops comments, and writes arrays out: `x[1..3]`, `[j-1]` and `%[1..3]` blocks.

use std::ops::RangeInclusive;

use crate::{Error, limits, text};

/// The lines up to `done`, each with the number of the line that it came from.
pub(super) fn expand(source: &str) -> Result<Vec<(usize, String)>, Error> {
    let (mut lines, mut out) = (joined(source)?.into_iter(), Output::default());
    while let Some((number, line)) = lines.next() {
        let Some(range) = first_range(&line).map_err(|error| error.on_line(number))? else {
            if !line.starts_with('%') {
                out.push(number, &line, None)?;
            }
            continue;
        };
        let block = match line.starts_with('%') {
            true => lines.by_ref().take_while(|(_, line)| !line.starts_with('%')).collect(),
            false => vec![(number, line)],
        };
        if range.end().abs_diff(*range.start()).saturating_mul(block.len().max(1) as u64) >= limits::LINES as u64 {
            return Err(too_large(number));
        }
        for j in range.filter(|_| !block.is_empty()) {
            block.iter().try_for_each(|(number, line)| out.push(*number, line, Some(j)))?;
        }
    }
    Ok(out.lines)
}

fn joined(source: &str) -> Result<Vec<(usize, String)>, Error> {
    let (mut lines, mut open): (Vec<(usize, String)>, bool) = (Vec::new(), false);
    for (number, line) in (1..).zip(source.lines()) {
        if line.trim_start().starts_with("#include") {
            return Err(Error::new("`#include` is not followed; paste that file's text here").on_line(number));
        }
        if number > limits::LINES {
            return Err(too_large(number));
        }
        if !open && line.trim_start().starts_with('"') {
            continue;
        }
        // `int{a#b}` is a convolution, not a comment.
        let line = if line.contains('{') && line.find('{') < line.find('#') {
            line
        } else {
            line.split('#').next().unwrap_or(line)
        };
        let line = text::plain(line);
        let (code, continues) = line.split_once('\\').map_or((&*line, false), |(code, _)| (code, true));
        match lines.last_mut().filter(|_| open) {
            Some((_, last)) => last.push_str(code),
            None if is_done(code.trim()) => break,
            None if code.trim().is_empty() => continue,
            None => lines.push((number, code.trim_start().to_owned())),
        }
        open = continues;
    }
    Ok(lines)
}

/// XPPAUT knows a keyword by its first letter.
fn is_done(line: &str) -> bool {
    line.starts_with(['d', 'D']) && !line.contains('=')
}

/// The text within each pair of brackets, with its place.
fn brackets(line: &str) -> impl Iterator<Item = (std::ops::Range<usize>, &str)> {
    let mut from = 0;
    std::iter::from_fn(move || {
        let open = from + line[from..].find('[')?;
        from = open + line[open..].find(']')? + 1;
        Some((open..from, &line[open + 1..from - 1]))
    })
}

fn first_range(line: &str) -> Result<Option<RangeInclusive<i64>>, Error> {
    let Some((first, last)) = brackets(line).find_map(|(_, inside)| inside.split_once("..")) else { return Ok(None) };
    match [first, last].map(|end| end.trim_start_matches('.').trim().parse::<i64>()) {
        [Ok(first), Ok(last)] if first <= last => Ok(Some(first..=last)),
        _ => Err(Error::new(format!(
            "`[{}..{}]` is not a rising range of whole numbers",
            text::excerpt(first),
            text::excerpt(last)
        ))),
    }
}

fn too_large(line: usize) -> Error {
    let (lines, megabytes) = (limits::LINES, limits::FILE_BYTES >> 20);
    Error::new(format!("with its arrays written out, the model passes the limit of {lines} lines or {megabytes} MB"))
        .on_line(line)
}

#[derive(Default)]
struct Output {
    lines: Vec<(usize, String)>,
    bytes: usize,
}

impl Output {
    fn push(&mut self, number: usize, line: &str, j: Option<i64>) -> Result<(), Error> {
        self.bytes += line.len();
        if self.lines.len() >= limits::LINES || self.bytes as u64 > limits::FILE_BYTES {
            return Err(too_large(number));
        }
        let (mut written, mut from) = (String::with_capacity(line.len()), 0);
        for (place, inside) in brackets(line) {
            // Other brackets belong to statements that are refused or skipped later.
            if let Some(index) = index(inside, j) {
                written.extend([&line[from..place.start], &index.to_string()]);
                from = place.end;
            }
        }
        self.lines.push((number, written + line[from..].trim_end()));
        Ok(())
    }
}

fn index(inside: &str, j: Option<i64>) -> Option<i64> {
    if inside.contains("..") {
        return j;
    }
    let Some(rest) = inside.trim().strip_prefix(['j', 'J']) else { return inside.trim().parse().ok() };
    let mut rest = rest.trim_start().chars();
    match (rest.next(), rest.as_str().trim().parse::<i64>()) {
        (None, _) => j,
        (Some('+'), Ok(offset)) => j?.checked_add(offset),
        (Some('-'), Ok(offset)) => j?.checked_sub(offset),
        (Some('*'), Ok(factor)) => j?.checked_mul(factor),
        _ => None,
    }
}
