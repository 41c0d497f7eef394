//! Whole diagrams, in one parameter or two, with no starting point.

mod attractors;
mod audit;
mod budget;
mod circles;
mod coincidence;
mod credence;
mod cycles;
mod effort;
mod equilibria;
mod exhaustion;
mod feedback;
mod joining;
mod kinship;
mod landmarks;
mod plane;
mod reach;
mod regimes;
mod regions;
mod seeds;
mod sighting;
mod spacing;
mod starts;
mod strokes;
mod tracer;

use audit::Audit;
use budget::Budget;
use effort::Effort;
use equilibria::LeftOut;
use reach::Reach;
pub use regimes::{Regime, Stable};
pub use regions::Regions;
pub use spacing::is_spread_by_ratios;
pub use strokes::Stroke;

use crate::{
    outcome::{Branch, Caveat, CaveatKind, Error, Point, Stopwatch, Structure, warnings},
    problem::{Problem, System},
};

/// Every curve found in the region, each once.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Diagram {
    /// The curves, whose special points share one set of labels.
    pub branches: Vec<Branch>,
    /// With one free parameter: what is stable on each of its intervals.
    pub regimes: Vec<Regime>,
    /// With one, where there is chaos or a torus or it is asked for: the orbit diagram, by rising parameter.
    pub orbit_diagram: Vec<Stroke>,
    /// With two: what is stable in each part of their plane.
    pub regions: Option<Regions>,
    /// The range of each state that was searched, if the region itself is unbounded.
    pub searched: Option<Vec<[f64; 2]>>,
    /// What could not be started or searched. Each branch has its own caveats too.
    pub caveats: Vec<Caveat>,
    /// The texts of the caveats that weigh more than [`Weight::Scope`](crate::Weight::Scope).
    pub warnings: Vec<String>,
    /// What was recognised in the equations.
    pub structure: Structure,
}

impl Problem {
    /// Finds every curve of equilibria in the region, connected or not, and all that branches from them.
    pub fn diagram(&self) -> Result<Diagram, Error> {
        self.check_equations()?;
        if let Some(forced) = self.with_phase() {
            return self.shown_without_phase(forced).diagram().map(Diagram::without_phase);
        }
        let _time = Stopwatch::start(|| "the diagram".into());
        let mut diagram = match self.free.len() {
            2 => plane::diagram(self)?,
            _ => line(self)?,
        };
        if self.options.without_cycles {
            let text = "cycles were not sought, so only equilibria are listed as stable";
            diagram.caveats.push(Caveat::new(CaveatKind::NotFollowed, text));
        } else {
            diagram.caveats.extend(regimes::without_attractor(self, &diagram.regimes));
        }
        if !self.goes_on() {
            diagram
                .caveats
                .push(Caveat::new(CaveatKind::Interrupted, "the search was interrupted, so curves may be missing"));
        }
        // Each curve has them too, and they are said once.
        for caveats in diagram.branches.iter_mut().map(|it| &mut it.caveats).chain([&mut diagram.caveats]) {
            caveats.retain(|caveat| caveat.kind != CaveatKind::Held);
        }
        diagram.caveats.extend(self.held_caveats());
        self.label(&mut diagram.branches);
        diagram.warnings = warnings(&diagram.caveats);
        Ok(diagram)
    }
}

impl Diagram {
    fn without_phase(mut self) -> Self {
        self.branches = self.branches.into_iter().map(Branch::without_phase).collect();
        self.orbit_diagram.iter_mut().for_each(|stroke| _ = stroke.maxima.pop());
        self.structure.notes.push("the rates repeat in time, so responses are followed as cycles".into());
        self
    }
}

/// The diagram in one parameter.
fn line(problem: &Problem) -> Result<Diagram, Error> {
    let system = System::new(problem, 1)?;
    let (mut diagram, left_out) = equilibria::all_curves(&system, 1);
    if let Some(held) = with_phase_held(&system, left_out) {
        return line(&held);
    }
    let end_states = if left_out.continuum && system.is_flow() { exhaustion::end_states(&system) } else { Vec::new() };
    describe(&system, &mut diagram, left_out);
    if !end_states.is_empty() {
        diagram.structure.notes.push("where the given state comes to rest on it is drawn as a stable branch".into());
        diagram.branches.extend(end_states);
    }
    problem.show(&diagram.branches);
    let audit = if problem.options.without_cycles {
        Audit::default()
    } else {
        add_cycles(&system, &mut diagram, Effort::DIAGRAM)
    };
    // Only with delays can a cycle leave the amounts that its equilibrium has.
    if let Some(reach) = system.lags.as_ref().map(|_| Reach::of(&system)) {
        diagram.branches.iter_mut().filter(|it| it.kind == crate::BranchKind::Cycle).for_each(|it| reach.mark(it));
    }
    diagram.regimes = regimes::with_sightings(&system, regimes::table(&system, &diagram.branches), &audit);
    if !problem.options.without_cycles {
        regimes::add_fates(&system, &mut diagram.regimes);
    }
    diagram.caveats.extend(regimes::extinctions(problem, &audit));
    diagram.caveats.extend(regimes::only_seen(problem, &diagram.regimes));
    if !problem.options.without_cycles && feedback::may_oscillate(&system) {
        let text = format!(
            "attractors that meet no branch were sought by integration at {} values, so one with a small basin or a \
             narrow range may be missing",
            audit.values.len()
        );
        diagram.caveats.push(Caveat::new(CaveatKind::Sampled, text));
    }
    if problem.options.without_cycles {
        diagram.orbit_diagram = strokes::orbit_diagram(&system, &diagram, &audit);
    }
    Ok(diagram)
}

/// The problem with its free phase held, if that is why equilibria were not isolated.
fn with_phase_held(system: &System, left_out: LeftOut) -> Option<Problem> {
    (left_out.continuum && system.is_flow() && !system.problem.holds_phase && system.field.free_phase().is_some()).then(
        || {
            let mut problem = system.problem.clone();
            problem.holds_phase = true;
            problem
        },
    )
}

/// Says what was recognised, and what that leaves out.
fn describe(system: &System, diagram: &mut Diagram, LeftOut { beyond_a_pole, continuum }: LeftOut) {
    diagram.structure = system.structure();
    let notes = &mut diagram.structure.notes;
    notes.extend(Reach::of(system).note(&diagram.branches));
    let is_undamped = feedback::is_undamped(system);
    notes.extend(is_undamped.then(|| "there is no damping, so nothing attracts and centres are neutral".into()));
    notes.extend(beyond_a_pole.then(|| "equilibria beyond a pole from the given state are left out".into()));
    if continuum {
        notes.push("there is a continuum of equilibria".into());
        let text = "equilibria that are not isolated are not followed, and which one is reached depends on `state`";
        diagram.caveats.push(Caveat::new(CaveatKind::Continuum, text));
    }
    if system.phase.is_some() {
        let text =
            "solutions whose pairs differ in phase are not sought, and cycles are tested for stability in phase only";
        diagram.caveats.push(Caveat::new(CaveatKind::Continuum, text));
    }
}

/// Adds the families of cycles to a diagram of equilibria.
fn add_cycles(system: &System, diagram: &mut Diagram, effort: Effort) -> Audit {
    let mut families = cycles::Families::from_equilibria(
        &system.problem,
        diagram,
        Budget::new(&system.problem, effort.work, effort.is_whole),
    );
    let audit = Audit::of(system, diagram, &mut families, effort);
    diagram.caveats.extend(families.not_followed(diagram));
    audit
}

/// The value at a share of a range: evenly, or by ratios where the range spans decades and `geometric` is set.
fn along([low, high]: [f64; 2], share: f64, geometric: bool) -> f64 {
    if geometric && low * high > 0.0 { low * (high / low).powf(share) } else { low + share * (high - low) }
}

/// Whether a piece of a branch in one parameter passes a value.
fn spans(piece: &[Point], value: f64) -> bool {
    matches!(piece, [a, b] if (parameter(a) < value) != (parameter(b) < value))
}

/// The free parameter of a point on a branch that has one.
fn parameter(point: &Point) -> f64 {
    point.parameters[0]
}
