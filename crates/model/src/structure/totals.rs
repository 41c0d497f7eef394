//! Linear conserved totals, and sinks.
//!
//! Each rate is multiplied out with exact coefficients. A total is a combination of rates in which every monomial
//! cancels.

use std::collections::BTreeSet;

use super::elimination::{polynomials, vanishing};
use crate::{
    Field,
    graph::{Combination, Graph, Id, Rational, ZERO, add_multiple},
};

/// The law `x[state] + sum of weight * x[other] = value`. No other total of the same field involves `state`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Total {
    /// The state that the law determines.
    pub state: usize,
    /// The other states in it, with their weights.
    pub others: Vec<(usize, f64)>,
    /// The conserved value.
    pub value: f64,
}

impl Total {
    /// The law that keeps one state at a value.
    pub fn held(state: usize, value: f64) -> Self {
        Self { state, others: Vec::new(), value }
    }
}

impl Field {
    /// The linear totals that the flow conserves for all values of the free parameters, at their values in `state`.
    pub fn conserved_totals(&self, state: &[f64]) -> Vec<Total> {
        solved_for_pivots(self.laws(), state, &vec![false; state.len()])
    }

    /// As [`conserved_totals`](Self::conserved_totals), and a law for each *sink*: a state on which only other sinks
    /// depend. One that no total ties to the rest is held at NaN.
    pub fn totals_and_sinks(&self, state: &[f64]) -> Vec<Total> {
        let mut sinks = self.sinks();
        let mut totals = solved_for_pivots(self.laws(), state, &sinks);
        totals.retain(|total| total.others.iter().all(|&(other, _)| !sinks[other]));
        totals.iter().for_each(|total| sinks[total.state] = false);
        totals.extend((0..sinks.len()).filter(|&state| sinks[state]).map(|state| Total::held(state, f64::NAN)));
        totals
    }

    /// The flow on the level set of `totals`, without the state that each of them determines.
    pub fn restricted(&self, totals: &[Total]) -> Field {
        let mut determined = vec![false; self.inputs()];
        totals.iter().for_each(|total| determined[total.state] = true);
        let kept: Vec<usize> = (0..self.inputs()).filter(|&index| !determined[index]).collect();
        let mut graph = Graph::new();
        let mut inputs = vec![ZERO; self.inputs()];
        for (position, &index) in kept.iter().enumerate() {
            inputs[index] = graph.input(position);
        }
        for total in totals {
            let value = graph.constant(total.value);
            inputs[total.state] = total.others.iter().fold(value, |rest, &(other, weight)| {
                let share = graph.scale(weight, inputs[other]);
                graph.sub(rest, share)
            });
        }
        let rates: Vec<Id> = kept.iter().filter_map(|&index| self.0.rates.get(index).copied()).collect();
        let rates = graph.import(&self.0.nodes, &rates, &inputs);
        Self::compile(graph, &rates, kept.len())
    }

    fn laws(&self) -> Vec<Combination> {
        vanishing(polynomials(&self.0).into_iter().enumerate().collect())
    }

    /// None, if every state would be one.
    fn sinks(&self) -> Vec<bool> {
        let (n, pattern) = (self.states(), self.pattern());
        let mut users = vec![0; self.inputs()];
        pattern.iter().for_each(|&(_, input)| users[input] += 1);
        // A rate that only switches with a state has no derivative in it.
        self.stepped_inputs().into_iter().for_each(|input| users[input] += 1);
        let mut pending: Vec<usize> = (0..n).filter(|&state| users[state] == 0).collect();
        // Each state is pending once at most.
        while let Some(sink) = pending.pop() {
            let own = &pattern[pattern.partition_point(|&(user, _)| user < sink)..];
            for &(_, input) in own.iter().take_while(|&&(user, _)| user == sink) {
                users[input] -= 1;
                pending.extend((users[input] == 0 && input < n).then_some(input));
            }
        }
        let has_rest = users[..n].iter().any(|&count| count > 0);
        users[..n].iter().map(|&count| has_rest && count == 0).collect()
    }
}

/// Gives each law a state of its own: a `preferred` one, or the one with the largest share, which loses least when
/// computed by subtraction. Among states that start at zero, that is taken to be the one with the largest weight.
fn solved_for_pivots(mut laws: Vec<Combination>, state: &[f64], preferred: &[bool]) -> Vec<Total> {
    let rounded = |weight: &Rational| weight.to_f64().value();
    let mut holders = vec![BTreeSet::new(); state.len()];
    for (position, law) in laws.iter().enumerate() {
        law.keys().for_each(|&index| _ = holders[index].insert(position));
    }
    let mut pivots = Vec::new();
    for current in 0..laws.len() {
        let weight = |index: &usize| rounded(&laws[current][index]).abs();
        let share = |index: &usize| weight(index) * state[*index].abs();
        let larger = |a: &&usize, b: &&usize| {
            preferred[**a]
                .cmp(&preferred[**b])
                .then(share(a).total_cmp(&share(b)))
                .then(weight(a).total_cmp(&weight(b)))
        };
        let Some(&pivot) = laws[current].keys().max_by(larger) else { break };
        let law: Combination = laws[current].iter().map(|(&i, weight)| (i, weight / &laws[current][&pivot])).collect();
        for other in std::mem::take(&mut holders[pivot]).into_iter().filter(|&other| other != current) {
            if let Some(weight) = laws[other].get(&pivot).cloned() {
                add_multiple(&mut laws[other], &-weight, &law);
                law.keys().for_each(|&index| _ = holders[index].insert(other));
            }
        }
        laws[current] = law;
        pivots.push(pivot);
    }
    let total = |(pivot, law): (usize, Combination)| {
        let mut terms: Vec<(usize, f64)> = law.iter().map(|(&index, weight)| (index, rounded(weight))).collect();
        let value = terms.iter().map(|&(index, weight)| weight * state[index]).sum();
        terms.retain(|&(index, _)| index != pivot);
        Total { state: pivot, others: terms, value }
    };
    pivots.into_iter().zip(laws).map(total).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_total_that_starts_at_zero_is_solved_for_its_heaviest_state() {
        for text in ["a' = 1e-12*x\nb' = x\nx' = x^2", "a' = x\nb' = 1e-12*x\nx' = x^2"] {
            let totals = crate::Model::parse(text).unwrap().field(&[], &[]).conserved_totals(&[0.0, 0.0, 1.0]);
            assert!(matches!(totals[0].others[..], [(_, weight)] if weight.abs() < 1e-11), "{totals:?}");
        }
    }

    #[test]
    fn a_sink_is_left_out_unless_a_total_tells_its_value() {
        let totals = |text: &str| {
            let field = crate::Model::parse(&text.replace(';', "\n")).unwrap().field(&[], &[]);
            let totals = field.totals_and_sinks(&vec![1.0; field.states()]);
            totals.iter().map(|total| (total.state, total.value.is_nan())).collect::<BTreeSet<_>>()
        };
        assert_eq!(totals("s' = -s*i; i' = s*i - i; r' = i"), [(2, false)].into());
        assert_eq!(totals("x' = 1 - x^2; a' = x; b' = 2*x; c' = a"), [(1, true), (2, true), (3, true)].into());
        assert_eq!(totals("x' = v; v' = 1"), [].into());
    }
}
