//! What every experiment provides.

use lowvar_core::Result;

use crate::{Context, Outcome};

/// One experiment of a paper.
pub struct Experiment {
    /// Its name on the command line, which is also that of its folder.
    pub name: &'static str,
    /// What it shows, in a line.
    pub title: &'static str,
    pub(crate) paper: &'static str,
    pub(crate) run: fn(&Context) -> Result<Outcome>,
}

impl Experiment {
    /// Runs it. Its random numbers depend on the seed and its name only.
    ///
    /// # Errors
    /// If a data file is malformed or a chain fails.
    pub fn run(&self, context: &Context) -> Result<Outcome> {
        (self.run)(&context.part(self.name)).map_err(|error| error.context(self.name))
    }
}
