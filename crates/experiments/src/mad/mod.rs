//! The two papers on martingale control variates.
//!
//! Their Langevin step is `x − (γ/2)∇U + √γ Z`, so the samplers' `h` is γ/2.

pub(crate) mod autoregression;
pub(crate) mod banknotes;
pub(crate) mod decreasing_steps;
mod equations;
pub(crate) mod lotka_volterra;
pub(crate) mod metropolis;
pub(crate) mod mixture;
pub(crate) mod ring;
mod rivals;
mod study;
pub(crate) mod truncation;

pub use equations::SineRing;
use lowvar_core::Result;
use lowvar_estimators::TestFunctions;
use lowvar_targets::{Gaussian, GaussianMixture};

const PAPER_2021: &str = "Belomestny, Moulines and Samsonov (2021), Variance reduction for \
                          additive functional of Markov chains via martingale representations";
const PAPER_2019: &str = "Belomestny, Moulines, Samsonov and Shagadatov (2019), Variance reduction \
                          for MCMC methods via martingale representations";

const ONE_TRAINING: &str = "The paper gives figures and no numbers. Published values here are outputs of \
     its authors' notebooks, for one training, and a factor varies up to fivefold between trainings.";

/// The keys and labels of [`power_sums`].
const POWER_SUMS: [(&str, &str); 2] = [("sum", "Σ xᵢ"), ("sum-squares", "Σ xᵢ²")];

/// `Σ xᵢ`, and then `Σ xᵢ²` if `count` is two.
pub fn power_sums(count: usize) -> TestFunctions<'static> {
    TestFunctions::from_blocks(count, |block, out| {
        out.fill(0.0);
        let (sums, squares) = out.split_at_mut(block.rows());
        for x in block.states().as_slice().chunks(block.rows()) {
            lowvar_simd::add_scaled(sums, 1.0, x);
            squares.iter_mut().zip(x).for_each(|(square, x)| *square += x * x);
        }
    })
}

/// `½ N(μ, I) + ½ N(−μ, I)` with `μᵢ = (2d)^(−½)`.
pub fn two_modes(dim: usize) -> Result<GaussianMixture> {
    let mode = |sign: f64| Gaussian::isotropic(&vec![sign / (2.0 * dim as f64).sqrt(); dim], 1.0);
    GaussianMixture::new([(0.5, mode(1.0)?), (0.5, mode(-1.0)?)])
}
