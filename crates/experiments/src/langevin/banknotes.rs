//! Table 3 and Figure 4: logistic regression on the Swiss banknotes.

use lowvar_core::Result;
use lowvar_targets::Link;

use super::regression_study::{PublishedLine, Study, posterior};
use super::{PAPER, RWM_DIFFERENCE};
use crate::{Context, Experiment, Outcome, banknote_design};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "langevin-banknotes",
    title: "Langevin control variates: logistic regression on Swiss banknotes",
    paper: PAPER,
    run,
};

/// Table 3, for ULA, MALA and RWM.
const PUBLISHED: [[PublishedLine; 3]; 8] = [
    // x₁
    [
        [2.0, 33.0, 0.061, 3200.0, 0.00062, 33.0, 0.061, 3000.0, 0.00066],
        [0.41, 33.0, 0.012, 2600.0, 0.00016, 30.0, 0.014, 2500.0, 0.00017],
        [1.3, 33.0, 0.039, 2600.0, 0.00049, 32.0, 0.04, 2700.0, 0.00048],
    ],
    // x₂
    [
        [10.0, 57.0, 0.18, 8100.0, 0.0013, 53.0, 0.19, 7400.0, 0.0014],
        [2.5, 59.0, 0.042, 7700.0, 0.00032, 54.0, 0.046, 7300.0, 0.00034],
        [5.6, 52.0, 0.11, 5600.0, 0.001, 50.0, 0.11, 5600.0, 0.001],
    ],
    // x₃
    [
        [10.0, 56.0, 0.18, 7300.0, 0.0014, 52.0, 0.19, 6700.0, f64::NAN],
        [2.4, 58.0, 0.041, 6800.0, 0.00035, 52.0, 0.045, 6500.0, 0.00037],
        [5.6, 45.0, 0.13, 5100.0, f64::NAN, 42.0, 0.13, 5100.0, f64::NAN],
    ],
    // x₄
    [
        [13.0, 26.0, 0.5, 3900.0, 0.0033, 22.0, 0.59, 3400.0, 0.0038],
        [3.1, 25.0, 0.12, 3600.0, 0.00087, 21.0, 0.14, 3300.0, 0.00095],
        [7.5, 19.0, 0.4, 2500.0, 0.003, 18.0, 0.43, 2400.0, f64::NAN],
    ],
    // x₁²
    [
        [4.6, 10.0, 0.46, 550.0, 0.0084, 9.3, 0.49, 480.0, 0.0095],
        [0.98, 9.6, 0.1, 460.0, 0.0021, 8.6, 0.11, 420.0, 0.0023],
        [3.0, 8.3, 0.36, 430.0, 0.0069, 8.0, 0.37, 430.0, 0.0069],
    ],
    // x₂²
    [
        [29.0, 11.0, 2.6, 520.0, 0.055, 10.0, 2.8, 470.0, 0.062],
        [7.0, 11.0, 0.64, 520.0, 0.013, 10.0, 0.68, 480.0, 0.014],
        [16.0, 9.1, 1.8, 440.0, 0.037, 8.8, 1.8, 430.0, 0.037],
    ],
    // x₃²
    [
        [46.0, 11.0, 4.1, 670.0, 0.069, 10.0, 4.5, 590.0, 0.079],
        [11.0, 11.0, 0.97, 600.0, 0.018, 10.0, 1.0, 560.0, 0.019],
        [26.0, 9.0, 2.9, 430.0, 0.061, 8.6, 3.1, 420.0, 0.062],
    ],
    // x₄²
    [
        [510.0, 14.0, 37.0, 820.0, 0.62, 12.0, 43.0, 690.0, 0.73],
        [120.0, 14.0, 9.0, 790.0, 0.15, 12.0, 10.0, 710.0, 0.17],
        [290.0, 11.0, 27.0, 580.0, 0.51, 10.0, 29.0, 560.0, 0.53],
    ],
];

fn run(context: &Context) -> Result<Outcome> {
    let study = Study::run(context, &posterior(Link::Logistic, banknote_design())?)?;
    let mut outcome = Outcome::default();
    outcome.text(format!(
        "Whether each of 200 banknotes is counterfeit (Flury and Riedwyl 1988) is regressed on \
         four standardised measurements, with no intercept. {}",
        study.settings()
    ));
    study.add_variances(&mut outcome, "Table 3", &PUBLISHED);
    outcome.figure(
        "figure-4",
        "Figure 4. Each chain's estimate of the posterior means of x₁ (top two rows) and x₁² \
         (bottom two). Degree two removes most of ULA's bias; the close-up of x₁² shows the rest.",
        study.box_plots(),
    );
    study.add_means(&mut outcome, [Some(0.57), Some(0.23)]);
    outcome.differences([
        "The published CV-2 column is matched by the instrumental fit, not by equations 23 and 24 \
         as printed. Their coefficients keep an error of order 1/√n, which costs most on short or \
         slow chains.",
        "The step sizes stated in the paper give higher acceptance rates than it reports. The \
         plain variances agree with its table, so the step sizes are taken to be right.",
        RWM_DIFFERENCE,
        "The paper's second block for x₂ is read as x₃. Four of its variances are misprinted with \
         exponents of −31 or −35, and are left out.",
    ]);
    Ok(outcome)
}

#[cfg(test)]
mod tests {
    use lowvar_targets::find_mode;
    use lowvar_testing::assert_close;

    use super::*;
    use crate::quadrature::{Lattice, posterior_moments};

    #[test]
    fn the_posterior_has_the_moments_of_an_independent_gauss_hermite_rule() {
        let target = posterior(Link::Logistic, banknote_design()).unwrap();
        let (mode, lattice) =
            (find_mode(&target, &[0.0; 4]).unwrap(), Lattice { spacing: 0.6, radius: 13.0 });
        let means = [-0.709946915, 0.794852223, 0.994949903, 2.998728754];
        let squares = [0.591428719, 0.817609094, 1.182617957, 9.236998203];
        let ours = posterior_moments(&target, &mode, lattice).unwrap();
        for (ours, truth) in ours.into_iter().zip([means, squares].concat()) {
            assert_close(ours, truth, 1e-8);
        }
    }
}
