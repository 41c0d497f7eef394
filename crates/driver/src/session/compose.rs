//! Sessions that hopfold writes itself.

use std::path::Path;

use hopfold_model::Model;

use super::{Equations, ModelSpec, Named, Number, Run, RunType, Session, VERSION, builtin_model};
use crate::Error;

/// One computation that needs no session file.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Request {
    /// The whole diagram.
    Diagram {
        /// One or two parameters with their ranges.
        vary: Vec<(String, [f64; 2])>,
        /// Whether to follow cycles too.
        cycles: bool,
        /// How many period doublings in a row to follow, if not the usual number.
        doublings: Option<u8>,
    },
    /// That diagram, with an orbit diagram even if there is no chaos.
    WithOrbitDiagram(Box<Request>),
    /// A trajectory from time 0 to this one.
    Simulate(f64),
    /// Every equilibrium.
    Equilibria,
}

impl Request {
    fn run(&self) -> Result<Run, Error> {
        let mut run = match *self {
            Self::Diagram { cycles, doublings, .. } => Run {
                kind: RunType::Diagram,
                cycles: (!cycles).then_some(false),
                doublings: doublings.map(|count| Number(count.into())),
                ..Run::default()
            },
            Self::WithOrbitDiagram(ref diagram) => Run { orbit_diagram: Some(true), ..diagram.run()? },
            Self::Simulate(time) => {
                Run { kind: RunType::Simulate, time: Some([0.0, time].map(Number)), ..Run::default() }
            }
            Self::Equilibria => Run { kind: RunType::Equilibria, ..Run::default() },
        };
        if let Self::Diagram { vary, .. } = self {
            for (name, range) in vary {
                if run.vary.0.insert(name.clone(), range.map(Number)).is_some() {
                    return Err(Error::Input(format!("--vary: `{name}` is given twice")));
                }
            }
        }
        Ok(Run { id: run.kind.name().to_owned(), ..run })
    }
}

impl Session {
    /// `model` is a built-in name or the path of a file.
    pub(super) fn of_request(model: &str, request: &Request) -> Result<Self, Error> {
        let path = Path::new(model);
        let spec = match builtin_model(model) {
            Ok(_) => ModelSpec::Text(model.to_owned()),
            Err(error) if !path.exists() => return Err(Error::Input(format!("there is no such file, and {error}"))),
            Err(_) if path.extension().is_some_and(|extension| extension == "json") => {
                return Err(Error::in_file(path, "this is a session, not a model; use `hopfold run`"));
            }
            Err(_) => ModelSpec::Object(Equations { file: Some(model.to_owned()), equations: None }),
        };
        Ok(Self::new(spec, request.run()?))
    }

    /// A session file, or a session without runs on a built-in model or a model file, with its equations written in.
    /// Plain ones keep their comments.
    pub(crate) fn opened(source: &str) -> Result<Self, Error> {
        let path = Path::new(source);
        let (mut session, folder) = match path.extension().is_some_and(|extension| extension == "json") {
            true => (Self::read(path)?, path.parent().unwrap_or(path)),
            false => (Self { runs: Vec::new(), ..Self::of_request(source, &Request::Equilibria)? }, Path::new("")),
        };
        let text = match &session.model {
            ModelSpec::Text(name) => Some(builtin_model(name)?.to_owned()),
            ModelSpec::Object(Equations { file: Some(file), .. }) => hopfold_model::text::read(&folder.join(file))
                .ok()
                .filter(|text| Model::parse(text).is_ok_and(|it| it.readings().is_empty())),
            ModelSpec::Object(_) => return Ok(session),
        };
        if let Some(text) = text {
            session.model =
                ModelSpec::Object(Equations { equations: Some(text.lines().map(str::to_owned).collect()), file: None });
        } else {
            let super::source::Source { model, labels, .. } =
                super::source::load(&session, folder, &[]).map_err(Error::Input)?;
            session.add_labels(&model, labels);
            session.write_in(&model);
        }
        Ok(session)
    }

    pub(crate) fn names_a_file(&self) -> bool {
        matches!(self.model, ModelSpec::Object(Equations { file: Some(_), .. }))
            || self.runs.iter().any(|run| run.csv.is_some())
    }

    pub(crate) fn new(model: ModelSpec, run: Run) -> Self {
        Self {
            schema: None,
            version: Some(Number(VERSION.into())),
            about: String::new(),
            model,
            parameters: Named::default(),
            state: Named::default(),
            within: Named::default(),
            aux: Vec::new(),
            labels: Named::default(),
            options: Named::default(),
            runs: vec![run],
            figures: Vec::new(),
            expect: Vec::new(),
        }
    }

    /// Takes in the readable names that a model file has. The session's own win.
    pub(super) fn add_labels(&mut self, model: &Model, labels: Vec<(String, String)>) {
        let is_shown = |name: &String| {
            model.state(name).is_some()
                || model.aux().contains(name)
                || model.parameter(name).is_some_and(|it| model.parameters()[it].is_used)
        };
        labels
            .into_iter()
            .filter(|(name, _)| is_shown(name))
            .for_each(|(name, label)| _ = self.labels.0.entry(name).or_insert(label));
    }

    /// Writes a model's equations and default values into the session, which then needs no other file. Values that the
    /// session already has are kept.
    pub(crate) fn write_in(&mut self, model: &Model) {
        self.model = ModelSpec::Object(Equations { equations: Some(model.equations().to_vec()), file: None });
        let value = |given: &Named<Option<Number>>, name: &String, default: Option<f64>| {
            (name.clone(), given.0.get(name).copied().flatten().or(default.map(Number)))
        };
        self.parameters = model
            .parameters()
            .iter()
            .filter(|it| it.is_used)
            .map(|it| value(&self.parameters, &it.name, it.default))
            .filter(|(name, value)| value.is_some() || model.parameter(name) != model.protocol().time)
            .collect();
        self.state = model.states().iter().map(|it| value(&self.state, &it.name, it.start)).collect();
        for state in model.states().iter().filter(|state| state.within.iter().any(|end| end.is_finite())) {
            self.within
                .0
                .entry(state.name.clone())
                .or_insert(state.within.map(|end| end.is_finite().then_some(Number(end))));
        }
    }
}
