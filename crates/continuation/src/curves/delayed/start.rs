//! First cycles with delays: from a Hopf point, a period doubling, a known orbit or a trajectory.

use std::f64::consts::TAU;

use super::{
    DEGREE, DelayedCycle, INTERVALS, SMALLEST,
    equations::{Collocation, PARAMETER, PERIOD, SCALARS},
};
use crate::{
    continuer::{Ending, Equations, Knot, Path, Reading, Trace, correct, trace, trace_onward},
    curves::refusal::Refusal,
    dynamics::Characteristic,
    numerics::{Complex, collocation::Mesh, difference, generic, largest},
    outcome::{End, Orbit, Special},
    problem::System,
    trajectory::Solution,
};

impl<'a> DelayedCycle<'a> {
    /// Near the orbit that has these `states` at each point of a mesh. `typical` has a size for each state.
    fn near(
        system: &'a System,
        mesh: Mesh,
        [period, parameter]: [f64; 2],
        states: &[f64],
        typical: Vec<f64>,
    ) -> Option<(Self, Vec<f64>)> {
        let values = |i: usize| states.iter().skip(i).step_by(system.n);
        let sign = |i: usize| [1.0, -1.0].into_iter().find(|sign| values(i).all(|x| sign * x > 0.0)).unwrap_or(0.0);
        let equations = Collocation::new(system.lags.as_ref()?, mesh, &(0..system.n).map(sign).collect::<Vec<_>>());
        let coordinates = states
            .iter()
            .zip(equations.signs.iter().cycle())
            .map(|(x, &sign)| if sign == 0.0 { *x } else { x.abs().ln() });
        let u: Vec<f64> = [period, parameter].into_iter().chain(coordinates).collect();
        Some((Self::new(system, equations, typical, &u), u))
    }

    fn stored(system: &'a System, orbit: &Orbit) -> Option<(Self, Vec<f64>)> {
        let states: Vec<f64> =
            orbit.values.iter().enumerate().map(|(k, &value)| orbit.state(k % system.n, value)).collect();
        let scalars = [orbit.duration, system.free_values().next()?];
        Self::near(system, Mesh::of(orbit.degree, &orbit.shares), scalars, &states, orbit.sizes.clone())
    }

    /// The last loop of a trajectory, whose steps give the first mesh.
    pub(in crate::curves) fn at_the_end(system: &'a System, solution: &Solution, period: f64) -> Option<(Self, Knot)> {
        const STEPS_PER_INTERVAL: usize = 4;
        let ([fewest, most], start) = (INTERVALS, solution.end_time() - period);
        let steps =
            solution.times.iter().map(|time| (time - start) / period).filter(|it| (1e-6..1.0 - 1e-6).contains(it));
        let steps = Mesh::uniform(1, DEGREE).with_breaks([0.0].into_iter().chain(steps).chain([1.0]).collect());
        let (mesh, mut evaluator) =
            (steps.resampled((steps.intervals() / STEPS_PER_INTERVAL).clamp(fewest, most)), system.field.evaluator());
        let states: Vec<f64> =
            mesh.times().flat_map(|share| solution.interpolate(&mut evaluator, start + share * period)).collect();
        let (mut curve, u) =
            Self::near(system, mesh, [period, solution.parameters[0]], &states, solution.scales.clone())?;
        let knot = curve.settle(curve.along_the_parameter(u))?;
        Some((curve, knot))
    }

    fn along_the_parameter(&self, u: Vec<f64>) -> Knot {
        /// The period's share keeps the direction from lying across a fold.
        const OF_PERIOD: f64 = 0.2;
        let mut tangent = vec![0.0; u.len()];
        (tangent[PERIOD], tangent[PARAMETER]) = (OF_PERIOD * self.scales[PERIOD], self.scales[PARAMETER]);
        Knot { u, tangent }
    }

    /// Corrects a guess across its tangent, and fits the mesh to the result.
    fn settle(&mut self, mut guide: Knot) -> Option<Knot> {
        const MESHES: usize = 8;
        for _ in 0..MESHES {
            self.fit(&guide.u);
            let tell = |why: &_| log::debug!("a first orbit was dropped: {why}");
            let knot = correct(self, guide.u.clone(), Path::Across(&guide.tangent), 1.0).inspect_err(tell).ok()?;
            guide.u.clone_from(&knot.u);
            if !self.remesh(&mut [&mut guide]) {
                return Some(knot);
            }
        }
        self.fit(&guide.u);
        correct(self, guide.u, Path::Across(&guide.tangent), 1.0).ok()
    }

    /// Follows the family that leaves `birth` along its tangent. It starts from the largest of ever smaller orbits that is so
    /// close that nothing lies between.
    fn leave(&self, mut birth: Knot, end: End) -> Result<Trace, Refusal> {
        const SHARES: [f64; 3] = [1.0, 0.2, 0.04];
        const CLOSE: f64 = 1e-3;
        birth.normalise(self.weights());
        let behind = Ending::at(end, self.point(&birth.u, &Reading::default()), None);
        let attempt = |share: f64| {
            let mut curve = self.clone();
            let first = curve.settle(Knot { u: birth.ahead(share * SMALLEST), tangent: birth.tangent.clone() })?;
            let is_close = (first.u[PARAMETER] - birth.u[PARAMETER]).abs() < CLOSE * curve.scales[PARAMETER]
                && !curve.levels.iter().any(|level| level.separates(&birth.u, &first.u));
            is_close.then_some((curve, first, share * SMALLEST))
        };
        let (mut curve, first, size) = SHARES.into_iter().find_map(attempt).ok_or(Refusal::NotFound)?;
        trace_onward(&mut curve, first, 2.0 * size, behind).ok_or(Refusal::NotFound)
    }
}

pub(in crate::curves) fn from_hopf(system: &System, hopf: &Special) -> Result<Trace, Refusal> {
    /// The mode is added at this share of each state, to see it in the orbit's coordinates.
    const TINY: f64 = 1e-6;
    let (omega, typical, rest) =
        (hopf.restart.frequency.ok_or(Refusal::NotFound)?, hopf.restart.scales.clone(), system.guess());
    let [mode, _] = Characteristic::new(system, &rest, &typical).null_vectors(Complex::I * omega);
    let relative = (0..system.n).filter(|&i| rest[i] != 0.0).map(|i| mode[i].norm() * typical[i] / rest[i]);
    let (mesh, size) = (Mesh::uniform(INTERVALS[0], DEGREE), TINY / largest(relative).max(1.0));
    let at = |size: f64| {
        let point = |time: f64| {
            (0..system.n)
                .map(|i| rest[i] + typical[i] * (mode[i] * Complex::from_polar(size, TAU * time)).re)
                .collect::<Vec<_>>()
        };
        let states: Vec<f64> = mesh.times().flat_map(point).collect();
        DelayedCycle::near(system, mesh.clone(), [TAU / omega, rest[system.parameter()]], &states, typical.clone())
            .ok_or(Refusal::NotFound)
    };
    let ((curve, ahead), (_, behind)) = (at(size)?, at(-size)?);
    let u = ahead.iter().zip(&behind).map(|(a, b)| a.midpoint(*b)).collect();
    curve.leave(Knot { u, tangent: difference(&ahead, &behind) }, End::Hopf)
}

/// The Jacobian of the cycle that is run through twice is singular, so a solve with it gives the way to the doubled ones.
pub(in crate::curves) fn doubled(system: &System, point: &Special) -> Result<Trace, Refusal> {
    let (single, n) = (point.restart.orbit.as_deref().ok_or(Refusal::NotFound)?, system.n);
    let (mesh, half) = (Mesh::of(single.degree, &single.shares).twice(), single.values.len() - n);
    let values = [&single.values[..half], &single.values].concat();
    let twice = Orbit { duration: 2.0 * single.duration, shares: mesh.times().collect(), values, ..single.clone() };
    let (mut curve, u) = DelayedCycle::stored(system, &twice).ok_or(Refusal::NotFound)?;
    let (border, mut apart) =
        (crate::numerics::products(&curve.along_the_parameter(u.clone()).tangent, curve.weights()), vec![0.0; u.len()]);
    curve.linearise(&u, &border, &mut apart).then_some(()).ok_or(Refusal::NotFound)?;
    apart = (0..u.len()).map(|k| generic(k) * curve.scale(SCALARS + k)).collect();
    curve.solve(&mut apart);
    let own = &apart[SCALARS..];
    let opposed = (0..own.len()).map(|k| own[k] - own[(k + half) % (2 * half)]);
    curve.leave(Knot { u, tangent: [0.0; SCALARS].into_iter().chain(opposed).collect() }, End::PeriodDoubling)
}

pub(in crate::curves) fn through(system: &System, point: &Special) -> Result<Trace, Refusal> {
    let (mut curve, u) = point
        .restart
        .orbit
        .as_deref()
        .and_then(|orbit| DelayedCycle::stored(system, orbit))
        .ok_or(Refusal::NotFound)?;
    let origin = curve.settle(curve.along_the_parameter(u)).ok_or(Refusal::NotFound)?;
    trace(curve, origin).ok_or(Refusal::NotFound)
}
