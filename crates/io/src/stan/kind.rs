//! Telling CmdStan's two kinds of file by their headers.

use crate::names::{gradient_of, is_chain};

/// The first column of both kinds.
pub(crate) const LOG_DENSITY: &str = "lp__";

/// Both kinds begin with the sampler's own columns, whose names end in two underscores.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// The model's variables follow.
    Sample { sampler_columns: usize },
    /// The unconstrained positions, the momenta and the gradients of the potential follow, in `dim`
    /// columns each.
    Diagnostic { sampler_columns: usize, dim: usize },
    /// A file that ends before its header does.
    Unstarted,
}

impl Kind {
    /// The kind of a file with this header, or `None` if it is an ordinary table. That includes one
    /// that was made from Stan's by dropping the settings and adding gradients or chains.
    pub fn of(names: &[&str], has_settings: bool) -> Option<Self> {
        let is_edited =
            !has_settings && names.iter().any(|name| gradient_of(name).is_some() || is_chain(name));
        if names.first() != Some(&LOG_DENSITY) || !names.get(1)?.ends_with("__") || is_edited {
            return None;
        }
        let sampler_columns = names.iter().take_while(|name| name.ends_with("__")).count();
        // A parameter may itself be called p_x, so a prefix alone proves nothing. The second and the
        // last third of the names must repeat the first third.
        let rest = &names[sampler_columns..];
        let dim = rest.len() / 3;
        let repeats_with = |third: usize, prefix: &str| {
            (0..dim).all(|j| rest[third * dim + j].strip_prefix(prefix) == Some(rest[j]))
        };
        if rest.len() == 3 * dim && repeats_with(1, "p_") && repeats_with(2, "g_") {
            Some(Self::Diagnostic { sampler_columns, dim })
        } else {
            Some(Self::Sample { sampler_columns })
        }
    }

    pub fn is_sample(self) -> bool {
        matches!(self, Self::Sample { .. })
    }

    pub fn is_diagnostic(self) -> bool {
        matches!(self, Self::Diagnostic { .. })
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
            Self::Unstarted => 0,
        }
    }
}
