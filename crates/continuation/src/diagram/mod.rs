//! Whole diagrams, in one parameter or two, with no starting point.

mod attractors;
mod audit;
mod budget;
mod cycles;
mod effort;
mod equilibria;
mod joining;
mod plane;
mod regimes;
mod regions;
mod seeds;
mod sighting;
mod starts;
mod strokes;

use audit::Audit;
use budget::Budget;
use effort::Effort;
pub use regimes::{Regime, Stable};
pub use regions::Regions;
pub use strokes::Stroke;

use crate::{
    outcome::{Branch, Caveat, CaveatKind, Error, Point, Stopwatch, warnings},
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
}

impl Problem {
    /// Finds every curve of equilibria in the region, connected or not, and all that branches from them.
    pub fn diagram(&self) -> Result<Diagram, Error> {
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
        self.label(&mut diagram.branches);
        diagram.warnings = warnings(&diagram.caveats);
        Ok(diagram)
    }
}

/// The diagram in one parameter.
fn line(problem: &Problem) -> Result<Diagram, Error> {
    let system = System::new(problem, 1)?;
    let mut diagram = equilibria::all_curves(&system, 1);
    let audit = if problem.options.without_cycles {
        Audit::default()
    } else {
        add_cycles(&system, &mut diagram, Effort::DIAGRAM)
    };
    diagram.regimes = regimes::with_sightings(regimes::table(&system, &diagram.branches), &audit);
    diagram.caveats.extend(regimes::only_seen(problem, &diagram.regimes));
    if !problem.options.without_cycles && audit::may_oscillate(&system) {
        let text = format!(
            "attractors that meet no branch were sought by integration at {} values, so one with a small basin or a \
             narrow range may be missing",
            audit.values.len()
        );
        diagram.caveats.push(Caveat::new(CaveatKind::Sampled, text));
    }
    diagram.orbit_diagram = strokes::orbit_diagram(&system, &diagram, &audit);
    Ok(diagram)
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
