//! The second moments of the draws: which coordinates repeat others, and which are hubs.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, add_lower_product, pivoted_cholesky, product, solve_lower};
use lowvar_simd::dot;

use super::ladder::MAX_AXIS_CONTROLS;
use super::sample::Standardised;

/// The moments come from at most about this many draws, evenly spaced.
const MAX_ROWS: usize = 1 << 14;
/// A coordinate repeats others if they explain all but this share of its variance.
const DEPENDENT: f64 = 1e-11;
const HUBS: usize = 2;

#[derive(Default)]
pub(super) struct Shape {
    /// The lower triangle of the states' second moments, if the draws are enough for it.
    pub correlation: Option<Matrix>,
    /// The axes whose scores are furthest from linear in the state, such as a hierarchy's scales.
    pub hubs: Vec<usize>,
    /// The coordinates that are combinations of others. The draws then have no density, and leaving
    /// those out would not give the rest their true scores.
    pub dependent: Vec<usize>,
}

impl Shape {
    pub fn of(draws: &Standardised<'_>) -> Result<Self> {
        let [states, scores] = draws.thinned(draws.sample.count.div_ceil(MAX_ROWS))?;
        let (dim, rows) = (draws.dim(), states.rows());
        let size = |j: usize| dot(scores.column(j), scores.column(j));
        if 2 * dim > rows || dim > MAX_AXIS_CONTROLS {
            let own = |j: usize| dot(states.column(j), scores.column(j)).powi(2) / rows as f64;
            let hubs = hubs((0..dim).map(|j| own(j) / size(j)));
            return Ok(Self { hubs, ..Self::default() });
        }
        let mut correlation = Matrix::zeros(dim, dim);
        add_lower_product(&mut correlation, View::of(&states).transposed(), View::of(&states));
        correlation.as_mut_slice().iter_mut().for_each(|entry| *entry /= rows as f64);
        let root = pivoted_cholesky(&correlation, DEPENDENT)?;
        if root.kept.len() < dim {
            let dependent =
                (0..dim).filter(|j| !root.kept.contains(j)).map(|j| draws.axes[j].index);
            return Ok(Self { dependent: dependent.collect(), ..Self::default() });
        }
        let mixed = product(View::of(&states).transposed(), &scores);
        let mut explained = Matrix::from_fn(dim, dim, |i, j| mixed[(root.kept[i], j)]);
        solve_lower(&root.factor, &mut explained);
        let share =
            |j: usize| dot(explained.column(j), explained.column(j)) / rows as f64 / size(j);
        Ok(Self {
            correlation: Some(correlation),
            hubs: hubs((0..dim).map(share)),
            dependent: Vec::new(),
        })
    }
}

/// The axes with the least explained shares.
fn hubs(shares: impl Iterator<Item = f64>) -> Vec<usize> {
    let mut shares: Vec<_> = shares.enumerate().collect();
    shares.sort_by(|a, b| a.1.total_cmp(&b.1));
    shares.iter().take(HUBS).map(|(axis, _)| *axis).collect()
}
