//! How figures are to look: an entry of a session's `figures`, and equally the flags of `plot`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Named, Number};
use crate::parse_number;

const MILLIMETRES_IN_AN_INCH: f64 = 25.4;

/// What to draw of a run and how, where not the usual.
#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FigureSpec {
    /// The id of a run; without it, every run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) run: Option<String>,
    /// Only this one of the run's figures.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) only: Option<Subject>,
    /// The start of the files' names, in place of the run's id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    /// The horizontal axis: a column, or any expression of states, parameters and columns.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) x: Option<String>,
    /// The vertical axis of each panel, likewise.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) y: Vec<String>,
    /// The limits of the horizontal axis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) xlim: Option<[Number; 2]>,
    /// The limits of all vertical axes, or a list with those of each panel or null.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) ylim: Option<Limits>,
    /// The axes that are logarithmic.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) log: Option<Log>,
    /// The title of an axis, by what it shows. Names between dollar signs are set as symbols.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub(crate) titles: Named<String>,
    /// Colours such as `#0072b2`, by the words of the legend, their last words, or the id of a branch.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub(crate) colours: Named<String>,
    /// Widths of lines in points, likewise.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub(crate) line_widths: Named<Number>,
    /// Where the legend stands.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) legend: Option<LegendPlace>,
    /// The azimuth and the elevation of a view in three dimensions, in degrees.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) view: Option<[Number; 2]>,
    /// The only branches to draw, by id or type.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) branches: Option<Vec<String>>,
    /// The only points to label, by label or type.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) labels: Option<Vec<String>>,
    /// A Poincaré section of trajectories, such as `z = 27`, which is crossed as its left side rises.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) section: Option<String>,
    /// The kinds of file (default svg and png).
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) formats: Vec<Format>,
    /// The width, in `mm`, `in` or `px`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) width: Option<String>,
    /// The height, likewise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) height: Option<String>,
    /// Pixels to an inch of a PNG (default 300, or 96 if the width is in `px`).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) dpi: Option<Number>,
    /// The size of the type in points (default 7 to 9, by the width).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) font_size: Option<Number>,
}

#[derive(Debug, Clone, Deserialize, Serialize, JsonSchema)]
#[serde(untagged, expecting = "a range such as [0, 1], or a list with a range or null for each panel")]
pub(crate) enum Limits {
    All([Number; 2]),
    Each(Vec<Option<[Number; 2]>>),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, Serialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Subject {
    #[default]
    Main,
    Period,
    Surface,
    OrbitDiagram,
    Phase,
    #[serde(rename = "phase-3d")]
    #[value(name = "phase-3d")]
    Phase3d,
    Section,
    Basins,
    Map,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Log {
    X,
    Y,
    Xy,
    None,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, Serialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LegendPlace {
    #[default]
    Below,
    TopLeft,
    TopRight,
    BottomLeft,
    BottomRight,
    None,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Format {
    Svg,
    Png,
    Pdf,
}

impl FigureSpec {
    /// Whatever can be told without the results.
    pub(crate) fn check(&self) -> Result<(), String> {
        let within = |key: &str, value: Option<f64>, [low, high]: [f64; 2], unit: &str| match value {
            Some(value) if !(low..=high).contains(&value) => {
                Err(format!("{key}: expected from {low} to {high} {unit}"))
            }
            _ => Ok(()),
        };
        within("dpi", self.dpi.map(|it| it.0), [50.0, 1200.0], "pixels to an inch")?;
        within("font_size", self.font_size.map(|it| it.0), [4.0, 24.0], "points")?;
        within("view", self.view.map(|[_, elevation]| elevation.0), [0.0, 85.0], "degrees of elevation")?;
        for (key, length) in [("width", &self.width), ("height", &self.height)] {
            let length = length.as_deref().map(|text| self.millimetres(text)).transpose();
            within(key, length.map_err(|cause| format!("{key}: {cause}"))?, [30.0, 1000.0], "mm")?;
        }
        self.line_widths
            .iter()
            .try_for_each(|(_, width)| within("line_widths", Some(width.0), [0.05, 10.0], "points"))?;
        self.colours.iter().try_for_each(|(_, text)| parse_colour(text).map(drop))?;
        let vertical = match &self.ylim {
            Some(Limits::Each(ranges)) => ranges.clone(),
            _ => vec![self.vertical_limits(0).map(|range| range.map(Number))],
        };
        for (axis, ranges) in [vec![self.xlim], vertical].into_iter().enumerate() {
            for [Number(low), Number(high)] in ranges.into_iter().flatten() {
                if !(low < high && (high - low).is_finite()) {
                    return Err(format!("the limits [{low}, {high}] are reversed or empty"));
                } else if self.is_logarithmic(axis) == Some(true) && low <= 0.0 {
                    return Err("the limits of a logarithmic axis must be positive".into());
                }
            }
        }
        Ok(())
    }

    /// The same, with whatever `other` has in place of its own. Titles, colours and widths are added to.
    pub(crate) fn overridden_by(&self, other: &Self) -> Self {
        let [mut own, other] = [self, other].map(|spec| serde_json::to_value(spec).unwrap_or_default());
        for (key, value) in other.as_object().into_iter().flatten() {
            match (own[key].as_object_mut(), value.as_object()) {
                (Some(own), Some(more)) => own.extend(more.clone()),
                _ => own[key] = value.clone(),
            }
        }
        serde_json::from_value(own).unwrap_or_default()
    }

    pub(crate) fn vertical_limits(&self, panel: usize) -> Option<[f64; 2]> {
        let range = match self.ylim.as_ref()? {
            Limits::All(range) => *range,
            Limits::Each(ranges) => (*ranges.get(panel)?)?,
        };
        Some(range.map(|end| end.0))
    }

    /// Of the horizontal axis (0) or the vertical ones (1), if that is said.
    pub(crate) fn is_logarithmic(&self, axis: usize) -> Option<bool> {
        self.log.map(|log| log == Log::Xy || log == [Log::X, Log::Y][axis])
    }

    pub(crate) fn pixels_to_an_inch(&self) -> f64 {
        const SCREEN: f64 = 96.0;
        const PRINT: f64 = 300.0;
        let is_for_screen = self.width.as_ref().is_some_and(|width| width.trim().ends_with("px"));
        self.dpi.map_or(if is_for_screen { SCREEN } else { PRINT }, |dpi| dpi.0)
    }

    pub(crate) fn millimetres(&self, length: &str) -> Result<f64, String> {
        let inch = MILLIMETRES_IN_AN_INCH;
        let units = [("mm", 1.0), ("cm", 10.0), ("in", inch), ("px", inch / self.pixels_to_an_inch())];
        let split = units.into_iter().find_map(|(unit, size)| Some((length.trim().strip_suffix(unit)?, size)));
        let (digits, size) = split.ok_or("expected a length in mm, in or px, such as 84mm")?;
        Ok(parse_number(digits)? * size)
    }
}

/// Red, green and blue, from `#rrggbb` or a common name.
pub(crate) fn parse_colour(text: &str) -> Result<[u8; 3], String> {
    const NAMED: [(&str, &str); 10] = [
        ("black", "000000"),
        ("white", "ffffff"),
        ("grey", "808080"),
        ("gray", "808080"),
        ("red", "d62728"),
        ("green", "009e73"),
        ("blue", "0072b2"),
        ("orange", "e69f00"),
        ("purple", "8e44ad"),
        ("yellow", "f0e442"),
    ];
    let digits =
        NAMED.iter().find(|(name, _)| *name == text).map_or(text.trim_start_matches('#'), |(_, digits)| digits);
    match u32::from_str_radix(digits, 16).map(u32::to_be_bytes) {
        Ok([_, red, green, blue]) if digits.len() == 6 && !digits.starts_with('+') => Ok([red, green, blue]),
        _ => Err(format!(
            "colours: `{}` is not a colour; write one like #0072b2, or {}",
            hopfold_model::text::excerpt(text),
            NAMED.map(|(name, _)| name).join(", ")
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spec(json: &str) -> FigureSpec {
        serde_json::from_str(json).unwrap()
    }

    #[test]
    fn what_cannot_be_drawn_is_refused() {
        assert!(spec(r#"{"width": "3.3in", "ylim": [null, [0, 1]], "colours": {"cycle": "red"}}"#).check().is_ok());
        for bad in [
            r#"{"width": "84"}"#,
            r#"{"width": "1e9px"}"#,
            r#"{"dpi": 1e6}"#,
            r#"{"ylim": [[0, 1]], "log": "y"}"#,
            r#"{"xlim": [2, 1]}"#,
            r##"{"colours": {"cycle": "#12"}}"##,
        ] {
            assert!(spec(bad).check().is_err(), "{bad}");
        }
    }

    #[test]
    fn flags_replace_values_and_add_to_titles() {
        let both = spec(r#"{"x": "a", "dpi": 600, "titles": {"a": "A"}}"#)
            .overridden_by(&spec(r#"{"x": "b", "titles": {"b": "B"}}"#));
        assert_eq!((both.x.as_deref(), both.pixels_to_an_inch(), both.titles.0.len()), (Some("b"), 600.0, 2));
    }
}
