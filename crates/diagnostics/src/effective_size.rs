//! The integrated autocorrelation time, and what follows from it.

use lowvar_core::Result;

use crate::autocovariance::{centre, of_centred};
use crate::halves::{Variances, rescaled, split};

/// Most chains forget within this many lags, which are cheap to sum directly.
const FIRST_LAGS: usize = 32;

/// Halves shorter than this bias the autocorrelations downwards, by one over their length.
const SHORT_HALF: usize = 100;
/// From this many chains on, the spread of their means is an estimate of the error in itself.
const MANY_CHAINS: usize = 8;

/// What the draws say about the precision of their mean.
pub(crate) struct Precision {
    pub autocorrelation_time: f64,
    pub effective_size: f64,
    pub standard_error: f64,
    /// Three for a normal distribution.
    pub kurtosis: f64,
}

impl Precision {
    /// `None` if the draws are constant.
    pub fn of(chains: &[impl AsRef<[f64]>]) -> Result<Option<Self>> {
        let (chains, unit) = rescaled(chains)?;
        let mut halves = split(&chains);
        let variances = Variances::of(&mut halves);
        if variances.total == 0.0 {
            return Ok(None);
        }
        let count = halves.iter().map(Vec::len).sum::<usize>() as f64;
        let longest = halves.iter().map(Vec::len).max().unwrap_or(0);
        let sum_over =
            |lags: usize| geyer_sum(&autocorrelations(&halves, &variances, lags), longest);
        let time = sum_over(FIRST_LAGS.min(longest)).or_else(|| sum_over(longest));
        // The floor bounds what an antithetic chain can claim, as in Stan. Halves of four draws or
        // fewer give no autocorrelation that could support such a claim.
        let floor = if longest <= 4 { 1.0 } else { 1.0 / count.log10() };
        let mut autocorrelation_time = time.expect("all lags suffice").max(floor);
        let mut all = chains.concat();
        centre(&mut all);
        let (draws, squares) = (all.len() as f64, lowvar_simd::dot(&all, &all));
        let variance = squares / (draws - 1.0);
        if longest < SHORT_HALF && chains.len() >= MANY_CHAINS {
            let mut rest = all.iter();
            let sums = chains.iter().map(|chain| rest.by_ref().take(chain.len()).sum::<f64>());
            let between = sums.map(|sum| sum * sum).sum::<f64>() / squares;
            let chains = chains.len() as f64;
            autocorrelation_time = autocorrelation_time.max(between * chains / (chains - 1.0));
        }
        let effective_size = count / autocorrelation_time;
        Ok(Some(Self {
            autocorrelation_time,
            effective_size,
            standard_error: (variance / effective_size).sqrt() * unit,
            kurtosis: draws * all.iter().map(|x| (x * x / squares).powi(2)).sum::<f64>(),
        }))
    }
}

/// Autocorrelations of centred halves, which stay positive where the halves disagree.
fn autocorrelations(halves: &[Vec<f64>], variances: &Variances, lags: usize) -> Vec<f64> {
    let count = halves.iter().map(Vec::len).sum::<usize>() as f64;
    let mut rho = vec![1.0 - variances.within / variances.total; lags];
    for half in halves {
        let omega = of_centred(half, lags.min(half.len()));
        let weight = half.len() as f64 / count / variances.total;
        lowvar_simd::add_scaled(&mut rho[..omega.len()], weight, &omega);
    }
    rho[0] = 1.0;
    rho
}

/// `1 + 2 Σ ρₖ` over Geyer's initial monotone sequence, or `None` if it goes on past `rho`.
fn geyer_sum(rho: &[f64], length: usize) -> Option<f64> {
    let (mut sum, mut least) = (0.0, f64::INFINITY);
    for (index, pair) in rho.chunks_exact(2).enumerate() {
        let both = pair[0] + pair[1];
        if both <= 0.0 || 2 * index + 4 >= length {
            // Half of the next pair lessens the bias of cutting off an antithetic chain's sum.
            let last = if both < 0.0 { pair[0].max(0.0) } else { pair[0] };
            return Some(2.0 * sum - 1.0 + last);
        }
        least = least.min(both);
        sum += least;
    }
    None
}

/// The integrated autocorrelation time `τ = 1 + 2 Σₖ ρₖ`: how many draws are worth one
/// independent draw. `None` if the draws are constant.
///
/// The sum is cut off by Geyer's (1992) initial monotone sequence. The autocorrelations are those
/// of Vehtari et al. (2021), from half chains weighted by their lengths, so that any disagreement
/// between chains raises τ. It equals Stan's and ArviZ's, except that it is more cautious on very
/// short chains: with eight or more of under 200 draws, it is at least what the spread of their
/// means implies.
///
/// # Errors
/// If there is no chain, one has fewer than four draws, or a value is not finite.
pub fn autocorrelation_time(chains: &[impl AsRef<[f64]>]) -> Result<Option<f64>> {
    Ok(Precision::of(chains)?.map(|precision| precision.autocorrelation_time))
}

/// The effective sample size `N / τ` of the mean of `N` draws. `None` if they are constant.
///
/// See the [crate's front page](crate) for an example.
///
/// # Errors
/// As for [`autocorrelation_time`].
pub fn effective_sample_size(chains: &[impl AsRef<[f64]>]) -> Result<Option<f64>> {
    Ok(Precision::of(chains)?.map(|precision| precision.effective_size))
}

/// The Monte Carlo standard error `σ √(τ / N)` of the mean of all draws. `None` if they are
/// constant. [`estimate_mean`](crate::estimate_mean) also says when to doubt it.
///
/// # Errors
/// As for [`autocorrelation_time`].
pub fn standard_error(chains: &[impl AsRef<[f64]>]) -> Result<Option<f64>> {
    Ok(Precision::of(chains)?.map(|precision| precision.standard_error))
}
