//! The vectors of code, written out: `dy(1) = ...`, `x, y = state`, `p = [1, 2]` and `return [..., ...]`.

use rustc_hash::FxHashMap;

use super::{
    Names, Piece, state_of_rate,
    tokens::{self, Tokens, enclosed, is_name, is_number, items},
};
use crate::{Error, text::excerpt};

/// A vector's name and an index.
type Element = (String, usize);

struct Vectors<'a> {
    names: &'a Names,
    /// The index of a first element: 0 in Python, and 1 elsewhere.
    first: usize,
    /// The names that lines such as `x = y(1)` give to elements.
    aliases: FxHashMap<Element, String>,
    /// The vectors that are read, in order, and those that are assigned.
    read: Vec<String>,
    assigned: Vec<String>,
}

/// More than any function of a model has.
const MOST_VECTORS: usize = 20;

pub(super) fn written_out(mut pieces: Vec<Piece>, names: &Names) -> Result<Vec<Piece>, Error> {
    let is_python = pieces.iter().any(|piece| piece.typed.contains("[0]") && !piece.spaces_multiply);
    let (aliases, read, assigned) = Default::default();
    let mut vectors = Vectors { names, first: usize::from(!is_python), aliases, read, assigned };
    // A vector is made before it is filled.
    pieces.retain(
        |it| !matches!(it.sides(), Some([[_], [maker, ..]]) if maker.starts_with("zeros") || maker == "numeric"),
    );
    pieces = pieces.into_iter().flat_map(one_name_each).collect();
    pieces.iter_mut().filter(|piece| !piece.is_latex).for_each(|piece| vectors.mark_elements(piece));
    pieces.retain(|piece| !vectors.takes_as_alias(piece));
    let mut out = Vec::new();
    for piece in pieces {
        out.extend(vectors.by_elements(piece));
    }
    vectors.name_elements(&mut out)?;
    Ok(out)
}

/// `a, b = 1, 2` as two statements.
fn one_name_each(piece: Piece) -> Vec<Piece> {
    let lists = piece.sides().map(|sides| sides.map(|side| items(enclosed(side).unwrap_or(side))));
    match lists {
        Some([names, values]) if names.len() > 1 && names.len() == values.len() => names
            .iter()
            .zip(values)
            .map(|(name, value)| piece.with([name, &["=".into()][..], value].concat()))
            .collect(),
        _ => vec![piece],
    }
}

/// An element is one token until it has its name. A name has no `#`.
fn marked((vector, index): &Element) -> String {
    format!("{vector}#{index}")
}

fn element(token: &str) -> Option<Element> {
    let (vector, index) = token.split_once('#')?;
    Some((vector.to_owned(), index.parse().ok()?))
}

/// The entries of a list in any language's notation, if it is one.
fn entries(mut list: &[String]) -> Option<Vec<&[String]>> {
    const MAKERS: [&str; 5] = ["return", "list", "c", "array", "asarray"];
    const DEEPEST: usize = 8;
    let length = list.len();
    for _ in 0..DEEPEST {
        list = match list {
            [maker, rest @ ..]
                if maker == "return" || (MAKERS.contains(&maker.as_str()) && enclosed(rest).is_some()) =>
            {
                rest
            }
            [inside @ .., transposed] if transposed == "'" => inside,
            _ => enclosed(list).unwrap_or(list),
        };
    }
    let is_row_of_numbers = list.len() < length && list.len() > 1 && list.iter().all(|token| is_number(token));
    let all = if is_row_of_numbers { list.chunks(1).collect() } else { items(list) };
    (list.len() < length).then_some(all)
}

impl Vectors<'_> {
    fn mark_elements(&mut self, piece: &mut Piece) {
        for pattern in ["X ( N )", "X ( N , 1 )", "X ( N , : )"] {
            tokens::replace(&mut piece.tokens, pattern, |it| {
                let is_other = self.names.is_state(it.x)
                    || self.names.is_function(it.x)
                    || crate::graph::is_builtin(&it.x.to_lowercase());
                let is_start = it.t == "0" && !piece.typed.contains("[0]");
                (!is_other && !is_start && !piece.spaces_multiply).then(|| format!("{}#{}", it.x, it.t))
            });
        }
        let left = piece.sides().map_or(0, |[left, _]| left.len());
        for (place, token) in piece.tokens.iter().enumerate() {
            let list = if place < left { &mut self.assigned } else { &mut self.read };
            element(token).into_iter().for_each(|(vector, _)| note(list, &vector));
        }
    }

    /// Whether it only names elements.
    fn takes_as_alias(&mut self, piece: &Piece) -> bool {
        let Some([left, [right]]) = piece.sides() else { return false };
        let names: Option<Tokens> = items(enclosed(left).unwrap_or(left))
            .iter()
            .map(|it| match it {
                [name] if is_name(name) && !name.contains(['#', '\'']) => Some(name.clone()),
                _ => None,
            })
            .collect();
        match (names.as_deref(), element(right)) {
            (Some([name]), Some(element)) if !self.aliases.contains_key(&element) => {
                _ = self.aliases.insert(element, name.clone())
            }
            (Some(names @ [_, _, ..]), None) if is_name(right) => {
                self.aliases
                    .extend((self.first..).zip(names).map(|(index, name)| ((right.clone(), index), name.clone())));
                note(&mut self.read, right);
            }
            _ => return false,
        }
        true
    }

    /// A list that is assigned or returned, as a statement for each entry.
    fn by_elements(&mut self, piece: Piece) -> Vec<Piece> {
        let (vector, list) = match (piece.sides(), piece.tokens.first().map(String::as_str)) {
            (Some([[name], right]), _) => (name.as_str(), entries(right).filter(|list| list.len() > 1)),
            (None, Some("return" | "list")) => ("return", entries(&piece.tokens)),
            _ => return vec![piece],
        };
        let Some(list) = list else { return vec![piece] };
        let are_names = list.iter().all(|entry| matches!(entry, [name] if is_name(name)));
        let returns_a_vector = matches!(&list[..], [[name]] if self.assigned.contains(name));
        // With no vector of states, the names of the rates say whose they are.
        if returns_a_vector || (are_names && self.read.is_empty()) {
            return Vec::new();
        }
        note(&mut self.assigned, vector);
        let statement =
            |(index, entry)| piece.with([&[marked(&(vector.to_owned(), index)), "=".into()][..], entry].concat());
        (self.first..).zip(list).map(statement).collect()
    }

    fn name_elements(&self, pieces: &mut [Piece]) -> Result<(), Error> {
        let has_formula = |vector: &&String| {
            let sides = pieces.iter().filter_map(Piece::sides);
            let mut own =
                sides.filter(|[left, _]| left.first().and_then(|it| element(it)).is_some_and(|it| it.0 == **vector));
            own.any(|[_, right]| right.iter().any(|token| is_name(token)))
        };
        let named = |rates: &String| state_of_rate(rates).or(rates.strip_prefix('d')).map(str::to_owned);
        let mut candidates = self.assigned.iter().filter(|_| self.names.states.is_empty()).filter(has_formula);
        let rates = candidates.clone().find(|it| named(it).is_some()).or(candidates.next_back()).cloned();
        let inputs: Vec<&String> = self.read.iter().filter(|vector| !self.assigned.contains(vector)).collect();
        let states = rates.as_ref().and_then(|rates| match (named(rates), &inputs[..]) {
            (Some(own), _) if self.read.contains(&own) => Some(own),
            (_, [only]) => Some((*only).clone()),
            _ => None,
        });
        let name = |element: Element| {
            self.aliases.get(&element).cloned().unwrap_or_else(|| format!("{}{}", element.0, element.1))
        };
        for piece in pieces {
            for (place, token) in std::mem::take(&mut piece.tokens).into_iter().enumerate() {
                let Some((vector, index)) = element(&token) else {
                    piece.tokens.push(token);
                    continue;
                };
                match (Some(&vector) == rates.as_ref(), states.clone()) {
                    (true, Some(states)) => piece.tokens.push(name((states, index)) + "'"),
                    (true, None) => {
                        let message = format!(
                            "it is not clear whose rates `{}` holds; write each as `x' = ...`",
                            excerpt(&vector)
                        );
                        return Err(Error::new(message).on_line(piece.line));
                    }
                    (false, Some(states)) if place == 0 && (vector == states || vector == format!("{states}0")) => {
                        piece.tokens.extend([name((states, index)), "(".into(), "0".into(), ")".into()]);
                    }
                    (false, _) => piece.tokens.push(name((vector, index))),
                }
            }
        }
        Ok(())
    }
}

fn note(list: &mut Vec<String>, vector: &str) {
    if list.len() < MOST_VECTORS && !list.iter().any(|known| known == vector) {
        list.push(vector.to_owned());
    }
}
