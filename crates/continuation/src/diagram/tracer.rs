//! Traces the curves of a plane, each once.
//!
//! Starts are taken strictly in order, since each curve may pass through later ones and spends their budget. Idle
//! threads try later starts ahead of their turn. Such an attempt is used only if it had the grant that its turn gives
//! it, and is abandoned once it is not needed, so the number of threads changes nothing.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, OnceLock, PoisonError},
};

use super::{
    Budget, Diagram, Reach,
    coincidence::{is_a_speck, is_same_start, overlaps, passes},
};
use crate::{
    curves::{refusal::Refusal, table},
    outcome::{Branch, BranchKind, Caveat, CaveatKind, End, Kind, Special},
    problem::{Options, Problem},
};

/// More than one figure can show.
const MOST_CURVES: usize = 120;

/// A point that a kind of curve is to be traced from.
pub(super) struct Start {
    kind: BranchKind,
    point: Special,
    rank: Rank,
    attempt: Option<Arc<Attempt>>,
}

/// What becomes of a start once the budget is spent, in the order in which they are then taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// It may bound a wide region of stable cycles, so no budget keeps it out.
    Major,
    /// It is at a value that the user has named. Its curve is tried, and kept as far as it gets.
    Named,
    /// Its curve is tried, and kept if that was enough to finish it.
    Minor,
}

/// The thread that computes it holds it only weakly, and stops when it is dropped.
struct Attempt {
    granted: Options,
    is_trial: bool,
    curve: OnceLock<Result<Branch, Refusal>>,
}

/// The budget as it was after the last curve of each kind. A grant comes from that, so other kinds cannot outdate it.
struct Grants {
    at_first: Budget,
    later: Vec<(BranchKind, Budget)>,
}

impl Grants {
    fn new(budget: &Budget) -> Self {
        Self { at_first: budget.clone(), later: Vec::new() }
    }

    fn of(&self, kind: BranchKind) -> &Budget {
        self.later.iter().rfind(|(own, _)| *own == kind).map_or(&self.at_first, |(_, budget)| budget)
    }
}

pub(super) struct Tracer<'a> {
    /// As it was asked, and with a mark at each slice.
    asked: &'a Problem,
    problem: &'a Problem,
    reach: &'a Reach<'a>,
    pub(super) diagram: Diagram,
    pub(super) budget: Budget,
    reserve: Budget,
    grants: Grants,
    waiting: VecDeque<Start>,
    tried: Vec<(BranchKind, Special)>,
    busy_threads: usize,
}

impl<'a> Tracer<'a> {
    pub(super) fn new([asked, problem]: [&'a Problem; 2], reach: &'a Reach, budget: Budget) -> Self {
        let (diagram, waiting, tried) = Default::default();
        let (reserve, grants) = (budget.reserve(), Grants::new(&budget));
        Self { asked, problem, reach, diagram, budget, reserve, grants, waiting, tried, busy_threads: 0 }
    }

    pub(super) fn trace(&mut self, starts: Vec<Start>) {
        self.waiting = starts.into();
        self.grants = Grants::new(&self.budget);
        let shared = Mutex::new(self);
        rayon::scope(|scope| Self::dispatch(&shared, scope, 0));
    }

    /// Takes in what is finished, and gives work to the threads that are idle or have just been `freed`.
    fn dispatch<'s>(shared: &'s Mutex<&mut Self>, scope: &rayon::Scope<'s>, freed: usize) {
        let mut own = shared.lock().unwrap_or_else(PoisonError::into_inner);
        own.busy_threads -= freed;
        own.take_finished();
        while own.busy_threads < rayon::current_num_threads()
            && let Some(place) = own.most_useful()
        {
            let (kind, point) = (own.waiting[place].kind, own.waiting[place].point.clone());
            let attempt = Arc::new(own.attempt(&own.waiting[place]));
            let (plain, reach, wanted) = (own.problem.clone(), own.reach, Arc::downgrade(&attempt));
            let (watched, granted) = (wanted.clone(), plain.clone().options(attempt.granted.clone()));
            let problem = granted.monitor(Arc::new(move || watched.strong_count() > 0 && plain.goes_on()));
            own.waiting[place].attempt = Some(attempt);
            own.busy_threads += 1;
            scope.spawn(move |scope| {
                let mut curve = problem.follow_from(kind, &point);
                curve.iter_mut().for_each(|curve| reach.mark(curve));
                if let Some(attempt) = wanted.upgrade() {
                    attempt.curve.get_or_init(|| curve);
                }
                Self::dispatch(shared, scope, 1);
            });
        }
    }

    fn is_trial(&self, start: &Start) -> bool {
        start.kind.is_of_orbits() && start.rank != Rank::Major && self.budget.is_spent(1)
    }

    /// With the grant that a start would have if its turn were now.
    fn attempt(&self, start: &Start) -> Attempt {
        let is_trial = self.is_trial(start);
        let granted = match is_trial {
            true => self.reserve.grant_trial(self.problem),
            false => self.grants.of(start.kind).grant_sparing(self.problem, start.rank == Rank::Major),
        };
        Attempt { granted, is_trial, curve: OnceLock::new() }
    }

    /// The start to attempt next: the one whose turn it is, or else one that is unlikely to be on a curve in hand.
    fn most_useful(&self) -> Option<usize> {
        if self.waiting.front().filter(|_| self.problem.goes_on())?.attempt.is_none() {
            return Some(0);
        }
        let attempts = || self.waiting.iter().filter_map(|it| Some((it.kind, it.attempt.as_ref()?.curve.get())));
        let is_open = |start: &Start| {
            let mut curves = attempts().filter_map(|(_, curve)| curve?.as_ref().ok());
            start.attempt.is_none() && !curves.any(|curve| start.is_on(self.problem, curve))
        };
        let has_rival = |start: &Start| attempts().any(|(kind, curve)| kind == start.kind && curve.is_none());
        let open = self.waiting.iter().enumerate().filter(|(_, start)| is_open(start));
        open.min_by_key(|(_, start)| has_rival(start)).map(|(place, _)| place)
    }

    fn take_finished(&mut self) {
        // Each round takes a start, and only a new curve adds any.
        loop {
            self.drop_needless();
            if !self.waiting.is_empty() && self.diagram.branches.len() == MOST_CURVES {
                let text = format!("stopped at the limit of {MOST_CURVES} curves; narrow the ranges");
                self.diagram.caveats.push(Caveat::new(CaveatKind::CurveLimit, text));
                return self.waiting.clear();
            }
            let is_finished = |start: &mut Start| start.attempt.as_ref().is_some_and(|it| it.curve.get().is_some());
            let Some(Start { kind, point, rank, attempt: Some(attempt) }) = self.waiting.pop_front_if(is_finished)
            else {
                return;
            };
            (if attempt.is_trial { &mut self.reserve } else { &mut self.budget }).charge(&attempt.granted);
            self.grants.later.push((kind, self.budget.clone()));
            let is_stub = |curve: &Branch| attempt.is_trial && rank == Rank::Minor && curve.ends.contains(&End::Budget);
            if let Some(curve) = attempt.curve.get().filter(|curve| !curve.as_ref().is_ok_and(is_stub)) {
                self.take(kind, &point, curve);
            }
            self.tried.push((kind, point));
        }
    }

    /// Drops the starts that would give nothing new or have no budget, and the attempts with a grant that has passed.
    fn drop_needless(&mut self) {
        let (problem, mut waiting) = (self.problem, std::mem::take(&mut self.waiting));
        waiting.retain(|start| {
            let is_tried = |(kind, point): &_| *kind == start.kind && is_same_start(problem, &start.point, point);
            !(self.is_trial(start) && self.reserve.is_spent(1)
                || start.kind.is_of_orbits() && start.point.is_unreachable()
                || self.tried.iter().any(is_tried)
                || self.diagram.branches.iter().any(|known| start.is_on(problem, known)))
        });
        if self.budget.is_spent(1) {
            waiting.make_contiguous().sort_by_key(|start| start.rank);
        }
        let most = |attempt: &Attempt| (attempt.is_trial, attempt.granted.allowance.as_ref().map(|it| it.most));
        for start in waiting.iter_mut().filter(|_| problem.options.max_points.is_none()) {
            start.attempt = start.attempt.take().filter(|own| most(own) == most(&self.attempt(start)));
        }
        self.waiting = waiting;
    }

    fn take(&mut self, kind: BranchKind, start: &Special, curve: &Result<Branch, Refusal>) {
        let Self { asked, problem, diagram, waiting, .. } = self;
        match curve {
            Ok(new) if is_a_speck(problem, new, start) => log::debug!("that curve is a point"),
            Ok(new) if new.points.len() > 2 && !diagram.branches.iter().any(|old| overlaps(problem, old, new)) => {
                let meeting = new.special.iter().flat_map(|it| table::meeting_in(it).map(move |kind| (kind, it)));
                for (kind, point) in
                    meeting.filter(|(kind, _)| !(problem.options.without_cycles && kind.is_of_orbits()))
                {
                    // Curves that are born in a point come before the slices' cycles, whose ends they explain.
                    let place = waiting.iter().position(|other| other.point.extent.is_some());
                    let rank = if point.extent.is_none() { Rank::Major } else { Rank::Minor };
                    waiting.insert(place.unwrap_or(waiting.len()), Start::new(kind, point, rank));
                }
                diagram.branches.push(new.clone());
                asked.show(&diagram.branches);
            }
            Err(refusal) if must_exist(kind, start, refusal) => {
                diagram.caveats.push(Caveat::at(CaveatKind::NoStart, problem.place_of(start), |place| {
                    format!("no `{}` curve could be started at the {} at {place}", kind.name(), start.kind.meaning())
                }));
            }
            Ok(_) => log::debug!("that curve is known, or only touches the ranges"),
            Err(error) => log::debug!("{error}"),
        }
    }
}

impl Start {
    pub(super) fn new(kind: BranchKind, point: &Special, rank: Rank) -> Self {
        Self { kind, point: point.clone(), rank, attempt: None }
    }

    fn is_on(&self, problem: &Problem, curve: &Branch) -> bool {
        curve.kind == self.kind && passes(problem, curve, &self.point)
    }
}

/// Only some branch points persist, a zero eigenvalue may be one of theirs and no fold, and a torus curve
/// leaves a ZH only where its `s` and `theta` differ in sign.
fn must_exist(kind: BranchKind, point: &Special, refusal: &Refusal) -> bool {
    match (kind, point.kind) {
        (BranchKind::BranchPoint | BranchKind::CycleBranchPoint, _) => false,
        (BranchKind::Fold | BranchKind::CycleFold, _) if matches!(refusal, Refusal::NoFold) => false,
        (BranchKind::Torus, Kind::ZeroHopf) => {
            point.number("s").zip(point.number("theta")).is_some_and(|(s, theta)| s * theta < 0.0)
        }
        _ => true,
    }
}
