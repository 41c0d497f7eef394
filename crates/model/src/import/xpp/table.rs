//! XPPAUT's `table`: values at n evenly spaced places, from a formula in `t` or from a file.
//!
//! Between the places, and beyond the first and the last, it is linear. A file whose n follows an `s` has steps
//! between.

use std::path::{Component, Path};

use super::{
    declarations::Declarations,
    writer::{Local, Writer},
};
use crate::{
    Error,
    import::{formula::spend, term::Term},
    limits,
    text::{self, excerpt},
};

/// The name of a table's argument.
pub(super) fn argument(file: &Declarations) -> String {
    file.free_name("u", |_| false)
}

struct Grid {
    intervals: usize,
    low: f64,
    width: f64,
}

impl Grid {
    fn new(count: &str, low: &str, high: &str) -> Result<Self, Error> {
        match (count.parse::<usize>(), low.parse::<f64>(), high.parse::<f64>()) {
            (Ok(count @ 2..), Ok(low), Ok(high)) if low < high && (high - low).is_finite() => {
                Ok(Self { intervals: count - 1, low, width: (high - low) / (count - 1) as f64 })
            }
            _ => Err(Error::new("a table begins with its number of points, at least 2, and its first and last place")),
        }
    }

    fn place(&self, index: usize) -> f64 {
        self.low + index as f64 * self.width
    }
}

impl Writer<'_> {
    /// The body of the function, from what follows its name.
    pub(super) fn table(&mut self, text: &str) -> Result<Term, Error> {
        let u = Term::name(&argument(self.file))?;
        let Some(rest) = text.trim().strip_prefix('%') else { return self.table_in_file(text.trim(), &u) };
        let mut rest = rest.trim_start();
        let [count, low, high] = [(); 3].map(|()| {
            let (word, after) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
            rest = after.trim_start();
            word
        });
        let (grid, formula, number) = (Grid::new(count, low, high)?, self.parse(rest)?, Term::number);
        let position = u.combined("-", number(grid.low)).combined("/", number(grid.width));
        let whole = Term::call("max", [Term::call("floor", [position.clone()]), number(0.0)]);
        let index = Term::call("min", [whole, number((grid.intervals - 1) as f64)]);
        let mut at = |index: Term| {
            let term = number(grid.low).combined("+", index.combined("*", number(grid.width)));
            self.write(&formula, &[Local { name: "t", term, known: None }], 0)
        };
        let (before, after) = (at(index.clone())?, at(index.clone().combined("+", number(1.0)))?);
        let rise = after.combined("-", before.clone());
        before.combined("+", position.combined("-", index).combined("*", rise)).checked()
    }

    fn table_in_file(&mut self, name: &str, u: &Term) -> Result<Term, Error> {
        let fault = |cause: &str| Error::new(format!("the table `{}` {cause}", excerpt(name)));
        let is_beside =
            Path::new(name).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
        let folder = self.folder.filter(|_| is_beside).ok_or_else(|| fault("must be a file beside the model"))?;
        let path =
            Some(folder.join(name)).filter(|path| path.is_file()).ok_or_else(|| fault("is not beside the model"))?;
        let content = text::read(&path).map_err(|error| fault(&error.message))?;
        let mut words = content.lines().filter_map(|line| line.split_whitespace().next());
        let [count, low, high] = [(); 3].map(|()| words.next().unwrap_or(""));
        if count.starts_with(['i', 'I']) {
            return Err(fault("asks for cubic interpolation, which is not read; remove the `i` for linear"));
        }
        let grid = Grid::new(count.trim_start_matches(['s', 'S']), low, high)?;
        let values = words.take(grid.intervals + 1).map(|word| word.parse().ok().filter(|it: &f64| it.is_finite()));
        let values = values.collect::<Option<Vec<f64>>>().filter(|values| values.len() > grid.intervals);
        let values = values.ok_or_else(|| fault("has fewer numbers than it says"))?;
        if values.len() > limits::TABLE {
            return Err(fault(&format!("has more than the limit of {} values", limits::TABLE)));
        }
        let (number, last) = (Term::number, grid.intervals);
        let line = |k: usize| {
            let along = u.clone().combined("-", number(grid.place(k)));
            number(values[k]).combined("+", along.combined("*", number((values[k + 1] - values[k]) / grid.width)))
        };
        let term = match count.starts_with(['s', 'S']) {
            false => by_halves(&grid, u, [0, last], &line),
            true => {
                let steps = by_halves(&grid, u, [0, last], &|k| number(values[k]));
                from_place(&grid, u, 0, [line(0), from_place(&grid, u, last, [steps, line(last - 1)])])
            }
        };
        spend(&mut self.budget, term.size)?;
        term.checked()
    }
}

/// The `piece` of the interval that `u` is in.
fn by_halves(grid: &Grid, u: &Term, [first, end]: [usize; 2], piece: &dyn Fn(usize) -> Term) -> Term {
    let middle = first.midpoint(end);
    if middle == first {
        return piece(first);
    }
    from_place(grid, u, middle, [[first, middle], [middle, end]].map(|half| by_halves(grid, u, half, piece)))
}

fn from_place(grid: &Grid, u: &Term, index: usize, [before, after]: [Term; 2]) -> Term {
    u.clone().combined("<", Term::number(grid.place(index))).chooses(before, after)
}
