//! Hopf points: the extra unknown is omega, and g is complex.
//!
//! At a BT omega changes sign, so the curve ends there and never runs on into neutral saddles.

use super::{
    Condition, Core, Watch,
    curve::{Extra, Locus},
    frequency, watching,
};
use crate::{
    continuer::{Ending, Finding, Path, Probe, Reading, Root, Trace, correct, trace, trace_onward},
    curves::refusal::Refusal,
    dynamics::steady::typical_rate,
    normal_form::Site,
    numerics::{Complex, Estimate, Solver, Spectrum, dot, largest, norm, real_parts},
    outcome::{BranchKind, End, Kind, Special},
    problem::System,
};

/// Omega's scale keeps this share of its first size, so that it can pass through zero in a few steps.
const LEAST_OMEGA: f64 = 1e-2;

#[derive(Clone)]
struct Hopf;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Own {
    Omega,
    /// With the sign of the first Lyapunov coefficient, but without its poles at BT and ZH.
    Lyapunov,
}

fn values(omega: f64, l1: f64) -> Vec<(&'static str, f64)> {
    vec![("omega", omega), ("l1", l1)]
}

fn l1(probe: &Probe<Watch<Own>>) -> f64 {
    probe.reading.values.iter().find(|(name, _)| *name == "l1").map_or(f64::NAN, |&(_, value)| value)
}

impl Condition for Hopf {
    const KIND: BranchKind = BranchKind::Hopf;
    type Own = Own;

    fn omega(core: &Core, u: &[f64]) -> f64 {
        u[core.extra()]
    }

    fn critical(omega: f64) -> Vec<Complex> {
        vec![Complex::new(0.0, omega.abs()), Complex::new(0.0, -omega.abs())]
    }

    fn regularity(core: &Core, u: &[f64]) -> f64 {
        Self::omega(core, u).abs()
    }

    fn complete(&mut self, core: &Core, _u: &[f64], g: Complex, _bordered: &Solver<Complex>, out: &mut [f64]) {
        out[core.extra_equation()] = g.im;
    }

    fn rows(&mut self, core: &mut Core, _u: &[f64], mut gradient: Vec<Complex>) -> Vec<Vec<f64>> {
        gradient.push(Complex::I * dot(&core.singularity.left, &core.singularity.right) * core.scales[core.extra()]);
        vec![real_parts(&gradient), gradient.iter().map(|entry| entry.im).collect()]
    }

    fn column(core: &Core) -> Option<Vec<f64>> {
        Some(vec![0.0; core.system.n])
    }

    fn probe(&self, core: &Core, u: &[f64], reading: Reading) -> Probe<Watch<Own>> {
        let (omega, site, others) = (Self::omega(core, u), core.site(u), &reading.spectrum.values);
        let mode =
            site.mode_from(Complex::new(0.0, omega), core.singularity.right.clone(), core.singularity.left.clone());
        let l1 = site.lyapunov(&mode);
        let poles: Complex = others.iter().map(|value| value / value.norm().hypot(omega)).product();
        // For a large model only the rightmost are known, so the stable ones must not count in the sign.
        let factor = poles.re * if others.len().is_multiple_of(2) { 1.0 } else { -1.0 } * omega * omega;
        let lyapunov = Estimate { value: l1.value * factor, noise: l1.noise * factor.abs() };
        let own = vec![(Own::Omega, Estimate { value: omega, noise: 0.0 }), (Own::Lyapunov, lyapunov)];
        watching(own, Reading { values: values(omega.abs(), l1.value), ..reading })
    }

    fn identify(core: &Core, root: &Root<Watch<Own>>) -> Finding<Special> {
        /// As a share of the frequency: a hundred times the corrector's accuracy.
        const ZERO: f64 = 1e-7;
        let (sample, site) = (root.sample, core.site(&root.sample.knot.u));
        let omega = Self::omega(core, &sample.knot.u).abs();
        Finding::Point(match root.watch {
            Watch::Own(Own::Omega) => {
                let takens = site.bogdanov_takens(core.special(Kind::BogdanovTakens, sample, None));
                return Finding::LastPoint(takens, End::CodimensionTwo);
            }
            Watch::Own(Own::Lyapunov) if root.bracket.map(l1).iter().product::<f64>() > 0.0 => {
                return Finding::Nothing("l1 has neither a zero nor a pole, as where two branches of equilibria cross");
            }
            Watch::Own(Own::Lyapunov)
                if sample.probe.reading.spectrum.values.iter().any(|it| it.norm() < ZERO * omega) =>
            {
                return Finding::Nothing("another eigenvalue is zero, so l1 is not defined");
            }
            Watch::Own(Own::Lyapunov) => {
                site.generalised_hopf(core.special(Kind::GeneralisedHopf, sample, Some(omega)), omega)
            }
            Watch::Growth(rank) | Watch::Switch(rank) => match frequency(root, rank) {
                None => site.zero_hopf(core.special(Kind::ZeroHopf, sample, Some(omega)), omega),
                // A curve that starts here is the other one.
                Some(other) => site.double_hopf(core.special(Kind::DoubleHopf, sample, Some(other)), [omega, other]),
            },
        })
    }
}

pub(crate) fn through(system: &System, point: &Special) -> Result<Trace, Refusal> {
    let (omega, typical) = (point.restart.frequency.ok_or(Refusal::Singular)?, system.reduce(&point.restart.scales));
    let u = [system.guess(), vec![omega]].concat();
    let mut curve = Locus::new(system, Hopf, &u, &typical, omega, Some(Extra { size: omega, least: LEAST_OMEGA }));
    let origin = curve.origin(u)?;
    trace(curve, origin).ok_or(Refusal::Singular)
}

/// The defining system is singular at a BT itself, so the curve starts at a small frequency.
pub(crate) fn from_takens(system: &System, point: &Special) -> Result<Trace, Refusal> {
    /// Shares of the frequency at which the states have moved by their own size; the largest that is close is used.
    const SHARES: [f64; 3] = [1e-2, 1e-3, 1e-4];
    /// A first point is close if the parameters have moved by a hundredth of a step.
    const CLOSE: f64 = 3e-4;
    /// Rounding splits a double zero into a pair of up to this share of the typical rate, with no Hopf curve there.
    const LEAST_RATE: f64 = 1e-7;
    /// Omega is about to grow, and is given room for that.
    const ROOM: f64 = 10.0;
    /// The normal form's guess may be off by a few steps, and the first step is half of the longest.
    const REACH: f64 = 0.1;
    const FIRST_STEP: f64 = 0.02;
    let (rest, typical) = (system.guess(), system.reduce(&point.restart.scales));
    let scales = system.input_scales(&typical, &rest);
    let site = Site::new(system, &rest, &scales);
    let takens = site.takens();
    let natural = (2.0 * takens.a.abs() / norm(&takens.q0)).sqrt();
    let attempt = |share: f64| {
        let omega = share * natural;
        let u = [site.unfold_takens(&takens, 0.0, omega * omega)?, vec![omega]].concat();
        let mut curve =
            Locus::new(system, Hopf, &u, &typical, omega, Some(Extra { size: ROOM * omega, least: LEAST_OMEGA }));
        let mut row = vec![0.0; u.len()];
        row[curve.core.extra()] = 1.0;
        let origin = correct(&mut curve, u, Path::Keeping(&row), REACH).ok()?;
        (largest(system.parameter_positions().map(|i| (origin.u[i] - rest[i]) / scales[i])) < CLOSE).then_some(())?;
        (omega > LEAST_RATE * typical_rate(system, &rest)).then_some(())?;
        let spectrum = Spectrum::uniform(point.spectrum.clone(), 0.0);
        let limit = curve.core.point(&rest, &Reading { spectrum, values: values(0.0, f64::NAN), ..Reading::default() });
        trace_onward(&mut curve, origin, FIRST_STEP, Ending::at(End::CodimensionTwo, limit, Some(point.clone())))
    };
    SHARES.into_iter().find_map(attempt).ok_or(Refusal::Singular)
}
