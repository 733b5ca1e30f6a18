//! Small tools for lists of numbers: sorting, interpolation between them, and their averages.

/// Where a number lies: this `fraction` of the way from the node `index` to the next.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub index: usize,
    pub fraction: f64,
}

impl Place {
    /// There are at least two `nodes`. A number beyond them is moved to the nearest.
    pub fn of(x: f64, nodes: &[f64]) -> Self {
        let index = nodes.partition_point(|&node| node <= x).clamp(1, nodes.len() - 1) - 1;
        let width = nodes[index + 1] - nodes[index];
        let fraction = if width > 0.0 { (x - nodes[index]) / width } else { 0.0 };
        Self { index, fraction: fraction.clamp(0.0, 1.0) }
    }

    /// The value here of the function that has these `values` at the nodes.
    pub fn read(self, values: &[f64]) -> f64 {
        let [left, right] = [values[self.index], values[self.index + 1]];
        left + self.fraction * (right - left)
    }

    /// Shares `weight` between the two nodes, so that its centre of mass stays here.
    pub fn spread(self, weight: f64, totals: &mut [f64]) {
        totals[self.index] += (1.0 - self.fraction) * weight;
        totals[self.index + 1] += self.fraction * weight;
    }
}

/// The value at `x` of the function that has these `values` at the `nodes`.
pub(super) fn interpolate(x: f64, nodes: &[f64], values: &[f64]) -> f64 {
    Place::of(x, nodes).read(values)
}

/// `count` numbers from `first` to `last`.
pub(super) fn evenly_spaced([first, last]: [f64; 2], count: usize) -> Vec<f64> {
    let share = |k: usize| k as f64 / (count - 1) as f64;
    (0..count).map(|k| (1.0 - share(k)) * first + share(k) * last).collect()
}

/// A copy of `values` in rising order.
pub(super) fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}

/// The places of `values`, from that of the least to that of the greatest.
pub(super) fn rising_order(values: &[f64]) -> Vec<usize> {
    let mut placed: Vec<(f64, usize)> = values.iter().copied().zip(0..).collect();
    placed.sort_by(|a, b| a.0.total_cmp(&b.0));
    placed.into_iter().map(|(_, place)| place).collect()
}

/// The quantile that interpolates between two `sorted` values (type 7 of Hyndman and Fan, 1996).
pub(super) fn interpolated_quantile(sorted: &[f64], level: f64) -> f64 {
    let position = level.clamp(0.0, 1.0) * (sorted.len() - 1) as f64;
    let index = (position as usize).min(sorted.len() - 2);
    let place = Place { index, fraction: position - index as f64 };
    place.read(sorted).max(sorted[index]).min(sorted[index + 1])
}

/// The standard deviation that a normal distribution with the same quartiles would have.
pub(super) fn robust_deviation(sorted: &[f64]) -> f64 {
    const NORMAL_INTERQUARTILE_RANGE: f64 = 1.349;
    let range = interpolated_quantile(sorted, 0.75) - interpolated_quantile(sorted, 0.25);
    range / NORMAL_INTERQUARTILE_RANGE
}

/// The logarithm of the average of `exp(logs)`.
pub(super) fn log_mean_exp(logs: &[f64]) -> f64 {
    let peak = logs.iter().copied().fold(f64::MIN, f64::max);
    peak + (logs.iter().map(|log| (log - peak).exp()).sum::<f64>() / logs.len() as f64).ln()
}
