//! The orbits that enter and leave a saddle in the plane.
//!
//! Each starts beside the saddle on an eigenvector. With trace T and determinant D < 0 the eigenvalues are
//! T/2 ± sqrt(T²/4 - D). The one that enters is followed backwards in time, where it attracts its neighbours.

use super::{Solution, solution::Course};
use crate::{
    numerics::largest,
    outcome::Error,
    problem::{Problem, System},
};

/// The start's distance from the saddle, as a share of the box. It is off the manifold by the square of that.
const BESIDE: f64 = 1e-5;
/// The first leg gets clear of the saddle, and each further one is this many times as long.
const LONGER: f64 = 1.5;
const LEGS: usize = 6;
/// An orbit that winds onto a cycle would only blacken the picture after this many steps.
const MOST_STEPS: usize = 1500;

/// One half of a saddle's stable or unstable manifold.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Separatrix {
    /// Whether it enters the saddle, and so may part two basins.
    pub is_stable: bool,
    /// States along it, from the saddle outwards.
    pub states: Vec<Vec<f64>>,
}

impl Problem {
    /// The separatrices of an equilibrium of two states, until they are well outside a box. Only a saddle has any.
    pub fn separatrices(&self, saddle: &[f64], ranges: [[f64; 2]; 2]) -> Result<Vec<Separatrix>, Error> {
        let forwards = System::in_time(self)?;
        if !forwards.is_flow() || forwards.n != 2 || saddle.len() != 2 {
            return Ok(Vec::new());
        }
        let (mut evaluator, mut jacobian) = (forwards.field.evaluator(), [[0.0; 2]; 2]);
        evaluator.linearise(saddle);
        for (&(row, column), &partial) in forwards.field.pattern().iter().zip(evaluator.partials()) {
            jacobian[row][column] = partial;
        }
        let [[a, b], [c, d]] = jacobian;
        let (middle, determinant) = (a.midpoint(d), a * d - b * c);
        let mut backwards = forwards.clone();
        backwards.field = forwards.field.reversed();
        let (widths, mut found) = (ranges.map(|[low, high]| high - low), Vec::new());
        for (system, sign) in [(&forwards, 1.0), (&backwards, -1.0)].into_iter().filter(|_| determinant < 0.0) {
            let rate = middle + sign * (middle * middle - determinant).sqrt();
            let size = |vector: &[f64; 2]| largest([0, 1].map(|k| vector[k] / widths[k]));
            let (first, second) = ([b, rate - a], [rate - d, c]);
            let vector = if size(&first) > size(&second) { first } else { second };
            for side in [1.0, -1.0].map(|side| side * BESIDE / size(&vector)) {
                let start = [0, 1].map(|k| saddle[k] + side * vector[k]);
                let states = [vec![saddle.to_vec()], outwards(system, &start, rate.abs(), ranges)].concat();
                found.push(Separatrix { is_stable: sign < 0.0, states });
            }
        }
        Ok(found)
    }
}

fn outwards(system: &System, start: &[f64], rate: f64, ranges: [[f64; 2]; 2]) -> Vec<Vec<f64>> {
    let Ok(mut solution) = Solution::at(system, start, 0.0) else { return Vec::new() };
    let is_far = |state: &Vec<f64>| {
        state.iter().zip(ranges).any(|(x, [low, high])| !(2.0 * low - high..2.0 * high - low).contains(x))
    };
    let (mut states, mut time) = (Vec::new(), -BESIDE.ln() / rate);
    for _ in 0..LEGS {
        solution.go_on(time, MOST_STEPS.saturating_sub(states.len()).max(1));
        states.extend(solution.points[1..].iter().map(|point| solution.chart.states(point)));
        if let Some(exit) = states.iter().position(is_far) {
            states.truncate(exit + 1);
            break;
        }
        if solution.course != Course::Arrived || states.len() >= MOST_STEPS {
            break;
        }
        time *= LONGER;
    }
    states
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_separatrices_keep_the_energy_of_their_saddle_and_a_centre_has_none() {
        let problem = System::of("x' = y; y' = x - x^3", &[]).problem;
        let found = problem.separatrices(&[0.0, 0.0], [[-2.0, 2.0]; 2]).unwrap();
        assert_eq!(found.iter().map(|it| it.is_stable).collect::<Vec<_>>(), [false, false, true, true]);
        for Separatrix { is_stable, states } in found {
            assert_eq!(states[1][0] * states[1][1] < 0.0, is_stable);
            assert!(largest(states.iter().map(|it| it[1].powi(2) - it[0].powi(2) + it[0].powi(4) / 2.0)) < 1e-6);
            assert!(largest(states.iter().map(|it| it[0])) > 1.4);
        }
        assert!(problem.separatrices(&[1.0, 0.0], [[-2.0, 2.0]; 2]).unwrap().is_empty());
    }
}
