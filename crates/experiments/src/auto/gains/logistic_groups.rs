//! A logistic regression with an intercept for each of many small groups.
//!
//! Each group has five trials, with the log odds `aⱼ + β c` for `c` from −1 to 1. The priors are
//! `aⱼ ~ N(μ, τ²)`, and normal ones of scale 2 on `μ`, `β` and `τ > 0`. The coordinates are `log τ`, `μ`,
//! `β`, and then either the `aⱼ` or `zⱼ = (aⱼ − μ) / τ`.

use lowvar_core::RandomStream;
use lowvar_targets::target_fn;

use crate::auto::case::Case;

const COVARIATES: [f64; 5] = [-1.0, -0.5, 0.0, 0.5, 1.0];
const COUNTS: usize = COVARIATES.len() + 1;
const PRIOR_VARIANCE: f64 = 4.0;
/// The `τ`, `μ` and `β` that the data are simulated from.
const SIMULATED: [f64; 3] = [0.85, -0.3, 0.6];
/// The trapezoid rules have so many nodes to each side: along `μ` and `β`, along `τ`, and along `z`.
const REACH: i32 = 10;
const SCALE_REACH: i32 = 40;
const LATENT_REACH: i32 = 20;
const LATENT_SPACING: f64 = 0.35;

/// The sufficient statistics.
#[derive(Clone)]
struct Data {
    successes: Vec<usize>,
    /// The sum of the covariates of all successes.
    covariate_total: f64,
}

/// The means of `τ`, `μ`, `β` and the first group's intercept, and those of their squares.
type Moments = [[f64; 2]; 4];

impl Data {
    fn simulate(groups: usize) -> Self {
        let [scale, centre, slope] = SIMULATED;
        let mut stream = RandomStream::new(3, groups as u64);
        let mut data = Self { successes: vec![0; groups], covariate_total: 0.0 };
        for successes in &mut data.successes {
            let intercept = centre + scale * stream.normal();
            for covariate in COVARIATES {
                if stream.uniform() * (1.0 + (-intercept - slope * covariate).exp()) < 1.0 {
                    *successes += 1;
                    data.covariate_total += covariate;
                }
            }
        }
        data
    }

    /// For each number of successes, the integrals of 1, `a` and `a²` against a group's prior and
    /// likelihood. The likelihood's factor from `covariate_total` is left out.
    fn group_integrals([scale, centre, slope]: [f64; 3]) -> [[f64; 3]; COUNTS] {
        let tilts = COVARIATES.map(|covariate| (slope * covariate).exp());
        let mut integrals = [[0.0; 3]; COUNTS];
        for node in -LATENT_REACH..=LATENT_REACH {
            let latent = f64::from(node) * LATENT_SPACING;
            let intercept = centre + scale * latent;
            let odds = intercept.exp();
            let normaliser: f64 = tilts.iter().map(|tilt| 1.0 + odds * tilt).product();
            let mut weight = (-0.5 * latent * latent).exp() / normaliser;
            for own in &mut integrals {
                own[0] += weight;
                own[1] += weight * intercept;
                own[2] += weight * intercept * intercept;
                weight *= odds;
            }
        }
        integrals
    }

    /// The density is even in `τ`, so the midpoint rule from zero converges as fast as on a whole line.
    /// For `τ` itself, which is odd, it is of second order, and that error is negligible too.
    fn moments(&self) -> Moments {
        let mut groups_with = [0.0; COUNTS];
        self.successes.iter().for_each(|&count| groups_with[count] += 1.0);
        let spacing = 1.2 / (self.successes.len() as f64).sqrt();
        let node = |axis: usize, k: i32| SIMULATED[axis] + f64::from(k) * spacing;
        let scales = (0..2 * SCALE_REACH).map(|k| (f64::from(k) + 0.5) * 0.5 * spacing);

        let mut nodes = Vec::new();
        for scale in scales {
            for (first, second) in
                (-REACH..=REACH).flat_map(|k| (-REACH..=REACH).map(move |l| (k, l)))
            {
                let top = [scale, node(1, first), node(2, second)];
                let integrals = Self::group_integrals(top);
                let of_groups: f64 =
                    integrals.iter().zip(groups_with).map(|(own, count)| count * own[0].ln()).sum();
                let prior = 0.5 * top.iter().map(|x| x * x).sum::<f64>() / PRIOR_VARIANCE;
                let [mass, first, second] = integrals[self.successes[0]];
                let [scale, centre, slope] = top.map(|x| [x, x * x]);
                let moments = [scale, centre, slope, [first / mass, second / mass]];
                nodes.push((of_groups + top[2] * self.covariate_total - prior, moments));
            }
        }
        super::moments::weighted_moments(&nodes)
    }
}

pub(super) fn case(names: (&'static str, &'static str), groups: usize, is_centred: bool) -> Case {
    let data = Data::simulate(groups);
    let moments = data.moments();
    let intercept = move |x: &[f64], scale: f64, j: usize| {
        if is_centred { x[3 + j] } else { x[1] + scale * x[3 + j] }
    };
    let target = target_fn(3 + groups, move |x, gradient| {
        let scale = x[0].exp();
        let tilts = COVARIATES.map(|covariate| (x[2] * covariate).exp());
        let mut potential = 0.5 * (scale * scale + x[1] * x[1] + x[2] * x[2]) / PRIOR_VARIANCE
            - x[0]
            - x[2] * data.covariate_total;
        gradient[0] = scale * scale / PRIOR_VARIANCE - 1.0;
        gradient[1] = x[1] / PRIOR_VARIANCE;
        gradient[2] = x[2] / PRIOR_VARIANCE - data.covariate_total;
        for (j, &successes) in data.successes.iter().enumerate() {
            let own = intercept(x, scale, j);
            let odds = own.exp();
            let mut normaliser = 1.0;
            let mut pull = -(successes as f64);
            for (tilt, covariate) in tilts.iter().zip(COVARIATES) {
                let chance = odds * tilt / (1.0 + odds * tilt);
                normaliser *= 1.0 + odds * tilt;
                pull += chance;
                gradient[2] += chance * covariate;
            }
            let latent = if is_centred { (own - x[1]) / scale } else { x[3 + j] };
            potential += normaliser.ln() - successes as f64 * own + 0.5 * latent * latent;
            if is_centred {
                potential += x[0];
                gradient[0] += 1.0 - latent * latent;
                gradient[1] -= latent / scale;
                gradient[3 + j] = pull + latent / scale;
            } else {
                gradient[0] += pull * scale * latent;
                gradient[1] += pull;
                gradient[3 + j] = pull * scale + latent;
            }
        }
        potential
    });
    let start =
        move |stream: &mut RandomStream| (0..3 + groups).map(|_| 0.5 * stream.normal()).collect();
    Case::new(names, target, start)
        .with_moments("tau", |x| x[0].exp(), moments[0])
        .with_moments("mu", |x| x[1], moments[1])
        .with_moments("beta", |x| x[2], moments[2])
        .with_moments("a1", move |x| intercept(x, x[0].exp(), 0), moments[3])
}
