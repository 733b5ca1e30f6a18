//! A fitted martingale control as bytes.

use std::sync::Arc;

use lowvar_bases::Recipe;
use lowvar_core::stored::Format;
use lowvar_core::{Result, Warning};
use lowvar_runner::Runner;
use serde::{Deserialize, Serialize};

use super::increments::{FeatureMap, IncrementRecipe, IncrementSet, RejectionFeature};
use super::region::Region;
use super::schedule::Schedule;
use super::{Features, MartingaleControl, MartingaleMethod, PathEnds};
use crate::frame::Frame;
use crate::signature::{Signature, needs_functions};

const FORMAT: Format = Format { name: "martingale control", tag: *b"mart", version: 1 };

/// The stored format. Its fields are written by position, so their order and types must not change.
#[derive(Serialize, Deserialize)]
struct Stored {
    /// `None` if the features are not a built-in basis.
    basis: Option<Recipe>,
    signature: Signature,
    increments: IncrementRecipe,
    frame: Frame,
    rejection: Option<RejectionFeature>,
    method: MartingaleMethod,
    schedule: Schedule,
    strengths: Vec<f64>,
    region: Option<Region>,
    ends: PathEnds,
    warnings: Vec<Warning>,
    training_seed: Option<u64>,
}

fn signature(features: &Features) -> Signature {
    Signature::of(features.dim(), features.size(), |points, out| features.values(points, out))
}

impl MartingaleControl {
    /// The control as bytes, which every later release can read. They do not hold the test
    /// functions, nor features of your own.
    ///
    /// ```
    /// use lowvar_estimators::{MartingaleControl, MartingaleEstimator, Polynomial, Sampler, TestFunctions};
    ///
    /// let target = lowvar_estimators::Gaussian::isotropic(&[3.0], 1.0)?;
    /// let paths = |seed| Sampler::ula(&target, 0.1).seed(seed).build();
    /// let mean = TestFunctions::powers(1, 1);
    /// let bytes = MartingaleEstimator::new(Polynomial::new(1, 1)?).fit(&paths(1)?, &mean)?.to_bytes()?;
    /// let results = MartingaleControl::from_bytes(&bytes)?.estimate(&paths(2)?, &mean)?;
    /// assert!((results[0].estimate().mean() - 3.0).abs() < 0.01);
    /// # Ok::<(), lowvar_estimators::Error>(())
    /// ```
    ///
    /// # Errors
    /// If they would be over 16 GiB.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let FeatureMap { given, frame, rejection } = &self.increments.features;
        FORMAT.seal(&Stored {
            basis: given.recipe(),
            signature: signature(given),
            increments: self.increments.recipe,
            frame: frame.clone(),
            rejection: rejection.clone(),
            method: self.method,
            schedule: self.schedule.clone(),
            strengths: self.strengths.clone(),
            region: self.region.clone(),
            ends: self.ends,
            warnings: self.warnings.clone(),
            training_seed: self.training_seed,
        })
    }

    /// The control that [`to_bytes`](Self::to_bytes) wrote, if its features are a built-in basis.
    ///
    /// # Errors
    /// If the bytes are damaged, of another kind or of a newer format, or need your own features.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let stored: Stored = FORMAT.open(bytes)?;
        let recipe = stored.basis.as_ref().ok_or_else(|| needs_functions("from_bytes_with"))?;
        Self::load(Features::from_basis(recipe.build()?.into()), stored)
    }

    /// The same for features of your own, which are compared with those of the fit at three points
    /// of the unit cube.
    ///
    /// # Errors
    /// As for [`from_bytes`](Self::from_bytes), or if they differ.
    pub fn from_bytes_with(bytes: &[u8], features: impl Into<Features>) -> Result<Self> {
        let stored: Stored = FORMAT.open(bytes)?;
        let given: Features = features.into();
        stored.signature.check(&signature(&given))?;
        // Built-in monomials are evaluated in centred coordinates and a user's own features are not.
        // The coefficients are right only for the kind that was fitted, whichever is given now.
        match &stored.basis {
            Some(_) => Self::from_bytes(bytes),
            None => Self::load(given.without_closed_forms(), stored),
        }
    }

    fn load(features: Features, stored: Stored) -> Result<Self> {
        let mut increments = IncrementSet::new(features, stored.frame, stored.increments)?;
        increments.features.rejection = stored.rejection;

        let features = &increments.features;
        let Schedule { steady, tail, .. } = &stored.schedule;
        // A per-time fit has no coefficients for the proposal terms, so either count may be right.
        let is_consistent = [features.count(), increments.count()].contains(&steady.rows())
            && steady.columns() == stored.strengths.len()
            && steady.as_slice().len() == tail.columns()
            && features.frame.has_dim(features.given.dim());
        if !is_consistent {
            return Err(FORMAT.damaged("corrupt"));
        }
        Ok(Self {
            increments: Arc::new(increments),
            method: stored.method,
            schedule: stored.schedule,
            strengths: stored.strengths,
            region: stored.region,
            ends: stored.ends,
            warnings: stored.warnings,
            training_seed: stored.training_seed,
            runner: Runner::new(),
        })
    }
}
