//! `results.json`. Fields that it skips are in the CSV files, or are kept only for figures.

use std::path::Path;

use hopfold_continuation::{BranchKind, Complex64, Point};
use hopfold_model::Model;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{CaveatResult, Table};
use crate::{
    Error,
    session::{Checked, RunType, VERSION},
};

/// JSON has null for a number that is not finite.
pub(crate) type Numbers = IndexMap<String, Option<f64>>;

pub(crate) const RESULTS_FILE: &str = "results.json";

/// Every run of a session, with its branches. It serialises as `results.json` does.
#[derive(Serialize, Deserialize)]
pub struct Results {
    pub(crate) version: u32,
    /// The version of the program.
    pub(crate) hopfold: String,
    pub(crate) runs: Vec<RunResult>,
    pub(crate) states: Vec<String>,
    pub(crate) equations: Vec<String>,
    /// Whether the equations are a map.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) map: bool,
    /// How each line was read that is not in the plain syntax.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) read_as: Vec<ReadingResult>,
    /// Readable names of states and parameters.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) labels: IndexMap<String, String>,
    /// The session that was run, with the command line's values.
    pub(crate) session: Value,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ReadingResult {
    pub(crate) line: usize,
    pub(crate) plain: String,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct RunResult {
    pub(crate) id: String,
    #[serde(rename = "type")]
    pub(crate) kind: RunType,
    pub(crate) status: Status,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) message: Option<String>,
    pub(crate) seconds: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) warnings: Vec<String>,
    #[serde(default)]
    pub(crate) caveats: Vec<CaveatResult>,
    /// What was recognised in the equations, in a few words each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) recognised: Vec<String>,
    /// The states that live on a circle, with the length of their turn.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) angles: IndexMap<String, f64>,
    /// False if a diagram left cycles out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) cycles: Option<bool>,
    /// The id of the run that it starts from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) from: Option<String>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) vary: IndexMap<String, [f64; 2]>,
    /// The values of the other parameters.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) parameters: Numbers,
    /// Whether interval arithmetic excluded every other equilibrium.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) complete: Option<bool>,
    /// What was searched, where the region is unbounded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) searched: Option<IndexMap<String, [Option<f64>; 2]>>,
    pub(crate) branches: Vec<BranchResult>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) regimes: Vec<RegimeResult>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    /// The parameter, a local maximum of each state, and the largest Lyapunov exponent.
    pub(crate) orbit_diagram: Option<StoredTable>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) regions: Option<Raster>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) basins: Option<Raster>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sweep: Option<SweepResult>,
}

#[derive(Default, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    #[default]
    Ok,
    Failed,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct BranchResult {
    pub(crate) id: String,
    #[serde(rename = "type")]
    pub(crate) kind: RunType,
    pub(crate) csv: String,
    pub(crate) points: usize,
    pub(crate) ends: Vec<String>,
    pub(crate) special: Vec<SpecialResult>,
    /// For figures of a family of cycles: a `row`, and the states at a point of that row's orbit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) orbits: Option<StoredTable>,
    #[serde(skip)]
    pub(crate) table: Table,
    /// The points with their spectra and orbits.
    #[serde(skip)]
    pub(crate) detail: Vec<Point>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct SpecialResult {
    pub(crate) label: String,
    #[serde(rename = "type")]
    pub(crate) kind: String,
    /// Its row in the branch's CSV file, counted from 0.
    pub(crate) row: usize,
    pub(crate) parameters: Numbers,
    pub(crate) state: Numbers,
    pub(crate) values: serde_json::Map<String, Value>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) eigenvalues: Vec<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) multipliers: Vec<[f64; 2]>,
    /// log10 of each multiplier's size, which may itself be beyond a double.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) log10_multipliers: Vec<f64>,
    /// The CSV file of its orbit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) orbit: Option<String>,
    #[serde(skip)]
    pub(crate) orbit_table: Option<Table>,
    /// The curves that can start here.
    #[serde(skip)]
    pub(crate) curves: Vec<BranchKind>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct RegimeResult {
    pub(crate) range: [f64; 2],
    pub(crate) stable: Vec<StableResult>,
    /// The branches that have a neutral equilibrium here.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) neutral: Vec<String>,
    /// Where nothing is stable: `unbounded`, `singular` or `equilibrium`, if the given state was seen to end so.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) fate: Option<String>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct StableResult {
    /// `equilibrium`, `cycle`, `torus` or `chaos`.
    #[serde(rename = "type")]
    pub(crate) kind: String,
    /// Empty for what is only seen by integration.
    pub(crate) branch: String,
    /// The states that are absent from it.
    pub(crate) absent: Vec<String>,
    /// Whether it is a cycle along which an angle goes round.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) rotates: bool,
    /// The period of a forced cycle in periods of the forcing, or that of a map's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) periods: Option<usize>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredTable {
    pub(crate) csv: String,
    /// The rows of that file.
    pub(crate) points: usize,
    #[serde(skip)]
    pub(crate) table: Table,
}

/// A square picture over two named ranges, the first changing fastest.
#[derive(Serialize, Deserialize)]
pub(crate) struct Raster {
    pub(crate) axes: [(String, [f64; 2]); 2],
    pub(crate) cells: usize,
    /// For each axis, whether the cells are even in the logarithm.
    pub(crate) log: [bool; 2],
    pub(crate) kinds: Vec<String>,
    /// One line of text for each row: a cell is the letter of its kind (`a` is the first), or `.` if unknown.
    pub(crate) rows: Vec<String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SweepResult {
    pub(crate) csv: String,
    /// The file from which it resumes and is merged.
    pub(crate) journal: String,
    pub(crate) swept: Vec<String>,
    pub(crate) members: usize,
    pub(crate) done: usize,
    pub(crate) failed: usize,
    /// Members that did not fail, but lack part of what was asked for.
    #[serde(default)]
    pub(crate) incomplete: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) shard: Option<[usize; 2]>,
}

impl Results {
    pub(crate) fn new(plan: &Checked, runs: Vec<RunResult>) -> Self {
        Self {
            version: VERSION,
            hopfold: env!("CARGO_PKG_VERSION").to_owned(),
            runs,
            states: plan.model.states().iter().map(|state| state.name.clone()).collect(),
            equations: plan.model.equations().to_vec(),
            map: plan.model.evolution() == hopfold_model::Evolution::Map,
            read_as: plan
                .model
                .readings()
                .iter()
                .map(|it| ReadingResult { line: it.line, plain: it.plain.clone() })
                .collect(),
            labels: plan.session.labels.0.clone(),
            session: serde_json::to_value(&plan.session).unwrap_or_default(),
        }
    }

    /// The model of a run, with one more line.
    pub(crate) fn model_with(&self, run: &RunResult, line: &str) -> Result<Model, hopfold_model::Error> {
        let fixed = run.fixed_values().into_iter().map(|(name, _)| name);
        let claimed: Vec<&str> = fixed.chain(run.vary.keys()).map(String::as_str).collect();
        Model::from_lines(self.equations.iter().map(String::as_str).chain([line]), &claimed)
    }

    /// Whether no run failed.
    pub fn is_ok(&self) -> bool {
        self.failures().next().is_none()
    }

    /// The id of each run that failed, with the reason.
    pub fn failures(&self) -> impl Iterator<Item = (&str, &str)> {
        self.runs.iter().filter_map(|run| Some((run.id.as_str(), run.message.as_deref()?)))
    }

    /// The `results.json` of a folder; any other path is taken to be such a file itself.
    pub fn file_at(path: &Path) -> std::path::PathBuf {
        if path.is_dir() { path.join(RESULTS_FILE) } else { path.to_owned() }
    }

    /// Reads a `results.json` with its branches' CSV files.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let mut results = Self::read_without_tables(path)?;
        let read = |name: &str, wanted: usize| {
            let file = sibling(path, name);
            let table = Table::read(&file).map_err(|cause| Error::in_file(&file, cause))?;
            match table.rows().len() {
                found if found == wanted => Ok(table),
                found => {
                    let cause =
                        format!("has {found} rows, but the results list {wanted} points; it was cut short or edited");
                    Err(Error::in_file(&file, cause))
                }
            }
        };
        for run in &mut results.runs {
            for branch in &mut run.branches {
                branch.table = read(&branch.csv, branch.points)?;
                if let Some(orbits) = &mut branch.orbits {
                    orbits.table = read(&orbits.csv, orbits.points)?;
                }
            }
            if let Some(maxima) = &mut run.orbit_diagram {
                maxima.table = read(&maxima.csv, maxima.points)?;
            }
        }
        Ok(results)
    }

    pub(crate) fn read_without_tables(path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let bytes = std::fs::read(path).map_err(|error| Error::in_file(path, format!("cannot be read: {error}")))?;
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        if let Ok(Versioned { version }) = serde_json::from_slice(bytes)
            && version > VERSION
        {
            return Err(Error::in_file(
                path,
                format!("version {version} is newer than this hopfold reads; upgrade hopfold"),
            ));
        }
        serde_json::from_slice(bytes).map_err(|error| Error::in_file(path, format!("not hopfold results: {error}")))
    }
}

/// The file that results at `path` name, which is never outside their folder.
pub(crate) fn sibling(path: &Path, name: &str) -> std::path::PathBuf {
    path.with_file_name(Path::new(name).file_name().unwrap_or_default())
}

impl RunResult {
    pub(crate) fn special(&self) -> impl Iterator<Item = &SpecialResult> {
        self.branches.iter().flat_map(|branch| &branch.special)
    }

    /// The parameters that are not varied. Results of version 0.1.0 have them only in their special points.
    pub(crate) fn fixed_values(&self) -> Vec<(&String, f64)> {
        let own =
            self.special().next().filter(|_| self.parameters.is_empty()).map_or(&self.parameters, |it| &it.parameters);
        let is_fixed =
            |name: &String| !self.vary.contains_key(name) && self.sweep.iter().all(|it| !it.swept.contains(name));
        own.iter()
            .filter_map(|(name, value)| Some((name, value.filter(|it| it.is_finite() && is_fixed(name))?)))
            .collect()
    }

    pub(crate) fn fail(&mut self, message: String) {
        (self.status, self.message) = (Status::Failed, Some(message));
    }
}

impl BranchResult {
    /// Each row whose orbit is kept, with the states around that.
    pub(crate) fn orbits(&self) -> impl Iterator<Item = (usize, Vec<&[f64]>)> {
        let rows: Vec<&[f64]> = self.orbits.iter().flat_map(|orbits| orbits.table.rows()).collect();
        let all: Vec<_> = rows
            .chunk_by(|a, b| a[0] == b[0])
            .map(|own| (own[0][0] as usize, own.iter().map(|row| &row[1..]).collect()))
            .collect();
        all.into_iter()
    }
}

impl From<Table> for StoredTable {
    fn from(table: Table) -> Self {
        Self { csv: String::new(), points: table.rows().len(), table }
    }
}

impl SpecialResult {
    pub(crate) fn is_unreachable(&self) -> bool {
        self.values.contains_key("unreachable")
    }

    /// A multiplier from its logarithm, kept within a double.
    pub(crate) fn multiplier(log: &Complex64) -> [f64; 2] {
        let value = Complex64::from_polar(log.re.min(709.0).exp(), log.im);
        [value.re, if log.im.abs() == std::f64::consts::PI { 0.0 } else { value.im }]
    }
}
