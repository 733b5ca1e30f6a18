//! The files of one run, and how to read them.

use std::fmt;
use std::sync::Arc;

use lowvar_core::{Error, ErrorKind, Result, check};
use rayon::prelude::*;

use crate::array::archive::{self, Role};
use crate::array::axes::{AxisOrder, KnownChains};
use crate::array::npy;
use crate::assembly::assemble;
use crate::input::{Contents, Input};
use crate::messages::mismatched;
use crate::plan::{GradientOf, Plan};
use crate::run::Run;
use crate::sheet::Sheet;
use crate::stan::kind::Kind;
use crate::tables::{self, Files};
use crate::{stan, text};

/// Reads the files of one run, on the current rayon pool.
///
/// | Files | Draws | Gradients |
/// |---|---|---|
/// | CmdStan's | The sample files | The diagnostic files, given among them in any order |
/// | Tables | A column for each quantity, and perhaps `chain` | A column `grad_NAME` beside each coordinate `NAME`, or [`gradients`](Self::gradients) |
/// | `.npy` | The shape (draws, d) or (chains, draws, d) | [`gradients`](Self::gradients) |
/// | `.npz` | Its array `draws`, and perhaps `values` | Its array `gradients` |
///
/// Each file has chains of its own. A file may have lines of 32 MiB, a million columns, 2²⁰ chains
/// and 2³⁰ numbers. It may expand 400 times, to 32 GiB. See the [crate's front page](crate) for an
/// example.
#[derive(Clone)]
#[must_use]
pub struct Reader {
    draws: Vec<Input>,
    gradients: Vec<Input>,
    values: Vec<Input>,
    is_potential: bool,
    has_draws_first: bool,
    needs_gradients: bool,
    advance: Arc<dyn Fn(u64) + Send + Sync>,
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("draws", &self.draws).finish_non_exhaustive()
    }
}

fn inputs(files: impl IntoIterator<Item: Into<Input>>) -> Vec<Input> {
    files.into_iter().map(Into::into).collect()
}

impl Reader {
    /// A reader of these files of draws.
    pub fn new(draws: impl IntoIterator<Item: Into<Input>>) -> Self {
        Self {
            draws: inputs(draws),
            gradients: Vec::new(),
            values: Vec::new(),
            is_potential: false,
            has_draws_first: false,
            needs_gradients: true,
            advance: Arc::new(|_| ()),
        }
    }

    /// The gradients of the log density: one file for each file of draws, in the same order.
    pub fn gradients(self, files: impl IntoIterator<Item: Into<Input>>) -> Self {
        Self { gradients: inputs(files), ..self }
    }

    /// Further quantities: one file for each file of draws, in the same order.
    pub fn values(self, files: impl IntoIterator<Item: Into<Input>>) -> Self {
        Self { values: inputs(files), ..self }
    }

    /// Whether the gradients of a table or an array are those of the potential, minus the log density.
    pub fn potential(self, is_potential: bool) -> Self {
        Self { is_potential, ..self }
    }

    /// Whether arrays with three axes have the shape (draws, chains, d).
    pub fn draws_first(self, has_draws_first: bool) -> Self {
        Self { has_draws_first, ..self }
    }

    /// Whether files without gradients are refused, as they are by default.
    pub fn needs_gradients(self, needs_gradients: bool) -> Self {
        Self { needs_gradients, ..self }
    }

    /// Calls `advance` with the number of further bytes, as they are read.
    pub fn on_progress(self, advance: impl Fn(u64) + Send + Sync + 'static) -> Self {
        Self { advance: Arc::new(advance), ..self }
    }

    /// Reads all files.
    ///
    /// # Errors
    /// If a file cannot be read, is malformed, ambiguous or past a limit, has no draws or no
    /// gradients, has a coordinate or a gradient that is not finite, or does not match the others.
    pub fn read(&self) -> Result<Run> {
        self.check()?;
        // Collected in order, so that the error is that of the first bad file on any number of threads.
        let files: Vec<Result<Files>> = rayon::scope(|_| {
            (0..self.draws.len()).into_par_iter().map(|index| self.files(index)).collect()
        });
        let files = files.into_iter().collect::<Result<Vec<_>>>()?;
        assemble(self.plan(files)?)
    }

    fn check(&self) -> Result<()> {
        check::at_least("the number of files of draws", self.draws.len(), 1)?;
        for (files, name) in [(&self.gradients, "gradients"), (&self.values, "values")] {
            if !files.is_empty() && files.len() != self.draws.len() {
                let cause = format!(
                    "there are {} files of draws and {} of {name}",
                    self.draws.len(),
                    files.len()
                );
                return Err(mismatched(cause, "give one for each, in the same order"));
            }
        }
        let inputs = self.draws.iter().chain(&self.gradients).chain(&self.values);
        if inputs.filter(|input| input.is_stdin()).count() > 1 {
            let cause = "standard input is named twice";
            return Err(Error::new(ErrorKind::InvalidSetting, cause, "give the others as files"));
        }
        Ok(())
    }

    /// Gives the columns their roles, by Stan's rules if any file is Stan's, or else by those of tables.
    fn plan(&self, files: Vec<Files>) -> Result<Plan> {
        // A sample file that comes with a plain table of gradients, as from nuts-rs, is a table too.
        let is_stan = |files: &&Files| {
            let has_plain_gradients =
                files.gradients.as_ref().is_some_and(|own| own.stan.is_none());
            let is_table = has_plain_gradients && files.draws.stan.is_some_and(Kind::is_sample);
            files.draws.stan.is_some() && !is_table
        };
        let Some(stan_file) = files.iter().find(is_stan).map(|files| &files.draws.place) else {
            let gradient_of =
                if self.is_potential { GradientOf::Potential } else { GradientOf::LogDensity };
            return tables::plan(files, gradient_of, self.needs_gradients);
        };
        if let Some(other) = files.iter().find(|files| files.draws.stan.is_none()) {
            let cause = format!("{stan_file} is CmdStan's and {} is not", other.draws.place);
            return Err(mismatched(cause, "give files of one kind"));
        }
        if self.is_potential || !self.gradients.is_empty() || !self.values.is_empty() {
            let cause =
                format!("{stan_file} is CmdStan's, whose gradients and their sign are known");
            let remedy = "give its diagnostic files, and no other gradients, values or sign";
            return Err(Error::new(ErrorKind::InvalidSetting, cause, remedy));
        }
        let sheets = files.into_iter().map(|files| files.draws).collect();
        stan::roles::plan(sheets, self.needs_gradients)
    }

    /// Reads one file of draws, and the files of gradients and values that go with it.
    fn files(&self, index: usize) -> Result<Files> {
        let companions =
            [(Role::Gradients, self.gradients.get(index)), (Role::Values, self.values.get(index))];
        // An archive of draws may also fill the roles that have no file of their own.
        let open_roles = companions.iter().filter(|(_, input)| input.is_none());
        let roles: Vec<Role> =
            [Role::Draws].into_iter().chain(open_roles.map(|(role, _)| *role)).collect();
        let mut sheets = self.sheets(&self.draws[index], &roles, None)?;
        let known = KnownChains::of(&sheets[0].1);
        for (role, input) in companions {
            if let Some(input) = input {
                sheets.extend(self.sheets(input, &[role], known)?);
            }
        }
        let mut take = |wanted: Role| {
            sheets.iter().position(|(role, _)| *role == wanted).map(|at| sheets.remove(at).1)
        };
        Ok(Files {
            draws: take(Role::Draws).expect("the first role is always filled"),
            gradients: take(Role::Gradients),
            values: take(Role::Values),
        })
    }

    /// A sheet for the first role, and for any others that an archive has.
    fn sheets(
        &self,
        input: &Input,
        roles: &[Role],
        known: Option<KnownChains>,
    ) -> Result<Vec<(Role, Sheet)>> {
        let order = AxisOrder { has_draws_first: self.has_draws_first, known };
        let place = input.to_string();
        let read = || match input.open(&*self.advance)? {
            Contents::Text(reader) => Ok(vec![(roles[0], text::read(place, reader)?)]),
            Contents::Array(reader) => Ok(vec![(roles[0], npy::read(place, reader, order)?)]),
            Contents::Archive(bytes) => archive::read(&place, bytes, roles, order),
        };
        let sheets = read().map_err(|error: Error| error.context(input))?;
        let (_, first) = &sheets[0];
        tracing::debug!(file = %input, rows = first.row_count, columns = first.columns.len(), "read");
        Ok(sheets)
    }
}
