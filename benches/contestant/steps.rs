//! The time of a sampler's step. The settings are those of `peers/steps.py`.

use std::ops::ControlFlow;
use std::path::Path;

use lowvar_core::{DrawSource, Result};
use lowvar_estimators::{Replicates, Runner, Sampler, SchrodingerFollmer};
use lowvar_experiments::{Context, EXPERIMENTS, SineRing, Size, banknote_design};
use lowvar_targets::{
    DoubleWell, Gaussian, GaussianMixture, Link, Potential, Target, find_mode, log_density_fn,
};

use crate::models::{
    Hierarchy, logistic_log_density, posterior, scalar_logistic, signed, simulated,
};
use crate::{Run, Work, share, timed};

/// The mean of independent values, as a run's one answer.
fn run_of(values: &[f64], seconds: f64) -> Result<Run> {
    let estimate = Replicates::of(values)?.estimate();
    Ok(Run {
        seconds,
        answers: vec![estimate.mean()],
        errors: estimate.standard_error().into_iter().collect(),
    })
}

/// The answer is the mean square of the first coordinate along a chain.
fn sampling(sampler: Sampler<'static>, chains: usize, draws: usize) -> Work {
    Box::new(move |seed| {
        let source = sampler.clone().chains(chains).burn_in(0).draws(draws).seed(seed).build()?;
        let group = |group: usize| {
            let mut means = [0.0; 8];
            source.replay(8 * group..8 * group + 8, &mut |block| {
                let x = block.states().column(0);
                means[block.chain() % 8] += lowvar_simd::dot(x, x) / draws as f64;
                Ok(ControlFlow::Continue(()))
            })?;
            Ok(means)
        };
        let (means, seconds) = timed(chains * draws, || Runner::new().map(chains / 8, group))?;
        run_of(means.as_flattened(), seconds)
    })
}

fn kept<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

pub fn step(name: &str, folder: &Path) -> Result<Work> {
    let component = |weight, x, variance| Ok((weight, Gaussian::isotropic(&[x, 0.5], variance)?));
    let (link, design, step, chains, draws) = match name {
        "mixture" => {
            let mixture =
                GaussianMixture::new([component(0.4, -1.0, 0.5)?, component(0.6, 1.5, 1.0)?])?;
            return Ok(sampling(Sampler::ula(kept(mixture), 0.1), 4096, 4000));
        }
        "ring" => return Ok(sampling(Sampler::euler_maruyama(&SineRing(5), 0.1), 2048, 4000)),
        "own-hierarchy" => return hierarchy(folder),
        "banknotes" | "own-banknotes" => (Link::Logistic, banknote_design(), 0.05, 1024, 1000),
        "scalar" => (Link::Logistic, banknote_design(), 0.05, 128, 1000),
        "logistic" => (Link::Logistic, simulated(15_000, 15), 2e-4, 128, 50),
        _ => (Link::Probit, simulated(15_000, 15), 5e-5, 128, 50),
    };
    let built_in = kept(posterior(link, &design)?);
    let mode = find_mode(built_in, &vec![0.0; built_in.dim()])?;
    share(folder, "design", &signed(&design));
    share(folder, "start", &mode);
    let target: &dyn Target = match name {
        "scalar" => kept(scalar_logistic(&design)),
        "own-banknotes" => {
            kept(log_density_fn(mode.len(), |x| logistic_log_density(x, &signed(&design)))?)
        }
        _ => built_in,
    };
    Ok(sampling(Sampler::mala(target, step).start(&mode), chains, draws))
}

fn hierarchy(folder: &Path) -> Result<Work> {
    let model = Hierarchy::simulated();
    let target = kept(log_density_fn(Hierarchy::DIM, |x| model.log_density(x))?);
    // The chains start in the bulk, where most steps are accepted.
    let sampler = Sampler::mala(target, 1e-3);
    let settled =
        Runner::new().store(&sampler.clone().chains(1).burn_in(5000).draws(1).build()?)?;
    let start = settled.states(0).expect("there is one chain");
    let (covariates, responses) = &model.design;
    let signs = responses.iter().map(|&response| if response { 1.0 } else { -1.0 });
    share(folder, "design", covariates);
    share(folder, "signs", &signs.collect::<Vec<_>>());
    share(folder, "groups", &model.groups.iter().map(|&group| group as f64).collect::<Vec<_>>());
    share(folder, "start", start.as_slice());
    Ok(sampling(sampler.start(start.as_slice()), 256, 200))
}

/// The unit is one drift of 128 inner points, and the answer the mean square of a path's end.
pub fn drift() -> Result<Work> {
    let (well, paths, level) = (DoubleWell::new(5)?, 4096, 6);
    Ok(Box::new(move |seed| {
        let sampler = SchrodingerFollmer::new(&well).level(level).inner_count(128).seed(seed);
        let (ends, seconds) = timed(paths << level, || sampler.sample(paths, &Runner::new()))?;
        run_of(&ends.column(0).iter().map(|x| x * x).collect::<Vec<_>>(), seconds)
    }))
}

/// The experiment at its default size, with its quadrature. The unit is one step of one chain.
pub fn banknote_table() -> Work {
    Box::new(|seed| {
        let experiment =
            EXPERIMENTS.iter().find(|e| e.name == "langevin-banknotes").expect("it exists");
        let context = Context::new(Size::Default, seed, Runner::new(), None);
        let (outcome, seconds) = timed(3 * 48 * 110_000, || experiment.run(&context))?;
        let row = outcome.rows().find(|row| row.key == "mala/x1sq/cv-2/mean").expect("it exists");
        Ok(Run {
            seconds,
            answers: row.value.into_iter().collect(),
            errors: row.std_error.into_iter().collect(),
        })
    })
}
