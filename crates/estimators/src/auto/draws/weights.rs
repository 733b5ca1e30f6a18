//! The weights of the draws, and unweighted draws that stand in for them.

use lowvar_core::{
    BLOCK_DRAWS, ChainReport, Draws, Error, ErrorKind, Estimand, Matrix, Result, StoredChain,
};
use lowvar_simd::sum;

use super::sample::Sample;

/// The weights of some `log_weights`, scaled to an average of 1. `None` if they are all equal.
pub(crate) fn normalised_weights(log_weights: &[f64]) -> Result<Option<Vec<f64>>> {
    if let Some(row) = log_weights.iter().position(|own| own.is_nan() || *own == f64::INFINITY) {
        let cause = format!("the log weight of draw {} is {}", row + 1, log_weights[row]);
        return Err(Error::new(
            ErrorKind::NotFinite,
            cause,
            "give a finite number, or minus infinity for no weight",
        ));
    }
    let largest = log_weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if largest == f64::NEG_INFINITY {
        return Err(Error::new(
            ErrorKind::TooFewDraws,
            "every draw has the weight zero",
            "check the log weights",
        ));
    }
    if log_weights.iter().all(|&own| own == largest) {
        return Ok(None);
    }
    let weights: Vec<f64> = log_weights.iter().map(|own| (own - largest).exp()).collect();
    let mean = sum(&weights) / weights.len() as f64;
    Ok(Some(weights.iter().map(|own| own / mean).collect()))
}

pub(crate) fn heaviest_row(weights: &[f64]) -> usize {
    (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).expect("there are draws")
}

/// Gives the value of the heaviest draw to every draw that changes neither the weighted mean nor the weighted
/// variance by more than rounding does. A wide proposal has such draws with absurd values, which would set the
/// unit of all sums.
pub(crate) fn forget_weightless(values: &mut [f64], weights: &[f64]) {
    let centre = values[heaviest_row(weights)];
    let pull = |value: f64, weight: f64| weight.sqrt() * (value - centre).abs();
    let largest =
        values.iter().zip(weights).map(|(&value, &weight)| pull(value, weight)).fold(0.0, f64::max);
    for (value, &weight) in values.iter_mut().zip(weights) {
        if weight < f64::EPSILON && pull(*value, weight) <= f64::EPSILON.sqrt() * largest {
            *value = centre;
        }
    }
}

/// As many rows as there are `weights`, each repeated about as often as its weight says.
///
/// This is systematic resampling (Kitagawa, 1996) that keeps the order. A repeat then follows its original, as a
/// rejected proposal does, and an estimate of the autocorrelation allows for it.
pub(crate) fn resample(weights: &[f64]) -> Vec<usize> {
    let mut rows = Vec::with_capacity(weights.len());
    let mut cumulative = 0.0;
    for (row, weight) in weights.iter().enumerate() {
        cumulative += weight;
        rows.resize((cumulative.round() as usize).min(weights.len()), row);
    }
    rows
}

/// The rows that [`resample`] gives for these log weights, or `None` if they are all equal.
#[doc(hidden)]
pub fn resampled_rows(log_weights: &[f64]) -> Result<Option<Vec<usize>>> {
    Ok(normalised_weights(log_weights)?.map(|weights| resample(&weights)))
}

/// The draws at these ascending `rows`, each in the chain that it came from, with one `report` for all.
pub(crate) fn draws_at(
    sample: &Sample<'_>,
    mut rows: &[usize],
    report: ChainReport,
    estimand: Estimand,
) -> Result<Draws> {
    let mut chains = Vec::new();
    let mut chain_end = 0;
    for length in &sample.chain_lengths {
        chain_end += length;
        let own = rows
            .split_off(..rows.partition_point(|&row| row < chain_end))
            .expect("the point is inside");
        let mut chain = StoredChain::default();
        for some in own.chunks(BLOCK_DRAWS) {
            let mut states = Matrix::zeros(some.len(), sample.dim);
            let mut scores = Matrix::zeros(some.len(), sample.dim);
            for (i, &row) in some.iter().enumerate() {
                let (block, in_block) = sample.locate(row);
                let own_scores = block.scores()?;
                for j in 0..sample.dim {
                    states[(i, j)] = block.states()[(in_block, j)];
                    scores[(i, j)] = own_scores[(in_block, j)];
                }
            }
            chain.push_rows(states, Some(scores));
        }
        chains.extend((!own.is_empty()).then_some(chain));
    }
    chains[0].report = report;
    Ok(Draws::from_chains(sample.dim, estimand, chains))
}

#[cfg(test)]
mod tests {
    use lowvar_core::RandomStream;

    use super::*;

    #[test]
    fn each_row_is_repeated_within_one_of_its_weight() {
        let mut stream = RandomStream::new(1, 0);
        let mut logs: Vec<f64> = (0..500).map(|_| 2.0 * stream.normal() - 700.0).collect();
        logs[0] = f64::NEG_INFINITY;
        logs[499] = f64::NEG_INFINITY;
        let weights = normalised_weights(&logs).unwrap().unwrap();
        let rows = resample(&weights);
        assert_eq!(rows.len(), 500);
        assert!(rows.is_sorted());
        for (row, weight) in weights.iter().enumerate() {
            let repeats = rows.iter().filter(|&&own| own == row).count() as f64;
            assert!((repeats - weight).abs() < 1.0, "{row}");
        }
    }
}
