//! What is known of a run besides its draws and scores.

use std::sync::Arc;

use lowvar_core::{Error, ErrorKind, Result, check};

/// The density whose scores weighted draws come with.
///
/// See [`AutoEstimator::log_weights`](crate::AutoEstimator::log_weights) for an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ScoresOf {
    /// The target `π ∝ w q`, whose score is the sampler's plus `∇ log w`. It gains far more.
    Target,
    /// The density `q` that the draws were sampled from.
    Sampler,
}

/// A series that the user knows to have the mean zero under the target.
#[derive(Clone, Debug)]
pub(crate) struct OwnControl {
    pub name: String,
    pub values: Arc<[f64]>,
    /// `Rg + g`, if the control is `Rg − g`.
    pub instrument: Option<Arc<[f64]>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    /// The names of the coordinates, for messages.
    pub names: Vec<String>,
    /// The log density at every draw, one chain after another.
    pub log_densities: Option<Arc<[f64]>>,
    /// Whether the density is known to be positive on the whole space.
    pub is_unbounded: bool,
    pub log_weights: Option<Arc<[f64]>>,
    /// `None` unless the user has said it.
    pub scores_of: Option<ScoresOf>,
    pub own_controls: Vec<OwnControl>,
}

impl Provenance {
    /// Refuses series that do not fit a run of this many draws.
    pub fn check(&self, draws: usize) -> Result<()> {
        let check_length = |what: &str, series: &[f64]| {
            if series.len() == draws {
                return Ok(());
            }
            let cause = format!("there are {draws} draws and {} {what}", series.len());
            let remedy = "give one for each draw, with one chain after another";
            Err(Error::new(ErrorKind::ShapeMismatch, cause, remedy))
        };
        if let Some(log_weights) = &self.log_weights {
            check_length("log weights", log_weights)?;
        }
        for OwnControl { name, values, instrument } in &self.own_controls {
            for series in instrument.iter().chain([values]) {
                check_length(&format!("values of the control {name}"), series)?;
                check::finite(&format!("the values of the control {name}"), series)?;
            }
        }
        let Some(log_densities) = &self.log_densities else { return Ok(()) };
        check_length("log densities", log_densities)?;
        check::finite("the log densities", log_densities)
    }
}
