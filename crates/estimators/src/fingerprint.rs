//! Knowing a chain again, so that no draws count twice.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use lowvar_core::stored::digest;
use lowvar_core::{Block, DrawSource, Result, Warning, WarningKind};

/// A fingerprint is made from this many draws. Stored controls hold fingerprints, so it is fixed.
pub(crate) const MARKED_DRAWS: usize = 64;

/// A mark by which a chain is known again, from its first block. A chain that starts out stuck has
/// none, since different chains may do that alike.
pub(crate) fn fingerprint(block: &Block<'_>) -> Option<u64> {
    let start = &block.states().column(0)[..block.rows().min(MARKED_DRAWS)];
    start.iter().any(|x| *x != start[0]).then(|| digest(start.iter().map(|x| x.to_bits())))
}

/// The marks of all chains. It reads one block of each.
pub(crate) fn fingerprints(source: &dyn DrawSource) -> Result<Vec<u64>> {
    let mut marks = Vec::new();
    for chain in 0..source.chain_count() {
        source.replay(chain..chain + 1, &mut |block| {
            marks.extend(fingerprint(block));
            Ok(ControlFlow::Break(()))
        })?;
    }
    Ok(marks)
}

/// A warning if two chains have the same fingerprint. It counts chains from one.
pub(crate) fn repeated(mut marks: impl Iterator<Item = Option<u64>>) -> Option<Warning> {
    let mut seen = BTreeSet::new();
    let index = marks.position(|mark| mark.is_some_and(|mark| !seen.insert(mark)))?;
    let message = format!(
        "chain {} begins exactly as an earlier one does, so the standard error is too small; \
         give each chain once, and its own seed",
        index + 1
    );
    Some(Warning::new(WarningKind::RepeatedChains, message))
}
