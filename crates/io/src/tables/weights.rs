//! Columns that look like the weights of the draws, but were not named as such.

use lowvar_core::{Result, Warning, WarningKind};

use super::auxiliary::Auxiliary;
use crate::column::Column;
use crate::messages::{listed, malformed, quoted};
use crate::names::bare;
use crate::plan::Part;

/// The name that R's posterior package keeps for weights. No variable can have it.
const RESERVED_NAME: &str = ".log_weight";
/// What weights are called, without case, punctuation or a plural's s.
const WEIGHTS: [&str; 9] = [
    "weight",
    "wgt",
    "multiplicity",
    "importanceweight",
    "isweight",
    "psisweight",
    "sampleweight",
    "normalizedweight",
    "normalisedweight",
];
/// What stands before such a name to make it that of a logarithm.
const LOGARITHMS: [&str; 2] = ["log", "ln"];
/// Short names of log weights. Without the logarithm, `w` and `wt` are too often variables.
const SHORT_LOG_WEIGHTS: [&str; 5] = ["lw", "logw", "lnw", "logwt", "lnwt"];

const REMEDY: &str =
    "name the log weights (--log-weights), by a column or by an expression such as log(weight)";

/// One warning for all columns that may be weights. Those that certainly are weights are refused.
pub(super) fn check(parts: &[Part], auxiliary: Auxiliary<'_>) -> Result<Option<Warning>> {
    let first = &parts[0];
    let mut names = Vec::new();
    for (k, &id) in first.quantities.iter().enumerate() {
        let name = first.column(id).name.as_str();
        let Some(scale) = Scale::of(name).filter(|_| !auxiliary.uses(name)) else { continue };
        let columns = || parts.iter().map(|part| part.column(part.quantities[k]));
        // A column that has a gradient, or that Stan wrote, is a variable of the model.
        let is_variable = first.states.contains(&id) || first.sheets[id.sheet].stan.is_some();
        if is_variable || !scale.fits(columns()) {
            continue;
        }
        if name.eq_ignore_ascii_case(RESERVED_NAME) {
            let cause = format!(
                "the column {} gives the draws weights, and unweighted results would be wrong",
                quoted(name)
            );
            return Err(malformed(cause, REMEDY).context(&first.sheets[id.sheet].place));
        }
        names.push(name);
    }
    Ok((!names.is_empty()).then(|| {
        let message = format!(
            "these columns look like weights of the draws, but were not used as such, so all results \
             are unweighted: {}; {REMEDY}; or rename the column if it is an ordinary variable",
            listed(names)
        );
        Warning::new(WarningKind::Input, message)
    }))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scale {
    Linear,
    Logarithmic,
}

impl Scale {
    /// The scale of the weights that a column of this name would hold, if it is called like any.
    fn of(name: &str) -> Option<Self> {
        let name = bare(name);
        let singular = name.strip_suffix('s').unwrap_or(&name);
        let mut without_logarithm = LOGARITHMS.iter().filter_map(|log| singular.strip_prefix(log));
        if WEIGHTS.contains(&singular) {
            Some(Self::Linear)
        } else if SHORT_LOG_WEIGHTS.contains(&singular)
            || without_logarithm.any(|rest| WEIGHTS.contains(&rest))
        {
            Some(Self::Logarithmic)
        } else {
            None
        }
    }

    /// Whether the columns, one from each file, could be weights that matter. Equal ones do not.
    fn fits<'a>(self, columns: impl Iterator<Item = &'a Column> + Clone) -> bool {
        // A log weight of minus infinity is a weight of zero, beside others that may all be equal.
        let has_fault = columns.clone().any(|column| column.fault.is_some());
        let extent = columns.map(|column| column.extent).reduce(|all, one| all.union(one));
        extent.is_some_and(|extent| {
            (extent.varies() || has_fault) && (self == Self::Logarithmic || extent.least() >= 0.0)
        })
    }
}
