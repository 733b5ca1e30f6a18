//! Exact distribution functions, and the quantiles, intervals and densities that follow from them.

use special::{Beta, Gamma};

/// `t ↦ P(f ≤ t)`, on the whole line.
pub(super) type Cdf = dyn Fn(f64) -> f64 + Send + Sync;

const BISECTIONS: usize = 56;
const GOLDEN_STEPS: usize = 32;
/// The mass below a shortest interval is first sought among so many values.
const SCANNED_LEVELS: usize = 10;
/// A component of a mixture with less than this share of the largest weight is left out.
const NEGLIGIBLE_WEIGHT: f64 = 1e-13;

/// `P(Z > z)` for a standard normal `Z`.
pub(super) fn normal_tail(z: f64) -> f64 {
    0.5 * special::Error::compl_error(z / std::f64::consts::SQRT_2)
}

pub(super) fn normal(z: f64) -> f64 {
    normal_tail(-z)
}

pub(super) fn gamma(shape: f64, x: f64) -> f64 {
    // The series does not converge for a huge argument.
    x.clamp(0.0, 1e3 * shape).inc_gamma(shape)
}

pub(super) fn beta(first: f64, second: f64, x: f64) -> f64 {
    x.clamp(0.0, 1.0).inc_beta(first, second, first.ln_beta(second))
}

pub(super) fn student(freedom: f64, t: f64) -> f64 {
    0.5 + 0.5 * t.signum() * beta(0.5, 0.5 * freedom, t * t / (freedom + t * t))
}

/// The logarithm, which is −∞ for a number that is not positive.
pub(super) fn log_or_least(x: f64) -> f64 {
    x.max(0.0).ln()
}

/// The mixture of `components`, each given as its weight and the parameters of its `cdf`. The weights need
/// not sum to 1.
pub(super) fn mixture(
    mut components: Vec<(f64, (f64, f64))>,
    cdf: fn((f64, f64), f64) -> f64,
) -> impl Fn(f64) -> f64 + Send + Sync {
    let largest = components.iter().map(|(weight, _)| *weight).fold(0.0, f64::max);
    components.retain(|(weight, _)| *weight > NEGLIGIBLE_WEIGHT * largest);
    let total: f64 = components.iter().map(|(weight, _)| weight).sum();
    move |t| components.iter().map(|&(weight, own)| weight * cdf(own, t)).sum::<f64>() / total
}

/// The same for normal distributions, whose parameters are the mean and the variance.
pub(super) fn normal_mixture(
    components: Vec<(f64, (f64, f64))>,
) -> impl Fn(f64) -> f64 + Send + Sync {
    mixture(components, |(mean, variance), t| normal((t - mean) / variance.sqrt()))
}

/// The distribution of a variable that is normal given `x`, with the mean and the variance `given(x)`. `x`
/// itself is normal with this `mean` and `deviation`.
pub(super) fn given_normal(
    mean: f64,
    deviation: f64,
    given: fn(f64) -> (f64, f64),
) -> impl Fn(f64) -> f64 + Send + Sync {
    const SPACING: f64 = 0.05;
    let nodes = (-160..=160).map(|k| f64::from(k) * SPACING);
    normal_mixture(nodes.map(|z| ((-0.5 * z * z).exp(), given(mean + deviation * z))).collect())
}

/// The distribution whose log density has these values, up to a constant, at the middles of equal cells
/// that divide `range`. The cells are so small that the density is taken as constant in each.
pub(super) fn tabulated(
    range: [f64; 2],
    log_densities: &[f64],
) -> impl Fn(f64) -> f64 + Send + Sync + use<> {
    let peak = lowvar_simd::extremes(log_densities)[1];
    let mut totals = vec![0.0];
    for log_density in log_densities {
        totals.push(totals[totals.len() - 1] + (log_density - peak).exp());
    }
    let cells = log_densities.len();
    move |t| {
        let position = ((t - range[0]) / (range[1] - range[0])).clamp(0.0, 1.0) * cells as f64;
        let k = (position as usize).min(cells - 1);
        (totals[k] + (position - k as f64) * (totals[k + 1] - totals[k])) / totals[cells]
    }
}

/// A smooth `log_density` at the middles of many small cells, for [`tabulated`].
pub(super) fn finely(range: [f64; 2], log_density: impl Fn(f64) -> f64) -> Vec<f64> {
    const CELLS: usize = 40_000;
    let middle = |k: usize| range[0] + (range[1] - range[0]) * (k as f64 + 0.5) / CELLS as f64;
    (0..CELLS).map(|k| log_density(middle(k))).collect()
}

pub(super) fn quantile(cdf: &Cdf, level: f64) -> f64 {
    let mut bracket = [-1.0, 1.0];
    while cdf(bracket[0]) >= level || cdf(bracket[1]) < level {
        bracket = bracket.map(|end| 2.0 * end);
    }
    for _ in 0..BISECTIONS {
        let middle = bracket[0].midpoint(bracket[1]);
        bracket[usize::from(cdf(middle) >= level)] = middle;
    }
    bracket[1]
}

/// The shortest interval that holds this `mass`, by a golden-section search over the mass below it.
pub(super) fn shortest_interval(cdf: &Cdf, mass: f64) -> [f64; 2] {
    let ends = |below: f64| [below, below + mass].map(|level| quantile(cdf, level));
    let width = |below: f64| {
        let [lower, upper] = ends(below);
        upper - lower
    };
    let step = (1.0 - mass) / SCANNED_LEVELS as f64;
    let scanned = (1..SCANNED_LEVELS).map(|k| k as f64 * step).map(|below| (below, width(below)));
    let best = scanned.min_by(|a, b| a.1.total_cmp(&b.1)).expect("some levels are scanned").0;

    let golden = 0.5 * (5f64.sqrt() - 1.0);
    // `inner` lies at the golden section between the two others, nearer to `near`.
    let [mut near, mut far] = [best - step, best + step];
    let mut inner = far + golden * (near - far);
    let mut inner_width = width(inner);
    for _ in 0..GOLDEN_STEPS {
        let trial = near + golden * (far - near);
        let trial_width = width(trial);
        if trial_width < inner_width {
            near = std::mem::replace(&mut inner, trial);
            inner_width = trial_width;
        } else {
            far = std::mem::replace(&mut near, trial);
        }
    }
    ends(inner)
}

/// The density at `t`, by a difference quotient over `step` to each side.
pub(super) fn density(cdf: &Cdf, t: f64, step: f64) -> f64 {
    (cdf(t + step) - cdf(t - step)) / (2.0 * step)
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_close;

    use super::*;

    #[test]
    fn the_answers_match_closed_forms() {
        assert_close(quantile(&|t| gamma(1.0, t), 0.975), 40f64.ln(), 1e-9);
        assert_close(student(2.0, -1.5), 0.5 - 0.75 / 4.25f64.sqrt(), 1e-9);
        let log_gamma = tabulated([-30.0, 5.0], &finely([-30.0, 5.0], |x| 3.0 * x - x.exp()));
        assert_close(log_gamma(0.4), gamma(3.0, 0.4f64.exp()), 1e-6);
        // The ends of the shortest interval of a Gamma(4) variable have equal densities.
        let [lower, upper] = shortest_interval(&|t| gamma(4.0, t), 0.9);
        assert_close(gamma(4.0, upper) - gamma(4.0, lower), 0.9, 1e-9);
        assert_close(3.0 * lower.ln() - lower, 3.0 * upper.ln() - upper, 1e-4);
    }
}
