//! What an axis shows: a column of the tables, or an expression that the model's own compiler evaluates on them.

use hopfold_model::{
    Model,
    text::{excerpt, suggestion},
};

use super::Drawing;
use crate::results::{BranchResult, Table};

/// The helper that stands for an expression. No model is likely to have this name.
const PLOTTED: &str = "hopfold_plotted";

pub(super) struct Quantity<'a> {
    drawing: &'a Drawing<'a>,
    name: &'a str,
    /// With the expression as its last `aux` quantity. There is none if a table has the column.
    model: Option<Result<Model, String>>,
}

impl Drawing<'_> {
    pub(super) fn quantity<'a>(&'a self, name: &'a str) -> Quantity<'a> {
        let is_column = self.branches().iter().any(|branch| !columns(&branch.table, name).is_empty());
        let compile = || {
            let model = self.results.model_with(self.run, &format!("{PLOTTED} = {name}"));
            let model = model.and_then(|model| model.with_aux(&[PLOTTED.to_owned()]));
            model.map_err(|error| format!("`{}` cannot be drawn: {}", excerpt(name), error.message))
        };
        Quantity { drawing: self, name, model: (!is_column).then(compile) }
    }
}

/// A quantity's own column, or a cycle's least and greatest.
pub(super) fn columns(table: &Table, name: &str) -> Vec<usize> {
    let ends = || ["min", "max"].iter().filter_map(|end| table.own_column(&format!("{name}_{end}"))).collect();
    table.column(name).map_or_else(ends, |own| vec![own])
}

impl Quantity<'_> {
    /// Its value in each row of a branch; or for cycles, its least and its greatest; or nothing.
    pub(super) fn along(&self, branch: &BranchResult) -> Vec<Vec<f64>> {
        let (table, column) = (&branch.table, |k: usize| branch.table.rows().map(|row| row[k]).collect());
        let Some(Ok(model)) = &self.model else { return columns(table, self.name).into_iter().map(column).collect() };
        let fixed = self.drawing.run.fixed_values();
        let value = |name: &String| fixed.iter().find(|(own, _)| *own == name).map_or(f64::NAN, |(_, value)| *value);
        let values: Vec<f64> = model.parameters().iter().map(|it| value(&it.name)).collect();
        let varying = model.parameters().iter().enumerate().filter_map(|(k, it)| Some((k, table.column(&it.name)?)));
        let (free, sources): (Vec<usize>, Vec<usize>) = varying.unzip();
        let mut evaluator = model.aux_field(&values, &free).evaluator();
        let mut at = |state: Vec<f64>, row: &[f64]| {
            let inputs: Vec<f64> = state.into_iter().chain(sources.iter().map(|&k| row[k])).collect();
            evaluator.evaluate(&inputs).last().copied().unwrap_or(f64::NAN)
        };
        let states: Vec<Option<usize>> = model.states().iter().map(|state| table.column(&state.name)).collect();
        let state_in = |row: &[f64]| states.iter().map(|column| column.map_or(f64::NAN, |k| row[k])).collect();
        let direct: Vec<f64> = table.rows().map(|row| at(state_in(row), row)).collect();
        if direct.iter().any(|value| value.is_finite()) {
            return vec![direct];
        }
        let mut ends = vec![vec![f64::NAN; direct.len()]; 2];
        for (place, orbit) in branch.orbits() {
            let Some(row) = table.rows().nth(place) else { continue };
            let values: Vec<f64> = orbit.into_iter().map(|state| at(state.to_vec(), row)).collect();
            for (end, pick) in ends.iter_mut().zip([f64::min, f64::max]) {
                end[place] = values.iter().copied().fold(f64::NAN, pick);
            }
        }
        ends.retain(|end| end.iter().any(|value| value.is_finite()));
        ends.into_iter().map(bridged).collect()
    }

    /// Why it cannot be drawn, if it cannot.
    pub(super) fn fault(&self) -> Option<String> {
        let (name, branches) = (excerpt(self.name), self.drawing.branches());
        let model = match self.model.as_ref()? {
            Ok(model) => model,
            Err(cause) => return Some(cause.clone()),
        };
        let has_values = |branch: &&BranchResult| !self.along(branch).is_empty();
        if branches.iter().any(has_values) {
            let lacks_orbits =
                |it: &&BranchResult| it.table.column("period").is_some() && it.orbits.is_none() && !has_values(it);
            let cause = "needs the orbits of the cycles, which are kept with figures, in one parameter; or make it a helper in `aux`";
            return branches.iter().any(lacks_orbits).then(|| format!("`{name}` {cause}"));
        }
        let fixed = self.drawing.run.fixed_values();
        let columns = branches.iter().flat_map(|branch| &branch.table.columns).chain(&self.drawing.results.states);
        let known: Vec<&str> = columns.chain(fixed.iter().map(|(name, _)| *name)).map(String::as_str).collect();
        Some(
            match model
                .parameters()
                .iter()
                .rfind(|it| self.name.contains(&it.name) && !known.contains(&it.name.as_str()))
            {
                Some(it) => format!(
                    "no branch has a column `{}`, nor is it a parameter{}",
                    it.name,
                    suggestion(&it.name, known)
                ),
                None => format!(
                    "`{name}` has no value on any branch; on cycles it needs the orbits that are kept with figures"
                ),
            },
        )
    }
}

/// Of a long family only some orbits are kept. The rows between them get values on a straight line.
fn bridged(mut values: Vec<f64>) -> Vec<f64> {
    let known: Vec<usize> = (0..values.len()).filter(|&row| values[row].is_finite()).collect();
    for &[from, to] in known.array_windows() {
        let step = (values[to] - values[from]) / (to - from) as f64;
        (from + 1..to).for_each(|row| values[row] = values[row - 1] + step);
    }
    values
}
