//! Telling the kinds of Stan's files by their headers and settings.

use lowvar_core::{Error, Result};

use super::settings::{PlannedRows, Settings, not_mcmc};
use crate::messages::{malformed, quoted};
use crate::names::{gradient_of, is_chain};

/// The first column of all kinds but the generated quantities.
pub(crate) const LOG_DENSITY: &str = "lp__";
pub(super) const DIVERGENCE: &str = "divergent__";
/// What the name of a gradient begins with.
pub(super) const GRADIENT_PREFIX: &str = "g_";
const MOMENTUM_PREFIX: &str = "p_";
/// Only Stan's variational, Pathfinder and Laplace approximations write these columns.
const APPROXIMATION_COLUMNS: [&str; 4] = ["log_p__", "log_g__", "log_q__", "lp_approx__"];
/// The sampler `fixed_param` writes only `lp__` and `accept_stat__`, and both are zero.
const FIXED_PARAM_COLUMNS: usize = 2;

/// Sample files and diagnostic files begin with the sampler's own columns, whose names end in two underscores.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// The model's variables follow.
    Sample { sampler_columns: usize },
    /// The unconstrained positions, the momenta and the gradients of the potential follow, in `dim`
    /// columns each.
    Diagnostic { sampler_columns: usize, dim: usize },
    /// The output of the method `generate_quantities`. Run on several chains at once, it writes the
    /// parameters before the quantities in each row, and gives them no names.
    Generated { unnamed_columns: usize },
    /// The output of the method `log_prob`: the log density, and its gradient along each
    /// unconstrained coordinate. It does not hold those coordinates.
    LogProb,
    /// A file that ends before its header does.
    Unstarted,
}

fn names_no(column: &str) -> Error {
    malformed(format!("its header names no {column}"), "check that it is the right file")
}

impl Kind {
    /// The kind of a file with this header, or `None` if it is an ordinary table. That includes one
    /// that was made from Stan's by dropping the settings and adding gradients or chains.
    pub fn of(names: &[&str], settings: &Settings) -> Result<Option<Self>> {
        if let Some(name) = names.iter().find(|name| APPROXIMATION_COLUMNS.contains(name)) {
            return Err(not_mcmc(format!("it has the column {}", quoted(name))));
        }
        let has_only_gradients = matches!(names, [LOG_DENSITY, rest @ ..]
            if !rest.is_empty() && rest.iter().all(|name| name.starts_with(GRADIENT_PREFIX)));
        if has_only_gradients || settings.is_of_log_prob() {
            return if names.len() > 1 {
                Ok(Some(Self::LogProb))
            } else {
                Err(names_no("gradient"))
            };
        }
        if settings.is_of_generated_quantities() && names.first() != Some(&LOG_DENSITY) {
            let unnamed_columns = names.iter().take_while(|name| name.is_empty()).count();
            if unnamed_columns == names.len() {
                return Err(names_no("quantity"));
            }
            return Ok(Some(Self::Generated { unnamed_columns }));
        }
        Self::of_sampler(names, !settings.is_empty())
    }

    fn of_sampler(names: &[&str], has_settings: bool) -> Result<Option<Self>> {
        let is_edited =
            !has_settings && names.iter().any(|name| gradient_of(name).is_some() || is_chain(name));
        let sampler_columns = names.iter().take_while(|name| name.ends_with("__")).count();
        if names.first() != Some(&LOG_DENSITY) || sampler_columns < 2 || is_edited {
            return Ok(None);
        }
        // A parameter may itself be called p_x, so a prefix alone proves nothing. The second and the
        // last third of the names must repeat the first third.
        let rest = &names[sampler_columns..];
        let repeats = |count: usize, start: usize, prefix: &str| {
            let stem = |j: usize| rest.get(start + j)?.strip_prefix(prefix);
            (0..count).all(|j| stem(j) == Some(rest[j]))
        };
        let has_momenta = |dim: usize| repeats(dim, dim, MOMENTUM_PREFIX);
        let dim = rest.len() / 3;
        if rest.len() == 3 * dim && has_momenta(dim) && repeats(dim, 2 * dim, GRADIENT_PREFIX) {
            return Ok(Some(Self::Diagnostic { sampler_columns, dim }));
        }
        // Taken for a sample file, it would give unconstrained draws under the model's own names. With
        // one coordinate, the names could well be a model's.
        if (2..rest.len()).any(|dim| has_momenta(dim) && repeats(1, 2 * dim, GRADIENT_PREFIX)) {
            let cause = "it is a diagnostic file in which columns were added or removed";
            return Err(malformed(cause, "give the file as Stan wrote it"));
        }
        Ok(Some(Self::Sample { sampler_columns }))
    }

    pub fn is_sample(self) -> bool {
        matches!(self, Self::Sample { .. })
    }

    pub fn is_diagnostic(self) -> bool {
        matches!(self, Self::Diagnostic { .. })
    }

    /// Whether the file was made afterwards from a sample file, with a row for each row there.
    pub fn is_follower(self) -> bool {
        matches!(self, Self::Generated { .. } | Self::LogProb)
    }

    /// The rows that a file of this kind should have.
    ///
    /// The sampler `fixed_param` has no warm-up. Up to version 2.35, CmdStan turns to it for any model
    /// without parameters, while the settings still name the sampler that was asked for.
    pub fn planned_rows(self, settings: &Settings) -> Result<PlannedRows> {
        let planned = settings.planned_rows()?;
        let is_fixed = self.sampler_columns() == FIXED_PARAM_COLUMNS && settings.begins_with_zero;
        Ok(if is_fixed { PlannedRows { warm_up: 0, ..planned } } else { planned })
    }

    /// Whether this field of a line is a momentum. Those are not read.
    pub fn is_momentum(self, field: usize) -> bool {
        let Self::Diagnostic { sampler_columns, dim } = self else { return false };
        (sampler_columns + dim..sampler_columns + 2 * dim).contains(&field)
    }

    pub fn sampler_columns(self) -> usize {
        match self {
            Self::Sample { sampler_columns } | Self::Diagnostic { sampler_columns, .. } => {
                sampler_columns
            }
            Self::Generated { .. } | Self::LogProb | Self::Unstarted => 0,
        }
    }
}
