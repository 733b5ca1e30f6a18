//! Distributions on the line with exact draws and answers, and pairs of them.

use std::f64::consts::{FRAC_PI_2, PI};

use lowvar_core::RandomStream;
use lowvar_targets::target_fn;

use super::case::Case;

const WHOLE_LINE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// The distribution of one variable.
#[derive(Clone, Copy)]
pub(super) struct Margin {
    family: Family,
    /// The density is cut off outside this interval.
    support: [f64; 2],
}

#[derive(Clone, Copy)]
enum Family {
    Normal,
    Student { freedom: f64 },
    Gamma { shape: f64 },
    LogGamma { shape: f64 },
    Beta { first: f64, second: f64 },
    VonMises { centre: f64, concentration: f64 },
}

impl Margin {
    pub const NORMAL: Self = Self { family: Family::Normal, support: WHOLE_LINE };

    pub fn student(freedom: f64) -> Self {
        Self { family: Family::Student { freedom }, support: WHOLE_LINE }
    }

    pub fn gamma(shape: f64) -> Self {
        Self { family: Family::Gamma { shape }, support: [0.0, f64::INFINITY] }
    }

    /// The logarithm of a Gamma variable.
    pub fn log_gamma(shape: f64) -> Self {
        Self { family: Family::LogGamma { shape }, support: WHOLE_LINE }
    }

    pub fn beta(first: f64, second: f64) -> Self {
        Self { family: Family::Beta { first, second }, support: [0.0, 1.0] }
    }

    /// An angle that is wrapped to (−π, π).
    pub fn von_mises(centre: f64, concentration: f64) -> Self {
        Self { family: Family::VonMises { centre, concentration }, support: [-PI, PI] }
    }

    pub fn above(self, least: f64) -> Self {
        Self { support: [least, self.support[1]], ..self }
    }

    pub fn below(self, greatest: f64) -> Self {
        Self { support: [self.support[0], greatest], ..self }
    }

    fn holds(self, x: f64) -> bool {
        self.support[0] < x && x < self.support[1]
    }

    /// Minus the log density, up to a constant, and its derivative.
    fn potential(self, x: f64) -> (f64, f64) {
        if !self.holds(x) {
            return (f64::INFINITY, 0.0);
        }
        match self.family {
            Family::Normal => (0.5 * x * x, x),
            Family::Student { freedom } => {
                let power = 0.5 * (freedom + 1.0);
                (power * (freedom + x * x).ln(), 2.0 * power * x / (freedom + x * x))
            }
            Family::Gamma { shape } => (x - (shape - 1.0) * x.ln(), 1.0 - (shape - 1.0) / x),
            Family::LogGamma { shape } => (x.exp() - shape * x, x.exp() - shape),
            Family::Beta { first, second } => (
                -(first - 1.0) * x.ln() - (second - 1.0) * (-x).ln_1p(),
                (second - 1.0) / (1.0 - x) - (first - 1.0) / x,
            ),
            Family::VonMises { centre, concentration } => {
                (-concentration * (x - centre).cos(), concentration * (x - centre).sin())
            }
        }
    }

    fn draw(self, stream: &mut RandomStream) -> f64 {
        loop {
            let x = match self.family {
                Family::Normal => stream.normal(),
                Family::Student { freedom } => {
                    stream.normal() * (0.5 * freedom / stream.gamma(0.5 * freedom)).sqrt()
                }
                Family::Gamma { shape } => stream.gamma(shape),
                Family::LogGamma { shape } => stream.gamma(shape).ln(),
                Family::Beta { first, second } => {
                    let part = stream.gamma(first);
                    part / (part + stream.gamma(second))
                }
                Family::VonMises { concentration, .. } => {
                    let proposal = PI * (2.0 * stream.uniform() - 1.0);
                    if stream.exponential() < self.potential(proposal).0 + concentration {
                        continue;
                    }
                    proposal
                }
            };
            if self.holds(x) {
                return x;
            }
        }
    }

    /// `E function(x)`. The function may have a kink or a step at `knot`, which is in the support.
    pub fn mean(self, knot: f64, function: impl Fn(f64) -> f64) -> f64 {
        let total = |function: &dyn Fn(f64) -> f64| {
            let weighted = |x: f64| {
                let density = (-self.potential(x).0).exp();
                if density > 0.0 { density * function(x) } else { 0.0 }
            };
            self.support.iter().map(|&end| integral_towards(knot, end, weighted)).sum::<f64>()
        };
        total(&function) / total(&|_| 1.0)
    }

    /// `P(x ≤ t)`.
    fn probability(self, t: f64) -> f64 {
        if !self.holds(t) {
            return f64::from(t >= self.support[1]);
        }
        let density = |x: f64| (-self.potential(x).0).exp();
        // Far in a tail the rule would step over the bulk, so the total is taken from a central point.
        let centre = self.draw(&mut RandomStream::new(0, 0));
        let [below, above] = self.support.map(|end| integral_towards(centre, end, density));
        match t < centre {
            true => integral_towards(t, self.support[0], density) / (below + above),
            false => 1.0 - integral_towards(t, self.support[1], density) / (below + above),
        }
    }

    fn variance(self, knot: f64) -> f64 {
        let mean = self.mean(knot, |x| x);
        self.mean(knot, |x| (x - mean).powi(2))
    }

    /// Without a fourth moment, a standard deviation has no standard error.
    fn has_fourth_moment(self) -> bool {
        !matches!(self.family, Family::Student { freedom } if freedom <= 4.0)
    }
}

/// The integral between `start` and `end`, which may be infinite, by the double exponential rule of
/// Takahasi and Mori (1974). It is accurate also for heavy tails and for a singularity at an end.
fn integral_towards(start: f64, end: f64, function: impl Fn(f64) -> f64) -> f64 {
    const STEP: f64 = 1.0 / 128.0;
    const REACH: i32 = 576;
    let term = |node: i32| {
        let t = f64::from(node) * STEP;
        let growth = (FRAC_PI_2 * t.sinh()).exp();
        let growth_rate = FRAC_PI_2 * t.cosh() * growth;
        if end.is_infinite() {
            return function(start + end.signum() * growth) * growth_rate;
        }
        let x = end + (start - end) / (1.0 + growth);
        function(x) * (end - start).abs() * growth_rate / (1.0 + growth).powi(2)
    };
    (-REACH..=REACH).map(term).sum::<f64>() * STEP
}

/// Two coordinates `x₁ = a` and `x₂ = b + shear × a`, for independent `a` and `b`.
pub(super) struct Pair {
    pub first: Margin,
    pub second: Margin,
    pub shear: f64,
    /// One quantity is the probability that `x₁` exceeds this. It also lies in the support of `b`.
    pub threshold: f64,
}

impl Pair {
    /// The case with both coordinates, that probability, and a further function of `x₁` that is smooth
    /// except perhaps at zero.
    pub fn case(
        self,
        names: (&'static str, &'static str),
        (key, function): (&str, fn(f64) -> f64),
    ) -> Case {
        let Self { first, second, shear, threshold } = self;
        let target = target_fn(2, move |x, gradient| {
            let (first_potential, first_slope) = first.potential(x[0]);
            let (second_potential, second_slope) = second.potential(x[1] - shear * x[0]);
            gradient[0] = first_slope - shear * second_slope;
            gradient[1] = second_slope;
            first_potential + second_potential
        });
        let draw = move |stream: &mut RandomStream| {
            let a = first.draw(stream);
            vec![a, second.draw(stream) + shear * a]
        };
        let means = [first, second].map(|margin| margin.mean(threshold, |x| x));
        let variances = [first, second].map(|margin| margin.variance(threshold));
        let knot = if first.holds(0.0) { 0.0 } else { threshold };

        let mut case = Case::new(names, target, draw).with("x1", |x| x[0], means[0]);
        if first.has_fourth_moment() {
            case = case.and_variance(variances[0]);
        }
        case = case.with("x2", |x| x[1], means[1] + shear * means[0]);
        if second.has_fourth_moment() && (shear == 0.0 || first.has_fourth_moment()) {
            case = case.and_variance(variances[1] + shear * shear * variances[0]);
        }
        let mean = first.mean(knot, function);
        let probability = first.mean(threshold, |x| f64::from(x > threshold));
        case.with(key, move |x| function(x[0]), mean)
            .and_variance_if(first.has_fourth_moment() || function(1e6) < 1e3, || {
                first.mean(knot, |x| (function(x) - mean).powi(2))
            })
            .with("above", move |x| f64::from(x[0] > threshold), probability)
            .with_distribution("x1", |x| x[0], move |t| first.probability(t))
            .with_distribution("b", move |x| x[1] - shear * x[0], move |t| second.probability(t))
    }
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_close;
    use special::Gamma;

    use super::*;
    use crate::auto::exact::normal_tail;

    #[test]
    fn the_quadrature_matches_closed_forms() {
        assert_close(Margin::student(3.0).mean(0.0, f64::abs), 2.0 * 3f64.sqrt() / PI, 1e-12);
        assert_close(Margin::student(3.0).variance(0.5), 3.0, 1e-12);
        assert_close(Margin::gamma(2.0).mean(1.0, f64::ln), 2f64.digamma(), 1e-12);
        assert_close(Margin::beta(2.0, 5.0).mean(0.3, |x| f64::from(x > 0.3)), 0.420175, 1e-12);
        let density = (-2f64).exp() / (2.0 * PI).sqrt();
        assert_close(
            Margin::NORMAL.above(-2.0).mean(0.0, |x| x),
            density / normal_tail(-2.0),
            1e-12,
        );
    }
}
