//! The samplers against a plain implementation and against known moments.

use std::ops::ControlFlow;

use lowvar_core::RandomStream;
use lowvar_samplers::*;
use lowvar_simd::InstructionSet;
use lowvar_targets::{Gaussian, GaussianMixture, potential_fn, target_fn};
use lowvar_testing::{assert_close, assert_within_error, mean_and_error};

/// e^x₁ is Gamma(3), and x₂ given x₁ is N(x₁ / 2, 1).
fn skewed() -> impl Target {
    target_fn(2, |x, gradient| {
        let residual = x[1] - 0.5 * x[0];
        gradient[0] = x[0].exp() - 3.0 - 0.5 * residual;
        gradient[1] = residual;
        x[0].exp() - 3.0 * x[0] + 0.5 * residual * residual
    })
}

type Constructor = for<'a> fn(&'a dyn Target, f64) -> Sampler<'a>;
const METHODS: [(&str, Constructor); 3] = [
    ("ula", |target, h| Sampler::ula(target, h)),
    ("mala", |target, h| Sampler::mala(target, h)),
    ("rwm", |target, h| Sampler::rwm(target, h)),
];

fn store(sampler: Sampler<'_>) -> Result<Draws> {
    Runner::new().store(&sampler.build()?)
}

/// The mean over chains of the average of `f`, and its standard error.
fn average(draws: &Draws, f: impl Fn(f64, f64) -> f64) -> (f64, f64) {
    let chain_mean = |chain| {
        let x = draws.states(chain).unwrap();
        let last = x.columns() - 1;
        (0..x.rows()).map(|i| f(x[(i, 0)], x[(i, last)])).sum::<f64>() / x.rows() as f64
    };
    mean_and_error(&(0..draws.chain_count()).map(chain_mean).collect::<Vec<_>>())
}

/// One step as in a textbook: the noise, the proposal, its probability and its fate.
fn plain_step(
    method: &str,
    h: [f64; 2],
    x: [f64; 2],
    stream: &mut RandomStream,
) -> ([f64; 2], [f64; 2], f64, bool) {
    let centre = |x: [f64; 2]| {
        let mut gradient = [0.0; 2];
        skewed().potential_and_gradient(&x, &mut gradient);
        [0, 1].map(|j| if method == "rwm" { x[j] } else { x[j] - h[j] * gradient[j] })
    };
    let log_joint = |from: [f64; 2], to: [f64; 2]| {
        let squares = (0..2).map(|j| (to[j] - centre(from)[j]).powi(2) / (4.0 * h[j]));
        -skewed().potential(&from) - squares.sum::<f64>()
    };
    let z = [stream.normal(), stream.normal()];
    let y = [0, 1].map(|j| centre(x)[j] + (2.0 * h[j]).sqrt() * z[j]);
    if method == "ula" {
        return (z, y, 1.0, true);
    }
    let probability = (log_joint(y, x) - log_joint(x, y)).exp().min(1.0);
    (z, y, probability, (-stream.exponential()).exp() <= probability)
}

#[test]
fn every_transition_matches_a_plain_implementation() {
    let (target, h) = (skewed(), [0.1, 0.6]);
    let starts: Vec<f64> = (0..22).map(|i| 0.05 * f64::from(i)).collect();
    let cases = || {
        let decaying = METHODS.into_iter().filter(|(name, _)| *name != "rwm");
        METHODS.map(|method| (method, 0.0)).into_iter().chain(decaying.map(|method| (method, 0.3)))
    };
    for (set, ((name, new), decay)) in
        InstructionSet::available().into_iter().flat_map(|set| cases().map(move |case| (set, case)))
    {
        let sampler = new(&target, 0.2).step_multipliers(&[0.5, 3.0]).chains(11).starts(&starts);
        let sampler = if decay > 0.0 { sampler.decreasing_steps(decay) } else { sampler };
        let chains =
            sampler.burn_in(0).draws(300).seed(4).record_transitions(true).build().unwrap();
        let mut plain: Vec<_> = (0..11)
            .map(|c| ([starts[2 * c], starts[2 * c + 1]], RandomStream::new(4, c as u64), 0))
            .collect();
        let mut compare = |block: &Block<'_>| {
            let ((x, stream, moves), record) =
                (&mut plain[block.chain()], block.transitions().unwrap());
            for i in 0..block.rows() {
                let row = |matrix: &Matrix| [matrix[(i, 0)], matrix[(i, 1)]];
                let h = h.map(|h| h * ((block.start() + i + 1) as f64).powf(-decay));
                let (z, y, probability, accepted) = plain_step(name, h, *x, stream);
                assert_eq!((row(&record.origins), row(&record.noise)), (*x, z));
                for j in 0..2 {
                    let proposal = record.means[(i, j)] + record.scales[(i, j)] * z[j];
                    assert_close(proposal, y[j], 1e-13);
                }
                let proposal = row(if name == "ula" { block.states() } else { &record.proposals });
                assert_close(proposal[0], y[0], 1e-13);
                assert_close(proposal[1], y[1], 1e-13);
                if name != "ula" {
                    assert_close(record.acceptance_probabilities[i], probability, 1e-12);
                    assert_eq!(record.accepted[i], accepted);
                    assert_eq!(record.uniforms[(i, 0)] <= probability, accepted);
                }
                *x = if accepted { proposal } else { *x };
                *moves += u64::from(accepted);
                let mut gradient = [0.0; 2];
                target.potential_and_gradient(x, &mut gradient);
                assert_eq!((row(block.states()), row(block.scores()?)), (*x, gradient.map(|g| -g)));
            }
            Ok(ControlFlow::Continue(()))
        };
        let reports = set.run(|| chains.replay(0..11, &mut compare)).unwrap();
        for (report, (_, _, moves)) in reports.iter().zip(&plain) {
            assert_eq!((report.proposed, report.accepted, report.not_finite), (300, *moves, 0));
        }
    }
}

#[test]
fn metropolis_chains_have_the_moments_of_the_target() {
    let target = skewed();
    // The digamma and trigamma functions at 3.
    let (mean, variance) = (0.922_784_335_098_467, 0.394_934_066_848_226);
    let samplers = [
        Sampler::mala(&target, 0.3),
        Sampler::rwm(&target, 0.5),
        Sampler::rwm_without_scores(&target, 0.5),
    ];
    for sampler in samplers {
        let draws = store(sampler.chains(64).draws(5000)).unwrap();
        let (estimate, error) = average(&draws, |a, _| a.exp());
        assert_within_error(estimate, error, 3.0);
        let (estimate, error) = average(&draws, |_, b| b * b);
        assert_within_error(estimate, error, 1.0 + 0.25 * (variance + mean * mean));
    }
}

#[test]
fn ula_has_its_known_bias_on_a_gaussian() {
    let target = Gaussian::isotropic(&[2.0], 0.5).unwrap();
    let draws = store(Sampler::ula(&target, 0.4).chains(64).draws(5000)).unwrap();
    let (estimate, error) = average(&draws, |x, _| (x - 2.0).powi(2));
    assert_within_error(estimate, error, 0.5 / (1.0 - 0.4 / (2.0 * 0.5)));
    assert_eq!(draws.estimand(), Estimand::Discretised);
}

#[test]
fn a_chain_depends_only_on_the_seed_and_its_index() {
    let component = |weight, x| (weight, Gaussian::isotropic(&[x, 0.5], 0.6).unwrap());
    let target = GaussianMixture::new([component(0.3, -1.0), component(0.7, 1.0)]).unwrap();
    for (_, new) in METHODS {
        let sampler = new(&target, 0.1).burn_in(50).draws(400).chains(19);
        let chains = sampler.clone().build().unwrap();
        let on = |threads| Runner::with_threads(threads).unwrap().store(&chains).unwrap();
        assert_eq!(on(1), on(3));
        let fewer = store(sampler.clone().chains(10).record_transitions(true)).unwrap();
        assert_eq!(fewer.states(9), on(1).states(9));
        let whole = store(sampler.clone().burn_in(0).draws(450)).unwrap().states(9).unwrap();
        assert_eq!(&whole.column(1)[50..], fewer.states(9).unwrap().column(1));
        assert_ne!(store(sampler.seed(1)).unwrap().states(9), fewer.states(9));
    }
}

#[test]
fn proposals_that_are_not_finite_are_rejections() {
    // An exponential distribution, with each way of being undefined below zero.
    for (potential, slope) in
        [(f64::INFINITY, 1.0), (f64::NAN, 1.0), (f64::NEG_INFINITY, 1.0), (0.0, f64::NAN)]
    {
        let target = target_fn(1, |x, gradient| {
            gradient[0] = if x[0] > 0.0 { 1.0 } else { slope };
            if x[0] > 0.0 { x[0] } else { potential }
        });
        for sampler in [Sampler::mala(&target, 0.5), Sampler::rwm(&target, 1.0)] {
            let draws = store(sampler.start(&[1.0]).chains(32).draws(3000)).unwrap();
            let (estimate, error) = average(&draws, |x, _| x.sqrt());
            assert_within_error(estimate, error, 0.5 * std::f64::consts::PI.sqrt());
            assert!(draws.report(0).unwrap().not_finite > 100);
        }
        let error = store(Sampler::ula(&target, 0.5).start(&[1.0])).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Diverged);
    }
}

#[test]
fn a_target_never_sees_an_overflowed_proposal() {
    let cliff = target_fn(1, |x, gradient| {
        assert!(x[0].is_finite());
        gradient[0] = 1e308;
        0.0
    });
    let draws = store(Sampler::mala(&cliff, 10.0).draws(10)).unwrap();
    assert_eq!(draws.report(7).unwrap().not_finite, 10);
}

#[test]
fn a_diverging_ula_chain_is_named_with_its_step() {
    let quartic = target_fn(1, |x, gradient| {
        gradient[0] = x[0].powi(3);
        0.25 * x[0].powi(4)
    });
    let mut starts = [0.0; 12];
    starts[10] = 1e20;
    let error = store(Sampler::ula(&quartic, 0.01).chains(12).starts(&starts)).unwrap_err();
    // 1e20, −1e58, then 1e172, whose potential overflows.
    assert!(error.to_string().starts_with("ULA chain 10 diverged at step 2,"), "{error}");
    assert!(error.to_string().contains("smaller step size"));

    // Just past the limit the chain grows too slowly to overflow; just inside it is stable.
    let normal = Gaussian::isotropic(&[0.0], 1.0).unwrap();
    assert_eq!(store(Sampler::ula(&normal, 2.01)).unwrap_err().kind(), ErrorKind::Diverged);
    assert!(store(Sampler::ula(&normal, 1.99)).is_ok());
}

#[test]
fn bad_settings_are_refused() {
    let target = skewed();
    let kind = |sampler: Sampler<'_>| sampler.build().unwrap_err().kind();
    let good = || Sampler::mala(&target, 0.1);
    for step in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(kind(Sampler::mala(&target, step)), ErrorKind::InvalidSetting);
    }
    assert_eq!(kind(good().chains(0)), ErrorKind::InvalidSetting);
    assert_eq!(kind(good().draws(0)), ErrorKind::InvalidSetting);
    assert_eq!(kind(good().draws(usize::MAX)), ErrorKind::TooLarge);
    assert_eq!(kind(good().step_multipliers(&[1.0, 0.0])), ErrorKind::InvalidSetting);
    assert_eq!(kind(good().start(&[0.0])), ErrorKind::ShapeMismatch);
    assert_eq!(kind(good().starts(&[0.0; 4])), ErrorKind::ShapeMismatch);
    assert_eq!(kind(good().start(&[1e4, 0.0])), ErrorKind::NotFinite);
    let nowhere = potential_fn(1, |_| f64::INFINITY);
    assert_eq!(kind(Sampler::rwm_without_scores(&nowhere, 0.1)), ErrorKind::NotFinite);
}
