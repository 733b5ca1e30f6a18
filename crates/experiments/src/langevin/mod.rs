//! The experiments of Brosse, Durmus, Meyn, Moulines and Radhakrishnan (2019).

pub(crate) mod banknotes;
mod diffusion;
mod grid_chain;
pub(crate) mod mixture_1d;
pub(crate) mod mixture_2d;
mod mixture_chains;
mod poisson;
pub(crate) mod probit;
mod regression_study;

use lowvar_core::{LagWindow, Result};
pub(crate) use regression_study::posterior;

use crate::method::Algorithm;
use crate::plot::{PLAIN, Style, colour};

const PAPER: &str = "Brosse, Durmus, Meyn, Moulines and Radhakrishnan (2019), Diffusion approximations and control variates for MCMC";

const ZV: Style = Style::new("ZV", colour::RED);
const CV: Style = Style::new("Langevin CV", colour::BLUE);

const RWM_DIFFERENCE: &str = "RWM proposes x + √(2γ) Z here. The paper's text says variance γ, but \
    its limit (18) and its numbers hold only for 2γ.";

/// The paper's γ is our step size.
fn step_size(algorithm: Algorithm) -> f64 {
    if algorithm == Algorithm::Ula { 0.01 } else { 0.05 }
}

/// The window of equation 43.
fn window(draws: usize) -> Result<LagWindow> {
    LagWindow::tukey_hanning(draws.isqrt())
}
