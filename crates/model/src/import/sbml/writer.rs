//! The equations of a document.
//!
//! It is written twice. At time 0 every id is a formula of the declared values, and that model is evaluated for the
//! starts. In the second, a concentration S in a compartment of size V has the rate
//!
//! ```text
//! S' = factor (sum of stoichiometry times reaction)/V - S V'/V.
//! ```

use rustc_hash::FxHashSet;

use super::{
    document::{Change, Document, Kind, Symbol},
    math::{self, Meanings},
    xml::{self, Node, child, elements, number},
};
use crate::{
    Error,
    import::{Translation, term::Term},
    limits,
    syntax::{self, Line, Statement},
    text::excerpt,
};

pub(super) struct Writer<'a> {
    pub(super) document: &'a Document<'a>,
    /// The value of each symbol at time 0, once that is known; NaN if it has none.
    starts: Option<Vec<f64>>,
    /// Whether the formula in hand is taken at time 0.
    is_initial: bool,
    /// The reaction whose law is in hand, and the arguments of the function in hand.
    reaction: Option<usize>,
    arguments: Vec<String>,
    needed: Vec<bool>,
    pending: Vec<usize>,
    time: String,
    uses_time: bool,
    depth: usize,
    budget: usize,
    pub(super) out: Translation,
}

pub(super) fn write(document: &Document) -> Result<Translation, Error> {
    let mut writer = Writer::new(document, Some(starts(document)?));
    let all = || 0..document.symbols.len();
    let states: Vec<usize> = all().filter(|&it| writer.is_state(it)).collect();
    if states.is_empty() {
        return Err(Error::new("the model has no states: no reaction and no rate rule changes anything"));
    }
    states.into_iter().for_each(|state| writer.need(state));
    writer.write_needed()?;
    writer.events()?;
    writer.write_needed()?;
    // What no rate needs is kept too: values for the results, and rules as columns.
    let is_wanted = |it: &Symbol| match it.rule {
        Some(_) => true,
        None => it.initial.is_none() && it.value.is_some_and(f64::is_finite),
    };
    let rest: Vec<usize> = all().filter(|&it| !writer.needed[it] && is_wanted(&document.symbols[it])).collect();
    rest.iter().for_each(|&position| writer.need(position));
    writer.write_needed()?;
    let is_formula = |line: &&Line| matches!(line.statement, Statement::Helper { .. });
    let formulas: FxHashSet<String> =
        writer.out.lines.iter().filter(is_formula).map(|line| line.name.clone()).collect();
    for symbol in rest
        .iter()
        .map(|&it| &document.symbols[it])
        .filter(|it| formulas.contains(&it.name) && it.rule.is_some())
        .take(limits::AUX)
    {
        writer.out.add(document.file.line(symbol.node), &symbol.name, Statement::Aux)?;
    }
    if writer.uses_time && writer.time != "t" {
        writer.out.add(1, &writer.time, Statement::Time)?;
    }
    let label = |it: &Symbol| Some((it.name.clone(), it.node.attribute("name")?.trim().to_owned()));
    let named =
        document.symbols.iter().filter(|it| !matches!(it.kind, Kind::Reaction | Kind::Function)).filter_map(label);
    writer.out.labels = named.filter(|(id, name)| id != name && !name.is_empty()).collect();
    Ok(writer.out)
}

fn starts(document: &Document) -> Result<Vec<f64>, Error> {
    let mut writer = Writer::new(document, None);
    let is_quantity = |&position: &usize| !matches!(document.symbols[position].kind, Kind::Reaction | Kind::Function);
    (0..document.symbols.len()).filter(is_quantity).for_each(|position| writer.need(position));
    writer.write_needed()?;
    writer.out.add_rate(1, &writer.time, Term::number(0.0))?;
    let model = writer.out.build()?.model;
    let values: Vec<f64> = model.parameters().iter().map(|it| it.default.unwrap_or(f64::NAN)).collect();
    let names: Vec<&str> = document.symbols.iter().map(|it| it.name.as_str()).collect();
    Ok(model.values_of(&names, &[&[0.0], &values[..]].concat()))
}

impl<'a> Writer<'a> {
    fn new(document: &'a Document<'a>, starts: Option<Vec<f64>>) -> Self {
        let (needed, time, budget) = (vec![false; document.symbols.len()], document.free_name("t"), limits::OPERATIONS);
        let (is_initial, reaction, arguments, pending, uses_time, depth, out) = Default::default();
        Self { document, starts, is_initial, reaction, arguments, needed, pending, time, uses_time, depth, budget, out }
    }

    fn symbol(&self, position: usize) -> &'a Symbol<'a> {
        &self.document.symbols[position]
    }

    fn need(&mut self, position: usize) {
        if !std::mem::replace(&mut self.needed[position], true) {
            self.pending.push(position);
        }
    }

    fn write_needed(&mut self) -> Result<(), Error> {
        // Each symbol is pending once.
        while !self.pending.is_empty() {
            for position in std::mem::take(&mut self.pending) {
                let symbol = self.symbol(position);
                let line = self.document.file.line(symbol.rule.or(symbol.rate_rule).unwrap_or(symbol.node));
                self.define(position, line).map_err(|error| error.on_line(line))?;
            }
        }
        Ok(())
    }

    /// Whether it changes between events, by a rate or a rule.
    fn moves(&self, position: usize) -> bool {
        let symbol = self.symbol(position);
        symbol.rule.is_some()
            || symbol.rate_rule.is_some()
            || symbol.kind == Kind::Reaction
            || !symbol.changes.is_empty()
    }

    /// The compartment of a concentration that changes only with that compartment's size.
    fn only_diluted_by(&self, position: usize) -> Option<usize> {
        let compartment = self.document.diluter(position).ok()??;
        (!self.moves(position) && self.moves(compartment)).then_some(compartment)
    }

    fn is_state(&self, position: usize) -> bool {
        let symbol = self.symbol(position);
        let is_reset = symbol.is_set_by_an_event && self.only_diluted_by(position).is_some();
        symbol.rule.is_none() && (symbol.rate_rule.is_some() || !symbol.changes.is_empty() || is_reset)
    }

    /// Whether it is a parameter that an event may change.
    pub(super) fn may_be_reset(&self, position: usize) -> bool {
        let compartment = self.document.diluter(position).ok().flatten();
        compartment.into_iter().chain([position]).any(|own| self.symbol(own).is_set_by_an_event)
    }

    fn start(&self, position: usize) -> Option<f64> {
        self.starts.as_ref().map(|starts| starts[position]).filter(|value| value.is_finite())
    }

    fn known_start(&self, position: usize) -> Result<Term, Error> {
        let missing = || Error::new(format!("`{}` has no value at the start", excerpt(&self.symbol(position).name)));
        self.start(position).map(Term::number).ok_or_else(missing)
    }

    fn define(&mut self, position: usize, line: usize) -> Result<(), Error> {
        let (symbol, is_running) = (self.symbol(position), self.starts.is_some());
        let body = match (symbol.kind, symbol.rule) {
            (Kind::Function, _) => return self.define_function(symbol, line),
            (Kind::Reaction, _) => {
                self.reaction = Some(position);
                let law = child(symbol.node, "kineticLaw").map(|law| math::of(law, self)).transpose()?.flatten();
                self.reaction = None;
                Some(
                    law.ok_or_else(|| Error::new(format!("the reaction `{}` has no rate law", excerpt(&symbol.name))))?,
                )
            }
            (_, Some(rule)) => Some(self.formula(rule)?),
            _ if is_running && self.is_state(position) => {
                let rate = self.rate_of(position)?;
                self.out.add_rate(line, &symbol.name, rate)?;
                return self
                    .start(position)
                    .map_or(Ok(()), |start| self.out.add(line, &symbol.name, Statement::Start(start)));
            }
            _ if is_running && let Some(compartment) = self.only_diluted_by(position) => {
                let amount = self.known_start(position)?.combined("*", self.known_start(compartment)?);
                Some(amount.combined("/", self.refer(compartment)?))
            }
            _ if is_running && (symbol.initial.is_none() || self.may_be_reset(position)) => {
                self.start(position).map(Term::number)
            }
            _ => self.initial(position)?,
        };
        self.out.claimed.extend(body.is_none().then(|| symbol.name.clone()));
        body.map_or(Ok(()), |body| self.out.add_definition(line, &symbol.name, &[], body))
    }

    fn define_function(&mut self, symbol: &Symbol, line: usize) -> Result<(), Error> {
        let lambda = symbol.node.descendants().find(|node| xml::name(*node) == "lambda");
        let (variables, body): (Vec<Node>, Vec<Node>) =
            lambda.into_iter().flat_map(elements).partition(|it| xml::name(*it) == "bvar");
        let &[body] = &body[..] else {
            return Err(Error::new(format!("the function `{}` has no formula", excerpt(&symbol.name))));
        };
        let name = |variable: Node| syntax::name(child(variable, "ci").and_then(|it| it.text()).unwrap_or(""));
        self.arguments = variables.into_iter().map(name).collect::<Result<_, _>>()?;
        let (body, arguments) = (math::term(body, self)?, std::mem::take(&mut self.arguments));
        self.out.add_definition(line, &symbol.name, &arguments.iter().map(String::as_str).collect::<Vec<_>>(), body)
    }

    pub(super) fn formula(&mut self, holder: Node) -> Result<Term, Error> {
        let line = self.document.file.line(holder);
        let missing = || Error::new(format!("`<{}>` has no formula", xml::name(holder)));
        math::of(holder, self).and_then(|term| term.ok_or_else(missing)).map_err(|error| error.on_line(line))
    }

    /// Its value at time 0, in terms of the constants.
    fn initial(&mut self, position: usize) -> Result<Option<Term>, Error> {
        let symbol = self.symbol(position);
        if let Some(assignment) = symbol.initial {
            self.is_initial = true;
            let term = self.formula(assignment);
            self.is_initial = false;
            return term.map(Some);
        }
        let value = symbol.value.or((symbol.kind == Kind::Compartment).then_some(1.0));
        let Some(value) = value.filter(|value| value.is_finite()).map(Term::number) else { return Ok(None) };
        let compartment = if symbol.kind == Kind::Species { self.document.compartment(position)? } else { None };
        Ok(Some(match (compartment, symbol.node.has_attribute("initialAmount"), self.document.diluter(position)?) {
            (Some(size), true, Some(_)) => value.combined("/", self.refer(size)?),
            (Some(size), false, None) => value.combined("*", self.refer(size)?),
            _ => value,
        }))
    }

    fn rate_of(&mut self, position: usize) -> Result<Term, Error> {
        let symbol = self.symbol(position);
        if let Some(rule) = symbol.rate_rule {
            return self.formula(rule);
        }
        let mut sum: Option<Term> = None;
        for change in &symbol.changes {
            let reaction = self.refer(change.reaction)?;
            let flow =
                self.stoichiometry(change)?.into_iter().fold(reaction, |rate, factor| factor.combined("*", rate));
            sum = Some(match sum {
                Some(sum) => sum.combined(if change.is_product { "+" } else { "-" }, flow),
                None if change.is_product => flow,
                None => flow.negated(),
            });
        }
        let mut rate = sum.unwrap_or(Term::number(0.0));
        if let Some(holder) =
            [symbol.node, self.document.model].into_iter().find(|it| it.has_attribute("conversionFactor"))
        {
            rate = self.refer(self.document.referred(holder, &["conversionFactor"])?)?.combined("*", rate);
        }
        if let Some(compartment) = self.document.diluter(position)? {
            if self.moves(compartment) {
                rate = rate.combined("-", self.refer(position)?.combined("*", self.change_of(compartment)?));
            }
            rate = rate.combined("/", self.refer(compartment)?);
        }
        rate.checked()
    }

    /// Nothing if it is 1.
    fn stoichiometry(&mut self, Change { reference, .. }: &Change) -> Result<Option<Term>, Error> {
        if let Some(formula) = child(*reference, "stoichiometryMath") {
            return self.formula(formula).map(Some);
        }
        let own = reference.attribute("id").and_then(|id| self.document.position(id).ok());
        if let Some(position) = own.filter(|&own| self.symbol(own).node == *reference) {
            return self.refer(position).map(Some);
        }
        let [above, below] =
            [number(*reference, "stoichiometry")?, number(*reference, "denominator")?].map(|it| it.unwrap_or(1.0));
        if !(above / below).is_finite() {
            return Err(Error::new("a stoichiometry is not a finite number"));
        }
        let above_term = Term::number(above);
        Ok((above != below)
            .then(|| if below == 1.0 { above_term } else { above_term.combined("/", Term::number(below)) }))
    }

    /// Its derivative in time.
    fn change_of(&mut self, position: usize) -> Result<Term, Error> {
        /// Rates that are written out within each other at time 0.
        const DEEPEST: usize = 10;
        let is_diluted = self.only_diluted_by(position).is_some();
        match () {
            () if !self.moves(position) && !is_diluted => Ok(Term::number(0.0)),
            () if self.starts.is_some() => {
                self.need(position);
                Term::name(&format!("{}'", self.symbol(position).name))
            }
            () if self.symbol(position).rule.is_some() || self.depth == DEEPEST => {
                Term::name(&format!("{}_unknown", self.time))
            }
            () => {
                let reaction = self.reaction.take();
                self.depth += 1;
                let rate = self.rate_of(position);
                (self.depth, self.reaction) = (self.depth - 1, reaction);
                rate
            }
        }
    }

    pub(super) fn refer(&mut self, position: usize) -> Result<Term, Error> {
        let varies = self.moves(position) || self.may_be_reset(position) || self.only_diluted_by(position).is_some();
        if self.is_initial && self.starts.is_some() && varies {
            return self.known_start(position);
        }
        self.need(position);
        Term::name(&self.symbol(position).name)
    }
}

impl Meanings for Writer<'_> {
    fn value(&mut self, id: &str) -> Result<Term, Error> {
        match self.reaction.and_then(|reaction| self.symbol(reaction).locals.get(id)) {
            Some(&local) => self.refer(local),
            None if self.arguments.iter().any(|argument| argument == id) => Term::name(id),
            None => self.refer(self.document.position(id)?),
        }
    }

    fn call(&mut self, id: &str, arguments: Vec<Term>) -> Result<Term, Error> {
        let position = self.document.position(id)?;
        self.need(position);
        let name = &self.symbol(position).name;
        if arguments.is_empty() { Term::name(name) } else { Ok(Term::call(name, arguments)) }
    }

    fn rate(&mut self, id: &str) -> Result<Term, Error> {
        match self.reaction.is_some_and(|reaction| self.symbol(reaction).locals.contains_key(id)) {
            true => Ok(Term::number(0.0)),
            false if self.is_initial && self.starts.is_some() => {
                Err(Error::new("a constant is set from a rate (`rateOf`)"))
            }
            false => self.change_of(self.document.position(id)?),
        }
    }

    fn time(&mut self) -> Result<Term, Error> {
        self.uses_time |= !self.is_initial;
        if self.is_initial { Ok(Term::number(0.0)) } else { Term::name(&self.time) }
    }

    fn noise(&mut self, mean: f64) -> Result<Term, Error> {
        let name = self.document.free_name(&format!("noise{}", self.out.lines.len()));
        self.out.add(1, &name, Statement::Noise(mean))?;
        Term::name(&name)
    }

    fn budget(&mut self) -> &mut usize {
        &mut self.budget
    }
}
