//! Hierarchical models whose groups integrate out in closed form.

use lowvar_core::RandomStream;
use lowvar_targets::target_fn;
use special::Gamma;

use super::case::Case;
use super::exact;
use super::marginal::Marginal;
use super::settling::ln_gamma;

/// The observations in each group of the linear model.
const OBSERVATIONS: f64 = 20.0;
/// The prior variances of its means, and of its half-normal scales.
const MEAN_VARIANCE: f64 = 25.0;
const SCALE_VARIANCE: f64 = 4.0;

/// A regression whose intercept and slope vary over `groups` groups, with `2 × groups + 5`
/// coordinates: `log τ₁, log τ₂, log σ, μ₁, μ₂`, the intercepts, then the slopes.
///
/// Each group has 20 simulated observations of a standardised covariate, so its two least-squares
/// coefficients and the residual sum of squares are sufficient.
pub fn linear_hierarchy(groups: usize) -> Case {
    let (mut stream, count) = (RandomStream::new(1, 0), groups as f64);
    let fitted = [(1.0, 1.0), (-0.5, 0.7)].map(|(mean, spread): (f64, f64)| {
        let spread = (spread * spread + 1.0 / OBSERVATIONS).sqrt();
        (0..groups).map(|_| mean + spread * stream.normal()).collect::<Vec<_>>()
    });
    let freedom = count * (OBSERVATIONS - 2.0);
    let residual = 2.0 * stream.gamma(0.5 * freedom);
    let centres = fitted.each_ref().map(|all| all.iter().sum::<f64>() / count);
    let scatters = [0, 1].map(|k| fitted[k].iter().map(|a| (a - centres[k]).powi(2)).sum::<f64>());

    let data = fitted.clone();
    let target = target_fn(2 * groups + 5, move |x, gradient| {
        let (precision, mut misfit, mut potential) = ((-2.0 * x[2]).exp(), residual, 0.0);
        for k in 0..2 {
            let (pull, first, mut scatter) = ((-2.0 * x[k]).exp(), 5 + k * groups, 0.0);
            gradient[3 + k] = x[3 + k] / MEAN_VARIANCE;
            for j in 0..groups {
                let (offset, miss) = (x[first + j] - x[3 + k], x[first + j] - data[k][j]);
                gradient[first + j] = pull * offset + OBSERVATIONS * precision * miss;
                gradient[3 + k] -= pull * offset;
                (scatter, misfit) =
                    (scatter + offset * offset, misfit + OBSERVATIONS * miss * miss);
            }
            gradient[k] = count - pull * scatter;
            potential +=
                count * x[k] + 0.5 * (pull * scatter + x[3 + k] * x[3 + k] / MEAN_VARIANCE);
        }
        gradient[2] = count * OBSERVATIONS - precision * misfit;
        (0..3).for_each(|k| gradient[k] += (2.0 * x[k]).exp() / SCALE_VARIANCE - 1.0);
        let priors: f64 = x[..3].iter().map(|&level| scale_potential(level)).sum();
        potential + priors + count * OBSERVATIONS * x[2] + 0.5 * precision * misfit
    });

    // Given the scales: the variance of a fitted coefficient about its mean μ, then μ's posterior
    // mean and variance, and the weight of a group's own fit in its posterior mean.
    let given = move |levels: [f64; 3], k: usize| {
        let between = (2.0 * levels[k]).exp();
        let variance = between + (2.0 * levels[2]).exp() / OBSERVATIONS;
        let spread = 1.0 / (count / variance + 1.0 / MEAN_VARIANCE);
        (variance, spread * count / variance * centres[k], spread, between / variance)
    };
    let log_density = move |levels: [f64; 3]| {
        let of_effect = |k: usize| {
            let variance = given(levels, k).0;
            let of_centre = variance / count + MEAN_VARIANCE;
            (count - 1.0) * variance.ln()
                + scatters[k] / variance
                + of_centre.ln()
                + centres[k].powi(2) / of_centre
        };
        -0.5 * (of_effect(0) + of_effect(1) + residual * (-2.0 * levels[2]).exp())
            - freedom * levels[2]
            - levels.map(scale_potential).iter().sum::<f64>()
    };
    let guesses = [scatters[0] / count, scatters[1] / count, residual / freedom]
        .map(|square| 0.5 * square.ln());
    let marginal =
        Marginal::new(log_density, guesses, [count, count, freedom].map(|n| (2.0 * n).powf(-0.5)));
    let effect = |k: usize, j: usize| {
        marginal.mean(|levels| {
            let (_, mean, _, weight) = given(levels, k);
            mean + weight * (fitted[k][j] - mean)
        })
    };
    let scales = [0, 1, 2].map(|k| marginal.mean(|levels| levels[k].exp()));
    let scale_variances =
        [0, 1, 2].map(|k| marginal.mean(|levels| (levels[k].exp() - scales[k]).powi(2)));
    let means = [0, 1].map(|k| marginal.mean(|levels| given(levels, k).1));
    let effects = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1)].map(|(k, j)| (k, j, effect(k, j)));
    let mixture = |moments: &dyn Fn([f64; 3]) -> (f64, f64)| {
        exact::normal_mixture(
            marginal.nodes().map(|(weight, levels)| (weight, moments(levels))).collect(),
        )
    };
    let of_mean = mixture(&|levels| (given(levels, 0).1, given(levels, 0).2));
    let [of_intercept, of_slope] = [0, 1].map(|k| {
        mixture(&|levels| {
            let (_, mean, spread, weight) = given(levels, k);
            let variance =
                (1.0 - weight) * (2.0 * levels[k]).exp() + (1.0 - weight).powi(2) * spread;
            (mean + weight * (fitted[k][0] - mean), variance)
        })
    });

    let draw = move |stream: &mut RandomStream| {
        let levels = marginal.draw(stream);
        let mut x = [&levels[..], &[0.0; 2]].concat();
        for k in 0..2 {
            let (_, mean, spread, weight) = given(levels, k);
            let (mean, deviation) =
                (mean + spread.sqrt() * stream.normal(), (1.0 - weight).sqrt() * levels[k].exp());
            x[3 + k] = mean;
            x.extend(
                fitted[k]
                    .iter()
                    .map(|own| mean + weight * (own - mean) + deviation * stream.normal()),
            );
        }
        x
    };
    let names = (
        "linear-hierarchy",
        "Hierarchical, with well-informed groups: varying intercepts and slopes",
    );
    let mut case = Case::new(names, target, draw)
        .with_distribution("mu1", |x| x[3], of_mean)
        .with_distribution("intercept1", |x| x[5], of_intercept)
        .with_distribution("slope1", move |x| x[5 + groups], of_slope);
    for (k, key) in ["tau1", "tau2", "sigma"].into_iter().enumerate() {
        case = case.with(key, move |x| x[k].exp(), scales[k]).and_variance(scale_variances[k]);
    }
    case = case.with("mu1", |x| x[3], means[0]).with("mu2", |x| x[4], means[1]);
    effects.into_iter().fold(case, |case, (k, j, truth)| {
        case.with(
            format!("{}{}", ["intercept", "slope"][k], j + 1),
            move |x| x[5 + k * groups + j],
            truth,
        )
    })
}

/// Of the logarithm of a half-normal scale.
fn scale_potential(level: f64) -> f64 {
    0.5 * (2.0 * level).exp() / SCALE_VARIANCE - level
}

/// One simulated Poisson count for each of 120 groups, whose rates are gamma with the shape `a` and
/// the mean `m`. The coordinates are the logarithms of `a`, `m` and the rates.
pub(super) fn count_hierarchy() -> Case {
    const GROUPS: usize = 120;
    let (mut stream, groups) = (RandomStream::new(2, 0), GROUPS as f64);
    let counts = [(); GROUPS].map(|()| {
        let (mut left, mut count) = (2.0 * stream.gamma(2.5) - stream.exponential(), 0.0);
        while left > 0.0 {
            (left, count) = (left - stream.exponential(), count + 1.0);
        }
        count
    });
    // log a ~ N(1, 0.5²) and log m ~ N(1, 1).
    let prior = |top: &[f64]| 2.0 * (top[0] - 1.0).powi(2) + 0.5 * (top[1] - 1.0).powi(2);
    let target = target_fn(2 + GROUPS, move |x, gradient| {
        let (shape, rate) = (x[0].exp(), (x[0] - x[1]).exp());
        let (mut logs, mut rates, mut fit) = (0.0, 0.0, 0.0);
        for ((level, partial), count) in x[2..].iter().zip(&mut gradient[2..]).zip(counts) {
            let own = level.exp();
            *partial = (1.0 + rate) * own - shape - count;
            (logs, rates, fit) = (logs + level, rates + own, fit + count * level);
        }
        let along_rate = rate * rates - groups * shape;
        gradient[0] = 4.0 * (x[0] - 1.0)
            + along_rate
            + shape * (groups * (shape.digamma() - rate.ln()) - logs);
        gradient[1] = x[1] - 1.0 - along_rate;
        prior(x) + (1.0 + rate) * rates - fit - shape * logs
            + groups * (ln_gamma(shape) - shape * rate.ln())
    });
    let total: f64 = counts.iter().sum();
    let above = |k: usize| counts.iter().filter(|&&count| count > k as f64).count() as f64;
    let exceeding: Vec<f64> = (0..).map(above).take_while(|number| *number > 0.0).collect();
    let log_density = move |top: [f64; 2]| {
        let (shape, rate) = (top[0].exp(), (top[0] - top[1]).exp());
        let rising: f64 =
            exceeding.iter().enumerate().map(|(k, number)| number * (shape + k as f64).ln()).sum();
        rising + groups * shape * rate.ln() - (groups * shape + total) * rate.ln_1p() - prior(&top)
    };
    let marginal = Marginal::new(log_density, [1.0, 1.6], [0.2, 0.07]);
    let given =
        move |top: [f64; 2], j: usize| (top[0].exp() + counts[j], 1.0 + (top[0] - top[1]).exp());
    let tops = [0, 1].map(|k| marginal.mean(|top| top[k].exp()));
    let shape_variance = marginal.mean(|top| (top[0].exp() - tops[0]).powi(2));
    let of_group = |j: usize, mean: fn((f64, f64)) -> f64| marginal.mean(|top| mean(given(top, j)));
    let logs = [0, 1, 2, 3].map(|j| of_group(j, |(shape, rate)| shape.digamma() - rate.ln()));
    let rates = [4, 5, 6, 7].map(|j| of_group(j, |(shape, rate)| shape / rate));
    let squared_rates =
        [4, 5, 6, 7].map(|j| of_group(j, |(shape, rate)| shape * (shape + 1.0) / (rate * rate)));
    let components: Vec<(f64, (f64, f64))> =
        marginal.nodes().map(|(weight, top)| (weight, given(top, 4))).collect();
    let of_rate = exact::mixture(components, |(shape, rate), t| exact::gamma(shape, rate * t));
    let draw = move |stream: &mut RandomStream| {
        let top = marginal.draw(stream);
        let levels = (0..GROUPS)
            .map(|j| given(top, j))
            .map(|(shape, rate)| (stream.gamma(shape) / rate).ln());
        top.into_iter().chain(levels).collect()
    };
    let names = (
        "count-hierarchy",
        "Hierarchical, with weakly informed groups: Poisson counts with gamma rates",
    );
    let case = Case::new(names, target, draw)
        .with("shape", |x| x[0].exp(), tops[0])
        .and_variance(shape_variance)
        .with("mean", |x| x[1].exp(), tops[1])
        .with_distribution("rate5", |x| x[6].exp(), of_rate);
    (0..4).fold(case, |case, j| {
        case.with(format!("log-rate{}", j + 1), move |x| x[2 + j], logs[j])
            .with(format!("rate{}", j + 5), move |x| x[6 + j].exp(), rates[j])
            .and_variance(squared_rates[j] - rates[j] * rates[j])
    })
}
