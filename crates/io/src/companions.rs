//! Bringing the files of gradients and values together with the files of draws.

use lowvar_core::Result;

use crate::excerpt::Excerpts;
use crate::messages::mismatched;
use crate::origin::Origin;
use crate::precision::Precision;
use crate::sheet::Sheet;
use crate::tables::Files;

/// The files of gradients and of values, where there is not one for each file of draws.
pub(crate) struct Unmatched {
    pub gradients: Vec<Sheet>,
    pub values: Vec<Sheet>,
}

/// All sheets in one list, for Stan's files, which show by themselves what they hold.
pub(crate) fn pooled(files: Vec<Files>, unmatched: Unmatched) -> Vec<Sheet> {
    let sheets_of = |files: Files| [Some(files.draws), files.gradients, files.values];
    let matched = files.into_iter().flat_map(sheets_of).flatten();
    matched.chain(unmatched.gradients).chain(unmatched.values).collect()
}

/// Gives each file of draws its own chain of an array that holds them all.
pub(crate) fn share_out(unmatched: Unmatched, files: &mut [Files]) -> Result<()> {
    let gradients = chain_by_chain(unmatched.gradients, "gradients", files)?;
    for (files, chain) in files.iter_mut().zip(gradients) {
        files.gradients = Some(chain);
    }
    let values = chain_by_chain(unmatched.values, "values", files)?;
    for (files, chain) in files.iter_mut().zip(values) {
        files.values = Some(chain);
    }
    Ok(())
}

/// A sheet for each file of draws, or none if there are no `sheets`. They hold the `contents`.
fn chain_by_chain(mut sheets: Vec<Sheet>, contents: &str, files: &[Files]) -> Result<Vec<Sheet>> {
    let Some(whole) = sheets.pop() else { return Ok(Vec::new()) };
    let has_one_chain = |files: &Files| files.draws.chain_count().unwrap_or(1) == 1;
    let is_array_of_all = sheets.is_empty()
        && matches!(whole.origin, Origin::Npy(_))
        && whole.chain_count() == Some(files.len())
        && files.iter().all(has_one_chain);
    if !is_array_of_all {
        let cause = format!(
            "there are {} files of draws and {} of {contents}",
            files.len(),
            sheets.len() + 1
        );
        let remedy = "give one for each, in the same order, or one array with a chain for each";
        return Err(mismatched(cause, remedy));
    }
    let chain_length = whole.row_count / files.len();
    let width = whole.columns.len();
    let mut excerpts = Excerpts::of(whole);
    let take_chain = |number: usize| {
        let mut chain = excerpts.take(chain_length, 0..width)?;
        chain.place = format!("{}, chain {number}", chain.place);
        Ok(chain)
    };
    (1..=files.len()).map(take_chain).collect()
}

/// Settles what the arrays of one run have in common: their precision, and the order of their axes.
pub(crate) fn reconcile_arrays(files: &mut [Files]) {
    const SINGLE: Origin = Origin::Npy(Precision::Single);
    let mut has_warned = false;
    for Files { draws, gradients, values } in files {
        let is_single = draws.origin == SINGLE;
        for sheet in [draws].into_iter().chain(gradients).chain(values) {
            // What was computed from draws in single precision is no more exact than they are.
            if is_single && matches!(sheet.origin, Origin::Npy(_)) {
                sheet.origin = SINGLE;
            }
            if let Some(doubt) = sheet.axes_doubt.take().filter(|_| !has_warned) {
                sheet.warn(doubt);
                has_warned = true;
            }
        }
    }
}
