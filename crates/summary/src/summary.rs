//! The result of a request on a run.

use lowvar_io::{DrawSource, Result, Run, Warning};

use crate::constants;
use crate::estimation::{estimate, note_on_method};
use crate::request::Request;
use crate::row::Row;
use crate::selection::select;
use crate::setting::SettingNames;
use crate::warnings;

/// The estimates that a [`Request`] asked of a [`Run`], with their warnings.
///
/// It holds no draws. See the [crate's front page](crate) for an example.
#[derive(Clone, Debug)]
pub struct Summary {
    pub(crate) rows: Vec<Row>,
    /// The warnings about the run as a whole.
    run_warnings: Vec<Warning>,
    note_on_method: Option<Warning>,
    pub(crate) score_check: Option<f64>,
    pub(crate) chain_lengths: Vec<usize>,
    pub(crate) dimension: usize,
    pub(crate) warm_up_rows: usize,
    pub(crate) divergences: usize,
    pub(crate) has_standard_deviations: bool,
    pub(crate) setting_names: SettingNames,
}

impl Summary {
    /// Checks the run's scores, and estimates all that the request asks for.
    ///
    /// # Errors
    /// If the request fails its [check](Request::check), names no variable of the run, or has a
    /// malformed event. If the method needs scores and they are missing or clearly wrong; for a wrong
    /// sign, see [`Error::is_flipped_sign`](crate::Error::is_flipped_sign). If the draws are too few
    /// for the method, the memory is too small for it, or the runner is cancelled.
    pub fn new(run: &Run, request: &Request) -> Result<Self> {
        request.check()?;
        let integrands = select(run, request)?;
        let estimates = estimate(run, &integrands, request)?;
        let run_warnings = [run.warnings(), &estimates.warnings].concat();
        let mut rows = estimates.rows;
        for (row, integrand) in rows.iter_mut().zip(&integrands) {
            row.warnings = warnings::of_row(row, integrand.fault(run), &run_warnings);
        }
        constants::excuse(&mut rows, &integrands, run);
        let draws = run.draws();
        Ok(Self {
            rows,
            run_warnings,
            note_on_method: note_on_method(run, request),
            score_check: estimates.score_check,
            chain_lengths: (0..draws.chain_count())
                .map(|chain| draws.chain_length(chain))
                .collect(),
            dimension: run.coordinates().len(),
            warm_up_rows: run.warm_up_rows(),
            divergences: run.divergences(),
            has_standard_deviations: request.has_standard_deviations,
            setting_names: request.setting_names.clone(),
        })
    }

    /// A row for each variable, and then for each event.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The first row that has exactly this [name](Row::name).
    pub fn row(&self, name: &str) -> Option<&Row> {
        self.rows.iter().find(|row| row.name == name)
    }

    /// Every reason to doubt the results, which a caller should show beside them.
    ///
    /// Those about the whole run come first. One that several rows share comes once, after their
    /// names. A very long list is cut short, and its last entry then says how many were left out.
    /// [`Row::warnings`] has them all.
    pub fn warnings(&self) -> Vec<Warning> {
        let of_rows = warnings::merged(&self.rows, |warning| !warnings::is_note(warning));
        [self.run_warnings.clone(), of_rows].concat()
    }

    /// Remarks that explain some rows without casting doubt on them, such as why an estimate is the
    /// plain average. They are merged as the [`warnings`](Self::warnings) are.
    pub fn notes(&self) -> Vec<Warning> {
        let of_rows = warnings::merged(&self.rows, warnings::is_note);
        self.note_on_method.iter().cloned().chain(of_rows).collect()
    }

    /// `−Cov(xⱼ, sⱼ)` for a coordinate `xⱼ` and its score `sⱼ`, averaged over the coordinates. Stein's
    /// identity makes it 1 if the scores are right. `None` if no score was checked.
    pub fn score_identity(&self) -> Option<f64> {
        self.score_check
    }

    pub(crate) fn total_draws(&self) -> usize {
        self.chain_lengths.iter().sum()
    }
}
