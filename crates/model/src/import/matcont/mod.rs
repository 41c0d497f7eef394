//! MatCont systems: the `.mat` file holds what the user typed, and the `.m` file the code made from it.

mod code;
mod level5;

use level5::Array;

use super::{
    Translation,
    formula::{Formula, Plain, split_name, write_chain},
};
use crate::{Error, limits, text};

/// The stored options that mean the same here. A session has more.
const OPTIONS: [&str; 15] = [
    "InitStepsize",
    "MinStepsize",
    "MaxStepsize",
    "MaxNumPoints",
    "MaxNewtonIters",
    "MaxCorrIters",
    "MaxTestIters",
    "FunTolerance",
    "VarTolerance",
    "TestTolerance",
    "Adapt",
    "CheckClosed",
    "Increment",
    "TSearchOrder",
    "Backward",
];

/// Equations in MATLAB's syntax, with the names that they use.
#[derive(Default)]
struct System {
    states: Vec<String>,
    parameters: Vec<String>,
    time: String,
    /// The name of the state vector, in generated code.
    vector: Option<String>,
    /// Each line's number, left side and right side; the rates are last, in the order of the states.
    lines: Vec<(usize, String, String)>,
}

/// Whether the bytes are a MatCont system file at all, readable equations or not.
pub(super) fn is_whole(bytes: &[u8]) -> bool {
    level5::variable(bytes, "gds").is_ok()
}

pub(super) fn translate(mat: Option<&[u8]>, code: Option<&str>) -> Result<Translation, Error> {
    let (gds, mut notes) = (mat.map(|bytes| level5::variable(bytes, "gds")), Vec::new());
    let system = match (&gds, code) {
        (_, Some(code)) => {
            let states = gds.as_ref().and_then(|gds| names(gds.as_ref().ok()?.field("coordinates")?));
            if states.is_none() {
                notes.push(
                    "the states are called x1, x2, ...: their own names are only in a readable `.mat` file".into(),
                );
            }
            code::read(code, states)?
        }
        (Some(gds), None) => typed_system(gds.as_ref().map_err(Error::clone)?)?,
        (None, None) => return Err(Error::new("no file was given")),
    };
    let stored = gds.and_then(Result::ok);
    let option = |name: &&str| Some((name.to_string(), stored.as_ref()?.field("options")?.field(name)?.number()?));
    let mut budget = limits::OPERATIONS;
    let mut plain = |(number, left, right): &(usize, String, String)| {
        let right = right.replace(".*", "*").replace("./", "/").replace(".^", "^").replace(",:)", ")");
        let right = Formula::parse(&text::plain(&right), &mut budget).and_then(|formula| system.write(&formula));
        right.map(|right| (*number, format!("{left} = {}", right.text))).map_err(|error| error.on_line(*number))
    };
    let lines = system.lines.iter().map(&mut plain).collect::<Result<_, Error>>()?;
    let claimed = system.parameters.iter().map(|name| system.own_name(name).to_owned()).collect();
    let options = OPTIONS.iter().filter_map(option).collect();
    Ok(Translation { lines, claimed, notes, options, ..Translation::default() })
}

/// The first column of a cell array, if it is text.
fn names(cells: Array) -> Option<Vec<String>> {
    cells.first_column()?.iter().map(|cell| Some(cell.rows()?.concat().trim().to_owned())).collect()
}

fn typed_system(gds: &Array) -> Result<System, Error> {
    let (Some(states), Some(rows)) =
        (gds.field("coordinates").and_then(names), gds.field("equations").and_then(|it| it.rows()))
    else {
        return Err(Error::new(
            "its names and equations are MATLAB objects, not text; import the `.m` file of the same name",
        ));
    };
    let time =
        gds.field("time").and_then(names).and_then(|names| names.into_iter().next()).unwrap_or_else(|| "t".into());
    let (mut helpers, mut rates) = (Vec::new(), vec![None; states.len()]);
    let positions: rustc_hash::FxHashMap<&str, usize> = states.iter().map(String::as_str).zip(0..).collect();
    for (number, statement) in code::statements(&rows.join("\n"))? {
        let (left, right) = code::assignment(number, &statement)?;
        let state = left.strip_suffix('\'').or_else(|| left.strip_prefix('d')?.strip_suffix(&format!("/d{time}")));
        match state.map(|state| (state.trim(), positions.get(state.trim()))) {
            None => helpers.push((number, left, right)),
            Some((state, Some(&index))) if rates[index].is_none() => {
                rates[index] = Some((number, format!("{state}'"), right))
            }
            Some((state, _)) => {
                return Err(Error::new(format!(
                    "`{}` is not a coordinate, or has two equations",
                    text::excerpt(state)
                ))
                .on_line(number));
            }
        }
    }
    for (state, rate) in states.iter().zip(rates) {
        helpers.push(
            rate.ok_or_else(|| Error::new(format!("the coordinate `{}` has no equation", text::excerpt(state))))?,
        );
    }
    Ok(System {
        parameters: gds.field("parameters").and_then(names).unwrap_or_default(),
        states,
        time,
        vector: None,
        lines: helpers,
    })
}

impl System {
    /// Generated code puts `par_` before a parameter's name.
    fn own_name<'a>(&self, name: &'a str) -> &'a str {
        name.strip_prefix("par_")
            .filter(|own| self.vector.is_some() && split_name(own).0 == *own && !own.is_empty())
            .unwrap_or(name)
    }

    fn write(&self, formula: &Formula) -> Result<Plain, Error> {
        Ok(match formula {
            Formula::Number(value) => Plain::number(*value),
            Formula::Negate(inner) => self.write(inner)?.negated(),
            Formula::Name(name) if *name == self.time => {
                return Err(Error::new(format!(
                    "the equations use the time `{name}` explicitly: hopfold handles only autonomous ones"
                )));
            }
            Formula::Name(name) => Plain::atom(self.own_name(name)),
            Formula::Chain(_, rest) if rest.iter().any(|(sign, _)| !"+-*/^".contains(sign)) => {
                return Err(Error::new("comparisons and logical operators are not read; use `heaviside`"));
            }
            Formula::Chain(first, rest) => write_chain(first, rest, |operand| self.write(operand))?,
            Formula::Call(name, arguments) if Some(name) == self.vector.as_ref() => match arguments[..] {
                [Formula::Number(index)]
                    if index.fract() == 0.0 && (1.0..=self.states.len() as f64).contains(&index) =>
                {
                    Plain::atom(&self.states[index as usize - 1])
                }
                _ => return Err(Error::new(format!("`{name}(...)` names no state"))),
            },
            Formula::Call(name, arguments) => {
                let name = [("heaviside", "heav"), ("power", "pow")]
                    .iter()
                    .find(|pair| pair.0 == name)
                    .map_or(&**name, |pair| pair.1);
                Plain::call(
                    name,
                    &arguments.iter().map(|argument| self.write(argument)).collect::<Result<Vec<_>, Error>>()?,
                )
            }
        })
    }
}
