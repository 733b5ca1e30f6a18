//! The result of a request on a run.

use lowvar_estimators::ScoreCheck;
use lowvar_io::{DrawSource, Result, Run, Warning};

use crate::bounds::Coordinates;
use crate::estimation::{estimate, notes_on_method};
use crate::request::{Request, WantedInterval};
use crate::row::Row;
use crate::selection::select;
use crate::setting::SettingNames;
use crate::{assumptions, constants, interleaving, little_gain, warnings};

/// The estimates that a [`Request`] asked of a [`Run`], with their warnings.
///
/// It holds no draws. See the [crate's front page](crate) for an example.
#[derive(Clone, Debug)]
pub struct Summary {
    pub(crate) rows: Vec<Row>,
    /// The warnings and the notes about the run as a whole.
    run_warnings: Vec<Warning>,
    run_notes: Vec<Warning>,
    score_check: ScoreCheck,
    pub(crate) chain_lengths: Vec<usize>,
    pub(crate) dimension: usize,
    pub(crate) warm_up_rows: usize,
    pub(crate) divergences: usize,
    /// Whether the draws have weights that are not all equal.
    pub(crate) is_weighted: bool,
    pub(crate) has_standard_deviations: bool,
    /// The probabilities of the quantiles that were asked for.
    pub(crate) quantiles: Vec<f64>,
    pub(crate) interval: Option<WantedInterval>,
    pub(crate) has_densities: bool,
    pub(crate) setting_names: SettingNames,
}

impl Summary {
    /// Checks the run's scores, and estimates all that the request asks for.
    ///
    /// # Errors
    /// If the request fails its [check](Request::check), names no variable of the run, or has a
    /// malformed expression. If a draw lies outside its declared bounds. If the method needs scores and
    /// they are missing or clearly wrong; for a wrong sign, see
    /// [`Error::is_flipped_sign`](crate::Error::is_flipped_sign). If the draws are too few for the
    /// method, the memory is too small for it, or the runner is cancelled.
    pub fn new(run: &Run, request: &Request) -> Result<Self> {
        request.check()?;
        let (integrands, auxiliary) = select(run, request)?;
        let coordinates = Coordinates::new(run, request)?;
        let estimates = estimate(run, &coordinates, &integrands, &auxiliary, request)?;
        let mut of_run = run.warnings().to_vec();
        of_run.extend(estimates.warnings.into_iter().filter(|new| !run.warnings().contains(new)));
        of_run.extend(interleaving::warning(run)?);
        let mut rows = estimates.rows;
        for (row, integrand) in rows.iter_mut().zip(&integrands) {
            row.warnings = warnings::of_row(row, integrand, run, &of_run);
        }
        constants::excuse(&mut rows, &integrands, run);

        of_run.extend(notes_on_method(run, request));
        of_run.extend(little_gain::note(&rows, request).filter(|_| run.has_positions()));
        of_run.extend(assumptions::note(&rows, run, &coordinates, request));
        let (run_notes, run_warnings) = of_run
            .iter()
            .map(|warning| request.setting_names.in_remedies(warning))
            .partition(|warning| warnings::is_note(warning.kind()));
        let draws = run.draws();
        Ok(Self {
            rows,
            run_warnings,
            run_notes,
            score_check: estimates.score_check,
            chain_lengths: (0..draws.chain_count())
                .map(|chain| draws.chain_length(chain))
                .collect(),
            dimension: run.coordinates().len(),
            warm_up_rows: run.warm_up_rows(),
            divergences: run.divergences(),
            is_weighted: auxiliary.resampled_rows.is_some(),
            has_standard_deviations: request.has_standard_deviations,
            quantiles: request.quantiles.clone(),
            interval: request.wanted_interval(),
            has_densities: request.density_points.is_some(),
            setting_names: request.setting_names.clone(),
        })
    }

    /// A row for each variable, then for each derived quantity, and then for each event.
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
    /// names. [`Row::warnings`] has each row's own figures.
    pub fn warnings(&self) -> Vec<Warning> {
        [self.run_warnings.clone(), warnings::merged(&self.rows, |own| !own.is_note)].concat()
    }

    /// The [`warnings`](Self::warnings) about the run as a whole, which bear on every row.
    pub fn run_warnings(&self) -> &[Warning] {
        &self.run_warnings
    }

    /// Remarks that cast no doubt on the results: what the standard errors assume, and why some
    /// estimates are plain averages. They are merged as the [`warnings`](Self::warnings) are.
    pub fn notes(&self) -> Vec<Warning> {
        [self.run_notes.clone(), warnings::merged(&self.rows, |own| own.is_note)].concat()
    }

    /// The [`notes`](Self::notes) about the run as a whole, for which the [`csv`](Self::csv) has no
    /// place.
    pub fn run_notes(&self) -> &[Warning] {
        &self.run_notes
    }

    /// `−Cov(xⱼ, sⱼ)` for a coordinate `xⱼ` and its score `sⱼ`, averaged over the coordinates. Stein's
    /// identity makes it 1 if the scores are right. `None` if no score was checked.
    pub fn score_identity(&self) -> Option<f64> {
        self.score_check.identity()
    }

    /// The standard error of the [`score_identity`](Self::score_identity).
    pub fn score_identity_error(&self) -> Option<f64> {
        self.score_check.identity_error()
    }

    pub(crate) fn total_draws(&self) -> usize {
        self.chain_lengths.iter().sum()
    }
}
