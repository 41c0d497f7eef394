//! Integrates in ever longer legs until a trajectory has settled.
//!
//! Nothing tells in advance how long that takes, so each leg is planned from the one before: it is to have a few times
//! as many steps. Only the latest leg is judged, which leaves the transient behind.

use super::{Attractor, Solution, attractor::Verdict, solution::Course};
use crate::{dynamics::steady::typical_rate, outcome::Error, problem::System};

/// The first leg lasts a few typical periods, or about this many steps.
pub(super) const TIME_CONSTANTS: f64 = 50.0;
const FIRST_STEPS: usize = 150;
/// Each leg aims at this multiple of the last one's steps, and may take this multiple of its aim.
const MORE_STEPS: usize = 2;
const OVERRUN: usize = 2;
/// A leg is first looked at after so many steps, and then whenever it has grown by half.
const FIRST_LOOK: usize = 24_000;
/// It lasts at most this many times as long as the last.
const LONGEST: f64 = 10.0;
/// More than any limit on steps allows, even if most legs are spent on finding the time scale.
pub(super) const MOST_LEGS: usize = 30;
/// A logarithm that changes by more than this over a period belongs to a species that is dying out, or invading.
const DRIFTING: f64 = 1e-2;

pub(crate) struct Settling<'a> {
    /// The latest leg.
    pub(crate) solution: Solution<'a>,
    pub(crate) steps_left: usize,
    /// The next leg's duration, and the steps that it aims at.
    time: f64,
    aim: usize,
    legs: usize,
}

impl<'a> Settling<'a> {
    pub(crate) fn new(system: &'a System, start: &[f64], steps: usize) -> Result<Self, Error> {
        let (solution, time) = (Solution::at(system, start, 0.0)?, TIME_CONSTANTS / typical_rate(system, start));
        Ok(Self { solution, steps_left: steps, time, aim: FIRST_STEPS, legs: 0 })
    }

    /// Goes on until there is a verdict, which is `Undecided` once the steps are spent. Nothing if an undecided leg
    /// `is_known` to lead to nothing new.
    pub(crate) fn verdict(&mut self, is_known: impl Fn(&Solution) -> bool) -> Option<Verdict> {
        // The legs are counted.
        loop {
            let is_last = self.add_leg(|leg| leg.classify(false).attractor == Attractor::Cycle);
            let verdict = self.solution.classify(false);
            match (verdict.attractor, verdict.period) {
                (Attractor::Undecided, _) if is_known(&self.solution) => return None,
                (Attractor::Undecided, _) if !is_last => {}
                (Attractor::Undecided, _) if !verdict.is_transient => return Some(self.solution.classify(true)),
                // So does a rare species grow before it breaks out. What truly escapes soon blows up.
                (Attractor::Unbounded, _) if !is_last => {}
                (_, Some(period)) if self.drops_species(period) && !is_last => {}
                _ => return Some(verdict),
            }
        }
    }

    /// The verdict once all steps are spent, whatever the earlier legs seemed to be.
    pub(crate) fn last_verdict(&mut self) -> Verdict {
        while !self.add_leg(|_| false) {}
        self.solution.classify(true)
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.steps_left < self.aim / MORE_STEPS || self.legs >= MOST_LEGS || self.solution.course != Course::Arrived
    }

    /// Says whether it is the last. A long one is looked at on the way, and ends once it `is_enough`.
    fn add_leg(&mut self, is_enough: impl Fn(&Solution) -> bool) -> bool {
        // What would be too few for another leg is added to this one, since chaos shows only over a long time.
        let stretch =
            if self.steps_left < (1 + MORE_STEPS) * self.aim { self.steps_left as f64 / self.aim as f64 } else { 1.0 };
        let most = if stretch == 1.0 { OVERRUN * self.aim } else { self.steps_left };
        let (leg, end, most) = (&mut self.solution, stretch * self.time, most.min(self.steps_left).max(1));
        leg.choose_method();
        leg.go_on(end, most.min(FIRST_LOOK));
        for look in std::iter::successors(Some(FIRST_LOOK), |&look| (look < most).then_some(look + look / 2)).skip(1) {
            if leg.end_time() == end || leg.course != Course::Arrived || is_enough(leg) {
                break;
            }
            leg.go_until(end, look.min(most).saturating_sub(leg.steps()).max(1));
        }
        let steps = leg.steps();
        (self.steps_left, self.legs) = (self.steps_left.saturating_sub(steps), self.legs + 1);
        self.aim = (MORE_STEPS * steps).max(FIRST_STEPS);
        self.time = self.solution.end_time() * (self.aim as f64 / steps as f64).min(LONGEST);
        self.is_spent()
    }

    /// The species that are dying out on what seems a cycle, or nothing if one is still invading it.
    pub(crate) fn dying(&self, period: f64) -> Option<Vec<usize>> {
        let drifts = self.solution.logarithmic_drifts(period);
        drifts.iter().all(|&drift| drift < DRIFTING).then(|| self.vanishing(period, &drifts))
    }

    /// Whether a species is still dying out or invading on what seems a cycle. One that dies is then taken to be gone.
    fn drops_species(&mut self, period: f64) -> bool {
        let drifts = self.solution.logarithmic_drifts(period);
        let vanishing = self.vanishing(period, &drifts);
        if !vanishing.is_empty() {
            let mut u = self.solution.last_inputs();
            vanishing.into_iter().for_each(|species| u[species] = 0.0);
            match Solution::at(self.solution.system, &u, 0.0) {
                Ok(without) if !self.is_spent() => self.solution = without,
                _ => return false,
            }
        }
        drifts.iter().any(|drift| drift.abs() >= DRIFTING)
    }

    /// The species that fall over a period, and would also if they were far rarer. In a deep trough a member of the cycle
    /// falls too for as long as there is a transient, but without it the others change so that it comes back.
    fn vanishing(&self, period: f64, drifts: &[f64]) -> Vec<usize> {
        /// In the logarithm.
        const RARER: f64 = 50.0;
        let falls = |&species: &usize| {
            let mut trial = self.solution.clone();
            trial.points.iter_mut().for_each(|point| point[species] -= RARER);
            trial.go_on(period, OVERRUN * self.aim);
            trial.points.last().is_some_and(|last| last[species] < trial.points[0][species])
        };
        (0..drifts.len()).filter(|&i| drifts[i] <= -DRIFTING).filter(falls).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn a_rhythm_far_slower_than_the_typical_rate_is_found_in_few_steps() {
        let system = System::of("g = 1 - x^2 - y^2; x' = 1e-4*(g*x - y); y' = 1e-4*(g*y + x); z' = 100*(x - z)", &[]);
        let verdict = Settling::new(&system, &[0.5, 0.0, 3.0], 20_000).unwrap().verdict(|_| false).unwrap();
        assert!((verdict.period.unwrap() / (1e4 * TAU) - 1.0).abs() < 1e-4);
    }

    #[test]
    fn a_species_that_falls_is_dying_only_if_it_would_not_come_back() {
        // Around the cycle of Lotka and Volterra's pair, each falls for half a period. Only z has nothing to live on.
        let system = System::of("x' = x*(1 - y); y' = y*(x - 1); z' = -z", &[]);
        let settling = Settling::new(&system, &[0.5, 2.0, 1.0], 20_000).unwrap();
        assert_eq!(settling.vanishing(TAU, &[0.0, -1.0, -1.0]), [2]);
    }

    #[test]
    fn an_outbreak_from_a_trough_is_no_escape_but_a_spiral_outwards_is() {
        let end = |equations: &str, start: &[f64]| {
            Settling::new(&System::of(equations, &[]), start, 20_000).unwrap().verdict(|_| false).unwrap().attractor
        };
        for rare in (8..30).map(|digits| 0.1f64.powi(digits)) {
            let epidemic = "s' = 0.02*(1 - s) - 1250*s*i; i' = (1250*s - 73)*i";
            assert_eq!(end(epidemic, &[0.074, rare]), Attractor::Equilibrium, "{rare}");
        }
        assert_eq!(end("x' = 0.1*x - y; y' = x + 0.1*y", &[1.0, 0.0]), Attractor::Unbounded);
    }

    #[test]
    fn jitter_and_a_dying_spiral_are_no_cycles_but_a_faint_rhythm_is() {
        let end = |equations: &str, start: &[f64]| {
            let system = System::of(equations, &[]).with_options(crate::trajectory::sampling());
            Settling::new(&system, start, 8000).unwrap().verdict(|_| false).unwrap().attractor
        };
        for input in (0..20).map(|k| 1.1 + 0.03 * f64::from(k)) {
            let rivals = format!(
                "s(z) = 1/(1 + exp(2 - 10*z)); x' = s({input} - 1.3*u - 0.42*y) - x; y' = (x - y)/5.93
                u' = s({input} - 1.3*x - 0.42*v) - u; v' = (u - v)/5.93"
            );
            assert_ne!(end(&rivals, &[1.0; 4]), Attractor::Cycle, "{input}");
        }
        let focus = "x' = y; y' = -0.8875*y - 0.3972*x - 0.719*z; z' = 0.912*(x - z)";
        assert_ne!(end(focus, &[3e-15, 8.4e-5, -4.1e-5]), Attractor::Cycle);
        let faint = "g = 1 - 1e6*((x - 1)^2 + (y - 1)^2); x' = g*(x - 1) - (y - 1); y' = g*(y - 1) + x - 1";
        assert_eq!(end(faint, &[1.002, 1.0]), Attractor::Cycle);
    }

    #[test]
    fn the_steps_bound_a_trajectory_that_never_settles() {
        let system = System::of("x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z", &[]);
        let mut settling = Settling::new(&system, &[1.0, 1.0, 1.0], 20_000).unwrap();
        assert_eq!(settling.verdict(|_| false).unwrap().attractor, Attractor::Chaos);
        assert!(settling.is_spent());
    }

    #[test]
    fn chaos_that_lingers_on_an_unstable_cycle_shows_in_the_last_verdict() {
        // The start is on the shortest periodic orbit of Lorenz's attractor.
        let system = System::of("x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z", &[]);
        let settling = || Settling::new(&system, &[-13.763_610_682_134, -19.578_751_942_452, 27.0], 20_000).unwrap();
        assert_eq!(settling().verdict(|_| false).unwrap().attractor, Attractor::Cycle);
        assert_eq!(settling().last_verdict().attractor, Attractor::Chaos);
    }
}
