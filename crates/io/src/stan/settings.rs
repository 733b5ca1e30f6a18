//! The settings that CmdStan writes as comments above its header.

use lowvar_core::{Error, Result};

use crate::messages::{malformed, quoted};

/// The settings that are read. Stan's other comments are not kept.
const KEYS: [&str; 8] = [
    "stan_version_major",
    "method",
    "algorithm",
    "save_warmup",
    "num_warmup",
    "warmup",
    "num_samples",
    "thin",
];
/// CmdStan's settings take under a hundred lines and are short, so these limits only bound memory.
const MAX_SETTINGS: usize = 1000;
const MAX_VALUE_CHARACTERS: usize = 60;

/// The keys and values in the order of the file.
#[derive(Default)]
pub(crate) struct Settings(Vec<(String, String)>);

/// The rows that the settings announce, after thinning.
#[derive(Default)]
pub(crate) struct PlannedRows {
    /// The rows of saved warm-up, which come first.
    pub warm_up: usize,
    pub draws: Option<usize>,
}

impl Settings {
    /// Keeps the setting in a comment such as `thin = 1 (Default)`, if it is one of those read.
    pub fn read_comment(&mut self, comment: &str) {
        let Some((key, rest)) = comment.split_once('=') else { return };
        let key = key.trim();
        let value = rest.trim_start().split([' ', ',', ';', '\t', '"']).next().unwrap_or_default();
        if KEYS.contains(&key) && self.0.len() < MAX_SETTINGS {
            self.0.push((key.into(), value.chars().take(MAX_VALUE_CHARACTERS).collect()));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_stan_version(&self) -> bool {
        self.text("stan_version_major").is_some()
    }

    /// Refuses what is not MCMC, such as Pathfinder's draws, whose header looks like any table's.
    pub fn check_method(&self) -> Result<()> {
        let is_mcmc = |method: &str| ["sample", "generate_quantities"].contains(&method);
        match self.0.iter().find(|(key, value)| key == "method" && !is_mcmc(value)) {
            Some((_, method)) => {
                let cause = format!("it comes from Stan's method {}", quoted(method));
                Err(malformed(cause, "give the output of `sample`"))
            }
            None => Ok(()),
        }
    }

    /// A diagnostic file does not mark the end of its warm-up, so only the settings can tell.
    pub fn planned_rows(&self) -> Result<PlannedRows> {
        let thin = self.count("thin")?.unwrap_or(1).max(1);
        let warm_up = match self.text("save_warmup").map(str::to_lowercase).as_deref() {
            None | Some("0" | "false") => 0,
            _ if self.text("algorithm") == Some("fixed_param") => 0,
            Some("1" | "true") => {
                let count = self.count("num_warmup")?.or(self.count("warmup")?);
                count.ok_or_else(|| self.unreadable("num_warmup"))?
            }
            Some(_) => return Err(self.unreadable("save_warmup")),
        };
        let draws = self.count("num_samples")?.map(|draws| draws.div_ceil(thin));
        Ok(PlannedRows { warm_up: warm_up.div_ceil(thin), draws })
    }

    fn text(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|(own, _)| own == key).map(|(_, value)| value.as_str())
    }

    fn count(&self, key: &str) -> Result<Option<usize>> {
        self.text(key).map(|value| value.parse().map_err(|_| self.unreadable(key))).transpose()
    }

    fn unreadable(&self, key: &str) -> Error {
        let cause = format!("its setting {key} is {}", quoted(self.text(key).unwrap_or("missing")));
        malformed(cause, "give the file as CmdStan wrote it")
    }
}
