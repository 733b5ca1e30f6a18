//! Chains cut in two, so that drift within a chain shows as disagreement between chains.

use lowvar_core::scale::{largest, unit_of};
use lowvar_core::{Error, ErrorKind, Result, check};
use lowvar_simd::{all_finite, dot, extremes};

/// Each half needs two draws to have a variance.
pub(crate) const MIN_DRAWS: usize = 4;
/// Series are read in pieces that stay in cache, since a copy would cost more than the sums.
const PIECE: usize = 1024;

/// Checks the chains. Returns a unit in which their squares are safe.
pub(crate) fn checked_unit(chains: &[&[f64]]) -> Result<f64> {
    check::at_least("the number of chains", chains.len(), 1)?;
    let mut size = 0.0f64;
    for (index, chain) in chains.iter().enumerate() {
        if !all_finite(chain) {
            check::finite(&format!("chain {index}"), chain)?;
        }
        if chain.len() < MIN_DRAWS {
            let cause = format!("chain {index} has {} draws", chain.len());
            let remedy = format!("give each chain at least {MIN_DRAWS}");
            return Err(Error::new(ErrorKind::TooFewDraws, cause, remedy));
        }
        size = size.max(largest(&extremes(chain)));
    }
    Ok(unit_of(size))
}

pub(crate) fn slices(chains: &[impl AsRef<[f64]>]) -> Vec<&[f64]> {
    chains.iter().map(AsRef::as_ref).collect()
}

/// Both halves of each chain. An odd chain's middle draw is in neither.
pub(crate) fn split<'a>(chains: &[&'a [f64]]) -> Vec<&'a [f64]> {
    chains
        .iter()
        .flat_map(|chain| [&chain[..chain.len() / 2], &chain[chain.len().div_ceil(2)..]])
        .collect()
}

/// Cuts `values` into pieces that are as long as the `halves`.
pub(crate) fn cut_like<'a>(mut values: &'a [f64], halves: &[&[f64]]) -> Vec<&'a [f64]> {
    halves.iter().filter_map(|half| values.split_off(..half.len())).collect()
}

/// The mean of some series in a unit, as one of their values and the distance from it. A constant
/// then has deviations of exactly zero.
#[derive(Clone, Copy)]
pub(crate) struct Centre {
    factor: f64,
    first: f64,
    offset: f64,
}

impl Centre {
    pub fn of(series: &[&[f64]], unit: f64) -> Self {
        let (about_first, mut sum) =
            (Self { factor: 1.0 / unit, first: series[0][0] / unit, offset: 0.0 }, 0.0);
        series
            .iter()
            .for_each(|values| about_first.visit(values, |piece| sum += lowvar_simd::sum(piece)));
        Self {
            offset: sum / series.iter().map(|values| values.len()).sum::<usize>() as f64,
            ..about_first
        }
    }

    pub fn mean(self) -> f64 {
        self.first + self.offset
    }

    /// Writes the deviations of `values`.
    pub fn deviations(self, values: &[f64], out: &mut [f64]) {
        lowvar_simd::dispatch!(_ => {
            for (out, x) in out.iter_mut().zip(values) {
                *out = x * self.factor - self.first - self.offset;
            }
        });
    }

    /// Visits them piece by piece.
    pub fn visit(self, values: &[f64], mut visit: impl FnMut(&mut [f64])) {
        let mut room = vec![0.0; values.len().min(PIECE)];
        for piece in values.chunks(PIECE) {
            self.deviations(piece, &mut room);
            visit(&mut room[..piece.len()]);
        }
    }
}

/// The variances of Vehtari et al. (2021), with each half weighted by its length.
pub(crate) struct Variances {
    pub centres: Vec<Centre>,
    /// The mean variance within a half.
    pub within: f64,
    /// The variance of all draws, counting the spread between halves in full.
    pub total: f64,
}

impl Variances {
    pub fn of(halves: &[&[f64]], unit: f64) -> Self {
        let count = halves.iter().map(|half| half.len()).sum::<usize>() as f64;
        let weights: Vec<f64> = halves.iter().map(|half| half.len() as f64 / count).collect();
        let centres: Vec<Centre> = halves.iter().map(|half| Centre::of(&[half], unit)).collect();
        let offsets: Vec<f64> =
            centres.iter().map(|centre| centre.mean() - centres[0].mean()).collect();
        let (mean_offset, freedom) = (dot(&weights, &offsets), 1.0 - dot(&weights, &weights));
        let (mut within, mut total) = (0.0, 0.0);
        for (k, half) in halves.iter().enumerate() {
            let (mut squares, length) = (0.0, half.len() as f64);
            centres[k].visit(half, |piece| squares += dot(piece, piece));
            within += weights[k] * squares / (length - 1.0);
            total += weights[k] * (squares / length + (offsets[k] - mean_offset).powi(2) / freedom);
        }
        Self { centres, within, total }
    }
}
