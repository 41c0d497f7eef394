//! A first cycle from a trajectory that settles on it.

use super::{periodic::Periodic, start::CycleCurve};
use crate::{
    continuer::{Curve, Knot, Reading, trace},
    curves::{
        assemble::assemble,
        orbit::{Frame, OrbitCurve, PARAMETER, traced},
    },
    dynamics::steady::{full_scales, invariant_face},
    numerics::{collocation::Layout, largest},
    outcome::{Branch, BranchKind, Orbit, Point},
    problem::{Chart, System},
    trajectory::{MOST_LOOPS, Solution},
};

/// A cycle that a trajectory has led to, corrected and ready to be followed.
pub(crate) struct Seed<'a> {
    curve: CycleCurve<'a>,
    origin: Knot,
}

impl<'a> Seed<'a> {
    /// The cycle that passes close to the inputs `u`.
    pub(crate) fn through(system: &'a System, u: &[f64], period: f64) -> Option<Self> {
        // The first loop only lets the integrator find its steps.
        let solution = Solution::run(system, u, [0.0, 2.0 * period]).ok().filter(|it| it.early_end().is_none())?;
        Self::least(system, &solution, period)
    }

    /// A trajectory that is still alternating seems to repeat after several loops, and is corrected to a cycle that is
    /// run through as often.
    pub(crate) fn least(system: &'a System, solution: &Solution, period: f64) -> Option<Self> {
        let seed = last_loop(system, solution, period)?;
        match seed.laps() {
            Some(laps) => last_loop(system, solution, period / laps),
            None => Some(seed),
        }
    }

    /// How often the orbit passes its own start, if more than once.
    fn laps(&self) -> Option<f64> {
        /// Ten times the mesh's error. A doubled cycle with so little splitting is within its square of its birth.
        const SAME: f64 = 1e-4;
        let (frame, u) = (&self.curve.frame, self.curve.frame.view(&self.origin.u));
        let returns_after = |laps: &f64| {
            let mut later = frame.bvp.mesh.sample(u.function(), [laps.recip()].into_iter());
            frame.system.angles.move_near(&mut later, u.first());
            (0..later.len()).all(|i| (later[i] - u.first()[i]).abs() < SAME * frame.swings[i])
        };
        (2..=MOST_LOOPS).rev().map(|laps| laps as f64).find(returns_after)
    }

    pub(crate) fn point(&self) -> Point {
        self.curve.frame.point(&self.origin.u, &Reading::default())
    }

    pub(crate) fn exponent(&mut self) -> Option<f64> {
        let logs = self.curve.probe(&self.origin)?.reading.spectrum.values;
        Some(logs.iter().map(|log| log.re).reduce(f64::max)? / self.origin.u[Layout::DURATION])
    }

    pub(crate) fn orbit(&self) -> Orbit {
        self.curve.frame.orbit(&self.origin.u)
    }

    pub(crate) fn family(self) -> Option<Branch> {
        let system = self.curve.frame.system;
        Some(assemble(system, BranchKind::Cycle, trace(self.curve, self.origin)?))
    }
}

fn last_loop<'a>(system: &'a System, solution: &Solution, period: f64) -> Option<Seed<'a>> {
    /// As a share of the parameter's range.
    const NEAR: f64 = 0.01;
    /// An equilibrium solves the equations too, with any period. Its amplitude is rounding.
    const STILL: f64 = 1e-9;
    let (mesh, mut orbit) = traced(system, solution, [solution.end_time() - period, solution.end_time()]);
    let back = system.angles.gained(&orbit, &vec![0.0; system.n], system.n);
    orbit.iter_mut().zip(back.iter().cycle()).for_each(|(x, back)| *x += back);
    // With no free parameter, an unknown that nothing depends on takes its place.
    let idle = vec![0.0; usize::from(solution.parameters.is_empty())];
    let (peaks, sizes) = peaks_and_sizes(system, solution, &orbit);
    let in_chart = |chart: &Chart, unknown: usize| {
        let states = (0..system.n).cycle().zip(&orbit);
        let orbit: Vec<f64> = states.map(|(i, &x)| chart.converted(i, x, solution.chart.signs[i])).collect();
        let u = Layout::join(period, &solution.parameters, &idle, &orbit);
        let frame = Frame::new(system, chart.clone(), mesh.clone(), idle.len(), &sizes);
        let (mut curve, mut along) = (OrbitCurve::new(frame, Periodic::default(), &u), vec![0.0; u.len()]);
        along[unknown] = 1.0;
        let origin = curve.settle(u.clone(), along)?;
        (curve.frame.amplitude(&origin).value > STILL).then_some(Seed { curve, origin })
    };
    // Stages that are slowly dying out have no cycle in their logarithms.
    let staged = solution.chart.with_stages(system, &peaks, solution.stages.clone());
    let keeping = |unknown: usize| staged.iter().chain([&solution.chart]).find_map(|chart| in_chart(chart, unknown));
    // With a multiplier close to 1 the trajectory is still far from its cycle, but close to one at another parameter.
    let is_near = |seed: &Seed| {
        let mut free = system.problem.free.iter();
        free.any(|free| (seed.origin.u[PARAMETER] - solution.parameters[0]).abs() < NEAR * free.width())
    };
    keeping(PARAMETER).or_else(|| keeping(Layout::DURATION).filter(is_near))
}

/// The inputs with each state at its largest along an orbit, and a size for each. States that have all but died out
/// together count as zero, and get the size at which they would matter: their own would make their return seem an escape.
fn peaks_and_sizes(system: &System, solution: &Solution, orbit: &[f64]) -> (Vec<f64>, Vec<f64>) {
    /// Of the size at which a state begins to matter.
    const REMNANT: f64 = 1e-6;
    let (n, chart, mut sizes) = (system.n, &solution.chart, solution.scales.clone());
    let peak = |i: usize| chart.state(i, orbit.iter().skip(i).step_by(n).copied().fold(f64::NEG_INFINITY, f64::max));
    let mut peaks: Vec<f64> = (0..n).map(peak).chain(solution.parameters.iter().copied()).collect();
    let full = full_scales(system, &peaks);
    let is_remnant =
        |i: usize| !chart.is_log(i) && largest(orbit.iter().skip(i).step_by(n).copied()) < REMNANT * full[i];
    let face = invariant_face(system, &peaks, (0..n).map(is_remnant).collect());
    for i in 0..n {
        if face[i] && peaks[i] != 0.0 {
            (peaks[i], sizes[i]) = (0.0, full[i]);
        }
    }
    (peaks, sizes)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::outcome::End;

    #[test]
    fn a_slow_drift_is_not_corrected_to_a_cycle_without_amplitude() {
        let system = System::of("x' = x*(1 - x) - x*y; y' = y*(p + 1e-3*(x - 1.1))", &["p"]);
        assert!(Seed::through(&system, &[0.9, 0.1, 0.0], 20.0).is_none());
    }

    #[test]
    fn a_family_from_just_beside_its_birth_ends_there_and_does_not_come_back() {
        let growth = "u = x - 1; v = y - 1; g = p - 0.5 - u^2 - v^2";
        let system = System::of(&format!("{growth}; x' = g*u - v; y' = g*v + u"), &["p"]);
        let radius = 3e-3;
        let family =
            Seed::through(&system, &[1.0 + radius, 1.0, 0.5 + radius * radius], TAU).unwrap().family().unwrap();
        assert!(family.ends.contains(&End::Hopf) && family.special.is_empty(), "{:?}", family.ends);
    }

    #[test]
    fn a_circle_that_is_run_through_three_times_is_one_lap() {
        let system = System::of("x' = -y + x*(1 + p - x^2 - y^2); y' = x + y*(1 - x^2 - y^2)", &["p"]);
        let seed = Seed::through(&system, &[1.0, 0.0, 0.0], 3.0 * TAU).unwrap();
        assert!((seed.point().extent.unwrap().period - TAU).abs() < 1e-6);
    }
}
