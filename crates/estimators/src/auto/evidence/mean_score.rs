//! A sign of edges that involve many coordinates at once: the scores do not average to zero.
//!
//! A fit to the scores goes on beyond an edge, so the draws alone would count the mass that the edge cuts off. An
//! edge moves the mean score along its normal, by the density there. That may be too little for any one coordinate
//! to show, so all are tested together.

use lowvar_core::{Error, ErrorKind, Matrix, Result, Warning, WarningKind};
use lowvar_linalg::lower_gram;

use crate::auto::cholesky::Cholesky;
use crate::auto::draws::Standardised;

/// Hotelling's statistic in `d` dimensions has about the mean `d` and the variance `2d`. Each limit lies so many
/// standard deviations above that mean, and a constant further for its skewness.
const SUSPECT: [f64; 2] = [3.0, 4.0];
const REFUSED: [f64; 2] = [6.0, 10.0];
/// An edge in a normal tail cuts off about this share of the density at it, in standard units.
const MASS_PER_DENSITY: f64 = 0.5;

const REMEDY: &str =
    "declare the bounds, transform any constraint between coordinates away, or run longer chains";

/// The mass that an edge may have cut off, with a warning, if there is a sign of one.
pub(super) fn check(draws: &Standardised<'_>) -> Result<Option<(f64, Warning)>> {
    let count = draws.count();
    let dim = draws.dim();
    let scores = draws.thinned(1)?.scores;
    let by_draw = Matrix::from_fn(dim, count, |j, i| scores[(i, j)] * (count as f64).sqrt());
    let whitened = Cholesky::of_gram(lower_gram(&scores))?.whiten(by_draw);

    let mut statistic = 0.0;
    let mut squared_distance = 0.0;
    for j in 0..dim {
        let series: Vec<f64> = (0..count).map(|i| whitened[(j, i)]).collect();
        let (mean, error) = draws.sample.batches.mean_and_error(&series)?;
        // The error of an antithetic chain is too poorly known to be trusted below that of independent draws.
        let variance = (error * error).max((count as f64).recip());
        statistic += mean * mean / variance;
        squared_distance += mean * mean - variance;
    }
    let limit = |[deviations, constant]: [f64; 2]| {
        dim as f64 + deviations * (2.0 * dim as f64).sqrt() + constant
    };
    let finding = "the gradients do not average to zero, as if the density had a hard edge";
    if statistic > limit(REFUSED) {
        return Err(Error::new(
            ErrorKind::Unreliable,
            format!("the evidence cannot be trusted, because {finding}"),
            REMEDY,
        ));
    }
    let warning = Warning::new(
        WarningKind::Boundary,
        format!(
            "{finding}, which chance seldom does, so the standard error allows for one; {REMEDY}"
        ),
    );
    Ok((statistic > limit(SUSPECT))
        .then(|| (MASS_PER_DENSITY * squared_distance.max(0.0).sqrt(), warning)))
}
