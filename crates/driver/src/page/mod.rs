//! What the report and the explorer share: the scripts that draw runs in a browser, and the data that they draw from.
//!
//! The styles of curves, the shading and all other figures come from [`crate::figure`], so the pages look like the files.
//! The scripts add users' text as text nodes, never as markup.

mod data;

pub(crate) use data::{point, run};

/// A whole page, with a style, a body and scripts of its own.
pub(crate) fn html(title: &str, style: &str, body: &str, scripts: &[&str]) -> String {
    const POLICY: &str =
        "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:";
    let shared =
        [include_str!("dom.js"), include_str!("geometry.js"), include_str!("chart.js"), include_str!("run.js")];
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n<link rel=\"icon\" href=\"data:,\">\n\
         <title>{title}</title>\n<style>\n{}{style}</style>\n</head>\n<body>\n{body}<script>\n\"use strict\";\n{}{}</script>\n</body>\n</html>\n",
        include_str!("page.css"),
        shared.concat(),
        scripts.concat(),
    )
}
