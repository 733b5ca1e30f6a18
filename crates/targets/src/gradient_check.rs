//! A test of a target's gradient against finite differences.

use lowvar_core::{Error, ErrorKind, LANES, Result, check};

use crate::fallible::unless_failed;
use crate::length_scale::length_scales;
use crate::{Points, Scratch, Target};

const RELATIVE_TOLERANCE: f64 = 1e-6;
/// How many halvings of the step are tried.
const HALVINGS: usize = 12;

/// Checks the gradient that `target` reports at `x` against differences of its potential.
///
/// A wrong gradient biases control variates while their error bars look excellent, so call this
/// at a few typical points, away from the mode and from any symmetry.
///
/// The differences are central, with Richardson extrapolation, over steps fitted to each
/// coordinate's scale. A partial derivative passes if it is within one part in a million, or
/// within the error of the differences. See the [crate's front page](crate) for an example.
///
/// # Errors
/// [`ErrorKind::WrongGradient`] names the first coordinate that fails. It is also an error if `x`
/// has the wrong length, or the potential is not finite at and around it.
pub fn check_potential_gradient(target: &dyn Target, x: &[f64]) -> Result<()> {
    check::vector("the point", x, target.dim())?;
    unless_failed(target, compare(target, x))
}

fn compare(target: &dyn Target, x: &[f64]) -> Result<()> {
    let mut reported = vec![0.0; x.len()];
    let potential = target.potential_and_gradient(x, &mut reported);
    // Samplers call the methods for lanes, which a target may override.
    let lanes: Vec<_> = x.iter().map(|&x| [x; LANES]).collect();
    let (mut with_value, mut alone, scratch) =
        (lanes.clone(), lanes.clone(), &mut Scratch::default());
    target.potential_and_gradient_lanes(Points::new(&lanes, 1), &mut with_value, scratch);
    target.potential_gradient_lanes(Points::new(&lanes, 1), &mut alone, scratch);
    let undefined = || {
        let cause = "the potential is not finite at or right beside the point";
        Error::new(ErrorKind::NotFinite, cause, "check a point inside the support")
    };
    if !potential.is_finite() {
        return Err(undefined());
    }
    for (j, length) in length_scales(target, x).into_iter().enumerate() {
        let (partial, error) = difference(target, x, j, length).ok_or_else(undefined)?;
        let agrees = |value: f64| {
            (value - partial).abs() <= RELATIVE_TOLERANCE * partial.abs() + 10.0 * error
        };
        if let Some(wrong) =
            [reported[j], with_value[j][0], alone[j][0]].into_iter().find(|&v| !agrees(v))
        {
            let cause = format!(
                "along coordinate {j} the target reports a derivative of {wrong:e}, but \
                 differences of its potential give {partial:e}"
            );
            let remedy = if agrees(-wrong) {
                "flip its sign: a target gives the gradient of the potential, −log density"
            } else {
                "correct the gradient or the potential"
            };
            return Err(Error::new(ErrorKind::WrongGradient, cause, remedy));
        }
    }
    Ok(())
}

/// The derivative along coordinate `j` and its likely error, from the step where that is least.
fn difference(target: &dyn Target, x: &[f64], j: usize, length: f64) -> Option<(f64, f64)> {
    let mut point = x.to_vec();
    let mut central = |step: f64| {
        let [above, below] = [x[j] + step, x[j] - step].map(|moved| {
            point[j] = moved;
            (moved, target.potential(&point))
        });
        let rounding = 4.0 * f64::EPSILON * above.1.abs().max(below.1.abs()).max(1.0);
        ((above.1 - below.1) / (above.0 - below.0), rounding / step)
    };
    let slopes: Vec<_> = (0..HALVINGS).map(|k| central(length / f64::from(1 << k))).collect();
    let extrapolate = |long: f64, short: f64| short + (short - long) / 3.0;
    let candidates = slopes.windows(3).map(|w| {
        let (coarse, fine) = (extrapolate(w[0].0, w[1].0), extrapolate(w[1].0, w[2].0));
        (fine, (fine - coarse).abs() + w[2].1)
    });
    candidates.filter(|(_, error)| error.is_finite()).min_by(|a, b| a.1.total_cmp(&b.1))
}
