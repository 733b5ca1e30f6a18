//! Chains cut in two, so that drift within a chain shows as disagreement between chains.

use lowvar_core::scale::{largest, unit_of};
use lowvar_core::{Error, ErrorKind, Result, check};

use crate::autocovariance::centre;

/// Each half needs two draws to have a variance.
pub(crate) const MIN_DRAWS: usize = 4;

/// Checks the chains, and returns them in a common unit, with that unit.
pub(crate) fn rescaled(chains: &[impl AsRef<[f64]>]) -> Result<(Vec<Vec<f64>>, f64)> {
    check::at_least("the number of chains", chains.len(), 1)?;
    for (index, chain) in chains.iter().map(AsRef::as_ref).enumerate() {
        check::finite(&format!("chain {index}"), chain)?;
        if chain.len() < MIN_DRAWS {
            let cause = format!("chain {index} has {} draws", chain.len());
            let remedy = format!("give each chain at least {MIN_DRAWS}");
            return Err(Error::new(ErrorKind::TooFewDraws, cause, remedy));
        }
    }
    let unit = unit_of(largest(chains.iter().flat_map(AsRef::as_ref)));
    Ok((
        chains.iter().map(|chain| chain.as_ref().iter().map(|x| x / unit).collect()).collect(),
        unit,
    ))
}

/// Both halves of each chain. An odd chain's middle draw is in neither.
pub(crate) fn split(chains: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let halves = |chain: &Vec<f64>| {
        let half = chain.len() / 2;
        [chain[..half].to_vec(), chain[chain.len() - half..].to_vec()]
    };
    chains.iter().flat_map(halves).collect()
}

/// The variances of Vehtari et al. (2021), with each half weighted by its length.
pub(crate) struct Variances {
    /// The mean variance within a half.
    pub within: f64,
    /// The variance of all draws, counting the spread between halves in full.
    pub total: f64,
}

impl Variances {
    /// Centres each half, and measures them.
    pub fn of(halves: &mut [Vec<f64>]) -> Self {
        let count = halves.iter().map(Vec::len).sum::<usize>() as f64;
        let weights: Vec<f64> = halves.iter().map(|half| half.len() as f64 / count).collect();
        let means: Vec<f64> = halves.iter_mut().map(|half| centre(half)).collect();
        let offsets: Vec<f64> = means.iter().map(|mean| mean - means[0]).collect();
        let mean_offset = lowvar_simd::dot(&weights, &offsets);
        let (mut within, mut total) = (0.0, 0.0);
        let freedom = 1.0 - lowvar_simd::dot(&weights, &weights);
        for ((half, weight), offset) in halves.iter().zip(weights).zip(offsets) {
            let (squares, length) = (lowvar_simd::dot(half, half), half.len() as f64);
            within += weight * squares / (length - 1.0);
            total += weight * (squares / length + (offset - mean_offset).powi(2) / freedom);
        }
        Self { within, total }
    }
}
