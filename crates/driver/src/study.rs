//! The steps from a plan to a folder of results, as a caller takes them.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{
    Error, Folder, Observer, Plan, Results, Shard, View, execute, figure, report,
    session::{FigureSpec, Format, RunType},
    store::REPORT_FILE,
    sweep,
};

impl Plan {
    /// Computes every run. Sweeps stream their members to a folder, whole or as one shard; without one they are left
    /// empty.
    pub fn run(&self, observer: Arc<dyn Observer>, sweeps: Option<(&mut Folder, Option<Shard>)>) -> Results {
        let mut runs = execute::execute(self, &observer, None);
        if let Some((folder, shard)) = sweeps {
            for (index, run) in runs.iter_mut().enumerate().filter(|(_, run)| run.kind == RunType::Sweep) {
                if let Err(error) = sweep::run(self, index, run, folder, shard, &observer) {
                    run.fail(error.to_string());
                }
            }
        }
        Results::new(&self.0, runs)
    }

    /// The same without sweeps, showing each diagram while it grows.
    pub(crate) fn run_shown(
        &self,
        observer: Arc<dyn Observer>,
        viewer: impl Fn(Results) + Send + Sync + 'static,
    ) -> Results {
        Results::new(&self.0, execute::execute(self, &observer, Some(Arc::new(viewer))))
    }
}

impl Results {
    /// Draws the figures and the report, in the folder where the results were stored.
    pub fn illustrate(&self, folder: &mut Folder) -> Result<(), Error> {
        let (clock, figures) = (std::time::Instant::now(), figure::all(self, folder.path(), &FigureSpec::default())?);
        let names = figure::names(&figures, folder);
        folder.claim(REPORT_FILE, None)?;
        let (drawn, reported) = rayon::join(|| figure::write(&figures, &names, folder), || report::write(self, folder));
        log::debug!("the figures and the report took {:.1?}", clock.elapsed());
        drawn.and(reported)
    }

    /// The first figure of the run with this id as SVG, if it has any and is no sweep.
    pub fn first_figure(&self, id: &str) -> Option<String> {
        self.runs.iter().find(|run| run.id == id).filter(|run| run.sweep.is_none())?;
        let wishes = FigureSpec { run: Some(id.to_owned()), ..FigureSpec::default() };
        String::from_utf8(figure::all(self, Path::new(""), &wishes).ok()?.first()?.file(Format::Svg).ok()?).ok()
    }

    /// The columns of a table, and its numbers row by row. `place` is the position of a run, for its orbit diagram;
    /// then that of a branch, for its points; and then that of a special point, for its orbit.
    pub fn table(&self, place: &[usize]) -> Option<(&[String], &[f64])> {
        let run = self.runs.get(*place.first()?)?;
        let table = match place[1..] {
            [] => &run.orbit_diagram.as_ref()?.table,
            [branch] => &run.branches.get(branch)?.table,
            [branch, point] => run.branches.get(branch)?.special.get(point)?.orbit_table.as_ref()?,
            _ => return None,
        };
        Some((&table.columns, &table.cells))
    }

    /// Draws the results that are stored in `file` again, and returns the folder with the files written. It is opened
    /// only if there is something to draw.
    pub fn plot(
        file: &Path,
        view: &View,
        open: impl FnOnce() -> Result<Folder, Error>,
    ) -> Result<(Folder, Vec<PathBuf>), Error> {
        Self::plot_as(file, &view.spec(), open)
    }

    pub(crate) fn plot_as(
        file: &Path,
        wishes: &FigureSpec,
        open: impl FnOnce() -> Result<Folder, Error>,
    ) -> Result<(Folder, Vec<PathBuf>), Error> {
        let results = Self::read(file)?;
        let figures = figure::all(&results, file.parent().unwrap_or(file), wishes)?;
        if figures.is_empty() {
            return Err(Error::in_file(file, "there is nothing to draw on those axes"));
        }
        let mut folder = open()?;
        let names = figure::names(&figures, &mut folder);
        figure::write(&figures, &names, &folder)?;
        let paths = names.iter().flatten().map(|name| folder.path().join(name)).collect();
        Ok((folder, paths))
    }
}

/// The notice of the font that is compiled in.
pub fn notices() -> String {
    format!("== DejaVu Sans, the font of figures ==\n\n{}\n", include_str!("../notices/dejavu.txt").trim_matches('\n'))
}
