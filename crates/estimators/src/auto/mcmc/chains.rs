//! Chains that grow round by round.

use lowvar_core::scale::largest;
use lowvar_core::{DrawSource, Draws, Error, ErrorKind, Matrix, RandomStream, Result};
use lowvar_linalg::{View, product, svd};
use lowvar_runner::Runner;
use lowvar_samplers::Sampler;
use lowvar_targets::{Preconditioner, Target, check_potential_gradient};

use crate::auto::draws::MAX_STORED_NUMBERS;
use crate::pilot::{CHAINS, Model, Pilot};

/// The draws of each chain in the first round.
const FIRST_DRAWS: usize = 500;
/// MALA's steps before its first draw. The pilot has already left the chains near equilibrium.
const BURN_IN: usize = 100;
#[cfg(feature = "nuts")]
const NUTS_CHAINS: usize = 4;

/// Whether another round would fit in the budget and in memory.
#[derive(PartialEq)]
pub(super) enum Room {
    ForMore,
    Spent,
}

enum Method<'a> {
    /// MALA runs in the coordinates, and with the step size, that the pilot found.
    Mala { target: &'a dyn Target, preconditioner: Preconditioner, step: f64 },
    /// NUTS tunes itself, again in each round.
    #[cfg(feature = "nuts")]
    Nuts(crate::Nuts<'a>),
}

pub(super) struct GrowingChains<'a> {
    target: &'a dyn Target,
    runner: &'a Runner,
    seed: u64,
    method: Method<'a>,
    /// The last state of each chain, in the sampler's coordinates.
    states: Vec<f64>,
    /// In the target's own coordinates.
    draws: Option<Draws>,
    /// The number of draws in each chain.
    pub length: usize,
    /// How often the target has been evaluated.
    pub evaluations: u64,
}

impl<'a> GrowingChains<'a> {
    /// Chains of MALA, after a pilot run that starts with a search for the mode from `start`.
    pub fn mala(
        target: &'a dyn Target,
        start: &[f64],
        seed: u64,
        runner: &'a Runner,
    ) -> Result<Self> {
        let model = Model { potential: target, target: Some(target) };
        let pilot_seed = RandomStream::derive_seed(seed, "pilot");
        let mut evaluations = 0;
        let pilot = Pilot::run(model, start, pilot_seed, runner, &mut evaluations);
        // A wrong gradient is the likeliest cause of a failure, and the most useful to hear of.
        let explain = |error: Error| match check_potential_gradient(target, start) {
            Err(fault)
                if matches!(fault.kind(), ErrorKind::WrongGradient | ErrorKind::TargetFailed) =>
            {
                fault
            }
            _ => with_hint_about_sign(error),
        };
        let Pilot { change, step, states } = pilot.map_err(explain)?;
        let method = Method::Mala { target, preconditioner: change, step };
        Ok(Self { target, runner, seed, method, states, draws: None, length: 0, evaluations })
    }

    /// Chains of NUTS, which all begin at `start`.
    #[cfg(feature = "nuts")]
    pub fn nuts(
        target: &'a dyn Target,
        settings: &crate::Nuts<'a>,
        start: &[f64],
        seed: u64,
        runner: &'a Runner,
    ) -> Self {
        let method = Method::Nuts(settings.clone());
        let states = start.repeat(NUTS_CHAINS);
        Self { target, runner, seed, method, states, draws: None, length: 0, evaluations: 0 }
    }

    /// Runs a round, which doubles the chains. Each draw will need the values of so many functions.
    pub fn double(&mut self, budget: u64, function_count: usize) -> Result<Room> {
        let evaluations_before = self.evaluations;
        let added = self.length.max(FIRST_DRAWS);
        self.extend(added)?;
        let next_cost = (self.evaluations - evaluations_before) * (self.length / added) as u64;
        let draws = self.draws();
        let next_numbers = 2 * draws.total_draws() * (2 * draws.dim() + function_count);
        let is_spent = self.evaluations + next_cost > budget || next_numbers > MAX_STORED_NUMBERS;
        Ok(if is_spent { Room::Spent } else { Room::ForMore })
    }

    /// Adds `count` draws to each chain.
    fn extend(&mut self, count: usize) -> Result<()> {
        let dim = self.target.dim();
        let new_draws = self.sample(count)?;
        for (chain, state) in self.states.chunks_mut(dim).enumerate() {
            if let Some(block) = new_draws.blocks(chain).last() {
                block.states().copy_row(block.rows() - 1, state);
            }
            self.evaluations += new_draws.report(chain).map_or(0, |report| report.evaluations);
        }
        let is_first_round = self.length == 0;
        self.length += count;

        let preconditioner = match &self.method {
            Method::Mala { preconditioner, .. } => Some(preconditioner),
            #[cfg(feature = "nuts")]
            Method::Nuts(_) => None,
        };
        if is_first_round {
            // The samplers stay exact with a wrong gradient, but the controls would be biased.
            let state = &self.states[..dim];
            let point = preconditioner.map_or(state.to_vec(), |change| change.original(state));
            check_potential_gradient(self.target, &point)?;
        }
        let no_draws = || Draws::from_chains(dim, new_draws.estimand(), Vec::new());
        let draws = self.draws.get_or_insert_with(no_draws);
        match preconditioner {
            Some(preconditioner) => {
                append_in_original_coordinates(draws, new_draws, preconditioner)?
            }
            None => draws.continue_with(new_draws, |_, _| ()),
        }
        Ok(())
    }

    /// All draws so far. There must have been a round.
    pub fn draws(&self) -> &Draws {
        self.draws.as_ref().expect("a round was run")
    }

    pub fn into_draws(self) -> Draws {
        self.draws.expect("a round was run")
    }

    /// The next `count` draws of each chain, in the sampler's coordinates.
    fn sample(&self, count: usize) -> Result<Draws> {
        let seed = RandomStream::derive_seed(self.seed, &format!("after {}", self.length));
        match &self.method {
            Method::Mala { target, preconditioner, step } => {
                let target = preconditioner.view(*target)?;
                let burn_in = if self.length == 0 { BURN_IN } else { 0 };
                let sampler = Sampler::mala(&target, *step).chains(CHAINS).burn_in(burn_in);
                self.runner.store(&sampler.starts(&self.states).draws(count).seed(seed).build()?)
            }
            #[cfg(feature = "nuts")]
            Method::Nuts(settings) => {
                let sampler = settings.clone();
                self.runner.store(&sampler.starts(&self.states).draws(count).seed(seed).build()?)
            }
        }
    }
}

/// A potential and a gradient that are both negated agree with each other, so the check of the
/// gradient passes them. They cause errors of these kinds instead.
pub(super) fn with_hint_about_sign(error: Error) -> Error {
    match error.kind() {
        ErrorKind::WrongGradient | ErrorKind::NotConverged | ErrorKind::Diverged => {
            error.also_try("check too that the target returns minus the log density")
        }
        _ => error,
    }
}

/// Undoes the preconditioner `x = centre + F z`, under which the score of `x` is `F⁻ᵀ` times that of
/// `z`. Grown controls rely on sparse dependence, which only the model's own coordinates have.
fn append_in_original_coordinates(
    draws: &mut Draws,
    new_draws: Draws,
    preconditioner: &Preconditioner,
) -> Result<()> {
    let factor = preconditioner.factor();
    let inverse_factor = inverse(factor)?;
    draws.continue_with(new_draws, |states, scores| {
        *states = product(&*states, View::of(factor).transposed());
        for (j, centre) in preconditioner.centre().iter().enumerate() {
            states.column_mut(j).iter_mut().for_each(|x| *x += centre);
        }
        *scores = product(&*scores, &inverse_factor);
    });
    Ok(())
}

/// The inverse of a matrix. Its rows may differ hugely in size, so they are first scaled alike.
fn inverse(matrix: &Matrix) -> Result<Matrix> {
    let size = matrix.rows();
    let row_scale = |i: usize| largest((0..size).map(|j| &matrix[(i, j)]));
    let scales: Vec<f64> = (0..size).map(row_scale).collect();
    let parts = svd(&Matrix::from_fn(size, size, |i, j| matrix[(i, j)] / scales[i]))?;
    let rest = Matrix::from_fn(size, size, |k, i| parts.left[(i, k)] / parts.values[k] / scales[i]);
    Ok(product(&parts.right, &rest))
}
