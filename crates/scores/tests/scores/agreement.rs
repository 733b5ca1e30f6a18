use lowvar_core::{ErrorKind, Result};
use lowvar_scores::{Precision, Sample, StoredDensities, check_log_densities, pointwise};

use crate::gammas;

fn log_density(shape: f64) -> impl Fn(&[f64]) -> f64 {
    move |x| shape * x[0] - x[0].exp()
}

fn draws() -> Vec<f64> {
    gammas(3.0).iter().map(|x| x.ln()).collect()
}

fn stored() -> Vec<f64> {
    draws().chunks(1).map(log_density(3.0)).collect()
}

fn check(model: impl Fn(&[f64]) -> f64, values: &[f64], are_exact: bool) -> Result<()> {
    let positions = draws();
    let sample = Sample::new(&positions, 1, Precision::Double)?;
    check_log_densities(
        &mut pointwise(model),
        &sample,
        StoredDensities { values, are_exact },
        "mend it",
    )
}

#[test]
fn a_constant_and_the_sign_matter_only_if_the_function_is_the_same() {
    for changed in [|value: f64| value + 1e4, |value: f64| -value] {
        let values: Vec<f64> = stored().into_iter().map(changed).collect();
        assert!(check(log_density(3.0), &values, false).is_ok());
        assert!(check(log_density(3.0), &values, true).is_err());
    }
}

#[test]
fn a_change_that_moves_the_mean_by_a_thousandth_of_a_plain_error_is_refused() {
    let error = check(log_density(3.00005), &stored(), false).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::WrongGradient);
    assert!(error.to_string().ends_with("mend it"));
}

#[test]
fn one_chain_of_four_from_other_data_is_refused() {
    let mut values = stored();
    values[750..].iter_mut().for_each(|value| *value += 0.01);
    assert!(check(log_density(3.0), &values, false).is_err());
}

#[test]
fn one_exact_value_is_enough() {
    let mut values = vec![f64::NAN; draws().len()];
    values[999] = stored()[999];
    assert!(check(log_density(3.0), &values, true).is_ok());
    assert!(check(log_density(3.01), &values, true).is_err());
}

#[test]
fn a_model_that_rejects_the_draws_is_refused() {
    for rejection in [f64::NAN, f64::NEG_INFINITY] {
        let error = check(|_| rejection, &stored(), false).unwrap_err();
        assert!(error.to_string().contains("rejects some of the draws"));
    }
}

#[test]
fn the_noise_of_an_ill_conditioned_model_is_no_change() {
    let noise =
        |x: &[f64], seed: u64| 1e-3 * (x[0].to_bits().wrapping_mul(seed) % 1009) as f64 / 1009.0;
    let values: Vec<f64> =
        draws().chunks(1).map(|x| log_density(3.0)(x) + noise(x, 7919)).collect();
    assert!(check(|x| log_density(3.0)(x) + noise(x, 104_729), &values, false).is_ok());
    assert!(check(|x| log_density(3.1)(x) + noise(x, 104_729), &values, false).is_err());
}
