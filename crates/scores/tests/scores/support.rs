use std::f64::consts::{PI, TAU};

use lowvar_core::RandomStream;
use lowvar_scores::{Points, Precision, Range, Sample, Support, find_support, pointwise};
use proptest::prelude::*;

use crate::{DRAWS, gammas, normal_log_density, normal_pairs};

const INFINITY: f64 = f64::INFINITY;
const POSITIVE: Range = Range::Bounded { lower: 0.0, upper: INFINITY };

fn support(positions: &[f64], dim: usize, log_density: impl Fn(&[f64]) -> f64) -> Support {
    let sample = Sample::new(positions, dim, Precision::Double).unwrap();
    find_support(&mut pointwise(log_density), &sample).unwrap()
}

/// The support that is found of a normal pair, whose log density is `beyond` where it is not `allowed`.
fn cut_normal(
    means: [f64; 2],
    correlation: f64,
    beyond: f64,
    allowed: impl Fn(&[f64]) -> bool,
) -> Support {
    let positions = normal_pairs(means, correlation, &allowed);
    support(&positions, 2, |x| {
        if allowed(x) { normal_log_density(means, correlation, x) } else { beyond }
    })
}

#[test]
fn smooth_tails_are_no_walls_however_steep_or_heavy() {
    let mut stream = RandomStream::new(3, 0);
    let mut draw = || {
        let log_scale = 1.5 * stream.normal();
        let cauchy = stream.normal() / stream.normal();
        [log_scale, log_scale.exp() * stream.normal(), cauchy, stream.gamma(0.2).ln()]
    };
    let positions: Vec<f64> = (0..DRAWS).flat_map(|_| draw()).collect();
    let found = support(&positions, 4, |x| {
        let funnel = -x[0] * x[0] / 4.5 - x[0] - 0.5 * (x[1] * (-x[0]).exp()).powi(2);
        funnel - (x[2] * x[2]).ln_1p() + 0.2 * x[3] - x[3].exp()
    });
    assert_eq!(found.ranges, [Range::WholeLine; 4]);
    assert_eq!(found.relative_bias, 0.0);
}

#[test]
fn a_bound_is_found_however_the_model_rejects() {
    for beyond in [-INFINITY, f64::NAN, -1e10, -200.0] {
        let found = cut_normal([2.5, 1.0], 0.3, beyond, |x| x[0] > 0.0);
        assert_eq!(found.ranges, [POSITIVE, Range::WholeLine], "{beyond}");
    }
}

#[test]
fn a_bound_at_the_end_of_a_narrow_ridge_is_found_though_no_draw_is_near() {
    let found = cut_normal([4.8, 1.0], 0.999, -INFINITY, |x| x[0] > 0.0);
    assert_eq!(found.ranges, [POSITIVE, Range::WholeLine]);
}

#[test]
fn a_bound_where_the_density_vanishes_is_found() {
    for shape in [0.5, 1.0, 2.0, 3.0] {
        let found = support(&gammas(shape), 1, |x| (shape - 1.0) * x[0].ln() - x[0]);
        assert_eq!(found.ranges, [POSITIVE], "{shape}");
    }
}

#[test]
fn a_distant_wall_only_limits_the_precision() {
    let found = cut_normal([8.0, 1.0], 0.0, -INFINITY, |x| x[0] > 0.0);
    assert_eq!(found.ranges, [Range::WholeLine; 2]);
    // The wall moves the mean by φ(8).
    assert!(found.relative_bias > (-32.0f64).exp());
    assert_eq!(cut_normal([20.0, 1.0], 0.0, -INFINITY, |x| x[0] > 0.0).relative_bias, 0.0);
}

#[test]
fn slanted_and_curved_walls_take_all_their_coordinates_out() {
    for found in [
        cut_normal([0.0, 3.0], 0.0, -INFINITY, |x| x[0] < x[1]),
        cut_normal([0.0, 0.1], 0.999, -INFINITY, |x| x[0] < x[1]),
        cut_normal([2.0, 0.0], 0.0, -INFINITY, |x| x[0] > 0.01 * x[1]),
        cut_normal([0.5, 0.0], 0.2, -INFINITY, |x| x[0].hypot(x[1]) < 4.0),
    ] {
        assert_eq!(found.ranges, [Range::Walled; 2]);
    }
}

#[test]
fn a_stiff_penalty_counts_as_a_wall() {
    let positions = normal_pairs([1.0, 0.0], 0.0, |x| x[0] > 0.0);
    let penalised =
        |x: &[f64]| normal_log_density([1.0, 0.0], 0.0, x) - 1e12 * x[0].min(0.0).powi(2);
    let found = support(&positions, 2, penalised);
    assert_eq!(found.ranges, [Range::Walled, Range::WholeLine]);
}

#[test]
fn a_step_in_a_tail_takes_its_coordinate_out_and_a_kink_does_not() {
    let positions = normal_pairs([0.0, 1.0], 0.5, |_| true);
    let smooth = |x: &[f64]| normal_log_density([0.0, 1.0], 0.5, x) - 0.1 * x[0].exp();
    for (place, height) in [(0.1, 0.1), (2.5, 0.5), (-2.0, -0.1), (3.0, 5.0), (3.7, 20.0)] {
        let found = support(&positions, 2, |x| smooth(x) - height * f64::from(x[0] > place));
        assert_eq!(found.ranges, [Range::Walled, Range::WholeLine], "{place} {height}");
        let found = support(&positions, 2, |x| smooth(x) - height * (x[0] - place).max(0.0));
        assert_eq!(found.ranges, [Range::WholeLine; 2], "{place} {height}");
    }
}

#[test]
fn a_bound_that_moves_with_a_discrete_variable_is_a_wall() {
    let shift = |draw: usize| (draw % 3) as f64;
    let positions: Vec<f64> =
        gammas(1.0).iter().enumerate().map(|(draw, x)| x + shift(draw)).collect();
    let mut density = |points: &Points| {
        let at = |(&draw, &x): (&usize, &f64)| if x > shift(draw) { -x } else { -INFINITY };
        Ok(points.draws.iter().zip(&points.positions).map(at).collect())
    };
    let sample = Sample::new(&positions, 1, Precision::Double).unwrap();
    assert_eq!(find_support(&mut density, &sample).unwrap().ranges, [Range::Walled]);
}

#[test]
fn periodic_coordinates_are_circular_unless_they_are_boxed() {
    let positions = normal_pairs([1.0, 0.5], 0.0, |x| x[0].abs() < PI);
    for period in [TAU, PI, 360.0, 24.0, 1.0] {
        let found =
            support(&positions, 2, |x| 3.0 * (TAU * x[0] / period - 1.0).cos() - x[1] * x[1]);
        assert_eq!(found.ranges, [Range::Circular, Range::WholeLine], "{period}");
    }
    let boxed =
        |x: &[f64]| if x[0].abs() < PI { (x[0] - 1.0).cos() - x[1] * x[1] } else { -INFINITY };
    let [lower, upper] = support(&positions, 2, boxed).ranges[0].bounds();
    assert!((lower + PI).abs() < 1e-11 && (upper - PI).abs() < 1e-11);
}

#[test]
fn a_bound_in_single_precision_is_the_number_that_was_written() {
    let positions: Vec<f64> = gammas(1.0).iter().map(|x| f64::from((x + 0.3) as f32)).collect();
    let mut density =
        pointwise(|x| if x[0] as f32 > 0.3 { -f64::from(x[0] as f32) } else { -INFINITY });
    let sample = Sample::new(&positions, 1, Precision::Single).unwrap();
    assert_eq!(find_support(&mut density, &sample).unwrap().ranges[0].bounds(), [0.3, INFINITY]);
}

proptest! {
    #![proptest_config(lowvar_testing::seeded(64))]

    #[test]
    fn a_box_is_found_at_any_place_and_scale(
        log_scale in -40.0..40.0f64,
        offset in -1e4..1e4f64,
        lower in -4.0..-0.2f64,
        upper in 0.2..4.0f64,
        correlation in -0.95..0.95f64,
    ) {
        let scale = log_scale.exp();
        let bounds = [lower, upper].map(|end| scale * (offset + end));
        let standard = normal_pairs([0.0; 2], correlation, |z| lower < z[1] && z[1] < upper);
        let positions: Vec<f64> = standard.iter().map(|z| scale * (offset + z)).collect();
        let found = support(&positions, 2, |x| match bounds[0] < x[1] && x[1] < bounds[1] {
            true => normal_log_density([offset; 2], correlation, &[x[0] / scale, x[1] / scale]),
            false => -INFINITY,
        });
        prop_assert_eq!(found.ranges[0], Range::WholeLine);
        for (own, truth) in found.ranges[1].bounds().into_iter().zip(bounds) {
            prop_assert!((own - truth).abs() < 1e-10 * scale, "{own} {truth}");
        }
    }
}
