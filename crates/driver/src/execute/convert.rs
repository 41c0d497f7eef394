//! What the library computed, in the results' terms.

use hopfold_continuation::{
    Attractor, Basins, Branch, Caveat, CaveatKind, Coverage, Equilibria, PhaseResponse, Special, Stable, Structure,
    Trajectory, Value,
};
use hopfold_model::Model;

use super::{
    Outcome,
    tables::{aux_at, aux_names, branch_table, maxima_table, orbits_table, response_table, state_names, time_table},
};
use crate::{
    numbers::number,
    results::{
        BranchResult, CaveatResult, Raster, RegimeResult, RunResult, SpecialResult, StableResult, Table,
        describe_stable,
    },
    session::{Checked, Job, RunType, Step},
};

/// A raster has a letter for each kind.
const MOST_KINDS: usize = 26;

impl RunResult {
    pub(super) fn new(plan: &Checked, step: &Step, outcome: Outcome, seconds: f64) -> Self {
        let (model, figures) = (&plan.model, plan.figures);
        let vary =
            step.problem.varied().map(|(position, range)| (model.parameters()[position].name.clone(), range)).collect();
        let mut run = Self {
            id: step.id.clone(),
            kind: step.kind,
            seconds,
            from: step.origin().map(|origin| plan.steps[origin.step].id.clone()),
            cycles: plan.session.runs.iter().find(|run| run.id == step.id).and_then(|run| run.cycles),
            vary,
            ..Self::default()
        };
        let Outcome { diagram, equilibria, trajectories, basins, response, failure, parameters } = outcome;
        let values = parameters.as_deref().unwrap_or(step.problem.values());
        let fixed = model
            .parameters()
            .iter()
            .zip(values)
            .filter(|(it, value)| value.is_finite() && !run.vary.contains_key(&it.name));
        run.parameters =
            fixed.filter(|(it, _)| it.is_used).map(|(it, &value)| (it.name.clone(), Some(value))).collect();
        failure.into_iter().for_each(|message| run.fail(message));
        let of_basins = basins.iter().flat_map(|basins| &basins.caveats);
        run.add_caveats(step.caveats.iter().chain(&diagram.caveats).chain(of_basins));
        let kinds = diagram.regions.as_ref().map(|it| it.kinds.len()).or(basins.as_ref().map(|it| it.attractors.len()));
        if kinds > Some(MOST_KINDS) {
            let text = format!("only the first {MOST_KINDS} kinds of attractor are shaded");
            run.add_caveats([&Caveat::new(CaveatKind::Sampled, text)]);
        }
        run.searched = diagram.searched.as_ref().map(|region| named_region(model, region));
        run.recognise(model, &diagram.structure);
        for branch in diagram.branches {
            run.add_branch(model, branch, figures);
        }
        for regime in &diagram.regimes {
            let on = |(branch, stable): &(usize, Stable)| StableResult {
                branch: run.branches[*branch].id.clone(),
                ..StableResult::new(model, stable)
            };
            let seen = regime.seen.iter().map(|it| StableResult { kind: it.name().into(), ..StableResult::default() });
            let extinction = regime.extinction.iter().map(|it| StableResult::new(model, it));
            let stable = regime.stable.iter().map(on).chain(seen).chain(extinction).collect();
            let neutral = regime.neutral.iter().map(|&branch| run.branches[branch].id.clone()).collect();
            let fate = regime.fate.map(|it| it.name().to_owned());
            run.regimes.push(RegimeResult { range: regime.range, stable, neutral, fate });
        }
        run.orbit_diagram = (run.vary.keys().next().filter(|_| !diagram.orbit_diagram.is_empty()))
            .map(|name| maxima_table(model, name, &diagram.orbit_diagram).into());
        if let Some((regions, axes)) =
            diagram.regions.zip(run.vary.clone().into_iter().collect::<Vec<_>>().try_into().ok())
        {
            let words = |(all, seen): (&Vec<Stable>, &Vec<Attractor>)| {
                describe_stable(
                    all.iter()
                        .map(|it| StableResult::new(model, it).named())
                        .chain(seen.iter().map(|it| (it.name().into(), Vec::new()))),
                    model.states().len(),
                    run.cycles != Some(false),
                )
            };
            run.regions = Some(Raster {
                log: regions.geometric,
                ..raster(
                    axes,
                    regions.cells,
                    regions.kinds.iter().zip(&regions.seen).map(words).collect(),
                    &regions.raster,
                )
            });
        }
        response.into_iter().for_each(|response| run.add_response(model, response));
        match &step.job {
            Job::Simulate { basin, .. } => {
                run.basins =
                    basins.zip(*basin).map(|(basins, (plane, cells))| basin_raster(model, &basins, plane, cells));
                let several = trajectories.len() > 1;
                trajectories.into_iter().for_each(|trajectory| run.add_trajectory(model, trajectory, several));
            }
            _ => equilibria.into_iter().for_each(|found| run.add_equilibria(model, found)),
        }
        run
    }

    fn add_caveats<'a>(&mut self, caveats: impl IntoIterator<Item = &'a Caveat>) {
        caveats.into_iter().for_each(|caveat| self.caution(CaveatResult::new(caveat, None), None));
    }

    fn recognise(&mut self, model: &Model, structure: &Structure) {
        self.recognised.clone_from(&structure.notes);
        self.angles =
            structure.angles.iter().map(|&(state, turn)| (model.states()[state].name.clone(), turn)).collect();
    }

    fn add_branch(&mut self, model: &Model, branch: Branch, figures: bool) {
        let kind = RunType::of_curve(branch.kind);
        let mut id = self.id.clone();
        if self.kind == RunType::Diagram {
            id =
                format!("{id}-{}-{}", kind.name(), 1 + self.branches.iter().filter(|other| other.kind == kind).count());
        } else {
            self.recognise(model, &branch.structure);
        }
        let subject = Some(id.as_str()).filter(|_| self.kind == RunType::Diagram);
        branch.caveats.iter().for_each(|caveat| self.caution(CaveatResult::new(caveat, Some(&id)), subject));
        self.branches.push(BranchResult {
            id,
            kind,
            points: branch.points.len(),
            ends: branch.ends.iter().map(|end| end.name().to_owned()).collect(),
            special: branch.special.iter().map(|point| SpecialResult::new(model, point)).collect(),
            table: branch_table(model, self.vary.keys(), &branch.points),
            orbits: orbits_table(model, &branch.points).filter(|_| kind == RunType::Cycle).map(Into::into),
            detail: if figures { branch.points } else { Vec::new() },
            csv: String::new(),
        });
    }

    fn add_trajectory(&mut self, model: &Model, trajectory: Trajectory, several: bool) {
        let label = &trajectory.end.label;
        let id = if several { format!("{}-{}", self.id, label.trim_start_matches("END")) } else { self.id.clone() };
        trajectory.caveats.iter().for_each(|caveat| self.caution(CaveatResult::new(caveat, Some(&id)), Some(label)));
        let last = if trajectory.warning.is_some() { trajectory.attractor.name() } else { "time" };
        let mut end = SpecialResult::new(model, &trajectory.end);
        end.values.insert("method".into(), if trajectory.stiff { "bdf" } else { "dormand-prince" }.into());
        let (points, table) = (
            trajectory.times.len(),
            time_table(model, trajectory.times.into_iter().zip(trajectory.states), trajectory.aux),
        );
        let ends = vec!["start".to_owned(), last.to_owned()];
        self.branches.push(BranchResult {
            id,
            kind: RunType::Simulate,
            points,
            ends,
            special: vec![end],
            table,
            ..Default::default()
        });
    }

    fn add_response(&mut self, model: &Model, found: PhaseResponse) {
        self.add_caveats(&found.caveats);
        let table = response_table(model, &found);
        self.branches.push(BranchResult {
            id: self.id.clone(),
            kind: RunType::PhaseResponse,
            points: found.times.len(),
            special: vec![SpecialResult { orbit_table: None, ..SpecialResult::new(model, &found.point) }],
            table,
            ..Default::default()
        });
    }

    fn add_equilibria(&mut self, model: &Model, found: Equilibria) {
        self.complete = Some(found.coverage == Coverage::Complete);
        if let Coverage::Within(region) = &found.coverage {
            self.searched = Some(named_region(model, region));
        }
        self.recognise(model, &found.structure);
        self.add_caveats(&found.caveats);
        let mut table =
            Table::new(state_names(model).chain([("stable".to_owned(), true)]).chain(aux_names(model)).collect());
        for point in &found.points {
            let stable = if let Some(&Value::Flag(flag)) = point.value("stable") { f64::from(flag) } else { f64::NAN };
            let aux = aux_at(model, &point.parameters, [&point.state]).concat();
            table.cells.extend(point.state.iter().chain([&stable]).chain(&aux));
        }
        let (id, special) =
            (self.id.clone(), found.points.iter().map(|point| SpecialResult::new(model, point)).collect());
        self.branches.push(BranchResult {
            id,
            kind: RunType::Equilibria,
            points: found.points.len(),
            special,
            table,
            ..Default::default()
        });
    }
}

impl StableResult {
    /// As yet on no branch.
    fn new(model: &Model, stable: &Stable) -> Self {
        Self {
            kind: if stable.is_cycle { RunType::Cycle } else { RunType::Equilibrium }.name().to_owned(),
            branch: String::new(),
            absent: stable.absent.iter().map(|&state| model.states()[state].name.clone()).collect(),
            rotates: stable.rotates,
            periods: stable.periods,
        }
    }
}

impl SpecialResult {
    fn new(model: &Model, point: &Special) -> Self {
        let numbers = |names: &mut dyn Iterator<Item = &String>, values: &[f64]| {
            names.cloned().zip(values.iter().map(|&value| Some(value))).collect()
        };
        let mut result = Self {
            label: point.label.clone(),
            kind: point.kind.code().to_owned(),
            row: point.row,
            parameters: numbers(&mut model.parameters().iter().map(|it| &it.name), &point.parameters),
            state: numbers(&mut model.states().iter().map(|it| &it.name), &point.state),
            values: point.values.iter().map(|(name, value)| (name.clone(), Self::json(value))).collect(),
            orbit_table: point.orbit().map(|orbit| {
                let aux = aux_at(model, &point.parameters, orbit.iter().map(|(_, state)| state));
                time_table(model, orbit.into_iter(), aux)
            }),
            curves: point.curves(),
            ..Self::default()
        };
        if point.has_multipliers() {
            result.multipliers = point.spectrum.iter().map(Self::multiplier).collect();
            result.log10_multipliers = point.spectrum.iter().map(|log| log.re / std::f64::consts::LN_10).collect();
        } else {
            result.eigenvalues = point.spectrum.iter().map(|value| [value.re, value.im]).collect();
        }
        result
    }

    pub(crate) fn json(value: &Value) -> serde_json::Value {
        match *value {
            Value::Number(number) => number.into(),
            Value::Integer(number) => number.into(),
            Value::Text(text) => text.into(),
            Value::Flag(flag) => flag.into(),
            _ => serde_json::Value::Null,
        }
    }
}

fn named_region(model: &Model, region: &[[f64; 2]]) -> indexmap::IndexMap<String, [Option<f64>; 2]> {
    state_names(model)
        .zip(region)
        .map(|((name, _), range)| (name, range.map(|end| Some(end).filter(|end| end.is_finite()))))
        .collect()
}

fn raster(axes: [(String, [f64; 2]); 2], cells: usize, mut kinds: Vec<String>, picture: &[Option<usize>]) -> Raster {
    kinds.truncate(MOST_KINDS);
    let letter =
        |kind: &Option<usize>| kind.filter(|&kind| kind < MOST_KINDS).map_or('.', |kind| char::from(b'a' + kind as u8));
    Raster {
        axes,
        cells,
        log: [false; 2],
        kinds,
        rows: picture.chunks(cells).map(|row| row.iter().map(letter).collect()).collect(),
    }
}

fn basin_raster(model: &Model, basins: &Basins, plane: [(usize, [f64; 2]); 2], cells: usize) -> Raster {
    let short = |value: &f64| number(format!("{value:.3e}").parse().unwrap_or(*value));
    let words = |(attractor, numbers): &(Attractor, Vec<f64>)| match attractor {
        Attractor::Equilibrium => {
            format!("equilibrium ({})", numbers.iter().take(6).map(short).collect::<Vec<_>>().join(", "))
        }
        Attractor::Cycle => format!("cycle of period {}", numbers.iter().map(short).collect::<String>()),
        other => other.name().to_owned(),
    };
    let picture: Vec<Option<usize>> = basins.starts.iter().map(|start| Some(start.1)).collect();
    raster(
        plane.map(|(state, range)| (model.states()[state].name.clone(), range)),
        cells,
        basins.attractors.iter().map(words).collect(),
        &picture,
    )
}
