//! The Poisson equation `L f̂ = π(f) − f` of the Langevin diffusion, on the line.

use lowvar_targets::Potential;

/// Simpson panels in each cell of a grid.
const PANELS: usize = 4;

/// The points `−reach, …, reach`, a whole number of steps from zero.
pub(super) fn grid(reach: f64, step: f64) -> Vec<f64> {
    let count = (reach / step).round() as i32;
    (-count..=count).map(|i| f64::from(i) * step).collect()
}

/// `f̂′(x) = −(1 / π(x)) ∫ π (f − π(f))`, from −∞ to `x`, at each point of a grid that holds all
/// the mass that matters.
pub(super) fn solution_slopes(
    target: &dyn Potential,
    f: impl Fn(f64) -> f64,
    grid: &[f64],
) -> Vec<f64> {
    let density = |x: f64| (-target.potential(&[x])).exp();
    let cells = |g: &dyn Fn(f64) -> f64| -> Vec<f64> {
        grid.windows(2).map(|ends| simpson(|x| density(x) * g(x), ends[0], ends[1])).collect()
    };
    let masses = cells(&|_| 1.0);
    let total: f64 = masses.iter().sum();
    let mean = cells(&f).iter().sum::<f64>() / total;
    let parts = cells(&|x| f(x) - mean);
    // The integrals to the left and to the right are opposite. The one over less mass does not
    // cancel.
    let slope = |(i, &x): (usize, &f64)| {
        let from_left = masses[..i].iter().sum::<f64>() < 0.5 * total;
        let integral: f64 =
            if from_left { -parts[..i].iter().sum::<f64>() } else { parts[i..].iter().sum() };
        integral / density(x)
    };
    grid.iter().enumerate().map(slope).collect()
}

fn simpson(g: impl Fn(f64) -> f64, from: f64, to: f64) -> f64 {
    let width = (to - from) / PANELS as f64;
    let panel = |a: f64| width / 6.0 * (g(a) + 4.0 * g(a + 0.5 * width) + g(a + width));
    (0..PANELS).map(|i| panel(from + i as f64 * width)).sum()
}

#[cfg(test)]
mod tests {
    use lowvar_targets::Gaussian;
    use lowvar_testing::assert_relative;

    use super::*;

    #[test]
    fn slopes_match_the_closed_form_on_a_gaussian() {
        // For N(1, 1) and y = x − 1, f = y³ + y² has f̂′ = y² + 2 + y.
        let (target, grid) = (Gaussian::isotropic(&[1.0], 1.0).unwrap(), grid(13.0, 0.05));
        let slopes = solution_slopes(&target, |x| (x - 1.0).powi(2) * x, &grid);
        for (x, slope) in grid.iter().zip(slopes).filter(|(x, _)| x.abs() < 8.0) {
            assert_relative(slope, (x - 1.0) * x + 2.0, 1e-6);
        }
    }
}
