//! Monomials up to a total degree.

use lowvar_core::{Error, ErrorKind, Matrix, Result, check};
use lowvar_simd::dispatch;

use crate::{Basis, MAX_SIZE, Recipe};

/// All monomials of total degree 1 to `k` in `d` variables: `C(d + k, k) − 1` functions.
///
/// They come by degree, so a lower degree's basis is the start of a higher one's:
/// `x₁, …, x_d, x₁², x₁x₂, …, x_d², x₁³, …`. On a Gaussian target their controls span every
/// polynomial of degree `k` with mean zero (Mira, Solgi and Imparato 2013). See the
/// [crate's front page](crate) for an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Polynomial {
    dim: usize,
    pub(crate) monomials: Vec<Monomial>,
}

/// A monomial as its last variable times an earlier monomial, so that each costs one product.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Monomial {
    pub variable: usize,
    /// The exponent of that variable.
    exponent: u32,
    /// The index of the other factor, or `None` if it is 1.
    pub cofactor: Option<usize>,
}

impl Polynomial {
    /// The monomials in `dim` variables up to `degree`.
    ///
    /// # Errors
    /// If either is zero, or there would be more than a million monomials.
    pub fn new(dim: usize, degree: usize) -> Result<Self> {
        check::at_least("the dimension", dim, 1)?;
        check::at_least("the degree", degree, 1)?;
        let size = (1..=degree.min(dim).min(64))
            .fold(1.0, |size, k| size * (degree.max(dim) as f64 + k as f64) / k as f64);
        if size - 1.0 > MAX_SIZE as f64 {
            let cause = format!("degree {degree} in {dim} variables has over {MAX_SIZE} monomials");
            return Err(Error::new(ErrorKind::TooLarge, cause, "lower the degree"));
        }
        let linear = (0..dim).map(|variable| Monomial { variable, exponent: 1, cofactor: None });
        let mut monomials: Vec<_> = linear.collect();
        let mut last_degree = 0..dim;
        for _ in 1..degree {
            for index in last_degree.clone() {
                let last = monomials[index];
                monomials.extend((last.variable..dim).map(|variable| Monomial {
                    variable,
                    exponent: if variable == last.variable { last.exponent + 1 } else { 1 },
                    cofactor: Some(index),
                }));
            }
            last_degree = last_degree.end..monomials.len();
        }
        Ok(Self { dim, monomials })
    }

    /// Writes `Lψ`, and the first `wanted` of ψ, which must include all that are factors of others.
    fn write_generator(
        &self,
        states: &Matrix,
        scores: &Matrix,
        wanted: usize,
        values: &mut [f64],
        generator: &mut [f64],
    ) {
        let rows = states.rows();
        dispatch!(_ => {
            for (k, monomial) in self.monomials.iter().enumerate() {
                let x = &states.column(monomial.variable)[..rows];
                let s = &scores.column(monomial.variable)[..rows];
                let (earlier_values, value) = split(values, k, rows);
                let (earlier_controls, control) = split(generator, k, rows);
                let Some(cofactor) = monomial.cofactor else {
                    value.copy_from_slice(x);
                    control.copy_from_slice(s);
                    continue;
                };
                // L(x u) = x Lu + s u + 2 ∂u/∂x.
                let u = &earlier_values[cofactor * rows..][..rows];
                let lu = &earlier_controls[cofactor * rows..][..rows];
                if k < wanted {
                    for i in 0..rows {
                        value[i] = x[i] * u[i];
                    }
                }
                for i in 0..rows {
                    control[i] = x[i] * lu[i] + s[i] * u[i];
                }
                if monomial.exponent > 1 {
                    let factor = 2.0 * f64::from(monomial.exponent - 1);
                    match self.monomials[cofactor].cofactor {
                        None => control.iter_mut().for_each(|control| *control += factor),
                        Some(lower) => {
                            for (control, lower) in control.iter_mut().zip(&earlier_values[lower * rows..]) {
                                *control += factor * lower;
                            }
                        }
                    }
                }
            }
        });
    }

    /// The highest total degree.
    pub fn degree(&self) -> usize {
        self.monomials.last().map_or(0, |last| last.exponent as usize)
    }

    /// The exponent of each variable in one monomial, or `None` if there is no such monomial.
    pub fn exponents(&self, index: usize) -> Option<Vec<u32>> {
        let mut exponents = vec![0; self.dim];
        let first = self.monomials.get(index)?;
        for factor in std::iter::successors(Some(first), |m| Some(&self.monomials[m.cofactor?])) {
            exponents[factor.variable] += 1;
        }
        Some(exponents)
    }
}

/// Column `k` to write to, and all before it to read from.
#[inline(always)]
fn split(columns: &mut [f64], k: usize, rows: usize) -> (&[f64], &mut [f64]) {
    let (earlier, rest) = columns.split_at_mut(k * rows);
    (earlier, &mut rest[..rows])
}

impl Basis for Polynomial {
    fn dim(&self) -> usize {
        self.dim
    }

    fn size(&self) -> usize {
        self.monomials.len()
    }

    fn can_be_centred(&self) -> bool {
        true
    }

    fn evaluate(
        &self,
        x: &[f64],
        values: &mut [f64],
        gradients: &mut [f64],
        laplacians: &mut [f64],
    ) {
        let dim = self.dim;
        for (k, &Monomial { variable, cofactor, .. }) in self.monomials.iter().enumerate() {
            let (factor, rest) = (x[variable], cofactor.map_or(1.0, |c| values[c]));
            values[k] = factor * rest;
            for j in 0..dim {
                gradients[k * dim + j] = cofactor.map_or(0.0, |c| factor * gradients[c * dim + j]);
            }
            gradients[k * dim + variable] += rest;
            laplacians[k] = cofactor
                .map_or(0.0, |c| factor * laplacians[c] + 2.0 * gradients[c * dim + variable]);
        }
    }

    fn recipe(&self) -> Option<Recipe> {
        Some(Recipe::Polynomial(self.dim, self.degree()))
    }

    fn values(&self, states: &Matrix, values: &mut [f64]) {
        let rows = states.rows();
        dispatch!(_ => {
            for (k, monomial) in self.monomials.iter().enumerate() {
                let (x, (earlier, value)) = (states.column(monomial.variable), split(values, k, rows));
                match monomial.cofactor {
                    None => value.copy_from_slice(x),
                    Some(cofactor) => {
                        for ((value, x), u) in value.iter_mut().zip(x).zip(&earlier[cofactor * rows..]) {
                            *value = x * u;
                        }
                    }
                }
            }
        });
    }

    fn values_and_generator(
        &self,
        states: &Matrix,
        scores: &Matrix,
        values: &mut [f64],
        generator: &mut [f64],
    ) {
        self.write_generator(states, scores, self.size(), values, generator);
    }

    fn generator(&self, states: &Matrix, scores: &Matrix, room: &mut [f64], generator: &mut [f64]) {
        let factors =
            self.monomials.last().and_then(|last| last.cofactor).map_or(0, |last| last + 1);
        self.write_generator(states, scores, factors, room, generator);
    }

    fn partials(&self, states: &Matrix, values: &[f64], coordinate: usize, out: &mut [f64]) {
        let rows = states.rows();
        dispatch!(_ => {
            for (k, monomial) in self.monomials.iter().enumerate() {
                let (earlier, partial) = split(out, k, rows);
                let along = monomial.variable == coordinate;
                match monomial.cofactor {
                    None => partial.fill(if along { 1.0 } else { 0.0 }),
                    Some(cofactor) if along => {
                        for (partial, u) in partial.iter_mut().zip(&values[cofactor * rows..]) {
                            *partial = f64::from(monomial.exponent) * u;
                        }
                    }
                    Some(cofactor) => {
                        let factors = states.column(monomial.variable).iter().zip(&earlier[cofactor * rows..]);
                        for (partial, (x, du)) in partial.iter_mut().zip(factors) {
                            *partial = x * du;
                        }
                    }
                }
            }
        });
    }
}
