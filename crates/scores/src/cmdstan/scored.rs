//! The unconstrained draws of a Stan run with their scores, and reading them from its diagnostic files.

use std::path::PathBuf;

use lowvar_core::{DrawSource, Result, Warning, WarningKind};
use lowvar_io::Reader;

/// A run's unconstrained draws and their scores. Each array holds one draw after another.
#[derive(Clone, Debug, Default)]
pub struct ScoredDraws {
    /// The names of the unconstrained coordinates.
    pub coordinates: Vec<String>,
    /// Their values.
    pub positions: Vec<f64>,
    /// The gradients of the log density.
    pub scores: Vec<f64>,
    /// The log density, as `lp__` has it.
    pub log_densities: Vec<f64>,
    /// The coordinates of unit vectors. Stan samples their length too and does not save it, so neither
    /// their positions nor the log densities are the sampler's.
    pub unit_vector_coordinates: Vec<usize>,
}

impl ScoredDraws {
    /// Those in a run's sample and diagnostic files, and the warnings about any coordinates that had to be left out.
    ///
    /// # Errors
    /// If the files cannot be read.
    pub fn from_files(files: Vec<PathBuf>) -> Result<(Self, Vec<String>)> {
        let run = Reader::new(files).read()?;
        let mut scored = Self { coordinates: run.coordinates().into(), ..Self::default() };
        let dim = scored.coordinates.len();
        for chain in 0..run.draws().chain_count() {
            scored.log_densities.extend(run.log_densities(chain).unwrap_or_default());
            for block in run.draws().blocks(chain) {
                let scores = block.scores()?;
                for row in 0..block.rows() {
                    scored.positions.extend((0..dim).map(|j| block.states()[(row, j)]));
                    scored.scores.extend((0..dim).map(|j| scores[(row, j)]));
                }
            }
        }
        let leaves_out = |warning: &&Warning| {
            matches!(warning.kind(), WarningKind::Rounding | WarningKind::RankDeficient)
        };
        Ok((scored, run.warnings().iter().filter(leaves_out).map(Warning::to_string).collect()))
    }
}
