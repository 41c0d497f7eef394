//! Which curve starts at which point, and how. Runs, error messages and diagrams all read these tables: one for
//! flows, one for maps and one for delays.

use hopfold_model::Evolution;

use super::{
    assemble::assemble,
    connection::{self, LINK, LOOP},
    corners,
    cycle::{self, critical},
    delayed, equilibrium,
    locus::{branch_point, fold, hopf},
    oscillation,
    refusal::Refusal,
};
use crate::{
    continuer::Trace,
    dynamics::steady::{Switches, guess_scales},
    numerics::largest,
    outcome::{Branch, BranchKind, Caveat, CaveatKind, Error, Kind, Limit, Special, Stopwatch},
    problem::{Problem, System},
};

/// A curve, where it starts, and the function that follows it from there. The first row that fits is used.
struct Start(BranchKind, At, fn(&System, &Special) -> Result<Trace, Refusal>);

enum At {
    /// The type of point that the curve consists of.
    Own(Kind),
    /// Types at which it crosses or leaves another curve, so that a diagram follows it from there.
    Meeting(&'static [Kind]),
    /// Any other point that was found on such a curve.
    OnIt,
    AnyEquilibrium,
    AnyCycle,
}

#[rustfmt::skip]
const STARTS: &[Start] = {
    use {At::*, BranchKind as B, Kind::*};
    &[
        Start(B::Equilibrium,    Meeting(&[BranchPoint]),                       equilibrium::crossing),
        Start(B::Equilibrium,    AnyEquilibrium,                                equilibrium::through),
        Start(B::Cycle,          Meeting(&[Hopf]),                              cycle::from_hopf),
        Start(B::Cycle,          Meeting(&[PeriodDoubling]),                    cycle::doubled),
        Start(B::Cycle,          Meeting(&[CycleBranchPoint]),                  cycle::through),
        Start(B::Cycle,          AnyCycle,                                      cycle::through),
        Start(B::Fold,           Own(Fold),                                     fold::through),
        Start(B::Fold,           Meeting(&[BogdanovTakens, ZeroHopf]),          fold::through),
        Start(B::Fold,           OnIt,                                          fold::through),
        Start(B::Hopf,           Own(Hopf),                                     hopf::through),
        Start(B::Hopf,           Meeting(&[BogdanovTakens]),                    hopf::from_takens),
        Start(B::Hopf,           Meeting(&[ZeroHopf, DoubleHopf]),              hopf::through),
        Start(B::Hopf,           OnIt,                                          hopf::through),
        Start(B::BranchPoint,    Own(BranchPoint),                              branch_point::through),
        Start(B::BranchPoint,    OnIt,                                          branch_point::through),
        Start(B::Corner,         Own(Corner),                                   corners::locus::through),
        Start(B::Corner,         OnIt,                                          corners::locus::through),
        Start(B::CycleFold,      Own(CycleFold),                                critical::fold::through),
        Start(B::CycleFold,      Meeting(&[GeneralisedHopf]),                   critical::fold::from_equilibrium),
        Start(B::CycleFold,      Meeting(&[Resonance1, FoldFlip, FoldTorus]),   critical::fold::through),
        Start(B::CycleFold,      OnIt,                                          critical::fold::through),
        Start(B::PeriodDoubling, Own(PeriodDoubling),                           critical::flip::through),
        Start(B::PeriodDoubling, Meeting(&[Resonance2, FoldFlip, FlipTorus]),   critical::flip::through),
        Start(B::PeriodDoubling, OnIt,                                          critical::flip::through),
        Start(B::Torus,          Own(Torus),                                    critical::torus::through),
        Start(B::Torus,          Meeting(&[ZeroHopf, DoubleHopf]),              critical::torus::from_equilibrium),
        Start(B::Torus,          Meeting(&[Resonance1, Resonance2]),            critical::torus::from_resonance),
        Start(B::Torus,          Meeting(&[FoldTorus, FlipTorus, DoubleTorus]), critical::torus::through),
        Start(B::Torus,          OnIt,                                          critical::torus::through),
        Start(B::Homoclinic,     Own(Homoclinic),                               connection::from_cycle::<LOOP>),
        Start(B::Homoclinic,     Meeting(&[BogdanovTakens]),                    connection::from_takens::<LOOP>),
        Start(B::Homoclinic,     OnIt,                                          connection::through::<LOOP>),
        Start(B::Heteroclinic,   Own(Homoclinic),                               connection::from_cycle::<LINK>),
        Start(B::Heteroclinic,   Meeting(&[BogdanovTakens]),                    connection::from_takens::<LINK>),
        Start(B::Heteroclinic,   OnIt,                                          connection::through::<LINK>),
        Start(B::CycleBranchPoint, Own(CycleBranchPoint),                       critical::branch_point::through),
        Start(B::CycleBranchPoint, OnIt,                                        critical::branch_point::through),
    ]
};

#[rustfmt::skip]
const OF_MAPS: &[Start] = {
    use {At::*, BranchKind as B, Kind::*};
    &[
        Start(B::Equilibrium,    Meeting(&[BranchPoint]),                       equilibrium::crossing),
        Start(B::Equilibrium,    AnyEquilibrium,                                equilibrium::through),
        Start(B::Cycle,          Meeting(&[PeriodDoubling]),                    equilibrium::doubled),
        Start(B::Cycle,          Meeting(&[CycleBranchPoint]),                  equilibrium::crossing),
        Start(B::Cycle,          AnyCycle,                                      equilibrium::through),
        Start(B::Fold,           Own(Fold),                                     fold::through),
        Start(B::Fold,           Meeting(&[Resonance1, FoldFlip, FoldTorus]),   fold::through),
        Start(B::Fold,           OnIt,                                          fold::through),
        Start(B::CycleFold,      Own(CycleFold),                                fold::through),
        Start(B::CycleFold,      Meeting(&[Resonance1, FoldFlip, FoldTorus]),   fold::through),
        Start(B::CycleFold,      OnIt,                                          fold::through),
        Start(B::BranchPoint,    Own(BranchPoint),                              branch_point::through),
        Start(B::BranchPoint,    Own(CycleBranchPoint),                         branch_point::through),
        Start(B::BranchPoint,    OnIt,                                          branch_point::through),
        Start(B::CycleBranchPoint, Own(CycleBranchPoint),                       branch_point::through),
        Start(B::PeriodDoubling, Own(PeriodDoubling),                           flips),
        Start(B::PeriodDoubling, Meeting(&[Resonance2, FoldFlip, FlipTorus]),   flips),
        Start(B::PeriodDoubling, OnIt,                                          flips),
        Start(B::Torus,          Own(Torus),                                    pairs),
        Start(B::Torus,          Meeting(&[Resonance1, Resonance2]),            oscillation::from_double_zero),
        Start(B::Torus,          Meeting(&[FoldTorus, FlipTorus, DoubleTorus]), pairs),
        Start(B::Torus,          OnIt,                                          pairs),
    ]
};

#[rustfmt::skip]
const OF_DELAYS: &[Start] = {
    use {At::*, BranchKind as B, Kind::*};
    &[
        Start(B::Equilibrium,    Meeting(&[BranchPoint]),                       equilibrium::crossing),
        Start(B::Equilibrium,    AnyEquilibrium,                                equilibrium::through),
        Start(B::Cycle,          Meeting(&[Hopf]),                              delayed::from_hopf),
        Start(B::Cycle,          Meeting(&[PeriodDoubling]),                    delayed::doubled),
        Start(B::Cycle,          AnyCycle,                                      delayed::through),
        Start(B::Fold,           Own(Fold),                                     fold::through),
        Start(B::Fold,           Meeting(&[BogdanovTakens, ZeroHopf]),          fold::through),
        Start(B::Fold,           OnIt,                                          fold::through),
        Start(B::Hopf,           Own(Hopf),                                     pairs),
        Start(B::Hopf,           Meeting(&[BogdanovTakens]),                    oscillation::from_double_zero),
        Start(B::Hopf,           Meeting(&[ZeroHopf, DoubleHopf]),              pairs),
        Start(B::Hopf,           OnIt,                                          pairs),
        Start(B::BranchPoint,    Own(BranchPoint),                              branch_point::through),
        Start(B::BranchPoint,    OnIt,                                          branch_point::through),
    ]
};

fn flips(system: &System, point: &Special) -> Result<Trace, Refusal> {
    oscillation::through(system, point, Some(std::f64::consts::PI))
}

fn pairs(system: &System, point: &Special) -> Result<Trace, Refusal> {
    oscillation::through(system, point, point.restart.frequency)
}

fn rows(evolution: Option<Evolution>) -> &'static [Start] {
    match evolution {
        Some(Evolution::Map) => OF_MAPS,
        Some(Evolution::Delayed) => OF_DELAYS,
        _ => STARTS,
    }
}

impl Start {
    /// What the cycles must tend to at a `HOM` that it starts from, or beside a `BT`.
    fn limit(&self) -> Limit {
        if self.0 == BranchKind::Heteroclinic { Limit::Heteroclinic } else { Limit::Saddle }
    }

    /// Where it starts.
    fn words(&self) -> Vec<String> {
        match self.1 {
            At::Own(Kind::Homoclinic) => vec![format!("a HOM whose kind is `{}`", self.limit().name())],
            At::Own(kind) => vec![kind.code().into()],
            At::Meeting(_) if self.0 == BranchKind::Heteroclinic => vec!["a symmetric BT with two saddles".into()],
            At::Meeting(kinds) => kinds.iter().map(|kind| kind.code().into()).collect(),
            At::OnIt => vec!["any point of such a curve".into()],
            At::AnyEquilibrium => vec!["any other equilibrium".into()],
            At::AnyCycle => vec!["any other cycle".into()],
        }
    }

    fn fits(&self, point: &Special) -> bool {
        let Self(curve, at, _) = self;
        // A map's points of codimension 2 have the same names on fixed points and on orbits.
        let is_folds_of_other = point.restart.evolution == Some(Evolution::Map)
            && *curve == if point.extent.is_some() { BranchKind::Fold } else { BranchKind::CycleFold };
        // On a curve of branch points of cycles, the multiplier 1 is no fold's.
        let is_no_fold = *curve == BranchKind::CycleFold && point.restart.curve == Some(BranchKind::CycleBranchPoint);
        let is_connection = matches!(curve, BranchKind::Homoclinic | BranchKind::Heteroclinic);
        let has_its_limit = !is_connection || point.restart.limit.is_none_or(|limit| limit == self.limit());
        match at {
            _ if is_folds_of_other || is_no_fold => false,
            At::Own(kind) => point.kind == *kind && has_its_limit,
            At::Meeting(kinds) => kinds.contains(&point.kind) && has_its_limit,
            At::OnIt => point.restart.curve == Some(*curve),
            At::AnyEquilibrium => point.extent.is_none(),
            At::AnyCycle => point.extent.as_ref().is_some_and(|extent| extent.period.is_finite()),
        }
    }
}

/// The curve in two parameters that consists of such points.
pub(crate) fn own_curve(point: &Special) -> Option<BranchKind> {
    rows(point.restart.evolution)
        .iter()
        .find(|start| matches!(start, Start(_, At::Own(_), _)) && start.fits(point))
        .map(|Start(curve, ..)| *curve)
}

/// The curves that meet in a point.
pub(crate) fn meeting_in(point: &Special) -> impl Iterator<Item = BranchKind> {
    let starts = rows(point.restart.evolution)
        .iter()
        .filter(|start| matches!(start, Start(_, At::Meeting(_), _)) && start.fits(point));
    starts.map(|Start(curve, ..)| *curve)
}

impl Special {
    /// The kinds of curve that [`Problem::branch_from`] can follow from here.
    pub fn curves(&self) -> Vec<BranchKind> {
        let mut kinds: Vec<BranchKind> = rows(self.restart.evolution)
            .iter()
            .filter(|start| start.fits(self))
            .map(|Start(curve, ..)| *curve)
            .collect();
        kinds.dedup();
        kinds
    }
}

impl Problem {
    /// Follows a curve of bifurcations or of connecting orbits in the two free parameters, from a point of its kind or
    /// a point of codimension 2 on it. With one free parameter, follows equilibria or cycles from the point.
    pub fn branch_from(&self, kind: BranchKind, point: &Special) -> Result<Branch, Error> {
        self.follow_from(kind, point).map_err(|refusal| match refusal {
            Refusal::Failed(error) => error,
            _ => Error::NoStart(format!("no `{}` curve was found to leave {}: {refusal}", kind.name(), point.label)),
        })
    }

    pub(crate) fn follow_from(&self, kind: BranchKind, point: &Special) -> Result<Branch, Refusal> {
        self.check_curve(kind)?;
        if let Some(whole) = &point.restart.with_phase {
            let forced = self.moved_to(point)?.with_time_running().with_phase();
            let forced =
                forced.ok_or_else(|| Error::Input("the forcing has no common period along these parameters".into()))?;
            let whole = Special { label: point.label.clone(), ..Special::clone(whole) };
            return forced.follow_from(kind, &whole).map(Branch::without_phase);
        }
        let (name, label) = (kind.name(), &point.label);
        let _time = Stopwatch::start(|| format!("the `{name}` curve from the {}", point.kind.meaning()));
        let system = System::new(&self.moved_to(point)?, kind.free_parameters())?;
        let system = match point.extent.as_ref().filter(|_| system.map.is_some()) {
            Some(orbit) => system.iterated(orbit.period as usize),
            None => system,
        };
        let starts = || rows(point.restart.evolution).iter().filter(|Start(curve, ..)| *curve == kind);
        let Some(Start(_, _, follow)) = starts().find(|start| start.fits(point)) else {
            let mut places: Vec<String> = starts().flat_map(Start::words).collect();
            let (last, meaning) = (places.pop().unwrap_or_default(), point.kind.meaning());
            let places = places.join(", ");
            let text = format!("a `{name}` curve starts from {places} or {last}, but {label} is a {meaning}");
            return Err(Error::Input(text).into());
        };
        // A condition on the Jacobian holds on one smooth piece, and ends with it.
        let is_local = matches!(kind, BranchKind::Fold | BranchKind::Hopf | BranchKind::BranchPoint);
        let piece = (is_local && system.switches.is_some()).then(|| {
            let u = system.guess();
            let scales = system.input_scales(&guess_scales(&system, &u), &u);
            system.piece(&Switches::of(&system).sides(&system, &u, &scales))
        });
        let trace = follow(piece.as_ref().unwrap_or(&system), point)?;
        let mut branch = assemble(&system, kind, trace);
        branch.caveats.extend(self.idle_parameter(&branch));
        Ok(self.labelled(branch))
    }

    /// Whether this kind of equations has such curves. It takes no computing.
    pub fn check_curve(&self, kind: BranchKind) -> Result<(), Error> {
        if kind.is_of_orbits() && !matches!(kind, BranchKind::Homoclinic | BranchKind::Heteroclinic) {
            self.check_equations()
        } else {
            self.check_steady()
        }?;
        let reason = match (self.model.evolution(), kind) {
            (evolution, _) if rows(Some(evolution)).iter().any(|Start(own, ..)| *own == kind) => return Ok(()),
            (Evolution::Map, BranchKind::Hopf) => "a map's pairs of multipliers cross on a `torus` curve",
            (Evolution::Map, _) => "that is not supported for a map",
            _ => "that is not supported for equations with delays",
        };
        Err(Error::Input(format!("no `{}` curve can be followed: {reason}", kind.name())))
    }

    /// Follows the other curve of equilibria through a branch point. From any other special point of an equilibrium,
    /// follows the curve through it.
    pub fn equilibrium_branch_from(&self, point: &Special) -> Result<Branch, Error> {
        self.branch_from(BranchKind::Equilibrium, point)
    }

    /// Follows the cycles born at a Hopf point, the doubled cycles at a period doubling, or the other family at a
    /// branch point of cycles. From any other point of a cycle, follows the family through it.
    pub fn cycle_branch_from(&self, point: &Special) -> Result<Branch, Error> {
        self.branch_from(BranchKind::Cycle, point)
    }

    /// A curve that is parallel to an axis often means that the wrong parameter was chosen.
    fn idle_parameter(&self, branch: &Branch) -> Option<Caveat> {
        /// The accuracy of the corrector.
        const PARALLEL: f64 = 1e-9;
        let first = branch.points.first().filter(|_| self.free.len() == 2)?;
        let spread = |k: usize| {
            largest(branch.points.iter().map(|point| point.parameters[k] - first.parameters[k])) / self.free[k].width()
        };
        let order = [[0, 1], [1, 0]].into_iter().find(|&[fixed, other]| spread(fixed) < PARALLEL * spread(other))?;
        let [fixed, other] = order.map(|k| self.parameter_name(self.free[k].index));
        let text = format!("the curve does not depend on `{other}`: it keeps one value of `{fixed}`");
        Some(Caveat::new(CaveatKind::Input, text))
    }
}
