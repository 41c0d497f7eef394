//! `report.html`: one file that works offline. The page is built in the browser, from the data in it.

use serde_json::json;

use crate::{
    Error,
    figure::{self, Figure},
    page,
    results::{Results, RunResult},
    session::{FigureSpec, Subject},
    store::{Folder, REPORT_FILE},
};

const MOST_EQUATIONS: usize = 500;

pub(crate) fn write(results: &Results, folder: &Folder) -> Result<(), Error> {
    let with_views = |run: &RunResult| -> Result<serde_json::Value, Error> {
        let mut figures = figure::of_runs(results, &[run], &FigureSpec::default(), folder.path())?;
        // The page draws these from the branches, on any axes.
        figures.retain(|it: &Figure| run.sweep.is_some() || !matches!(it.subject, Subject::Main | Subject::Period));
        let mut data = page::run(results, run, true);
        data["figures"] = json!(figures);
        Ok(data)
    };
    let data = json!({
        "about": results.session.get("about"),
        "hopfold": results.hopfold,
        "equations": results.equations.iter().take(MOST_EQUATIONS).collect::<Vec<_>>(),
        "runs": results.runs.iter().map(with_views).collect::<Result<Vec<_>, Error>>()?,
    });
    let body = format!(
        "<h1>hopfold report</h1>\n\
         <noscript>This report needs JavaScript. The same results are in results.json and the CSV files.</noscript>\n\
         <script id=\"data\" type=\"application/json\">{}</script>\n",
        data.to_string().replace('<', "\\u003c")
    );
    let html = page::html("hopfold report", include_str!("report.css"), &body, &[include_str!("report.js")]);
    folder.write(REPORT_FILE, |file| file.write_all(html.as_bytes()))
}
