//! The rank-normalised split R-hat.

use std::f64::consts::SQRT_2;

use lowvar_core::Result;

use crate::halves::{Variances, rescaled, split};

/// The rank-normalised split R-hat of Vehtari et al. (2021). `None` if the draws are constant.
///
/// It is `√(total variance / variance within half chains)` of the draws' normal scores, or of
/// those of their distances from the median, whichever is larger. Values above 1.01 suggest that
/// the chains have not mixed. It is infinite if they are stuck in different places. See the
/// [crate's front page](crate) for an example.
///
/// # Errors
/// If there is no chain, one has fewer than four draws, or a value is not finite.
pub fn split_rhat(chains: &[impl AsRef<[f64]>]) -> Result<Option<f64>> {
    let halves = split(&rescaled(chains)?.0);
    let mut all = halves.concat();
    let middle = all.len() / 2;
    let (lower, upper, _) = all.select_nth_unstable_by(middle, f64::total_cmp);
    let median = 0.5 * (*upper + lower.iter().copied().fold(f64::NEG_INFINITY, f64::max));
    let folded = halves.iter().map(|h| h.iter().map(|x| (x - median).abs()).collect()).collect();
    Ok([halves, folded].into_iter().filter_map(rhat_of_ranks).reduce(f64::max))
}

fn rhat_of_ranks(mut halves: Vec<Vec<f64>>) -> Option<f64> {
    let mut sorted: Vec<(f64, &mut f64)> = halves.iter_mut().flatten().map(|x| (*x, x)).collect();
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (count, mut below) = (sorted.len() as f64, 0.0);
    for ties in sorted.chunk_by_mut(|a, b| a.0 == b.0) {
        let rank = below + 0.5 * (ties.len() + 1) as f64;
        let probability = (rank - 0.375) / (count + 0.25);
        let score = SQRT_2 * special::Error::inv_error(2.0 * probability - 1.0);
        below += ties.len() as f64;
        ties.iter_mut().for_each(|(_, value)| **value = score);
    }
    let variances = Variances::of(&mut halves);
    (variances.total > 0.0).then(|| (variances.total / variances.within).sqrt())
}
