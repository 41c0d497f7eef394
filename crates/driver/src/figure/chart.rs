//! What a figure shows, in the data's own coordinates.

pub(super) type Xy = [f64; 2];
pub(super) type Colour = [u8; 3];

// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
pub(super) const BLACK: Colour = [0, 0, 0];
pub(super) const WHITE: Colour = [255, 255, 255];
pub(super) const GREY: Colour = [165, 165, 165];
pub(super) const BLUE: Colour = [0, 114, 178];
pub(super) const VERMILION: Colour = [213, 94, 0];
pub(super) const GREEN: Colour = [0, 158, 115];
pub(super) const PURPLE: Colour = [204, 121, 167];
pub(super) const ORANGE: Colour = [230, 159, 0];
pub(super) const SKY: Colour = [86, 180, 233];
pub(super) const YELLOW: Colour = [240, 228, 66];
pub(super) const SERIES: [Colour; 7] = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK];

/// A colour mixed with white, keeping `share` of it.
pub(super) fn tint(colour: Colour, share: f64) -> Colour {
    colour.map(|channel| (255.0 - share * f64::from(255 - channel)) as u8)
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Pen {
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

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Symbol {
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
        Self { corners: 20, rotation: 0.0, radius: 4.0, fill, outlined: true }
    }
}

pub(super) enum Item {
    Line(Vec<Xy>, Pen),
    /// A line that the axes are not fitted to.
    Aside(Vec<Xy>, Pen),
    /// A cloud of tiny points.
    Dots(Vec<Xy>, Colour),
    /// A rectangle between two corners.
    Patch([Xy; 2], Colour),
    /// With a label, unless that is empty.
    Marker(Xy, Symbol, String),
    /// Centred on the place.
    Text(Xy, String),
}

#[derive(Clone, Default)]
pub(super) struct Axis {
    pub(super) name: String,
    /// Fitted to the items if not given.
    pub(super) limits: Option<[f64; 2]>,
    pub(super) log: bool,
}

impl Axis {
    pub(super) fn named(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }
}

pub(super) struct Panel {
    pub(super) axes: [Axis; 2],
    pub(super) items: Vec<Item>,
    /// Without a frame: it holds a projection that draws its own.
    pub(super) is_bare: bool,
}

impl Panel {
    pub(super) fn new(axes: [Axis; 2]) -> Self {
        Self { axes, items: Vec::new(), is_bare: false }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Key {
    Line(Pen),
    Marker(Symbol),
    Patch(Colour),
}

#[derive(Default)]
pub(crate) struct Figure {
    /// The stem of its files.
    pub(super) name: String,
    pub(super) panels: Vec<Panel>,
    pub(super) legend: Vec<(String, Key)>,
    /// A line of text under the legend.
    pub(super) caption: Option<String>,
}

impl Figure {
    pub(super) fn named(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    pub(super) fn explain(&mut self, words: &str, key: Key) {
        if !self.legend.iter().any(|entry| entry.0 == words) {
            self.legend.push((words.to_owned(), key));
        }
    }
}
