//! The integrated autocorrelation time, and what follows from it.

use lowvar_core::Result;

use lowvar_simd::{add_scaled, dot, sum};

use crate::autocovariance;
use crate::halves::{Centre, MIN_DRAWS, Variances, checked_unit, slices, split};

/// Most chains forget within a few lags, which are cheap to sum directly.
const LAGS: [usize; 8] = [16, 32, 64, 128, 256, 512, 8192, usize::MAX];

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
        let chains = slices(chains);
        Ok(Self::in_unit(&chains, checked_unit(&chains)?))
    }

    pub(crate) fn in_unit(draws: &[&[f64]], unit: f64) -> Option<Self> {
        let mut precision = Self::at_one_scale(draws, unit)?;
        // Noise ends Geyer's sum early, and so hides a weak but slow component. Batch means have
        // less noise. They overrule the draws where they differ by more than their own error.
        let mut chains: Vec<_> = draws.iter().map(|chain| coarsened(chain, 1.0 / unit)).collect();
        loop {
            let all = chains.iter().map(Vec::len).sum::<usize>();
            chains.retain(|chain: &Vec<f64>| chain.len() >= MIN_DRAWS);
            let count = chains.iter().map(Vec::len).sum::<usize>();
            let long_enough = chains.iter().any(|chain| chain.len() >= MIN_BATCHES_IN_CHAIN);
            // Without its short chains, a run would have the larger error of a smaller one.
            if count < MIN_BATCHES || !long_enough || 10 * count < 9 * all {
                break;
            }
            let error = Self::at_one_scale(&slices(&chains), 1.0)
                .map_or(0.0, |coarse| coarse.standard_error);
            let excess = (error / precision.standard_error).powi(2);
            if excess > 1.0 + 5.0 / (count as f64).sqrt() {
                precision.autocorrelation_time *= excess;
                precision.effective_size /= excess;
                precision.standard_error = error;
            }
            chains.iter_mut().for_each(|chain| *chain = coarsened(chain, 1.0));
        }
        Some(Self { standard_error: precision.standard_error * unit, ..precision })
    }

    /// Its standard error is in the unit.
    fn at_one_scale(chains: &[&[f64]], unit: f64) -> Option<Self> {
        let halves = split(chains);
        let mut autocorrelation_time = usual_autocorrelation_time(&halves, unit)?;
        let count = halves.iter().map(|half| half.len()).sum::<usize>() as f64;
        let (centre, mut squares, mut fourths, mut sums) =
            (Centre::of(chains, unit), 0.0, 0.0, vec![0.0; chains.len()]);
        for (chain, total) in chains.iter().zip(&mut sums) {
            centre.visit(chain, |piece| {
                (*total, squares) = (*total + sum(piece), squares + dot(piece, piece));
                piece.iter_mut().for_each(|x| *x *= *x);
                fourths += dot(piece, piece);
            });
        }
        let draws = chains.iter().map(|chain| chain.len()).sum::<usize>() as f64;
        let variance = squares / (draws - 1.0);
        let typical = halves.iter().map(|half| (half.len() as f64).powi(2)).sum::<f64>() / count;
        if typical < SHORT_HALF && chains.len() >= MANY_CHAINS {
            let between = dot(&sums, &sums) / squares;
            let chains = chains.len() as f64;
            autocorrelation_time = autocorrelation_time.max(between * chains / (chains - 1.0));
        }
        let effective_size = count / autocorrelation_time;
        Some(Self {
            autocorrelation_time,
            effective_size,
            standard_error: (variance / effective_size).sqrt(),
            kurtosis: draws * fourths / (squares * squares),
        })
    }
}

/// τ as Stan and ArviZ have it, from chains that are already split. `None` if they are constant.
pub(crate) fn usual_autocorrelation_time(halves: &[&[f64]], unit: f64) -> Option<f64> {
    let variances = Variances::of(halves, unit);
    if variances.total == 0.0 {
        return None;
    }
    let count = halves.iter().map(|half| half.len()).sum::<usize>() as f64;
    let longest = halves.iter().map(|half| half.len()).max().unwrap_or(0);
    let mut rho = Vec::new();
    let time = LAGS.into_iter().find_map(|lags| {
        extend_autocorrelations(&mut rho, halves, &variances, lags.min(longest));
        geyer_sum(&rho, longest)
    });
    // The floor bounds what an antithetic chain can claim, as in Stan. Halves of four draws or
    // fewer give no autocorrelation that could support such a claim.
    let floor = if longest <= 4 { 1.0 } else { 1.0 / count.log10() };
    Some(time.expect("all lags suffice").max(floor))
}

/// The means of whole batches, times `factor`.
fn coarsened(chain: &[f64], factor: f64) -> Vec<f64> {
    let mut means = vec![0.0; chain.len() / COARSENING];
    lowvar_simd::dispatch!(_ => {
        for (mean, [a, b, c, d]) in means.iter_mut().zip(chain.as_chunks::<COARSENING>().0) {
            *mean = (a * factor + b * factor + c * factor + d * factor) / COARSENING as f64;
        }
    });
    means
}

/// Continues the halves' autocorrelations to so many lags. They stay positive where the halves disagree.
fn extend_autocorrelations(
    rho: &mut Vec<f64>,
    halves: &[&[f64]],
    variances: &Variances,
    lags: usize,
) {
    let (known, count) = (rho.len(), halves.iter().map(|half| half.len()).sum::<usize>() as f64);
    rho.resize(lags, 1.0 - variances.within / variances.total);

    for (half, centre) in
        halves.iter().zip(&variances.centres).filter(|(half, _)| half.len() > known)
    {
        let (wanted, weight) =
            (known..lags.min(half.len()), half.len() as f64 / count / variances.total);
        add_scaled(&mut rho[wanted.clone()], weight, &autocovariance::about(*centre, half, wanted));
    }
    rho[0] = 1.0;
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
