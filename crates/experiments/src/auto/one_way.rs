//! Weakly informed group means, whose posterior is a funnel.
//!
//! The observations are `yⱼ ~ N(θⱼ, sⱼ²)`, with `θⱼ ~ N(μ, τ²)`, a flat prior on `μ` and an inverse
//! Gamma prior on `τ²`. The smaller that prior's scale, the deeper is the funnel's neck.

use lowvar_core::RandomStream;
use lowvar_targets::target_fn;

use super::case::Case;
use super::exact;

const PRIOR_SHAPE: f64 = 0.05;
/// The posterior of `log τ` is summed on a grid of this many points in this interval.
const NODES: usize = 16_000;
const LOG_SCALES: [f64; 2] = [-6.0, 6.0];
/// A normal mixture has a component at every so many of those points.
const MIXTURE_STRIDE: usize = 50;
/// So many groups are among the quantities.
const REPORTED_GROUPS: usize = 4;

pub(super) struct OneWay {
    pub groups: usize,
    /// The standard deviation of the simulated group means. The errors `sⱼ` lie between 0.5 and 1.5.
    pub spread: f64,
    pub prior_scale: f64,
    /// Whether the coordinates are `θⱼ`, or else `(θⱼ − μ) / τ`. They follow `log τ` and `μ`.
    pub is_centred: bool,
}

/// The observations `yⱼ` and their variances `sⱼ²`.
#[derive(Clone)]
struct Data(Vec<(f64, f64)>);

impl Data {
    /// The mean and the variance of `μ`, given `τ²`.
    fn centre(&self, between: f64) -> (f64, f64) {
        let precision: f64 = self.0.iter().map(|(_, within)| 1.0 / (between + within)).sum();
        let total: f64 = self.0.iter().map(|(y, within)| y / (between + within)).sum();
        (total / precision, 1.0 / precision)
    }

    /// The mean and the variance of `θⱼ`, given `τ²` and the mean and the variance of `μ`.
    fn group(&self, j: usize, between: f64, centre: (f64, f64)) -> (f64, f64) {
        let (y, within) = self.0[j];
        let shrinkage = within / (between + within);
        (y + shrinkage * (centre.0 - y), shrinkage * between + shrinkage.powi(2) * centre.1)
    }

    /// The log likelihood of `τ²`, with `μ` and every `θⱼ` integrated out.
    fn log_likelihood(&self, between: f64) -> f64 {
        let (mean, variance) = self.centre(between);
        let misfit = |(y, within): &(f64, f64)| {
            (between + within).ln() + (y - mean).powi(2) / (between + within)
        };
        0.5 * (variance.ln() - self.0.iter().map(misfit).sum::<f64>())
    }
}

/// The potential of the groups and their `observations`, each with its variance. Its gradient is added
/// to `gradient`. The coordinates are `log τ`, `μ`, and one for each group.
pub(super) fn groups_potential(
    observations: &[(f64, f64)],
    is_centred: bool,
    x: &[f64],
    gradient: &mut [f64],
) -> f64 {
    let scale = x[0].exp();
    let mut potential = 0.0;
    for (j, (y, within)) in observations.iter().enumerate() {
        let own = x[2 + j];
        let effect = if is_centred { own } else { x[1] + scale * own };
        let standardised = if is_centred { (own - x[1]) / scale } else { own };
        let pull = (effect - y) / within;
        potential += 0.5 * (standardised * standardised + pull * (effect - y));
        if is_centred {
            potential += x[0];
            gradient[0] += 1.0 - standardised * standardised;
            gradient[1] -= standardised / scale;
            gradient[2 + j] += pull + standardised / scale;
        } else {
            gradient[0] += pull * scale * own;
            gradient[1] += pull;
            gradient[2 + j] += pull * scale + own;
        }
    }
    potential
}

impl OneWay {
    pub fn case(self, names: (&'static str, &'static str)) -> Case {
        let Self { groups, spread, prior_scale, is_centred } = self;
        let mut stream = RandomStream::new(2, groups as u64);
        let observe = |j: usize| {
            let within = (0.5 + j as f64 / (groups - 1) as f64).powi(2);
            (1.0 + (spread * spread + within).sqrt() * stream.normal(), within)
        };
        let data = Data((0..groups).map(observe).collect());
        let prior_potential = move |log_scale: f64| {
            2.0 * PRIOR_SHAPE * log_scale + prior_scale * (-2.0 * log_scale).exp()
        };

        let observed = data.clone();
        let target = target_fn(groups + 2, move |x, gradient| {
            let scale = x[0].exp();
            gradient[0] = 2.0 * PRIOR_SHAPE - 2.0 * prior_scale / (scale * scale);
            prior_potential(x[0]) + groups_potential(&observed.0, is_centred, x, gradient)
        });

        let spacing = (LOG_SCALES[1] - LOG_SCALES[0]) / NODES as f64;
        let node = move |k: usize| LOG_SCALES[0] + (k as f64 + 0.5) * spacing;
        let between = move |k: usize| (2.0 * node(k)).exp();
        let weight = |k: usize| (data.log_likelihood(between(k)) - prior_potential(node(k))).exp();
        let weights: Vec<f64> = (0..NODES).map(weight).collect();
        let total: f64 = weights.iter().sum();
        // The mean and the variance of a quantity, from those given τ².
        let moments = |given: &dyn Fn(f64) -> (f64, f64)| {
            let mut sums = [0.0; 2];
            for (k, weight) in weights.iter().enumerate() {
                let (mean, variance) = given(between(k));
                sums[0] += weight / total * mean;
                sums[1] += weight / total * (mean * mean + variance);
            }
            (sums[0], sums[1] - sums[0] * sums[0])
        };
        let scale = moments(&|between| (between.sqrt(), 0.0));
        let centre = moments(&|between| data.centre(between));
        let effects: Vec<(usize, (f64, f64))> = (0..REPORTED_GROUPS)
            .map(|k| k * (groups - 1) / (REPORTED_GROUPS - 1))
            .map(|j| (j, moments(&|between| data.group(j, between, data.centre(between)))))
            .collect();

        // The trapezoid rule needs far fewer nodes than the draws of `log τ` do.
        let mixture = |given: &dyn Fn(f64) -> (f64, f64)| {
            let nodes = (0..NODES).step_by(MIXTURE_STRIDE);
            exact::normal_mixture(nodes.map(|k| (weights[k], given(between(k)))).collect())
        };
        let of_centre = mixture(&|between| data.centre(between));
        let of_effects = [0, groups - 1]
            .map(|j| (j, mixture(&|between| data.group(j, between, data.centre(between)))));
        let of_log_scale = exact::tabulated(
            LOG_SCALES,
            &weights.iter().map(|weight| weight.ln()).collect::<Vec<_>>(),
        );

        let running = |sum: &mut f64, weight: &f64| {
            *sum += weight / total;
            Some(*sum)
        };
        let cumulative: Vec<f64> = weights.iter().scan(0.0, running).collect();
        let draw = move |stream: &mut RandomStream| {
            let share = stream.uniform();
            let k = cumulative.partition_point(|&below| below < share);
            let log_scale = node(k) + (stream.uniform() - 0.5) * spacing;
            let between = (2.0 * log_scale).exp();
            let (mean, variance) = data.centre(between);
            let centre = mean + variance.sqrt() * stream.normal();
            let mut x = vec![log_scale, centre];
            for j in 0..groups {
                let (mean, variance) = data.group(j, between, (centre, 0.0));
                let effect = mean + variance.sqrt() * stream.normal();
                x.push(if is_centred { effect } else { (effect - centre) / between.sqrt() });
            }
            x
        };
        let mut case = Case::new(names, target, draw)
            .with("tau", |x| x[0].exp(), scale.0)
            .and_variance(scale.1)
            .with("mu", |x| x[1], centre.0)
            .and_variance(centre.1)
            .with_distribution("tau", |x| x[0].exp(), move |t| of_log_scale(exact::log_or_least(t)))
            .with_distribution("mu", |x| x[1], of_centre);
        let effect = |j: usize| {
            move |x: &[f64]| if is_centred { x[2 + j] } else { x[1] + x[0].exp() * x[2 + j] }
        };
        for (j, (mean, variance)) in effects {
            case = case.with(format!("theta{}", j + 1), effect(j), mean).and_variance(variance);
        }
        for (j, cdf) in of_effects {
            case = case.with_distribution(format!("theta{}", j + 1), effect(j), cdf);
        }
        case
    }
}
