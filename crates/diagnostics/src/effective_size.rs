//! The integrated autocorrelation time, and what follows from it.

use lowvar_core::Result;

use crate::autocovariance::{centre, of_centred};
use crate::halves::{MIN_DRAWS, Variances, rescaled, split};

/// Most chains forget within a few lags, which are cheap to sum directly.
const LAGS: [usize; 4] = [16, 64, 256, usize::MAX];

/// Halves shorter than this bias the autocorrelations downwards, by one over their length.
const SHORT_HALF: f64 = 100.0;
/// From this many chains on, the spread of their means is an estimate of the error in itself.
const MANY_CHAINS: usize = 8;

/// Each coarser look at the draws averages this many values of the one before.
const COARSENING: usize = 4;
/// A coarser look needs this many batches in all, and this many in its longest chain.
const MIN_BATCHES: usize = 96;
const MIN_BATCHES_IN_CHAIN: usize = 8;

/// What the draws say about the precision of their mean.
pub struct Precision {
    /// τ.
    pub autocorrelation_time: f64,
    /// The number of draws over τ.
    pub effective_size: f64,
    /// Of the mean.
    pub standard_error: f64,
    /// Three for a normal distribution.
    pub kurtosis: f64,
}

impl Precision {
    /// `None` if the draws are constant.
    pub fn of(chains: &[impl AsRef<[f64]>]) -> Result<Option<Self>> {
        let (mut chains, unit) = rescaled(chains)?;
        let Some(mut precision) = Self::at_one_scale(&chains) else { return Ok(None) };
        // Noise ends Geyer's sum early, and so hides a weak but slow component. Batch means have
        // less noise. They overrule the draws where they differ by more than their own error.
        loop {
            let batch = |values: &[f64]| values.iter().sum::<f64>() / COARSENING as f64;
            chains = chains
                .iter()
                .map(|chain| chain.chunks_exact(COARSENING).map(batch).collect())
                .collect();
            let all = chains.iter().map(Vec::len).sum::<usize>();
            chains.retain(|chain: &Vec<f64>| chain.len() >= MIN_DRAWS);
            let count = chains.iter().map(Vec::len).sum::<usize>();
            let long_enough = chains.iter().any(|chain| chain.len() >= MIN_BATCHES_IN_CHAIN);
            // Without its short chains, a run would have the larger error of a smaller one.
            if count < MIN_BATCHES || !long_enough || 10 * count < 9 * all {
                break;
            }
            let error = Self::at_one_scale(&chains).map_or(0.0, |coarse| coarse.standard_error);
            let excess = (error / precision.standard_error).powi(2);
            if excess > 1.0 + 5.0 / (count as f64).sqrt() {
                precision.autocorrelation_time *= excess;
                precision.effective_size /= excess;
                precision.standard_error = error;
            }
        }
        Ok(Some(Self { standard_error: precision.standard_error * unit, ..precision }))
    }

    fn at_one_scale(chains: &[Vec<f64>]) -> Option<Self> {
        let mut halves = split(chains);
        let variances = Variances::of(&mut halves);
        if variances.total == 0.0 {
            return None;
        }
        let count = halves.iter().map(Vec::len).sum::<usize>() as f64;
        let longest = halves.iter().map(Vec::len).max().unwrap_or(0);
        let sum_over =
            |lags: usize| geyer_sum(&autocorrelations(&halves, &variances, lags), longest);
        let time = LAGS.into_iter().find_map(|lags| sum_over(lags.min(longest)));
        // The floor bounds what an antithetic chain can claim, as in Stan. Halves of four draws or
        // fewer give no autocorrelation that could support such a claim.
        let floor = if longest <= 4 { 1.0 } else { 1.0 / count.log10() };
        let mut autocorrelation_time = time.expect("all lags suffice").max(floor);
        let mut all = chains.concat();
        centre(&mut all);
        let (draws, squares) = (all.len() as f64, lowvar_simd::dot(&all, &all));
        let variance = squares / (draws - 1.0);
        let typical = halves.iter().map(|half| (half.len() as f64).powi(2)).sum::<f64>() / count;
        if typical < SHORT_HALF && chains.len() >= MANY_CHAINS {
            let mut rest = all.iter();
            let sums = chains.iter().map(|chain| rest.by_ref().take(chain.len()).sum::<f64>());
            let between = sums.map(|sum| sum * sum).sum::<f64>() / squares;
            let chains = chains.len() as f64;
            autocorrelation_time = autocorrelation_time.max(between * chains / (chains - 1.0));
        }
        let effective_size = count / autocorrelation_time;
        Some(Self {
            autocorrelation_time,
            effective_size,
            standard_error: (variance / effective_size).sqrt(),
            kurtosis: draws * all.iter().map(|x| (x * x / squares).powi(2)).sum::<f64>(),
        })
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
/// between chains raises τ. It equals Stan's and ArviZ's but for two cases in which theirs is too
/// small. With eight or more chains of under 200 draws, it is at least what the spread of their
/// means implies. And where the means of batches of 4, 16, 64, … draws imply a clearly larger τ, as
/// a weak but slow component makes them, that is taken.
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
