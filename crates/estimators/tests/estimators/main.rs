//! The estimators against exact answers, plain implementations and coverage counts.

mod coverage;
mod exact;
mod failing_targets;
mod formulas;
mod guards;
mod nonlinear;
mod spectral;

use lowvar_estimators::*;

/// e^x₁ is Gamma(3), and x₂ given x₁ is N(x₁ / 2, 1).
fn skewed() -> impl Target {
    target_fn(2, |x, gradient| {
        let residual = x[1] - 0.5 * x[0];
        gradient[0] = x[0].exp() - 3.0 - 0.5 * residual;
        gradient[1] = residual;
        x[0].exp() - 3.0 * x[0] + 0.5 * residual * residual
    })
}

fn stored(sampler: Sampler<'_>) -> Draws {
    Runner::new().store(&sampler.build().unwrap()).unwrap()
}

fn quadratic(dim: usize) -> Polynomial {
    Polynomial::new(dim, 2).unwrap()
}

fn spectral(width: usize) -> Criterion {
    Criterion::SpectralVariance(LagWindow::bartlett(width).unwrap())
}

/// Every criterion that finds a perfect control from any draws.
fn exact_criteria() -> Vec<Criterion> {
    vec![
        Criterion::SampleVariance,
        Criterion::LangevinInstrumental,
        spectral(10),
        Criterion::CappedBartlett,
    ]
}

/// The controls themselves at each draw of the first chain.
fn control_values(controls: &SteinFamily, draws: &Draws) -> Matrix {
    let size = controls.size();
    let identity = Matrix::from_fn(size, size, |i, j| f64::from(u8::from(i == j)));
    let zeros = TestFunctions::new(size, |_, values| values.fill(0.0));
    let fit = SteinControl::new(controls.clone(), identity).unwrap();
    fit.adjusted_series(draws, &zeros).unwrap().remove(0)
}
