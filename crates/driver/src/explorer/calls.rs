//! What the page may ask. Nothing here reads or writes a file.

use std::{
    collections::VecDeque,
    path::Path,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering},
    },
};

use hopfold_model::{Model, builtin, builtin_names};
use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::mpsc::Sender;

use crate::{
    Observer, Plan, Results, Session, Settings, figure, page,
    results::{BranchResult, RunResult},
    session::{FigureSpec, Format, RunType, Subject},
};

/// The results of so many of the latest calls are kept, for questions about them.
const MOST_KEPT: usize = 6;

#[derive(Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
enum Call {
    /// The session to begin with, and the built-in models.
    Opening {},
    /// The names in some lines, or what is wrong with them. `given` have values already.
    Model {
        lines: Vec<String>,
        given: Vec<String>,
    },
    /// The runs of a session, as lines of JSON: any previews, and then the whole with these `figures`.
    Run {
        session: Value,
        figures: Vec<FigureSpec>,
    },
    Point {
        results: usize,
        place: [usize; 2],
        row: usize,
        states: [usize; 2],
    },
    /// The first figure that fits as a file, or without a format its caption.
    Figure {
        results: usize,
        run: usize,
        spec: Box<FigureSpec>,
        format: Option<Format>,
    },
    Table {
        results: usize,
        place: [usize; 2],
    },
}

/// Takes the parts of an answer.
#[derive(Clone)]
pub(super) struct Reply(pub(super) Sender<Vec<u8>>);

impl Reply {
    fn send(&self, bytes: impl Into<Vec<u8>>) {
        // If nobody listens any more, the work is about to be interrupted.
        let _ = self.0.blocking_send(bytes.into());
    }

    fn line(&self, value: &Value) {
        self.send(format!("{value}\n"));
    }
}

impl Observer for Reply {
    fn interruption(&self) -> Option<&'static str> {
        self.0.is_closed().then_some("cancelled")
    }
}

pub(super) struct Calls {
    opening: Option<Session>,
    runs: AtomicUsize,
    /// The latest results, under the numbers of their calls.
    kept: Mutex<VecDeque<(usize, Arc<Results>)>>,
}

impl Calls {
    pub(super) fn new(opening: Option<Session>) -> Self {
        Self { opening, runs: AtomicUsize::new(0), kept: Mutex::default() }
    }

    pub(super) fn answer(self: Arc<Self>, name: &str, body: &[u8], reply: Reply) -> Result<(), String> {
        let body: Value = serde_json::from_slice(body).map_err(|cause| cause.to_string())?;
        match serde_json::from_value(json!({name: body})).map_err(|cause| cause.to_string())? {
            Call::Opening {} => {
                let models: IndexMap<&str, _> = builtin_names().map(|name| (name, builtin(name))).collect();
                reply.line(&json!({"session": self.opening, "models": models}));
            }
            Call::Model { lines, given } => reply.line(&names(&lines, &given)),
            Call::Run { session, figures } => self.run(&session, &figures, reply)?,
            Call::Point { results, place, row, states } => {
                let results = self.results(results)?;
                reply.line(&page::point(&results, branch(&results, place)?, row, states));
            }
            Call::Figure { results, run, spec, format } => {
                let results = self.results(results)?;
                let figures = figures(&results, results.runs.get(run).ok_or("there is no such run")?, &spec)?;
                let figure = figures.first().ok_or("there is nothing to draw on those axes")?;
                let caption = || Ok((figure.caption.join(" ") + "\n").into_bytes());
                reply.send(
                    format.map_or_else(caption, |format| figure.file(format)).map_err(|cause| cause.to_string())?,
                );
            }
            Call::Table { results, place } => {
                let mut csv = Vec::new();
                branch(&*self.results(results)?, place)?
                    .table
                    .write_csv(&mut csv)
                    .map_err(|cause| cause.to_string())?;
                reply.send(csv);
            }
        }
        Ok(())
    }

    fn run(self: Arc<Self>, session: &Value, specs: &[FigureSpec], reply: Reply) -> Result<(), String> {
        let session = Session::parse(&session.to_string()).map_err(|cause| cause.to_string())?;
        if session.names_a_file() || session.runs.iter().any(|run| run.kind == RunType::Sweep) {
            return Err("the explorer reads no files and runs no sweeps; use `hopfold run`".into());
        }
        let settings = Settings { figures: true, ..Settings::default() };
        let plan = Plan::new(session, Path::new(""), &settings).map_err(|cause| cause.to_string())?;
        let (number, calls, viewer) = (self.runs.fetch_add(1, Ordering::Relaxed), self.clone(), reply.clone());
        let results = plan.run_shown(Arc::new(reply.clone()), move |preview| {
            let runs: Vec<Value> = preview.runs.iter().map(|run| page::run(&preview, run, false)).collect();
            calls.keep(number, preview, &viewer);
            viewer.line(&json!({"results": number, "runs": runs, "is_whole": false}));
        });
        let mut runs = Vec::new();
        for run in results.runs.iter().take_while(|_| reply.interruption().is_none()) {
            let mut own = specs.iter().map(|spec| figures(&results, run, spec)).collect::<Result<Vec<_>, _>>()?;
            // The page draws these from the branches, on any axes.
            let is_drawn_there =
                |subject| run.kind != RunType::Simulate && matches!(subject, Subject::Main | Subject::Period);
            own.iter_mut().for_each(|figures| figures.retain(|figure| !is_drawn_there(figure.subject)));
            let mut data = page::run(&results, run, false);
            data["figures"] = json!(own.iter().flatten().collect::<Vec<_>>());
            runs.push(data);
        }
        self.keep(number, results, &reply);
        reply.line(&json!({"results": number, "runs": runs, "is_whole": true}));
        Ok(())
    }

    /// Curves have their own share of the room, so that no number of portraits can push out the diagram beside them.
    fn keep(&self, number: usize, results: Results, reply: &Reply) {
        let has_curves = |results: &Results| results.runs.iter().any(|run| !run.vary.is_empty());
        let (mut kept, kind) = (self.kept.lock().unwrap_or_else(PoisonError::into_inner), has_curves(&results));
        if reply.interruption().is_none() {
            let mut alike = 0;
            kept.retain(|(own, other)| {
                alike += usize::from(has_curves(other) == kind);
                *own != number && (has_curves(other) != kind || alike < MOST_KEPT)
            });
            kept.push_front((number, results.into()));
        }
    }

    fn results(&self, number: usize) -> Result<Arc<Results>, String> {
        let kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let found = kept.iter().find(|(own, _)| *own == number).map(|(_, results)| results.clone());
        found.ok_or_else(|| "these results are no longer kept; change any value to compute them again".into())
    }
}

fn branch(results: &Results, [run, branch]: [usize; 2]) -> Result<&BranchResult, &'static str> {
    results.runs.get(run).and_then(|run| run.branches.get(branch)).ok_or("there is no such branch")
}

fn figures(results: &Results, run: &RunResult, spec: &FigureSpec) -> Result<Vec<figure::Figure>, String> {
    figure::of_runs(results, &[run], spec, Path::new("")).map_err(|cause| cause.to_string())
}

fn names(lines: &[String], given: &[String]) -> Value {
    let model = match Model::from_lines(
        lines.iter().map(String::as_str),
        &given.iter().map(String::as_str).collect::<Vec<_>>(),
    ) {
        Ok(model) => model,
        Err(error) => return json!({"fault": {"line": error.line, "column": error.column, "message": error.message}}),
    };
    let has_slider = |(k, it): &(usize, &hopfold_model::Parameter)| {
        it.is_used && !it.is_structural && Some(*k) != model.protocol().time
    };
    let parameters = model.parameters().iter().enumerate().filter(has_slider);
    let readings = model.readings().iter().map(|it| format!("line {} is read as {}", it.line, it.plain));
    json!({
        "parameters": parameters.map(|(_, it)| json!([it.name, it.default])).collect::<Vec<_>>(),
        "states": model.states().iter().map(|it| json!([it.name, it.start])).collect::<Vec<_>>(),
        "names": model.parameters().iter().map(|it| &it.name).collect::<Vec<_>>(),
        "remarks": readings.chain(model.warnings().map(str::to_owned)).collect::<Vec<_>>(),
    })
}
