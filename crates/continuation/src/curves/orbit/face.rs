//! A family of cycles within an invariant face stays exactly there.
//!
//! An absent species would rise and fall by many decades along the cycle, so rounding that reaches it does not stay
//! small. It is cleared from each solution, and its pull on the others is left out of the Jacobian: that is triangular, so
//! no multiplier changes.

use super::{Family, Frame, OrbitCurve};
use crate::{
    continuer::{Equations, Knot},
    dynamics::steady::invariant_face,
    numerics::largest,
};

impl Frame<'_> {
    /// Whether a state is zero all along the orbit but for rounding.
    pub(crate) fn vanishes(&self, u: &[f64], state: usize) -> bool {
        /// Solves leave far less than this share of a state's size in it, even beside a branch point.
        const ROUNDING: f64 = 1e-14;
        !self.chart.is_log(state)
            && self.states(u).all(|point| point[state].abs() < ROUNDING * self.sizes.current[state])
    }

    /// Notes the species that a knot neither has nor moves towards, and takes the rounding out of them.
    pub(crate) fn hold_face(&mut self, knot: &mut Knot) {
        let is_missing = |i: usize| self.vanishes(&knot.u, i) && self.vanishes(&knot.tangent, i);
        if (0..self.system.n).filter(|&i| is_missing(i)).count() > self.absent.len() {
            self.absent = self.face_among(&knot.u, is_missing);
        }
        self.clear_absent(&mut knot.u);
        self.clear_absent(&mut knot.tangent);
    }

    /// Whether a family passes through a face at a knot: a species that it has on either side is absent there.
    pub(crate) fn crosses_a_face(&self, Knot { u, tangent }: &Knot) -> bool {
        /// As a length along the curve: a multiplier places its own zero far better.
        const NEAR: f64 = 1e-3;
        let size = |vector: &[f64], i: usize| largest(self.states(vector).map(|point| point[i]));
        let is_zero = |i: usize| !self.chart.is_log(i) && size(u, i) <= NEAR * size(tangent, i);
        self.face_among(u, is_zero).iter().any(|state| !self.absent.contains(state))
    }

    /// Those of some states that stay zero together.
    fn face_among(&self, u: &[f64], is_candidate: impl Fn(usize) -> bool) -> Vec<usize> {
        let n = self.system.n;
        let face = invariant_face(self.system, &self.first_inputs(u), (0..n).map(is_candidate).collect());
        (0..n).filter(|&i| face[i]).collect()
    }

    pub(super) fn clear_absent(&self, vector: &mut [f64]) {
        self.absent.iter().for_each(|&state| self.clear(vector, state));
    }

    pub(super) fn clear(&self, vector: &mut [f64], state: usize) {
        self.layout().points_mut(vector).for_each(|point| point[state] = 0.0);
    }
}

impl<F: Family> OrbitCurve<'_, F> {
    /// Linearises with the pull of the absent species, which a family that leaves the face does feel.
    pub(super) fn linearise_off_face(&mut self, Knot { u, tangent }: &Knot) {
        let absent = std::mem::take(&mut self.frame.absent);
        if !absent.is_empty() {
            let border: Vec<f64> = tangent.iter().zip(self.weights()).map(|(entry, weight)| entry * weight).collect();
            self.linearise(u, &border, &mut vec![0.0; u.len()]);
        }
        self.frame.absent = absent;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{curves::cycle::unit_circle, problem::System};

    #[test]
    fn only_a_species_that_stays_zero_and_is_not_headed_for_is_held() {
        let held = |rate: &str, heading: f64| {
            let circle = "x' = -y + x*(1 + p - x^2 - y^2); y' = x + y*(1 - x^2 - y^2)";
            let system = System::of(&format!("{circle}; z' = {rate}"), &["p"]);
            let (mut frame, u) = unit_circle(&system);
            let mut knot = Knot { tangent: vec![0.0; u.len()], u };
            (*knot.u.last_mut().unwrap(), *knot.tangent.last_mut().unwrap()) = (1e-20, heading);
            frame.hold_face(&mut knot);
            frame.absent == [2] && knot.u.last() == Some(&0.0)
        };
        assert!(held("z*x", 0.0));
        assert!(!held("z*x", 1e-3) && !held("z*x + p", 0.0));
    }
}
