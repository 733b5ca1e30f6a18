//! A picture of each row's 95% Monte Carlo intervals, with and without control variates.

use lowvar_io::Estimate;
use svg::node::element::{Circle, Group, Line, Rectangle, Text};
use svg::{Document, Node};

use super::numbers::{two_digits, value_and_error};
use crate::printable::printable;
use crate::row::Row;
use crate::setting::Setting;
use crate::statistic::Statistic;
use crate::summary::Summary;

const MAX_ROWS: usize = 200;
const MAX_NAME_CHARACTERS: usize = 24;
/// The half-width of a normal 95% interval, in standard errors.
const NORMAL_95: f64 = 1.96;
/// A row's scale reaches at least this many plain standard errors to either side of its estimate.
const LEAST_REACH: f64 = 4.0;

// Horizontal positions and lengths, in pixels from the left.
const WIDTH: f64 = 900.0;
const MARGIN: f64 = 12.0;
const NAMES_END: f64 = 180.0;
const INTERVALS_CENTRE: f64 = 390.0;
const INTERVALS_HALF_WIDTH: f64 = 190.0;
const NUMBERS_START: f64 = 600.0;
const PLAIN_KEY_START: f64 = 220.0;
const ADJUSTED_KEY_START: f64 = 380.0;
const KEY_LENGTH: f64 = 30.0;
const KEY_GAP: f64 = 8.0;

// Vertical positions and lengths, in pixels from the top.
const TITLE_Y: f64 = 16.0;
const HEADINGS_Y: f64 = 38.0;
const FIRST_ROW_Y: f64 = 64.0;
const ROW_HEIGHT: f64 = 26.0;
const FOOTER_HEIGHT: f64 = 34.0;
/// The plain interval lies this far above the middle of its row, and the adjusted one as far below.
const INTERVAL_OFFSET: f64 = 4.0;
/// A text looks centred on a line when its baseline is this far below it.
const BASELINE_OFFSET: f64 = 4.0;

const FONT_SIZE: u32 = 13;
/// The thickness of an interval, and the radius of the dot at its centre.
const STROKE: u32 = 3;
const PLAIN_COLOUR: &str = "#8a8a8a";
const ADJUSTED_COLOUR: &str = "#d55e00";
const STRIPE_COLOUR: &str = "#f3f3f3";
const FOOTER_COLOUR: &str = "#555555";

impl Summary {
    /// An SVG picture of the first 200 rows. It shows `mean ± 1.96 MCSE` with and without control
    /// variates, on each row's own scale. These are not posterior intervals. Later releases may change
    /// the picture.
    pub fn svg(&self) -> String {
        let rows = &self.rows[..self.rows.len().min(MAX_ROWS)];
        let rows_end = FIRST_ROW_Y + ROW_HEIGHT * (rows.len() as f64 - 0.5);
        let height = rows_end + FOOTER_HEIGHT;
        let mut picture = Document::new()
            .set("viewBox", (0, 0, WIDTH, height))
            .set("width", WIDTH)
            .set("font-family", "sans-serif")
            .set("font-size", FONT_SIZE)
            .add(band(0.0, height, "white"));
        draw_headings(&mut picture);
        for (index, row) in rows.iter().enumerate() {
            draw_row(&mut picture, index, row);
        }
        let footer_y = rows_end + 0.5 * FOOTER_HEIGHT;
        picture.append(label(&footer(self), MARGIN, footer_y, "start").set("fill", FOOTER_COLOUR));
        format!("{picture}\n")
    }
}

fn draw_headings(picture: &mut Document) {
    let title = "95% Monte Carlo intervals of the posterior means";
    picture.append(label(title, MARGIN, TITLE_Y, "start").set("font-weight", "bold"));
    picture.append(label("estimate ± MCSE", NUMBERS_START, HEADINGS_Y, "start"));
    picture.append(label("gain", WIDTH - MARGIN, HEADINGS_Y, "end"));
    for (start, colour, text) in [
        (PLAIN_KEY_START, PLAIN_COLOUR, "plain average"),
        (ADJUSTED_KEY_START, ADJUSTED_COLOUR, "with control variates"),
    ] {
        let end = start + KEY_LENGTH;
        picture.append(interval([start, end], HEADINGS_Y, colour));
        picture.append(label(text, end + KEY_GAP, HEADINGS_Y, "start"));
    }
}

fn draw_row(picture: &mut Document, index: usize, row: &Row) {
    let y = FIRST_ROW_Y + ROW_HEIGHT * index as f64;
    let background = if index.is_multiple_of(2) { STRIPE_COLOUR } else { "white" };
    let gain = row.mean().and_then(Statistic::variance_reduction);
    let estimate = match row.mean().map(|mean| value_and_error(mean.estimate())) {
        None => "not finite".into(),
        Some([value, _]) if gain.is_none() => format!("{value} (constant)"),
        Some([value, error]) => format!("{value} ± {error}"),
    };
    picture.append(band(y - 0.5 * ROW_HEIGHT, ROW_HEIGHT, background));
    picture.append(label(&shortened(row.name()), NAMES_END, y, "end"));
    picture.append(row.mean().and_then(|mean| intervals(mean, y)).unwrap_or_default());
    picture.append(label(&estimate, NUMBERS_START, y, "start"));
    picture.append(label(&gain.map(two_digits).unwrap_or_default(), WIDTH - MARGIN, y, "end"));
}

fn footer(summary: &Summary) -> String {
    let caution = "Each row has its own scale. These are not posterior intervals.";
    let how = match summary.setting_names.get(Setting::Variables) {
        Some(name) => format!("choose some with {}", printable(name)),
        None => "ask for fewer".into(),
    };
    match summary.rows.len().saturating_sub(MAX_ROWS) {
        0 => caution.into(),
        omitted => format!("{caution} {omitted} more variables are not shown; {how}."),
    }
}

fn shortened(name: &str) -> String {
    let name = printable(name);
    match name.char_indices().nth(MAX_NAME_CHARACTERS) {
        Some((end, _)) => format!("{}…", &name[..end]),
        None => name,
    }
}

/// Both intervals of a row, on a scale that is centred on the adjusted estimate and holds them both.
fn intervals(mean: &Statistic, y: f64) -> Option<Group> {
    let unit = mean.plain().standard_error()?;
    // The ends of an interval, in plain standard errors from the adjusted estimate.
    let ends = |of: &Estimate| {
        let centre = (of.mean() - mean.estimate().mean()) / unit;
        let half_width = NORMAL_95 * of.standard_error()? / unit;
        Some([centre - half_width, centre + half_width])
    };
    let plain = ends(mean.plain())?;
    let adjusted = ends(mean.estimate())?;
    let reach = plain.iter().chain(&adjusted).map(|end| end.abs()).fold(LEAST_REACH, f64::max);
    let pixels_per_unit = INTERVALS_HALF_WIDTH / reach;
    let in_pixels = |ends: [f64; 2]| ends.map(|end| INTERVALS_CENTRE + pixels_per_unit * end);
    let both = Group::new()
        .add(interval(in_pixels(plain), y - INTERVAL_OFFSET, PLAIN_COLOUR))
        .add(interval(in_pixels(adjusted), y + INTERVAL_OFFSET, ADJUSTED_COLOUR));
    Some(both)
}

/// A bar with a dot at its centre. Its ends are rounded to a tenth of a pixel.
fn interval(ends: [f64; 2], y: f64, colour: &str) -> Group {
    let [from, to] = ends.map(|x| (10.0 * x).round() / 10.0);
    let bar = Line::new()
        .set("x1", from)
        .set("x2", to)
        .set("y1", y)
        .set("y2", y)
        .set("stroke", colour)
        .set("stroke-width", STROKE);
    let dot = Circle::new()
        .set("cx", 0.5 * (from + to))
        .set("cy", y)
        .set("r", STROKE)
        .set("fill", colour);
    Group::new().add(bar).add(dot)
}

fn label(text: &str, x: f64, y: f64, anchor: &str) -> Text {
    Text::new(text).set("x", x).set("y", y + BASELINE_OFFSET).set("text-anchor", anchor)
}

/// A rectangle across the whole picture.
fn band(top: f64, height: f64, colour: &str) -> Rectangle {
    Rectangle::new().set("y", top).set("width", WIDTH).set("height", height).set("fill", colour)
}
