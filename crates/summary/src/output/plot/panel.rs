//! The panel of one row: its name, its numbers, and its distribution between two axes.

use lowvar_estimators::Density;
use svg::Node;
use svg::node::element::{Group, Title};
use unicode_width::UnicodeWidthStr;

use super::axis::{Axis, Tick};
use super::marks::{FONT_SIZE, Mark, label, rule, text_width};
use crate::histogram::Histogram;
use crate::output::numbers::Resolution;
use crate::printable::printable;
use crate::row::Row;
use crate::statistic::Statistic;

// Positions and lengths in pixels, from the panel's top left.
pub(super) const WIDTH: f64 = 290.0;
pub(super) const HEIGHT: f64 = 200.0;
const LEFT: f64 = 62.0;
const RIGHT: f64 = 274.0;
const CENTRE: f64 = 0.5 * (LEFT + RIGHT);
const NAME_Y: f64 = 10.0;
const CAPTION_Y: f64 = 26.0;
const TOP: f64 = 40.0;
/// The height of a density of zero. The interval lies between it and the horizontal axis.
const ZERO_Y: f64 = 154.0;
const INTERVAL_Y: f64 = 160.0;
const AXIS_Y: f64 = 166.0;
const TICK_LENGTH: f64 = 4.0;
const MEDIAN_HALF_HEIGHT: f64 = 5.0;
const GAP_BETWEEN_LABELS: f64 = 8.0;
const MAX_BAR_WIDTH: f64 = 36.0;

const NAME_FONT_SIZE: f64 = 13.0;
/// A longer name loses its middle, since the indices at its end tell it from its neighbours.
const MAX_NAME_WIDTH: usize = 28;
const MAX_CAPTION_WIDTH: f64 = 2.0 * (WIDTH - CENTRE);
/// The caption's digits go down to about this share of the interval's width.
const CAPTION_RESOLUTION: f64 = 1e-3;
/// The axes reach this share of their range beyond what is drawn.
const PADDING: f64 = 0.04;
/// The area below a density as it is drawn may differ from 1 by so much.
const AREA_TOLERANCE: f64 = 0.15;
/// A bar takes this share of the distance to its neighbour.
const BAR_SHARE: f64 = 0.7;

/// The panel, and the marks that it uses.
pub(super) fn draw(row: &Row) -> (Group, Vec<Mark>) {
    let mut panel = Panel { picture: Group::new(), marks: Vec::new() };
    let name = printable(row.name());
    panel.picture.append(Title::new(&name));
    let heading = label(&shortened(&name), [CENTRE, NAME_Y], "middle");
    panel.picture.append(heading.set("font-size", NAME_FONT_SIZE).set("font-weight", "bold"));
    if let Err(reason) = panel.draw_row(row) {
        panel.picture.append(label(&reason, [CENTRE, 0.5 * (TOP + ZERO_Y)], "middle"));
    }
    (panel.picture, panel.marks)
}

struct Panel {
    picture: Group,
    marks: Vec<Mark>,
}

impl Panel {
    /// The error is what to write in place of a picture.
    fn draw_row(&mut self, row: &Row) -> Result<(), String> {
        let (mean, histogram) = row.mean().zip(row.histogram.as_ref()).ok_or("not finite")?;
        let value_axis = match histogram {
            _ if row.is_event => self.draw_event(mean.estimate().mean()),
            Histogram::Atoms(atoms) if atoms.len() == 1 => {
                return Err(format!("constant at {}", Resolution::of(row).bare(atoms[0][0])));
            }
            Histogram::Atoms(atoms) => self.draw_atoms(atoms),
            Histogram::Bins { ends, densities } => self.draw_bins(*ends, densities, row),
        };
        let value_axis = value_axis.ok_or("too wide or too narrow to draw")?;
        self.draw_interval(value_axis, row);
        let caption = caption(row, mean);
        let font_size = FONT_SIZE * (MAX_CAPTION_WIDTH / text_width(&caption)).min(1.0);
        let caption = label(&caption, [CENTRE, CAPTION_Y], "middle");
        self.picture.append(caption.set("font-size", format!("{font_size:.1}")));
        Ok(())
    }

    // Each of the next three returns its horizontal axis.

    fn draw_event(&mut self, probability: f64) -> Option<Axis> {
        let across = self.draw_bars(&[[0.0, 1.0 - probability], [1.0, probability]], 1.0)?;
        let tick = |value, text: &str| Tick { pixel: across.pixel(value), text: text.into() };
        self.draw_value_axis(vec![tick(0.0, "false"), tick(1.0, "true")]);
        Some(across)
    }

    fn draw_atoms(&mut self, atoms: &[[f64; 2]]) -> Option<Axis> {
        let highest = atoms.iter().map(|[_, share]| *share).fold(0.0, f64::max);
        let across = self.draw_bars(atoms, highest)?;
        let are_whole = atoms.iter().all(|[value, _]| value.fract() == 0.0);
        self.draw_value_axis(across.ticks(if are_whole { 1.0 } else { 0.0 }, room_across));
        Some(across)
    }

    fn draw_bins(&mut self, ends: [f64; 2], densities: &[f64], row: &Row) -> Option<Axis> {
        let [start, end] = ends;
        let [lower, upper] = interval_ends(row).unwrap_or(ends);
        let padding = PADDING * (end - start);
        let reach = [start.min(lower) - padding, end.max(upper) + padding];
        let across = Axis::new(reach, [LEFT, RIGHT])?;
        let curve = row.density().map(|own| visible_curve(own, across)).unwrap_or_default();
        let heights = densities.iter().copied().chain(curve.iter().map(|[_, height]| *height));
        let up = self.draw_height_axis(heights.fold(0.0, f64::max), "density")?;

        let edge = |bin: usize| {
            across.pixel(start + (end - start) * (bin as f64 / densities.len() as f64))
        };
        let mut outline = vec![[edge(0), ZERO_Y]];
        for (bin, &density) in densities.iter().enumerate() {
            outline.extend([[edge(bin), up.pixel(density)], [edge(bin + 1), up.pixel(density)]]);
        }
        outline.push([edge(densities.len()), ZERO_Y]);
        self.draw_line(Mark::Draws, &outline);
        let in_pixels = |&[value, height]: &[f64; 2]| [across.pixel(value), up.pixel(height)];
        self.draw_line(Mark::Density, &Vec::from_iter(curve.iter().map(in_pixels)));
        self.draw_value_axis(across.ticks(0.0, room_across));
        Some(across)
    }

    /// A bar for each of two or more values, which come in rising order with their probabilities.
    fn draw_bars(&mut self, atoms: &[[f64; 2]], highest: f64) -> Option<Axis> {
        let [first, last] = [atoms[0][0], atoms[atoms.len() - 1][0]];
        let gap =
            atoms.windows(2).map(|pair| pair[1][0] - pair[0][0]).fold(f64::INFINITY, f64::min);
        let padding = (BAR_SHARE * gap).max(PADDING * (last - first));
        let across = Axis::new([first - padding, last + padding], [LEFT, RIGHT])?;
        let up = self.draw_height_axis(highest, "probability")?;
        let gap_in_pixels = across.pixel(first + gap) - across.pixel(first);
        let half_width = 0.5 * (BAR_SHARE * gap_in_pixels).clamp(1.0, MAX_BAR_WIDTH);
        for &[value, probability] in atoms {
            let sides = [-half_width, half_width].map(|offset| across.pixel(value) + offset);
            self.picture.append(Mark::Probability.bar(sides, [up.pixel(probability), ZERO_Y]));
        }
        self.marks.push(Mark::Probability);
        Some(across)
    }

    fn draw_interval(&mut self, across: Axis, row: &Row) {
        if let Some(ends) = interval_ends(row) {
            self.draw_line(Mark::Interval, &ends.map(|end| [across.pixel(end), INTERVAL_Y]));
        }
        if let Some(median) = row.median() {
            let x = across.pixel(median.estimate().mean());
            let ends = [INTERVAL_Y - MEDIAN_HALF_HEIGHT, INTERVAL_Y + MEDIAN_HALF_HEIGHT];
            self.draw_line(Mark::Median, &ends.map(|y| [x, y]));
        }
    }

    fn draw_line(&mut self, mark: Mark, points: &[[f64; 2]]) {
        if !points.is_empty() {
            self.picture.append(mark.through(points));
            self.marks.push(mark);
        }
    }

    fn draw_value_axis(&mut self, ticks: Vec<Tick>) {
        self.picture.append(rule([LEFT, AXIS_Y], [RIGHT, AXIS_Y]));
        for Tick { pixel, text } in ticks {
            self.picture.append(rule([pixel, AXIS_Y], [pixel, AXIS_Y + TICK_LENGTH]));
            self.picture.append(label(
                &text,
                [pixel, AXIS_Y + TICK_LENGTH + 0.7 * FONT_SIZE],
                "middle",
            ));
        }
    }

    fn draw_height_axis(&mut self, highest: f64, title: &str) -> Option<Axis> {
        let up = Axis::new([0.0, (1.0 + PADDING) * highest], [ZERO_Y, TOP])?;
        self.picture.append(rule([LEFT, TOP], [LEFT, ZERO_Y]));
        let mut widest = 0.0f64;
        for Tick { pixel, text } in up.ticks(0.0, |_| FONT_SIZE + GAP_BETWEEN_LABELS) {
            self.picture.append(rule([LEFT - TICK_LENGTH, pixel], [LEFT, pixel]));
            self.picture.append(label(&text, [LEFT - 1.5 * TICK_LENGTH, pixel], "end"));
            widest = widest.max(text_width(&text));
        }
        let x = (LEFT - 1.5 * TICK_LENGTH - widest - FONT_SIZE).round();
        let y = 0.5 * (TOP + ZERO_Y);
        let turn = format!("rotate(-90 {x} {y})");
        self.picture.append(label(title, [x, y], "middle").set("transform", turn));
        Some(up)
    }
}

fn room_across(text: &str) -> f64 {
    text_width(text) + GAP_BETWEEN_LABELS
}

fn interval_ends(row: &Row) -> Option<[f64; 2]> {
    Some(row.interval()?.ends.each_ref().map(|end| end.estimate().mean()))
}

/// The density's points that lie on the axis, each with its height. There are none if they are too far
/// apart to show its shape, as under a very heavy tail, which the area below them reveals.
fn visible_curve(density: &Density, across: Axis) -> Vec<[f64; 2]> {
    let points = density.points().iter().zip(density.values());
    let visible = points.filter(|&(&value, height)| across.holds(value) && height.is_finite());
    let curve: Vec<[f64; 2]> = visible.map(|(&value, &height)| [value, height.max(0.0)]).collect();
    let trapezium = |pair: &[[f64; 2]]| 0.5 * (pair[1][0] - pair[0][0]) * (pair[0][1] + pair[1][1]);
    let area: f64 = curve.windows(2).map(trapezium).sum();
    if (area - 1.0).abs() <= AREA_TOLERANCE { curve } else { Vec::new() }
}

/// The numbers that a reader would quote: the median and the interval, or else the mean.
fn caption(row: &Row, mean: &Statistic) -> String {
    let resolution = Resolution::of(row);
    let text = match row.median().zip(row.interval()) {
        Some((median, interval)) => {
            let width = interval.upper().estimate().mean() - interval.lower().estimate().mean();
            let estimates = [median, interval.lower(), interval.upper()].map(Statistic::estimate);
            // All three get the digits of the least precise.
            let errors = estimates.iter().filter_map(|own| own.standard_error());
            let coarsest = errors.fold(CAPTION_RESOLUTION * width, f64::max);
            let [median, lower, upper] =
                estimates.map(|own| resolution.coarsened(coarsest).value(own));
            format!("{median} [{lower}, {upper}]")
        }
        None if row.is_event => resolution.value(mean.estimate()),
        None => format!("mean {}", resolution.value(mean.estimate())),
    };
    text.replace('-', "−")
}

fn shortened(name: &str) -> String {
    if name.width() <= MAX_NAME_WIDTH {
        return name.into();
    }
    let fits = |part: &&str| 2 * part.width() < MAX_NAME_WIDTH;
    let boundaries = || name.char_indices().map(|(at, _)| at);
    let start = boundaries().map(|at| &name[..at]).take_while(fits).last();
    let end = boundaries().rev().map(|at| &name[at..]).take_while(fits).last();
    format!("{}…{}", start.unwrap_or_default(), end.unwrap_or_default())
}
