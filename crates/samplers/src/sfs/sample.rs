//! Independent draws from the Schrödinger-Föllmer sampler.

use lowvar_core::{LANES, Matrix, RandomStream, Result, check};
use lowvar_runner::Runner;

use super::{Increment, SchrodingerFollmer, Solver};

/// The most numbers that a sample may hold.
const MAX_SAMPLE: usize = 1 << 30;

impl SchrodingerFollmer<'_> {
    /// `count` draws, one row each. Each depends on the seed and its index alone.
    ///
    /// # Errors
    /// If the settings do not go together, the potential is NaN, all weights of a step are zero, a
    /// path runs away, or the job is cancelled.
    pub fn sample(&self, count: usize, runner: &Runner) -> Result<Matrix> {
        let sobol = self.checked()?;
        let dim = self.potential.dim();
        check::at_least("the number of draws", count, 1)?;
        check::at_most(
            "the number of draws times the dimension",
            count.saturating_mul(dim),
            MAX_SAMPLE,
        )?;
        let path =
            Increment { level: self.level, has_coarse: false, inner: self.inner, coupling: None };
        let group = |group: usize| {
            let draws = group * LANES..count.min((group + 1) * LANES);
            let keys: Vec<u64> =
                draws.map(|draw| RandomStream::new(self.seed, draw as u64).bits()).collect();
            let mut ends = Vec::new();
            Solver::new(*self, sobol.as_ref(), runner).ends(path, &keys, &mut ends)?;
            Ok(ends)
        };
        Matrix::from_rows(dim, &runner.map(count.div_ceil(LANES), group)?.concat())
    }
}
