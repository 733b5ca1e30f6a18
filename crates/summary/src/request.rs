//! What a caller wants estimated, and how.

use lowvar_estimators::{Error, ErrorKind, Result, Runner};

use crate::bounds::Declaration;
use crate::setting::{Setting, SettingNames};

/// The highest degree that the automatic estimator has, which is also its default.
pub(crate) const MAX_AUTO_DEGREE: usize = 5;

/// How the control variates are chosen.
///
/// Each estimate is the average of `f + θ·G` over the draws. The controls are `G = Δψ + s·∇ψ`, for
/// the score `s` and some functions `ψ`, and have mean zero by Stein's identity. The *named* methods
/// (all but `Auto` and `Plain`) take the monomials up to a [degree](Request::degree) for `ψ`, and
/// differ in how they fit `θ`. They are applied as asked, with warnings where `Auto` would fall back
/// to the plain average, but not to a constant or a rare event.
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
///     .probability("beta[2]>0")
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
    pub(crate) events: Vec<String>,
    pub(crate) bounds: Vec<String>,
    pub(crate) is_unbounded: bool,
    pub(crate) has_standard_deviations: bool,
    pub(crate) method: Method,
    pub(crate) degree: Option<usize>,
    pub(crate) effort: Option<f64>,
    pub(crate) runner: Runner,
    pub(crate) setting_names: SettingNames,
}

impl Request {
    /// The request for the mean of every quantity.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only these variables, in this order. A name such as `beta` also selects its elements and
    /// parts, such as `beta[1]` and `beta.real`. With an empty list, only events get rows.
    pub fn variables(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { variables: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Whether to estimate each variable's posterior standard deviation too.
    pub fn standard_deviations(self, are_wanted: bool) -> Self {
        Self { has_standard_deviations: are_wanted, ..self }
    }

    /// Adds a row for the probability of an event, such as `beta[2]>0`, `a<b` or `0<x<=1`. An event
    /// compares quantities and numbers by `<`, `<=`, `>`, `>=`, `==` or `!=`. Its row is called
    /// `P(beta[2]>0)`, and follows the variables.
    pub fn probability(mut self, event: impl Into<String>) -> Self {
        self.events.push(event.into());
        self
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

    /// Checks all that can be checked without a run, so that a caller can refuse a request before it
    /// reads or computes one. [`Summary::new`](crate::Summary::new) calls this too.
    ///
    /// # Errors
    /// If the degree or the effort is out of range, or the method has no use for it. If some bounds are
    /// malformed.
    pub fn check(&self) -> Result<()> {
        for text in &self.bounds {
            Declaration::parse(text, &self.setting_names)?;
        }
        self.degree.map_or(Ok(()), |degree| self.check_degree(degree))?;
        self.effort.map_or(Ok(()), |effort| self.check_effort(effort))
    }

    fn check_degree(&self, degree: usize) -> Result<()> {
        let name = self.setting_names.get(Setting::Degree).unwrap_or("degree");
        match self.method {
            Method::Plain => refuse(format!("plain averages have no {name}"), "leave it out"),
            _ if degree == 0 => {
                refuse(format!("{name} is 0"), "give at least 1, or ask for plain averages")
            }
            Method::Auto if degree > MAX_AUTO_DEGREE => {
                let cause = format!("auto has no {name} above {MAX_AUTO_DEGREE}");
                refuse(cause, "lower it, or name a method")
            }
            _ => Ok(()),
        }
    }

    fn check_effort(&self, effort: f64) -> Result<()> {
        let name = self.setting_names.get(Setting::Effort).unwrap_or("effort");
        if self.method != Method::Auto {
            refuse(format!("only auto has an {name}"), "leave it out")
        } else if effort > 0.0 && effort.is_finite() {
            Ok(())
        } else {
            refuse(format!("{name} is not positive"), "give a number above zero")
        }
    }
}

fn refuse(cause: String, remedy: &str) -> Result<()> {
    Err(Error::new(ErrorKind::InvalidSetting, cause, remedy))
}
