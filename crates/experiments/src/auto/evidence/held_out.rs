//! Densities whose normalisers are known, and on which no constant was chosen. But the rules for heavy
//! tails were made after `students` had shown the need for them.

use std::f64::consts::{PI, TAU};

use lowvar_targets::target_fn;

use super::targets::Normalised;
use crate::auto::mixed::Mixing;
use crate::auto::poisson_groups::{DATA, PoissonGroups};
use crate::auto::settling::ln_gamma;

/// Six Student variables with 5 to 10 degrees of freedom, mixed by a dense matrix.
pub(super) fn students() -> Normalised {
    const DIM: usize = 6;
    let freedom = |k: usize| 5.0 + k as f64;
    let of_source = move |k: usize, z: f64| {
        let power = freedom(k) + 1.0;
        (0.5 * power * (z * z / freedom(k)).ln_1p(), power * z / (freedom(k) + z * z))
    };
    let log_mass = |nu: f64| 0.5 * (nu * PI).ln() + ln_gamma(0.5 * nu) - ln_gamma(0.5 * (nu + 1.0));
    let mixing = Mixing::new(DIM);
    let log_normaliser = mixing.log_determinant + (0..DIM).map(freedom).map(log_mass).sum::<f64>();
    Normalised::new(mixing.target(of_source), log_normaliser)
}

/// Eight normal variables, each of whose means is a curved function of the one before.
pub(super) fn curved_chain() -> Normalised {
    const DIM: usize = 8;
    let target = target_fn(DIM, |x, gradient| {
        gradient[0] = x[0];
        let mut potential = 0.5 * x[0] * x[0];
        for k in 1..DIM {
            let root = x[k - 1].hypot(1.0);
            let offset = x[k] - 0.3 * x[k - 1] - 0.6 * root;
            potential += 0.5 * offset * offset;
            gradient[k] = offset;
            gradient[k - 1] -= offset * (0.3 + 0.6 * x[k - 1] / root);
        }
        potential
    });
    Normalised::new(target, 0.5 * DIM as f64 * TAU.ln())
}

/// A Dirichlet distribution with some small parameters, in the logarithms of its ratios to the last share.
pub(super) fn dirichlet() -> Normalised {
    const SHAPES: [f64; 8] = [1.0, 1.5, 2.0, 3.0, 5.0, 9.0, 14.0, 4.0];
    let total: f64 = SHAPES.iter().sum();
    let target = target_fn(SHAPES.len() - 1, move |x, gradient| {
        let sum = 1.0 + x.iter().map(|x| x.exp()).sum::<f64>();
        (0..x.len()).for_each(|j| gradient[j] = total * x[j].exp() / sum - SHAPES[j]);
        total * sum.ln() - x.iter().zip(SHAPES).map(|(x, shape)| shape * x).sum::<f64>()
    });
    Normalised::new(target, SHAPES.into_iter().map(ln_gamma).sum::<f64>() - ln_gamma(total))
}

pub(super) fn poisson_groups() -> Normalised {
    let model = PoissonGroups { shape: 1.8 };
    Normalised::new(
        target_fn(1 + DATA.len(), move |x, gradient| model.potential(x, gradient)),
        model.log_normaliser(),
    )
}

/// Five logistic variables with skewed powers, mixed by a dense matrix. Their tails are exponential.
pub(super) fn skewed_logistics() -> Normalised {
    const DIM: usize = 5;
    let powers = |k: usize| [1.0 + 0.5 * k as f64, 2.0];
    let of_source = move |k: usize, z: f64| {
        let [left, right] = powers(k);
        ((left + right) * z.exp().ln_1p() - left * z, (left + right) / (1.0 + (-z).exp()) - left)
    };
    let log_beta =
        |[left, right]: [f64; 2]| ln_gamma(left) + ln_gamma(right) - ln_gamma(left + right);
    let mixing = Mixing::new(DIM);
    let log_normaliser = mixing.log_determinant + (0..DIM).map(powers).map(log_beta).sum::<f64>();
    Normalised::new(mixing.target(of_source), log_normaliser)
}
