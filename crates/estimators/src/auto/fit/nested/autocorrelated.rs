//! The two fits that allow for autocorrelation.
//!
//! - `esvm` has the least spectral variance: `β = V(G, G)⁻¹ V(G, f)`, with a Bartlett window in `V`.
//! - `langevin` takes the functions ψ as instruments: `β = Cov(ψ, G)⁻¹ Cov(ψ, f)`.
//!
//! They beat least squares only on a slow chain, and only if it has many times more effective draws
//! than there are controls. So they are tried on small bases alone.

use std::ops::Range;

use lowvar_core::{LagWindow, Matrix, Result};
use lowvar_regression::{CrossProductStream, CrossProducts, instrumental, least_squares};

use super::design::{Basis, Design, FOLDS, Regression, TRAINING_SETS, Workspace};
use crate::auto::draws::{QuantityValues, in_blocks};
use crate::auto::method::Fit;
use crate::folds::{ByFold, pool_products};
use crate::window_width::{capped_width, max_width};

/// A chain counts as slow from this autocorrelation time on.
const MIN_AUTOCORRELATION_TIME: f64 = 5.0;
/// Larger bases leave too little variance for the choice of fit to matter, and each costs the cube
/// of its size.
const MAX_CONTROLS: usize = 64;
/// A basis is fitted only if the draws allow it a window of this many autocorrelation times.
const MIN_WIDTH_IN_TIMES: f64 = 0.5;
/// The memory for the window grows with its width.
const MAX_WIDTH: f64 = 4096.0;

/// The regressions on each basis that is small enough. There are none if the chain is fast or weighted.
pub(super) fn fit(design: &Design<'_>, group: QuantityValues<'_>) -> Result<Vec<Regression>> {
    if design.checked.weights.is_some() {
        return Ok(Vec::new());
    }
    let least_time =
        if design.controls.needs_autocorrelated_fits() { MIN_AUTOCORRELATION_TIME } else { 0.0 };
    let time = design.checked.autocorrelation_time.max(least_time);
    let draws = design.checked.draws.count();
    let is_small = |basis: &Basis| {
        basis.size <= MAX_CONTROLS && max_width(draws, basis.size) >= MIN_WIDTH_IN_TIMES * time
    };
    let bases = &design.bases[..design.bases.partition_point(is_small)];
    let Some(largest) = bases.last().filter(|_| time >= MIN_AUTOCORRELATION_TIME) else {
        return Ok(Vec::new());
    };
    let columns = Columns { quantities: group.count(), controls: largest.size };

    let width = capped_width(time, draws, largest.size).min(MAX_WIDTH) as usize;
    let window = LagWindow::bartlett(width)?;
    let runner = design.checked.runner;
    let folds = runner.map(FOLDS, |fold| fold_products(design, group, columns, window, fold))?;
    let (windowed, ordinary): (Vec<_>, Vec<_>) =
        folds.into_iter().map(|(windowed, ordinary)| (Some(windowed), ordinary)).unzip();

    // A Bartlett window makes `V` positive semi-definite, so its minimum is a least-squares problem.
    let mut regressions =
        solve(design, bases, Fit::Spectral, ByFold(windowed), |products, size| {
            let solution = least_squares(products, columns.quantities(), columns.controls(size))?;
            Ok(solution.coefficients().clone())
        })?;

    if design.controls.has_instruments() {
        regressions.extend(solve(
            design,
            bases,
            Fit::Instrumental,
            ByFold(ordinary),
            |products, size| {
                let controls = columns.controls(size);
                let instruments = columns.instruments(size);
                let solution = instrumental(products, columns.quantities(), controls, instruments)?;
                Ok(solution.coefficients().clone())
            },
        )?);
    }
    Ok(regressions)
}

/// The layout of the cross-products: the quantities, the controls, and as many instruments.
#[derive(Clone, Copy)]
struct Columns {
    quantities: usize,
    controls: usize,
}

impl Columns {
    fn quantities(self) -> Range<usize> {
        0..self.quantities
    }

    /// The first `size` controls.
    fn controls(self, size: usize) -> Range<usize> {
        self.quantities..self.quantities + size
    }

    /// The instruments of the first `size` controls.
    fn instruments(self, size: usize) -> Range<usize> {
        let first = self.quantities + self.controls;
        first..first + size
    }
}

/// One fold's cross-products with the lag window. If there are instruments, also the ordinary
/// cross-products that include them.
fn fold_products(
    design: &Design<'_>,
    group: QuantityValues<'_>,
    columns: Columns,
    window: LagWindow,
    fold: usize,
) -> Result<(CrossProducts, Option<CrossProducts>)> {
    let controls = columns.controls(columns.controls);
    let instruments = columns.instruments(columns.controls);
    let mut windowed = CrossProductStream::windowed(controls.end, window);
    let mut ordinary =
        design.controls.has_instruments().then(|| CrossProductStream::new(instruments.end));
    let mut workspace = Workspace::default();
    let mut table = Matrix::default();
    for rows in in_blocks(design.fold_rows(fold)) {
        let evaluated = design.evaluate(rows.clone(), &mut workspace)?;
        table.reshape(rows.len(), instruments.end);
        group.read(rows.clone(), &mut table);
        for (j, column) in controls.clone().enumerate() {
            table.column_mut(column).copy_from_slice(evaluated.column(j));
        }
        windowed.push(&table, 0..rows.len())?;
        if let Some(ordinary) = &mut ordinary {
            for (j, column) in instruments.clone().enumerate() {
                table.column_mut(column).copy_from_slice(evaluated.column(design.size() + j));
            }
            ordinary.push(&table, 0..rows.len())?;
        }
    }
    Ok((windowed.finish()?, ordinary.map(CrossProductStream::finish).transpose()?))
}

/// A regression on each basis. `slopes` solves one, from cross-products and the basis's size.
fn solve(
    design: &Design<'_>,
    bases: &[Basis],
    fit: Fit,
    folds: ByFold<CrossProducts>,
    slopes: impl Fn(&CrossProducts, usize) -> Result<Matrix> + Sync,
) -> Result<Vec<Regression>> {
    let solutions = design.checked.runner.map(TRAINING_SETS, |training| {
        let held_out = (training < FOLDS).then_some(training);
        let products = folds.without(held_out, pool_products)?;
        bases.iter().map(|basis| slopes(&products, basis.size)).collect::<Result<Vec<_>>>()
    })?;
    Ok(Regression::for_each_basis(fit, bases, &solutions))
}
