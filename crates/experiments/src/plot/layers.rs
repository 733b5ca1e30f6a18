//! The data inside a panel's frame.

use std::fmt::Write;

use svg::node::element::{Circle, Group, Path, Rectangle, Text};

use super::axis::Axis;
use super::{HeatMap, Layer, Stroke, Style, colour};
use crate::report::significant;
use crate::statistics::quantile;

/// Odd, so that zero has a shade of its own.
const SHADES: usize = 63;

pub(super) struct Frame {
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
    pub x: Axis,
    pub y: Axis,
}

pub(super) fn pixels(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

pub(super) fn text(content: &str, [x, y]: [f64; 2], anchor: &str) -> Text {
    Text::new(content).set("x", pixels(x)).set("y", pixels(y)).set("text-anchor", anchor)
}

pub(super) fn segment(points: &[[f64; 2]], colour: &str, width: f64) -> Path {
    let points: Vec<_> =
        points.iter().map(|[x, y]| format!("{},{}", pixels(*x), pixels(*y))).collect();
    Path::new()
        .set("d", format!("M{}", points.join(" ")))
        .set("fill", "none")
        .set("stroke", colour)
        .set("stroke-width", width)
        .set("stroke-linejoin", "round")
}

fn dot([x, y]: [f64; 2], radius: f64, colour: &str) -> Circle {
    Circle::new().set("cx", pixels(x)).set("cy", pixels(y)).set("r", radius).set("fill", colour)
}

fn rectangle([left, top]: [f64; 2], [right, bottom]: [f64; 2], colour: &str) -> Rectangle {
    let placed = Rectangle::new().set("x", pixels(left)).set("y", pixels(top));
    placed
        .set("width", pixels(right - left))
        .set("height", pixels(bottom - top))
        .set("fill", colour)
}

pub(super) fn stroked(style: Style, points: &[[f64; 2]]) -> Group {
    let line = |width| segment(points, style.colour, width);
    match style.stroke {
        Stroke::Solid => Group::new().add(line(1.8)),
        Stroke::Dashed => Group::new().add(line(1.2).set("stroke-dasharray", "5 3")),
        Stroke::Points => {
            points.iter().map(|&point| dot(point, 2.2, style.colour)).fold(Group::new(), Group::add)
        }
        Stroke::Marked => {
            let dots = points.iter().map(|&point| dot(point, 3.0, style.colour));
            dots.fold(Group::new().add(line(1.8)), Group::add)
        }
    }
}

fn shade(index: usize) -> String {
    format!("#{:x}", colorous::RED_BLUE.eval_rational(SHADES - 1 - index, SHADES))
}

impl Frame {
    pub fn place_x(&self, x: f64) -> f64 {
        self.left + self.x.share(x) * (self.right - self.left)
    }

    pub fn place_y(&self, y: f64) -> f64 {
        self.bottom + self.y.share(y) * (self.top - self.bottom)
    }

    pub fn draw(&self, layer: &Layer) -> Group {
        match layer {
            Layer::Line(style, points) => {
                let placed = points.iter().map(|&(x, y)| [self.place_x(x), self.place_y(y)]);
                // A logarithmic axis has no place for a value of zero or less.
                let placed: Vec<_> = placed.filter(|[x, y]| (x + y).is_finite()).collect();
                stroked(*style, &placed)
            }
            Layer::Level(style, level) => {
                stroked(*style, &[self.left, self.right].map(|x| [x, self.place_y(*level)]))
            }
            Layer::Boxes(boxes) => {
                let drawn = boxes.iter().enumerate().filter(|(_, (_, values))| !values.is_empty());
                drawn.fold(Group::new(), |group, (slot, (style, values))| {
                    group.add(self.draw_box(slot as f64, style.colour, values))
                })
            }
            Layer::Heat(map) => self.draw_heat(map).add(self.draw_colour_bar(map.limit)),
        }
    }

    fn draw_box(&self, slot: f64, colour: &str, values: &[f64]) -> Group {
        let [lower, median, upper] = [0.25, 0.5, 0.75].map(|p| quantile(values, p));
        let fences = lower - 1.5 * (upper - lower)..=upper + 1.5 * (upper - lower);
        let (inside, outside): (Vec<f64>, Vec<f64>) =
            values.iter().partition(|v| fences.contains(v));
        let x = self.place_x(slot);
        let half = (self.place_x(slot + 0.3) - x).min(24.0);
        let bar = |value, half: f64| [x - half, x + half].map(|x| [x, self.place_y(value)]);
        let body = rectangle(bar(upper, half)[0], bar(lower, half)[1], colour);
        let mut group = Group::new().add(body.set("fill-opacity", 0.3).set("stroke", colour));
        for (edge, end) in [(lower, quantile(&inside, 0.0)), (upper, quantile(&inside, 1.0))] {
            group = group.add(segment(&[edge, end].map(|y| [x, self.place_y(y)]), colour, 1.0));
            group = group.add(segment(&bar(end, 0.45 * half), colour, 1.0));
        }
        let dots = outside.into_iter().map(|value| dot([x, self.place_y(value)], 1.7, colour));
        dots.fold(group.add(segment(&bar(median, half), colour, 2.0)), Group::add)
    }

    /// One path for each shade, made of horizontal runs of cells, which keeps the file small.
    fn draw_heat(&self, map: &HeatMap) -> Group {
        let (across, up) = (map.values.rows(), map.values.columns());
        let index = |value: &f64| {
            ((0.5 + 0.5 * (value / map.limit).clamp(-1.0, 1.0)) * (SHADES - 1) as f64).round()
                as usize
        };
        let mut paths = vec![String::new(); SHADES];
        for j in 0..up {
            let mut i = 0;
            for run in map.values.column(j).chunk_by(|a, b| index(a) == index(b)) {
                let length = run.len();
                let _ = write!(paths[index(&run[0])], "M{i} {j}h{length}v1h-{length}z");
                i += length;
            }
        }
        let cell = [(self.right - self.left) / across as f64, (self.top - self.bottom) / up as f64];
        let place =
            format!("translate({} {}) scale({} {})", self.left, self.bottom, cell[0], cell[1]);
        let group = Group::new().set("transform", place).set("shape-rendering", "crispEdges");
        let used = paths.into_iter().enumerate().filter(|(_, path)| !path.is_empty());
        let shapes = used.map(|(index, path)| Path::new().set("d", path).set("fill", shade(index)));
        Group::new().add(shapes.fold(group, Group::add))
    }

    fn draw_colour_bar(&self, limit: f64) -> Group {
        let (left, right) = (self.right + 7.0, self.right + 16.0);
        let height = |share: f64| self.bottom + share * (self.top - self.bottom);
        let mut group = Group::new().set("shape-rendering", "crispEdges");
        for index in 0..SHADES {
            let [bottom, top] = [index, index + 1].map(|i| height(i as f64 / SHADES as f64));
            group = group.add(rectangle([left, top], [right, bottom + 0.3], &shade(index)));
        }
        for (share, value) in [(0.0, -limit), (0.5, 0.0), (1.0, limit)] {
            group = group.add(text(
                &significant(value, 2),
                [right + 4.0, height(share) + 4.0],
                "start",
            ));
        }
        let outline = rectangle([left, self.top], [right, self.bottom], "none");
        group.add(outline.set("stroke", colour::GREY).set("stroke-width", 0.6))
    }
}
