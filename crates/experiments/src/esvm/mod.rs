//! The experiments of Belomestny, Iosipoi, Moulines, Naumov and Samsonov (2020).

pub(crate) mod banana;
mod early_stop;
pub(crate) mod eeg;
mod factors;
pub(crate) mod isolated_modes;

pub(crate) mod lotka_volterra;
mod methods;
pub(crate) mod mixture;
pub(crate) mod pima;
mod regressions;
mod study;
pub(crate) mod van_der_pol;

const PAPER: &str = "Belomestny, Iosipoi, Moulines, Naumov and Samsonov (2020), Variance reduction \
    for Markov chains with application to MCMC";

const CONVENTIONS: &str = "As in the authors' code, the trapezoid window reaches to lag 2bₙ, not \
    bₙ, and second-order fields have a symmetric matrix. Every fit is solved exactly, where the \
    paper uses BFGS.";

const RWM_DIFFERENCE: &str =
    "RWM proposes x + √(2γ) Z, as in the authors' code. The paper's text says variance γ.";
