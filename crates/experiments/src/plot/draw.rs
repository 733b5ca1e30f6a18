//! The layout of a figure: frames, axes, titles and the legend.

use svg::Document;
use svg::node::element::{Group, Rectangle, Title};

use super::axis::Axis;
use super::layers::{self, Frame, segment, text};
use super::{Figure, Layer, Panel, Style, colour};

const FONT_SIZE: f64 = 12.0;
/// The mean width of a character. The layout has no font to measure.
const CHARACTER: f64 = 0.56 * FONT_SIZE;
const LEGEND_HEIGHT: f64 = 26.0;

fn width_of(label: &str) -> f64 {
    label.chars().count() as f64 * CHARACTER
}

impl Figure {
    /// The figure as an SVG document, with `title` for screen readers.
    pub fn to_svg(&self, title: &str) -> String {
        let ([width, height], legend) = (self.panel_size, self.legend_entries());
        let top = if legend.is_empty() { 0.0 } else { LEGEND_HEIGHT };
        let rows = self.panels.len().div_ceil(self.columns);
        let size = [width * self.columns as f64, top + height * rows as f64];
        let mut document = Document::new()
            .set("viewBox", (0, 0, size[0], size[1]))
            .set("width", size[0])
            .set("height", size[1])
            .set("role", "img")
            .set("font-family", "Helvetica, Arial, sans-serif")
            .set("font-size", FONT_SIZE)
            .set("fill", colour::BLACK)
            .add(Title::new(title))
            .add(Rectangle::new().set("width", size[0]).set("height", size[1]).set("fill", "white"))
            .add(draw_legend(&legend, size[0]));
        for (index, panel) in self.panels.iter().enumerate() {
            let (row, column) = (index / self.columns, index % self.columns);
            // Frames in one column line up, whatever their labels need.
            let above_and_below = self.panels[column..].iter().step_by(self.columns);
            let margin = above_and_below.map(Panel::left_margin).fold(0.0, f64::max);
            let place =
                format!("translate({} {})", width * column as f64, top + height * row as f64);
            document = document.add(panel.draw(self.panel_size, margin).set("transform", place));
        }
        document.to_string()
    }

    fn legend_entries(&self) -> Vec<Style> {
        let mut entries: Vec<Style> = Vec::new();
        for layer in self.panels.iter().flat_map(|panel| &panel.layers) {
            if let Layer::Line(style, _) | Layer::Level(style, _) = layer
                && entries.iter().all(|entry| entry.label != style.label)
            {
                entries.push(*style);
            }
        }
        entries
    }
}

fn draw_legend(entries: &[Style], width: f64) -> Group {
    let room = |style: &Style| 60.0 + width_of(style.label);
    let mut x = 0.5 * (width - entries.iter().map(room).sum::<f64>()) + 10.0;
    let mut group = Group::new();
    for style in entries {
        group = group.add(layers::stroked(*style, &[[x, 14.0], [x + 24.0, 14.0]]));
        group = group.add(text(style.label, [x + 30.0, 18.0], "start"));
        x += room(style);
    }
    group
}

impl Panel {
    fn axes(&self) -> [Axis; 2] {
        let (mut xs, mut ys, mut names, mut padding) = (Vec::new(), Vec::new(), None, [0.03, 0.06]);
        for layer in &self.layers {
            match layer {
                Layer::Line(_, points) => {
                    xs.extend(points.iter().map(|point| point.0));
                    ys.extend(points.iter().map(|point| point.1));
                }
                Layer::Level(_, level) => ys.push(*level),
                Layer::Boxes(boxes) => {
                    ys.extend(boxes.iter().flat_map(|(_, values)| values));
                    names = Some(Axis::of_names(boxes.iter().map(|(style, _)| style.label)));
                }
                Layer::Heat(map) => (xs, ys, padding) = (map.x.to_vec(), map.y.to_vec(), [0.0; 2]),
            }
        }
        let x = names.unwrap_or_else(|| Axis::over(xs.into_iter(), self.log_x, padding[0]));
        [x, Axis::over(ys.into_iter(), self.log_y, padding[1])]
    }

    fn left_margin(&self) -> f64 {
        let [_, y] = self.axes();
        let labels = y.ticks.iter().map(|(_, label)| width_of(label)).fold(0.0, f64::max);
        labels + if self.y_label.is_empty() { 14.0 } else { 32.0 }
    }

    fn draw(&self, [width, height]: [f64; 2], left: f64) -> Group {
        let has_colour_bar = self.layers.iter().any(|layer| matches!(layer, Layer::Heat(_)));
        let right = width - if has_colour_bar { 60.0 } else { 14.0 };
        let (top, bottom) = (26.0, height - if self.x_label.is_empty() { 26.0 } else { 42.0 });
        let [x, y] = self.axes();
        let frame = Frame { left, right, top, bottom, x, y };
        let centre = [0.5 * (left + right), 0.5 * (top + bottom)];
        let turned = format!("translate(15 {}) rotate(-90)", centre[1]);
        let mut group = Group::new()
            .add(text(&self.title, [centre[0], top - 8.0], "middle").set("font-size", 13))
            .add(text(&self.x_label, [centre[0], bottom + 34.0], "middle"))
            .add(text(&self.y_label, [0.0, 0.0], "middle").set("transform", turned));
        for (tick, label) in &frame.y.ticks {
            let y = frame.place_y(*tick);
            group = group.add(segment(&[[left, y], [right, y]], "#e8e8e8", 0.8));
            group = group.add(segment(&[[left - 4.0, y], [left, y]], colour::BLACK, 0.8));
            group = group.add(text(label, [left - 7.0, y + 4.0], "end"));
        }
        for (tick, label) in &frame.x.ticks {
            let x = frame.place_x(*tick);
            group = group.add(segment(&[[x, bottom], [x, bottom + 4.0]], colour::BLACK, 0.8));
            group = group.add(text(label, [x, bottom + 17.0], "middle"));
        }
        let border = [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]];
        let drawn = self.layers.iter().fold(group, |group, layer| group.add(frame.draw(layer)));
        drawn.add(segment(&border, colour::BLACK, 0.8))
    }
}
