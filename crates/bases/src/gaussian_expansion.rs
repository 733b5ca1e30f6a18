//! The Hermite expansion of monomials under a normal step, in closed form.

use std::collections::HashMap;

use lowvar_core::{Error, ErrorKind, Matrix, Result};
use lowvar_simd::dispatch;

use crate::{Basis, Degrees, Polynomial};

/// For each monomial ψ and `X = m + S Z`, the sum `Σₖ Hₖ(Z) E[Hₖ(Z) ψ(X)]` over some `k ≠ 0`.
/// Over all of them it is `ψ(X) − E ψ(X)`.
///
/// By Mehler's formula, the terms of total degree `j` are the coefficient of `tʲ` in the
/// expectation of ψ under `N(m + t S Z, (1 − t²) S Sᵀ)`. That follows from Stein's identity
/// `E[xᵥ u] = mᵥ E[u] + Σⱼ Σᵥⱼ E[∂u/∂xⱼ]`, so no multi-index is ever listed.
#[derive(Clone, Debug, PartialEq)]
pub struct GaussianExpansion {
    dim: usize,
    /// `None` keeps all orders.
    degrees: Option<Degrees>,
    /// Entry `k` is monomial number `k + 1` of the tables, whose number 0 is the constant.
    monomials: Vec<Recursion>,
}

#[derive(Clone, Debug, PartialEq)]
struct Recursion {
    variable: usize,
    cofactor: usize,
    /// The terms of the sum: a column of covariances, an exponent, and a lower monomial.
    derivatives: Vec<(usize, f64, usize)>,
    /// A power of the last variable and the rest, unless the monomial is such a power.
    split: Option<[usize; 2]>,
}

/// Normal steps, one for each row.
#[derive(Clone, Debug, Default)]
pub struct GaussianSteps {
    /// `m`.
    pub means: Matrix,
    /// The diagonal of `S Sᵀ`, or its lower triangle by rows. Linear monomials need neither.
    pub covariances: Matrix,
    /// `m + S Z`.
    pub points: Matrix,
}

#[inline(always)]
fn add_product(out: &mut [f64], factor: f64, first: &[f64], second: &[f64]) {
    for ((out, first), second) in out.iter_mut().zip(first).zip(second) {
        *out += factor * first * second;
    }
}

#[inline(always)]
fn set_product(out: &mut [f64], first: &[f64], second: &[f64]) {
    for ((out, first), second) in out.iter_mut().zip(first).zip(second) {
        *out = first * second;
    }
}

impl GaussianExpansion {
    /// The expansion of `basis` up to `degrees`, or to all orders, for a diagonal or a full `S`.
    ///
    /// # Errors
    /// If the maximum degree would cut the expansion and `S` is full.
    pub fn new(basis: &Polynomial, degrees: Option<Degrees>, is_full: bool) -> Result<Self> {
        let mut factors: Vec<Vec<usize>> = vec![Vec::new()];
        for monomial in &basis.monomials {
            let cofactor = &factors[monomial.cofactor.map_or(0, |index| index + 1)];
            factors.push([cofactor, &[monomial.variable][..]].concat());
        }
        let degrees = degrees.filter(|cut| cut.highest() < factors[basis.size()].len());
        if is_full && matches!(degrees, Some(Degrees::Maximum(_))) {
            return Err(Error::new(
                ErrorKind::InvalidSetting,
                "with a full diffusion matrix, a cut at a maximum degree has no closed form",
                "bound the total degree, or use Gauss quadrature, which is exact for polynomials",
            ));
        }
        let number: HashMap<&[usize], usize> = factors.iter().map(Vec::as_slice).zip(0..).collect();
        let recursion = |all: &Vec<usize>| {
            let (variable, cofactor) = (all[all.len() - 1], &all[..all.len() - 1]);
            let (mut derivatives, mut place) = (Vec::new(), 0);
            for power in cofactor.chunk_by(usize::eq) {
                let lower = [&cofactor[..place], &cofactor[place + 1..]].concat();
                let triangle = variable * (variable + 1) / 2 + power[0];
                if is_full || power[0] == variable {
                    let covariance = if is_full { triangle } else { variable };
                    derivatives.push((covariance, power.len() as f64, number[&lower[..]]));
                }
                place += power.len();
            }
            let (rest, power) = all.split_at(all.partition_point(|&v| v < variable));
            let split = (!rest.is_empty()).then(|| [number[power], number[rest]]);
            Recursion { variable, cofactor: number[cofactor], derivatives, split }
        };
        let monomials = factors[1..].iter().map(recursion).collect();
        Ok(Self { dim: basis.dim(), degrees, monomials })
    }

    /// Whether the covariances of the steps matter.
    pub fn needs_covariances(&self) -> bool {
        self.monomials.len() > self.dim
    }

    /// Writes a column for each monomial to `out`. `values` holds the monomials at the points.
    pub fn evaluate(
        &self,
        steps: &GaussianSteps,
        values: &[f64],
        table: &mut Matrix,
        out: &mut [f64],
    ) {
        let rows = steps.means.rows();
        let orders = self.degrees.map_or(0, Degrees::highest) + 1;
        table.reshape(rows, (self.monomials.len() + 1) * orders);
        table.columns_mut(0..orders).fill(0.0);
        table.column_mut(0).fill(1.0);
        let by_coordinate = matches!(self.degrees, Some(Degrees::Maximum(_)));
        dispatch!(_ => {
            for (k, monomial) in self.monomials.iter().enumerate() {
                let (lower, rest) = table.as_mut_slice().split_at_mut((k + 1) * orders * rows);
                let (own, term) = (&mut rest[..orders * rows], &mut out[k * rows..][..rows]);
                let at = |number: usize, order: usize| &lower[(number * orders + order) * rows..];
                if let Some([power, rest]) = monomial.split.filter(|_| by_coordinate) {
                    // The factors are independent, and each is its mean plus its cut expansion.
                    set_product(&mut own[..rows], at(power, 0), at(rest, 0));
                    let (earlier, later) = out.split_at_mut(k * rows);
                    let [first, second] = [power, rest].map(|number| &earlier[(number - 1) * rows..]);
                    set_product(&mut later[..rows], first, second);
                    add_product(&mut later[..rows], 1.0, first, at(rest, 0));
                    add_product(&mut later[..rows], 1.0, at(power, 0), second);
                    continue;
                }
                let mean = steps.means.column(monomial.variable);
                for (order, own) in own.chunks_mut(rows).enumerate() {
                    set_product(own, mean, at(monomial.cofactor, order));
                    if order >= 1 {
                        let point = steps.points.column(monomial.variable);
                        let below = at(monomial.cofactor, order - 1);
                        for (((own, point), mean), below) in own.iter_mut().zip(point).zip(mean).zip(below) {
                            *own += (point - mean) * below;
                        }
                    }
                    for &(covariance, exponent, number) in &monomial.derivatives {
                        let covariance = steps.covariances.column(covariance);
                        add_product(own, exponent, covariance, at(number, order));
                        if order >= 2 {
                            add_product(own, -exponent, covariance, at(number, order - 2));
                        }
                    }
                }
                if self.degrees.is_none() {
                    for ((term, value), mean) in term.iter_mut().zip(&values[k * rows..]).zip(own) {
                        *term = value - *mean;
                    }
                } else {
                    term.fill(0.0);
                    for order in own.chunks(rows).skip(1) {
                        term.iter_mut().zip(order).for_each(|(term, part)| *term += part);
                    }
                }
            }
        });
    }
}
