//! The settings that name a run's weights and its own controls.

use lowvar_estimators::ScoresOf;

use super::Request;

impl Request {
    /// Gives each draw a weight, by the quantity or the [expression](Self::derive) that is its logarithm. All
    /// results are then those of the weighted target. The weights may lack a constant factor, and some may be zero.
    ///
    /// The scores should be the target's, which are the sampler's plus the gradient of the log weight. Those in
    /// Stan's files are the sampler's, and gain less. Quantiles, intervals and densities are plain weighted ones. A
    /// quantity that is named here gets no row, unless it is asked for.
    ///
    /// ```
    /// use lowvar_summary::{Chain, Request, Run, ScoresOf, Summary};
    ///
    /// // Weighting the standard normal by exp(x / 2) moves its mean to 1/2.
    /// # let mut stream = lowvar_core::RandomStream::new(1, 0);
    /// # let x: Vec<f64> = (0..2000).map(|_| stream.normal()).collect();
    /// let scores: Vec<f64> = x.iter().map(|x| 0.5 - x).collect();
    /// let run = Run::builder().coordinates(["x"]).chain(Chain::new(&x).scores(&scores)).build()?;
    /// let summary = Summary::new(&run, &Request::new().log_weights("x/2").scores_of(ScoresOf::Target))?;
    /// assert!((summary.rows()[0].mean().unwrap().estimate().mean() - 0.5).abs() < 1e-9);
    /// # Ok::<(), lowvar_summary::Error>(())
    /// ```
    pub fn log_weights(self, expression: impl Into<String>) -> Self {
        Self { log_weights: Some(expression.into()), ..self }
    }

    /// Says whose scores [weighted](Self::log_weights) draws have. The draws are tested for that in any case. But
    /// weights that hardly vary cannot show it, and the standard errors would then have to allow for both.
    pub fn scores_of(self, density: ScoresOf) -> Self {
        Self { scores_of: Some(density), ..self }
    }

    /// Adds controls of the caller's own: variables or [expressions](Self::derive) whose mean under the target is
    /// known to be zero. They are tested for that, and compete with the other controls under the same error bar. The
    /// run then needs no scores. A variable that is named here gets no row, unless it is asked for.
    ///
    /// ```
    /// use lowvar_summary::{Chain, Request, Run, Summary};
    ///
    /// // An exponential variable has the mean 1 and the mean square 2.
    /// # let mut stream = lowvar_core::RandomStream::new(1, 0);
    /// # let x: Vec<f64> = (0..2000).map(|_| stream.exponential()).collect();
    /// let run = Run::builder().coordinates(["x"]).chain(Chain::new(&x)).build()?;
    /// let summary = Summary::new(&run, &Request::new().derive("y=sqrt(x)").controls(["x-1", "x^2-2"]))?;
    /// assert!(summary.row("y").unwrap().mean().unwrap().variance_reduction() > Some(5.0));
    /// # Ok::<(), lowvar_summary::Error>(())
    /// ```
    pub fn controls(mut self, controls: impl IntoIterator<Item: Into<String>>) -> Self {
        self.controls.extend(controls.into_iter().map(Into::into));
        self
    }

    /// Adds the [control](Self::controls) `Rg − g` of Dellaportas and Kontoyiannis (2012). `next_mean` is `Rg`: the
    /// expectation of the `function` `g` after one more step of any kernel that keeps the target. For a Gibbs
    /// sampler, take a variable for `g` and the mean of its full conditional for `Rg`.
    ///
    /// Each is a variable or an expression, and two arrays pair by their elements. See
    /// `lowvar_estimators::AutoEstimator::next_mean` for the fit and an example.
    pub fn next_mean(mut self, function: impl Into<String>, next_mean: impl Into<String>) -> Self {
        self.next_means.push([function.into(), next_mean.into()]);
        self
    }

    pub(crate) fn has_own_controls(&self) -> bool {
        !self.controls.is_empty() || !self.next_means.is_empty()
    }
}
