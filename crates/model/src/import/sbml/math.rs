//! MathML, and the text formulas of level 1, as terms.

use super::xml::{Node, child, elements, formula, name};
use crate::{
    Error,
    graph::is_builtin,
    import::{
        formula::{Formula, spend, write_chain},
        term::Term,
    },
    text::excerpt,
};

/// As SBML level 3 defines it.
const AVOGADRO: f64 = 6.022_141_79e23;
/// Stands for `<infinity/>`, which bounds a range or a time.
const HUGE: f64 = 1e300;

/// The greatest number whose factorial is written out as a product.
const MOST_FACTORS: u32 = 30;

/// What the ids and symbols of a formula stand for.
pub(super) trait Meanings {
    fn value(&mut self, id: &str) -> Result<Term, Error>;
    fn call(&mut self, id: &str, arguments: Vec<Term>) -> Result<Term, Error>;
    fn rate(&mut self, id: &str) -> Result<Term, Error>;
    fn time(&mut self) -> Result<Term, Error>;
    /// A new random number of this mean.
    fn noise(&mut self, mean: f64) -> Result<Term, Error>;
    fn budget(&mut self) -> &mut usize;
}

/// The formula of a rule, a rate law or the like, if it has one.
pub(super) fn of(holder: Node, ids: &mut dyn Meanings) -> Result<Option<Term>, Error> {
    match (formula(holder), holder.attribute("formula")) {
        (Some(node), _) => term(node, ids).map(Some),
        (None, Some(text)) => of_text(&Formula::parse(text, ids.budget())?, ids).map(Some),
        (None, None) => Ok(None),
    }
}

fn of_text(formula: &Formula, ids: &mut dyn Meanings) -> Result<Term, Error> {
    match formula {
        Formula::Number(value) => Term::number(*value),
        Formula::Name(id) => ids.value(id)?,
        Formula::Negate(inner) => of_text(inner, ids)?.negated(),
        Formula::Chain(first, rest) => write_chain(first, rest, |operand| of_text(operand, ids))?,
        Formula::Call(function, arguments) => {
            let mut arguments = arguments.iter().map(|it| of_text(it, ids)).collect::<Result<Vec<Term>, Error>>()?;
            match function.as_str() {
                "sqr" if arguments.len() == 1 => arguments.remove(0).combined("^", Term::number(2.0)),
                known if is_builtin(known) => Term::call(known, arguments),
                other => ids.call(other, arguments)?,
            }
        }
    }
    .checked()
}

/// The pieces of text between an element's children.
fn texts<'a>(node: Node<'a, '_>) -> impl Iterator<Item = &'a str> {
    node.children().filter(Node::is_text).filter_map(|it| it.text()).map(str::trim).filter(|it| !it.is_empty())
}

fn text<'a>(node: Node<'a, '_>) -> &'a str {
    texts(node).next().unwrap_or("")
}

fn symbol<'a>(node: Node<'a, '_>) -> &'a str {
    node.attribute("definitionURL").and_then(|address| address.trim().rsplit('/').next()).unwrap_or("")
}

pub(super) fn is_time(node: Node) -> bool {
    name(node) == "csymbol" && symbol(node) == "time"
}

pub(super) fn term(node: Node, ids: &mut dyn Meanings) -> Result<Term, Error> {
    spend(ids.budget(), 1)?;
    let number = Term::number;
    match name(node) {
        "cn" => constant(node)?,
        "ci" => ids.value(text(node))?,
        "csymbol" if is_time(node) => ids.time()?,
        "csymbol" if symbol(node) == "avogadro" => number(AVOGADRO),
        "true" => number(1.0),
        "false" => number(0.0),
        // An id may be called `pi` or `e`.
        "pi" => Term::call("acos", [number(-1.0)]),
        "exponentiale" => Term::call("exp", [number(1.0)]),
        "infinity" => number(HUGE),
        "notanumber" => undefined(),
        "semantics" => term(first(node)?, ids)?,
        "piecewise" => piecewise(node, ids)?,
        "apply" => apply(node, ids)?,
        other => return Err(Error::new(format!("the MathML `<{}>` is not read here", excerpt(other)))),
    }
    .checked()
}

fn undefined() -> Term {
    Term::call("sqrt", [Term::number(-1.0)])
}

fn first<'a, 'b>(node: Node<'a, 'b>) -> Result<Node<'a, 'b>, Error> {
    elements(node).next().ok_or_else(|| Error::new(format!("`<{}>` is empty", name(node))))
}

fn constant(node: Node) -> Result<Term, Error> {
    let parts: Vec<&str> = texts(node).collect();
    let number = |text: &str| match text.parse::<f64>() {
        Ok(value) if value.is_nan() => Ok(undefined()),
        Ok(value) => Ok(Term::number(value.clamp(-HUGE, HUGE))),
        Err(_) => Err(Error::new(format!("`{}` is not a number", excerpt(text)))),
    };
    match (node.attribute("type"), &parts[..]) {
        (Some("rational"), [above, below]) => Ok(number(above)?.combined("/", number(below)?)),
        (_, [digits, exponent]) => number(&format!("{digits}e{exponent}")),
        _ => number(&parts.join(" ")),
    }
}

/// Where no piece holds, SBML leaves the value open. Simulators take 0.
fn piecewise(node: Node, ids: &mut dyn Meanings) -> Result<Term, Error> {
    let mut chosen = child(node, "otherwise").map_or(Ok(Term::number(0.0)), |it| term(first(it)?, ids))?;
    for piece in elements(node).filter(|it| name(*it) == "piece").collect::<Vec<Node>>().into_iter().rev() {
        let [value, condition] = elements(piece).collect::<Vec<Node>>()[..] else {
            return Err(Error::new("a `<piece>` needs a value and a condition"));
        };
        chosen = term(condition, ids)?.chooses(term(value, ids)?, chosen).checked()?;
    }
    Ok(chosen)
}

fn apply(node: Node, ids: &mut dyn Meanings) -> Result<Term, Error> {
    let head = first(node)?;
    let (qualifiers, operands): (Vec<Node>, Vec<Node>) =
        elements(node).skip(1).partition(|it| matches!(name(*it), "logbase" | "degree"));
    match (symbol(head), &operands[..]) {
        ("delay", &[value, delay]) => return term(value, ids)?.delayed(ids.time()?, term(delay, ids)?),
        ("rateOf", [state]) if name(*state) == "ci" => return ids.rate(text(*state)),
        _ => {}
    }
    let mut values = Vec::new();
    for operand in operands {
        values.push(term(operand, ids)?);
    }
    let qualifier = qualifiers.first().map(|&it| term(first(it)?, ids)).transpose()?;
    // Some operators write an operand several times.
    let sizes: usize = values.iter().map(|value| value.size).sum();
    if name(head) == "factorial" {
        spend(ids.budget(), sizes.saturating_mul(MOST_FACTORS as usize))?;
    }
    let result = match name(head) {
        "ci" => ids.call(text(head), values),
        "csymbol" => random(symbol(head), values, ids),
        operator => operation(operator, qualifier, values),
    }?;
    spend(ids.budget(), result.size.saturating_sub(sizes))?;
    Ok(result)
}

fn random(law: &str, values: Vec<Term>, ids: &mut dyn Meanings) -> Result<Term, Error> {
    Ok(match (law, &values[..]) {
        ("normal", [mean, spread]) => mean.clone().combined("+", spread.clone().combined("*", ids.noise(0.0)?)),
        ("uniform", [low, high]) => {
            low.clone().combined("+", high.clone().combined("-", low.clone()).combined("*", ids.noise(0.5)?))
        }
        ("poisson", [mean]) => mean.clone().combined("*", ids.noise(1.0)?),
        ("exponential", [rate]) => ids.noise(1.0)?.combined("/", rate.clone()),
        _ => return Err(Error::new(format!("the symbol `{}` is not read with these arguments", excerpt(law)))),
    })
}

fn operation(operator: &str, qualifier: Option<Term>, values: Vec<Term>) -> Result<Term, Error> {
    const COMPARISONS: [[&str; 2]; 6] =
        [["eq", "=="], ["neq", "!="], ["gt", ">"], ["lt", "<"], ["geq", ">="], ["leq", "<="]];
    let (number, count) = (Term::number, values.len());
    let joined = |values: Vec<Term>, empty: f64, join: &dyn Fn(Term, Term) -> Term| {
        let mut values = values.into_iter();
        let first = values.next().unwrap_or(number(empty));
        values.try_fold(first, |left, right| join(left, right).checked())
    };
    let both = |a: Term, b: Term| a.combined("&", b);
    if let Some([_, sign]) = COMPARISONS.iter().find(|[own, _]| *own == operator) {
        return joined(values.array_windows().map(|[a, b]| a.clone().combined(sign, b.clone())).collect(), 1.0, &both);
    }
    match operator {
        "plus" => return joined(values, 0.0, &|a, b| a.combined("+", b)),
        "times" => return joined(values, 1.0, &|a, b| a.combined("*", b)),
        "and" => return joined(values, 1.0, &both),
        "or" => return joined(values, 0.0, &|a, b| a.combined("|", b)),
        "xor" => return joined(values, 0.0, &|a, b| a.truth().combined("!=", b.truth())),
        "min" | "max" if count > 1 => return Ok(Term::call(operator, values)),
        _ => {}
    }
    let mut values = values.into_iter();
    let result = match (values.next(), values.next(), values.next()) {
        (Some(a), None, _) => unary(operator, qualifier, a),
        (Some(a), Some(b), None) => binary(operator, a, b),
        _ => None,
    };
    result
        .ok_or_else(|| Error::new(format!("the MathML `<{}>` is not read with {count} argument(s)", excerpt(operator))))
}

fn unary(operator: &str, qualifier: Option<Term>, a: Term) -> Option<Term> {
    let (number, call) = (Term::number, |function: &str, a: Term| Term::call(function, [a]));
    let inverse = |function: &str, a: Term| call(function, number(1.0).combined("/", a));
    Some(match (operator, qualifier) {
        ("minus", _) => a.negated(),
        ("min" | "max", _) => a,
        ("not", _) => a.chooses(number(0.0), number(1.0)),
        ("ceiling", _) => call("ceil", a),
        ("log", None) => call("log10", a),
        ("log", Some(base)) => call("ln", a).combined("/", call("ln", base)),
        ("root", None) => call("sqrt", a),
        ("root", Some(degree)) => a.combined("^", number(1.0).combined("/", degree)),
        ("arcsec", _) => inverse("acos", a),
        ("arccsc", _) => inverse("asin", a),
        ("arccot", _) => inverse("atan", a),
        ("arcsech", _) => inverse("acosh", a),
        ("arccsch", _) => inverse("asinh", a),
        ("arccoth", _) => inverse("atanh", a),
        ("factorial", _) => {
            let factor =
                |k: u32| a.clone().combined(">", number(f64::from(k) - 0.5)).chooses(number(k.into()), number(1.0));
            let product = (3..=MOST_FACTORS).fold(factor(2), |product, k| product.combined("*", factor(k)));
            a.clone().combined(">", number(MOST_FACTORS.into())).chooses(undefined(), product)
        }
        _ => is_builtin(operator).then(|| call(operator, a))?,
    })
}

fn binary(operator: &str, a: Term, b: Term) -> Option<Term> {
    // Both of SBML's divisions round towards zero.
    let quotient = |a: Term, b: Term| {
        let ratio = a.combined("/", b);
        Term::call("if", [ratio.clone(), Term::call("floor", [ratio.clone()]), Term::call("ceil", [ratio])])
    };
    Some(match operator {
        "minus" => a.combined("-", b),
        "divide" => a.combined("/", b),
        "power" => a.combined("^", b),
        "implies" => a.chooses(b.truth(), Term::number(1.0)),
        "quotient" => quotient(a, b),
        "rem" => a.clone().combined("-", quotient(a, b.clone()).combined("*", b)),
        _ => return None,
    })
}
