//! SBML's events. One that cannot be honoured stops a trajectory where it fires.

use super::{
    document::Kind,
    math::{self, Meanings},
    writer::Writer,
    xml::{self, Node, child, elements, flag, listed},
};
use crate::{Error, import::term::Term};

impl Writer<'_> {
    pub(super) fn events(&mut self) -> Result<(), Error> {
        let events = listed(self.document.model, "listOfEvents");
        for &event in &events {
            let line = self.document.file.line(event);
            self.event(event, line, events.len() > 1).map_err(|error| error.on_line(line))?;
        }
        Ok(())
    }

    fn event(&mut self, event: Node, line: usize, has_others: bool) -> Result<(), Error> {
        let has_math = |node: &Node| xml::formula(*node).is_some();
        let assignments: Vec<Node> = listed(event, "listOfEventAssignments").into_iter().filter(has_math).collect();
        let Some(trigger) = child(event, "trigger").filter(|it| has_math(it) && !assignments.is_empty()) else {
            return Ok(());
        };
        let mut condition = self.condition(trigger)?;
        if flag(trigger, "initialValue") == Some(false) {
            condition = self.time()?.combined(">", Term::number(0.0)).chooses(condition, Term::number(0.0));
        }
        let targets = assignments
            .iter()
            .map(|&it| self.document.referred(it, &["variable"]))
            .collect::<Result<Vec<usize>, Error>>()?;
        let is_zero = |delay: &Node| {
            delay.descendants().skip(1).filter(Node::is_element).all(|it| {
                xml::name(it) == "math"
                    || (xml::name(it) == "cn" && it.text().and_then(|text| text.trim().parse().ok()) == Some(0.0))
            })
        };
        let obstacle = match () {
            () if child(event, "delay").is_some_and(|delay| !is_zero(&delay)) => Some("has a delay"),
            () if has_others && child(event, "priority").is_some_and(|it| has_math(&it)) => Some("has a priority"),
            () if targets.iter().any(|&it| self.document.symbols[it].kind == Kind::Compartment) => {
                Some("resizes a compartment")
            }
            () => None,
        };
        let mut values = Vec::new();
        for (assignment, target) in assignments.into_iter().zip(targets).filter(|_| obstacle.is_none()) {
            self.refer(target)?;
            values.push((self.document.symbols[target].name.clone(), self.formula(assignment)?));
        }
        let note = |obstacle| format!("line {line}: this event {obstacle}, so a trajectory stops where it would fire");
        self.out.notes.extend(obstacle.map(note));
        self.out.add_event(line, condition.checked()?, values);
        Ok(())
    }

    /// 1 where it holds. No step lands exactly on a time, so being at one is having reached it.
    fn condition(&mut self, trigger: Node) -> Result<Term, Error> {
        let applied = child(trigger, "math").and_then(|math| child(math, "apply"));
        match applied.into_iter().flat_map(elements).collect::<Vec<Node>>()[..] {
            [operator, time, other] | [operator, other, time] if xml::name(operator) == "eq" && math::is_time(time) => {
                Ok(self.time()?.combined(">=", math::term(other, self)?))
            }
            _ => Ok(self.formula(trigger)?.truth()),
        }
    }
}
