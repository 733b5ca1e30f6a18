//! What the target holds farther out than the inner points reach.

use lowvar_core::{RandomStream, Result, Warning, WarningKind};
use lowvar_simd::{dot, sum};

use super::cells::Engine;

/// Shells lie at the radii √d + 2, √d + 2.5, …, and are probed along rays in opposite pairs.
const FIRST: f64 = 2.0;
const SPACING: f64 = 0.5;
const SHELLS: usize = 24;
const RAY_PAIRS: usize = 16;
/// Test functions are not evaluated where the target has less mass than this.
const NEGLIGIBLE: f64 = 1e-30;

#[derive(Clone, Debug)]
struct Shell {
    /// Its mass under the standard normal, and under the target.
    normal: f64,
    target: f64,
    /// The integral of each function over it.
    integrals: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct Tails(Vec<Shell>);

impl Tails {
    /// `log_mean_weight` normalises the target.
    pub fn probe(engine: &Engine<'_>, log_mean_weight: f64, seed: u64) -> Result<Self> {
        let (potential, mut stream) = (engine.model.potential, RandomStream::new(seed, 1));
        let (dim, mut rays) = (potential.dim() as f64, Vec::new());
        for _ in 0..RAY_PAIRS {
            let ray: Vec<f64> = (0..potential.dim()).map(|_| stream.normal()).collect();
            let length = dot(&ray, &ray).sqrt();
            rays.extend(
                [length, -length].map(|length| ray.iter().map(|x| x / length).collect::<Vec<_>>()),
            );
        }
        // The logarithm of the radius's density, by Stirling's formula for its constant.
        let log_density = |r: f64| {
            (dim - 1.0) * (r / dim.sqrt()).ln() + 0.5 * (dim - r * r - std::f64::consts::PI.ln())
        };
        let shell = |index: usize| {
            let radius = dim.sqrt() + FIRST + SPACING * index as f64;
            let (log_normal, mut rows, mut masses) =
                (log_density(radius) + SPACING.ln(), Vec::new(), Vec::new());
            for ray in &rays {
                let point: Vec<f64> = ray.iter().map(|x| radius * x).collect();
                let log_weight =
                    0.5 * radius * radius - potential.potential(&point) - log_mean_weight;
                let mass = (log_normal + log_weight).exp() / rays.len() as f64;
                if mass > NEGLIGIBLE {
                    rows.extend(point);
                    masses.push(mass.min(1.0));
                }
            }
            let values = (!masses.is_empty()).then(|| engine.values(&rows)).transpose()?;
            let integral = |function| {
                values.as_ref().map_or(0.0, |values| dot(&masses, values.column(function)))
            };
            let integrals = (0..engine.offsets.len()).map(integral).collect();
            Ok(Shell { normal: log_normal.exp(), target: sum(&masses), integrals })
        };
        (0..SHELLS).map(shell).collect::<Result<_>>().map(Self)
    }

    /// A warning if the shells that so many points would not have reached hold more of a function's
    /// mean than its standard error.
    pub fn warning(&self, function: usize, points: f64, mean: f64, error: f64) -> Option<Warning> {
        let unseen = self.0.iter().filter(|shell| shell.normal * points < 1.0);
        let missed: f64 = unseen.map(|shell| shell.integrals[function] - mean * shell.target).sum();
        (missed.abs() > error).then(|| {
            let message = format!(
                "the target holds about {missed:.1e} of this mean farther out than the inner points \
                 are likely to have reached, which is more than the standard error; transform the \
                 parameters to lighten the tails, widen the coordinates, or use MCMC"
            );
            Warning::new(WarningKind::CollapsedWeights, message)
        })
    }
}
