//! What of a model's protocol a computation leaves out.

use super::Problem;
use crate::outcome::{Caveat, CaveatKind, short};

impl Problem {
    /// The position of the time among the parameters, if nothing gives it a value.
    pub(crate) fn running_time(&self) -> Option<usize> {
        self.model.protocol().time.filter(|&time| self.lacks_a_value(time))
    }

    /// For any computation but a trajectory: the time stands still, and no event fires.
    pub(crate) fn held_caveats(&self) -> Vec<Caveat> {
        let protocol = self.model.protocol();
        let is_fixed = |&time: &usize| self.free.iter().all(|free| free.index != time);
        let time = protocol.time.filter(is_fixed).zip(protocol.time_line).map(|(time, line)| {
            let (name, value) = (
                self.parameter_name(time),
                short(Some(self.parameters[time]).filter(|it| !it.is_nan()).unwrap_or(0.0)),
            );
            format!("line {line} uses the time `{name}`, which is held at {value}; set `{name}` to hold it elsewhere")
        });
        let events = match &protocol.events[..] {
            [] => None,
            [only] => Some(format!("the event on line {} is not fired", only.line)),
            [first, rest @ ..] => {
                Some(format!("the events on line {} and {} more are not fired", first.line, rest.len()))
            }
        };
        let texts = time.into_iter().chain(events);
        texts.map(|text| Caveat::new(CaveatKind::Held, text)).chain(self.noise_caveat()).collect()
    }

    pub(crate) fn noise_caveat(&self) -> Option<Caveat> {
        let parameters = self.model.parameters();
        let is_at_its_mean =
            |&&noise: &&usize| parameters[noise].is_used && parameters[noise].default == Some(self.parameters[noise]);
        let first = &parameters[*self.model.protocol().noise.iter().find(is_at_its_mean)?];
        Some(Caveat::new(
            CaveatKind::Held,
            format!("noise is taken at its mean, as `{}` on line {} is", first.name, first.line),
        ))
    }
}
