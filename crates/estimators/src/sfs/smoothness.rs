//! Looking for the jumps that the sampler's rates and its gradient drift cannot bear.

use lowvar_core::{Error, ErrorKind, RandomStream, Result};
use lowvar_simd::dot;
use lowvar_targets::{Target, check_potential_gradient};

use super::cells::Engine;

const POINTS: usize = 64;
/// A chord between two of them is searched in so many pieces, each halved up to so many times.
const PIECES: usize = 8;
const HALVINGS: usize = 30;
/// The least jump of the potential that is reported.
const JUMP: f64 = 1e-3;

/// Standard normal points inside the support.
pub(super) fn probes(engine: &Engine<'_>, seed: u64) -> Vec<Vec<f64>> {
    let (potential, mut stream) = (engine.model.potential, RandomStream::new(seed, 0));
    let points =
        (0..POINTS).map(|_| (0..potential.dim()).map(|_| stream.normal()).collect::<Vec<_>>());
    points.filter(|point| potential.potential(point).is_finite()).collect()
}

/// Whether each function is constant round most probes, as an indicator is.
pub(super) fn flat_functions(engine: &Engine<'_>, probes: &[Vec<f64>]) -> Result<Vec<bool>> {
    let nudged = |point: &Vec<f64>| point.iter().map(|x| 0.999 * x + 1e-4).collect::<Vec<_>>();
    let pairs = probes.iter().map(|point| (point, nudged(point)));
    let pairs = pairs.filter(|(_, near)| engine.model.potential.potential(near).is_finite());
    let rows: Vec<f64> = pairs.flat_map(|(point, near)| [&point[..], &near].concat()).collect();
    if rows.is_empty() {
        return Ok(vec![false; engine.offsets.len()]);
    }
    let values = engine.values(&rows)?;
    let ties =
        |function| values.column(function).chunks(2).filter(|pair| pair[0] == pair[1]).count();
    Ok((0..values.columns()).map(|function| 4 * ties(function) > values.rows()).collect())
}

/// Refuses a gradient that is wrong at a probe, or whose integral between two misses a jump of the
/// potential. Either would bias the gradient drift, whatever the level.
pub(super) fn check_gradient(target: &dyn Target, probes: &[Vec<f64>]) -> Result<()> {
    if let Some(Err(error)) = probes.first().map(|point| check_potential_gradient(target, point))
        && error.kind() == ErrorKind::WrongGradient
    {
        return Err(error.context("in the preconditioned coordinates"));
    }
    let mut gradient = vec![0.0; target.dim()];
    for pair in probes.chunks_exact(2) {
        let chord: Vec<f64> = pair[1].iter().zip(&pair[0]).map(|(to, from)| to - from).collect();
        let mut at = |t: f64| {
            let point: Vec<f64> =
                pair[0].iter().zip(&chord).map(|(from, step)| from + t * step).collect();
            [t, target.potential_and_gradient(&point, &mut gradient), dot(&gradient, &chord)]
        };
        for piece in 0..PIECES {
            let ends = [piece, piece + 1].map(|end| at(end as f64 / PIECES as f64));
            if let Some(size) = jump_between(ends, &mut at) {
                return Err(Error::new(
                    ErrorKind::WrongGradient,
                    format!("the potential jumps by {size:.2e}, which its gradient does not show"),
                    "use importance sampling, or the gradient-free drift",
                ));
            }
        }
    }
    Ok(())
}

/// Follows the half in which the trapezoid rule explains the change of the potential worse. A point
/// is its place on the chord, the potential and its slope.
fn jump_between(mut ends: [[f64; 3]; 2], at: &mut impl FnMut(f64) -> [f64; 3]) -> Option<f64> {
    let unexplained =
        |[a, b]: &[[f64; 3]; 2]| (b[1] - a[1] - 0.5 * (a[2] + b[2]) * (b[0] - a[0])).abs();
    for _ in 0..HALVINGS {
        // An infinite potential is a boundary, which is reported elsewhere.
        if !unexplained(&ends).is_finite() || unexplained(&ends) < JUMP + 1e-10 * ends[0][1].abs() {
            return None;
        }
        let middle = at(0.5 * (ends[0][0] + ends[1][0]));
        let halves = [[ends[0], middle], [middle, ends[1]]];
        ends = halves[usize::from(unexplained(&halves[1]) > unexplained(&halves[0]))];
    }
    Some(unexplained(&ends))
}
