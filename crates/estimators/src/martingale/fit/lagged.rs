//! The lagged regression of Belomestny, Moulines and Samsonov (2021, equation 32).

use std::collections::VecDeque;
use std::ops::ControlFlow;

use lowvar_core::{Block, LANES, Matrix, Result};
use lowvar_linalg::{View, add_product};
use lowvar_regression::{CrossProductStream, CrossProducts, least_squares_from_covariances};
use lowvar_runner::Group;
use lowvar_simd::add_scaled;
use serde::{Deserialize, Serialize};

use super::{Fit, Training};
use crate::checks::check_finite;
use crate::folds::pool_products;
use crate::martingale::increments::FeatureMap;
use crate::martingale::schedule::{Schedule, stack};

/// For each lag `r < lags`, the least-squares slopes of `f(Xₛ₊ᵣ)` on `ψ(Xₛ)`, with an intercept:
///
/// ```text
/// βᵣ = Cov(ψ, ψ)⁻¹ Cov(ψ(Xₛ), f(Xₛ₊ᵣ))
/// ```
///
/// Every lag uses the same draws `Xₛ`, those with `lags − 1` more after them, so all lags share one
/// factorisation. The paper's equation 32 differs in that: it takes all `n − r` draws for lag `r`, and
/// has an intercept only if ψ holds a constant.
///
/// `function_means` are rough means of `f`, which are subtracted to keep precision.
pub(in crate::martingale) fn fit_lagged(
    training: Training<'_>,
    lags: usize,
    function_means: &[f64],
) -> Result<Fit> {
    let features = &training.increments.features;
    let size = features.given.size();
    let functions = training.function_count();
    let pass = LaggedPass {
        features,
        lags,
        usable_draws: training.length() + 1 - lags,
        feature_centres: typical_features(training)?,
        function_means,
    };
    let Moments { gram, lagged_sums } =
        training.reduce_groups(|group| pass.run(training, group), Moments::merge)?;

    // The responses are ordered by lag, and within a lag by test function.
    let covariances = Matrix::from_fn(size, lags * functions, |k, response| {
        let sums = lagged_sums[response % functions].column(response / functions);
        let sum_of_response = sums[size];
        (sums[k] - gram.means()[k] * sum_of_response) / gram.count() as f64
    });
    let solution = least_squares_from_covariances(&gram, &covariances)?;
    let slopes_at = |lag: usize| {
        let fitted = Matrix::from_fn(size, functions, |k, function| {
            solution.coefficients()[(k, lag * functions + function)]
        });
        // The rejection-aware fit adds a feature for each function, `Σᵣ ρ(x)ʳ (f(x) − f̄)`, which is
        // already summed over the lags and is not fitted. So it gets the slope 1 at lag 0 for its own
        // test function, and 0 everywhere else.
        let of_rejections = Matrix::from_fn(features.count() - size, functions, |k, function| {
            f64::from(lag == 0 && k == function)
        });
        stack(&fitted, &of_rejections)
    };
    Ok(Fit::new(Schedule::from_slopes((0..lags).map(slopes_at).collect()), &solution, training))
}

/// What the regressions need of some paths.
#[derive(Serialize, Deserialize)]
struct Moments {
    /// The cross-products of ψ.
    gram: CrossProducts,
    /// For each test function, `Σₛ (ψ(Xₛ), 1) f(Xₛ₊ᵣ)` with a column for each lag `r`.
    lagged_sums: Vec<Matrix>,
}

impl Moments {
    fn merge(mut self, other: Self) -> Self {
        for (sums, other_sums) in self.lagged_sums.iter_mut().zip(other.lagged_sums) {
            add_scaled(sums.as_mut_slice(), 1.0, other_sums.as_slice());
        }
        Self { gram: pool_products(self.gram, other.gram), ..self }
    }
}

/// The moments of a group of paths while they are read.
#[derive(Serialize, Deserialize)]
struct GroupState {
    gram: CrossProductStream,
    lagged_sums: Vec<Matrix>,
    queues: [PathQueue; LANES],
}

/// The draws of one path whose responses have not all been read yet.
#[derive(Serialize, Deserialize)]
struct PathQueue {
    pending: VecDeque<PendingBlock>,
    /// For each test function, its centred values from the first pending draw on.
    values: Vec<Vec<f64>>,
}

/// The regressors of one block of draws.
#[derive(Serialize, Deserialize)]
struct PendingBlock {
    /// The centred features, followed by a column of ones.
    regressors: Matrix,
    /// `ρ(Xₛ)`, if the fit is rejection-aware.
    rejection_probabilities: Option<Vec<f64>>,
}

/// The pass that gathers the [`Moments`]. Its memory grows with the lags, and not with the paths.
struct LaggedPass<'a> {
    features: &'a FeatureMap,
    lags: usize,
    /// The number of draws in each path that have a response at every lag.
    usable_draws: usize,
    feature_centres: Vec<f64>,
    function_means: &'a [f64],
}

impl LaggedPass<'_> {
    fn run(&self, training: Training<'_>, group: Group<'_>) -> Result<Moments> {
        let size = self.features.given.size();
        let functions = training.function_count();
        let empty = GroupState {
            gram: CrossProductStream::new(size),
            lagged_sums: vec![Matrix::zeros(size + 1, self.lags); functions],
            queues: std::array::from_fn(|_| PathQueue {
                pending: VecDeque::new(),
                values: vec![Vec::new(); functions],
            }),
        };
        let mut framed = Matrix::default();
        let mut responses = Matrix::default();
        let state = training.fold_draws(group, empty, |state, block, values| {
            let queue = &mut state.queues[block.chain() % LANES];
            for (function, queued) in queue.values.iter_mut().enumerate() {
                let mean = self.function_means[function];
                queued.extend(values.column(function).iter().map(|value| value - mean));
            }
            if block.start() < self.usable_draws {
                let pending = self.regressors(block, &mut framed)?;
                state.gram.push(&pending.regressors, 0..pending.regressors.rows())?;
                queue.pending.push_back(pending);
            }
            queue.add_completed_blocks(self.lags, &mut responses, &mut state.lagged_sums);
            Ok(())
        })?;
        Ok(Moments { gram: state.gram.finish()?, lagged_sums: state.lagged_sums })
    }

    /// The regressors at the usable draws of `block`.
    fn regressors(&self, block: &Block<'_>, framed: &mut Matrix) -> Result<PendingBlock> {
        let values = features_at_draws(self.features, block, framed)?;
        let size = values.columns();
        let rows = block.rows().min(self.usable_draws - block.start());
        let regressors = Matrix::from_fn(rows, size + 1, |i, k| {
            if k < size { values[(i, k)] - self.feature_centres[k] } else { 1.0 }
        });
        let rejection = self.features.rejection.as_ref();
        let rejection_probabilities = rejection.map(|model| model.rejection_probabilities(&values));
        Ok(PendingBlock { regressors, rejection_probabilities })
    }
}

impl PathQueue {
    /// Moves each block whose responses have all been read from the queue into `lagged_sums`.
    fn add_completed_blocks(
        &mut self,
        lags: usize,
        responses: &mut Matrix,
        lagged_sums: &mut [Matrix],
    ) {
        while let Some(block) = self
            .pending
            .pop_front_if(|block| block.regressors.rows() + lags - 1 <= self.values[0].len())
        {
            for (values, sums) in self.values.iter_mut().zip(&mut *lagged_sums) {
                block.write_responses(values, lags, responses);
                add_product(sums, View::of(&block.regressors).transposed(), View::of(responses));
                values.drain(..block.regressors.rows());
            }
        }
    }
}

impl PendingBlock {
    /// Writes a column for each lag: `f(Xₛ₊ᵣ)`, minus `ρ(Xₛ)ʳ f(Xₛ)` if the fit is rejection-aware.
    fn write_responses(&self, values: &[f64], lags: usize, out: &mut Matrix) {
        let rows = self.regressors.rows();
        out.reshape(rows, lags);
        let mut rejection_terms = values[..rows].to_vec();
        for lag in 0..lags {
            out.column_mut(lag).copy_from_slice(&values[lag..lag + rows]);
            if let Some(probabilities) = &self.rejection_probabilities {
                add_scaled(out.column_mut(lag), -1.0, &rejection_terms);
                for (term, probability) in rejection_terms.iter_mut().zip(probabilities) {
                    *term *= probability;
                }
            }
        }
    }
}

/// The user's features at the draws of `block`, with a column for each.
fn features_at_draws(
    features: &FeatureMap,
    block: &Block<'_>,
    framed: &mut Matrix,
) -> Result<Matrix> {
    let mut values = Matrix::zeros(block.rows(), features.given.size());
    features.given_values(block.states(), framed, values.as_mut_slice());
    check_finite("feature", values.as_slice(), block)?;
    Ok(values)
}

/// The features at the last draw of the first block. Sums of products keep their precision if they
/// are centred on any typical value.
fn typical_features(training: Training<'_>) -> Result<Vec<f64>> {
    let of_first_path = |group: Group<'_>| {
        let (typical, _) = group.read(Vec::new(), |typical, block| {
            let features = &training.increments.features;
            let values = features_at_draws(features, block, &mut Matrix::default())?;
            *typical = (0..values.columns()).map(|k| values[(block.rows() - 1, k)]).collect();
            Ok(ControlFlow::Break(()))
        })?;
        Ok(typical)
    };
    training.runner.reduce_groups(training.paths.chains, 1, of_first_path, |first, _| first)
}
