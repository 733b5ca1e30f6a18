//! A figure of the marginal posteriors, with a panel for each row.

mod axis;
mod marks;
mod panel;

use svg::node::element::Group;
use svg::{Document, Node};

use super::numbers::percentage;
use crate::histogram::PLOTTED_ROWS;
use crate::printable::printable;
use crate::setting::Setting;
use crate::summary::Summary;
use marks::{FONT_SIZE, Mark, label, rectangle, text_width};

/// A figure of up to so many panels has three columns, and a larger one has four.
const FEW_PANELS: usize = 15;

// Lengths in pixels.
const MARGIN: f64 = 10.0;
const LINE_HEIGHT: f64 = 20.0;
const KEY_WIDTH: f64 = 20.0;
const KEY_HALF_HEIGHT: f64 = 5.0;
const GAP_AFTER_KEY: f64 = 6.0;
const GAP_BETWEEN_KEYS: f64 = 18.0;

impl Summary {
    /// An SVG figure with a panel for each of the first 200 rows. It shows the marginal density over a
    /// histogram of the draws, with the median and the credible interval. A discrete quantity or an
    /// event has a bar for each of its values.
    ///
    /// Densities, medians and intervals are drawn only if they were estimated, which
    /// [`Request::plot`](crate::Request::plot) asks for. Later releases may change the figure.
    pub fn svg(&self) -> String {
        let rows = &self.rows[..self.rows.len().min(PLOTTED_ROWS)];
        let columns = match rows.len() {
            ..=2 | 4 => rows.len().min(2),
            ..=FEW_PANELS => 3,
            _ => 4,
        };
        let mut content = Group::new();
        let mut marks = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            let left = MARGIN + panel::WIDTH * (index % columns) as f64;
            let top = MARGIN + panel::HEIGHT * (index / columns) as f64;
            let (picture, used) = panel::draw(row);
            content.append(picture.set("transform", format!("translate({left} {top})")));
            marks.extend(used);
        }
        marks.sort_unstable();
        marks.dedup();

        let width = 2.0 * MARGIN + panel::WIDTH * columns as f64;
        let panels_end = MARGIN + panel::HEIGHT * rows.len().div_ceil(columns) as f64;
        let mut bottom = draw_legend(&mut content, self, &marks, panels_end, width);
        if let Some(text) = omission(self) {
            content.append(label(&text, [MARGIN, bottom + 0.5 * LINE_HEIGHT], "start"));
            bottom += LINE_HEIGHT;
        }
        let height = bottom + MARGIN;
        let figure = Document::new()
            .set("viewBox", (0, 0, width, height))
            .set("width", width)
            .set("height", height)
            .set("font-family", "Helvetica, Arial, 'DejaVu Sans', sans-serif")
            .set("font-size", FONT_SIZE)
            .add(rectangle([0.0, width], [0.0, height]).set("fill", "white"))
            .add(content);
        format!("{figure}\n")
    }
}

/// Explains the `marks` in as many lines from `top` on as the `width` needs. Returns where they end.
fn draw_legend(
    content: &mut Group,
    summary: &Summary,
    marks: &[Mark],
    top: f64,
    width: f64,
) -> f64 {
    let mut x = MARGIN;
    let mut y = top + 0.5 * LINE_HEIGHT;
    for &mark in marks {
        let text = meaning(mark, summary);
        let length = KEY_WIDTH + GAP_AFTER_KEY + text_width(&text);
        if x + length > width - MARGIN {
            x = MARGIN;
            y += LINE_HEIGHT;
        }
        content.append(mark.key([x, x + KEY_WIDTH], [y - KEY_HALF_HEIGHT, y + KEY_HALF_HEIGHT]));
        content.append(label(&text, [x + KEY_WIDTH + GAP_AFTER_KEY, y], "start"));
        x += length + GAP_BETWEEN_KEYS;
    }
    y + 0.5 * LINE_HEIGHT
}

fn meaning(mark: Mark, summary: &Summary) -> String {
    match (mark, summary.interval) {
        (Mark::Density, _) => "posterior density".into(),
        (Mark::Probability, _) => "posterior probability".into(),
        (Mark::Draws, _) => "histogram of the draws".into(),
        (Mark::Median, _) => "median".into(),
        (Mark::Interval, None) => "interval".into(),
        (Mark::Interval, Some(interval)) => {
            let kind = if interval.is_highest_density { "highest-density" } else { "equal-tailed" };
            format!("{} {kind} interval", percentage(interval.mass))
        }
    }
}

/// What to say of the rows that have no panel, if there are any.
fn omission(summary: &Summary) -> Option<String> {
    let omitted = summary.rows.len().checked_sub(PLOTTED_ROWS).filter(|&count| count > 0)?;
    let how = match summary.setting_names.get(Setting::Variables) {
        Some(name) => format!("choose some with {}", printable(name)),
        None => "ask for fewer".into(),
    };
    Some(format!("{omitted} more variables are not shown; {how}."))
}
