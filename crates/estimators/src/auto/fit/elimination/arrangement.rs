//! Draws with their hubs apart, and their latent coordinates in the order of elimination.

use lowvar_core::Matrix;

use super::features::Hub;
use crate::auto::draws::StatesAndScores;

pub(super) struct Arrangement {
    pub hubs: StatesAndScores,
    /// The states end with a column of ones, so that the surrogate's `b` is one more column of `Q`.
    pub latents: StatesAndScores,
}

impl Arrangement {
    /// `order` has the axis of each latent coordinate.
    pub fn new(draws: &StatesAndScores, rows: &[usize], hubs: &[Hub], order: &[usize]) -> Self {
        let hub_axes: Vec<usize> = hubs.iter().map(|hub| hub.axis).collect();
        let mut states = Matrix::zeros(rows.len(), order.len() + 1);
        copy_part(&draws.states, rows, order, &mut states);
        states.column_mut(order.len()).fill(1.0);
        Self {
            hubs: StatesAndScores {
                states: part(&draws.states, rows, &hub_axes),
                scores: part(&draws.scores, rows, &hub_axes),
            },
            latents: StatesAndScores { states, scores: part(&draws.scores, rows, order) },
        }
    }

    /// The number of latent coordinates, which is also the place of the column of ones.
    pub fn latent_count(&self) -> usize {
        self.latents.scores.columns()
    }
}

/// A copy of some rows and columns.
pub(super) fn part(all: &Matrix, rows: &[usize], columns: &[usize]) -> Matrix {
    let mut out = Matrix::zeros(rows.len(), columns.len());
    copy_part(all, rows, columns, &mut out);
    out
}

fn copy_part(all: &Matrix, rows: &[usize], columns: &[usize], out: &mut Matrix) {
    for (place, &column) in columns.iter().enumerate() {
        let source = all.column(column);
        for (entry, &row) in out.column_mut(place).iter_mut().zip(rows) {
            *entry = source[row];
        }
    }
}
