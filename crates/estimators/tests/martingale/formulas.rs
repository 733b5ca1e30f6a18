//! Each fit and each innovation against a slow, literal version.

use lowvar_bases::{OrthonormalBasis, Quadrature};
use lowvar_core::RandomStream;
use lowvar_simd::InstructionSet;
use lowvar_testing::{assert_close, seeded};
use proptest::prelude::*;

use super::*;

/// A chain in one dimension with the step `x + h (1 − x − x³/10) + √h (1 + sin(x)/2) Z`.
const STEP: f64 = 0.2;

fn law(x: f64, step: f64) -> (f64, f64) {
    (x + step * (1.0 - x - 0.1 * x.powi(3)), step.sqrt() * (1.0 + 0.5 * x.sin()))
}

fn equation() -> impl Sde {
    sde_fn(1, Diffusion::Diagonal, |x, b, s| {
        (b[0], s[0]) = (law(x[0], 1.0).0 - x[0], law(x[0], 1.0).1)
    })
}

/// The innovations of `x` and `x²` up to the order given, for a step of this size.
fn innovations(step: &Step, size: f64, order: usize) -> [f64; 2] {
    let ((mean, scale), z) = (law(step.origin[0], size), step.noise[0]);
    let second = if order > 1 { scale * scale * (z * z - 1.0) } else { 0.0 };
    [scale * z, 2.0 * mean * scale * z + second]
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn features(x: f64) -> [f64; 2] {
    [x, x * x]
}

/// The instruments `z`, the regressors `x` and the response `y`.
type Observation = ([f64; 2], [f64; 2], f64);

/// `Cov(z, x)⁻¹ Cov(z, y)`.
fn slopes(rows: &[Observation]) -> [f64; 2] {
    let centred = |i: usize, of: &dyn Fn(&Observation) -> f64| {
        let mean = rows.iter().map(|row| row.0[i]).sum::<f64>() / rows.len() as f64;
        rows.iter().map(|row| (row.0[i] - mean) * of(row)).sum::<f64>()
    };
    let [[a, b, p], [c, d, q]] =
        [0, 1].map(|i| [centred(i, &|r| r.1[0]), centred(i, &|r| r.1[1]), centred(i, &|r| r.2)]);
    [(d * p - b * q) / (a * d - b * c), (a * q - c * p) / (a * d - b * c)]
}

/// `Σₚ wₚ (f(Xₚ) − Σ_{r < n₀} βᵣ·Dₚ₋ᵣ) / Σₚ wₚ`, as the papers write it.
fn double_sum(path: &[Step], betas: &[[f64; 2]], increment: impl Fn(usize) -> [f64; 2]) -> f64 {
    let term = |p: usize| {
        let lags = (0..=p).zip(betas).map(|(r, beta)| dot(*beta, increment(p - r)));
        path[p].weight * (lopsided(&path[p].state) - lags.sum::<f64>())
    };
    (0..path.len()).map(term).sum::<f64>() / path.iter().map(|step| step.weight).sum::<f64>()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_summed_form_equals_the_double_sum(
        length in 1..600usize, lags in 1..400usize, order in 1..=2usize, decreasing: bool, seed: u64,
    ) {
        let (equation, mut stream) = (equation(), RandomStream::new(seed, 99));
        let sampler = Sampler::euler_maruyama(&equation, STEP).chains(2).burn_in(3).draws(length).seed(seed);
        let (sampler, decay) = if decreasing { (sampler.decreasing_steps(0.3), 0.3) } else { (sampler, 0.0) };
        let betas: Vec<_> = (0..lags).map(|_| [stream.normal(), stream.normal()]).collect();
        let matrices: Vec<_> = betas.iter().map(|beta| Matrix::from_rows(1, beta).unwrap()).collect();
        let (chains, path) = (sampler.clone().build().unwrap(), steps(&sampler, 1));
        let estimator = polynomial(1, 2).innovation(Innovation::hermite(Degrees::Total(order)));
        let control = estimator.with_slopes(&chains, &matrices).unwrap();
        let increment = |l: usize| innovations(&path[l], STEP * (l as f64 + 4.0).powf(-decay), order);
        let ours = averages(&control, &chains, &TestFunctions::scalar(lopsided))[1][1];
        assert_close(ours, double_sum(&path, &betas, increment), 1e-11);
    }
}

fn paths(sampler: &Sampler<'_>, count: usize) -> Vec<Vec<Step>> {
    (0..count).map(|path| steps(sampler, path)).collect()
}

/// The first test path's average by a control that was fitted on `training`.
fn adjusted(estimator: MartingaleEstimator, training: &Sampler<'_>, test: &Sampler<'_>) -> f64 {
    // A second function shows that columns are kept apart.
    let functions = TestFunctions::new(2, |x, out| (out[0], out[1]) = (x[0].cos(), lopsided(x)));
    let control = estimator.fit(&training.clone().build().unwrap(), &functions).unwrap();
    assert_eq!(control.strengths()[1], 1.0);
    let averages =
        PathAverages::of(&test.clone().build().unwrap(), &functions, &[&control], &Runner::new());
    averages.unwrap().adjusted()[0][(0, 1)]
}

#[test]
fn the_lagged_fit_is_one_regression_for_each_lag_and_no_pair_straddles_two_paths() {
    let equation = equation();
    let training = Sampler::euler_maruyama(&equation, STEP).chains(10).draws(700);
    let (test, all) = (training.clone().seed(1), paths(&training, 10));
    let path = steps(&test, 0);
    for lags in [1, 7, 300] {
        let regress = |r: usize| {
            let pairs = all.iter().flat_map(|path| path.windows(lags));
            let row = |pair: &[Step]| {
                (features(pair[0].state[0]), features(pair[0].state[0]), lopsided(&pair[r].state))
            };
            slopes(&pairs.map(row).collect::<Vec<_>>())
        };
        let betas: Vec<_> = (0..lags).map(regress).collect();
        let ours =
            adjusted(polynomial(1, 2).method(MartingaleMethod::Lagged(lags)), &training, &test);
        assert_close(ours, double_sum(&path, &betas, |l| innovations(&path[l], STEP, 2)), 1e-11);
    }
}

#[test]
fn the_temporal_difference_fit_solves_its_system_for_each_treatment_of_the_ends() {
    let equation = equation();
    let training = Sampler::euler_maruyama(&equation, STEP).chains(10).draws(700);
    let (test, all) = (training.clone().seed(1), paths(&training, 10));
    let expected = |x| {
        let (m, s) = law(x, STEP);
        [m, m * m + s * s]
    };
    let decrement = |x: f64| [0, 1].map(|k| features(x)[k] - expected(x)[k]);
    let states = || all.iter().flat_map(|path| &path[..699]).map(|step| step.state[0]);
    let regress = |on: &dyn Fn(f64) -> [f64; 2], y: &dyn Fn(f64) -> f64| {
        slopes(&states().map(|x| (features(x), on(x), y(x))).collect::<Vec<_>>())
    };
    let theta = regress(&decrement, &|x| lopsided(&[x]));
    let (path, ours) =
        (steps(&test, 0), |ends| adjusted(polynomial(1, 2).ends(ends), &training, &test));

    let term = |step: &Step| lopsided(&step.state) - dot(theta, innovations(step, STEP, 2));
    assert_close(ours(PathEnds::Uncorrected), path.iter().map(term).sum::<f64>() / 700.0, 1e-11);
    let henderson = |step: &Step| lopsided(&step.state) - dot(theta, decrement(step.state[0]));
    assert_close(
        ours(PathEnds::BoundaryTerm),
        path[..699].iter().map(henderson).sum::<f64>() / 699.0,
        1e-11,
    );
    // The slopes of f, and then of each slope's expectation a step later.
    let mut betas = vec![regress(&features, &|x| lopsided(&[x]))];
    for r in 0..150 {
        let last = betas[r];
        betas.push(regress(&features, &|x| dot(last, expected(x))));
    }
    assert_close(
        ours(PathEnds::Corrected),
        double_sum(&path, &betas, |l| innovations(&path[l], STEP, 2)),
        1e-8,
    );
}

#[test]
fn the_fits_for_each_step_regress_across_paths() {
    let equation = equation();
    let training = Sampler::euler_maruyama(&equation, STEP)
        .decreasing_steps(0.3)
        .chains(20)
        .burn_in(5)
        .draws(260);
    let (test, all) = (training.clone().seed(1), paths(&training, 20));
    let (path, size) = (steps(&test, 0), |l: usize| STEP * (l as f64 + 6.0).powf(-0.3));
    for fit in [MartingaleMethod::PerTime, MartingaleMethod::Backward] {
        let (mut theta, mut total) = ([0.0; 2], 0.0);
        for l in (0..260).rev() {
            let row = |path: &Vec<Step>| {
                let term = |step: &Step| step.weight * lopsided(&step.state);
                let (x, (m, s)) = (features(path[l].state[0]), law(path[l].state[0], size(l + 1)));
                match fit {
                    MartingaleMethod::PerTime => (x, x, path[l..].iter().map(term).sum()),
                    _ => (x, x, term(&path[l]) + dot(theta, [m, m * m + s * s])),
                }
            };
            theta = slopes(&all.iter().map(row).collect::<Vec<_>>());
            total += path[l].weight * lopsided(&path[l].state)
                - dot(theta, innovations(&path[l], size(l), 2));
        }
        let weight: f64 = path.iter().map(|step| step.weight).sum();
        assert_close(
            adjusted(polynomial(1, 2).method(fit), &training, &test),
            total / weight,
            1e-10,
        );
    }
}

/// `θ·ΣD / n` over the first path, for arbitrary but fixed θ.
fn control_average(features: Features, innovation: Innovation, sampler: &Sampler<'_>) -> f64 {
    let (chains, theta) = (
        sampler.clone().build().unwrap(),
        Matrix::from_fn(features.size(), 1, |k, _| 1.0 / (1.0 + k as f64)),
    );
    let control = MartingaleEstimator::new(features)
        .innovation(innovation)
        .with_slopes(&chains, &[theta])
        .unwrap();
    -averages(&control, &chains, &TestFunctions::scalar(|_| 0.0))[1][0]
}

#[test]
fn closed_forms_equal_quadrature_along_a_path() {
    let (full, target) = (mixed(), Gaussian::new(&[1.0, -2.0], &[2.0, 0.6, 0.6, 1.0]).unwrap());
    let cases = [
        (
            Sampler::euler_maruyama(&full, 0.1),
            [Degrees::Total(1), Degrees::Total(2), Degrees::Total(3)],
        ),
        (
            Sampler::ula(&target, 0.2).step_multipliers(&[2.0, 0.5]),
            [Degrees::Maximum(1), Degrees::Maximum(2), Degrees::Total(2)],
        ),
    ];
    for set in InstructionSet::available() {
        for (sampler, cuts) in &cases {
            let sampler = sampler.clone().chains(1).burn_in(0).draws(21);
            let of = |innovation| {
                let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
                one_thread.install(|| {
                    set.run(|| {
                        control_average(Polynomial::new(2, 3).unwrap().into(), innovation, &sampler)
                    })
                })
            };
            for &cut in cuts {
                let integrated =
                    of(Innovation::expansion(cut, Degrees::Total(0), Integration::Gauss(4)));
                assert_close(of(Innovation::hermite(cut)), integrated, 1e-12);
            }
            assert_eq!(of(Innovation::exact()), of(Innovation::hermite(Degrees::Total(3))));
        }
    }
}

#[test]
fn a_kernel_s_expansion_is_its_whole_innovation_once_the_degrees_suffice() {
    let kernel = thinning();
    let sampler = Sampler::from_kernel(&kernel).chains(1).draws(300);
    let innovation = |step: &Step| {
        let (x, y) = (step.origin[0], step.state[0]);
        y - (0.5 * x + 1.0) + 0.5 * (y * y - (x * x / 3.0 + x + 1.25))
    };
    let exact = steps(&sampler, 0).iter().map(innovation).sum::<f64>() / 300.0;
    let closure = Features::new(1, 2, |x, out| out.copy_from_slice(&features(x[0])));
    let by = |integration| Innovation::expansion(Degrees::Total(2), Degrees::Total(2), integration);
    assert_close(
        control_average(closure.clone(), by(Integration::Gauss(3)), &sampler),
        exact,
        1e-12,
    );
    assert_close(control_average(closure.clone(), Innovation::default(), &sampler), exact, 1e-12);
    assert_close(control_average(closure, by(Integration::Sobol(1 << 14)), &sampler), exact, 2e-3);
}

#[test]
fn a_metropolis_expansion_is_the_sum_over_hermite_and_legendre_terms() {
    let (target, h) = (skewed(), 0.4f64);
    let g =
        |x: &[f64]| x[0] + x[1] / 2.0 + x[0] * x[0] / 3.0 + x[0] * x[1] / 4.0 + x[1] * x[1] / 5.0;
    let (hermite, legendre) = (Degrees::Maximum(2), Degrees::Total(3));
    let basis = OrthonormalBasis::hermite(2, hermite)
        .unwrap()
        .times(&OrthonormalBasis::legendre(1, legendre).unwrap())
        .unwrap();
    let (rule, phi) = (Quadrature::gauss(2, 1, 5).unwrap(), |at: &[f64]| {
        basis.values(&Matrix::from_rows(3, at).unwrap()).unwrap()
    });
    let samplers = [
        (Sampler::rwm(&target, h), 1.0, 0.0, 0.0),
        (Sampler::mala(&target, h), 1.0, 1.0, 0.0),
        (Sampler::mala(&target, h).decreasing_steps(0.4), 1.0, 1.0, 0.4),
        (Sampler::pcn(&target, (2.0 * h).sqrt()), (1.0 - 2.0 * h).sqrt(), 0.0, 0.0),
    ];
    for (sampler, kept, pull, decay) in samplers {
        let sampler = sampler.chains(1).burn_in(3).draws(20);
        let path = steps(&sampler, 0);
        let total: f64 = path.iter().map(|step| step.weight).sum();
        let (mut expanded, mut residual) = (0.0, 0.0);
        for (step, number) in path.iter().zip(4..) {
            let (h, share) = (h * f64::from(number).powf(-decay), step.weight / total);
            let centre = |x: &[f64]| {
                let mut gradient = [0.0; 2];
                target.potential_and_gradient(x, &mut gradient);
                [0, 1].map(|j| kept * x[j] - pull * h * gradient[j])
            };
            let log_joint = |x: &[f64], y: &[f64]| {
                -target.potential(x)
                    - (0..2).map(|j| (y[j] - centre(x)[j]).powi(2)).sum::<f64>() / (4.0 * h)
            };
            let propose = |x: &[f64], z: &[f64]| {
                let y = [0, 1].map(|j| centre(x)[j] + (2.0 * h).sqrt() * z[j]);
                (share * (g(&y) - g(x)), (log_joint(&y, x) - log_joint(x, &y)).exp().min(1.0))
            };
            let here = phi(&[&step.noise[..], &step.uniforms].concat());
            for (n, weight) in rule.weights().iter().enumerate() {
                // The step moves for u up to α, so the uniform node is scaled to that stretch.
                let [z1, z2, u] = [0, 1, 2].map(|j| rule.nodes()[(n, j)]);
                let (change, chance) = propose(&step.origin, &[z1, z2]);
                let there = phi(&[z1, z2, chance * u]);
                expanded += weight
                    * chance
                    * change
                    * (1..basis.size()).map(|k| here[(0, k)] * there[(0, k)]).sum::<f64>();
            }
            let (change, chance) = propose(&step.origin, &step.noise);
            residual += (f64::from(u8::from(step.accepted)) - chance) * change;
        }
        let of = |innovation| {
            control_average(Polynomial::new(2, 2).unwrap().into(), innovation, &sampler)
        };
        assert_close(
            of(Innovation::expansion(hermite, legendre, Integration::Gauss(5))),
            expanded,
            1e-12,
        );
        assert_close(of(Innovation::accept_residual()), residual, 1e-12);
    }
}

#[test]
fn the_rejection_aware_fit_takes_the_holding_term_out_of_each_regression() {
    // A constant feature leaves ρ the share of rejections, and the holding term as the predictor.
    let target = skewed();
    let training = Sampler::rwm(&target, 2.0).chains(1).draws(900);
    let (test, all) = (training.clone().seed(1), steps(&training, 0));
    let rho = all.iter().filter(|step| !step.accepted).count() as f64 / 900.0;
    let centre = all.iter().map(|step| lopsided(&step.state)).sum::<f64>() / 900.0;
    let path = steps(&test, 0);
    let residual = |l: usize, of: &dyn Fn(&[f64]) -> f64| {
        let Step { origin, noise, accepted, .. } = &path[l];
        let proposal = [0, 1].map(|j| origin[j] + 2.0 * noise[j]);
        let chance = (target.potential(origin) - target.potential(&proposal)).exp().min(1.0);
        (f64::from(u8::from(*accepted)) - chance) * (of(&proposal) - of(origin))
    };
    let ours = |feature: fn(&[f64]) -> f64| {
        let estimator =
            MartingaleEstimator::new(Features::new(2, 1, move |x, out| out[0] = feature(x)));
        let estimator = estimator.innovation(Innovation::accept_residual_of_degree(0));
        adjusted(estimator.method(MartingaleMethod::RejectionAware(9)), &training, &test)
    };
    let betas: Vec<_> = (0..9).map(|r| [rho.powi(r), 0.0]).collect();
    // The prior of the logistic regression moves ρ by about 10⁻⁵.
    assert_close(ours(|_| 1.0), double_sum(&path, &betas, |l| [residual(l, &lopsided), 0.0]), 1e-5);

    // With the feature 1{x₁ > 1}, ρ is that share on each side, and β a difference of two means.
    let side = |x: &[f64]| f64::from(u8::from(x[0] > 1.0));
    let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
    let rhos = [0.0, 1.0].map(|s| {
        mean(
            all.iter()
                .filter(|step| side(&step.origin) == s)
                .map(|step| f64::from(u8::from(!step.accepted)))
                .collect(),
        )
    });
    let held = |x: &[f64], r: usize| rhos[side(x) as usize].powi(r as i32) * (lopsided(x) - centre);
    let mut total: f64 = path.iter().map(|step| lopsided(&step.state)).sum();
    for r in 0..9 {
        let [below, above] = [0.0, 1.0].map(|s| {
            let pairs = all.windows(9).filter(|pair| side(&pair[0].state) == s);
            mean(pairs.map(|pair| lopsided(&pair[r].state) - held(&pair[0].state, r)).collect())
        });
        total -= (0..900 - r)
            .map(|l| residual(l, &|x| held(x, r) + (above - below) * side(x)))
            .sum::<f64>();
    }
    assert_close(ours(side), total / 900.0, 1e-5);
}
