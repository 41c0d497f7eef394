//! Takes out the states that would keep equilibria from being isolated: those that totals determine, sinks, the lead of
//! a common shift, and a free phase. Each gets a [`Total`] that gives its value.

use hopfold_model::{Field, Phase, Shift, Total};

use super::Problem;
use crate::outcome::Error;

const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

#[derive(Clone)]
pub(super) struct Reduction {
    /// The flow of the independent states, and their positions in the model.
    pub(super) field: Field,
    pub(super) kept: Vec<usize>,
    pub(super) totals: Vec<Total>,
    pub(super) notes: Vec<String>,
}

/// A free phase that is held at zero. Positions are those of the flow `around` it, unless they are said to be
/// independent.
#[derive(Clone)]
pub(crate) struct HeldPhase {
    pub(crate) around: Field,
    pub(crate) phase: Phase,
    /// The position there of each independent state.
    pub(crate) kept: Vec<usize>,
    /// The independent states that half a turn reverses. The first is kept from being negative.
    pub(crate) reversed: Vec<usize>,
}

impl Reduction {
    pub(super) fn none(whole: &Field) -> Self {
        Self { field: whole.clone(), kept: (0..whole.states()).collect(), totals: Vec::new(), notes: Vec::new() }
    }

    /// By conserved totals, and unless it `keeps_sinks` by those too. Nothing is taken out of a flow that stands still.
    pub(super) fn by_totals(problem: &mut Problem, whole: &Field, keeps_sinks: bool) -> Result<(Self, bool), Error> {
        let state: Vec<f64> = problem.state.iter().map(|it| it.filter(|x| x.is_finite()).unwrap_or(0.0)).collect();
        let mut totals = if keeps_sinks { whole.conserved_totals(&state) } else { whole.totals_and_sinks(&state) };
        let is_still = totals.len() == state.len();
        totals.retain(|_| !is_still);
        let (mut independent, mut sinks) = (vec![true; state.len()], Vec::new());
        for total in &totals {
            independent[total.state] = false;
            let mut members = total.others.iter().map(|&(other, _)| other).chain([total.state]);
            if total.value.is_nan() {
                problem.region[total.state] = UNBOUNDED;
                sinks.push(total.state);
            } else if members.all(|member| problem.state[member].is_none()) {
                let name = problem.state_names([total.state]);
                return Err(Error::Input(format!("`{name}` is part of a conserved total; give `state` to fix it")));
            }
        }
        let mut notes = Vec::new();
        if !sinks.is_empty() {
            notes.push(format!("no other rate depends on {}, left out here", problem.state_names(sinks)));
        }
        let field = if totals.is_empty() { whole.clone() } else { whole.restricted(&totals) };
        let kept = (0..state.len()).filter(|&index| independent[index]).collect();
        Ok((Self { field, kept, totals, notes }, is_still))
    }

    /// Measures states that can be shifted together from the first of them. The problem's state is shifted to match.
    pub(super) fn remove_shifts(&mut self, problem: &mut Problem) {
        let shifts = self.field.free_shifts();
        if shifts.is_empty() || shifts.len() == self.kept.len() {
            return;
        }
        for Shift { lead, steps, .. } in &shifts {
            let (lead, moved) = (self.kept[*lead], steps.iter().map(|&(state, step)| (self.kept[state], step)));
            let start = problem.state[lead].unwrap_or(0.0);
            for (state, step) in moved.clone() {
                problem.state[state] = problem.state[state].map(|value| value - step * start);
                problem.region[state] = UNBOUNDED;
            }
            let (all, first) = (problem.state_names(moved.map(|(state, _)| state)), problem.state_names([lead]));
            self.notes.push(format!("{all} can shift together, so they are measured from {first} = 0"));
        }
        self.field = self.field.relative(&shifts);
        self.hold_at_zero(&shifts.iter().map(|shift| shift.lead).collect::<Vec<_>>());
    }

    pub(super) fn hold_phase(&mut self, problem: &Problem) -> Option<HeldPhase> {
        let (around, phase) = (self.field.clone(), self.field.free_phase()?);
        let across: Vec<usize> = phase.pairs.iter().map(|&[_, across]| across).collect();
        let names = |states: &[usize]| problem.state_names(states.iter().map(|&state| self.kept[state]));
        let (turning, held) = (names(phase.pairs.as_flattened()), names(&across));
        self.notes
            .push(format!("{turning} have a free phase, so each circle of states is given once, with {held} at 0"));
        self.field = around.restricted(&across.iter().map(|&state| Total::held(state, 0.0)).collect::<Vec<_>>());
        self.hold_at_zero(&across);
        let kept: Vec<usize> = (0..around.states()).filter(|state| !across.contains(state)).collect();
        let reversed = phase.reversed.iter().filter_map(|state| kept.binary_search(state).ok()).collect();
        Some(HeldPhase { around, phase, kept, reversed })
    }

    fn hold_at_zero(&mut self, independent: &[usize]) {
        let states: Vec<usize> = independent.iter().map(|&state| self.kept[state]).collect();
        self.totals.extend(states.iter().map(|&state| Total::held(state, 0.0)));
        self.kept.retain(|state| !states.contains(state));
    }
}
