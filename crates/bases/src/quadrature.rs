//! Nodes and weights for expectations over normal and uniform noise.

use lowvar_core::{Error, ErrorKind, Matrix, RandomStream, Result, Sobol, check};
use lowvar_linalg::symmetric_eigen;

use crate::orthonormal::Family;

const MAX_NODES: usize = 1 << 16;
const MAX_GAUSS_NODES: usize = 128;

/// A rule `E h(Z, U) ≈ Σₙ wₙ h(zₙ, uₙ)` for standard normal `Z` and uniform `U`.
///
/// ```
/// let rule = lowvar_bases::Quadrature::gauss(1, 1, 3)?;
/// let term = |n| rule.weights()[n] * rule.nodes()[(n, 0)].powi(4) * rule.nodes()[(n, 1)];
/// assert!(((0..9).map(term).sum::<f64>() - 1.5).abs() < 1e-14);
/// # Ok::<(), lowvar_bases::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Quadrature {
    nodes: Matrix,
    weights: Vec<f64>,
}

impl Quadrature {
    /// The product of Gauss-Hermite and Gauss-Legendre rules with `each` nodes for each variable.
    /// It is exact up to degree `2 × each − 1` in every variable (Golub and Welsch 1969).
    ///
    /// # Errors
    /// If `each` is not between 1 and 128, or there would be over 65,536 nodes or variables.
    pub fn gauss(normals: usize, uniforms: usize, each: usize) -> Result<Self> {
        check::at_least("the number of Gauss nodes", each, 1)?;
        check::at_most("the number of Gauss nodes", each, MAX_GAUSS_NODES)?;
        let dim = normals.saturating_add(uniforms);
        if dim > MAX_NODES || (each as f64).powf(dim as f64) > MAX_NODES as f64 {
            let cause = format!("{each} nodes for each of {dim} variables make over {MAX_NODES}");
            return Err(Error::new(ErrorKind::TooLarge, cause, "use fewer, or Sobol points"));
        }
        let rules = [gauss_rule(Family::Hermite, each)?, gauss_rule(Family::Legendre, each)?];
        let node =
            |n: usize, j: usize| rules[usize::from(j >= normals)][n / each.pow(j as u32) % each];
        let count = each.pow(dim as u32);
        Ok(Self {
            nodes: Matrix::from_fn(count, dim, |n, j| node(n, j).0),
            weights: (0..count).map(|n| (0..dim).map(|j| node(n, j).1).product()).collect(),
        })
    }

    /// The first `count` Sobol points under a random digital shift, with equal weights. Over the
    /// seed, the rule is unbiased.
    ///
    /// # Errors
    /// If `count` is not a power of two up to 65,536, or there are over 1024 variables.
    pub fn sobol(normals: usize, uniforms: usize, count: usize, seed: u64) -> Result<Self> {
        check::at_most("the number of Sobol points", count, MAX_NODES)?;
        if !count.is_power_of_two() {
            let cause = format!("the number of Sobol points is {count}");
            return Err(Error::new(ErrorKind::InvalidSetting, cause, "give a power of two"));
        }
        let dim = normals.saturating_add(uniforms);
        let sobol = Sobol::new(dim)?;
        let shift = sobol.shift(&mut RandomStream::new(seed, 0));
        let coordinate = |n, j| {
            let of = if j < normals { Sobol::normal } else { Sobol::uniform };
            of(&sobol, &shift, n as u64, j)
        };
        let weights = vec![1.0 / count as f64; count];
        Ok(Self { nodes: Matrix::from_fn(count, dim, coordinate), weights })
    }

    /// A row for each node, with the normal variables first.
    pub fn nodes(&self) -> &Matrix {
        &self.nodes
    }

    /// The weight of each node. They sum to one.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }
}

/// The nodes and weights for one variable.
fn gauss_rule(family: Family, count: usize) -> Result<Vec<(f64, f64)>> {
    let recurrence = Matrix::from_fn(count, count, |i, j| match i.abs_diff(j) {
        0 => family.centre(),
        1 => family.link(i.max(j)),
        _ => 0.0,
    });
    let mut values = vec![0.0; count + 1];
    let polish = |mut node: f64| {
        // At a node, the sum of squares is √b(n) φₙ′ φₙ₋₁, which gives Newton's step. Its
        // reciprocal is the weight, and keeps its digits where eigenvectors lose them.
        let mut squares = 0.0;
        for _ in 0..2 {
            family.tabulate(&[node], &mut values);
            squares = values[..count].iter().map(|value| value * value).sum();
            node -= family.link(count) * values[count] * values[count - 1] / squares;
        }
        (node, 1.0 / squares)
    };
    Ok(symmetric_eigen(&recurrence)?.values.into_iter().map(polish).collect())
}
