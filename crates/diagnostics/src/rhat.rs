//! The rank-normalised split R-hat.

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
    // The distances are in order on each side of the median, so a merge sorts them.
    let (mut below, mut above, mut folded) = (middle, middle, Vec::with_capacity(count));
    while folded.len() < count {
        let distance =
            |place: usize| sorted.get(place).map_or(f64::INFINITY, |(x, _)| (x - median).abs());
        let is_below = distance(below.wrapping_sub(1)) <= distance(above);
        let place = if is_below { below - 1 } else { above };
        (below, above) = (below - usize::from(is_below), above + usize::from(!is_below));
        folded.push((distance(place), sorted[place].1));
    }
    let mut scores = Scores::new(count);
    [sorted, folded]
        .iter()
        .filter_map(|sorted| rhat_of_ranks(sorted, &halves, &mut scores))
        .reduce(f64::max)
}

fn rhat_of_ranks(sorted: &[(f64, usize)], halves: &[&[f64]], scores: &mut Scores) -> Option<f64> {
    let normal = scores.in_places(sorted);
    let variances = Variances::of(&cut_like(&normal, halves), 1.0);
    (variances.total > 0.0).then(|| (variances.total / variances.within).sqrt())
}
