//! Equations, users' kernels and decreasing steps, against plain loops.

use std::ops::ControlFlow;

use lowvar_core::RandomStream;
use lowvar_samplers::*;
use lowvar_simd::InstructionSet;
use lowvar_targets::Gaussian;
use lowvar_testing::{assert_close, assert_within_error, mean_and_error};

fn store(sampler: Sampler<'_>) -> Result<Draws> {
    Runner::new().store(&sampler.build()?)
}

fn drift(x: &[f64]) -> [f64; 2] {
    [1.0 - x[0] + 0.3 * x[1].sin(), -2.0 * x[1] + 0.5 * x[0]]
}

fn spread(x: &[f64]) -> [f64; 6] {
    [0.5, 0.2 * x[1].cos(), 0.0, -0.3, 0.4, 0.1 * x[0]]
}

#[test]
fn euler_steps_match_a_plain_loop() {
    let full = sde_fn(2, Diffusion::Full(3), |x, b, sigma| {
        b.copy_from_slice(&drift(x));
        sigma.copy_from_slice(&spread(x));
    });
    let diagonal = sde_fn(2, Diffusion::Diagonal, |x, b, sigma| {
        b.copy_from_slice(&drift(x));
        sigma.copy_from_slice(&spread(x)[..2]);
    });
    let cases: [(&dyn Sde, usize, f64); 2] = [(&full, 3, 0.0), (&diagonal, 2, 0.4)];
    for (set, (sde, motions, decay)) in
        InstructionSet::available().into_iter().flat_map(|set| cases.map(|case| (set, case)))
    {
        let sampler = Sampler::euler_maruyama(sde, 0.2).chains(11).burn_in(5).draws(259).seed(3);
        let sampler = if decay > 0.0 { sampler.decreasing_steps(decay) } else { sampler };
        let chains = sampler.start(&[0.5, -1.0]).record_transitions(true).build().unwrap();
        let path = |chain| {
            let (mut x, mut stream) = ([0.5, -1.0], RandomStream::new(3, chain));
            let step = |n: i32| {
                let (h, b, s) = (0.2 * f64::from(n).powf(-decay), drift(&x), spread(&x));
                let z: Vec<f64> = (0..motions).map(|_| stream.normal()).collect();
                let kick = |i: usize| match motions {
                    2 => s[i] * z[i],
                    _ => (0..3).map(|j| s[3 * i + j] * z[j]).sum(),
                };
                x = [0, 1].map(|i| x[i] + h * b[i] + h.sqrt() * kick(i));
                x
            };
            (1..=264).map(step).collect::<Vec<_>>()
        };
        let paths: Vec<_> = (0..11).map(path).collect();
        let mut compare = |block: &Block<'_>| {
            let record = block.transitions().unwrap();
            for (i, j) in (0..block.rows()).flat_map(|i| [(i, 0), (i, 1)]) {
                let (path, draw) = (&paths[block.chain()], block.start() + i);
                assert_close(block.states()[(i, j)], path[5 + draw][j], 1e-13);
                assert_close(record.origins[(i, j)], path[4 + draw][j], 1e-13);
                let kick = |k| record.scales[(i, 3 * j + k)] * record.noise[(i, k)];
                let kick = match motions {
                    2 => record.scales[(i, j)] * record.noise[(i, j)],
                    _ => (0..3).map(kick).sum(),
                };
                assert_close(record.means[(i, j)] + kick, path[5 + draw][j], 1e-13);
                let next_step = (decay > 0.0).then(|| (draw as f64 + 7.0).powf(-decay));
                assert_eq!(block.weights().map(|weights| weights[i]), next_step);
            }
            Ok(ControlFlow::Continue(()))
        };
        set.run(|| chains.replay(0..11, &mut compare)).unwrap();
    }
}

#[test]
fn decreasing_steps_shrink_the_bias_of_ula() {
    // With step h the variance follows v′ = (1 − h)² v + 2h, which is 4/3 in the limit at h = ½.
    let target = Gaussian::isotropic(&[0.0], 1.0).unwrap();
    let sampler = Sampler::ula(&target, 0.5).decreasing_steps(0.5).chains(400).burn_in(0);
    let draws = store(sampler.draws(2000)).unwrap();
    let weights = draws.weights(0).unwrap();
    let average = |values: &mut dyn Iterator<Item = f64>| {
        values.zip(&weights).map(|(value, w)| value * w).sum::<f64>() / weights.iter().sum::<f64>()
    };
    let exact = average(&mut (1..).scan(0.0, |variance, n| {
        let h = 0.5 / f64::from(n).sqrt();
        *variance = (1.0 - h) * (1.0 - h) * *variance + 2.0 * h;
        Some(*variance)
    }));
    let of_chain = |c| average(&mut draws.states(c).unwrap().column(0).iter().map(|x| x * x));
    let (mean, error) = mean_and_error(&(0..400).map(of_chain).collect::<Vec<_>>());
    assert_within_error(mean, error, exact);
    assert!((exact - 1.0).abs() < 0.03);
}

struct Counting;

impl Kernel for Counting {
    fn dim(&self) -> usize {
        2
    }

    fn normal_count(&self) -> usize {
        1
    }

    fn uniform_count(&self) -> usize {
        2
    }

    fn advance(&self, step: usize, x: &[f64], z: &[f64], u: &[f64], next: &mut [f64]) {
        next[0] = u[0] * x[0] + z[0] * u[1] + step as f64;
    }
}

#[test]
fn a_kernel_gets_its_step_and_noise_and_keeps_what_it_does_not_write() {
    let draws = store(Sampler::from_kernel(&Counting).start(&[1.0, 7.0]).burn_in(2).draws(9));
    let (path, mut stream, mut x) =
        (draws.unwrap().states(5).unwrap(), RandomStream::new(0, 5), 1.0);
    for step in 1..=11 {
        let (z, first, second) = (stream.normal(), stream.open_uniform(), stream.open_uniform());
        x = first * x + z * second + step as f64;
        assert!(step <= 2 || (path[(step - 3, 0)], path[(step - 3, 1)]) == (x, 7.0));
    }
}

#[test]
fn a_path_that_explodes_or_leaves_its_domain_is_named_with_its_step() {
    let failure = |sampler: Sampler<'_>, start: f64| {
        let mut starts = [50.0; 12];
        starts[10] = start;
        let error = store(sampler.chains(12).starts(&starts).burn_in(1).draws(2)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Diverged);
        error.to_string()
    };
    // The last state of the path is checked too.
    let sinking =
        sde_fn(1, Diffusion::Diagonal, |x, b, s| (b[0], s[0]) = (-1.0, 0.0 * x[0].sqrt()));
    let message = failure(Sampler::euler_maruyama(&sinking, 1.0), 2.5);
    assert!(message.starts_with("path 10 exploded or left the equation's domain at step 3,"));
    let growing = sde_fn(1, Diffusion::Diagonal, |x, b, _| {
        assert!(x[0].is_finite());
        b[0] = x[0];
    });
    let message = failure(Sampler::euler_maruyama(&growing, 1e10), 1e295);
    assert!(message.starts_with("path 10 exploded at step 2,"), "{message}");
    let root = kernel_fn(1, 1, 0, |x, _, _, next| next[0] = (x[0] - 1.0).sqrt());
    assert!(
        failure(Sampler::from_kernel(&root), 0.5)
            .contains("path 10 exploded or left the kernel's domain at step 1,")
    );
    let outside = Sampler::euler_maruyama(&sinking, 1.0).start(&[-1.0]).build();
    assert_eq!(outside.unwrap_err().kind(), ErrorKind::NotFinite);
}

#[test]
fn settings_that_do_not_suit_the_sampler_are_refused() {
    let target = Gaussian::isotropic(&[0.0], 1.0).unwrap();
    let still = sde_fn(1, Diffusion::Full(0), |_, _, _| ());
    let refused = [
        Sampler::rwm(&target, 0.1).decreasing_steps(0.5),
        Sampler::from_kernel(&Counting).decreasing_steps(0.5),
        Sampler::from_kernel(&Counting).step_multipliers(&[1.0, 1.0]),
        Sampler::ula(&target, 0.1).decreasing_steps(1.5),
        Sampler::ula(&target, 0.1).decreasing_steps(f64::NAN),
        Sampler::euler_maruyama(&still, 0.1),
    ];
    for sampler in refused {
        assert_eq!(sampler.build().unwrap_err().kind(), ErrorKind::InvalidSetting);
    }
}
