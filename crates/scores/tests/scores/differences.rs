use lowvar_scores::{Precision, Range, Sample, central_differences, pointwise};

use crate::gammas;

#[test]
fn scores_are_right_even_beside_a_bound_where_they_are_infinite() {
    let rates = gammas(0.5);
    let positions: Vec<f64> =
        rates.iter().zip(gammas(3.0)).flat_map(|(&a, b)| [a, b.ln(), b]).collect();
    let sample = Sample::new(&positions, 3, Precision::Double).unwrap();
    let ranges =
        [Range::Bounded { lower: 0.0, upper: f64::INFINITY }, Range::WholeLine, Range::Circular];
    let mut density = pointwise(|x| -0.5 * x[0].ln() - x[0] + 3.0 * x[1] - x[1].exp() + x[2].cos());
    let found = central_differences(&mut density, &sample, &ranges).unwrap();
    for (x, score) in positions.chunks(3).zip(found.scores.chunks(3)) {
        assert!((score[0] / (-0.5 / x[0] - 1.0) - 1.0).abs() < 1e-8);
        assert!((score[1] - (3.0 - x[1].exp())).abs() < 1e-8);
        assert!(score[2].is_nan());
    }
}

#[test]
fn the_step_grows_with_the_noise_and_the_stated_bias_covers_its_own() {
    let positions: Vec<f64> = gammas(3.0).iter().map(|x| f64::from(x.ln() as f32)).collect();
    let sample = Sample::new(&positions, 1, Precision::Single).unwrap();
    let mut density = pointwise(|x| f64::from(3.0 * x[0] as f32 - (x[0] as f32).exp() - 500.0));
    let found = central_differences(&mut density, &sample, &[Range::WholeLine]).unwrap();
    let errors = positions.iter().zip(&found.scores).map(|(x, score)| score - (3.0 - x.exp()));
    assert!(errors.clone().all(|error| error.abs() < 0.01));
    // The score itself is the exact control for the mean of eˣ, whose standard deviation is √3.
    let bias = errors.sum::<f64>() / positions.len() as f64;
    assert!(bias.abs() < found.relative_bias * 3f64.sqrt(), "{bias} {}", found.relative_bias);
}

#[test]
fn a_huge_offset_does_not_swallow_the_step() {
    const EPOCH: f64 = 2_450_000.0;
    const SCALE: f64 = 1e-5;
    let positions: Vec<f64> = gammas(3.0).iter().map(|x| EPOCH + SCALE * x.ln()).collect();
    let sample = Sample::new(&positions, 1, Precision::Double).unwrap();
    let standardised = |x: f64| (x - EPOCH) / SCALE;
    let mut density = pointwise(|x| 3.0 * standardised(x[0]) - standardised(x[0]).exp());
    let found = central_differences(&mut density, &sample, &[Range::WholeLine]).unwrap();
    for (&x, score) in positions.iter().zip(found.scores) {
        assert!((SCALE * score - (3.0 - standardised(x).exp())).abs() < 0.01);
    }
}
