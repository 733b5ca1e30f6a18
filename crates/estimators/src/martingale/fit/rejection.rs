//! The probability that a Metropolis chain rejects, by logistic regression on the features.

use lowvar_core::{DrawSource, Matrix, Result};
use lowvar_regression::CrossProductStream;
use lowvar_runner::Group;
use lowvar_simd::dot;
use lowvar_targets::{BinaryRegression, Gaussian, Link, find_mode};
use serde::{Deserialize, Serialize};

use super::Training;
use crate::martingale::increments::{RejectionFeature, transitions_of};

/// The steps are thinned until the design matrix holds about so many numbers.
const DESIGN_SIZE: usize = 1 << 19;
/// The variance of a normal prior on each standardised coefficient. The prior keeps the fit finite if
/// the chain never rejects.
const PRIOR_VARIANCE: f64 = 100.0;

/// Fits the log-odds of a rejection as a linear function of `ψ(Xₗ₋₁)`, by the posterior mode.
pub(in crate::martingale) fn fit_rejection_feature(
    training: Training<'_>,
    lags: usize,
    function_means: &[f64],
) -> Result<RejectionFeature> {
    let size = training.increments.features.given.size();
    let Decisions { feature_rows, rejected } = Decisions::collect(training)?;

    let features =
        Matrix::from_rows(size, &feature_rows).map_err(|error| error.context("the features"))?;
    let mut stream = CrossProductStream::new(size);
    stream.push(&features, 0..features.rows())?;
    let moments = stream.finish()?;
    let means = moments.means();
    // A constant feature gets the factor zero, which leaves it out.
    let factors: Vec<f64> = (0..size)
        .map(|k| 1.0 / moments.standard_deviation(k))
        .map(|factor| if factor.is_finite() { factor } else { 0.0 })
        .collect();
    // Each row holds the standardised features, and then a 1 for the intercept.
    let mut design = Vec::new();
    for row in feature_rows.chunks(size) {
        design.extend((0..size).map(|k| (row[k] - means[k]) * factors[k]).chain([1.0]));
    }

    let origin = vec![0.0; size + 1];
    let prior = Gaussian::isotropic(&origin, PRIOR_VARIANCE)?;
    let posterior = BinaryRegression::new(Link::Logistic, &design, &rejected, prior)?;
    let mode = find_mode(&posterior, &origin)
        .map_err(|error| error.context("in the regression of the rejections"))?;
    // These coefficients are for the features as they are, without the standardisation.
    let slopes: Vec<f64> =
        mode.iter().zip(&factors).map(|(slope, factor)| slope * factor).collect();
    let intercept = mode[size] - dot(&slopes, means);
    Ok(RejectionFeature { intercept, slopes, function_means: function_means.to_vec(), lags })
}

/// The data of the regression, from evenly spaced steps.
#[derive(Default, Serialize, Deserialize)]
struct Decisions {
    /// The features at the origin of each step, one step after another.
    feature_rows: Vec<f64>,
    rejected: Vec<bool>,
}

impl Decisions {
    fn collect(training: Training<'_>) -> Result<Self> {
        let features = &training.increments.features;
        let size = features.given.size();
        let stride = training.paths.chains.total_draws().saturating_mul(size).div_ceil(DESIGN_SIZE);
        let of_group = |group: Group<'_>| {
            let mut framed = Matrix::default();
            let mut at_origins = Matrix::default();
            training.fold_draws(group, Self::default(), |decisions, block, _| {
                let steps = transitions_of(block);
                at_origins.reshape(block.rows(), size);
                features.given_values(&steps.origins, &mut framed, at_origins.as_mut_slice());
                let earlier_steps = block.chain() * training.length() + block.start();
                for i in (0..block.rows()).filter(|i| (earlier_steps + i).is_multiple_of(stride)) {
                    decisions.feature_rows.extend((0..size).map(|k| at_origins[(i, k)]));
                    decisions.rejected.push(!steps.accepted[i]);
                }
                Ok(())
            })
        };
        training.reduce_groups(of_group, Self::merge)
    }

    fn merge(mut self, other: Self) -> Self {
        self.feature_rows.extend(other.feature_rows);
        self.rejected.extend(other.rejected);
        self
    }
}
