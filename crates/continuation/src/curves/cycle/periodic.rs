//! Limit cycles in one parameter.
//!
//! Bifurcations are found from the multipliers. The parameter's share of the tangent only sharpens a fold that they
//! show, or points to a pitchfork met from the side: on a canard it is all noise, and would give false folds.

use std::f64::consts::PI;

use super::{
    blend::Blend,
    collapse, extinction,
    floquet::{self, Multipliers},
    infinite::Approach,
    variation::{Forms, Variation},
};
use crate::{
    continuer::{Ending, Finding, Knot, Level, Probe, Reading, Root, Sample},
    curves::{
        definition::{ON_CIRCLE, WITHIN_REACH},
        orbit::{Family, Frame, Measure, PARAMETER, SMALLEST_AMPLITUDE, Symmetry},
    },
    dynamics::circle::{self, Crossing},
    normal_form::Criticality,
    numerics::{Complex, Estimate, add_scaled, arbitrary, collocation::Boundary, inner, largest},
    outcome::{BranchKind, End, Kind, Limit, Orbit, Special},
    problem::System,
};

/// A smaller share of the tangent is within the error of the mesh.
const VERTICAL: f64 = 1e-6;
/// A turn is clear if the share is far above that on one side.
const CLEAR: f64 = 100.0 * VERTICAL;
/// On a stiff canard that error can reach this, so a smaller share does not show that a family goes straight on.
const STEEP: f64 = 3e-4;

/// The parameter's share of the tangent.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Turn;

type Watch = circle::Watch<Turn>;
type Step<'a> = [&'a Probe<Watch>; 2];
const TURN: Watch = Watch::Own(Turn);

#[derive(Clone, Default)]
pub(crate) struct Periodic {
    forms: Forms,
    approach: Approach,
    first_sizes: Option<Vec<f64>>,
}

impl Family for Periodic {
    const KIND: BranchKind = BranchKind::Cycle;
    const MIRRORS: &[Symmetry] = Symmetry::EVEN;
    type Watch = Watch;

    fn levels(system: &System) -> Vec<Level> {
        super::levels(system)
    }

    fn boundary(&mut self, frame: &Frame, u: &[f64]) -> Boundary {
        let mut boundary = super::periodic_rows(frame);
        boundary.evaluate_linear(frame.view(u));
        frame.system.angles.remove_turns(&mut boundary.values);
        boundary
    }

    fn fit(&mut self, frame: &mut Frame, u: &[f64]) -> bool {
        frame.rescale(u, Measure::Size, |_| Vec::new());
        false
    }

    fn probe(&mut self, frame: &mut Frame, knot: &Knot, rates_at_breaks: &[f64]) -> Option<Probe<Watch>> {
        let turn = Estimate { value: knot.tangent[PARAMETER] / frame.scalar_scales[PARAMETER], noise: VERTICAL };
        Some(Multipliers::of(frame, &knot.u, rates_at_breaks)?.probe(vec![(Turn, turn)], &[]))
    }

    fn global_error(reading: &Reading) -> Option<f64> {
        floquet::trivial_error(reading)
    }

    fn is_of_interest(watch: Watch, step: Step) -> bool {
        match watch {
            TURN => turns_clearly(step) && (is_fold(step) || step.iter().all(|probe| gap_to_one(probe) < WITHIN_REACH)),
            Watch::Multiplier(Crossing::Fold, _) => !turns_clearly(step) || Crossing::Fold.count(step) != 1,
            Watch::Multiplier(crossing, _) => crossing.is_of_interest(step),
        }
    }

    fn resolution(watch: Watch) -> f64 {
        watch.resolution()
    }

    fn name(root: &Root<Watch>) -> Finding<Kind> {
        match root.watch {
            TURN => at_turn(root),
            Watch::Multiplier(crossing, _) => at_crossing(crossing, root),
        }
    }

    /// Cycles within a face or a symmetry and those without are two families, however steep either is.
    fn is_crossed(&self, frame: &Frame, Sample { knot, probe }: &Sample<Watch>) -> bool {
        let is_pitchfork = frame.is_symmetric()
            && gap_to_one(probe) < ON_CIRCLE
            && Blend::of(frame, &Variation::new(frame, &self.forms, &knot.u), &knot.u).only_breaks_a_symmetry();
        is_pitchfork || frame.crosses_a_face(knot) || frame.crosses_a_mirror(knot)
    }

    fn describe(&self, frame: &mut Frame, kind: Kind, root: &Root<Watch>) -> Special {
        let (knot, reading) = (&root.sample.knot, &root.sample.probe.reading);
        let critical =
            |crossing: Crossing| crossing.among(&reading.spectrum.values, ON_CIRCLE).unwrap_or((Complex::I * PI, 1));
        let special = floquet::special(frame, kind, &knot.u, reading);
        if kind == Kind::CycleBranchPoint {
            let (_, multiplicity) = critical(Crossing::Fold);
            return with_other_family(special, frame, knot).with_multiplicity(multiplicity);
        }
        let is_smooth = frame.bvp.pins.is_none();
        let converged =
            |coefficient: &dyn Fn(&Variation) -> Estimate| self.forms.converged(frame, &knot.u, coefficient);
        let (special, coefficient, multiplicity) = match kind {
            Kind::CycleFold => {
                // On a canard the coefficient is as far below the mesh's error as the turn is.
                let is_vertical =
                    !root.has_vanished || (!turns_clearly(root.step) && root.size_over_step(TURN) < STEEP);
                let fold = |it: &Variation| Estimate { value: it.fold_coefficient(2), noise: 0.0 };
                return special.with("coefficient", if is_vertical { f64::NAN } else { converged(&fold).value });
            }
            _ if !root.has_vanished => (special, Estimate::UNDEFINED, 1),
            Kind::PeriodDoubling => {
                let (_, multiplicity) = critical(Crossing::Flip);
                (special, converged(&|it| it.flip_coefficient(it.eigenfunction(-Complex::ONE))), multiplicity)
            }
            _ => {
                let (log, multiplicity) = critical(Crossing::Torus);
                let coefficient = converged(&|it| it.torus_coefficient(it.eigenfunction(log.exp()), log.exp()));
                (special.with_angle(log.im), coefficient, multiplicity)
            }
        };
        let criticality = if multiplicity == 1 { Criticality::of(coefficient) } else { Criticality::Degenerate };
        special
            .with("coefficient", coefficient.value)
            .with("criticality", if is_smooth { criticality.name() } else { "unknown" })
            .with_multiplicity(multiplicity)
    }

    fn mark(frame: &Frame, u: &[f64], reading: &Reading) -> Special {
        floquet::mark(frame, u, reading)
    }

    fn ending(&mut self, frame: &Frame, sample: &Sample<Watch>, is_last: bool) -> Option<Ending> {
        /// A little above the size at which families start, so that one ends as it would begin.
        const SMALLEST: f64 = 1.5 * SMALLEST_AMPLITUDE;
        collapse::ending(frame, sample, SMALLEST, [End::Hopf, End::PeriodDoubling])
            .or_else(|| self.fills_the_plane(frame, &sample.probe).then(|| Ending::plain(End::Unbounded)))
            .or_else(|| extinction::ending(frame, sample))
            .or_else(|| self.approach.ending(frame, sample, is_last))
    }

    /// A saddle-node is located as a fold of equilibria.
    fn has_mesh_error(limit: &Special) -> bool {
        matches!(limit.restart.limit, Some(Limit::Saddle | Limit::Heteroclinic))
    }
}

impl Periodic {
    fn fills_the_plane(&mut self, frame: &Frame, probe: &Probe<Watch>) -> bool {
        /// The growth of neutral cycles. It proves nothing, so such an end carries a caveat.
        const GROWN: f64 = 1e3;
        let first = self.first_sizes.get_or_insert_with(|| frame.scales.clone());
        is_neutral(probe) && (0..first.len()).any(|i| !frame.chart.is_log(i) && frame.scales[i] > GROWN * first[i])
    }
}

/// A turn is a fold, or a pitchfork if a multiplier comes up to 1 there and goes back.
fn at_turn(root: &Root<Watch>) -> Finding<Kind> {
    /// A touch is quadratic, so it leaves this share of the gap only within a seventh of a step.
    const TOUCHING: f64 = 0.02;
    let (gap, gaps) = (gap_to_one(&root.sample.probe), root.step.map(gap_to_one));
    let touches = gap < TOUCHING * largest(gaps) && gaps.iter().all(|&at_end| at_end >= gap);
    match () {
        () if is_fold(root.step) => Finding::Point(Kind::CycleFold),
        () if touches && Crossing::Fold.count(root.step) == 0 => Finding::Point(Kind::CycleBranchPoint),
        () => Finding::Nothing("the family turns, but no multiplier reaches 1"),
    }
}

fn at_crossing(crossing: Crossing, root: &Root<Watch>) -> Finding<Kind> {
    /// At a fold, the parameter's share of the tangent is far below this share of what it is over the step.
    const TURNING: f64 = 0.05;
    let probe = &root.sample.probe;
    let Some((_, multiplicity)) = crossing.among(&probe.reading.spectrum.values, ON_CIRCLE) else {
        let [before, after] = root.bracket.map(|end| crossing.outside(&end.reading.spectrum.values));
        return match crossing {
            Crossing::Fold if before.abs_diff(after) == 1 => Finding::Point(Kind::CycleFold),
            Crossing::Flip if before.abs_diff(after) == 1 => Finding::Point(Kind::PeriodDoubling),
            _ => Finding::Nothing("no multiplier crosses the circle in this way"),
        };
    };
    let turns = probe[TURN].abs() < (TURNING * root.size_over_step(TURN)).max(STEEP);
    match crossing {
        Crossing::Fold if root.step.into_iter().all(is_neutral) => {
            Finding::Nothing("the cycles are neutral, as around a centre")
        }
        Crossing::Fold if multiplicity == 1 && turns => Finding::Point(Kind::CycleFold),
        Crossing::Fold => Finding::Point(Kind::CycleBranchPoint),
        Crossing::Flip => Finding::Point(Kind::PeriodDoubling),
        Crossing::Torus => Finding::Point(Kind::Torus),
    }
}

/// Whether the cycle is one of a continuum. A multiplier that passes 1 there is only noise.
fn is_neutral(probe: &Probe<Watch>) -> bool {
    /// A double multiplier at 1 errs by the root of the mesh's error.
    const DOUBLE_ERROR: f64 = 1e-2;
    // The share has no value for as long as it has never risen above its noise.
    (probe[TURN].value.is_nan() || probe[TURN].abs() < VERTICAL) && gap_to_one(probe) < DOUBLE_ERROR
}

fn turns_clearly([a, b]: Step) -> bool {
    a[TURN].opposes(b[TURN]) && a[TURN].abs().max(b[TURN].abs()) > CLEAR
}

/// Whether a clear turn is a fold: one multiplier passes 1, or none can be trusted to say otherwise.
fn is_fold(step: Step) -> bool {
    Crossing::Fold.count(step) == 1
        || step.iter().any(|probe| probe[Watch::Multiplier(Crossing::Fold, 0)].value.is_nan())
}

fn gap_to_one(probe: &Probe<Watch>) -> f64 {
    probe.reading.spectrum.values.iter().map(|log| log.norm()).fold(f64::INFINITY, f64::min)
}

/// The factorisation at a branch point is singular, so a solve with it gives the second null vector.
fn with_other_family(mut special: Special, frame: &mut Frame, knot: &Knot) -> Special {
    /// Off centre, so that the right-hand side has a part along a constant null vector too.
    const OFFSET: f64 = 0.4;
    /// Close enough for the chart to be as good as linear.
    const BESIDE: f64 = 1e-3;
    let entries = (0..knot.u.len()).zip(frame.scales.iter().cycle());
    let mut across: Vec<f64> = entries.map(|(k, scale)| scale * (arbitrary(k) - OFFSET)).collect();
    across[frame.bvp.equations()..].fill(0.0);
    frame.bvp.solver.solve(&mut across);
    let along = inner(&frame.weights, &across, &knot.tangent);
    add_scaled(&mut across, -along, &knot.tangent);
    let mut beside = knot.u.clone();
    add_scaled(&mut beside, BESIDE / inner(&frame.weights, &across, &across).sqrt(), &across);
    frame.bvp.follow(&beside);
    let neighbour = (frame.orbit(&beside), frame.system.all_parameters(frame.view(&beside).parameters()));
    frame.bvp.follow(&knot.u);
    special.restart.orbit = Some(Orbit { neighbour: Some(Box::new(neighbour)), ..frame.orbit(&knot.u) }.into());
    special
}
