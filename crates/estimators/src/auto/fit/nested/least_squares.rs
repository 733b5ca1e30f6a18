//! The least-squares slopes `β = Cov(G, G)⁻¹ Cov(G, f)`, which the method's name calls `zv`.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, add_product};
use lowvar_simd::{add_scaled, dot, sum};

use super::design::{Design, FOLDS, Moments, Regression, TRAINING_SETS, Workspace};
use super::factorisation::{Factorisation, Training};
use crate::auto::draws::{QuantityValues, in_blocks};
use crate::auto::method::Fit;

/// All that was fitted for one group of quantities.
pub(super) struct GroupFits {
    pub regressions: Vec<Regression>,
    /// For each training set, the plain average of each quantity.
    pub plain_means: Vec<Vec<f64>>,
}

/// A regression on each basis.
pub(super) fn fit(
    design: &Design<'_>,
    factorisation: &Factorisation,
    group: QuantityValues<'_>,
) -> Result<GroupFits> {
    let runner = design.checked.runner;
    let fold_sums = runner.map(FOLDS, |fold| sum_over_fold(design, group, fold))?;
    let solutions = runner.map(TRAINING_SETS, |training| {
        let Training { means: control_means, cholesky } = &factorisation.trainings[training];
        let Moments { products: mut covariances, series: plain_means } =
            design.averages(&fold_sums, training);
        for (k, plain_mean) in plain_means.iter().enumerate() {
            add_scaled(covariances.column_mut(k), -plain_mean, control_means);
        }
        let whitened = cholesky.whiten(covariances);
        let slopes: Vec<Matrix> =
            design.bases.iter().map(|basis| cholesky.coefficients(&whitened, basis.size)).collect();
        Ok((slopes, plain_means))
    })?;
    let (slopes, plain_means): (Vec<_>, Vec<_>) = solutions.into_iter().unzip();
    let regressions = Regression::for_each_basis(Fit::LeastSquares, &design.bases, &slopes);
    Ok(GroupFits { regressions, plain_means })
}

/// The sums of the quantities, and of their products with the controls.
fn sum_over_fold(design: &Design<'_>, group: QuantityValues<'_>, fold: usize) -> Result<Moments> {
    let mut workspace = Workspace::default();
    let mut values = Matrix::default();
    let mut products = Matrix::zeros(design.size(), group.count());
    for rows in in_blocks(design.fold_rows(fold)) {
        values.reshape(rows.len(), group.count());
        group.read(rows.clone(), &mut values);
        (0..group.count()).for_each(|k| design.weigh(values.column_mut(k), rows.clone()));
        let controls = View::columns(design.evaluate(rows, &mut workspace)?, 0..design.size());
        add_product(&mut products, controls.transposed(), View::of(&values));
    }
    let total = |k: usize| {
        let values = &group.series(k)[design.fold_rows(fold)];
        design
            .checked
            .weights
            .map_or_else(|| sum(values), |all| dot(values, &all[design.fold_rows(fold)]))
    };
    Ok(Moments { products, series: (0..group.count()).map(total).collect() })
}
