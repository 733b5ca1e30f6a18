//! The files of one run, and how to read them.

use std::fmt;
use std::sync::Arc;

use lowvar_core::{Error, ErrorKind, Result, check};
use rayon::prelude::*;

use crate::array::archive::{self, Role};
use crate::array::axes::{AxisOrder, FirstAxis, KnownChains};
use crate::array::npy;
use crate::array::records::{self, Records};
use crate::assembly::assemble;
use crate::companions::{self, Unmatched};
use crate::input::{Contents, Input};
use crate::plan::GradientOf;
use crate::run::Run;
use crate::sheet::Sheet;
use crate::stan::among_tables;
use crate::tables::{self, Auxiliary, Files};
use crate::{footprint, limits, log_density, stan, text};

/// Reads the files of one run, on the current rayon pool.
///
/// | Files | Draws | Gradients |
/// |---|---|---|
/// | Stan's | The sample files, and perhaps the output of `generate_quantities` | The diagnostic files or the output of `log_prob`, given among them in any order |
/// | Tables | A column for each quantity, and perhaps `chain` | A column `grad_NAME` beside each coordinate `NAME`, or [`gradients`](Self::gradients) |
/// | `.npy` | The shape (draws, d) or (chains, draws, d) | [`gradients`](Self::gradients) |
/// | `.npz` | Its array `draws`, and perhaps `values`, `log_densities` and `divergences` | Its array `gradients` |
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
    log_density: Option<String>,
    auxiliary: Vec<String>,
    is_potential: bool,
    has_draws_first: bool,
    has_chains_first: bool,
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
            log_density: None,
            auxiliary: Vec::new(),
            is_potential: false,
            has_draws_first: false,
            has_chains_first: false,
            needs_gradients: true,
            advance: Arc::new(|_| ()),
        }
    }

    /// The gradients of the log density: one file for each file of draws, in the same order. One
    /// array with as many chains as there are files of draws will do too.
    pub fn gradients(self, files: impl IntoIterator<Item: Into<Input>>) -> Self {
        Self { gradients: inputs(files), ..self }
    }

    /// Further quantities: one file for each file of draws, in the same order.
    pub fn values(self, files: impl IntoIterator<Item: Into<Input>>) -> Self {
        Self { values: inputs(files), ..self }
    }

    /// The column that holds the log density, in any of the files. By default it is `lp__`, if there
    /// is one. It fills [`Run::log_densities`], and [`potential`](Self::potential) does not turn its
    /// sign. Reading fails if no column has this name.
    ///
    /// ```
    /// use lowvar_io::{Input, Reader};
    ///
    /// let table = "x,grad_x,logp\n0.5,-0.5,-0.125\n-1.5,1.5,-1.125\n";
    /// let run = Reader::new([Input::bytes("draws.csv", table)]).log_density("logp").read()?;
    /// assert_eq!(run.log_densities(0), Some(&[-0.125, -1.125][..]));
    /// # Ok::<(), lowvar_io::Error>(())
    /// ```
    pub fn log_density(self, column: impl Into<String>) -> Self {
        Self { log_density: Some(column.into()), ..self }
    }

    /// The names or expressions that a summary will take for log weights or controls. The columns in them are then
    /// read as quantities whatever they look like, and need no gradient in a file that pairs by position.
    ///
    /// ```
    /// use lowvar_io::{Input, Reader};
    ///
    /// let table = "x,grad_x,.log_weight\n0.5,-0.5,-0.3\n-1.5,1.5,-1.2\n";
    /// let reader = Reader::new([Input::bytes("draws.csv", table)]);
    /// assert!(reader.read().is_err());
    /// assert!(reader.auxiliary([".log_weight"]).read()?.warnings().is_empty());
    /// # Ok::<(), lowvar_io::Error>(())
    /// ```
    pub fn auxiliary(self, texts: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { auxiliary: texts.into_iter().map(Into::into).collect(), ..self }
    }

    /// Whether the gradients of a table or an array are those of the potential, minus the log density.
    pub fn potential(self, is_potential: bool) -> Self {
        Self { is_potential, ..self }
    }

    /// Whether arrays with three axes have the shape (draws, chains, d). It also confirms that draws
    /// with two axes have the shape (draws, d).
    pub fn draws_first(self, has_draws_first: bool) -> Self {
        Self { has_draws_first, ..self }
    }

    /// Whether the first axis of arrays is known to run over the chains. That confirms the shape
    /// (chains, draws, d), and makes draws with two axes the (chains, draws) of one parameter.
    ///
    /// ```no_run
    /// let run = lowvar_io::Reader::new(["x.npy"]).gradients(["g.npy"]).chains_first(true).read()?;
    /// # Ok::<(), lowvar_io::Error>(())
    /// ```
    pub fn chains_first(self, has_chains_first: bool) -> Self {
        Self { has_chains_first, ..self }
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
    /// Also if memory runs out.
    pub fn read(&self) -> Result<Run> {
        self.check()?;
        let measure = || footprint::measure(self.inputs());
        self.read_run().map_err(|error| footprint::explain(error, measure))
    }

    fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.draws.iter().chain(&self.gradients).chain(&self.values)
    }

    fn check(&self) -> Result<()> {
        check::at_least("the number of files of draws", self.draws.len(), 1)?;
        if self.has_chains_first && self.has_draws_first {
            let cause = "both the chains and the draws are said to come first";
            return Err(Error::new(ErrorKind::InvalidSetting, cause, "say one of the two"));
        }
        if self.inputs().filter(|input| input.is_stdin()).count() > 1 {
            let cause = "standard input is named twice";
            return Err(Error::new(ErrorKind::InvalidSetting, cause, "give the others as files"));
        }
        Ok(())
    }

    /// Gives the columns their roles, by Stan's rules if all files are Stan's, or else by those of
    /// tables, and makes the run.
    fn read_run(&self) -> Result<Run> {
        limits::check_room(0)?;
        // Collected in order, so that the error is that of the first bad file on any number of threads.
        let files: Vec<Result<(Files, Records)>> = rayon::scope(|_| {
            (0..self.draws.len()).into_par_iter().map(|index| self.files(index)).collect()
        });
        let (mut files, mut records): (Vec<_>, Vec<_>) =
            files.into_iter().collect::<Result<_>>()?;
        let unmatched = Unmatched {
            gradients: self.unmatched(&self.gradients, Role::Gradients, &files)?,
            values: self.unmatched(&self.values, Role::Values, &files)?,
        };
        among_tables::check_kinds(&files, &unmatched, self.is_potential)?;
        let log_density = self.log_density.as_deref();
        if among_tables::are_all_stans(&files, &unmatched) {
            let sheets = companions::pooled(files, unmatched);
            return stan::roles::run(sheets, self.needs_gradients, log_density);
        }
        if self.needs_gradients && unmatched.gradients.is_empty() {
            among_tables::check_generated_has_gradients(&files[0])?;
        }
        companions::share_out(unmatched, &mut files)?;
        companions::reconcile_arrays(&mut files);
        for (files, records) in files.iter_mut().zip(&mut records) {
            among_tables::prepare(files, records)?;
        }
        let gradient_of =
            if self.is_potential { GradientOf::Potential } else { GradientOf::LogDensity };
        let mut plan = tables::plan(
            files,
            gradient_of,
            self.needs_gradients,
            log_density,
            Auxiliary(&self.auxiliary),
        )?;
        records::attach(records, &mut plan)?;
        among_tables::amend(&mut plan);
        log_density::choose(&mut plan, log_density)?;
        assemble(plan)
    }

    /// Reads one file of draws, and the files of gradients and values that go with it.
    fn files(&self, index: usize) -> Result<(Files, Records)> {
        let companions = [(Role::Gradients, &self.gradients), (Role::Values, &self.values)];
        // An archive of draws may also fill the roles that have no file of their own.
        let open_roles = companions.iter().filter(|(_, inputs)| inputs.is_empty());
        let mut roles = vec![Role::Draws, Role::LogDensities, Role::Divergences];
        roles.extend(open_roles.map(|(role, _)| *role));
        let mut sheets = self.sheets(&self.draws[index], &roles, None)?;
        let known = KnownChains::of([&sheets[0].1]);
        for (role, inputs) in companions {
            if inputs.len() == self.draws.len() {
                sheets.extend(self.sheets(&inputs[index], &[role], Some(known))?);
            }
        }
        let mut take = |wanted: Role| {
            sheets.iter().position(|(role, _)| *role == wanted).map(|at| sheets.remove(at).1)
        };
        let files = Files {
            draws: take(Role::Draws).expect("the first role is always filled"),
            gradients: take(Role::Gradients),
            values: take(Role::Values),
        };
        let records = Records {
            log_densities: take(Role::LogDensities),
            divergences: take(Role::Divergences),
        };
        Ok((files, records))
    }

    /// Reads these files of gradients or values, unless there is one for each file of draws.
    fn unmatched(&self, inputs: &[Input], role: Role, files: &[Files]) -> Result<Vec<Sheet>> {
        if inputs.len() == files.len() {
            return Ok(Vec::new());
        }
        let known = KnownChains::of(files.iter().map(|files| &files.draws));
        let read = |input| Ok(self.sheets(input, &[role], Some(known))?.remove(0).1);
        inputs.iter().map(read).collect()
    }

    /// A sheet for the first role, and for any others that an archive has.
    fn sheets(
        &self,
        input: &Input,
        roles: &[Role],
        known: Option<KnownChains>,
    ) -> Result<Vec<(Role, Sheet)>> {
        let first = match (self.has_chains_first, self.has_draws_first) {
            (true, _) => FirstAxis::Chains,
            (_, true) => FirstAxis::Draws,
            _ => FirstAxis::Unstated,
        };
        let order = AxisOrder { first, known };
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
