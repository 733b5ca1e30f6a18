//! The rank-normalised split R-hat.

use std::hint::select_unpredictable;

use lowvar_core::Result;

use crate::halves::{Variances, checked_unit, cut_like, slices, split};
use crate::ranks::{Scores, sorted};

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
    let chains = slices(chains);
    Ok(rhat_in_unit(&chains, checked_unit(&chains)?))
}

pub(crate) fn rhat_in_unit(chains: &[&[f64]], unit: f64) -> Option<f64> {
    let halves = split(chains);
    let sorted = sorted(halves.iter().flat_map(|half| half.iter().map(|x| x / unit)));
    let (count, middle) = (sorted.len(), sorted.len() / 2);
    let median = 0.5 * (sorted[middle].0 + sorted[middle - 1].0);
    let folded = distances_in_order(&sorted, median);
    let mut scores = Scores::new(count);
    [sorted, folded]
        .iter()
        .filter_map(|sorted| rhat_of_ranks(sorted, &halves, &mut scores))
        .reduce(f64::max)
}

/// The distances of the `sorted` values from their median, in rising order and with their places.
fn distances_in_order(sorted: &[(f64, usize)], median: f64) -> Vec<(f64, usize)> {
    // The farthest of the remaining values is at one end, so they are taken from the outside in.
    let mut distances = vec![(0.0, 0); sorted.len()];
    let (mut low, mut high) = (0, sorted.len() - 1);
    for out in distances.iter_mut().rev() {
        let is_low = median - sorted[low].0 >= sorted[high].0 - median;
        let (value, place) = sorted[select_unpredictable(is_low, low, high)];
        *out = ((value - median).abs(), place);
        low += usize::from(is_low);
        high = high.saturating_sub(usize::from(!is_low));
    }
    distances
}

fn rhat_of_ranks(sorted: &[(f64, usize)], halves: &[&[f64]], scores: &mut Scores) -> Option<f64> {
    let normal = scores.in_places(sorted);
    let variances = Variances::of(&cut_like(&normal, halves), 1.0);
    (variances.total > 0.0).then(|| (variances.total / variances.within).sqrt())
}
