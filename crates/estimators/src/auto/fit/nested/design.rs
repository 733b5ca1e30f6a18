//! The regressors, and the training sets on which they are fitted.

use std::fmt::Display;
use std::ops::Range;

use lowvar_core::{Matrix, Result};
use lowvar_simd::add_scaled;
use serde::{Deserialize, Serialize};

use crate::auto::draws::{StatesAndScores, Tail};
use crate::auto::guards::CheckedDraws;
use crate::auto::method::{AutoMethod, BasisName, Fit};

pub(super) const FOLDS: usize = 8;
/// Training set `k` is all draws but fold `k`. This one, the last, is all draws.
pub(super) const ALL_DRAWS: usize = FOLDS;
pub(super) const TRAINING_SETS: usize = FOLDS + 1;

/// Some draws count as having at least this weight together, where the others hold nearly all of it.
pub(super) const LEAST_TOTAL_WEIGHT: f64 = 1e-3;

/// The fits without a tail may take about this many multiplications together. But the stiffest tail
/// and those of two axes are always probed.
const TAIL_BUDGET: f64 = 1e9;
const MIN_PROBED_TAILS: usize = 5;

/// Series with mean zero that are functions of the standardised states and scores.
pub(crate) trait Controls: Sync {
    /// Reshapes `out` to a row for each draw, and writes the controls to its first columns. Any
    /// further columns are ignored, unless they are instruments.
    fn evaluate(&self, draws: &StatesAndScores, out: &mut Matrix);

    /// Whether each control is `s·∇ψ + Δψ` for a function ψ, and those functions follow the controls
    /// in `out`. They are the instruments of the Langevin fit.
    fn has_instruments(&self) -> bool {
        false
    }

    /// Whether least squares is a poor fit for them even on a chain that is only a little autocorrelated.
    fn needs_autocorrelated_fits(&self) -> bool {
        false
    }
}

/// The first `size` controls.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Basis {
    pub name: BasisName,
    pub size: usize,
    /// Whether the tails of the target leave all of them a finite variance.
    pub has_finite_variance: bool,
    /// Whether it goes far beyond the degrees that the allowance of the error bar was fitted on.
    pub is_flexible: bool,
}

impl Basis {
    pub fn new(name: impl Display, size: usize) -> Self {
        Self { name: BasisName::new(name), size, has_finite_variance: true, is_flexible: false }
    }

    pub fn flexible(name: impl Display, size: usize) -> Self {
        Self { is_flexible: true, ..Self::new(name, size) }
    }
}

pub(super) struct Design<'a> {
    pub checked: &'a CheckedDraws<'a>,
    /// Every draw in the coordinates that the controls are made from, unless those are the checked ones.
    pub other_draws: Option<StatesAndScores>,
    pub controls: Box<dyn Controls>,
    pub bases: Vec<Basis>,
}

/// Memory for the controls of one block of rows, which is used again for the next.
#[derive(Default)]
pub(super) struct Workspace {
    draws: StatesAndScores,
    controls: Matrix,
}

/// One method's coefficients for a group of quantities.
pub(super) struct Regression {
    pub method: AutoMethod,
    /// The place of its basis in the design.
    pub basis: usize,
    /// For each training set, the β in `f − β·G`, with a column for each quantity.
    pub slopes: Vec<Matrix>,
}

impl Regression {
    /// `solutions[training][basis]` holds the slopes on one training set for one of `bases`.
    pub fn for_each_basis(fit: Fit, bases: &[Basis], solutions: &[Vec<Matrix>]) -> Vec<Self> {
        let regression = |(index, basis): (usize, &Basis)| Self {
            method: AutoMethod::new(fit, basis.name, basis.size),
            basis: index,
            slopes: solutions.iter().map(|of_training| of_training[index].clone()).collect(),
        };
        bases.iter().enumerate().map(regression).collect()
    }
}

/// Sums, or averages, over some rows: of the controls times some series, and of those series.
#[derive(Serialize, Deserialize)]
pub(super) struct Moments {
    pub products: Matrix,
    pub series: Vec<f64>,
}

impl Moments {
    pub fn zeros(controls: usize, series: usize) -> Self {
        Self { products: Matrix::zeros(controls, series), series: vec![0.0; series] }
    }
}

impl Design<'_> {
    /// The number of controls in the largest basis.
    pub fn size(&self) -> usize {
        self.bases.last().map_or(0, |basis| basis.size)
    }

    /// The controls of some rows. They are computed again at each pass, since all rows' controls
    /// may not fit in memory.
    pub fn evaluate<'w>(
        &self,
        rows: Range<usize>,
        workspace: &'w mut Workspace,
    ) -> Result<&'w Matrix> {
        match &self.other_draws {
            Some(draws) => workspace.draws = draws.stretch(rows),
            None => self.checked.draws.read(rows, &mut workspace.draws)?,
        }
        self.controls.evaluate(&workspace.draws, &mut workspace.controls);
        Ok(&workspace.controls)
    }

    /// Writes the controls of rows that need not be neighbours to `out`.
    pub fn evaluate_scattered(&self, rows: &[usize], out: &mut Matrix) -> Result<()> {
        let draws = match &self.other_draws {
            Some(draws) => draws.select(rows),
            None => self.checked.draws.pick(rows)?,
        };
        self.controls.evaluate(&draws, out);
        Ok(())
    }

    /// The tails without each of which the fit is made again.
    pub fn probed_tails(&self) -> &[Tail] {
        let cost_of_factor = (self.size() as f64).powi(3) / 6.0;
        let count = ((TAIL_BUDGET / cost_of_factor) as usize).max(MIN_PROBED_TAILS);
        let tails = &self.checked.probes.tails;
        &tails[..count.min(tails.len())]
    }

    pub fn fold_batches(&self, fold: usize) -> Range<usize> {
        self.checked.batches.fold(fold, FOLDS)
    }

    pub fn fold_rows(&self, fold: usize) -> Range<usize> {
        self.checked.batches.rows(&self.fold_batches(fold))
    }

    /// The sum of the weights of some rows, which without weights is their number.
    pub fn total_weight(&self, rows: impl Iterator<Item = usize>) -> f64 {
        match self.checked.weights {
            Some(weights) => rows.map(|row| weights[row]).sum(),
            None => rows.count() as f64,
        }
    }

    /// Multiplies the `values` of some rows by those rows' weights.
    pub fn weigh(&self, values: &mut [f64], rows: impl Iterator<Item = usize>) {
        let Some(weights) = self.checked.weights else { return };
        values.iter_mut().zip(rows).for_each(|(value, row)| *value *= weights[row]);
    }

    /// The averages over a training set, from the sums over each fold.
    ///
    /// The folds are added up afresh. Subtracting one from the total would be quicker, but would
    /// lose the digits of the others if it held an outlier.
    pub fn averages(&self, fold_sums: &[Moments], training: usize) -> Moments {
        let folds = (0..FOLDS).filter(|&fold| fold != training);
        let weight = folds
            .map(|fold| self.total_weight(self.fold_rows(fold)))
            .sum::<f64>()
            .max(LEAST_TOTAL_WEIGHT)
            .recip();
        let mut averages = Moments::zeros(self.size(), fold_sums[0].series.len());
        for (fold, sums) in fold_sums.iter().enumerate() {
            if fold != training {
                add_scaled(averages.products.as_mut_slice(), weight, sums.products.as_slice());
                add_scaled(&mut averages.series, weight, &sums.series);
            }
        }
        averages
    }
}
