//! What a figure shows, in the data's own coordinates. The pages for browsers get it as JSON.

use serde::Serialize;

use super::{palette::Colour, typeset::Text};
use crate::session::{FigureSpec, Subject};

pub(crate) type Xy = [f64; 2];

#[derive(Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Pen {
    pub(super) colour: Colour,
    pub(super) width: f64,
    /// Lengths drawn and skipped in turn; empty for a solid line.
    pub(super) dashes: &'static [f64],
}

impl Pen {
    pub(super) const DASHED: &[f64] = &[6.0, 4.0];
    pub(super) const DOTTED: &[f64] = &[1.5, 3.0];

    pub(super) const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: &[] }
    }
}

#[derive(Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Symbol {
    /// Of a regular polygon; many make a disc.
    pub(super) corners: usize,
    /// In turns, from a corner at the top.
    pub(super) rotation: f64,
    pub(super) radius: f64,
    pub(super) fill: Colour,
    pub(super) outlined: bool,
}

impl Symbol {
    pub(super) const fn disc(fill: Colour) -> Self {
        Self { corners: 32, rotation: 0.0, radius: 3.6, fill, outlined: true }
    }
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub(crate) enum Item {
    /// A smooth curve through the points, which a point that is not finite breaks. The axes are not fitted to an aside.
    Line {
        #[serde(serialize_with = "thinned")]
        points: Vec<Xy>,
        pen: Pen,
        is_aside: bool,
    },
    /// A cloud of tiny points.
    Dots {
        #[serde(serialize_with = "thinned")]
        points: Vec<Xy>,
        colour: Colour,
    },
    /// What some closed lines wind around.
    Area { rings: Vec<Vec<Xy>>, colour: Colour },
    /// With a label, unless that is empty.
    Marker { at: Xy, symbol: Symbol, label: String },
    /// Set clear of the place by a `gap` on the page, in the direction `away`.
    Text { at: Xy, text: Text, away: Xy, gap: f64, is_upright: bool },
}

/// A browser is slow with more points than this.
fn thinned<S: serde::Serializer>(points: &[Xy], serializer: S) -> Result<S::Ok, S::Error> {
    const MOST: usize = 40_000;
    serializer
        .collect_seq(points.iter().step_by(points.len() / MOST + 1).map(|point| point.map(crate::numbers::rounded)))
}

impl Item {
    pub(super) fn line(points: Vec<Xy>, pen: Pen) -> Self {
        Self::Line { points, pen, is_aside: false }
    }

    pub(super) fn marker(at: Xy, symbol: Symbol) -> Self {
        Self::Marker { at, symbol, label: String::new() }
    }

    /// Those that the axes are fitted to.
    pub(super) fn points(&self) -> impl Iterator<Item = &Xy> {
        let (own, rings): (&[Xy], &[Vec<Xy>]) = match self {
            Self::Line { is_aside: true, .. } => (&[], &[]),
            Self::Line { points, .. } | Self::Dots { points, .. } => (points, &[]),
            Self::Area { rings, .. } => (&[], rings),
            Self::Marker { at, .. } | Self::Text { at, .. } => (std::slice::from_ref(at), &[]),
        };
        own.iter().chain(rings.iter().flatten())
    }
}

/// An item with what it stands for.
#[derive(Serialize)]
pub(crate) struct Mark {
    #[serde(flatten)]
    pub(super) item: Item,
    /// The id of its branch, or else a name for its group.
    pub(super) owner: String,
    /// Its words in the legend, if it has any.
    pub(super) words: Text,
}

#[derive(Clone, Default, Serialize)]
pub(crate) struct Axis {
    /// What it shows.
    pub(super) name: String,
    pub(super) title: Text,
    /// Fitted to the items if not given.
    pub(super) limits: Option<[f64; 2]>,
    pub(super) log: bool,
}

impl Axis {
    pub(super) fn in_words(name: &str) -> Self {
        Self { name: name.to_owned(), title: Text::plain(name), ..Self::default() }
    }

    pub(super) fn within(self, limits: [f64; 2]) -> Self {
        Self { limits: Some(limits), ..self }
    }
}

#[derive(Serialize)]
pub(crate) struct Panel {
    pub(super) axes: [Axis; 2],
    pub(super) marks: Vec<Mark>,
    /// Without a frame: it holds a projection that draws its own.
    pub(super) is_bare: bool,
    /// What colours stand for: an axis with limits, and the colours along it.
    pub(super) bar: Option<(Axis, Vec<Colour>)>,
}

impl Panel {
    pub(super) fn new(axes: [Axis; 2]) -> Self {
        Self { axes, marks: Vec::new(), is_bare: false, bar: None }
    }

    pub(super) fn add(&mut self, owner: &str, words: impl Into<Text>, item: Item) {
        self.marks.push(Mark { item, owner: owner.to_owned(), words: words.into() });
    }
}

#[derive(Serialize)]
pub(crate) struct Figure {
    /// The stem of its files.
    pub(crate) name: String,
    pub(crate) subject: Subject,
    pub(super) panels: Vec<Panel>,
    /// Sentences that say what it shows, and what not to conclude from it.
    pub(crate) caption: Vec<String>,
    #[serde(skip)]
    pub(super) spec: FigureSpec,
}
