//! The command line.

use std::path::PathBuf;

use crate::{
    Settings, Shard, parse_number,
    session::{Format, LegendPlace, Log, Subject},
};
use clap::{Args, Parser, Subcommand};

const EXAMPLES: &str = "Examples:
  hopfold diagram stage-cannibalism --vary m1=0.05:10
  hopfold diagram my-model.txt --vary a=0:2 --vary b=1:5 --within x=0:
  hopfold simulate my-model.ode --time 200 --set x=0.5
  hopfold run session.json --out results

Exit status: 0 done; 1 a computation or a claim failed; 2 bad input or usage.";

/// Bifurcation diagrams from typed equations, with no tuning.
#[derive(Parser)]
#[command(name = "hopfold", version, after_help = EXAMPLES)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Threads to use [default: one for each core]. The output does not depend on it
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// Tell why candidates were dropped and where the time went; twice, also why each step failed
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    pub(crate) verbose: u8,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run a session file
    #[command(
        after_help = "Examples:\n  hopfold run session.json --out results\n  hopfold run session.json --set K=80 --no-plots\n  hopfold run sweep.json --shard 3/10 --out part-3"
    )]
    Run {
        /// The session, a JSON file
        session: PathBuf,
        #[command(flatten)]
        values: Values,
        #[command(flatten)]
        output: Output,
        /// Compute only the K-th of N equal shares of each sweep; `merge` joins them
        #[arg(long, value_name = "K/N", value_parser = shard)]
        shard: Option<Shard>,
    },
    /// Compute the whole diagram in one parameter or two
    #[command(
        after_help = "Examples:\n  hopfold diagram stage-cannibalism --vary m1=0.05:10\n  hopfold diagram model.txt --vary a=0:2 --vary b=1:5 --within x=0:100"
    )]
    Diagram {
        #[command(flatten)]
        shortcut: Shortcut,
        /// A free parameter and its range; once or twice
        #[arg(long, required = true, value_name = "NAME=LO:HI", value_parser = closed_range)]
        vary: Vec<(String, [f64; 2])>,
        /// Follow equilibria only
        #[arg(long)]
        no_cycles: bool,
        /// How many period doublings in a row to follow [default: 2; 5 for a map; 1 with two parameters]
        #[arg(long, value_name = "N")]
        doublings: Option<u8>,
        /// Draw the local maxima of trajectories, and the largest Lyapunov exponent [default: where there is chaos]
        #[arg(long)]
        orbit_diagram: bool,
    },
    /// Open a page on which the diagram follows its sliders
    #[command(
        after_help = "Examples:\n  hopfold explore\n  hopfold explore model.txt\n  hopfold explore session.json --no-browser"
    )]
    Explore {
        /// A built-in model's name, a model file or a session [default: offer the built-in models]
        #[arg(value_name = "MODEL_OR_SESSION")]
        source: Option<String>,
        /// The port on 127.0.0.1 [default: any free one]
        #[arg(long, value_name = "N")]
        port: Option<u16>,
        /// Only print the address
        #[arg(long)]
        no_browser: bool,
    },
    /// Integrate in time and name the attractor
    #[command(after_help = "Example:\n  hopfold simulate fear-refuge --set m=0.9 --set x=4 --time 3000")]
    Simulate {
        #[command(flatten)]
        shortcut: Shortcut,
        /// The time to integrate to, from 0
        #[arg(long, value_name = "T", default_value = "1000", value_parser = parse_number)]
        time: f64,
    },
    /// Find every equilibrium
    #[command(after_help = "Example:\n  hopfold equilibria model.txt --within x=0:100 --within y=0:")]
    Equilibria {
        #[command(flatten)]
        shortcut: Shortcut,
    },
    /// Run sessions and hold them against their `expect` lists
    #[command(after_help = "Example:\n  hopfold verify sessions/*.json")]
    Verify {
        /// The sessions
        #[arg(required = true)]
        sessions: Vec<PathBuf>,
        /// Print only the claims that fail
        #[arg(long, short)]
        quiet: bool,
    },
    /// Show the built-in models: equations, default values and source
    Models {
        /// Only this one, as a plain model file
        name: Option<String>,
    },
    /// Make a session from an SBML, MatCont (.mat, .m), XPPAUT (.ode) or plain model file
    #[command(
        after_help = "Examples:\n  hopfold import lorenz.ode -o lorenz.json\n  hopfold import System.mat System.m --options -o system.json"
    )]
    Import {
        /// The file; for MatCont, either of its two files or both
        #[arg(required = true, num_args = 1..=2)]
        files: Vec<PathBuf>,
        /// Where to write the session [default: standard output]
        #[arg(long, short, value_name = "SESSION.json", alias = "out")]
        output: Option<PathBuf>,
        /// Carry over the continuation options stored in a .mat file
        #[arg(long)]
        options: bool,
        /// Replace the output even if hopfold did not write it
        #[arg(long)]
        force: bool,
    },
    /// Draw stored results again
    #[command(
        after_help = "Examples:\n  hopfold plot results --run eq --y z --xlim 0.1:2 --log x --out figures\n  hopfold plot results --format pdf --width 84mm --y 'y + z' --title 'm1=predation $m1$'"
    )]
    Plot(Box<Plot>),
    /// Join the shards of a sweep
    #[command(after_help = "Example:\n  hopfold merge part-* --out whole")]
    Merge {
        /// The output folder of each shard
        #[arg(required = true)]
        shards: Vec<PathBuf>,
        #[command(flatten)]
        output: Output,
    },
    /// Print the JSON Schema of session files, for editors
    Schema,
    /// Print the licence notice of the font that is compiled in
    Notices,
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(hopfold completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(crate) struct Shortcut {
    /// A built-in model's name, or a plain, SBML, .ode, .mat or .m file
    pub(crate) model: String,
    #[command(flatten)]
    pub(crate) values: Values,
    #[command(flatten)]
    pub(crate) output: Output,
}

#[derive(Args, Default)]
pub(crate) struct Values {
    /// Set a parameter, or a state's starting value
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub(crate) set: Vec<(String, f64)>,
    /// Bound a state; either end may be left out
    #[arg(long, value_name = "NAME=LO:HI", value_parser = range)]
    pub(crate) within: Vec<(String, [Option<f64>; 2])>,
    /// Write a helper of the model to the tables too, where `plot --y` finds it
    #[arg(long, value_name = "NAME")]
    pub(crate) aux: Vec<String>,
}

impl Values {
    pub(crate) fn settings(&self, figures: bool) -> Settings {
        let mut settings = Settings::default();
        (settings.set, settings.within, settings.figures) = (self.set.clone(), self.within.clone(), figures);
        settings.aux.clone_from(&self.aux);
        settings
    }
}

#[derive(Args)]
pub(crate) struct Output {
    /// The folder for results [default: out/NAME]
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Write no figures and no report
    #[arg(long)]
    pub(crate) no_plots: bool,
    /// Replace files in the folder even if hopfold did not write them
    #[arg(long)]
    pub(crate) force: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub(crate) quiet: bool,
}

#[derive(Args)]
pub(crate) struct Plot {
    /// A results.json, or its folder
    pub(crate) results: PathBuf,
    /// Only this run
    #[arg(long, value_name = "ID")]
    pub(crate) run: Option<String>,
    /// Only this one of a run's figures
    #[arg(long, value_name = "FIGURE")]
    pub(crate) only: Option<Subject>,
    /// The start of the files' names [default: the run's id]
    #[arg(long, value_name = "STEM")]
    pub(crate) name: Option<String>,
    /// The horizontal axis: a column, or any expression of states, parameters and columns
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    pub(crate) x: Option<String>,
    /// The vertical axis, likewise; repeat it for more panels
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    pub(crate) y: Vec<String>,
    /// The limits of the horizontal axis
    #[arg(long, value_name = "LO:HI", value_parser = limits, allow_hyphen_values = true)]
    pub(crate) xlim: Option<[f64; 2]>,
    /// The limits of the vertical axes; repeat it for each panel, with `auto` for one that is to be fitted
    #[arg(long, value_name = "LO:HI", value_parser = panel_limits, allow_hyphen_values = true)]
    pub(crate) ylim: Vec<PanelLimits>,
    /// The axes that are logarithmic [default: those on which that spreads the points better]
    #[arg(long, value_name = "AXES")]
    pub(crate) log: Option<Log>,
    /// The title of the axis that shows NAME; names between dollar signs are set as symbols
    #[arg(long, value_name = "NAME=TEXT", value_parser = text_for)]
    pub(crate) title: Vec<(String, String)>,
    /// The colour of what the legend calls WHAT, or ends so, or of the branch with that id
    #[arg(long, value_name = "WHAT=#RRGGBB", value_parser = text_for, alias = "color")]
    pub(crate) colour: Vec<(String, String)>,
    /// The width of such lines, in points
    #[arg(long, value_name = "WHAT=WIDTH", value_parser = setting)]
    pub(crate) line_width: Vec<(String, f64)>,
    /// Where the legend stands
    #[arg(long, value_name = "PLACE")]
    pub(crate) legend: Option<LegendPlace>,
    /// The direction of a view in three dimensions, in degrees [default: 32:24]
    #[arg(long, value_name = "AZIMUTH:ELEVATION", value_parser = angles, allow_hyphen_values = true)]
    pub(crate) view: Option<[f64; 2]>,
    /// Draw only these branches, by id or type
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub(crate) branches: Option<Vec<String>>,
    /// Label only these points, by label or type; or `none`
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub(crate) labels: Option<Vec<String>>,
    /// Draw the Poincaré section where trajectories rise through this surface, such as z=27
    #[arg(long, value_name = "EQUATION", allow_hyphen_values = true)]
    pub(crate) section: Option<String>,
    /// The kinds of file [default: svg,png]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub(crate) format: Vec<Format>,
    /// The width, in mm, in or px [default: 140mm]
    #[arg(long, value_name = "LENGTH")]
    pub(crate) width: Option<String>,
    /// The height, likewise [default: by the width and the panels]
    #[arg(long, value_name = "LENGTH")]
    pub(crate) height: Option<String>,
    /// Pixels to an inch of a PNG [default: 300, or 96 if the width is in px]
    #[arg(long, value_name = "N", value_parser = parse_number)]
    pub(crate) dpi: Option<f64>,
    /// The size of the type, in points [default: 7 to 9, by the width]
    #[arg(long, value_name = "POINTS", value_parser = parse_number)]
    pub(crate) font_size: Option<f64>,
    /// The folder for the figures [default: that of the results]
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Replace figures even if hopfold did not write them
    #[arg(long)]
    pub(crate) force: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub(crate) quiet: bool,
}

fn named(text: &str) -> Result<(String, &str), String> {
    let (name, rest) = text.split_once('=').ok_or("expected a name, `=` and a value")?;
    Ok((hopfold_model::text::plain(name.trim()).into_owned(), rest))
}

fn setting(text: &str) -> Result<(String, f64), String> {
    named(text).and_then(|(name, value)| Ok((name, parse_number(value)?)))
}

fn ends(text: &str) -> Result<[Option<f64>; 2], String> {
    let (low, high) = text.split_once(':').ok_or("expected a range, LO:HI")?;
    let end = |text: &str| {
        Some(text.trim()).filter(|text| !matches!(*text, "" | "inf" | "-inf")).map(parse_number).transpose()
    };
    Ok([end(low)?, end(high)?])
}

fn range(text: &str) -> Result<(String, [Option<f64>; 2]), String> {
    named(text).and_then(|(name, rest)| Ok((name, ends(rest)?)))
}

fn closed_range(text: &str) -> Result<(String, [f64; 2]), String> {
    match range(text)? {
        (name, [Some(low), Some(high)]) => Ok((name, [low, high])),
        (name, _) => Err(format!("the range of `{name}` needs both ends")),
    }
}

fn limits(text: &str) -> Result<[f64; 2], String> {
    match ends(text)? {
        [Some(low), Some(high)] if low < high && (high - low).is_finite() => Ok([low, high]),
        _ => Err("expected two numbers, the lower one first".into()),
    }
}

/// Nothing for a panel that is fitted to its data.
#[derive(Clone)]
pub(crate) struct PanelLimits(pub(crate) Option<[f64; 2]>);

fn panel_limits(text: &str) -> Result<PanelLimits, String> {
    Some(text).filter(|text| *text != "auto").map(limits).transpose().map(PanelLimits)
}

fn angles(text: &str) -> Result<[f64; 2], String> {
    let (azimuth, elevation) = text.split_once([':', ',']).ok_or("expected two angles, as in 30:20")?;
    Ok([parse_number(azimuth)?, parse_number(elevation)?])
}

fn text_for(text: &str) -> Result<(String, String), String> {
    named(text).map(|(name, rest)| (name, rest.to_owned()))
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    let shard = text.split_once('/').and_then(|(number, count)| Shard::new(number.parse().ok()?, count.parse().ok()?));
    shard.ok_or("expected K/N with K from 1 to N")
}
