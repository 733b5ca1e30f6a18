//! A target with exact draws and exact answers.

use lowvar_core::RandomStream;
use lowvar_estimators::TestFunctions;
use lowvar_targets::Target;

use super::exact::Cdf;

type Function = dyn Fn(&[f64]) -> f64 + Send + Sync;
type Draw = dyn Fn(&mut RandomStream) -> Vec<f64> + Send + Sync;

pub(super) struct Quantity {
    pub key: String,
    function: Box<Function>,
    pub truth: f64,
    /// Its variance under the target, if its standard deviation is to be judged too.
    pub variance: Option<f64>,
}

/// A quantity whose whole distribution is known.
pub(super) struct Distributed {
    pub key: String,
    function: Box<Function>,
    pub cdf: Box<Cdf>,
}

/// A target whose expectations are known.
pub struct Case {
    pub(super) key: &'static str,
    pub(super) description: &'static str,
    target: Box<dyn Target>,
    pub(super) draw: Box<Draw>,
    pub(super) quantities: Vec<Quantity>,
    pub(super) distributions: Vec<Distributed>,
    /// Whether the estimator learns what became of the sampler's proposals.
    pub(super) has_reports: bool,
}

impl Case {
    pub(super) fn new(
        (key, description): (&'static str, &'static str),
        target: impl Target + 'static,
        draw: impl Fn(&mut RandomStream) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        Self {
            key,
            description,
            target: Box::new(target),
            draw: Box::new(draw),
            quantities: Vec::new(),
            distributions: Vec::new(),
            has_reports: true,
        }
    }

    pub(super) fn with(
        mut self,
        key: impl Into<String>,
        function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
        truth: f64,
    ) -> Self {
        let function = Box::new(function);
        self.quantities.push(Quantity { key: key.into(), function, truth, variance: None });
        self
    }

    /// Adds a quantity whose mean and mean square are known.
    pub(super) fn with_moments(
        self,
        key: &str,
        function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
        [mean, mean_square]: [f64; 2],
    ) -> Self {
        self.with(key, function, mean).and_variance(mean_square - mean * mean)
    }

    /// Gives the variance of the quantity that was added last.
    pub(super) fn and_variance(self, variance: f64) -> Self {
        self.and_variance_if(true, || variance)
    }

    pub(super) fn and_variance_if(mut self, is_known: bool, variance: impl Fn() -> f64) -> Self {
        let last = self.quantities.last_mut().expect("a quantity comes first");
        last.variance = is_known.then(variance);
        self
    }

    pub(super) fn with_distribution(
        mut self,
        key: impl Into<String>,
        function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
        cdf: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.distributions.push(Distributed {
            key: key.into(),
            function: Box::new(function),
            cdf: Box::new(cdf),
        });
        self
    }

    pub(super) fn without_reports(self) -> Self {
        Self { has_reports: false, ..self }
    }

    /// The distribution.
    pub fn target(&self) -> &dyn Target {
        &*self.target
    }

    pub(super) fn functions(&self) -> TestFunctions<'_> {
        let quantities = &self.quantities;
        TestFunctions::new(quantities.len(), move |x, values| {
            values.iter_mut().zip(quantities).for_each(|(value, q)| *value = (q.function)(x));
        })
    }

    /// The quantities whose distributions are known.
    pub(super) fn distributed_functions(&self) -> TestFunctions<'_> {
        let quantities = &self.distributions;
        TestFunctions::new(quantities.len(), move |x, values| {
            values.iter_mut().zip(quantities).for_each(|(value, q)| *value = (q.function)(x));
        })
    }
}

/// The integral of a smooth function, by Simpson's rule.
pub(super) fn integral([from, to]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    const INTERVALS: usize = 20_000;
    let width = (to - from) / INTERVALS as f64;
    let weight =
        |k: usize| if k.is_multiple_of(INTERVALS) { 1.0 } else { (2 + 2 * (k % 2)) as f64 };
    (0..=INTERVALS).map(|k| weight(k) * function(from + k as f64 * width)).sum::<f64>() * width
        / 3.0
}

/// `E function(x)` for a normal `x`.
pub(super) fn normal_mean(mean: f64, deviation: f64, function: impl Fn(f64) -> f64) -> f64 {
    let total = integral([-12.0, 12.0], |z| function(mean + deviation * z) * (-0.5 * z * z).exp());
    total / std::f64::consts::TAU.sqrt()
}

/// `E function(t)` over `t > from`, for Student's t.
pub(super) fn student_mean(freedom: f64, from: f64, function: impl Fn(f64) -> f64) -> f64 {
    // With t = √ν tan θ the density is a power of cos θ.
    let (root, end) = (freedom.sqrt(), std::f64::consts::FRAC_PI_2);
    let density = |angle: f64| angle.cos().abs().powf(freedom - 1.0);
    integral([(from / root).atan(), end], |angle| function(root * angle.tan()) * density(angle))
        / integral([-end, end], density)
}
