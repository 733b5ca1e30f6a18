//! Fitting a conditional density to the scores of its coordinate.
//!
//! The fitted score is `−ψ′(u) exp(ℓ)`. So the residual is `e = s exp(−ℓ) + ψ′(u)`, in which the factor on
//! `s` is held fixed during a step. Each pass is one Gauss-Newton step, and may add terms.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::lower_gram;
use lowvar_simd::{dot, multiply, sum};

use super::conditional::{Conditional, Standardisation};
use super::monomial::{Monomial, Points, Polynomial};
use super::nominees::Screen;
use super::selection::{Linearised, NEGLIGIBLE_MISFIT};
use super::shape::{MAX_DEGREE, Shape, hermite, horner};
use crate::auto::cholesky::Cholesky;
use crate::auto::draws::centred;

const MAX_PASSES: usize = 8;
/// A pass nominates so many terms for the location, for the scale and for the shape.
const LOCATION_NOMINEES: usize = 24;
const SCALE_NOMINEES: usize = 12;
const SHAPE_NOMINEES: usize = 2;
/// Each term that is not linear needs so many draws.
const DRAWS_PER_TERM: usize = 30;
const MAX_HALVINGS: i32 = 8;
/// The fit ends once a whole step leaves this share of the sum of squares.
const STALLED: f64 = 0.9;
/// A step may not lower the training draws' log likelihood by so many standard errors. Scores alone do not
/// show a density that has much of its mass away from the draws.
const MAX_LIKELIHOOD_LOSS: f64 = 4.0;
/// A shape's polynomial ends at any wider gap than this among so many outermost draws.
const MAX_GAP: f64 = 1.0;
const OUTERMOST_DRAWS: usize = 6;

/// A coefficient of a conditional density.
#[derive(Clone, PartialEq)]
enum Term {
    Location(Monomial),
    LogSharpness(Monomial),
    /// That of the Hermite polynomial of this degree.
    Shape(usize),
}

/// What the fits of all coordinates share.
pub(super) struct Training<'a> {
    points: &'a Points,
    screen: Screen<'a>,
    /// The factor of the cross-products of the constant and the states. Its leading parts serve each coordinate.
    linear: Cholesky,
}

/// A conditional density, and how it fits the training draws.
struct Trial {
    terms: Vec<(Term, f64)>,
    conditional: Conditional,
    at_draws: Standardisation,
    /// `ψ′(u)`.
    decays: Vec<f64>,
    log_likelihoods: Vec<f64>,
}

impl<'a> Training<'a> {
    pub fn new(points: &'a Points) -> Result<Self> {
        let entry = |i: usize, j: usize| if j == 0 { 1.0 } else { points.states[(i, j - 1)] };
        let design = Matrix::from_fn(points.count(), points.states.columns() + 1, entry);
        Ok(Self {
            points,
            screen: Screen::new(points),
            linear: Cholesky::of_gram(lower_gram(&design))?,
        })
    }

    /// The density of the coordinate `axis` given the earlier ones, and what it makes of the training draws.
    pub fn fit(&self, axis: usize, scores: &[f64]) -> Result<(Conditional, Standardisation)> {
        let count = scores.len() as f64;
        let mut current = self.trial(axis, self.linear_start(axis, scores));
        for pass in 1..=MAX_PASSES {
            let residuals = residuals(scores, &current, &current);
            let before = dot(&residuals, &residuals);
            if before < NEGLIGIBLE_MISFIT * count {
                break;
            }
            let step = self.step(&current, &residuals, pass < MAX_PASSES)?;
            let attempt = |halvings: i32| {
                let length = 0.5f64.powi(halvings);
                let moved = |(term, start, change): &(Term, f64, f64)| {
                    (term.clone(), start + length * change)
                };
                let trial = self.trial(axis, step.iter().map(moved).collect());
                let residuals = self::residuals(scores, &current, &trial);
                let after = dot(&residuals, &residuals);
                let has_stalled = halvings == 0 && after > STALLED * before;
                (after < before && keeps_likelihood(&current, &trial))
                    .then_some((trial, has_stalled))
            };
            let Some((better, has_stalled)) = (0..MAX_HALVINGS).find_map(attempt) else { break };
            current = better;
            if has_stalled {
                break;
            }
        }
        Ok((current.conditional, current.at_draws))
    }

    /// The coefficients of `response` on the constant and the first `axes` states, and its residual variance.
    fn regress(&self, response: &[f64], axes: usize) -> (Vec<f64>, f64) {
        let product = |j: usize, _| match j {
            0 => sum(response),
            _ => dot(response, self.points.states.column(j - 1)),
        };
        let whitened = self.linear.whiten(Matrix::from_fn(axes + 1, 1, product));
        let left = dot(response, response) - dot(whitened.as_slice(), whitened.as_slice());
        let coefficients = self.linear.coefficients(&whitened, axes + 1);
        (coefficients.as_slice().to_vec(), left / response.len() as f64)
    }

    /// The normal density whose score is the linear regression of the `scores`. If they are far from linear,
    /// it has the moments of the draws instead.
    fn linear_start(&self, axis: usize, scores: &[f64]) -> Vec<(Term, f64)> {
        let (mut location, variance) = self.regress(self.points.states.column(axis), axis);
        let mut precision = variance.max(f64::EPSILON).recip();
        let (slopes, misfit) = self.regress(scores, axis + 1);
        if misfit < 2.0 * precision && slopes[axis + 1] < 0.0 {
            precision = -slopes[axis + 1];
            location = slopes[..=axis].iter().map(|slope| slope / precision).collect();
        }
        let monomials = [Monomial::default()].into_iter().chain((0..axis).map(Monomial::of_axis));
        let scale = (Term::LogSharpness(Monomial::default()), 0.5 * precision.ln());
        monomials.map(Term::Location).zip(location).chain([scale]).collect()
    }

    fn trial(&self, axis: usize, terms: Vec<(Term, f64)>) -> Trial {
        let mut location = Polynomial::default();
        let mut log_sharpness = Polynomial::default();
        let mut corrections = Vec::new();
        for (term, coefficient) in terms.iter().cloned() {
            match term {
                Term::Location(monomial) => location.0.push((monomial, coefficient)),
                Term::LogSharpness(monomial) => log_sharpness.0.push((monomial, coefficient)),
                Term::Shape(_) => corrections.push(coefficient),
            }
        }
        let mut conditional = Conditional { axis, location, log_sharpness, shape: Shape::normal() };
        let at_draws = conditional.standardise(self.points);
        conditional.shape = Shape::new(&corrections, well_covered_range(&at_draws.u));
        Trial {
            decays: at_draws.u.iter().map(|&u| horner(&conditional.shape.decay, u)).collect(),
            log_likelihoods: at_draws.log_densities(&conditional.shape).collect(),
            terms,
            conditional,
            at_draws,
        }
    }

    /// Each term in use and each that enters, with its present coefficient and the change in it.
    fn step(
        &self,
        current: &Trial,
        residuals: &[f64],
        may_grow: bool,
    ) -> Result<Vec<(Term, f64, f64)>> {
        let Trial { terms, conditional, at_draws, decays, .. } = current;
        // These are minus the derivatives of the residuals, by the location and by the log sharpness.
        let curvatures = at_draws.u.iter().map(|&u| horner(&conditional.shape.curvature, u));
        let mut by_location: Vec<f64> = curvatures.collect();
        let pairs = by_location.iter().zip(&at_draws.u).zip(decays);
        let by_scale: Vec<f64> =
            pairs.map(|((curvature, u), decay)| -curvature * u - decay).collect();
        multiply(&mut by_location, &at_draws.sharpness);

        let room =
            (residuals.len() / DRAWS_PER_TERM + conditional.axis + 2).saturating_sub(terms.len());
        let nominees = match may_grow && room > 0 {
            true => self.nominees(current, residuals, [&by_location, &by_scale]),
            false => Vec::new(),
        };
        let mut columns = Matrix::zeros(residuals.len(), terms.len() + nominees.len() + 1);
        for (place, term) in terms.iter().map(|own| &own.0).chain(&nominees).enumerate() {
            let column = columns.column_mut(place);
            match term {
                Term::Location(monomial) => {
                    column.copy_from_slice(&by_location);
                    monomial.multiply(self.points, column);
                }
                Term::LogSharpness(monomial) => {
                    column.copy_from_slice(&by_scale);
                    monomial.multiply(self.points, column);
                }
                Term::Shape(degree) => {
                    let polynomial = hermite(*degree);
                    column
                        .iter_mut()
                        .zip(&at_draws.u)
                        .for_each(|(own, &u)| *own = -horner(&polynomial, u));
                }
            }
        }
        columns.column_mut(terms.len() + nominees.len()).copy_from_slice(residuals);

        let problem = Linearised::new(columns, terms.len());
        let mut chosen = problem.select(room)?;
        // The shape's terms come last, and it has every degree below its highest.
        let first_of_shape =
            nominees.iter().take_while(|term| !matches!(term, Term::Shape(_))).count();
        chosen.extend(first_of_shape..chosen.iter().copied().max().unwrap_or(0));
        chosen.sort_unstable();
        chosen.dedup();
        let all = terms.iter().cloned().chain(chosen.iter().map(|&k| (nominees[k].clone(), 0.0)));
        let changes = problem.solve(&chosen)?;
        Ok(all.zip(changes).map(|((term, start), change)| (term, start, change)).collect())
    }

    fn nominees(&self, current: &Trial, residuals: &[f64], derivatives: [&[f64]; 2]) -> Vec<Term> {
        let Conditional { axis, location, log_sharpness, .. } = &current.conditional;
        let nominate = |polynomial: &Polynomial, derivatives: &[f64], count: usize| {
            let mut slopes = residuals.to_vec();
            multiply(&mut slopes, derivatives);
            self.screen.nominate(polynomial, &slopes, *axis, count).into_iter()
        };
        let next_degree =
            2 + current.terms.iter().filter(|own| matches!(own.0, Term::Shape(_))).count();
        nominate(location, derivatives[0], LOCATION_NOMINEES)
            .map(Term::Location)
            .chain(nominate(log_sharpness, derivatives[1], SCALE_NOMINEES).map(Term::LogSharpness))
            .chain((next_degree..=MAX_DEGREE).take(SHAPE_NOMINEES).map(Term::Shape))
            .collect()
    }
}

/// The range of these standardised draws, without any few at its ends that a wide gap sets apart. No score
/// restrains a polynomial within such a gap, and it can put a large bump there.
fn well_covered_range(u: &[f64]) -> [f64; 2] {
    [-1.0, 1.0].map(|sign: f64| {
        let mut outermost = [f64::NEG_INFINITY; OUTERMOST_DRAWS];
        for value in u.iter().map(|u| sign * u) {
            if value > outermost[0] {
                outermost[0] = value;
                outermost.sort_by(f64::total_cmp);
            }
        }
        let before_gap = outermost.windows(2).find(|pair| pair[1] - pair[0] > MAX_GAP);
        sign * before_gap.map_or(outermost[OUTERMOST_DRAWS - 1], |pair| pair[0])
    })
}

/// The `scores` less those of the `trial`, in the units of the `current` density.
fn residuals(scores: &[f64], current: &Trial, trial: &Trial) -> Vec<f64> {
    let fitted =
        trial.decays.iter().zip(&trial.at_draws.sharpness).map(|(decay, own)| -decay * own);
    let pairs = scores.iter().zip(fitted).zip(&current.at_draws.sharpness);
    pairs.map(|((score, fitted), sharpness)| (score - fitted) / sharpness).collect()
}

fn keeps_likelihood(current: &Trial, trial: &Trial) -> bool {
    let pairs = trial.log_likelihoods.iter().zip(&current.log_likelihoods);
    let gains: Vec<f64> = pairs.map(|(new, old)| new - old).collect();
    let count = gains.len() as f64;
    let deviations = centred(&gains);
    // A wild step has a wild standard error too, which must not excuse it.
    let deviation = (dot(&deviations, &deviations) / count).sqrt().min(1.0);
    sum(&gains) / count > -MAX_LIKELIHOOD_LOSS * deviation / count.sqrt()
}
