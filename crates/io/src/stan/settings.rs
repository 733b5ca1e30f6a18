//! The settings that CmdStan and RStan write as comments above its header.

use lowvar_core::{Error, Result};

use crate::messages::{malformed, quoted};

/// The first of Stan's settings.
const VERSION: &str = "stan_version_major";
/// The settings that are read. Stan's other comments are not kept.
const KEYS: [&str; 10] = [
    VERSION,
    "method",
    "algorithm",
    "save_warmup",
    "num_warmup",
    "warmup",
    "num_samples",
    "iter",
    "thin",
    "jacobian",
];
/// The settings that name the file of constrained draws which a method has read.
const SOURCE_KEYS: [&str; 2] = ["fitted_params", "constrained_params"];
/// What may end a value, once a spreadsheet has saved the file.
const DELIMITERS: [char; 6] = [' ', ',', ';', '|', '\t', '"'];
const GENERATE_QUANTITIES: &str = "generate_quantities";
const LOG_PROB: &str = "log_prob";
/// RStan names no method, but only its variational inference and its optimisers have these
/// algorithms.
const OTHER_ALGORITHMS: [&str; 5] = ["meanfield", "fullrank", "lbfgs", "bfgs", "newton"];
/// CmdStan's settings take under a hundred lines and are short, so these limits only bound memory.
const MAX_SETTINGS: usize = 1000;
const MAX_VALUE_CHARACTERS: usize = 60;

#[derive(Default)]
pub(crate) struct Settings {
    /// The keys and values in the order of the file.
    entries: Vec<(String, String)>,
    /// The name of the file of constrained draws that this file was made from, without its folders.
    pub source: Option<String>,
    /// Whether the first row below the header begins with a zero.
    pub begins_with_zero: bool,
}

/// The rows that the settings announce, after thinning.
#[derive(Default)]
pub(crate) struct PlannedRows {
    /// The rows of saved warm-up, which come first.
    pub warm_up: usize,
    pub draws: Option<usize>,
}

/// The refusal of a file that, by this `evidence`, holds something other than a Markov chain.
pub(super) fn not_mcmc(evidence: String) -> Error {
    malformed(format!("{evidence}, so it is not MCMC"), "give the output of Stan's sampler")
}

/// Whether this comment is the first of Stan's settings.
pub(crate) fn begins_settings(comment: &str) -> bool {
    comment.trim_start().starts_with(VERSION)
}

/// The last part of a path from any system.
pub(super) fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

impl PlannedRows {
    /// What to tell the user if a file has so many draws, and that is not what was planned.
    pub fn surprise(&self, count: usize) -> Option<String> {
        let planned = self.draws?;
        if count > planned {
            return Some(format!(
                "it has {count} draws where its settings announce {planned}, so warm-up or other \
                 chains may count as its draws; give each file as Stan wrote it"
            ));
        }
        (1..planned).contains(&count).then(|| {
            format!(
                "it has {count} of its {planned} draws, so the chain is still running or was stopped"
            )
        })
    }
}

impl Settings {
    /// Keeps the setting in a comment such as `thin = 1 (Default)`, if it is one of those read.
    pub fn read_comment(&mut self, comment: &str) {
        let Some((key, rest)) = comment.split_once('=') else { return };
        let key = key.trim();
        let value = rest.trim_start().split(DELIMITERS).next().unwrap_or_default();
        if KEYS.contains(&key) && self.entries.len() < MAX_SETTINGS {
            self.entries.push((key.into(), value.chars().take(MAX_VALUE_CHARACTERS).collect()));
        }
        if SOURCE_KEYS.contains(&key) {
            // A path may hold blanks, so it ends only where the line or a spreadsheet's padding does.
            let path = rest.trim_end_matches(DELIMITERS);
            let path = path.trim_end_matches("(Default)").trim();
            self.source = (!path.is_empty()).then(|| file_name(path).into());
        }
    }

    /// Notes what the first row says about the sampler, which the comments do not always say.
    pub fn read_first_row(&mut self, row: &str) {
        let first_cell = row.split(DELIMITERS).find(|cell| !cell.is_empty());
        self.begins_with_zero = first_cell.is_some_and(|cell| cell.parse() == Ok(0.0));
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn has_stan_version(&self) -> bool {
        self.text(VERSION).is_some()
    }

    pub fn is_of_generated_quantities(&self) -> bool {
        self.has_stan_version() && self.text("method") == Some(GENERATE_QUANTITIES)
    }

    pub fn is_of_log_prob(&self) -> bool {
        self.has_stan_version() && self.text("method") == Some(LOG_PROB)
    }

    /// Refuses what is not MCMC, such as Pathfinder's draws, whose header looks like any table's.
    /// Also refuses gradients of a density that the sampler did not have.
    pub fn check_method(&self) -> Result<()> {
        let is_foreign = |(key, value): &&(String, String)| match key.as_str() {
            "method" => !["sample", GENERATE_QUANTITIES, LOG_PROB].contains(&value.as_str()),
            "algorithm" => OTHER_ALGORITHMS.contains(&value.to_lowercase().as_str()),
            _ => false,
        };
        if let Some((key, value)) = self.entries.iter().find(is_foreign) {
            return Err(not_mcmc(format!("it comes from Stan's {key} {}", quoted(value))));
        }
        if self.flag("jacobian")? == Some(false) {
            let cause = "its gradients leave out the Jacobian, which the sampler's density has";
            return Err(malformed(cause, "run `log_prob` again with `jacobian=1`"));
        }
        Ok(())
    }

    /// A diagnostic file does not mark the end of its warm-up, so only the settings can tell.
    pub fn planned_rows(&self) -> Result<PlannedRows> {
        let thin = self.count("thin")?.unwrap_or(1).max(1);
        let warm_up = self.count("num_warmup")?.or(self.count("warmup")?);
        let has_warm_up = self.text("algorithm") != Some("fixed_param");
        let saved_warm_up = match has_warm_up && self.flag("save_warmup")? == Some(true) {
            true => warm_up.ok_or_else(|| self.unreadable("num_warmup"))?,
            false => 0,
        };
        // RStan counts the warm-up among its iterations.
        let after_warm_up = self.count("iter")?.and_then(|all| all.checked_sub(warm_up?));
        let draws = self.count("num_samples")?.or(after_warm_up);
        Ok(PlannedRows {
            warm_up: saved_warm_up.div_ceil(thin),
            draws: draws.map(|draws| draws.div_ceil(thin)),
        })
    }

    fn flag(&self, key: &str) -> Result<Option<bool>> {
        match self.text(key).map(str::to_lowercase).as_deref() {
            None => Ok(None),
            Some("0" | "false") => Ok(Some(false)),
            Some("1" | "true") => Ok(Some(true)),
            Some(_) => Err(self.unreadable(key)),
        }
    }

    fn text(&self, key: &str) -> Option<&str> {
        self.entries.iter().find(|(own, _)| own == key).map(|(_, value)| value.as_str())
    }

    fn count(&self, key: &str) -> Result<Option<usize>> {
        self.text(key).map(|value| value.parse().map_err(|_| self.unreadable(key))).transpose()
    }

    fn unreadable(&self, key: &str) -> Error {
        let cause = format!("its setting {key} is {}", quoted(self.text(key).unwrap_or("missing")));
        malformed(cause, "give the file as Stan wrote it")
    }
}
