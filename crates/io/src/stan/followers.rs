//! Matching the output of `generate_quantities` and `log_prob` with the chains that it was made from.
//!
//! Such a file follows its sample file row by row. That includes any saved warm-up, of which its own
//! settings say nothing.

use lowvar_core::{Error, Result};

use super::kind::Kind;
use super::log_prob;
use super::rounding::Rounding;
use super::settings::file_name;
use crate::excerpt::trimmed;
use crate::messages::mismatched;
use crate::sheet::Sheet;

/// Appends one of the `followers` to each chain, whose first sheet is the one that it follows.
///
/// Of those whose contents fit, a chain gets the one that names its file, or else the first.
pub(super) fn attach(mut followers: Vec<Sheet>, chains: &mut [Vec<Sheet>]) -> Result<()> {
    let Some(first) = followers.first() else { return Ok(()) };
    if followers.len() != chains.len() {
        let cause = format!(
            "there are {} chains, and {} files like {}",
            chains.len(),
            followers.len(),
            first.place
        );
        return Err(mismatched(cause, "give one for each chain, with the chain's sample file"));
    }
    for index in 0..chains.len() {
        let leader = &chains[index][0];
        let rank = |&k: &usize| {
            let follower = &followers[k];
            let is_of_another = chains.iter().any(|chain| names(follower, &chain[0]));
            (!names(follower, leader), is_of_another)
        };
        let mut candidates: Vec<usize> = (0..followers.len()).collect();
        candidates.sort_by_key(rank);
        let fitting = candidates.iter().find(|&&k| follows(&followers[k], leader));
        let &chosen = fitting.ok_or_else(|| refusal(&followers[candidates[0]], leader))?;
        let follower = in_step(followers.remove(chosen), leader)?;
        chains[index].push(follower);
    }
    Ok(())
}

/// The same sheet without the rows of the leader's warm-up, and without unnamed parameters.
pub(super) fn in_step(mut follower: Sheet, leader: &Sheet) -> Result<Sheet> {
    let warm_up_rows = rows_of_warm_up(&follower, leader).unwrap_or(0);
    let unnamed_columns = match &mut follower.stan {
        Some(Kind::Generated { unnamed_columns }) => std::mem::take(unnamed_columns),
        _ => 0,
    };
    trimmed(follower, warm_up_rows, unnamed_columns)
}

/// Refuses a follower that was not made from this leader.
pub(super) fn check_follows(follower: &Sheet, leader: &Sheet) -> Result<()> {
    if follows(follower, leader) { Ok(()) } else { Err(refusal(follower, leader)) }
}

/// Whether the follower's settings name the leader's file.
fn names(follower: &Sheet, leader: &Sheet) -> bool {
    follower.stan_source.as_deref() == Some(file_name(leader.place.trim_matches('"')))
}

/// How many of the follower's rows are warm-up. `None` if it has the wrong number of rows.
fn rows_of_warm_up(follower: &Sheet, leader: &Sheet) -> Option<usize> {
    let extra = follower.row_count.checked_sub(leader.row_count)?;
    let is_one_chain = follower.chain_count().unwrap_or(1) == 1;
    (extra == 0 || is_one_chain && extra == leader.warm_up_rows).then_some(extra)
}

/// Whether nothing in the two sheets speaks against their having the same draws.
fn follows(follower: &Sheet, leader: &Sheet) -> bool {
    let Some(offset) = rows_of_warm_up(follower, leader) else { return false };
    match (follower.stan, leader.stan) {
        (Some(Kind::LogProb), _) => log_prob::has_same_densities(follower, offset, leader),
        (
            Some(Kind::Generated { unnamed_columns: 1.. }),
            Some(Kind::Sample { sampler_columns }),
        ) => {
            // Both files begin their variables with the model's first parameter.
            let rounding = Rounding::of_both(follower, leader);
            (0..leader.row_count).all(|row| {
                rounding.agree(follower.row(offset + row)[0], leader.row(row)[sampler_columns])
            })
        }
        _ => true,
    }
}

fn refusal(follower: &Sheet, leader: &Sheet) -> Error {
    let cause = match rows_of_warm_up(follower, leader) {
        None => format!(
            "{} has {} draws after {} rows of warm-up, and {} has {} rows",
            leader.place, leader.row_count, leader.warm_up_rows, follower.place, follower.row_count
        ),
        Some(_) => format!("{} and {} do not have the same draws", leader.place, follower.place),
    };
    let remedy = "make it from that sample file, with the same model and data, and raise sig_figs \
                  if the draws have few digits";
    mismatched(cause, remedy)
}
