//! The functions whose expectations are wanted.

use std::fmt;

use lowvar_core::{Block, DrawSource, Error, ErrorKind, Matrix, Result, check};

use crate::checks::check_finite;

type Evaluate<'a> = dyn Fn(&Block<'_>, &mut [f64]) + Send + Sync + 'a;

/// The most functions in one set. The cross-products of all with all are kept.
const MAX_COUNT: usize = 10_000;

/// One or more functions of a draw. All of a set share each pass and each factorisation.
///
/// ```
/// use lowvar_estimators::TestFunctions;
///
/// let product_and_tail = TestFunctions::new(2, |x, values| {
///     values[0] = x[0] * x[1];
///     values[1] = if x[0] > 1.0 { 1.0 } else { 0.0 };
/// });
/// assert_eq!(product_and_tail.count(), 2);
/// ```
pub struct TestFunctions<'a> {
    count: usize,
    needs: Needs,
    evaluate: Box<Evaluate<'a>>,
}

/// What the functions require of the draws.
#[derive(Debug)]
enum Needs {
    Nothing,
    Dim(usize),
    Lengths(Vec<usize>),
}

impl fmt::Debug for TestFunctions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TestFunctions").field("count", &self.count).finish_non_exhaustive()
    }
}

impl<'a> TestFunctions<'a> {
    /// One function of the state.
    pub fn scalar(function: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> Self {
        Self::new(1, move |x, values| values[0] = function(x))
    }

    /// The indicator of an event, whose mean is its probability.
    pub fn event(holds: impl Fn(&[f64]) -> bool + Send + Sync + 'a) -> Self {
        Self::scalar(move |x| f64::from(holds(x)))
    }

    /// `count` functions, at most 10,000, whose values at a state `functions` writes to its second
    /// argument.
    pub fn new(count: usize, functions: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'a) -> Self {
        Self::from_blocks(count, move |block, out| by_rows(block.states(), count, &functions, out))
    }

    /// `count` functions that are evaluated for a whole block at once, which lets them be
    /// vectorised. `functions` writes all values of the first function, then of the second, and
    /// so on.
    pub fn from_blocks(
        count: usize,
        functions: impl Fn(&Block<'_>, &mut [f64]) + Send + Sync + 'a,
    ) -> Self {
        Self { count, needs: Needs::Nothing, evaluate: Box::new(functions) }
    }

    /// The coordinates `x₁, …, x_d`, then their squares, and so on up to `highest_power`.
    pub fn powers(dim: usize, highest_power: usize) -> Self {
        let powers = Self::from_blocks(dim.saturating_mul(highest_power), |block, out| {
            let x = block.states().as_slice();
            out[..x.len()].copy_from_slice(x);
            for start in (x.len()..out.len()).step_by(x.len()) {
                let (lower, higher) = out[start - x.len()..].split_at_mut(x.len());
                for ((higher, lower), x) in higher.iter_mut().zip(lower).zip(x) {
                    *higher = *lower * x;
                }
            }
        });
        Self { needs: Needs::Dim(dim), ..powers }
    }

    /// Values that are already computed: for each chain, a row for each draw and a column for each
    /// function.
    ///
    /// # Errors
    /// If there is no chain, or the numbers of columns differ.
    pub fn from_values(chains: &'a [Matrix]) -> Result<Self> {
        check::at_least("the number of chains of values", chains.len(), 1)?;
        let count = chains[0].columns();
        for (index, values) in chains.iter().enumerate() {
            let name = format!("those of chain {index}");
            check::same_dim(("the values of chain 0", count), (&name, values.columns()))?;
        }
        let stored = Self::from_blocks(count, |block, out| {
            for (k, out) in out.chunks_mut(block.rows()).enumerate() {
                out.copy_from_slice(
                    &chains[block.chain()].column(k)[block.start()..][..block.rows()],
                );
            }
        });
        Ok(Self { needs: Needs::Lengths(chains.iter().map(Matrix::rows).collect()), ..stored })
    }

    /// The number of functions.
    pub fn count(&self) -> usize {
        self.count
    }

    /// These functions times a factor that depends on the number of the draw in its chain. Where that is
    /// zero, their values do not matter.
    pub(crate) fn times<'b>(
        &'b self,
        factor: impl Fn(usize) -> f64 + Send + Sync + 'b,
    ) -> TestFunctions<'b> {
        TestFunctions::from_blocks(self.count, move |block, out| {
            let factors: Vec<f64> = (block.start()..).take(block.rows()).map(&factor).collect();
            if factors.iter().any(|&factor| factor != 0.0) {
                (self.evaluate)(block, out);
            }
            for (value, &factor) in out.iter_mut().zip(factors.iter().cycle()) {
                *value = if factor == 0.0 { 0.0 } else { factor * *value };
            }
        })
    }

    pub(crate) fn check(&self, source: &dyn DrawSource) -> Result<()> {
        self.check_count()?;
        let lengths: Vec<_> = (0..source.chain_count()).map(|c| source.chain_length(c)).collect();
        match &self.needs {
            Needs::Dim(dim) => {
                check::same_dim(("the test functions", *dim), ("the draws", source.dim()))
            }
            Needs::Lengths(stored) if *stored != lengths => Err(Error::new(
                ErrorKind::ShapeMismatch,
                format!("the chains have {lengths:?} draws but {stored:?} rows of values"),
                "give one row of values for each draw",
            )),
            _ => Ok(()),
        }
    }

    /// The same check for points that belong to no chain.
    pub(crate) fn check_on_points(&self, dim: usize) -> Result<()> {
        self.check_count()?;
        match &self.needs {
            Needs::Nothing => Ok(()),
            Needs::Dim(own) => check::same_dim(("the test functions", *own), ("the target", dim)),
            Needs::Lengths(_) => Err(Error::new(
                ErrorKind::InvalidSetting,
                "this method evaluates the test functions at points of its own",
                "give them as a closure, not as stored values",
            )),
        }
    }

    /// Refuses functions that differ in number from those that a control was fitted to.
    pub(crate) fn check_same_count(&self, fitted: usize) -> Result<()> {
        if fitted == self.count {
            return Ok(());
        }
        let cause = format!("the control is fitted to {fitted} test functions, not {}", self.count);
        Err(Error::new(ErrorKind::ShapeMismatch, cause, "pass the same functions"))
    }

    fn check_count(&self) -> Result<()> {
        check::at_least("the number of test functions", self.count, 1)?;
        check::at_most("the number of test functions", self.count, MAX_COUNT)
    }

    /// Writes one column for each function at points that belong to no chain.
    pub(crate) fn evaluate_at(&self, points: &Matrix, out: &mut [f64]) -> Result<()> {
        self.evaluate_weighted(&Block::new(0, 0, points, None), out).map_err(|_| {
            let at = out.iter().position(|value| !value.is_finite()).unwrap_or_default();
            let shown: Vec<f64> =
                (0..points.columns().min(8)).map(|j| points[(at % points.rows(), j)]).collect();
            let cause = format!(
                "test function {} is {} at a point that begins {shown:?}",
                at / points.rows(),
                out[at]
            );
            Error::new(ErrorKind::NotFinite, cause, "make it finite everywhere")
        })
    }

    /// Writes one column for each function. Refuses a value that is not finite, and draws with
    /// weights, which the caller would ignore.
    pub(crate) fn evaluate(&self, block: &Block<'_>, out: &mut [f64]) -> Result<()> {
        if block.weights().is_some() {
            return Err(Error::new(
                ErrorKind::InvalidSetting,
                "the draws have weights, which this method cannot use",
                "sample with constant steps, or use `MartingaleEstimator`",
            ));
        }
        self.evaluate_weighted(block, out)
    }

    /// The same for a caller that heeds weights.
    pub(crate) fn evaluate_weighted(&self, block: &Block<'_>, out: &mut [f64]) -> Result<()> {
        // A value that is never written is then caught.
        out.fill(f64::NAN);
        (self.evaluate)(block, out);
        check_finite("test function", out, block)
    }
}

/// Writes a column for each of the `count` values that `functions` gives at a row of `points`.
pub(crate) fn by_rows(
    points: &Matrix,
    count: usize,
    functions: impl Fn(&[f64], &mut [f64]),
    out: &mut [f64],
) {
    let (mut x, mut values) = (vec![0.0; points.columns()], vec![f64::NAN; count]);
    for i in 0..points.rows() {
        points.copy_row(i, &mut x);
        functions(&x, &mut values);
        for (k, value) in values.iter_mut().enumerate() {
            // A value that is not written next time is then caught.
            out[k * points.rows() + i] = std::mem::replace(value, f64::NAN);
        }
    }
}
