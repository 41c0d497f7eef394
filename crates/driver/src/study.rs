//! The steps from a plan to a folder of results, as a caller takes them.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{
    Error, Folder, Observer, Plan, Results, Shard, View, execute, figure, report, session::RunType, store::REPORT_FILE,
    sweep,
};

impl Plan {
    /// Computes every run. Sweeps stream their members to a folder, whole or as one shard; without one they are left
    /// empty.
    pub fn run(&self, observer: Arc<dyn Observer>, sweeps: Option<(&mut Folder, Option<Shard>)>) -> Results {
        let mut runs = execute::execute(self, &observer);
        if let Some((folder, shard)) = sweeps {
            for (index, run) in runs.iter_mut().enumerate().filter(|(_, run)| run.kind == RunType::Sweep) {
                if let Err(error) = sweep::run(self, index, run, folder, shard, &observer) {
                    run.fail(error.to_string());
                }
            }
        }
        Results::new(&self.0, runs)
    }
}

impl Results {
    /// Draws the usual figures and the report, in the folder where the results were stored.
    pub fn illustrate(&self, folder: &mut Folder) -> Result<(), Error> {
        let (clock, figures) = (std::time::Instant::now(), figure::all(self, folder.path(), &View::default())?);
        let names = figure::names(&figures, folder);
        folder.claim(REPORT_FILE, None)?;
        let (drawn, reported) = rayon::join(|| figure::write(&figures, &names, folder), || report::write(self, folder));
        log::debug!("the figures and the report took {:.1?}", clock.elapsed());
        drawn.and(reported)
    }

    /// The first figure of the run with this id as SVG, if it has any and is no sweep.
    pub fn first_figure(&self, id: &str) -> Option<String> {
        self.runs.iter().find(|run| run.id == id).filter(|run| run.sweep.is_none())?;
        figure::svg(
            figure::all(self, Path::new(""), &View { run: Some(id.to_owned()), ..View::default() }).ok()?.first()?,
        )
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
        let results = Self::read(file)?;
        view.check(&results).map_err(|cause| Error::in_file(file, cause))?;
        let figures = figure::all(&results, file.parent().unwrap_or(file), view)?;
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

/// The notices of the font and the scripts that are compiled in.
pub fn notices() -> String {
    let parts = [
        ("DejaVu Sans, the font of figures", include_str!("../notices/dejavu.txt")),
        ("plotly.js, the script in report.html", report::PLOTLY_NOTICE),
        (
            "MathJax 3.2.2, by the MathJax Consortium, which comes with plotly.js",
            include_str!("../notices/apache-2.0.txt"),
        ),
    ];
    parts.iter().map(|(title, text)| format!("== {title} ==\n\n{}\n\n", text.trim_matches('\n'))).collect()
}
