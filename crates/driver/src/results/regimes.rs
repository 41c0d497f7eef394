//! What is stable, in words that one can read.

use super::{RegimeResult, RunResult, StableResult};

/// A regime of less than this share of the range is a window, if it lies in chaos.
const NARROW: f64 = 0.01;
const PLURALS: [(&str, &str); 3] = [("equilibrium", "equilibria"), ("cycle", "cycles"), ("rotation", "rotations")];

impl RunResult {
    /// Neighbours that differ only in their branches are one row, and so is chaos with its windows.
    pub(crate) fn regime_rows(&self, states: usize) -> Vec<([f64; 2], String)> {
        let describe = |stable: &mut dyn Iterator<Item = (String, Vec<String>)>| {
            describe_stable(stable, states, self.cycles != Some(false))
        };
        let narrow = NARROW * self.regimes.iter().map(width).sum::<f64>();
        let is_of_chaos = |it: &RegimeResult| {
            width(it) < narrow || (has_chaos(it) && !it.stable.iter().any(StableResult::is_continued_cycle))
        };
        let belong = |a: &RegimeResult, b: &RegimeResult| is_of_chaos(a) && is_of_chaos(b) && at_rest(a).eq(at_rest(b));
        let mut rows: Vec<([f64; 2], String)> = Vec::new();
        let mut add = |[low, high]: [f64; 2], words: String| match rows.last_mut() {
            Some(([_, end], before)) if *before == words => *end = high,
            _ => rows.push(([low, high], words)),
        };
        // The last doublings of a cascade are narrow too, but lie before the chaos and not in it.
        let parts = self.regimes.chunk_by(belong).flat_map(|group| {
            let first = group.iter().position(has_chaos).unwrap_or(0);
            let end = group.iter().rposition(has_chaos).map_or(0, |last| last + 1);
            [&group[..first], &group[first..end], &group[end..]]
        });
        for group in parts {
            match group {
                [first, _, .., last] if group.iter().any(has_chaos) => {
                    let chaos = ("chaos (seen) with windows".to_owned(), Vec::new());
                    let ([low, _], [_, high]) = (first.range, last.range);
                    add([low, high], describe(&mut at_rest(first).chain([chaos])));
                }
                _ => group.iter().for_each(|it| add(it.range, describe(&mut it.words()))),
            }
        }
        rows
    }
}

impl RegimeResult {
    fn words(&self) -> impl Iterator<Item = (String, Vec<String>)> {
        let neutral = self.neutral.iter().map(|_| ("neutral equilibrium".to_owned(), Vec::new()));
        let fate = self.fate.iter().map(|fate| match fate.as_str() {
            "equilibrium" => ("none found: the given state comes to rest (seen)".to_owned(), Vec::new()),
            "singular" => ("none found: the given state meets a pole (seen)".to_owned(), Vec::new()),
            _ => ("none found: the given state escapes (seen)".to_owned(), Vec::new()),
        });
        self.stable.iter().map(StableResult::words).chain(neutral).chain(fate)
    }
}

impl StableResult {
    /// What it is called, and its absent states.
    pub(crate) fn named(&self) -> (String, Vec<String>) {
        (if self.rotates { "rotation".into() } else { self.kind.clone() }, self.absent.clone())
    }

    fn words(&self) -> (String, Vec<String>) {
        let (name, absent) = self.named();
        let words = match self.periods {
            _ if self.branch.is_empty() => format!("{name} (seen)"),
            Some(periods) => format!("period-{periods} {name}"),
            None => name,
        };
        (words, absent)
    }

    fn is_continued_cycle(&self) -> bool {
        self.kind == "cycle" && !self.branch.is_empty()
    }
}

fn width(&RegimeResult { range: [low, high], .. }: &RegimeResult) -> f64 {
    high - low
}

fn has_chaos(regime: &RegimeResult) -> bool {
    regime.stable.iter().any(|it| it.kind == "chaos")
}

fn at_rest(regime: &RegimeResult) -> impl Iterator<Item = (String, Vec<String>)> {
    regime.stable.iter().filter(|it| it.kind == "equilibrium").map(StableResult::words)
}

/// Attractors, each with its absent states, in words.
pub(crate) fn describe_stable(
    all: impl Iterator<Item = (String, Vec<String>)>,
    states: usize,
    with_cycles: bool,
) -> String {
    let mut words: Vec<String> = (all.map(|(kind, absent)| match absent.len() {
        0 => kind,
        count if count == states => "the origin".to_owned(),
        1..=4 => format!("{kind} without {}", absent.join(", ")),
        count => format!("{kind} without {count} states"),
    }))
    .collect();
    let period = |text: &String| text.strip_prefix("period-")?.split(' ').next()?.parse::<usize>().ok();
    words.sort_by(|a, b| (period(a), a).cmp(&(period(b), b)));
    let counted = words.chunk_by(|a, b| a == b).map(|same| match same.len() {
        1 => same[0].clone(),
        count => {
            format!("{count} {}", PLURALS.iter().fold(same[0].clone(), |text, (one, many)| text.replacen(one, many, 1)))
        }
    });
    Some(counted.collect::<Vec<_>>().join(" + "))
        .filter(|text| !text.is_empty())
        .unwrap_or_else(|| if with_cycles { "none found" } else { "no equilibrium" }.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn narrow_windows_join_the_chaos_around_them_but_wide_ones_and_narrow_regimes_elsewhere_do_not() {
        let regime = |range: [f64; 2], kind: &str, branch: &str| RegimeResult {
            range,
            stable: vec![StableResult { kind: kind.into(), branch: branch.into(), ..StableResult::default() }],
            neutral: Vec::new(),
            fate: None,
        };
        let regimes = vec![
            regime([0.0, 0.001], "equilibrium", "a"),
            regime([0.001, 1.0], "cycle", "b"),
            regime([1.0, 1.999], "cycle", "c"),
            regime([1.999, 2.0], "cycle", "f"),
            regime([2.0, 3.0], "chaos", ""),
            regime([3.0, 3.001], "cycle", "d"),
            regime([3.001, 4.0], "chaos", ""),
            regime([4.0, 5.0], "cycle", "e"),
        ];
        let rows = RunResult { regimes, ..RunResult::default() }.regime_rows(3);
        let words: Vec<(f64, &str)> = rows.iter().map(|([low, _], words)| (*low, words.as_str())).collect();
        assert_eq!(words, [(0.0, "equilibrium"), (0.001, "cycle"), (2.0, "chaos (seen) with windows"), (4.0, "cycle")]);
    }
}
