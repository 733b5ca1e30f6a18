//! The score `ρ̂` of the surrogate.
//!
//! It minimises `Σ (y − ρ̂(u))² / σ²(u) − 2 Σ log p̂(u)`, plus a penalty for its degree. Least squares alone
//! would do where `y` is nearly exact. But where it is noisy, the errors of `ρ̂` add up in `log p̂`, and the
//! likelihood of the draws themselves must hold the density in place.

use lowvar_core::{Matrix, Result};
use lowvar_linalg::{View, add_lower_product, add_product, lower_gram, product};
use lowvar_simd::{add_scaled, dot, sum};

use super::cells::Cells;
use super::grid::Grid;
use crate::auto::cholesky::Cholesky;
use crate::auto::draws::in_blocks;
use crate::auto::marginal::score_basis::ScoreBasis;

const DEGREES: [usize; 8] = [1, 2, 3, 4, 6, 8, 11, 14];
/// Twice Akaike's penalty for each coefficient, since the draws are correlated.
const PENALTY: f64 = 4.0;
const MAX_NEWTON_STEPS: usize = 30;
const MAX_HALVINGS: usize = 20;
/// Newton's method stops when it expects to lower the loss by less than this.
const NEGLIGIBLE_DECREASE: f64 = 1e-3;
/// A residual is scaled up for a leverage of at most this.
const MAX_LEVERAGE: f64 = 0.9;

pub(super) struct ScoreFit {
    basis: ScoreBasis,
    /// Those of the first few functions of the basis.
    coefficients: Vec<f64>,
    /// `y − ρ̂(u)` at each draw.
    pub residuals: Vec<f64>,
    /// The same, if the draw had been left out of the fit.
    pub held_out_residuals: Vec<f64>,
}

impl ScoreFit {
    pub fn new(u: &[f64], y: &[f64], cells: &Cells) -> Result<Self> {
        let basis = ScoreBasis::new(cells.range, DEGREES[DEGREES.len() - 1]);
        // A first fit shows how noisy `y` is in each cell.
        let rough = Regression::new(basis, u, y, vec![1.0; u.len()])?;
        let (residuals, leverages) = rough.residuals(rough.whitened.as_slice(), None);
        let noise = cells.mean_squares(&residuals, Some(&leverages));
        let root_weights = u.iter().map(|&u| noise.at(u).sqrt().recip()).collect();
        let regression = Regression::new(basis, u, y, root_weights)?;

        let loss = Loss::new(&regression, cells);
        let mut best: Option<Minimum> = None;
        let mut previous = Vec::new();
        for degree in DEGREES {
            let minimum = loss.minimise(degree + 1, &previous)?;
            previous.clone_from(&minimum.point);
            if best.as_ref().is_none_or(|best| minimum.loss < best.loss) {
                best = Some(minimum);
            }
        }
        let best = best.expect("there is a degree");

        let (residuals, leverages) = regression.residuals(&best.point, Some(&best.hessian));
        let held_out =
            |(residual, leverage): (&f64, f64)| residual / (1.0 - leverage.min(MAX_LEVERAGE));
        Ok(Self {
            basis,
            coefficients: regression.coefficients(&best.point),
            held_out_residuals: residuals.iter().zip(leverages).map(held_out).collect(),
            residuals,
        })
    }

    pub fn score_at(&self, points: &[f64]) -> Vec<f64> {
        combine(&self.basis.at(points), &self.coefficients)
    }
}

/// The first columns, times the `coefficients`.
fn combine(columns: &Matrix, coefficients: &[f64]) -> Vec<f64> {
    let leading = View::columns(columns, 0..coefficients.len());
    product(leading, View::vector(coefficients)).as_slice().to_vec()
}

fn column_of(values: &[f64]) -> Matrix {
    Matrix::from_fn(values.len(), 1, |k, _| values[k])
}

/// Weighted least squares of `y` on the basis `B`, with `L Lᵀ = BᵀWB`. In the *whitened* coefficients
/// `Lᵀ β`, the sum of squares is the squared distance from `L⁻¹ BᵀWy`, plus a constant.
struct Regression<'a> {
    basis: ScoreBasis,
    u: &'a [f64],
    y: &'a [f64],
    root_weights: Vec<f64>,
    cholesky: Cholesky,
    /// `L⁻¹ BᵀWy`.
    whitened: Matrix,
}

impl<'a> Regression<'a> {
    fn new(basis: ScoreBasis, u: &'a [f64], y: &'a [f64], root_weights: Vec<f64>) -> Result<Self> {
        let mut gram = Matrix::zeros(basis.size(), basis.size());
        let mut cross_products = Matrix::zeros(basis.size(), 1);
        for rows in in_blocks(0..u.len()) {
            let roots = &root_weights[rows.clone()];
            let columns = basis.at(&u[rows.clone()]);
            let weighted =
                Matrix::from_fn(rows.len(), basis.size(), |i, k| roots[i] * columns[(i, k)]);
            let response: Vec<f64> = y[rows].iter().zip(roots).map(|(y, root)| y * root).collect();
            let transposed = View::of(&weighted).transposed();
            add_lower_product(&mut gram, transposed, View::of(&weighted));
            add_product(&mut cross_products, transposed, View::vector(&response));
        }
        let cholesky = Cholesky::of_gram(gram)?;
        let whitened = cholesky.whiten(cross_products);
        Ok(Self { basis, u, y, root_weights, cholesky, whitened })
    }

    fn coefficients(&self, whitened: &[f64]) -> Vec<f64> {
        self.cholesky.coefficients(&column_of(whitened), whitened.len()).as_slice().to_vec()
    }

    /// The residual and the leverage of each draw, at some `whitened` coefficients. If the loss is more
    /// than the sum of squares, `hessian` is the factor of half its Hessian.
    fn residuals(&self, whitened: &[f64], hessian: Option<&Cholesky>) -> (Vec<f64>, Vec<f64>) {
        let coefficients = self.coefficients(whitened);
        let mut residuals = self.y.to_vec();
        let mut leverages = Vec::with_capacity(self.u.len());
        for rows in in_blocks(0..self.u.len()) {
            let columns = self.basis.at(&self.u[rows.clone()]);
            add_scaled(&mut residuals[rows.clone()], -1.0, &combine(&columns, &coefficients));
            let entry = |k: usize, i: usize| self.root_weights[rows.start + i] * columns[(i, k)];
            let mut draws =
                self.cholesky.whiten(Matrix::from_fn(whitened.len(), rows.len(), entry));
            if let Some(hessian) = hessian {
                draws = hessian.whiten(draws);
            }
            let squared_length = |draw: &[f64]| draw.iter().map(|x| x * x).sum::<f64>();
            leverages.extend(draws.as_slice().chunks(whitened.len()).map(squared_length));
        }
        (residuals, leverages)
    }
}

/// The loss as a function of the whitened coefficients. It is convex.
struct Loss<'a> {
    /// Where the sum of squares is least.
    target: &'a [f64],
    /// The integral of each whitened basis function at each node, less its mean over the draws. `log p̂`
    /// is their combination, up to a constant.
    integrals: Matrix,
    /// The stretch of `u` that each node stands for. The two at the ends stand for the tails too.
    widths: Vec<f64>,
    draws: f64,
}

struct Minimum {
    point: Vec<f64>,
    loss: f64,
    /// The factor of half the Hessian.
    hessian: Cholesky,
}

impl<'a> Loss<'a> {
    fn new(regression: &'a Regression<'_>, cells: &Cells) -> Self {
        let grid = Grid::for_fit(cells);
        let count = grid.nodes.len();
        let size = regression.basis.size();
        let draws = regression.u.len() as f64;
        let mut shares = vec![0.0; count];
        regression.u.iter().for_each(|&u| grid.place(u).spread(draws.recip(), &mut shares));

        let columns = regression.basis.at(&grid.nodes);
        let whitened =
            regression.cholesky.whiten(Matrix::from_fn(size, count, |k, i| columns[(i, k)]));
        let mut integrals = Matrix::from_fn(count, size, |i, k| whitened[(k, i)]);
        for column in integrals.as_mut_slice().chunks_mut(count) {
            let integral = grid.integral(column);
            let mean = dot(&integral, &shares);
            column.iter_mut().zip(integral).for_each(|(entry, own)| *entry = own - mean);
        }
        let mut widths = grid.widths();
        widths[0] += cells.end_scales[0];
        widths[count - 1] += cells.end_scales[1];
        Self { target: regression.whitened.as_slice(), integrals, widths, draws }
    }

    /// The loss if the coefficients after `point` are zero, and the surrogate's mass at each node.
    fn at(&self, point: &[f64]) -> (f64, Vec<f64>) {
        let logarithms = combine(&self.integrals, point);
        let peak = lowvar_simd::extremes(&logarithms)[1];
        let pairs = logarithms.iter().zip(&self.widths);
        let mut masses: Vec<f64> = pairs.map(|(own, width)| (own - peak).exp() * width).collect();
        let total = sum(&masses);
        masses.iter_mut().for_each(|mass| *mass /= total);

        let coefficient = |k: usize| point.get(k).copied().unwrap_or(0.0);
        let squares: f64 =
            self.target.iter().enumerate().map(|(k, c)| (coefficient(k) - c).powi(2)).sum();
        let deviance = 2.0 * self.draws * (peak + total.ln());
        (squares + deviance + PENALTY * point.len() as f64, masses)
    }

    /// Half the gradient, and the factor of half the Hessian.
    fn derivatives(&self, point: &[f64], masses: &[f64]) -> Result<(Vec<f64>, Cholesky)> {
        let size = point.len();
        let means: Vec<f64> = (0..size).map(|k| dot(self.integrals.column(k), masses)).collect();
        let gradient =
            (0..size).map(|k| point[k] - self.target[k] + self.draws * means[k]).collect();
        let roots: Vec<f64> = masses.iter().map(|mass| (self.draws * mass).sqrt()).collect();
        let centred = |i: usize, k: usize| roots[i] * (self.integrals[(i, k)] - means[k]);
        let mut hessian = lower_gram(&Matrix::from_fn(masses.len(), size, centred));
        (0..size).for_each(|k| hessian[(k, k)] += 1.0);
        Ok((gradient, Cholesky::of_gram(hessian)?))
    }

    /// Newton's method with `size` coefficients. It starts at the least-squares fit or at the `previous`
    /// minimum, whichever is better.
    fn minimise(&self, size: usize, previous: &[f64]) -> Result<Minimum> {
        let mut point = previous.to_vec();
        point.resize(size, 0.0);
        if self.at(&self.target[..size]).0 < self.at(&point).0 {
            point.copy_from_slice(&self.target[..size]);
        }
        let (mut loss, mut masses) = self.at(&point);
        let mut steps = 0;
        loop {
            let (gradient, hessian) = self.derivatives(&point, &masses)?;
            let step = hessian.coefficients(&hessian.whiten(column_of(&gradient)), size);
            let shortened = |halvings: usize| {
                let mut trial = point.clone();
                add_scaled(&mut trial, -0.5f64.powi(halvings as i32), step.as_slice());
                let (own_loss, masses) = self.at(&trial);
                (own_loss < loss).then_some((trial, own_loss, masses))
            };
            let goes_on =
                steps < MAX_NEWTON_STEPS && dot(&gradient, step.as_slice()) > NEGLIGIBLE_DECREASE;
            let better = goes_on.then(|| (0..MAX_HALVINGS).find_map(shortened)).flatten();
            let Some(better) = better else { return Ok(Minimum { point, loss, hessian }) };
            (point, loss, masses) = better;
            steps += 1;
        }
    }
}
