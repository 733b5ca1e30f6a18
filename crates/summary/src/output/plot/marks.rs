//! The shapes and the text that the figure is made of, in pixels from the top left.

use svg::Node;
use svg::node::element::{Element, Line, Rectangle, Text};
use unicode_width::UnicodeWidthStr;

pub(super) const FONT_SIZE: f64 = 11.0;
/// The font is the viewer's, so this is a generous guess at a character's width, in font sizes.
const CHARACTER_WIDTH: f64 = 0.6;
/// A text looks centred on a line when its baseline is this far below it.
const BASELINE_OFFSET: f64 = 4.0;

// One hue and greys, which stay distinct in print and for every kind of colour vision.
const DARK_BLUE: &str = "#08519c";
const LIGHT_BLUE: &str = "#6baed6";
const LIGHT_GREY: &str = "#dddddd";
pub(super) const INK: &str = "#222222";

/// What the legend explains, in its order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    Density,
    Probability,
    Draws,
    Median,
    Interval,
}

impl Mark {
    /// The line through these points, in this mark's style. Only a closed shape is filled.
    pub fn through(self, points: &[[f64; 2]]) -> Element {
        let points: Vec<String> =
            points.iter().map(|[x, y]| format!("{},{}", tenths(*x), tenths(*y))).collect();
        let (fill, stroke, width) = match self {
            Self::Density => ("none", DARK_BLUE, 1.6),
            Self::Probability => (LIGHT_BLUE, "none", 0.0),
            Self::Draws => (LIGHT_GREY, "none", 0.0),
            Self::Median => ("none", INK, 1.2),
            Self::Interval => ("none", INK, 3.0),
        };
        let mut line = Element::new("polyline");
        line.assign("points", points.join(" "));
        line.assign("fill", fill);
        line.assign("stroke", stroke);
        line.assign("stroke-width", width);
        line.assign("stroke-linejoin", "round");
        line
    }

    /// The outline of a box, in this mark's style.
    pub fn bar(self, [left, right]: [f64; 2], [top, bottom]: [f64; 2]) -> Element {
        self.through(&[[left, bottom], [left, top], [right, top], [right, bottom]])
    }

    /// Its sample in the legend, within a box.
    pub fn key(self, [left, right]: [f64; 2], [top, bottom]: [f64; 2]) -> Element {
        let [x, y] = [0.5 * (left + right), 0.5 * (top + bottom)];
        match self {
            Self::Probability | Self::Draws => self.bar([left, right], [top, bottom]),
            Self::Density | Self::Interval => self.through(&[[left, y], [right, y]]),
            Self::Median => self.through(&[[x, top], [x, bottom]]),
        }
    }
}

/// A text whose `anchor` (`start`, `middle` or `end`) is at a point, and which is centred on its height.
pub(super) fn label(text: &str, [x, y]: [f64; 2], anchor: &str) -> Text {
    Text::new(text)
        .set("x", tenths(x))
        .set("y", tenths(y + BASELINE_OFFSET))
        .set("text-anchor", anchor)
        .set("fill", INK)
}

pub(super) fn text_width(text: &str) -> f64 {
    CHARACTER_WIDTH * FONT_SIZE * text.width() as f64
}

/// A thin line, for axes and their ticks.
pub(super) fn rule([x1, y1]: [f64; 2], [x2, y2]: [f64; 2]) -> Line {
    let line = Line::new().set("stroke", INK).set("stroke-width", 0.8);
    line.set("x1", tenths(x1)).set("y1", tenths(y1)).set("x2", tenths(x2)).set("y2", tenths(y2))
}

pub(super) fn rectangle([left, right]: [f64; 2], [top, bottom]: [f64; 2]) -> Rectangle {
    Rectangle::new()
        .set("x", left)
        .set("y", top)
        .set("width", right - left)
        .set("height", bottom - top)
}

/// A tenth of a pixel is finer than any print, and keeps the file small.
fn tenths(pixels: f64) -> f64 {
    (10.0 * pixels).round() / 10.0
}
