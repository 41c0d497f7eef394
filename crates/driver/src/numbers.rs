//! Numbers as people type and read them.

use hopfold_model::text::{excerpt, plain};

/// A finite number as typed or typeset, or else what is wrong with it.
pub fn parse_number(text: &str) -> Result<f64, String> {
    let typed = plain(text);
    let typed = match typed.split_once('*').map(|(digits, power)| (digits.trim(), power.trim().strip_prefix("10^"))) {
        Some((digits, Some(exponent))) => format!("{digits}e{}", exponent.trim_matches(['(', ')'])),
        _ => typed.trim().to_owned(),
    };
    match typed.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err(format!("`{}` is not a finite number", excerpt(text))),
        Err(_) if typed.replace(',', "").parse::<f64>().is_ok() => {
            Err(format!("`{}` has a comma in it: write a decimal point, and no thousands separator", excerpt(text)))
        }
        Err(_) => Err(format!("`{}` is not a number", excerpt(text))),
    }
}

/// Rows with their columns aligned.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max().unwrap_or(0);
    let widths: Vec<usize> = (0..columns).map(|column| width(column).min(200)).collect();
    let line = |row: &Vec<String>| {
        let cells: String = row.iter().zip(&widths).map(|(cell, width)| format!("  {cell:width$}")).collect();
        cells.trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Six decimals, as papers print them, or seven digits with an exponent.
pub(crate) fn number(value: f64) -> String {
    if value == 0.0 || (0.01..1e6).contains(&value.abs()) {
        format!("{:.6}", value + 0.0).trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        let text = format!("{value:.6e}");
        let (digits, exponent) = text.split_once('e').unwrap_or((&text, ""));
        let digits = digits.trim_end_matches('0').trim_end_matches('.');
        if exponent.is_empty() { text.clone() } else { format!("{digits}e{exponent}") }
    }
}

/// To seven digits, which in a picture do as well as sixteen, and are shorter in a file.
pub(crate) fn rounded(value: f64) -> f64 {
    // Larger powers of ten are not exact.
    let places = 6.0 - value.abs().log10().floor();
    if (0.0..=22.0).contains(&places) { (value * 10f64.powf(places)).round() / 10f64.powf(places) } else { value }
}

/// The range of the finite values, widened by a share on each side, and never empty.
pub(crate) fn padded_range(values: impl Iterator<Item = f64>, share: f64) -> Option<[f64; 2]> {
    let finite = values.filter(|value| value.abs() < 1e300);
    let [low, high] =
        finite.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)]);
    let size = low.abs().max(high.abs());
    let margin = if high - low > 1e-9 * size + 1e-300 {
        share * (high - low)
    } else if size > 1e-300 {
        0.1 * size
    } else {
        1.0
    };
    (low <= high).then_some([low - margin, high + margin])
}
