//! A run from the draws of one of lowvar's own samplers.

use lowvar_core::{DrawSource, Draws, Error, ErrorKind, Estimand, Matrix, Result, Warning, check};

use super::chain::Chain;
use crate::run::Run;

impl Run {
    /// The run of `draws` that lowvar sampled, as `AutoMcmc::sample` or `Runner::store` gives them,
    /// with a name for each coordinate.
    ///
    /// It keeps what the sampler reported: its divergences, and the proposals that left the support.
    /// The checks are those of [`Run::builder`].
    ///
    /// ```
    /// use lowvar_io::{Draws, Run};
    ///
    /// let draws = Draws::builder(1).chain_from_rows(&[0.3, -1.1, 0.6], &[-0.3, 1.1, -0.6]).build()?;
    /// let run = Run::from_draws(&draws, ["log_sigma"])?;
    /// assert_eq!(run.values(0), [[0.3, -1.1, 0.6]]);
    /// # Ok::<(), lowvar_io::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the number of names is wrong, or the draws are not of the target itself, as those of ULA are
    /// not. Otherwise as for [`RunBuilder::build`](crate::RunBuilder::build).
    pub fn from_draws(draws: &Draws, names: impl IntoIterator<Item: Into<String>>) -> Result<Self> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        check::same_dim(("a draw", draws.dim()), ("the list of names", names.len()))?;
        let chains = 0..draws.chain_count();
        let is_weighted = chains.clone().any(|chain| draws.weights(chain).is_some());
        if is_weighted || draws.estimand() != Estimand::Target {
            let cause = "the draws come from a discretised or decreasing step, whose bias a summary would hide";
            let remedy = "sample with NUTS, or with MALA and a constant step";
            return Err(Error::new(ErrorKind::InvalidSetting, cause, remedy));
        }
        let mut builder = Self::builder().coordinates(names);
        for chain in chains.clone() {
            let positions = Chain::new(draws.states(chain).map_or_else(Vec::new, rows_of));
            builder = builder.chain(match draws.scores(chain) {
                Some(scores) => positions.scores(rows_of(scores)),
                None => positions,
            });
        }
        let mut run = builder.build()?;
        run.draws.set_reports(chains.filter_map(|chain| draws.report(chain)));
        run.warnings.extend(Warning::of_divergences(run.divergences() as u64));
        Ok(run)
    }
}

/// One row after another.
fn rows_of(matrix: Matrix) -> Vec<f64> {
    let mut rows = vec![0.0; matrix.as_slice().len()];
    for (index, row) in rows.chunks_mut(matrix.columns()).enumerate() {
        matrix.copy_row(index, row);
    }
    rows
}
