//! The line above the table, which describes the run.

use crate::summary::Summary;

/// The lengths of up to this many chains are listed one by one.
const LISTED_CHAINS: usize = 12;

pub(super) fn describe_run(summary: &Summary) -> String {
    let mut facts = vec![describe_chains(&summary.chain_lengths)];
    if summary.is_weighted {
        facts.push("weighted".into());
    }
    if summary.warm_up_rows > 0 {
        facts.push(format!("{} rows of warm-up left out", summary.warm_up_rows));
    }
    match summary.dimension {
        0 => {}
        1 => facts.push("1 dimension".into()),
        count => facts.push(format!("{count} dimensions")),
    }
    if summary.divergences > 0 {
        facts.push(format!("{} divergent", summary.divergences));
    }
    if let Some((check, error)) = summary.score_identity().zip(summary.score_identity_error()) {
        facts.push(format!("gradient check {check:.2} ± {:.2} (should be 1)", error.max(0.01)));
    }
    facts.join("; ")
}

fn describe_chains(lengths: &[usize]) -> String {
    let total: usize = lengths.iter().sum();
    let shortest = lengths.iter().min().unwrap_or(&0);
    let longest = lengths.iter().max().unwrap_or(&0);
    match lengths.len() {
        1 => format!("1 chain of {total} draws"),
        count if shortest == longest => format!("{count} chains of {longest} draws"),
        count @ ..=LISTED_CHAINS => {
            let lengths: Vec<String> = lengths.iter().map(usize::to_string).collect();
            format!("{count} chains of {} draws", lengths.join(", "))
        }
        count => format!("{count} chains of {shortest} to {longest} draws, {total} in all"),
    }
}
