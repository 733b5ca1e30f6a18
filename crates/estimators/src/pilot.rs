//! A short adaptive run that finds coordinates in which the target is nearly standard normal.

use std::sync::atomic::{AtomicU64, Ordering};

use lowvar_core::{DrawSource, Draws, Error, ErrorKind, Matrix, RandomStream, Result, check};
use lowvar_linalg::{View, cholesky, product};
use lowvar_runner::Runner;
use lowvar_samplers::Sampler;
use lowvar_targets::{Potential, Preconditioner, Target, target_fn, unless_failed};

pub(crate) const CHAINS: usize = 8;
/// The lengths of the pilot's rounds, after each of which the coordinates change.
const ROUNDS: [usize; 7] = [1, 1, 1, 2, 2, 4, 8];
/// A round that moves or rescales a coordinate by more than this starts the rounds again, until
/// their lengths sum to the limit.
const UNSETTLED: f64 = 3.0;
const MAX_LENGTH: usize = 200;
/// Each round first sets its step size in so many short runs.
const TRIALS: usize = 6;
const TRIAL_DRAWS: usize = 15;
/// Beyond this, neighbouring values of the potential differ by over 1% in density.
const MAX_POTENTIAL: f64 = 1e14;
/// The pilot's draws and its covariance grow too large beyond this.
const MAX_PILOT_DIM: usize = 500;

/// A target, with its gradient if it has one.
#[derive(Clone, Copy)]
pub(crate) struct Model<'a> {
    pub potential: &'a dyn Potential,
    pub target: Option<&'a dyn Target>,
}

impl Model<'_> {
    /// Calls `work` with the model in the coordinates of `change`.
    pub fn seen_through<T>(
        self,
        change: Option<&Preconditioner>,
        work: impl FnOnce(Model<'_>) -> Result<T>,
    ) -> Result<T> {
        let Some(change) = change else { return work(self) };
        let (potential, target) = (
            change.view(self.potential)?,
            self.target.map(|target| change.view(target)).transpose()?,
        );
        work(Model {
            potential: &potential,
            target: target.as_ref().map(|target| target as &dyn Target),
        })
    }

    pub fn laplace(self, start: &[f64], cost: &mut u64) -> Result<Preconditioner> {
        let Some(target) = self.target else {
            let cause = "the Laplace approximation needs a gradient";
            return Err(Error::new(
                ErrorKind::InvalidSetting,
                cause,
                "precondition by a pilot run",
            ));
        };
        let calls = AtomicU64::new(0);
        let counted = target_fn(target.dim(), |x, gradient| {
            calls.fetch_add(1, Ordering::Relaxed);
            target.potential_and_gradient(x, gradient)
        });
        let laplace = Preconditioner::laplace(&counted, start);
        *cost += calls.load(Ordering::Relaxed);
        unless_failed(target, laplace)
    }
}

/// What the run leaves. Its draws are discarded.
pub(crate) struct Pilot {
    pub change: Preconditioner,
    /// The step size, and the last state of each chain, in the new coordinates.
    pub step: f64,
    pub states: Vec<f64>,
}

impl Pilot {
    /// Runs MALA, or RWM without a gradient, and adds its evaluations to `cost`.
    pub fn run(
        model: Model<'_>,
        start: &[f64],
        seed: u64,
        runner: &Runner,
        cost: &mut u64,
    ) -> Result<Self> {
        adapt(model, start, seed, runner, cost).map_err(|error| error.context("in the pilot run"))
    }
}

fn adapt(
    model: Model<'_>,
    start: &[f64],
    seed: u64,
    runner: &Runner,
    cost: &mut u64,
) -> Result<Pilot> {
    let dim = start.len();
    check::at_most("the dimension", dim, MAX_PILOT_DIM)?;
    // Either is only a first guess, which the rounds correct.
    let mut change =
        model.laplace(start, cost).or_else(|_| Preconditioner::around(model.potential, start))?;
    let (mut step, wanted, unit) = match model.target {
        Some(_) => ((dim as f64).powf(-1.0 / 3.0), 0.6, 50 + 5 * dim),
        None => (2.0 / dim as f64, 0.3, 100 + 20 * dim),
    };
    let mut states = vec![0.0; CHAINS * dim];
    let (mut round, mut spent) = (0, 0);
    while let Some(&length) = ROUNDS.get(round) {
        spent += length;
        if spent > MAX_LENGTH {
            let remedy =
                "start nearer the bulk of the target, and check that its density can be normalised";
            return Err(Error::new(ErrorKind::NotConverged, "the chains do not settle", remedy));
        }
        let draws = model.seen_through(Some(&change), |model| {
            let mut run = |trial: usize, count: usize| {
                let sampler =
                    model.target.map_or(Sampler::rwm_without_scores(model.potential, step), |t| {
                        Sampler::mala(t, step)
                    });
                let sampler =
                    sampler.seed(RandomStream::derive_seed(seed, &format!("{spent} {trial}")));
                let draws = runner.store(
                    &sampler.chains(CHAINS).starts(&states).burn_in(0).draws(count).build()?,
                )?;
                let mut accepted = 0.0;
                for (chain, state) in states.chunks_mut(dim).enumerate() {
                    draws.states(chain).iter().for_each(|all| all.copy_row(count - 1, state));
                    accepted += draws
                        .report(chain)
                        .and_then(|report| report.acceptance_rate())
                        .unwrap_or(0.0);
                }
                step *= (3.0 * (accepted / CHAINS as f64 - wanted)).exp();
                *cost += draws.total_draws() as u64;
                Ok(draws)
            };
            (0..TRIALS).try_for_each(|trial| run(trial, TRIAL_DRAWS).map(drop))?;
            run(TRIALS, length * unit)
        })?;
        let Some((shift, factor)) = shape(&draws) else {
            round = 0;
            continue;
        };
        let is_settled =
            |j: usize| shift[j].abs().max(factor[(j, j)]).max(1.0 / factor[(j, j)]) <= UNSETTLED;
        round = if (0..dim).all(is_settled) { round + 1 } else { 0 };
        let inverse = lowvar_linalg::invert_lower(&factor);
        let centred = Matrix::from_fn(dim, CHAINS, |j, chain| states[chain * dim + j] - shift[j]);
        states = product(&inverse, &centred).as_slice().to_vec();
        step =
            (step * (0..dim).map(|j| inverse[(j, j)].powi(2)).sum::<f64>() / dim as f64).min(2.0);
        change = change.refined(&shift, &factor);
    }
    states
        .chunks(dim)
        .try_for_each(|state| check_resolved(model.potential.potential(&change.original(state))))?;
    Ok(Pilot { change, step, states })
}

/// Chains that run away seem to settle once rounding decides their Metropolis tests.
fn check_resolved(potential: f64) -> Result<()> {
    if potential.abs() <= MAX_POTENTIAL {
        return Ok(());
    }
    Err(Error::new(
        ErrorKind::NotConverged,
        format!("the potential reached {potential:.1e}, where rounding hides its changes"),
        "check that the density can be normalised, and leave any huge constant out",
    ))
}

/// The mean of the draws and a root of their covariance. Each is shrunk towards what the present
/// coordinates say, by as much as the chains' disagreement explains its departure from that.
fn shape(draws: &Draws) -> Option<(Vec<f64>, Matrix)> {
    let dim = draws.dim();
    let mut chains: Vec<Matrix> = (0..CHAINS).filter_map(|chain| draws.states(chain)).collect();
    let rows = chains[0].rows() as f64;
    let means = chains
        .iter()
        .map(|chain| (0..dim).map(|j| lowvar_simd::sum(chain.column(j)) / rows).collect());
    let shift = shrunk_mean(&means.collect::<Vec<_>>(), |_| vec![0.0; dim]);
    let second_moments = |chain: &mut Matrix| {
        (0..dim).for_each(|j| {
            chain.column_mut(j).iter_mut().for_each(|x| *x = (*x - shift[j]) / rows.sqrt())
        });
        product(View::of(chain).transposed(), View::of(chain)).as_slice().to_vec()
    };
    let isotropic = |matrix: &[f64]| {
        let variance = matrix.iter().step_by(dim + 1).sum::<f64>() / dim as f64;
        (0..dim * dim).map(|k| if k % (dim + 1) == 0 { variance } else { 0.0 }).collect()
    };
    let covariance =
        shrunk_mean(&chains.iter_mut().map(second_moments).collect::<Vec<_>>(), isotropic);
    Some((shift, cholesky(&Matrix::from_rows(dim, &covariance).ok()?)?))
}

/// The mean of the chains' values, moved towards the `simple` form of it as James and Stein would.
fn shrunk_mean(chains: &[Vec<f64>], simple: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let count = chains.len() as f64;
    let mean: Vec<f64> = (0..chains[0].len())
        .map(|k| chains.iter().map(|chain| chain[k]).sum::<f64>() / count)
        .collect();
    let (simple, distance) = (simple(&mean), |other: &[f64]| {
        mean.iter().zip(other).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
    });
    let noise = chains.iter().map(|chain| distance(chain)).sum::<f64>() / (count * (count - 1.0));
    // A departure that is mostly noise is dropped whole, which keeps a diagonal matrix diagonal.
    let kept = if distance(&simple) > 1.5 * noise { 1.0 - noise / distance(&simple) } else { 0.0 };
    mean.iter().zip(simple).map(|(mean, simple)| simple + kept * (mean - simple)).collect()
}
