//! The controls of constant and linear fields along the axes.

use lowvar_simd::dispatch;

use crate::auto::draws::StatesAndScores;

/// Writes each `sⱼ`, then each `1 + xⱼsⱼ`, then `xᵢsⱼ` for each pair `[i, j]`, one column after
/// another. It stops where `out` ends.
///
/// These are the controls of the fields `eⱼ`, `xⱼeⱼ` and `xᵢeⱼ`, for the unit vectors `eⱼ`.
pub(crate) fn write_axis_controls(draws: &StatesAndScores, pairs: &[[usize; 2]], out: &mut [f64]) {
    let StatesAndScores { states, scores } = draws;
    let (scores_out, products_out) = out.split_at_mut(scores.as_slice().len());
    scores_out.copy_from_slice(scores.as_slice());
    let diagonal = (0..states.columns()).map(|j| [j, j]);
    let all_pairs = diagonal.chain(pairs.iter().copied());
    dispatch!(_ => {
        for (column, [i, j]) in products_out.chunks_mut(states.rows()).zip(all_pairs) {
            let divergence = f64::from(i == j);
            for ((control, x), s) in column.iter_mut().zip(states.column(i)).zip(scores.column(j)) {
                *control = x * s + divergence;
            }
        }
    });
}
