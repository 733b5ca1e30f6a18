//! What is known of a run besides its draws and scores.

use std::sync::Arc;

use lowvar_core::{Error, ErrorKind, Result, check};

#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    /// The names of the coordinates, for messages.
    pub names: Vec<String>,
    /// The log density at every draw, one chain after another.
    pub log_densities: Option<Arc<[f64]>>,
    /// Whether the density is known to be positive on the whole space.
    pub is_unbounded: bool,
}

impl Provenance {
    /// Refuses log densities that do not fit a run of this many draws.
    pub fn check(&self, draws: usize) -> Result<()> {
        let Some(log_densities) = &self.log_densities else { return Ok(()) };
        if log_densities.len() != draws {
            let cause =
                format!("there are {draws} draws and {} log densities", log_densities.len());
            let remedy = "give one for each draw, with one chain after another";
            return Err(Error::new(ErrorKind::ShapeMismatch, cause, remedy));
        }
        check::finite("the log densities", log_densities)
    }
}
