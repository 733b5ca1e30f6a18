//! The time of one step of one chain, on one thread.

use std::hint::black_box;
use std::ops::ControlFlow;

use criterion::{Criterion, Throughput};
use lowvar_core::{DrawSource, RandomStream};
use lowvar_estimators::Sampler;
use lowvar_experiments::banknote_design;
use lowvar_simd::InstructionSet;
use lowvar_targets::{
    BinaryRegression, Gaussian, GaussianMixture, Link, Target, find_mode, target_fn,
};

const CHAINS: usize = 8;
const DRAWS: usize = 1000;
const STEP: f64 = 0.05;
const PRIOR_VARIANCE: f64 = 100.0;

/// The logistic posterior in plain Rust, with one `exp` and one `ln_1p` for each observation.
fn plain_logistic(design: &[f64], responses: &[bool], x: &[f64], gradient: &mut [f64]) -> f64 {
    let mut potential = 0.0;
    for (partial, x) in gradient.iter_mut().zip(x) {
        *partial = x / PRIOR_VARIANCE;
        potential += 0.5 * x * *partial;
    }
    for (row, &response) in design.chunks(x.len()).zip(responses) {
        let sign = if response { 1.0 } else { -1.0 };
        let margin = sign * row.iter().zip(x).map(|(z, x)| z * x).sum::<f64>();
        let odds = (-margin.abs()).exp();
        potential += (-margin).max(0.0) + odds.ln_1p();
        let slope = sign * if margin < 0.0 { 1.0 } else { odds } / (1.0 + odds);
        gradient.iter_mut().zip(row).for_each(|(partial, z)| *partial -= slope * z);
    }
    potential
}

/// One MALA chain in plain Rust. Returns its last state.
fn plain_mala(target: &dyn Target, start: &[f64], chain: usize) -> Vec<f64> {
    let mut stream = RandomStream::new(0, chain as u64);
    let [mut x, mut y, mut at_x, mut at_y, mut noise] = [(); 5].map(|()| start.to_vec());
    let (mut potential, scale) =
        (target.potential_and_gradient(&x, &mut at_x), (2.0 * STEP).sqrt());
    for _ in 0..DRAWS {
        for j in 0..x.len() {
            noise[j] = stream.normal();
            y[j] = x[j] - STEP * at_x[j] + scale * noise[j];
        }
        let proposed = target.potential_and_gradient(&y, &mut at_y);
        let squares =
            |j: usize| (0.5 * scale * (at_x[j] + at_y[j]) - noise[j]).powi(2) - noise[j].powi(2);
        if proposed - potential + 0.5 * (0..x.len()).map(squares).sum::<f64>()
            <= stream.exponential()
        {
            (x, y, at_x, at_y, potential) = (y, x, at_y, at_x, proposed);
        }
    }
    x
}

/// Runs all chains, streaming their blocks. Returns the last first coordinate of the last chain.
fn stream(sampler: &Sampler<'_>) -> f64 {
    let chains = sampler.clone().chains(CHAINS).burn_in(0).draws(DRAWS).build().unwrap();
    let mut last = 0.0;
    let mut sink = |block: &lowvar_core::Block<'_>| {
        last = black_box(block).states()[(block.rows() - 1, 0)];
        Ok(ControlFlow::Continue(()))
    };
    chains.replay(0..CHAINS, &mut sink).unwrap();
    last
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let mut group = criterion.benchmark_group("step");
    group.throughput(Throughput::Elements((CHAINS * DRAWS) as u64));

    let (design, responses) = banknote_design();
    let dim = black_box(design.len() / responses.len());
    let [logistic, probit] = [Link::Logistic, Link::Probit].map(|link| {
        let prior = Gaussian::isotropic(&vec![0.0; dim], PRIOR_VARIANCE).unwrap();
        BinaryRegression::new(link, &design, &responses, prior).unwrap()
    });
    let mode = find_mode(&logistic, &vec![0.0; dim]).unwrap();
    let plain = target_fn(dim, |x, gradient| plain_logistic(&design, &responses, x, gradient));
    let mala = Sampler::mala(&logistic, STEP).start(&mode);
    let apart = plain_mala(&plain, &mode, CHAINS - 1)[0] - stream(&mala);
    assert!(apart.abs() < 1e-9, "both must do the same work, but end {apart} apart");

    group.bench_function("banknotes/mala/plain-rust", |bencher| {
        bencher.iter(|| (0..CHAINS).map(|chain| plain_mala(&plain, &mode, chain)[0]).sum::<f64>());
    });
    for set in InstructionSet::available() {
        let name = format!("banknotes/mala/{}", set.name());
        group.bench_function(name, |bencher| bencher.iter(|| set.run(|| stream(&mala))));
    }
    let component = |x| (0.5, Gaussian::isotropic(&[x, 0.0], 0.3).unwrap());
    let mixture = GaussianMixture::new([component(-1.0), component(1.0)]).unwrap();
    let probit_mode = find_mode(&probit, &mode).unwrap();
    let others = [
        ("banknotes/mala/closure", Sampler::mala(&plain, STEP).start(&mode)),
        ("banknotes/ula", Sampler::ula(&logistic, 0.01).start(&mode)),
        ("banknotes/rwm", Sampler::rwm(&logistic, STEP).start(&mode)),
        ("banknotes-probit/mala", Sampler::mala(&probit, 0.01).start(&probit_mode)),
        ("mixture-2d/ula", Sampler::ula(&mixture, 0.01)),
    ];
    for (name, sampler) in others {
        group.bench_function(name, |bencher| bencher.iter(|| stream(&sampler)));
    }
    group.finish();
    criterion.final_summary();
}
