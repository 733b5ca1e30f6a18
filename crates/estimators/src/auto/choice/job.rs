//! Running the search for the functions' means, and then for their variances.

use lowvar_core::{Estimand, Matrix, Result, Warning, WarningKind};
use lowvar_runner::Runner;

use super::quantity::Quantity;
use super::search::Search;
use super::spread::{square_deviations, variance_and_deviation};
use crate::TestFunctions;
use crate::auto::draws::{Sample, forget_weightless};
use crate::auto::error_bar::ErrorTerms;
use crate::auto::guards::Doubts;
use crate::auto::result::AutoEstimate;

/// What is to be estimated.
pub(crate) struct Job<'a> {
    pub sample: &'a Sample<'a>,
    pub functions: &'a TestFunctions<'a>,
    pub has_spreads: bool,
    pub estimand: Estimand,
    pub doubts: &'a Doubts,
    /// If the draws have weights and the fits do not use them, the values that they fit must carry them.
    pub fits_are_weighted: bool,
    pub runner: &'a Runner,
}

pub(crate) struct Estimates {
    pub means: Vec<AutoEstimate>,
    pub variances: Vec<AutoEstimate>,
    pub standard_deviations: Vec<AutoEstimate>,
    /// For each mean and then each variance, if a candidate won.
    pub error_terms: Vec<Option<ErrorTerms>>,
    /// About the run as a whole.
    pub warnings: Vec<Warning>,
}

impl Job<'_> {
    /// Every estimate will carry the `run_warnings`, but for those that cast no doubt on it.
    pub fn estimate(&self, mut search: Search<'_>, run_warnings: &[Warning]) -> Result<Estimates> {
        let mut warnings = run_warnings.to_vec();
        let mut inherited = warnings.clone();
        inherited.retain(|warning| warning.kind() != WarningKind::Assumption);
        let without_winner = search.without_winner();
        let finish = |quantity: Quantity| {
            quantity.finish(self.estimand, &inherited, without_winner.as_ref())
        };

        let mut values = self.values()?;
        let mut quantities = self.standardise(&mut values, &[])?;
        warnings.extend(search.run(&values, &mut quantities, "means", self.has_spreads)?);
        let mut error_terms: Vec<_> = quantities.iter().map(Quantity::winning_terms).collect();
        let means: Vec<AutoEstimate> = quantities.into_iter().map(finish).collect();
        drop(values);

        let mut variances = Vec::new();
        let mut standard_deviations = Vec::new();
        if self.has_spreads {
            // Evaluating the functions again takes less memory than keeping a copy of their values.
            let mut squares = self.values()?;
            let units = square_deviations(&mut squares, &means);
            let mut quantities = self.standardise(&mut squares, &means)?;
            warnings.extend(search.run(&squares, &mut quantities, "variances", false)?);
            error_terms.extend(quantities.iter().map(Quantity::winning_terms));
            for (k, quantity) in quantities.into_iter().enumerate() {
                let (variance, deviation) =
                    variance_and_deviation(&finish(quantity), &means[k].estimate, units[k]);
                variances.push(variance);
                standard_deviations.push(deviation);
            }
        }
        Ok(Estimates { means, variances, standard_deviations, error_terms, warnings })
    }

    fn values(&self) -> Result<Matrix> {
        let mut values = self.sample.values(self.functions)?;
        if let Some(weights) = &self.sample.weights {
            (0..values.columns()).for_each(|k| forget_weightless(values.column_mut(k), weights));
        }
        Ok(values)
    }

    /// Makes a quantity of each column of `values`, and puts the column into that quantity's units.
    /// If the values are squared deviations, `means` are the estimates that they deviate from.
    fn standardise(&self, values: &mut Matrix, means: &[AutoEstimate]) -> Result<Vec<Quantity>> {
        let quantity =
            |k: usize| Quantity::new(values.column(k), means.get(k), self.sample, self.doubts);
        let mut quantities = self.runner.map(values.columns(), quantity)?;
        let carried = self.sample.weights.as_deref().filter(|_| !self.fits_are_weighted);
        let carried = carried
            .map(|own| self.sample.batches.mean_and_error(own).map(|(_, error)| (own, error)))
            .transpose()?;
        for (k, quantity) in quantities.iter_mut().enumerate() {
            quantity.standardise(values.column_mut(k));
            if let Some((weights, error_of_mean)) = carried {
                quantity.carry_weights(values.column_mut(k), weights, error_of_mean);
            }
        }
        Ok(quantities)
    }
}
