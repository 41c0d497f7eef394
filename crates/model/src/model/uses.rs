//! Which lines use which names.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Parsed;
use crate::{
    paste::state_of_rate,
    syntax::{Line, Statement},
    text::{excerpt, suggestion},
};

/// The first line that has this name and that the rates need.
pub(super) fn line_in_rates(lines: &[Line], wanted: &str) -> Option<usize> {
    let is_helper = |line: &&Line| matches!(line.statement, Statement::Helper { .. });
    let mut helpers: FxHashMap<&str, &Line> = lines.iter().filter(is_helper).map(|it| (&*it.name, it)).collect();
    let mut pending: Vec<&Line> = lines.iter().filter(|it| it.statement.moves_a_state()).collect();
    let mut found = Vec::new();
    // Each helper is taken once.
    while let Some(line) = pending.pop() {
        for_names(line, |name| {
            found.extend((name == wanted).then_some(line.number));
            pending.extend(helpers.remove(name));
        });
    }
    found.into_iter().min()
}

/// The first few values and helpers that no line uses, each with a warning.
pub(super) fn unused(lines: &[Line]) -> Vec<(String, String)> {
    const MOST: usize = 20;
    let (mut used, mut in_order) = (FxHashSet::default(), Vec::new());
    for line in lines {
        for_names(line, |name| in_order.extend(used.insert(name).then_some(name)));
        match &line.statement {
            Statement::Aux => _ = used.insert(&*line.name),
            Statement::Event { assignments, .. } => used.extend(assignments.iter().map(|(name, _)| name.as_str())),
            _ => {}
        }
    }
    let warning = |line: &Line| {
        let (name, number) = (excerpt(&line.name), line.number);
        let is_state = |state: &str| lines.iter().any(|it| it.name == state && it.statement.moves_a_state());
        let started = line.name.strip_suffix('0').map(|stem| stem.trim_end_matches('_')).filter(|it| is_state(it));
        let advice = match (&line.statement, state_of_rate(&line.name), started) {
            (Statement::Value(_), _, Some(state)) => format!("; a start is written `{state}(0) = ...`"),
            (Statement::Value(_), ..) => suggestion(&line.name, in_order.iter().copied()),
            (_, Some(state), _) => format!("; a rate is written `{}' = ...`", excerpt(state)),
            (Statement::Helper { arguments, .. }, ..) if arguments.is_empty() => {
                format!("; `aux {name}` puts it in the tables")
            }
            _ => String::new(),
        };
        (line.name.clone(), format!("line {number}: `{name}` is never used{advice}"))
    };
    let is_unused = |line: &&Line| {
        matches!(line.statement, Statement::Value(_) | Statement::Helper { .. }) && !used.contains(&*line.name)
    };
    lines.iter().filter(is_unused).take(MOST).map(warning).collect()
}

/// Visits the names in a line's formulas, without their primes and but for its own arguments.
fn for_names<'a>(line: &'a Line, mut visit: impl FnMut(&'a str)) {
    let arguments = if let Statement::Helper { arguments, .. } = &line.statement { &arguments[..] } else { &[] };
    for formula in line.statement.formulas() {
        formula.for_names(&mut |name| {
            if !arguments.iter().any(|argument| argument == name) {
                visit(name.trim_end_matches('\''));
            }
        });
    }
}

/// Whether a helper such as `dydt` is never used, while nothing gives `y` a value.
pub(super) fn has_rate_as_helper(model: &Parsed, claimed: &[&str]) -> bool {
    let lacks_a_value = |state: &str| {
        !claimed.contains(&state) && model.parameters.iter().any(|it| it.name == state && it.default.is_none())
    };
    model.unused.iter().filter_map(|(name, _)| state_of_rate(name)).any(lacks_a_value)
}
