//! The effective sample sizes of the bulk and of the tails, which need no finite variance.

use lowvar_core::Result;

use crate::effective_size::usual_autocorrelation_time;
use crate::halves::{checked_unit, cut_like, slices, split};
use crate::ranks::{Scores, sorted};

/// The probabilities of the two quantiles that stand for the tails.
const TAILS: [f64; 2] = [0.05, 0.95];

/// The bulk effective sample size of Vehtari et al. (2021). `None` if the draws are constant.
///
/// It is `N / τ` for the normal scores `Φ⁻¹((r − 3/8) / (N + 1/4))` of the draws' ranks `r`, over half
/// chains. It equals Stan's and ArviZ's, so it lacks the two precautions of
/// [`autocorrelation_time`](crate::autocorrelation_time).
///
/// ```
/// use lowvar_diagnostics::{bulk_effective_sample_size, tail_effective_sample_size};
///
/// // Independent Cauchy draws have no variance, but each is worth about one draw.
/// let mut stream = lowvar_core::RandomStream::new(1, 0);
/// let chains = [(0..4000).map(|_| stream.normal() / stream.normal()).collect::<Vec<_>>()];
/// assert!(bulk_effective_sample_size(&chains)? > Some(3000.0));
/// assert!(tail_effective_sample_size(&chains)? > Some(3000.0));
/// # Ok::<(), lowvar_diagnostics::Error>(())
/// ```
///
/// # Errors
/// If there is no chain, one has fewer than four draws, or a value is not finite.
pub fn bulk_effective_sample_size(chains: &[impl AsRef<[f64]>]) -> Result<Option<f64>> {
    bulk_size(&slices(chains))
}

/// The tail effective sample size of Vehtari et al. (2021).
///
/// It is the smaller `N / τ` of the indicators `x ≤ q`, over half chains, for the sample quantiles `q`
/// at 5% and 95%. An indicator that never varies, as one of a discrete quantity may, is passed over.
/// `None` if neither varies. See [`bulk_effective_sample_size`] for an example.
///
/// # Errors
/// If there is no chain, one has fewer than four draws, or a value is not finite.
pub fn tail_effective_sample_size(chains: &[impl AsRef<[f64]>]) -> Result<Option<f64>> {
    tail_size(&slices(chains))
}

fn bulk_size(chains: &[&[f64]]) -> Result<Option<f64>> {
    checked_unit(chains)?;
    let halves = split(chains);
    let sorted = sorted(halves.iter().copied().flatten().copied());
    let scores = Scores::new(sorted.len()).in_places(&sorted);
    Ok(effective_size(&scores, &halves))
}

fn tail_size(chains: &[&[f64]]) -> Result<Option<f64>> {
    checked_unit(chains)?;
    let halves = split(chains);
    let mut pooled = chains.concat();
    let size_at = |probability: f64| {
        // The quantile lies between this draw and the next, so it leaves the same draws below it.
        let rank = (probability * (pooled.len() - 1) as f64) as usize;
        let threshold = *pooled.select_nth_unstable_by(rank, f64::total_cmp).1;
        let draws = halves.iter().copied().flatten();
        let indicators: Vec<f64> = draws.map(|&x| f64::from(x <= threshold)).collect();
        effective_size(&indicators, &halves)
    };
    Ok(TAILS.into_iter().filter_map(size_at).reduce(f64::min))
}

/// `N / τ` of a series that has one value for each draw of the `halves`.
fn effective_size(series: &[f64], halves: &[&[f64]]) -> Option<f64> {
    let time = usual_autocorrelation_time(&cut_like(series, halves), 1.0)?;
    Some(series.len() as f64 / time)
}
