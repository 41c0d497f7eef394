//! What each id of a model is, and what changes it.

use rustc_hash::FxHashMap;

use super::{
    unsupported,
    xml::{self, File, Node, child, flag, listed, number},
};
use crate::{Error, graph::is_builtin, limits, syntax, text::excerpt};

/// Packages that only draw or describe.
const HARMLESS: [&str; 3] = ["layout", "render", "groups"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Compartment,
    Species,
    /// Also a stoichiometry that has an id.
    Parameter,
    Reaction,
    Function,
}

pub(super) struct Symbol<'a> {
    /// Its id, or for a local parameter the reaction's too.
    pub(super) name: String,
    pub(super) kind: Kind,
    pub(super) node: Node<'a, 'a>,
    /// As declared. A species may have its amount there.
    pub(super) value: Option<f64>,
    /// The elements whose formulas give its start, its value at all times, and its rate.
    pub(super) initial: Option<Node<'a, 'a>>,
    pub(super) rule: Option<Node<'a, 'a>>,
    pub(super) rate_rule: Option<Node<'a, 'a>>,
    pub(super) changes: Vec<Change<'a>>,
    pub(super) is_set_by_an_event: bool,
    /// Of a reaction: the positions of its own parameters.
    pub(super) locals: FxHashMap<&'a str, usize>,
}

/// A species' place in a reaction.
#[derive(Clone, Copy)]
pub(super) struct Change<'a> {
    pub(super) reaction: usize,
    pub(super) reference: Node<'a, 'a>,
    pub(super) is_product: bool,
}

pub(super) struct Document<'a> {
    pub(super) file: &'a File<'a>,
    pub(super) model: Node<'a, 'a>,
    pub(super) is_level_one: bool,
    pub(super) symbols: Vec<Symbol<'a>>,
    positions: FxHashMap<String, usize>,
}

impl<'a> Document<'a> {
    pub(super) fn read(file: &'a File<'a>) -> Result<Self, Error> {
        let root = file.tree.root_element();
        let model = child(root, "model").filter(|_| xml::name(root) == "sbml");
        let model = model.ok_or_else(|| Error::new("this XML is not an SBML model: it has no `<sbml><model>`"))?;
        refuse_packages(root, model).map_err(|error| error.on_line(file.line(root)))?;
        let (is_level_one, symbols, positions) = (root.attribute("level") == Some("1"), Vec::new(), Default::default());
        let mut own = Self { file, model, is_level_one, symbols, positions };
        own.each("listOfFunctionDefinitions", |own, node| own.declare(node, Kind::Function, &[]))?;
        own.each("listOfCompartments", |own, node| own.declare(node, Kind::Compartment, &["size", "volume"]))?;
        own.each("listOfSpecies", |own, node| {
            own.declare(node, Kind::Species, &["initialAmount", "initialConcentration"])
        })?;
        own.each("listOfParameters", |own, node| own.declare(node, Kind::Parameter, &["value"]))?;
        own.each("listOfReactions", Self::add_reaction)?;
        own.each("listOfReactions", Self::add_locals)?;
        own.each("listOfInitialAssignments", Self::add_rule)?;
        own.each("listOfRules", Self::add_rule)?;
        own.each("listOfEvents", |own, event| {
            listed(event, "listOfEventAssignments").into_iter().try_for_each(|assignment| {
                own.referred(assignment, &["variable"]).map(|target| own.symbols[target].is_set_by_an_event = true)
            })
        })?;
        for position in 0..own.symbols.len() {
            // It would hide the function that MathML means.
            if own.symbols[position].kind == Kind::Function && is_builtin(&own.symbols[position].name) {
                own.symbols[position].name = own.free_name(&format!("{}_", own.symbols[position].name));
            }
        }
        Ok(own)
    }

    fn each(
        &mut self,
        list: &str,
        mut take: impl FnMut(&mut Self, Node<'a, 'a>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        listed(self.model, list)
            .into_iter()
            .try_for_each(|node| take(self, node).map_err(|it| it.on_line(self.file.line(node))))
    }

    pub(super) fn id(&self, node: Node<'a, 'a>) -> Option<&'a str> {
        node.attribute(if self.is_level_one { "name" } else { "id" })
    }

    pub(super) fn position(&self, id: &str) -> Result<usize, Error> {
        self.positions
            .get(id.trim())
            .copied()
            .ok_or_else(|| Error::new(format!("`{}` is not defined", excerpt(id.trim()))))
    }

    /// What the first of these attributes that an element has refers to.
    pub(super) fn referred(&self, node: Node, attributes: &[&str]) -> Result<usize, Error> {
        let id = attributes.iter().find_map(|&attribute| node.attribute(attribute));
        self.position(id.ok_or_else(|| Error::new(format!("`<{}>` lacks its `{}`", xml::name(node), attributes[0])))?)
    }

    pub(super) fn free_name(&self, wanted: &str) -> String {
        crate::import::free_name(wanted, |name| self.positions.contains_key(name))
    }

    fn declare(&mut self, node: Node<'a, 'a>, kind: Kind, values: &[&str]) -> Result<(), Error> {
        let id = self.id(node).ok_or_else(|| Error::new(format!("`<{}>` has no id", xml::name(node))))?;
        self.add(syntax::name(id)?, node, kind, values)
    }

    fn add(&mut self, name: String, node: Node<'a, 'a>, kind: Kind, values: &[&str]) -> Result<(), Error> {
        if self.symbols.len() == limits::LINES {
            return Err(Error::new(format!("the model has more than the limit of {} ids", limits::LINES)));
        }
        if name.ends_with('\'') || self.positions.insert(name.clone(), self.symbols.len()).is_some() {
            return Err(Error::new(format!("the id `{}` is used twice, or is none", excerpt(&name))));
        }
        let value = values.iter().find_map(|attribute| number(node, attribute).transpose()).transpose()?;
        let (initial, rule, rate_rule, changes, is_set_by_an_event, locals) = Default::default();
        self.symbols.push(Symbol {
            name,
            kind,
            node,
            value,
            initial,
            rule,
            rate_rule,
            changes,
            is_set_by_an_event,
            locals,
        });
        Ok(())
    }

    fn add_reaction(&mut self, node: Node<'a, 'a>) -> Result<(), Error> {
        if flag(node, "fast") == Some(true) {
            return Err(unsupported("a fast reaction (`fast=\"true\"`)"));
        }
        let reaction = self.symbols.len();
        self.declare(node, Kind::Reaction, &[])?;
        for (list, is_product) in [("listOfReactants", false), ("listOfProducts", true)] {
            for reference in listed(node, list) {
                let species = self.referred(reference, &["species", "specie"])?;
                if ["boundaryCondition", "constant"].iter().all(|it| flag(self.symbols[species].node, it) != Some(true))
                {
                    self.symbols[species].changes.push(Change { reaction, reference, is_product });
                }
                // Before level 3 such an id is only a tag, and may be any other's too.
                if reference.has_attribute("id") && reference.has_attribute("constant") {
                    self.declare(reference, Kind::Parameter, &["stoichiometry"])?;
                }
            }
        }
        Ok(())
    }

    fn add_locals(&mut self, node: Node<'a, 'a>) -> Result<(), Error> {
        let (reaction, Some(law)) = (self.position(self.id(node).unwrap_or(""))?, child(node, "kineticLaw")) else {
            return Ok(());
        };
        for local in [listed(law, "listOfParameters"), listed(law, "listOfLocalParameters")].concat() {
            let id = self.id(local).ok_or_else(|| Error::new("a local parameter has no id"))?;
            let (position, name) = (self.symbols.len(), format!("{}_{id}", self.symbols[reaction].name));
            self.add(self.free_name(&syntax::name(&name)?), local, Kind::Parameter, &["value"])?;
            self.symbols[reaction].locals.insert(id, position);
        }
        Ok(())
    }

    fn add_rule(&mut self, node: Node<'a, 'a>) -> Result<(), Error> {
        if xml::name(node) == "algebraicRule" {
            return Err(unsupported("an algebraic rule"));
        }
        let target = self.referred(node, &["variable", "symbol", "species", "specie", "compartment", "name"])?;
        let symbol = &mut self.symbols[target];
        let slot = match (xml::name(node), node.attribute("type")) {
            ("initialAssignment", _) => &mut symbol.initial,
            ("rateRule", _) | (_, Some("rate")) => &mut symbol.rate_rule,
            _ => &mut symbol.rule,
        };
        let has_formula = node.has_attribute("formula") || xml::formula(node).is_some();
        if has_formula && (slot.replace(node).is_some() || matches!(symbol.kind, Kind::Reaction | Kind::Function)) {
            return Err(Error::new(format!("`{}` cannot have this rule", excerpt(&symbol.name))));
        }
        Ok(())
    }

    /// The compartment whose size a species' amount is divided by, if it stands for its concentration.
    pub(super) fn diluter(&self, position: usize) -> Result<Option<usize>, Error> {
        let symbol = &self.symbols[position];
        if symbol.kind != Kind::Species || flag(symbol.node, "hasOnlySubstanceUnits") == Some(true) {
            return Ok(None);
        }
        self.compartment(position)
    }

    /// That of a species, unless it has no dimensions.
    pub(super) fn compartment(&self, species: usize) -> Result<Option<usize>, Error> {
        let compartment = self.referred(self.symbols[species].node, &["compartment"])?;
        Ok((number(self.symbols[compartment].node, "spatialDimensions")? != Some(0.0)).then_some(compartment))
    }
}

fn refuse_packages(root: Node, model: Node) -> Result<(), Error> {
    let package =
        |address: &str| Some(address.strip_prefix("http://www.sbml.org/sbml/level3/")?.split('/').nth(1)?.to_owned());
    let required =
        root.attributes().filter(|it| it.name() == "required" && it.value() == "true").filter_map(|it| it.namespace());
    let used = xml::elements(model).filter_map(|list| list.tag_name().namespace());
    let is_read = |name: &String| name == "core" || name == "distrib" || HARMLESS.contains(&name.as_str());
    match required.chain(used).filter_map(package).find(|name| !is_read(name)) {
        Some(name) => Err(unsupported(&format!("the SBML package `{}`", excerpt(&name)))),
        None => Ok(()),
    }
}
