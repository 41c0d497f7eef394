//! A free phase, as of complex amplitudes that are written as pairs of real states; and flows that keep volume.
//!
//! A rotation x' = A x commutes with the flow if Df A x - A f = 0. That is linear in A, so its solutions are the
//! combinations of the rotations of single planes for which every monomial cancels.

use super::elimination::{polynomials, vanishing};
use crate::{
    Field,
    graph::{Combination, Graph, Id, ZERO},
    tape::Tape,
};

/// The work grows with the fourth power of the states, and that of choosing the axes doubles with each pair.
const MOST_STATES: usize = 16;

/// States that can be turned together in pairs without changing the flow.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// The slowest pair first. While the second states of all pairs are zero, they stay so.
    pub pairs: Vec<[usize; 2]>,
    /// The first states that change their sign when the slowest pair makes half a turn.
    pub reversed: Vec<usize>,
}

impl Field {
    /// A free phase that does not drift by itself, so that equilibria come in circles.
    pub fn free_phase(&self) -> Option<Phase> {
        let n = Some(self.states()).filter(|&n| n <= MOST_STATES)?;
        let planes: Vec<[usize; 2]> = (0..n).flat_map(|i| (i + 1..n).map(move |j| [i, j])).collect();
        let (mut graph, rates) = self.rebuild(|index| index);
        let mut defects = Vec::new();
        for &[i, j] in &planes {
            let (mut direction, [x, y]) = (vec![ZERO; n], [i, j].map(|state| graph.input(state)));
            (direction[i], direction[j]) = (graph.neg(y), x);
            let mut defect = graph.directional(&rates, &direction);
            (defect[i], defect[j]) = (graph.add(defect[i], rates[j]), graph.sub(defect[j], rates[i]));
            defects.extend(defect);
        }
        let row = |defect: &[Combination]| -> Combination {
            let terms = (0..n).flat_map(|i| defect[i].iter().map(move |(monomial, weight)| (monomial * n + i, weight)));
            terms.map(|(key, weight)| (key, weight.clone())).collect()
        };
        let rows = self.expanded(&graph, &defects).chunks(n).map(row).enumerate().collect();
        vanishing(rows).iter().find_map(|rotation| {
            let speeds = rotation.iter().map(|(&plane, speed)| (planes[plane], speed.to_f64().value().abs()));
            self.with_axes(speeds.collect())
        })
    }

    /// Whether the divergence is zero everywhere, so that nothing attracts.
    pub fn keeps_volume(&self) -> bool {
        let Tape { nodes, pattern, partials, .. } = &*self.0;
        let diagonal: Vec<Id> = pattern.iter().zip(partials).filter(|((i, j), _)| i == j).map(|(_, &id)| id).collect();
        let mut graph = Graph::new();
        let inputs: Vec<Id> = (0..self.inputs()).map(|index| graph.input(index)).collect();
        let terms = graph.import(nodes, &diagonal, &inputs);
        let trace = terms.into_iter().fold(ZERO, |sum, term| graph.add(sum, term));
        self.stepped_inputs().is_empty() && self.expanded(&graph, &[trace]).iter().all(Combination::is_empty)
    }

    fn expanded(&self, graph: &Graph, roots: &[Id]) -> Vec<Combination> {
        polynomials(&Tape::new(&graph.nodes, self.inputs(), roots, std::iter::empty()))
    }

    /// The rotation of these planes at these speeds, if a state of each plane can stay at zero.
    fn with_axes(&self, mut planes: Vec<([usize; 2], f64)>) -> Option<Phase> {
        let mut states: Vec<usize> = planes.iter().flat_map(|&(pair, _)| pair).collect();
        states.sort_unstable();
        states.is_sorted_by(|a, b| a < b).then_some(())?;
        planes.sort_by(|(_, a), (_, b)| a.total_cmp(b));
        let &(_, slowest) = planes.first()?;
        (0..1usize << planes.len()).find_map(|swaps| {
            let ordered = |(k, &([a, b], _)): (usize, &([usize; 2], f64))| {
                if swaps >> (planes.len() - 1 - k) & 1 == 0 { [a, b] } else { [b, a] }
            };
            let pairs: Vec<[usize; 2]> = planes.iter().enumerate().map(ordered).collect();
            let mut graph = Graph::new();
            let mut inputs: Vec<Id> = (0..self.inputs()).map(|index| graph.input(index)).collect();
            pairs.iter().for_each(|&[_, across]| inputs[across] = ZERO);
            let rates: Vec<Id> = pairs.iter().map(|&[_, across]| self.0.rates[across]).collect();
            let rates = graph.import(&self.0.nodes, &rates, &inputs);
            let odd = pairs.iter().zip(&planes).filter(|(_, (_, speed))| speed / slowest % 2.0 == 1.0);
            let reversed = odd.map(|(&[along, _], _)| along).collect();
            self.expanded(&graph, &rates).iter().all(Combination::is_empty).then_some(Phase { pairs, reversed })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::field;

    #[test]
    fn a_phase_is_free_only_if_it_is_round_and_does_not_drift() {
        let pairs = |text: &str| field(text).free_phase().map(|phase| phase.pairs);
        let driven = "a' = 2*q - a*z; b' = -2*p - b*z; p' = -p - b; q' = a - q; z' = 1 - z/(1 + a^2 + b^2)";
        assert_eq!(pairs(driven), Some(vec![[0, 1], [3, 2]]));
        assert_eq!(pairs("x' = x - x*(x^2 + 1.001*y^2); y' = y - y*(x^2 + y^2)"), None);
        assert_eq!(pairs("x' = -y - x*(x^2 + y^2); y' = x - y*(x^2 + y^2)"), None);
    }

    #[test]
    fn the_least_damping_loses_volume() {
        assert!(field("x' = y + x*y; y' = -sin(x) - y^2/2").keeps_volume());
        assert!(!field("x' = y; y' = -x - 1e-30*y").keeps_volume());
        assert!(!field("x' = y; y' = -x - sign(y)").keeps_volume());
    }
}
