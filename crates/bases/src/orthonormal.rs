//! Polynomials that are orthonormal for normal and uniform noise.

use lowvar_core::{Error, ErrorKind, Matrix, Result, check};
use lowvar_simd::dispatch;

use crate::{Basis, MAX_SIZE};

/// Higher Hermite polynomials overflow within the range of normal draws that quadrature uses.
const MAX_DEGREE: usize = 100;

/// A set of multi-indices `k`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Degrees {
    /// Those with `Σ kᵢ` at most this. There are `C(d + K, K)`.
    Total(usize),
    /// Those with every `kᵢ` at most this. There are `(K + 1)ᵈ`.
    Maximum(usize),
}

impl Degrees {
    /// The highest degree in one variable.
    pub fn highest(self) -> usize {
        match self {
            Self::Total(degree) | Self::Maximum(degree) => degree,
        }
    }

    fn count(self, dim: usize) -> f64 {
        match self {
            Self::Total(degree) => {
                (1..=degree).map(|k| (dim as f64 + k as f64) / k as f64).product()
            }
            Self::Maximum(degree) => (degree as f64 + 1.0).powf(dim as f64),
        }
    }
}

/// The polynomials of one variable, by `√b(k+1) φₖ₊₁ = (x − a) φₖ − √b(k) φₖ₋₁`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Hermite,
    Legendre,
}

impl Family {
    pub fn centre(self) -> f64 {
        match self {
            Self::Hermite => 0.0,
            Self::Legendre => 0.5,
        }
    }

    /// `√b(k)`.
    pub fn link(self, degree: usize) -> f64 {
        let k = degree as f64;
        match self {
            Self::Hermite => k.sqrt(),
            Self::Legendre => 0.5 * k / (4.0 * k * k - 1.0).abs().sqrt(),
        }
    }

    /// φₖ, φₖ′ and φₖ″ at `x` for each `k` up to `highest`, by differentiating the recurrence.
    fn derivatives(self, x: f64, highest: usize) -> Vec<[f64; 3]> {
        let offset = x - self.centre();
        let mut table = vec![[1.0, 0.0, 0.0]];
        for k in 1..=highest {
            let (last, before) = (table[k - 1], table[k.saturating_sub(2)]);
            let next = |order: usize| {
                let from_lower_order = order as f64 * last[order.saturating_sub(1)];
                (offset * last[order] + from_lower_order - self.link(k - 1) * before[order])
                    / self.link(k)
            };
            table.push(std::array::from_fn(next));
        }
        table
    }

    /// Fills `out` with φ₀, φ₁, … at `x`, one column after another.
    pub fn tabulate(self, x: &[f64], out: &mut [f64]) {
        let (rows, centre) = (x.len(), self.centre());
        out[..rows].fill(1.0);
        dispatch!(_ => {
            for k in 1..out.len() / rows {
                let (lower, higher) = out.split_at_mut(k * rows);
                let (last, before) = (&lower[(k - 1) * rows..], &lower[k.saturating_sub(2) * rows..]);
                let (back, factor) = (self.link(k - 1), 1.0 / self.link(k));
                for (((out, x), last), before) in higher.iter_mut().zip(x).zip(last).zip(before) {
                    *out = ((x - centre) * last - back * before) * factor;
                }
            }
        });
    }
}

/// Products `φₖ(ξ) = Πᵢ φ_{kᵢ}(ξᵢ)` with `E φₖ φₗ = δₖₗ`. The first is the constant 1.
///
/// A standard normal variable takes the Hermite polynomials `Heₖ(z) / √k!`, and a uniform one the
/// shifted Legendre polynomials `√(2k + 1) Pₖ(2u − 1)` (Belomestny, Moulines and Samsonov 2021,
/// equations 22 and 45).
///
/// It is also a [`Basis`] for Stein and martingale controls, where the constant gets the coefficient zero.
///
/// ```
/// use lowvar_bases::{Degrees, Matrix, OrthonormalBasis};
///
/// let hermite = OrthonormalBasis::hermite(1, Degrees::Total(2))?;
/// let both = hermite.times(&OrthonormalBasis::legendre(1, Degrees::Total(1))?)?;
/// let values = both.values(&Matrix::from_rows(2, &[3.0, 1.0])?)?;
/// assert_eq!((both.size(), both.index(5)), (6, Some(vec![2, 1])));
/// assert!((values[(0, 5)] - 8.0 / 2f64.sqrt() * 3f64.sqrt()).abs() < 1e-13);
/// # Ok::<(), lowvar_bases::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct OrthonormalBasis {
    families: Vec<Family>,
    highest: usize,
    /// The variables that each function depends on, with their degrees.
    indices: Vec<Vec<(usize, usize)>>,
}

fn check_size(size: f64) -> Result<()> {
    if size <= MAX_SIZE as f64 {
        return Ok(());
    }
    let cause = format!("the orthonormal basis would have over {MAX_SIZE} functions");
    Err(Error::new(ErrorKind::TooLarge, cause, "lower the degree, or bound the total degree"))
}

impl OrthonormalBasis {
    /// The Hermite polynomials of `dim` standard normal variables.
    ///
    /// # Errors
    /// If the degree is above 100, or there would be over a million variables or functions.
    pub fn hermite(dim: usize, degrees: Degrees) -> Result<Self> {
        Self::new(Family::Hermite, dim, degrees)
    }

    /// The shifted Legendre polynomials of `dim` variables that are uniform between 0 and 1.
    ///
    /// # Errors
    /// As for [`hermite`](Self::hermite).
    pub fn legendre(dim: usize, degrees: Degrees) -> Result<Self> {
        Self::new(Family::Legendre, dim, degrees)
    }

    fn new(family: Family, dim: usize, degrees: Degrees) -> Result<Self> {
        let highest = degrees.highest();
        check::at_most("the degree", highest, MAX_DEGREE)?;
        check::at_most("the dimension", dim, MAX_SIZE)?;
        check_size(degrees.count(dim))?;
        let (mut indices, mut next): (Vec<Vec<(usize, usize)>>, _) = (vec![Vec::new()], 0);
        while let Some(index) = indices.get(next).cloned() {
            let room = match degrees {
                Degrees::Total(total) => total - index.iter().map(|(_, k)| k).sum::<usize>(),
                Degrees::Maximum(each) => each,
            };
            let later = index.last().map_or(0, |(variable, _)| variable + 1)..dim;
            for degree in 1..=room {
                indices.extend(later.clone().map(|v| [&index[..], &[(v, degree)]].concat()));
            }
            next += 1;
        }
        Ok(Self { families: vec![family; dim], highest, indices })
    }

    /// All products of a function of this basis and one of `other`, whose variables come last.
    ///
    /// # Errors
    /// If there would be over a million.
    pub fn times(&self, other: &Self) -> Result<Self> {
        check_size(self.size() as f64 * other.size() as f64)?;
        let mut indices = Vec::new();
        for second in &other.indices {
            let second: Vec<_> = second.iter().map(|&(v, k)| (self.dim() + v, k)).collect();
            indices.extend(self.indices.iter().map(|first| [&first[..], &second].concat()));
        }
        let families = [&self.families[..], &other.families].concat();
        Ok(Self { families, highest: self.highest.max(other.highest), indices })
    }

    /// The number of variables.
    pub fn dim(&self) -> usize {
        self.families.len()
    }

    /// The number of functions, the constant included.
    pub fn size(&self) -> usize {
        self.indices.len()
    }

    /// The degree of one function in each variable, or `None` if there is no such function.
    pub fn index(&self, function: usize) -> Option<Vec<usize>> {
        let mut index = vec![0; self.dim()];
        self.indices.get(function)?.iter().for_each(|&(variable, k)| index[variable] = k);
        Some(index)
    }

    /// A column for each function, with its value at each row of `points`.
    ///
    /// # Errors
    /// If `points` has no row, or not one column for each variable.
    pub fn values(&self, points: &Matrix) -> Result<Matrix> {
        check::same_dim(("the basis", self.dim()), ("the points", points.columns()))?;
        check::at_least("the number of points", points.rows(), 1)?;
        let (rows, each) = (points.rows(), self.highest + 1);
        let mut single = Matrix::zeros(rows, self.dim() * each);
        for (j, family) in self.families.iter().enumerate() {
            family.tabulate(points.column(j), single.columns_mut(j * each..(j + 1) * each));
        }
        let mut values = Matrix::from_fn(rows, self.size(), |_, _| 1.0);
        dispatch!(_ => {
            for (function, index) in self.indices.iter().enumerate() {
                for &(variable, degree) in index {
                    let factors = single.column(variable * each + degree);
                    for (value, factor) in values.column_mut(function).iter_mut().zip(factors) {
                        *value *= factor;
                    }
                }
            }
        });
        Ok(values)
    }
}

impl Basis for OrthonormalBasis {
    fn dim(&self) -> usize {
        self.families.len()
    }

    fn size(&self) -> usize {
        self.indices.len()
    }

    fn has_constant(&self) -> bool {
        true
    }

    fn evaluate(
        &self,
        x: &[f64],
        values: &mut [f64],
        gradients: &mut [f64],
        laplacians: &mut [f64],
    ) {
        let of_variable = |(family, &x): (&Family, &f64)| family.derivatives(x, self.highest);
        let tables: Vec<_> = self.families.iter().zip(x).map(of_variable).collect();
        gradients.fill(0.0);
        for (k, index) in self.indices.iter().enumerate() {
            // The product, with the factor of one variable differentiated so many times.
            let derivative = |along: usize, order: usize| -> f64 {
                let factor = |&(j, degree): &(usize, usize)| {
                    tables[j][degree][if j == along { order } else { 0 }]
                };
                index.iter().map(factor).product()
            };
            values[k] = derivative(0, 0);
            laplacians[k] = index.iter().map(|&(j, _)| derivative(j, 2)).sum();
            for &(j, _) in index {
                gradients[k * x.len() + j] = derivative(j, 1);
            }
        }
    }
}
