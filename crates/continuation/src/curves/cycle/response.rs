//! The phase response of a cycle: the periodic solution Z of Z' = -A^T Z with Z . f = 1.
//!
//! That product is constant for the exact solution, so its spread along the computed one is a measure of the error.

use hopfold_model::Evolution;

use super::{
    periodic::Periodic,
    variation::{Forms, Variation},
};
use crate::{
    continuer::{Path, correct},
    curves::{
        Seed,
        orbit::{Frame, OrbitCurve, PARAMETER},
        seed::with_attracting_cycle,
    },
    numerics::{bisect, collocation::Layout, position_of_least},
    outcome::{Caveat, CaveatKind, Error, Kind, Orbit, Special},
    problem::{Problem, System},
};

/// The mesh is halved up to so many times, until the spread is below the first of these. Above the second there is a
/// caveat, and above the third no result.
const HALVINGS: usize = 4;
const SETTLED: f64 = 1e-6;
const DOUBTFUL: f64 = 1e-4;
const WRONG: f64 = 0.03;

/// How far a cycle's phase advances, in units of time, for a small kick to each state.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PhaseResponse {
    /// Of type `PRC`, with the period and the extremes of the response to each state.
    pub point: Special,
    /// Over one period, from where the first state is greatest.
    pub times: Vec<f64>,
    /// Every state, at each time.
    pub states: Vec<Vec<f64>>,
    /// The advance for each unit of a kick to each state, at each time. NaN for a state that the others determine.
    pub responses: Vec<Vec<f64>>,
    /// What a reader should know.
    pub caveats: Vec<Caveat>,
}

impl Problem {
    /// The phase response of the cycle of a special point, or else of the one that the state settles on.
    pub fn phase_response(&self, from: Option<&Special>) -> Result<PhaseResponse, Error> {
        self.check_phase_response()?;
        let system = System::new(&from.map_or(Ok(self.clone()), |point| self.moved_to(point))?, 0)?;
        let orbit = match from {
            Some(point) => (point.restart.orbit.as_deref().filter(|_| point.has_multipliers()).cloned())
                .ok_or_else(|| Error::Input(format!("a phase response needs a cycle, but {} has none", point.label)))?,
            None => with_attracting_cycle(&system, "a cycle", |seed| match seed {
                Seed::Flow(seed) => Some(seed.orbit()),
                _ => None,
            })?,
        };
        let mut response = of_orbit(&system, &orbit)?;
        response.caveats.extend(self.held_caveats());
        Ok(response)
    }

    /// Whether this kind of equations has a phase response. It takes no computing.
    pub fn check_phase_response(&self) -> Result<(), Error> {
        self.check_equations()?;
        let reason = match self.evolution() {
            Evolution::Flow if self.is_forced() => "a forced response keeps the phase of its forcing",
            Evolution::Flow => return Ok(()),
            Evolution::Map => "an orbit of a map has no phase to shift",
            _ => "that is not supported for equations with delays",
        };
        Err(Error::Input(format!("there is no phase response: {reason}")))
    }
}

fn of_orbit(system: &System, orbit: &Orbit) -> Result<PhaseResponse, Error> {
    let ((mut frame, mut u), forms) = (Frame::restored(system, orbit), Forms::default());
    let (mut adjoint, mut spread) = Variation::new(&frame, &forms, &u).adjoint();
    for _ in 0..HALVINGS {
        if spread > SETTLED {
            let mesh = frame.bvp.mesh.split_evenly(2);
            (u, frame) = (frame.bvp.carry(&u, &mesh), frame.on(mesh));
            u = corrected(&frame, &u).unwrap_or(u);
            (adjoint, spread) = Variation::new(&frame, &forms, &u).adjoint();
        }
    }
    if spread > WRONG || spread.is_nan() {
        let causes = "the rates jump along the cycle, a second multiplier is 1, or the cycle is too stiff";
        return Err(Error::NoStart(format!("no phase response could be computed: {causes}")));
    }
    for (point, responses) in frame.states(&u).zip(adjoint.chunks_exact_mut(system.n)) {
        (0..system.n).filter(|&i| frame.chart.is_log(i)).for_each(|i| responses[i] /= frame.chart.state(i, point[i]));
    }
    let (mesh, view, peak) = (&frame.bvp.mesh, frame.view(&u), peak(&frame, &u));
    let mut shares: Vec<f64> =
        mesh.times().skip(1).map(|share| (share - peak).rem_euclid(1.0)).chain([0.0, 1.0]).collect();
    shares.sort_by(f64::total_cmp);
    shares.dedup();
    let sample = |values: &[f64]| mesh.sample(values, shares.iter().map(|share| (share + peak).fract()));

    let mut point = frame.special(Kind::PhaseResponse, &u, &frame.point(&u, &Default::default()));
    (point.label, point.values) = ("PRC1".into(), vec![("period".into(), view.duration().into())]);
    for i in 0..system.n {
        let ([low, high], name) = (mesh.range(&adjoint, i), system.state_name(i));
        point = point.with(format!("{name}_min"), low).with(format!("{name}_max"), high);
    }
    let states: Vec<Vec<f64>> = sample(view.function()).chunks_exact(system.n).map(|it| frame.user_state(it)).collect();
    point.state.clone_from(&states[0]);
    let doubt = format!("the phase response has a relative error of about {spread:.0e}");
    Ok(PhaseResponse {
        point,
        times: shares.iter().map(|share| share * view.duration()).collect(),
        states,
        responses: sample(&adjoint).chunks_exact(system.n).map(|it| system.spread(it, f64::NAN)).collect(),
        caveats: (spread > DOUBTFUL).then(|| Caveat::new(CaveatKind::Inaccurate, doubt)).into_iter().collect(),
    })
}

/// The cycle as this mesh has it. One that is only carried over keeps the error of the coarser mesh.
fn corrected(frame: &Frame, u: &[f64]) -> Option<Vec<f64>> {
    /// A larger move is no error of the mesh.
    const REACH: f64 = 0.02;
    // No parameter is free, so an unknown that nothing depends on takes its place.
    let (view, system) = (frame.view(u), frame.system);
    let guess = Layout::join(view.duration(), &[], &[0.0], view.function());
    let with_idle = Frame::new(system, frame.chart.clone(), frame.bvp.mesh.clone(), 1, &frame.scales);
    let (mut curve, mut idle) = (OrbitCurve::new(with_idle, Periodic::default(), &guess), vec![0.0; guess.len()]);
    idle[PARAMETER] = 1.0;
    let found = correct(&mut curve, guess, Path::Keeping(&idle), REACH).ok()?.u;
    let view = curve.frame.view(&found);
    Some(Layout::join(view.duration(), &[], &[], view.function()))
}

/// The share of the period at which the first state is greatest.
fn peak(frame: &Frame, u: &[f64]) -> f64 {
    const HALVINGS: usize = 40;
    let (mesh, sign) = (&frame.bvp.mesh, if frame.chart.signs[0] < 0.0 { -1.0 } else { 1.0 });
    let (times, slopes): (Vec<f64>, _) = (mesh.times().collect(), mesh.derivative(frame.view(u).function()));
    let count = times.len() - 1;
    let highest = position_of_least(frame.states(u).take(count).map(|point| -sign * point[0])).unwrap_or(0);
    let before = if highest == 0 { times[count - 1] - 1.0 } else { times[highest - 1] };
    let falls = |share: f64| sign * mesh.sample(&slopes, [share.rem_euclid(1.0)].into_iter())[0] < 0.0;
    bisect([before, times[highest + 1]], HALVINGS, falls)[1].rem_euclid(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sheared_circle_has_its_closed_form_from_the_peak_on() {
        // The phase is the angle less 2 ln(r), so Z = (-sin t - 2 cos t, cos t - 2 sin t).
        let text = "g = 1 - x^2 - y^2; x' = g*x - (1 + 2*g)*y; y' = g*y + (1 + 2*g)*x; x(0) = 0.3; y(0) = 0.4";
        let found = System::of(text, &[]).problem.phase_response(None).unwrap();
        for (time, z) in found.times.iter().zip(&found.responses) {
            let (sin, cos) = time.sin_cos();
            assert!((z[0] + sin + 2.0 * cos).abs() + (z[1] - cos + 2.0 * sin).abs() < 1e-3, "{time}: {z:?}");
        }
        assert!((found.point.number("x_max").unwrap() - 5f64.sqrt()).abs() < 1e-5 && found.caveats.is_empty());
    }

    #[test]
    fn the_response_of_a_relaxation_oscillator_has_a_unit_product_with_the_flow() {
        let text = "x' = 2 - 7*x + x^2*y; y' = 6*x - x^2*y; x(0) = 1; y(0) = 1";
        let found = System::of(text, &[]).problem.phase_response(None).unwrap();
        for (state, z) in found.states.iter().zip(&found.responses) {
            let (x, y) = (state[0], state[1]);
            let product = z[0] * (2.0 - 7.0 * x + x * x * y) + z[1] * (6.0 * x - x * x * y);
            assert!((product - 1.0).abs() < 1e-5, "{product}");
        }
        assert!(found.caveats.is_empty());
    }

    #[test]
    fn rates_that_jump_along_the_cycle_are_refused() {
        let text = "g = 1 - x^2 - y^2; w = 1 + heav(x); x' = g*x - w*y; y' = g*y + w*x; x(0) = 0.3; y(0) = 0.4";
        assert!(System::of(text, &[]).problem.phase_response(None).unwrap_err().to_string().contains("jump"));
    }
}
