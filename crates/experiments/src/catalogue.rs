//! The list of all experiments, and which of them need data or run only on request.

use lowvar_core::Result;

use crate::{Experiment, auto, data, esvm, langevin, mad, sfs};

/// All experiments, in the order of the report.
pub const EXPERIMENTS: &[Experiment] = &[
    langevin::banknotes::EXPERIMENT,
    langevin::probit::EXPERIMENT,
    langevin::mixture_1d::EXPERIMENT,
    langevin::mixture_2d::EXPERIMENT,
    esvm::mixture::EXPERIMENT,
    esvm::isolated_modes::EXPERIMENT,
    esvm::banana::EXPERIMENT,
    esvm::pima::EXPERIMENT,
    esvm::eeg::EXPERIMENT,
    esvm::van_der_pol::EXPERIMENT,
    esvm::lotka_volterra::EXPERIMENT,
    mad::autoregression::EXPERIMENT,
    mad::truncation::GAUSSIAN,
    mad::truncation::MIXTURE,
    mad::metropolis::EXPERIMENT,
    mad::ring::EXPERIMENT,
    mad::lotka_volterra::FEEDBACK,
    mad::lotka_volterra::COMMUNITY,
    mad::mixture::EXPERIMENT,
    mad::banknotes::EXPERIMENT,
    mad::decreasing_steps::EXPERIMENT,
    sfs::rates::EXPERIMENT,
    sfs::models::GAUSSIAN,
    sfs::models::MIXTURE,
    sfs::models::LOGISTIC,
    sfs::models::DOUBLE_WELL,
    sfs::elliptic::EXPERIMENT,
    auto::banknotes::EXPERIMENT,
    auto::coverage::EXPERIMENT,
    auto::quantiles::EXPERIMENT,
    auto::gains::EXPERIMENT,
    auto::evidence::EXPERIMENT,
    auto::weights::EXPERIMENT,
];

impl Experiment {
    /// Whether it is part of a run that names no experiment.
    pub fn runs_unasked(&self) -> bool {
        let slow = [
            auto::coverage::EXPERIMENT,
            auto::quantiles::EXPERIMENT,
            auto::gains::EXPERIMENT,
            auto::evidence::EXPERIMENT,
            auto::weights::EXPERIMENT,
        ];
        slow.iter().all(|experiment| experiment.name != self.name)
    }

    /// A hash of the user's data in `folder`, if it reads any and they are there.
    ///
    /// # Errors
    /// If the data file is malformed.
    pub fn data_digest(&self, folder: Option<&std::path::Path>) -> Result<Option<u64>> {
        let sets = [(esvm::pima::EXPERIMENT, data::PIMA), (esvm::eeg::EXPERIMENT, data::EEG)];
        let Some((_, set)) = sets.iter().find(|(reader, _)| reader.name == self.name) else {
            return Ok(None);
        };
        let split = set.load(folder).map_err(|error| error.context(self.name))?;
        (!split.simulated)
            .then(|| lowvar_core::stored::digest_of(&(split.training, split.test)))
            .transpose()
    }
}
