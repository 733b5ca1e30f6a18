//! The range and the ticks of an axis.

use crate::report::{decimal, superscript};

pub(super) struct Axis {
    /// The ends, as logarithms if the axis is logarithmic.
    ends: [f64; 2],
    log: bool,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis over `values`, with a margin of `padding` times their range at each end.
    pub fn over(values: impl Iterator<Item = f64>, log: bool, padding: f64) -> Self {
        let scaled = values.map(|v| if log { v.log10() } else { v }).filter(|v| v.is_finite());
        let ends = scaled.map(|v| [v, v]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let [low, high] = ends.unwrap_or([0.0, 1.0]);
        let margin = if high > low { padding * (high - low) } else { 0.1 * low.abs().max(1.0) };
        let ends = [low - margin, high + margin];
        Self { ends, log, ticks: if log { decades(ends) } else { round_numbers(ends) } }
    }

    /// An axis with one slot for each name, at 0, 1, 2 and so on.
    pub fn of_names<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let ticks: Vec<_> =
            names.enumerate().map(|(i, name)| (i as f64, name.to_owned())).collect();
        Self { ends: [-0.6, ticks.len() as f64 - 0.4], log: false, ticks }
    }

    /// How far along the axis `value` lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.log { value.log10() } else { value };
        (value - self.ends[0]) / (self.ends[1] - self.ends[0])
    }
}

/// Three to seven multiples of 1, 2 or 5 times a power of ten.
fn round_numbers([low, high]: [f64; 2]) -> Vec<(f64, String)> {
    let least = (high - low) / 6.8;
    let power = least.log10().floor();
    let (multiple, exponent) = [(1.0, power), (2.0, power), (5.0, power)]
        .into_iter()
        .find(|&(multiple, exponent)| multiple * 10f64.powf(exponent) >= least)
        .unwrap_or((1.0, power + 1.0));
    let step = multiple * 10f64.powf(exponent);
    let indices = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
    indices.map(|i| i as f64 * step).map(|tick| (tick, decimal(tick, -exponent as i32))).collect()
}

fn decades([low, high]: [f64; 2]) -> Vec<(f64, String)> {
    let label = |multiple: f64, power: i32| match power {
        -3..=4 => decimal(multiple * 10f64.powi(power), -power),
        _ if multiple == 1.0 => format!("10{}", superscript(power)),
        _ => format!("{multiple}·10{}", superscript(power)),
    };
    let multiples: &[f64] = if high - low < 2.2 { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let powers = (low.floor() as i32..=high.ceil() as i32).step_by(1 + (high - low) as usize / 8);
    let ticks =
        powers.flat_map(|p| multiples.iter().map(move |&m| (m * 10f64.powi(p), label(m, p))));
    let ticks: Vec<_> = ticks.filter(|(tick, _)| (low..=high).contains(&tick.log10())).collect();
    if ticks.len() >= 2 { ticks } else { round_numbers([low, high].map(|end| 10f64.powf(end))) }
}
