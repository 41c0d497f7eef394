//! The function `fun_eval` of a generated `.m` file.

use super::{Assignment, System};
use crate::{Error, limits, text::excerpt};

/// MATLAB code as statements, each with the line that it starts on. Rows of a matrix count as statements.
pub(super) fn statements(code: &str) -> Result<Vec<(usize, String)>, Error> {
    let (mut statements, mut open): (Vec<(usize, String)>, bool) = (Vec::new(), false);
    for (number, line) in (1..).zip(code.lines()) {
        let line = line.split('%').next().unwrap_or(line);
        let (line, continues) = line.split_once("...").map_or((line, false), |(code, _)| (code, true));
        for (count, piece) in line.split(';').enumerate() {
            let is_full = statements.len() >= limits::LINES;
            match statements.last_mut().filter(|_| open && count == 0) {
                Some((_, last)) => last.push_str(piece),
                None if is_full => {
                    return Err(Error::new(format!(
                        "the file has more than the limit of {} statements",
                        limits::LINES
                    )));
                }
                None => statements.push((number, piece.to_owned())),
            }
        }
        open = continues;
    }
    statements.retain(|(_, statement)| !statement.trim().is_empty());
    Ok(statements)
}

pub(super) fn assignment(line: usize, statement: &str) -> Result<(String, String), Error> {
    let sides = statement.split_once('=').map(|(left, right)| (left.trim().to_owned(), right.trim().to_owned()));
    sides.ok_or_else(|| Error::new(format!("`{}` is not an assignment", excerpt(statement.trim()))).on_line(line))
}

/// `names` are the states' own, if they are known.
pub(super) fn read(code: &str, names: Option<Vec<String>>) -> Result<System, Error> {
    let is_header = |statement: &str| {
        statement.trim_start().strip_prefix("function").is_some_and(|rest| rest.starts_with([' ', '\t', '[']))
    };
    // The derivatives that follow can be far longer than the equations.
    let start = code.lines().position(|line| is_header(line) && line.contains("fun_eval"));
    let start = start
        .ok_or_else(|| Error::new("there is no function `fun_eval`, so this is not a system file that MatCont made"))?;
    let body = code.lines().skip(start).enumerate().take_while(|(count, line)| *count == 0 || !is_header(line));
    let body = statements(&body.map(|(_, line)| line).collect::<Vec<_>>().join("\n"))?;
    let mut body = body.into_iter().map(|(number, statement)| (number + start, statement));

    let header = body.next().map(|(_, header)| header).unwrap_or_default();
    let (result, call) = assignment(start + 1, &header)?;
    let result = result.trim_start_matches("function").trim_matches([' ', '\t', '[', ']']);
    let list = call.split_once('(').and_then(|(_, rest)| rest.split_once(')')).map_or("", |(list, _)| list);
    let mut arguments = list.split(',').map(|argument| argument.trim().to_owned());
    let mut system =
        System { time: arguments.next().unwrap_or_default(), vector: arguments.next(), ..System::default() };
    system.parameters = arguments.collect();

    let (mut rows, mut elements) = (Vec::new(), std::collections::BTreeMap::new());
    while let Some((number, statement)) = body.next().filter(|(_, statement)| statement.trim() != "end") {
        let (left, right) = assignment(number, &statement)?;
        if let Some(index) = left.strip_prefix(result).and_then(|rest| rest.trim_start().strip_prefix('(')) {
            let index = index.split([',', ')']).next().and_then(|index| index.trim().parse::<usize>().ok());
            let misplaced =
                || Error::new(format!("`{}` must be a new element, by its number", excerpt(&left))).on_line(number);
            let is_new = index.is_some_and(|index| elements.insert(index, (number, right)).is_none());
            is_new.then_some(()).ok_or_else(misplaced)?;
            continue;
        }
        if left == result && right.starts_with("zeros") {
            continue;
        }
        if left != result {
            system.helpers.push(Assignment { line: number, left, right });
            continue;
        }
        let mut row = (number, right.trim_start_matches('[').to_owned());
        while right.starts_with('[') && !row.1.contains(']') {
            let next = body.next().ok_or_else(|| Error::new("the `[` is never closed").on_line(number))?;
            rows.push(std::mem::replace(&mut row, next));
        }
        rows.push((row.0, row.1.trim_end().trim_end_matches(']').to_owned()));
        break;
    }
    if let Some((missing, _)) = (1..).zip(elements.keys()).find(|(place, index)| place != *index) {
        return Err(Error::new(format!("`{result}({missing})` is never set")));
    }
    rows.extend(elements.into_values());
    rows.iter_mut().for_each(|(_, row)| row.truncate(row.trim_end().trim_end_matches(',').len()));
    rows.retain(|(_, row)| !row.trim().is_empty());
    system.states = names.unwrap_or_else(|| (1..=rows.len()).map(|index| format!("x{index}")).collect());
    if system.states.len() != rows.len() {
        let (rates, states) = (rows.len(), system.states.len());
        return Err(Error::new(format!("`fun_eval` has {rates} rates, but the `.mat` file names {states} states")));
    }
    if let Some(name) = system
        .parameters
        .iter()
        .map(|name| system.own_name(name))
        .find(|name| system.states.iter().any(|state| state == name))
    {
        return Err(Error::new(format!(
            "the parameter `{name}` has the name of a state; give the `.mat` file too, or rename it"
        )));
    }
    let rate = |((line, right), state): (_, &String)| Assignment { line, left: state.clone(), right };
    system.rates = rows.into_iter().zip(&system.states).map(rate).collect();
    Ok(system)
}
