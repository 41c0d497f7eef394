//! `options`, by MatCont's names in any letter case.

use hopfold_continuation::Options;
use hopfold_model::text::{excerpt, suggestion};

use super::{Named, Number, format::Literal};

const NAMES: [&str; 20] = [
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
    "ntst",
    "ncol",
    "RelTol",
    "AbsTol",
    "MaxStep",
];
const MOST_POINTS: usize = 1_000_000;
const MOST_INTERVALS: usize = 10_000;

/// Applies the options written at `place`. `in_time` tells which of the two longest steps is meant.
pub(super) fn apply(options: &mut Options, given: &Named<Literal>, place: &str, in_time: bool) -> Result<(), String> {
    for (name, value) in given.iter() {
        let Some(known) = NAMES.into_iter().find(|known| known.eq_ignore_ascii_case(name)) else {
            return Err(format!("{place}: unknown option `{}`{}", excerpt(name), suggestion(name, NAMES)));
        };
        set(options, known, value, in_time).map_err(|cause| format!("{place}.{name}: {cause}"))?;
    }
    match options.min_step.zip(options.max_step) {
        Some((least, most)) if least > most && !in_time => {
            Err(format!("{place}: MinStepsize is larger than MaxStepsize"))
        }
        _ => Ok(()),
    }
}

fn set(options: &mut Options, name: &str, value: &Literal, in_time: bool) -> Result<(), String> {
    let number = match value {
        Literal::Number(number) => Ok(*number),
        _ => Err("expected a number".to_owned()),
    };
    let count = |range| number.clone()?.count(range).map(Some);
    let positive = || {
        number.clone().and_then(
            |Number(value)| if value > 0.0 { Ok(Some(value)) } else { Err("expected a positive number".into()) },
        )
    };
    let flag = || match value {
        Literal::Flag(flag) => Ok(*flag),
        Literal::Number(Number(value @ (0.0 | 1.0))) => Ok(*value == 1.0),
        Literal::Text(word) if matches!(word.as_str(), "on" | "off") => Ok(word == "on"),
        _ => Err("expected true or false".to_owned()),
    };
    match name {
        "InitStepsize" => options.initial_step = positive()?,
        "MinStepsize" => options.min_step = positive()?,
        "MaxStepsize" | "MaxStep" if in_time == (name == "MaxStep") => options.max_step = positive()?,
        "MaxNumPoints" => options.max_points = count(1..=MOST_POINTS)?,
        "MaxNewtonIters" => options.max_newton_iterations = count(1..=1000)?,
        "MaxCorrIters" => options.max_corrector_iterations = count(1..=1000)?,
        "MaxTestIters" => options.max_test_iterations = count(1..=1000)?,
        "FunTolerance" => options.function_tolerance = positive()?,
        "VarTolerance" => options.variable_tolerance = positive()?,
        "TestTolerance" => options.test_tolerance = positive()?,
        "Adapt" => options.adapt = count(0..=MOST_POINTS)?,
        "CheckClosed" => options.check_closed = count(0..=MOST_POINTS)?,
        "Backward" => options.backward = flag()?,
        "ntst" => options.intervals = count(3..=MOST_INTERVALS)?,
        "ncol" => options.collocation_points = count(2..=7)?,
        "RelTol" => options.relative_tolerance = positive()?,
        "AbsTol" => options.absolute_tolerance = positive()?,
        // Derivatives are exact and the first tangent needs no search, so these two are checked and have no effect.
        "TSearchOrder" => drop(flag()?),
        _ => drop(positive()?),
    }
    Ok(())
}
