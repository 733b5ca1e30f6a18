//! Collecting names and chains, and laying them out as a plan.

use lowvar_core::{Error, ErrorKind, Result, check, memory};

use super::chain::{Chain, Shape};
use crate::assembly::assemble;
use crate::column::Column;
use crate::footprint;
use crate::limits;
use crate::messages::{malformed, quoted};
use crate::names::check_distinct;
use crate::origin::Origin;
use crate::plan::{ColumnId, GradientOf, Label, Part, Plan};
use crate::precision::{Precision, fits_single};
use crate::run::Run;
use crate::sheet::Sheet;

/// Collects the names and the chains of a [`Run`]. Nothing is checked before [`build`](Self::build).
///
/// See [`Run::builder`] for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct RunBuilder<'a> {
    coordinates: Vec<String>,
    quantities: Vec<String>,
    reports_coordinates: bool,
    precision: Option<Precision>,
    chains: Vec<Chain<'a>>,
}

impl Run {
    /// Starts a run from arrays in memory. It passes the same checks as one that is read from files.
    ///
    /// ```
    /// use lowvar_io::{Chain, Run};
    ///
    /// // The sampler moved log σ, whose density is standard normal. Only σ is of interest.
    /// let log_sigma = [0.3, -1.1, 0.6, 0.2];
    /// let scores = log_sigma.map(|x| -x);
    /// let sigma = log_sigma.map(f64::exp);
    /// let run = Run::builder()
    ///     .coordinates(["log_sigma"])
    ///     .reports_coordinates(false)
    ///     .quantities(["sigma"])
    ///     .chain(Chain::new(&log_sigma).scores(&scores).values(&sigma))
    ///     .build()?;
    /// assert_eq!(run.coordinates(), ["log_sigma"]);
    /// assert_eq!(run.quantities()[0].name(), "sigma");
    /// # Ok::<(), lowvar_io::Error>(())
    /// ```
    pub fn builder<'a>() -> RunBuilder<'a> {
        RunBuilder {
            coordinates: Vec::new(),
            quantities: Vec::new(),
            reports_coordinates: true,
            precision: None,
            chains: Vec::new(),
        }
    }
}

impl<'a> RunBuilder<'a> {
    /// The names of the coordinates, in the order that they have in each position and each score.
    pub fn coordinates(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { coordinates: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// The names of further quantities, in the order of each draw's [values](Chain::values). They
    /// need no gradients. Write the elements of an array as `beta[1]`, so that `beta` selects them all.
    pub fn quantities(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { quantities: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Whether the coordinates are also the run's first quantities, as they are by default.
    ///
    /// Turn this off where they are a sampler's unconstrained scale, and the further quantities hold
    /// the model's own variables. A quantity may then have the name of a coordinate.
    pub fn reports_coordinates(self, reports_coordinates: bool) -> Self {
        Self { reports_coordinates, ..self }
    }

    /// How finely the sampler stored its numbers. The default is [`Precision::Single`] if every
    /// position is exactly a 32-bit number, and [`Precision::Double`] otherwise.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// Adds a chain. Chains may differ in length, but must all have the same kinds of array.
    pub fn chain(mut self, chain: Chain<'a>) -> Self {
        self.chains.push(chain);
        self
    }

    /// Checks the arrays, and copies them into a run. Messages count chains and draws from one.
    ///
    /// As with files, a quantity that is not finite gets a [fault](crate::Quantity::fault), and a
    /// coordinate that copies another or is rounded too coarsely is left out with a
    /// [warning](Run::warnings).
    ///
    /// # Errors
    /// If there is no chain or no quantity, a name is empty or comes twice, a chain is empty or its
    /// arrays do not fit the names and each other, or if the run has scores and one of them or a
    /// position is not finite. Also past 2²⁰ chains or 2³⁰ numbers, or if memory runs out.
    pub fn build(self) -> Result<Run> {
        self.check_settings()?;
        let Some(first) = self.chains.first() else {
            let remedy = "add at least one";
            return Err(Error::new(ErrorKind::TooFewDraws, "the run has no chain", remedy));
        };
        let shape = first.shape(self.coordinates.len(), self.quantities.len());
        let lengths = self.chain_lengths(shape)?;
        let mut part = self.columns(shape);
        part.row_count = lengths.iter().sum();
        let numbers = part.row_count.saturating_mul(part.sheets[0].columns.len());
        check::at_most("the count of numbers in the run", numbers, limits::NUMBERS)?;

        let longest = lengths.iter().copied().max().unwrap_or(0);
        if lengths.len() > longest {
            part.sheets[0].warn(format_args!(
                "it has {} chains of at most {longest} draws; check that chains and draws were not \
                 swapped",
                lengths.len()
            ));
        }

        let labels = self.reported_names().map(|name| Label::as_given(name.into())).collect();
        let bytes = footprint::bytes(numbers, part.sheets[0].columns.len());
        let explain = |error| footprint::explain(error, || Some(bytes));
        fill(&mut part.sheets[0], self.chains, &lengths, shape).map_err(explain)?;
        assemble(Plan {
            parts: vec![part],
            coordinates: if shape.has_scores { self.coordinates } else { Vec::new() },
            quantities: labels,
            gradient_of: GradientOf::LogDensity,
            warnings: Vec::new(),
        })
        .map_err(explain)
    }

    /// Draws that were widened from single precision are easily taken for exact ones, and would then
    /// get too small a standard error. A number in double precision all but never fits in 32 bits.
    fn effective_precision(&self) -> Precision {
        let mut positions = self.chains.iter().flat_map(Chain::positions).peekable();
        match self.precision {
            Some(precision) => precision,
            None if positions.peek().is_some() && positions.all(fits_single) => Precision::Single,
            None => Precision::Double,
        }
    }

    fn reported_names(&self) -> impl Iterator<Item = &str> {
        let coordinates = if self.reports_coordinates { &self.coordinates[..] } else { &[] };
        coordinates.iter().chain(&self.quantities).map(String::as_str)
    }

    fn check_settings(&self) -> Result<()> {
        if let Some(Precision::SignificantDigits(count)) = self.precision {
            check::at_least("the number of significant digits", count.into(), 1)?;
        }
        check::at_most("the number of chains", self.chains.len(), limits::CHAINS)?;
        for (kind, names) in [("coordinate", &self.coordinates), ("quantity", &self.quantities)] {
            if let Some(index) = names.iter().position(|name| name.trim().is_empty()) {
                return Err(malformed(format!("{kind} {} has no name", index + 1), "give it one"));
            }
        }
        check_distinct("coordinates", self.coordinates.iter().map(String::as_str))?;
        check_distinct("variables", self.reported_names())
    }

    fn chain_lengths(&self, shape: Shape) -> Result<Vec<usize>> {
        let length = |(index, chain): (usize, &Chain<'_>)| {
            chain
                .checked_length(shape)
                .map_err(|error| error.context(format!("chain {}", index + 1)))
        };
        self.chains.iter().enumerate().map(length).collect()
    }

    /// A part with one sheet and no rows yet, whose columns are in the order of [`Chain::copy_draw`].
    fn columns(&self, shape: Shape) -> Part {
        let mut sheet = Sheet::new("the run".into(), Origin::Memory(self.effective_precision()));
        let mut add = |description: String| {
            sheet.columns.push(Column::named(description));
            ColumnId { sheet: 0, column: sheet.columns.len() - 1 }
        };
        let mut add_all = |phrase: &str, names: &[String]| -> Vec<ColumnId> {
            names.iter().map(|name| add(format!("{phrase} {}", quoted(name)))).collect()
        };
        let scored = if shape.has_scores { &self.coordinates[..] } else { &[] };
        let positions = add_all("the coordinate", &self.coordinates);
        let gradients = add_all("the score of", scored);
        let values = add_all("the quantity", &self.quantities);
        let log_density = shape.has_log_densities.then(|| add("the log density".into()));
        let divergence = shape.has_divergences.then(|| add("the divergence flag".into()));

        let reported = if self.reports_coordinates { &positions[..] } else { &[] };
        let quantities = [reported, &values].concat();
        // As in a table, a column without a gradient can be a quantity but not a coordinate.
        let states = if shape.has_scores { positions } else { Vec::new() };
        let sheets = vec![sheet];
        Part { sheets, row_count: 0, states, gradients, quantities, log_density, divergence }
    }
}

/// Copies all chains into the sheet, one after another. Owned arrays are freed chain by chain.
fn fill(sheet: &mut Sheet, chains: Vec<Chain<'_>>, lengths: &[usize], shape: Shape) -> Result<()> {
    let mut labels = Vec::new();
    memory::reserve(&mut labels, lengths.iter().sum())?;
    let mut row = Vec::new();
    for ((chain, &length), label) in chains.into_iter().zip(lengths).zip(0..) {
        for draw in 0..length {
            chain.copy_draw(draw, shape, &mut row);
            sheet.push(&row)?;
            labels.push(label);
        }
    }
    sheet.chains = Some(labels);
    Ok(())
}
