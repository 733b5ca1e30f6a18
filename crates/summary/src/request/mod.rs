//! What a caller wants estimated, and how.

mod checks;
mod weights_and_controls;

use std::collections::{HashMap, HashSet};

use lowvar_estimators::{Runner, ScoresOf};

use crate::setting::{Setting, SettingNames};

/// The highest degree that the automatic estimator has, which is also its default.
pub(crate) const MAX_AUTO_DEGREE: usize = 5;
pub(crate) const MEDIAN: f64 = 0.5;
/// The mass of an interval that is needed but was not specified.
const DEFAULT_MASS: f64 = 0.95;

/// How the control variates are chosen.
///
/// Each estimate is the average of `f + θ·G` over the draws. The controls are `G = Δψ + s·∇ψ`, for
/// the score `s` and some functions `ψ`, and have mean zero by Stein's identity. The *named* methods
/// (all but `Auto` and `Plain`) take the monomials up to a [degree](Request::degree) for `ψ`, and
/// differ in how they fit `θ`. They are applied as asked, with warnings where `Auto` would fall back
/// to the plain average, but not to a constant or a rare event. They adjust means, standard deviations
/// and probabilities. Only `Auto` has controls for quantiles, intervals and densities.
///
/// See [`Request`] for an example.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// For each number, the best safe choice of controls and fit, judged on held-out draws.
    #[default]
    Auto,
    /// Plain averages, which need no scores.
    Plain,
    /// Zero-variance controls: `θ` minimises the sample variance (Mira, Solgi and Imparato, 2013).
    Zv,
    /// Langevin controls: `θ` minimises the asymptotic variance of the Langevin diffusion (Brosse et
    /// al., 2019), in the instrumental form `Cov(ψ, f + θ·G) = 0`.
    Langevin,
    /// `θ` minimises a spectral estimate of the chain's asymptotic variance (Belomestny et al., 2020),
    /// with a capped Bartlett window.
    Esvm,
}

/// What a [`Summary`](crate::Summary) should hold, and how to estimate it.
///
/// By default that is the mean of every quantity, by [`Method::Auto`], on all cores.
///
/// ```
/// use lowvar_summary::{Method, Request};
///
/// let request = Request::new()
///     .variables(["beta", "sigma"])
///     .standard_deviations(true)
///     .interval(0.95)
///     .derive("odds_ratio=exp(beta[2])")
///     .probability("odds_ratio>1")
///     .method(Method::Zv)
///     .degree(3);
/// assert!(request.check().is_ok());
/// assert!(request.method(Method::Plain).check().is_err());
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Request {
    /// `None` stands for all variables.
    pub(crate) variables: Option<Vec<String>>,
    pub(crate) derived: Vec<String>,
    pub(crate) events: Vec<Event>,
    pub(crate) bounds: Vec<String>,
    pub(crate) log_weights: Option<String>,
    pub(crate) scores_of: Option<ScoresOf>,
    pub(crate) controls: Vec<String>,
    /// Each `g`, and its `Rg`.
    pub(crate) next_means: Vec<[String; 2]>,
    pub(crate) of_package: PackageSettings,
    pub(crate) is_unbounded: bool,
    pub(crate) has_standard_deviations: bool,
    pub(crate) quantiles: Vec<f64>,
    interval_mass: Option<f64>,
    is_highest_density: bool,
    pub(crate) density_points: Option<usize>,
    pub(crate) is_for_plot: bool,
    pub(crate) method: Method,
    pub(crate) degree: Option<usize>,
    pub(crate) effort: Option<f64>,
    pub(crate) runner: Runner,
    pub(crate) setting_names: SettingNames,
}

/// An event as it was written.
#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub text: String,
    /// The name of its row, if that is not to be `P(text)`.
    pub name: Option<String>,
}

/// What the packages for other languages know of a run, and users need not say.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct PackageSettings {
    /// So many of the run's last quantities get no rows. They serve only in expressions.
    pub auxiliary_quantities: usize,
    /// The lower and upper bounds of coordinates, by their exact names. Either may be infinite.
    pub bounds: HashMap<String, [f64; 2]>,
    /// A bias that the controls may have, as a share of each quantity's standard deviation.
    pub relative_bias: f64,
    /// Whether Stan computed the log densities, and so may have dropped constants from them.
    pub is_from_stan: bool,
}

/// The credible interval that every quantity is to get.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WantedInterval {
    pub mass: f64,
    pub is_highest_density: bool,
}

impl WantedInterval {
    /// The probabilities of the quantiles at its ends, unless it is of highest density.
    pub fn equal_tails(self) -> Option<[f64; 2]> {
        // In binary, (1 − 0.95) / 2 is not quite 0.025, which is the quantile that is meant.
        let as_typed = |probability: f64| (probability * 1e15).round() / 1e15;
        let tails = [MEDIAN - 0.5 * self.mass, MEDIAN + 0.5 * self.mass];
        (!self.is_highest_density).then(|| tails.map(as_typed))
    }
}

impl Request {
    /// The request for the mean of every quantity.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only these variables, in this order. A name such as `beta` also selects its elements and
    /// parts, such as `beta[1]` and `beta.real`. A [derived](Self::derive) quantity may be named too.
    /// With an empty list, only derived quantities and events get rows.
    pub fn variables(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { variables: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Whether to estimate each variable's posterior standard deviation too.
    pub fn standard_deviations(self, are_wanted: bool) -> Self {
        Self { has_standard_deviations: are_wanted, ..self }
    }

    /// Estimates the quantiles `F⁻¹(p)` of each quantity too, for these probabilities `p`. One that is
    /// repeated counts once.
    ///
    /// ```
    /// use lowvar_summary::{Chain, Request, Run, Summary};
    ///
    /// // Draws of x, where eˣ has the exponential distribution.
    /// # let mut stream = lowvar_core::RandomStream::new(1, 0);
    /// # let x: Vec<f64> = (0..2000).map(|_| stream.exponential().ln()).collect();
    /// # let scores: Vec<f64> = x.iter().map(|x| 1.0 - x.exp()).collect();
    /// let run = Run::builder().coordinates(["x"]).chain(Chain::new(&x).scores(&scores)).build()?;
    /// let summary = Summary::new(&run, &Request::new().quantiles([0.1, 0.9]))?;
    /// let upper = summary.rows()[0].quantiles()[1].value().estimate();
    /// assert!((upper.mean() - 10f64.ln().ln()).abs() < 5.0 * upper.standard_error().unwrap());
    /// # Ok::<(), lowvar_summary::Error>(())
    /// ```
    pub fn quantiles(self, probabilities: impl IntoIterator<Item = f64>) -> Self {
        let mut seen = HashSet::new();
        let quantiles = probabilities.into_iter().filter(|p| seen.insert(p.to_bits())).collect();
        Self { quantiles, ..self }
    }

    /// Estimates each quantity's median too, and a credible interval that holds this `mass`. Its ends are
    /// the quantiles at `(1 ± mass) / 2`, unless it is of [highest density](Self::highest_density).
    ///
    /// ```
    /// use lowvar_summary::{Chain, Request, Run, Summary};
    ///
    /// // Draws of x, where eˣ has the exponential distribution.
    /// # let mut stream = lowvar_core::RandomStream::new(1, 0);
    /// # let x: Vec<f64> = (0..2000).map(|_| stream.exponential().ln()).collect();
    /// # let scores: Vec<f64> = x.iter().map(|x| 1.0 - x.exp()).collect();
    /// let run = Run::builder().coordinates(["x"]).chain(Chain::new(&x).scores(&scores)).build()?;
    /// let summary = Summary::new(&run, &Request::new().interval(0.9))?;
    /// let upper = summary.rows()[0].interval().unwrap().upper().estimate();
    /// assert!((upper.mean() - 20f64.ln().ln()).abs() < 5.0 * upper.standard_error().unwrap());
    /// # Ok::<(), lowvar_summary::Error>(())
    /// ```
    pub fn interval(self, mass: f64) -> Self {
        Self { interval_mass: Some(mass), ..self }
    }

    /// Whether the [`interval`](Self::interval) is the shortest that holds its mass. For a density with
    /// one mode, that is the highest-density interval (HDI). The mass is 0.95 unless one is given.
    pub fn highest_density(self, is_highest_density: bool) -> Self {
        Self { is_highest_density, ..self }
    }

    /// Estimates each continuous quantity's marginal density too, at so many points.
    ///
    /// ```
    /// use lowvar_summary::{Chain, Request, Run, Summary};
    ///
    /// // Draws of x, where eˣ has the exponential distribution.
    /// # let mut stream = lowvar_core::RandomStream::new(1, 0);
    /// # let x: Vec<f64> = (0..2000).map(|_| stream.exponential().ln()).collect();
    /// # let scores: Vec<f64> = x.iter().map(|x| 1.0 - x.exp()).collect();
    /// let run = Run::builder().coordinates(["x"]).chain(Chain::new(&x).scores(&scores)).build()?;
    /// let summary = Summary::new(&run, &Request::new().densities(50))?;
    /// let density = summary.rows()[0].density().unwrap();
    /// for (x, value) in density.points().iter().zip(density.values()) {
    ///     assert!((value - (x - x.exp()).exp()).abs() < 0.02);
    /// }
    /// # Ok::<(), lowvar_summary::Error>(())
    /// ```
    pub fn densities(self, points: usize) -> Self {
        Self { density_points: Some(points), ..self }
    }

    /// Whether to estimate all that [`Summary::svg`](crate::Summary::svg) can draw. That is an
    /// [`interval`](Self::interval), of mass 0.95 unless one is given, and the densities of the rows
    /// that fit in the plot.
    pub fn plot(self, is_for_plot: bool) -> Self {
        Self { is_for_plot, ..self }
    }

    /// Adds a row for a function of the run's quantities, such as `exp(b)` or `a[1]-a[2]`. It follows the
    /// variables. The form `or=exp(b)` gives it a name, which later expressions and events may use.
    ///
    /// | From the loosest to the tightest | |
    /// |---|---|
    /// | `a>0 \| b>0` | Or. Also `\|\|` and `or` |
    /// | `a>0 & b>0` | And. Also `&&` and `and` |
    /// | `!a>0` | Not. Also `not` |
    /// | `<`, `<=`, `>`, `>=`, `==`, `!=` | 1 if it holds, and else 0. `0<x<=1` is a chain. |
    /// | `a+b`, `a-b`, then `a*b`, `a/b` | On real numbers |
    /// | `-a`, then `a^b` | So `-a^2` is −(a²). `a^b^c` is a^(b^c), and `**` is `^`. |
    ///
    /// The functions are `abs`, `sqrt`, `square`, `pow`, `exp`, `expm1`, `log`, `log1p`, `log2`, `log10`,
    /// `logit`, `inv_logit`, `Phi`, `sin`, `cos`, `tan`, `atan`, `tanh`, `floor`, `ceil`, `round`, `min`
    /// and `max`, and `pi` is a number. Names are written as the run has them, and the longest that fits
    /// is taken. Any name may be put between backquotes, and one with `<`, `>`, `=` or `!` must be.
    ///
    /// If the value is not finite at some draw, the row has a warning and no estimate.
    ///
    /// ```
    /// use lowvar_summary::{Chain, Request, Run, Summary};
    ///
    /// // Draws of x, where eˣ has the exponential distribution.
    /// # let mut stream = lowvar_core::RandomStream::new(1, 0);
    /// # let x: Vec<f64> = (0..2000).map(|_| stream.exponential().ln()).collect();
    /// # let scores: Vec<f64> = x.iter().map(|x| 1.0 - x.exp()).collect();
    /// let run = Run::builder().coordinates(["x"]).chain(Chain::new(&x).scores(&scores)).build()?;
    /// let summary = Summary::new(&run, &Request::new().derive("u=exp(x)").probability("1<u<2"))?;
    /// let mean = |name| summary.row(name).unwrap().mean().unwrap().estimate().mean();
    /// assert!((mean("u") - 1.0).abs() < 1e-6);
    /// assert!((mean("P(1<u<2)") - 0.23254).abs() < 5e-3);
    /// # Ok::<(), lowvar_summary::Error>(())
    /// ```
    pub fn derive(mut self, expression: impl Into<String>) -> Self {
        self.derived.push(expression.into());
        self
    }

    /// Adds a row for the probability of an event, such as `beta[2]>0`, `a-b>0.3`, `0<x<=1` or
    /// `a>0 & b<0`. An event is an [expression](Self::derive) that compares. Its row is called
    /// `P(beta[2]>0)`, and comes after all quantities.
    ///
    /// An event that is a range of one expression, or the complement of one, can gain most.
    /// [`Method::Auto`] also estimates it from that expression's marginal distribution, and keeps the
    /// more precise answer.
    pub fn probability(mut self, event: impl Into<String>) -> Self {
        self.events.push(Event { text: event.into(), name: None });
        self
    }

    /// The same as [`probability`](Self::probability), with a name for the event's row.
    #[doc(hidden)]
    pub fn named_probability(mut self, name: impl Into<String>, event: impl Into<String>) -> Self {
        self.events.push(Event { text: event.into(), name: Some(name.into()) });
        self
    }

    #[doc(hidden)]
    pub fn package_settings(self, of_package: PackageSettings) -> Self {
        Self { of_package, ..self }
    }

    /// Declares the support of a coordinate that is given on its own scale, with the score along that
    /// scale: `rate>0`, `0<p<1` or `-pi<angle<pi`. A name such as `p` also means its elements.
    ///
    /// The controls are then built on `u = log(x − a)`, `log(b − x)` or their difference, whose score is
    /// `s dx/du + d/du log |dx/du|`, as Stan's are. The results stay on the scale of `x`.
    ///
    /// ```
    /// use lowvar_summary::{Chain, Request, Run, Summary};
    ///
    /// // The exponential density is highest at its bound, and its score is −1 everywhere.
    /// # let mut stream = lowvar_core::RandomStream::new(1, 0);
    /// # let x: Vec<f64> = (0..2000).map(|_| stream.exponential()).collect();
    /// let scores = vec![-1.0; x.len()];
    /// let run = Run::builder().coordinates(["x"]).chain(Chain::new(&x).scores(&scores)).build()?;
    /// let summary = Summary::new(&run, &Request::new().bounds("x>0"))?;
    /// assert!((summary.rows()[0].mean().unwrap().estimate().mean() - 1.0).abs() < 1e-9);
    /// # Ok::<(), lowvar_summary::Error>(())
    /// ```
    pub fn bounds(mut self, bounds: impl Into<String>) -> Self {
        self.bounds.push(bounds.into());
        self
    }

    /// Whether the coordinates are known to have no hard edge besides their declared
    /// [`bounds`](Self::bounds). None is then looked for. Stan's diagnostic files say so themselves.
    pub fn unbounded(self, is_unbounded: bool) -> Self {
        Self { is_unbounded, ..self }
    }

    /// How to choose the control variates.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The polynomial degree of a named method, by default 2. For [`Method::Auto`] it is the highest
    /// that is tried, by default and at most 5.
    pub fn degree(self, degree: usize) -> Self {
        Self { degree: Some(degree), ..self }
    }

    /// Multiplies the work budget of [`Method::Auto`], which matters for many variables in over 15
    /// dimensions.
    pub fn effort(self, effort: f64) -> Self {
        Self { effort: Some(effort), ..self }
    }

    /// Works on the threads of `runner`, reports progress to it, and stops when it is cancelled. It
    /// changes no result.
    pub fn runner(self, runner: &Runner) -> Self {
        Self { runner: runner.clone(), ..self }
    }

    /// Has messages call a setting by this name. It is for a program whose users know the setting
    /// by a flag or a keyword of its own.
    ///
    /// ```
    /// use lowvar_summary::{Request, Setting};
    ///
    /// let request = Request::new().degree(6).setting_name(Setting::Degree, "max_degree");
    /// assert!(request.check().unwrap_err().to_string().contains("no max_degree above 5"));
    /// ```
    pub fn setting_name(mut self, setting: Setting, name: impl Into<String>) -> Self {
        self.setting_names.set(setting, name.into());
        self
    }

    pub(crate) fn wanted_interval(&self) -> Option<WantedInterval> {
        let is_implied = self.is_highest_density || self.is_for_plot;
        let mass = self.interval_mass.or(is_implied.then_some(DEFAULT_MASS))?;
        Some(WantedInterval { mass, is_highest_density: self.is_highest_density })
    }
}
