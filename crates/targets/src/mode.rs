//! The search for a mode.

use lowvar_core::{Error, ErrorKind, Matrix, Result, check};
use lowvar_linalg::{cholesky, invert_lower, product, symmetric_eigen};
use lowvar_optimize::Lbfgs;

use crate::Target;
use crate::fallible::unless_failed;
use crate::length_scale::length_scales;

const MAX_ROUNDS: usize = 30;
/// Above this dimension a Hessian costs more than the whole search.
const MAX_HESSIAN_DIM: usize = 500;

/// A local maximum of the density, found by L-BFGS from `start`.
///
/// The search fits its units to each coordinate, and repeats until a round gains nothing. In up
/// to 500 dimensions it also inspects the curvature, and so leaves a saddle point such as the
/// middle of a symmetric mixture. See the [crate's front page](crate) for an example.
///
/// # Errors
/// If the potential is not finite at `start`, or [`ErrorKind::NotConverged`] if no mode is found.
pub fn find_mode(target: &dyn Target, start: &[f64]) -> Result<Vec<f64>> {
    check::at_least("the dimension of the target", target.dim(), 1)?;
    check::vector("the starting point", start, target.dim())?;
    unless_failed(target, search(target, start))
}

fn search(target: &dyn Target, start: &[f64]) -> Result<Vec<f64>> {
    let (mut point, origin) = (start.to_vec(), vec![0.0; start.len()]);
    for _ in 0..MAX_ROUNDS {
        let before = target.potential(&point);
        let frame = Frame { target, lengths: length_scales(target, &point), centre: point };
        let minimum = Lbfgs::new()
            .objective_scale(1.0)
            .minimise(|y, gradient| frame.evaluate(y, gradient), &origin)?;
        point = frame.point(minimum.point());
        let gained = before - minimum.value() > 1e-10 * before.abs().max(1.0);
        if !minimum.converged() && frame.centre.len() <= MAX_HESSIAN_DIM {
            // L-BFGS crawls or stalls where the curvatures differ widely, and Newton does not.
            let frame = Frame { target, centre: point.clone(), lengths: frame.lengths.clone() };
            match frame.newton_step() {
                Some((step, gain)) if gain < 1e-10 * before.abs().max(1.0) => {
                    if let Surroundings::Higher = frame.inspect()? {
                        return Ok(frame.point(&step));
                    }
                }
                Some((step, _)) if target.potential(&frame.point(&step)) < minimum.value() => {
                    point = frame.point(&step);
                    continue;
                }
                _ => {}
            }
        }
        match (gained, minimum.converged()) {
            (true, _) => {}
            (false, false) => break,
            (false, true) => match frame.inspect()? {
                Surroundings::Higher => return Ok(point),
                Surroundings::LowerAt(step) => point = frame.point(&step),
                Surroundings::Level => break,
            },
        }
    }
    Err(Error::new(
        ErrorKind::NotConverged,
        "the search for a mode did not converge",
        "call `check_potential_gradient`, and check that the density has a maximum inside its \
         support",
    ))
}

/// A length for each coordinate, and the Hessian at `point` in those units.
pub(crate) fn curvature(target: &dyn Target, point: &[f64]) -> Result<(Vec<f64>, Matrix)> {
    let frame = Frame { target, lengths: length_scales(target, point), centre: point.to_vec() };
    unless_failed(target, frame.hessian()).map(|hessian| (frame.lengths, hessian))
}

/// What the potential does round a stationary point, along the direction of least curvature.
enum Surroundings {
    Higher,
    Level,
    LowerAt(Vec<f64>),
}

/// The target in the coordinates `y = (x − centre) / lengths`.
struct Frame<'a> {
    target: &'a dyn Target,
    centre: Vec<f64>,
    lengths: Vec<f64>,
}

impl Frame<'_> {
    fn point(&self, y: &[f64]) -> Vec<f64> {
        (0..y.len()).map(|j| self.centre[j] + self.lengths[j] * y[j]).collect()
    }

    fn evaluate(&self, y: &[f64], gradient: &mut [f64]) -> f64 {
        let potential = self.target.potential_and_gradient(&self.point(y), gradient);
        gradient.iter_mut().zip(&self.lengths).for_each(|(partial, length)| *partial *= length);
        potential
    }

    fn hessian(&self) -> Result<Matrix> {
        const STEP: f64 = 0.01;
        let dim = self.centre.len();
        let (mut changes, mut behind) = (Matrix::zeros(dim, dim), vec![0.0; dim]);
        for j in 0..dim {
            let along =
                |step| (0..dim).map(|i| if i == j { step } else { 0.0 }).collect::<Vec<_>>();
            self.evaluate(&along(STEP), changes.column_mut(j));
            self.evaluate(&along(-STEP), &mut behind);
            lowvar_simd::add_scaled(changes.column_mut(j), -1.0, &behind);
        }
        check::finite("the curvature at the mode", changes.as_slice())?;
        Ok(Matrix::from_fn(dim, dim, |i, j| (changes[(i, j)] + changes[(j, i)]) / (4.0 * STEP)))
    }

    /// Newton's step from the centre and twice what it should gain, if the Hessian is positive.
    fn newton_step(&self) -> Option<(Vec<f64>, f64)> {
        let (dim, whitening) = (self.centre.len(), invert_lower(&cholesky(&self.hessian().ok()?)?));
        let mut gradient = Matrix::zeros(dim, 1);
        self.evaluate(&vec![0.0; dim], gradient.as_mut_slice());
        let whitened = product(&whitening, &gradient);
        let along = |j| -lowvar_simd::dot(whitening.column(j), whitened.as_slice());
        Some((
            (0..dim).map(along).collect(),
            lowvar_simd::dot(whitened.as_slice(), whitened.as_slice()),
        ))
    }

    fn inspect(&self) -> Result<Surroundings> {
        let dim = self.centre.len();
        if dim > MAX_HESSIAN_DIM {
            return Ok(Surroundings::Higher);
        }
        let curvature = symmetric_eigen(&self.hessian()?)?;
        let here = self.target.potential(&self.centre);
        let along =
            |size: f64| curvature.vectors.column(0).iter().map(|v| size * v).collect::<Vec<_>>();
        let rise = |size: f64| self.target.potential(&self.point(&along(size))) - here;
        let mut sizes = [1.0, -1.0, 0.25, -0.25, 0.05, -0.05].into_iter();
        Ok(match sizes.find(|&size| rise(size) < -1e-9 * here.abs().max(1.0)) {
            Some(size) => Surroundings::LowerAt(along(size)),
            None if rise(1.0) <= 0.0 || rise(-1.0) <= 0.0 => Surroundings::Level,
            None => Surroundings::Higher,
        })
    }
}
