//! XML within the limits. A document type is refused, so no entity is ever fetched or expanded.

pub(super) use roxmltree::Node;

use crate::{Error, limits, text::excerpt};

pub(super) struct File<'a> {
    pub(super) tree: roxmltree::Document<'a>,
    line_starts: Vec<usize>,
}

impl<'a> File<'a> {
    pub(super) fn parse(text: &'a str) -> Result<Self, Error> {
        let text = text.trim_start_matches('\u{feff}');
        let line_starts: Vec<usize> = text.match_indices('\n').map(|(place, _)| place).collect();
        if let Some(place) = too_deep(text) {
            let message = format!("the XML is nested deeper than the limit of {}", limits::EXPANDED_NESTING);
            return Err(Error::new(message).on_line(1 + line_starts.partition_point(|&start| start < place)));
        }
        let tree = roxmltree::Document::parse(text).map_err(|error| match error {
            roxmltree::Error::DtdDetected => {
                Error::new("it has a document type (`<!DOCTYPE`), which SBML needs not; remove it")
            }
            _ => Error::new(format!("this is not well-formed XML: {error}")),
        })?;
        Ok(Self { tree, line_starts })
    }

    pub(super) fn line(&self, node: Node) -> usize {
        1 + self.line_starts.partition_point(|&start| start < node.range().start)
    }
}

/// Where elements first nest beyond the limit. The parser recurses through them.
fn too_deep(text: &str) -> Option<usize> {
    const WITHOUT_ELEMENTS: [[&str; 2]; 3] = [["<!--", "-->"], ["<![CDATA[", "]]>"], ["<?", "?>"]];
    let (mut rest, mut depth) = (text, 0usize);
    while depth <= limits::EXPANDED_NESTING {
        rest = &rest[rest.find('<')?..];
        if let Some([start, end]) = WITHOUT_ELEMENTS.iter().find(|[start, _]| rest.starts_with(start)) {
            rest = rest[start.len()..].split_once(end)?.1;
            continue;
        }
        let mut quote = None;
        let ends_the_tag = |letter: char| {
            match quote {
                None if letter == '"' || letter == '\'' => quote = Some(letter),
                _ => quote = quote.filter(|&open| open != letter),
            }
            letter == '>' && quote.is_none()
        };
        let (tag, after) = rest.split_once(ends_the_tag)?;
        depth = if tag.starts_with("</") { depth.saturating_sub(1) } else { depth + usize::from(!tag.ends_with('/')) };
        rest = after;
    }
    Some(text.len() - rest.len())
}

pub(super) fn name<'a>(node: Node<'a, '_>) -> &'a str {
    node.tag_name().name()
}

pub(super) fn elements<'a, 'b>(node: Node<'a, 'b>) -> impl Iterator<Item = Node<'a, 'b>> {
    node.children().filter(|child| child.is_element() && !matches!(name(*child), "notes" | "annotation"))
}

pub(super) fn child<'a, 'b>(node: Node<'a, 'b>, wanted: &str) -> Option<Node<'a, 'b>> {
    elements(node).find(|child| name(*child) == wanted)
}

/// The MathML formula of a rule, a trigger or the like.
pub(super) fn formula<'a, 'b>(holder: Node<'a, 'b>) -> Option<Node<'a, 'b>> {
    elements(child(holder, "math")?).next()
}

/// The members of a `listOf...`.
pub(super) fn listed<'a, 'b>(node: Node<'a, 'b>, list: &str) -> Vec<Node<'a, 'b>> {
    child(node, list).into_iter().flat_map(elements).collect()
}

pub(super) fn flag(node: Node, attribute: &str) -> Option<bool> {
    node.attribute(attribute).map(|value| matches!(value.trim(), "true" | "1"))
}

/// `None` if it is not there, or is not a number.
pub(super) fn number(node: Node, attribute: &str) -> Result<Option<f64>, Error> {
    let Some(text) = node.attribute(attribute) else { return Ok(None) };
    let value: f64 =
        text.trim().parse().map_err(|_| Error::new(format!("`{attribute}=\"{}\"` is not a number", excerpt(text))))?;
    Ok(Some(value).filter(|value| !value.is_nan()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_comment_or_attribute_hides_the_depth() {
        let deep = |piece: &str| too_deep(&piece.repeat(2 * limits::EXPANDED_NESTING)).is_some();
        assert!(deep("<a>") && deep("<a><!-- </a> -->") && deep("<a b='/>'>") && deep("<a><![CDATA[</a>]]>"));
        assert!(!deep("<a/>") && !deep("<a></a>") && !deep("<!-- <a> -->"));
    }
}
