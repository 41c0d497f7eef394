//! What a file has besides its rates: `aux` quantities, events and random numbers.

use rustc_hash::FxHashSet;

use super::{
    declarations::Role,
    writer::{Local, Writer},
};
use crate::{
    Error,
    import::{Translation, term::Term},
    limits,
    syntax::is_in_name,
    text::excerpt,
};

#[derive(Default)]
pub(super) struct Extras {
    pub(super) translation: Translation,
    /// The positions of the fixed variables that an `aux` of the same name shows.
    pub(super) shown: FxHashSet<usize>,
}

/// Targets of events that only steer XPPAUT's output.
const OUTPUT_FLAGS: [&str; 2] = ["out_put", "no_interp"];

impl Writer<'_> {
    pub(super) fn extras(&mut self) -> Result<Extras, Error> {
        let (mut extras, mut taken, file) = (Extras::default(), FxHashSet::default(), self.file);
        for &(line, text) in &file.events {
            let (trigger, assignments) = self.attempt(line, |writer| writer.event(text))?;
            extras.translation.add_event(line, trigger, assignments);
        }
        let mut left_out = None;
        for &(line, name, formula) in file.aux.iter().take(limits::AUX) {
            let twin = file.position(name).filter(|_| formula.trim().eq_ignore_ascii_case(name));
            let body = self.attempt(line, |writer| writer.parse(formula).and_then(|it| writer.write(&it, &[], 0)));
            match (body, twin) {
                (Ok(_), Some(position)) => {
                    extras.shown.extend((file.all[position].role == Role::Helper).then_some(position))
                }
                (Ok(body), None) => {
                    let plain: String =
                        name.chars().map(|letter| if is_in_name(letter) { letter } else { '_' }).collect();
                    let is_taken = |name: &str| taken.contains(name) || ["", "t", "pi", "e"].contains(&name);
                    let name = file.free_name(&plain, is_taken);
                    extras.translation.add_aux(line, &name, body)?;
                    taken.insert(name);
                }
                (Err(error), _) => {
                    _ = left_out.get_or_insert(format!(
                        "line {line}: `aux {}` is left out: {}",
                        excerpt(name),
                        error.message
                    ))
                }
            }
        }
        extras.translation.notes.extend(left_out);
        Ok(extras)
    }

    /// From `sign condition {name=formula; ...}`. XPPAUT sets each variable at once, and the parameters at the end.
    fn event(&mut self, text: &str) -> Result<(Term, Vec<(String, Term)>), Error> {
        let malformed = || Error::new("an event is written `global 1 condition {name=formula; ...}`");
        let (head, list) =
            text.trim_end().strip_suffix('}').and_then(|it| it.rsplit_once('{')).ok_or_else(malformed)?;
        let (sign, condition) = head.trim().split_once([' ', '\t', '{']).ok_or_else(malformed)?;
        let formula = self.parse(condition.trim().trim_matches(['{', '}']))?;
        let value = self.write(&formula, &[], 0)?;
        let trigger = match sign.parse::<i32>().map_err(|_| malformed())?.signum() {
            // That is how a file sets its start.
            0 if condition.trim().eq_ignore_ascii_case("t") => value,
            0 => value.combined("==", Term::number(0.0)),
            1 => Term::call("heav", [value]),
            _ => Term::call("heav", [value.negated()]),
        };
        let (mut assignments, mut scope) = (Vec::<(String, Term)>::new(), Vec::new());
        for assignment in list.split(';').filter(|it| !it.trim().is_empty()) {
            let (name, formula) = assignment.split_once('=').map(|(a, b)| (a.trim(), b)).ok_or_else(malformed)?;
            let own = match self.file.position(name).map(|position| &self.file.all[position]) {
                Some(own) if matches!(own.role, Role::State | Role::Parameter) => own,
                None if name.eq_ignore_ascii_case("arret") => return Ok((trigger.checked()?, Vec::new())),
                None if OUTPUT_FLAGS.contains(&name.to_lowercase().as_str()) => continue,
                _ => return Err(Error::new(format!("`{}` is no state or parameter to set", excerpt(name)))),
            };
            let formula = self.parse(formula)?;
            let term = self.write(&formula, &scope, 0)?;
            scope.extend((own.role == Role::State).then(|| Local { name: own.name, term: term.clone(), known: None }));
            assignments.retain(|(earlier, _)| earlier != own.name);
            assignments.push((own.name.to_owned(), term));
        }
        // With nothing to set it must not stop the trajectory, so it never fires.
        Ok((if assignments.is_empty() { Term::number(0.0) } else { trigger.checked()? }, assignments))
    }

    /// A random number, in terms of a new noise.
    pub(super) fn draw(&mut self, function: &str, mut arguments: Vec<Term>) -> Result<Term, Error> {
        let name = self.file.free_name(&format!("{function}{}", self.draws.len() + 1), |_| false);
        let scaled = arguments.pop().unwrap_or(Term::number(1.0)).combined("*", Term::name(&name)?);
        let mean = match function {
            "ran" => 0.5,
            "poisson" => 1.0,
            _ => 0.0,
        };
        self.draws.push((self.line, name, mean));
        Ok(arguments.into_iter().fold(scaled, |spread, centre| centre.combined("+", spread)))
    }
}
