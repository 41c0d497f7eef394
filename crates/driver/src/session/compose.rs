//! Sessions that hopfold writes itself.

use hopfold_model::Model;

use super::{Equations, ModelSpec, Named, Number, Run, Session, VERSION};

impl Session {
    pub(crate) fn new(model: ModelSpec, run: Run) -> Self {
        Self {
            schema: None,
            version: Some(Number(VERSION.into())),
            about: String::new(),
            model,
            parameters: Named::default(),
            state: Named::default(),
            within: Named::default(),
            options: Named::default(),
            runs: vec![run],
            expect: Vec::new(),
        }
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
