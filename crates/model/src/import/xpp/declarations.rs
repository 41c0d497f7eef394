//! What the lines of an `.ode` file declare. Formulas stay text until they are known to be needed.

use rustc_hash::FxHashMap;

use super::unsupported;
use crate::{
    Error,
    import::formula::split_name,
    limits,
    syntax::number_length,
    text::{excerpt, suggestion},
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    State,
    /// A fixed variable, a function or a derived parameter.
    Helper,
    Parameter,
    /// A `wiener` process, which is a parameter at its mean.
    Noise,
    /// Its formula is what follows its name.
    Table,
}

pub(super) struct Declaration<'a> {
    pub(super) role: Role,
    pub(super) name: &'a str,
    pub(super) line: usize,
    pub(super) arguments: Vec<&'a str>,
    pub(super) formula: &'a str,
    /// A parameter's value, or a state's starting value.
    pub(super) value: f64,
}

#[derive(Default)]
pub(super) struct Declarations<'a> {
    /// Whether the equations give the next values, and not the rates.
    pub(super) is_map: bool,
    pub(super) all: Vec<Declaration<'a>>,
    /// By name in lower case, since XPPAUT ignores case.
    positions: FxHashMap<String, usize>,
    starts: Vec<(usize, &'a str, f64)>,
    /// The arguments of functions that follow a space, which XPPAUT does not know again.
    spaced: Vec<(usize, &'a str)>,
    /// Each `aux` quantity's line, name and formula. It may have the name of something else.
    pub(super) aux: Vec<(usize, &'a str, &'a str)>,
    /// Each `global` line, after that word.
    pub(super) events: Vec<(usize, &'a str)>,
    pub(super) notes: Vec<String>,
}

pub(super) fn read(lines: &[(usize, String)]) -> Result<Declarations<'_>, Error> {
    let mut file = Declarations::default();
    for (number, line) in lines {
        file.line(*number, line).map_err(|error| error.on_line(*number))?;
    }
    if file.all.iter().filter(|it| it.role == Role::State).count() > limits::STATES {
        return Err(Error::new(format!("the model has more than the limit of {} states", limits::STATES)));
    }
    for (line, name, value) in std::mem::take(&mut file.starts) {
        match file.position(name).filter(|&position| file.all[position].role == Role::State) {
            Some(position) => file.all[position].value = value,
            None => {
                return Err(
                    Error::new(format!("`{}` is not a state{}", excerpt(name), file.suggestion(name))).on_line(line)
                );
            }
        }
    }
    for (line, name) in std::mem::take(&mut file.spaced) {
        if file.position(name).is_some() {
            let text =
                "is read as an argument; after the space XPPAUT takes it for the global name, and gives other values";
            file.note(line, format!("`{}` {text}", excerpt(name)));
        }
    }
    Ok(file)
}

impl<'a> Declarations<'a> {
    pub(super) fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(&name.to_lowercase()).copied()
    }

    pub(super) fn suggestion(&self, name: &str) -> String {
        suggestion(name, self.all.iter().map(|it| it.name))
    }

    /// A name like `wanted` that the file does not use, as far as `taken` says too.
    pub(super) fn free_name(&self, wanted: &str, taken: impl Fn(&str) -> bool) -> String {
        crate::import::free_name(wanted, |name| self.position(name).is_some() || taken(name))
    }

    fn line(&mut self, number: usize, line: &'a str) -> Result<(), Error> {
        if let Some(options) = line.strip_prefix('@') {
            let is_map = |(name, value): (&str, &str)| {
                name.to_lowercase().starts_with("meth") && value.starts_with(['d', 'D', '0'])
            };
            self.is_map |= pairs(options).any(is_map);
            return Ok(());
        }
        let (word, rest) = split_name(line.trim_start_matches('!').trim_start());
        let (lower, after) = (word.to_lowercase(), rest.trim_start());
        let is_keyword = !after.starts_with(['=', '\'', '/', '('])
            || (matches!(&*lower, "b" | "bdry" | "bndry") && !after.contains('='));
        if line.strip_prefix('0').is_some_and(|rest| rest.trim_start().starts_with('=')) {
            return Err(unsupported("an algebraic equation (`0=`)"));
        } else if !word.is_empty() && !is_keyword {
            return self.equation(number, word, after);
        }
        let start = |prefix: &str| lower.starts_with(prefix) && rest.starts_with(char::is_whitespace);
        let has = |sign: char| after.contains(sign);
        let declaration =
            |role, name, formula| Declaration { role, name, line: number, arguments: Vec::new(), formula, value: 0.0 };
        match () {
            () if start("p") || start("n") || start("i") => self.values(number, start("i"), after)?,
            () if start("a") => {
                self.aux.extend(after.split_once('=').map(|(name, formula)| (number, name.trim(), formula)))
            }
            () if start("b") || start("se") || start("o") => {}
            () if start("w") => {
                pairs(after).try_for_each(|(name, _)| self.declare(declaration(Role::Noise, name, "")))?
            }
            () if start("g") && has('{') => self.events.push((number, after)),
            () if start("ta") => self.declare(declaration(Role::Table, split_name(after).0, split_name(after).1))?,
            () if start("ma") => return Err(unsupported("a `markov` process (random jumps)")),
            () if start("v") && has('=') => return Err(unsupported("a `volterra` integral equation")),
            () if start("sp") && has('=') => return Err(unsupported("a `special` convolution or network")),
            () if start("so") && has('=') => return Err(unsupported("an algebraic unknown (`solv`)")),
            () if start("e") && has('{') => return Err(unsupported("`export` to external code")),
            () if line.contains('=') => return Err(Error::new(format!("`{}` is not a declaration", excerpt(line)))),
            () => self.note(number, format!("`{}` declares nothing, and is passed over as XPPAUT does", excerpt(line))),
        }
        Ok(())
    }

    fn note(&mut self, line: usize, text: String) {
        const MOST: usize = 20;
        self.notes.extend((self.notes.len() < MOST).then(|| format!("line {line}: {text}")));
    }

    fn values(&mut self, line: usize, are_starts: bool, list: &'a str) -> Result<(), Error> {
        for (name, value) in pairs(list) {
            if let Some(state) = name.strip_suffix("(0)") {
                match are_starts {
                    true => self.number(line, name, value).map(|value| self.starts.push((line, state, value)))?,
                    false => {
                        self.note(line, format!("`{}` among the parameters sets no start, as in XPPAUT", excerpt(name)))
                    }
                }
                continue;
            }
            if split_name(name).0.is_empty() || !split_name(name).1.is_empty() {
                let hint = if number_length(name) > 0 { "; a decimal comma must be a point" } else { "" };
                return Err(Error::new(format!("expected `name=value`, found `{}`{hint}", excerpt(name))));
            }
            let value = self.number(line, name, value)?;
            if are_starts {
                self.starts.push((line, name, value));
            } else {
                self.declare(Declaration {
                    role: Role::Parameter,
                    name,
                    line,
                    arguments: Vec::new(),
                    formula: "",
                    value,
                })?;
            }
        }
        Ok(())
    }

    /// XPPAUT reads the leading number and ignores the rest, even a formula.
    fn number(&mut self, line: usize, name: &str, text: &str) -> Result<f64, Error> {
        let text = text.trim().trim_end_matches(';');
        let signed = usize::from(text.starts_with(['+', '-']));
        let (digits, rest) = text.split_at(signed + number_length(&text[signed..]));
        let mut value: f64 = digits.parse().unwrap_or(0.0);
        // What a typeset 1.5 x 10^-3 has become by now.
        if let Some(exponent) = rest.strip_prefix("*10^(").and_then(|rest| rest.strip_suffix(')')) {
            value = format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN);
        } else if rest.starts_with(',') && number_length(&rest[1..]) > 0 {
            return Err(Error::new(format!("`{}` has a decimal comma, which must be a point", excerpt(text))));
        } else if !rest.is_empty() {
            self.note(line, format!("`{}={}` is read as {value}, as XPPAUT reads it", excerpt(name), excerpt(text)));
        }
        if value.is_finite() {
            Ok(value)
        } else {
            Err(Error::new(format!("`{}` is not a finite number", excerpt(text))))
        }
    }

    fn equation(&mut self, line: usize, word: &'a str, rest: &'a str) -> Result<(), Error> {
        let malformed = || Error::new(format!("`{}` is not an equation", excerpt(&[word, rest].concat())));
        let (left, formula) = rest.split_once('=').ok_or_else(malformed)?;
        let declaration = |role, name, arguments| Declaration { role, name, line, arguments, formula, value: 0.0 };
        match left.to_lowercase().replace(char::is_whitespace, "").as_str() {
            "" => self.declare(declaration(Role::Helper, word, Vec::new())),
            "'" => self.declare(declaration(Role::State, word, Vec::new())),
            "/dt" if word.starts_with(['d', 'D']) && word.len() > 1 => {
                self.declare(declaration(Role::State, &word[1..], Vec::new()))
            }
            "(0)" => self.number(line, word, formula).map(|value| self.starts.push((line, word, value))),
            "(t+1)" => {
                self.is_map = true;
                self.declare(declaration(Role::State, word, Vec::new()))
            }
            "(t)" if has_integral(formula) => Err(unsupported("a Volterra integral equation")),
            _ => {
                let list =
                    left.trim().strip_prefix('(').and_then(|list| list.strip_suffix(')')).ok_or_else(malformed)?;
                self.spaced.extend(list.split(',').filter(|it| it.starts_with(' ')).map(|it| (line, it.trim())));
                self.declare(declaration(Role::Helper, word, list.split(',').map(str::trim).collect()))
            }
        }
    }

    fn declare(&mut self, declaration: Declaration<'a>) -> Result<(), Error> {
        if self.positions.insert(declaration.name.to_lowercase(), self.all.len()).is_some() {
            return Err(Error::new(format!(
                "`{}` is defined twice (letter case does not count)",
                excerpt(declaration.name)
            )));
        }
        self.all.push(declaration);
        Ok(())
    }
}

pub(super) fn has_integral(formula: &str) -> bool {
    let lower = formula.to_lowercase();
    lower.contains("int{") || lower.contains("int[")
}

/// The `name=value` items of a list separated by commas or spaces. A name alone has an empty value.
fn pairs(list: &str) -> impl Iterator<Item = (&str, &str)> {
    let is_separator = |c: char| c == ',' || c == ';' || c.is_whitespace();
    let mut rest = list;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(is_separator);
        let (name, after) = rest.split_at(rest.find(|c| c == '=' || is_separator(c)).unwrap_or(rest.len()));
        let assigned = after.trim_start().strip_prefix('=').map(str::trim_start);
        let (value, after) =
            assigned.map_or(("", after), |text| text.split_at(text.find(is_separator).unwrap_or(text.len())));
        (!std::mem::replace(&mut rest, after).is_empty()).then_some((name, value))
    })
}
