//! Mixtures of normal distributions.

use lowvar_core::{Lanes, Result, check};
use lowvar_simd::{Isa, Vector, dispatch, exp_alone, ln_positive, load, prelude::*, splat};

use crate::{Gaussian, Points, Potential, Scratch, Target};

/// The mixture `π = Σₖ wₖ N(μₖ, Σₖ)`. Its potential is exactly `−log π`,
/// also where every component's density underflows.
///
/// ```
/// use lowvar_targets::{Gaussian, GaussianMixture, Potential};
///
/// let mixture = GaussianMixture::new([
///     (0.4, Gaussian::isotropic(&[-3.0], 1.0)?),
///     (0.6, Gaussian::isotropic(&[4.0], 0.25)?),
/// ])?;
/// assert!(mixture.potential(&[4.0]) < mixture.potential(&[-3.0]));
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct GaussianMixture {
    /// Each component after the logarithm of its weight.
    components: Vec<(f64, Gaussian)>,
}

impl GaussianMixture {
    /// The mixture of these weighted components. The weights are scaled to sum to one.
    ///
    /// # Errors
    /// If there is no component, a weight is not positive, or the dimensions differ.
    pub fn new(components: impl IntoIterator<Item = (f64, Gaussian)>) -> Result<Self> {
        let mut components: Vec<_> = components.into_iter().collect();
        check::at_least("the number of components", components.len(), 1)?;
        for (index, (weight, component)) in components.iter().enumerate() {
            let name = format!("component {index}");
            check::positive(&format!("the weight of {name}"), *weight)?;
            check::same_dim(("component 0", components[0].1.dim()), (&name, component.dim()))?;
        }
        let total: f64 = components.iter().map(|(weight, _)| weight).sum();
        check::positive("the sum of the weights", total)?;
        for (weight, _) in &mut components {
            *weight = weight.ln() - total.ln();
        }
        Ok(Self { components })
    }

    /// Writes the gradient. Returns the least component potential and the density relative to
    /// that component's, which lies between one and the number of components.
    #[inline(always)]
    fn kernel<S: Isa>(
        &self,
        isa: S,
        x: &[Lanes],
        gradient: &mut [Lanes],
        partials: &mut [Lanes],
    ) -> (Vector<S>, Vector<S>) {
        let dim = x.len();
        let (gradient, partials) = (&mut gradient[..dim], &mut partials[..dim]);
        let one = splat(isa, 1.0);
        let (log_weight, first) = &self.components[0];
        let mut least = first.weighted_kernel(isa, *log_weight, x, gradient);
        let mut total = one;
        for (index, (log_weight, component)) in self.components.iter().enumerate().skip(1) {
            let potential = component.weighted_kernel(isa, *log_weight, x, partials);
            let is_lower = potential.simd_lt(least);
            let ratio = exp_alone(-(potential - least).abs());
            let old = is_lower.select(ratio, one);
            let new = is_lower.select(one, ratio);
            least = is_lower.select(potential, least);
            total = total.mul_add(old, new);
            // The weighted sum becomes an average with the last component.
            let is_last = index + 1 == self.components.len();
            let share = if is_last { one / total } else { one };
            for j in 0..dim {
                let sum = load(isa, &gradient[j]).mul_add(old, load(isa, &partials[j]) * new);
                (sum * share).store_array(&mut gradient[j]);
            }
        }
        (least, total)
    }

    fn evaluate(&self, x: &[Lanes], gradient: &mut [Lanes], partials: &mut [Lanes]) -> Lanes {
        dispatch!(isa => {
            let (least, total) = self.kernel(isa, x, gradient, partials);
            (least - ln_positive(total)).to_array()
        })
    }
}

impl Potential for GaussianMixture {
    fn dim(&self) -> usize {
        self.components[0].1.dim()
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.potential_and_gradient(x, &mut vec![0.0; x.len()])
    }

    fn potential_lanes(&self, points: Points<'_>, scratch: &mut Scratch) -> Lanes {
        let (unused, partials) = scratch.lanes(2 * self.dim()).split_at_mut(self.dim());
        self.evaluate(points.coordinates(), unused, partials)
    }
}

impl Target for GaussianMixture {
    fn potential_and_gradient(&self, x: &[f64], potential_gradient: &mut [f64]) -> f64 {
        let mut partials = vec![0.0; x.len()];
        let (mut least, mut total) = (f64::INFINITY, 0.0);
        potential_gradient.fill(0.0);
        for (log_weight, component) in &self.components {
            let potential = component.potential_and_gradient(x, &mut partials) - log_weight;
            let ratio = (-(potential - least).abs()).exp();
            let (old, new) = if potential < least { (ratio, 1.0) } else { (1.0, ratio) };
            least = least.min(potential);
            total = total * old + new;
            for (sum, partial) in potential_gradient.iter_mut().zip(&partials) {
                *sum = *sum * old + partial * new;
            }
        }
        potential_gradient.iter_mut().for_each(|sum| *sum /= total);
        least - total.ln()
    }

    fn potential_and_gradient_lanes(
        &self,
        points: Points<'_>,
        potential_gradient: &mut [Lanes],
        scratch: &mut Scratch,
    ) -> Lanes {
        self.evaluate(points.coordinates(), potential_gradient, scratch.lanes(self.dim()))
    }

    fn potential_gradient_lanes(
        &self,
        points: Points<'_>,
        potential_gradient: &mut [Lanes],
        scratch: &mut Scratch,
    ) {
        let partials = scratch.lanes(potential_gradient.len());
        dispatch!(isa => {
            self.kernel(isa, points.coordinates(), potential_gradient, partials);
        });
    }
}
