//! What the second moments of the draws show: correlations, dependent coordinates and hubs.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{PivotedCholesky, View, lower_gram, pivoted_cholesky, product, solve_lower};
use lowvar_simd::dot;

use crate::auto::draws::{Standardised, StatesAndScores};

/// The moments come from at most about this many draws, evenly spaced.
const MAX_ROWS: usize = 1 << 14;
/// The correlation matrix is formed up to this dimension, if there are enough draws for each.
const MAX_CORRELATED_DIM: usize = 2048;
const DRAWS_PER_DIM: usize = 2;
/// A coordinate depends on the others if they explain all but this share of its variance.
const DEPENDENCE_TOLERANCE: f64 = 1e-11;
const HUB_COUNT: usize = 2;

#[derive(Default)]
pub(crate) struct Geometry {
    /// The lower triangle of the states' correlation matrix, if there are enough draws for it.
    pub correlation: Option<Matrix>,
    /// All axes, beginning with the one whose score is furthest from linear in the state.
    pub least_linear: Vec<usize>,
    /// The user's coordinates that are linear combinations of others. The draws then have no
    /// density. Leaving those coordinates out would not help, since the scores of the rest would
    /// not be the gradients of their density.
    pub dependent: Vec<usize>,
}

impl Geometry {
    pub fn measure(draws: &Standardised<'_>) -> Result<Self> {
        let thinned = draws.thinned(draws.count().div_ceil(MAX_ROWS))?;
        let rows = thinned.states.rows();
        let dim = draws.dim();
        if DRAWS_PER_DIM * dim > rows || dim > MAX_CORRELATED_DIM {
            let least_linear = ascending(r_squared_on_own_state(&thinned));
            return Ok(Self { least_linear, ..Self::default() });
        }

        let mut correlation = lower_gram(&thinned.states);
        correlation.as_mut_slice().iter_mut().for_each(|entry| *entry /= rows as f64);
        let cholesky = pivoted_cholesky(&correlation, DEPENDENCE_TOLERANCE)?;
        if cholesky.kept.len() < dim {
            let dropped = (0..dim).filter(|axis| !cholesky.kept.contains(axis));
            let dependent = dropped.map(|axis| draws.axes[axis].index).collect();
            return Ok(Self { dependent, ..Self::default() });
        }
        let least_linear = ascending(r_squared_on_all_states(&thinned, &cholesky));
        Ok(Self { correlation: Some(correlation), least_linear, dependent: Vec::new() })
    }

    /// The two axes whose scores are furthest from linear. These tend to be the ones that many
    /// others depend on, such as the scales of a hierarchy.
    pub fn hubs(&self) -> &[usize] {
        &self.least_linear[..self.least_linear.len().min(HUB_COUNT)]
    }
}

/// For each score, the R² of its regression on the state of the same axis.
fn r_squared_on_own_state(draws: &StatesAndScores) -> Vec<f64> {
    let rows = draws.states.rows() as f64;
    let r_squared = |axis: usize| {
        let scores = draws.scores.column(axis);
        dot(draws.states.column(axis), scores).powi(2) / rows / dot(scores, scores)
    };
    (0..draws.states.columns()).map(r_squared).collect()
}

/// For each score, the R² of its regression on all states, whose correlation has this factor.
fn r_squared_on_all_states(draws: &StatesAndScores, cholesky: &PivotedCholesky) -> Vec<f64> {
    let rows = draws.states.rows() as f64;
    let dim = draws.states.columns();
    let products = product(View::of(&draws.states).transposed(), &draws.scores);
    let mut whitened = Matrix::from_fn(dim, dim, |i, j| products[(cholesky.kept[i], j)]);
    solve_lower(&cholesky.factor, &mut whitened);
    let r_squared = |axis: usize| {
        let scores = draws.scores.column(axis);
        dot(whitened.column(axis), whitened.column(axis)) / rows / dot(scores, scores)
    };
    (0..dim).map(r_squared).collect()
}

/// The axes in the order of their R².
fn ascending(r_squared: Vec<f64>) -> Vec<usize> {
    let mut axes: Vec<usize> = (0..r_squared.len()).collect();
    axes.sort_by(|&a, &b| r_squared[a].total_cmp(&r_squared[b]));
    axes
}
