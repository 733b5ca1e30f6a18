//! A linear scale from values to pixels, and the round numbers along it.

use crate::output::numbers::{Rounded, first_power};

/// Ticks are so many of some power of ten apart.
const ROUND_STEPS: [f64; 3] = [1.0, 2.0, 5.0];
const MAX_TICKS: f64 = 7.0;

#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub values: [f64; 2],
    pixels: [f64; 2],
}

pub(super) struct Tick {
    pub pixel: f64,
    pub text: String,
}

impl Axis {
    /// `None` if the values span no range that can be divided by.
    pub fn new(values: [f64; 2], pixels: [f64; 2]) -> Option<Self> {
        let span = values[1] - values[0];
        (span > 0.0 && span.is_normal()).then_some(Self { values, pixels })
    }

    pub fn holds(self, value: f64) -> bool {
        (self.values[0]..=self.values[1]).contains(&value)
    }

    pub fn pixel(self, value: f64) -> f64 {
        let share = (value - self.values[0]) / (self.values[1] - self.values[0]);
        self.pixels[0] + share * (self.pixels[1] - self.pixels[0])
    }

    /// The densest round numbers that are at least `least_step` apart, and leave each label the pixels
    /// that `room` says it needs.
    pub fn ticks(self, least_step: f64, room: impl Fn(&str) -> f64) -> Vec<Tick> {
        let span = self.values[1] - self.values[0];
        let least_step = least_step.max(span / MAX_TICKS);
        let pixels_per_span = (self.pixels[1] - self.pixels[0]).abs();
        let mut ticks = Vec::new();
        for power in first_power(least_step)..=first_power(span) {
            let steps = ROUND_STEPS.map(|digit| digit * 10f64.powf(power.into()));
            for step in steps.into_iter().filter(|&step| step >= least_step && step <= span) {
                ticks = self.multiples(step, power);
                if ticks.iter().all(|tick| room(&tick.text) <= step / span * pixels_per_span) {
                    return ticks;
                }
            }
        }
        // Labels so long would overlap at any step, so only one is kept.
        ticks.truncate(1);
        ticks
    }

    /// The multiples of `step` on the axis, written down to their digit of `10^power`.
    fn multiples(self, step: f64, power: i32) -> Vec<Tick> {
        let first = (self.values[0] / step).ceil();
        let values = (0..=MAX_TICKS as usize).map(|count| (first + count as f64) * step);
        let tick = |value: f64| {
            let text =
                if value == 0.0 { "0".into() } else { Rounded::new(value, power).to_string() };
            Tick { pixel: self.pixel(value), text: text.replace('-', "−") }
        };
        values.filter(|&value| value <= self.values[1]).map(tick).collect()
    }
}
