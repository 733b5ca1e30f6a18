//! The arrays of one chain, and the checks of their shapes.

use std::borrow::Cow;

use lowvar_core::{Error, ErrorKind, Result};

use crate::messages::mismatched;

/// The arrays of one chain after its warm-up, for a [`RunBuilder`](crate::RunBuilder).
///
/// Each array holds one draw after another, as a NumPy array of the shape (draws, d) does in C
/// order. It may be borrowed or owned.
///
/// ```
/// use lowvar_io::{Chain, Run};
///
/// // Three draws of a standard normal pair.
/// let positions = [0.1, 1.2, -0.4, 0.7, 0.9, -0.3];
/// let chain = Chain::new(&positions)
///     .scores(&[-0.1, -1.2, 0.4, -0.7, -0.9, 0.3])
///     .log_densities(&[-0.725, -0.325, -0.45])
///     .divergences(&[false, true, false]);
/// let run = Run::builder().coordinates(["a", "b"]).chain(chain).build()?;
/// assert_eq!(run.values(1), [[1.2, 0.7, -0.3]]);
/// assert_eq!(run.log_densities(0), Some(&[-0.725, -0.325, -0.45][..]));
/// assert_eq!(run.divergence_flags(0), Some(&[false, true, false][..]));
/// # Ok::<(), lowvar_io::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Chain<'a> {
    positions: Cow<'a, [f64]>,
    scores: Option<Cow<'a, [f64]>>,
    values: Cow<'a, [f64]>,
    log_densities: Option<Cow<'a, [f64]>>,
    divergences: Option<Cow<'a, [bool]>>,
}

/// What every chain of a run must hold for each draw.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub dim: usize,
    /// The number of further quantities.
    pub value_count: usize,
    pub has_scores: bool,
    pub has_log_densities: bool,
    pub has_divergences: bool,
}

impl<'a> Chain<'a> {
    /// A chain with these positions: for each draw, a number for each of the run's
    /// [coordinates](crate::RunBuilder::coordinates). In a run with none, the array is empty.
    ///
    /// Control variates need coordinates that range over the whole line, such as the logarithm of a
    /// scale.
    pub fn new(positions: impl Into<Cow<'a, [f64]>>) -> Self {
        Self {
            positions: positions.into(),
            scores: None,
            values: Cow::default(),
            log_densities: None,
            divergences: None,
        }
    }

    /// The score ∇ log π at each position, laid out like the positions. Here π is the density of the
    /// coordinates, so it includes the Jacobian of any transform. Without scores, a run gives only
    /// plain averages.
    pub fn scores(self, scores: impl Into<Cow<'a, [f64]>>) -> Self {
        Self { scores: Some(scores.into()), ..self }
    }

    pub(super) fn positions(&self) -> &[f64] {
        &self.positions
    }

    /// For each draw, a number for each of the run's further
    /// [quantities](crate::RunBuilder::quantities).
    pub fn values(self, values: impl Into<Cow<'a, [f64]>>) -> Self {
        Self { values: values.into(), ..self }
    }

    /// The log density log π at each draw, up to a constant that all chains share.
    pub fn log_densities(self, log_densities: impl Into<Cow<'a, [f64]>>) -> Self {
        Self { log_densities: Some(log_densities.into()), ..self }
    }

    /// For each draw, whether the sampler's trajectory diverged.
    pub fn divergences(self, divergences: impl Into<Cow<'a, [bool]>>) -> Self {
        Self { divergences: Some(divergences.into()), ..self }
    }

    /// The shape of a run that has this chain, and so many coordinates and further quantities.
    pub(super) fn shape(&self, dim: usize, value_count: usize) -> Shape {
        Shape {
            dim,
            value_count,
            has_scores: self.scores.is_some(),
            has_log_densities: self.log_densities.is_some(),
            has_divergences: self.divergences.is_some(),
        }
    }

    /// The number of draws, if all arrays agree on it and with the shape that the first chain set.
    pub(super) fn checked_length(&self, shape: Shape) -> Result<usize> {
        check_like_first("scores", self.scores.is_some(), shape.has_scores)?;
        check_like_first("log densities", self.log_densities.is_some(), shape.has_log_densities)?;
        check_like_first("divergences", self.divergences.is_some(), shape.has_divergences)?;
        let positions = Array::new("positions", self.positions.len(), shape.dim, "coordinates");
        let values = Array::new("values", self.values.len(), shape.value_count, "quantities");
        let leading = if shape.dim > 0 || !self.positions.is_empty() { positions } else { values };
        let length = leading.draw_count()?;
        if length == 0 {
            return Err(Error::new(ErrorKind::TooFewDraws, "it has no draws", "leave it out"));
        }
        values.check_draw_count(length)?;
        if let Some(scores) = &self.scores {
            Array::new("scores", scores.len(), shape.dim, "coordinates")
                .check_draw_count(length)?;
        }
        let log_densities = self.log_densities.as_ref().map(|all| ("log densities", all.len()));
        let divergences = self.divergences.as_ref().map(|all| ("divergence flags", all.len()));
        for (name, count) in log_densities.into_iter().chain(divergences) {
            if count != length {
                let cause = format!("it has {length} draws and {count} {name}");
                return Err(mismatched(cause, "give one for each draw"));
            }
        }
        Ok(length)
    }

    /// Fills `row` with one draw's position, score, values, log density and divergence, in that order.
    pub(super) fn copy_draw(&self, draw: usize, shape: Shape, row: &mut Vec<f64>) {
        let stretch = |width: usize| draw * width..(draw + 1) * width;
        row.clear();
        row.extend_from_slice(&self.positions[stretch(shape.dim)]);
        if let Some(scores) = &self.scores {
            row.extend_from_slice(&scores[stretch(shape.dim)]);
        }
        row.extend_from_slice(&self.values[stretch(shape.value_count)]);
        row.extend(self.log_densities.as_ref().map(|all| all[draw]));
        row.extend(self.divergences.as_ref().map(|all| f64::from(all[draw])));
    }
}

fn check_like_first(array: &str, is_given: bool, is_in_first: bool) -> Result<()> {
    let cause = match (is_given, is_in_first) {
        (true, false) => format!("it has {array}, and chain 1 has none"),
        (false, true) => format!("it has no {array}, and chain 1 has them"),
        _ => return Ok(()),
    };
    Err(mismatched(cause, "give them for every chain or for none"))
}

/// The size of an array that has a row for each draw and a named column for each variable.
#[derive(Clone, Copy)]
struct Array {
    name: &'static str,
    len: usize,
    width: usize,
    /// What its columns are, in the plural.
    variables: &'static str,
}

impl Array {
    fn new(name: &'static str, len: usize, width: usize, variables: &'static str) -> Self {
        Self { name, len, width, variables }
    }

    fn draw_count(self) -> Result<usize> {
        let Self { name, len, width, variables } = self;
        if len.is_multiple_of(width) {
            return Ok(len / width.max(1));
        }
        let cause = format!(
            "its {name} hold {len} numbers, which are not whole draws of {width} {variables}"
        );
        Err(self.misshapen(cause))
    }

    fn check_draw_count(self, draws: usize) -> Result<()> {
        let Self { name, len, width, variables } = self;
        let needed = draws.saturating_mul(width);
        if len == needed {
            return Ok(());
        }
        let cause = format!(
            "its {name} hold {len} numbers, and its {draws} draws of {width} {variables} need {needed}"
        );
        Err(self.misshapen(cause))
    }

    fn misshapen(self, cause: String) -> Error {
        let variables = self.variables;
        mismatched(cause, format!("name all {variables}, and give a number for each at every draw"))
    }
}
