//! A few replicates that can be run again, to tell whether a saved job is this one.

use std::ops::Range;

use lowvar_core::Result;
use lowvar_core::stored::digest_of;
use serde::{Deserialize, Serialize};

use crate::job::Value;
use crate::settings::Settings;
use crate::shared::work::Work;
use crate::tree::Node;

/// The most seconds that a witness may take, and that one with more replicates may take.
const SECONDS: [f64; 2] = [1.0, 0.02];

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::shared) struct Witness {
    leaves: Range<usize>,
    digest: u64,
    pub seconds: f64,
}

impl Witness {
    /// Many replicates are better than one, which may be an indicator that is nearly always zero.
    pub fn is_better(leaves: &Range<usize>, seconds: f64, than: Option<&Self>) -> bool {
        leaves.len() > than.map_or(0, |witness| witness.leaves.len())
            && seconds <= SECONDS[usize::from(than.is_some())]
    }

    pub fn of(
        leaves: Range<usize>,
        seconds: f64,
        subtrees: &[(Node, Value)],
        work: &dyn Work,
    ) -> Result<Self> {
        let subtrees = work.encode_all(&mut subtrees.iter().map(|(node, value)| (*node, value)))?;
        Ok(Self { leaves, digest: digest_of(&subtrees)?, seconds })
    }

    /// Whether `work` gives the same bytes.
    pub fn confirms(&self, work: &dyn Work, settings: &Settings) -> Result<bool> {
        let stretch = work.run(self.leaves.clone(), None, settings);
        stretch.failure.map_or(Ok(()), Err)?;
        Ok(Self::of(stretch.leaves, 0.0, &stretch.subtrees, work)?.digest == self.digest)
    }
}
