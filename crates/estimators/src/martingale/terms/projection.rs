//! Expansions in the noise whose coefficients are integrated numerically.

use lowvar_bases::{OrthonormalBasis, Quadrature};
use lowvar_core::{Matrix, Result, check};
use lowvar_linalg::{View, product};
use lowvar_samplers::Rerun;
use lowvar_simd::{add_scaled, dispatch, load_padded, prelude::*, splat, store_partial};

use super::{Buffers, Site};

/// The most values of the noise basis at the nodes, and at a step.
const MAX_VALUES: usize = 1 << 24;
const MAX_FUNCTIONS: usize = 1 << 16;
const NODES_AT_ONCE: usize = 16;

/// `D = Σₙ wₙ K(ξₙ, ξ) ψ(Φ(x, ξₙ))`, with `K(ξₙ, ξ) = Σ_{k ≠ 0} φₖ(ξₙ) φₖ(ξ)`.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::martingale) struct Projection {
    rule: Quadrature,
    /// In the variables that have nodes.
    basis: OrthonormalBasis,
    /// `wₙ φₖ(ξₙ)`, with a column for each node.
    weighted: Matrix,
    /// In the number that decides a Metropolis step.
    decision: Option<OrthonormalBasis>,
}

impl Projection {
    pub fn new(
        hermite: OrthonormalBasis,
        legendre: OrthonormalBasis,
        rule: Quadrature,
        is_metropolis: bool,
    ) -> Result<Self> {
        let (basis, decision) = if is_metropolis {
            (hermite, Some(legendre))
        } else {
            (hermite.times(&legendre)?, None)
        };
        let nodes = rule.weights().len();
        check::at_most("the number of terms of the expansion", basis.size(), MAX_FUNCTIONS)?;
        check::at_most(
            "the number of terms times that of nodes",
            basis.size() * nodes,
            MAX_VALUES,
        )?;
        let values = basis.values(rule.nodes())?;
        let weighted =
            Matrix::from_fn(basis.size(), nodes, |k, n| rule.weights()[n] * values[(n, k)]);
        Ok(Self { rule, basis, weighted, decision })
    }

    pub(super) fn evaluate(
        &self,
        site: Site<'_>,
        at_origins: &Matrix,
        buffers: &mut Buffers,
        out: &mut Matrix,
    ) -> Result<()> {
        let (transitions, rows, normals) =
            (site.transitions, out.rows(), site.transitions.noise.columns());
        let noise = Matrix::from_fn(rows, self.basis.dim(), |i, j| match j.checked_sub(normals) {
            None => transitions.noise[(i, j)],
            Some(uniform) => transitions.uniforms[(i, uniform)],
        });
        let at_noise = self.basis.values(&noise)?;
        let decisions =
            self.decision.as_ref().map(|basis| Decisions::new(basis, &transitions.uniforms));
        let decisions = decisions.transpose()?;
        let mut rerun = Rerun::new(site.paths.chains, transitions, site.block.start());
        let Buffers { steps, moments: means, points, at_points } = buffers;
        // The increments are taken about the origins' values, or else the nodes' mean. That changes
        // nothing if the rule is exact, and otherwise removes most of its error.
        means.reshape(rows, out.columns());
        means.as_mut_slice().fill(0.0);
        out.as_mut_slice().fill(0.0);
        let (mut totals, mut chances) = (vec![0.0; rows], vec![1.0; rows]);
        let (mut node, size) = (vec![0.0; self.basis.dim()], self.basis.size());
        for (chunk, weights) in self.rule.weights().chunks(NODES_AT_ONCE).enumerate() {
            let first = chunk * NODES_AT_ONCE;
            let weighted =
                View::strided(&self.weighted.as_slice()[first * size..], size, weights.len(), size);
            let mut kernels = product(&at_noise, weighted);
            for (n, &weight) in weights.iter().enumerate() {
                self.rule.nodes().copy_row(first + n, &mut node);
                rerun.advance(&node, points, &mut chances);
                let kernel = kernels.column_mut(n);
                match &decisions {
                    Some(decisions) => {
                        decisions.include(kernel, weight, &chances);
                        site.drop_impossible(points, &chances);
                    }
                    None => kernel.iter_mut().for_each(|value| *value -= weight),
                }
                site.features(points, &mut steps.points, at_points)?;
                add_scaled(&mut totals, 1.0, kernel);
                add_rowwise(out, 1.0, kernel, at_points);
                if decisions.is_none() {
                    add_scaled(means.as_mut_slice(), weight, at_points.as_slice());
                }
            }
        }
        add_rowwise(out, -1.0, &totals, if decisions.is_some() { at_origins } else { means });
        Ok(())
    }
}

/// Adds `values` to `out`, with each row scaled by `sign` times its factor.
fn add_rowwise(out: &mut Matrix, sign: f64, factors: &[f64], values: &Matrix) {
    dispatch!(_ => {
        for k in 0..out.columns() {
            for ((out, factor), value) in out.column_mut(k).iter_mut().zip(factors).zip(values.column(k)) {
                *out += sign * factor * value;
            }
        }
    });
}

/// The Legendre expansion of `1{U ≤ α}` at each step's `U`, as a function of α. With `t = 2α − 1`
/// it is `α + ½ Σⱼ (Pⱼ₊₁(t) − Pⱼ₋₁(t)) Pⱼ(2U − 1)`.
struct Decisions {
    /// The coefficient of each `Pᵢ(t)`.
    series: Matrix,
    /// `Pᵢ = a t Pᵢ₋₁ − b Pᵢ₋₂`, from `i = 2`.
    recurrence: Vec<[f64; 2]>,
}

impl Decisions {
    fn new(basis: &OrthonormalBasis, uniforms: &Matrix) -> Result<Self> {
        let values = basis.values(uniforms)?;
        let mut series = Matrix::zeros(uniforms.rows(), basis.size() + 1);
        series.columns_mut(0..2).fill(0.5);
        for j in 1..basis.size() {
            let half = 0.5 / (2.0 * j as f64 + 1.0).sqrt();
            add_scaled(series.column_mut(j + 1), half, values.column(j));
            add_scaled(series.column_mut(j - 1), -half, values.column(j));
        }
        let step = |i: usize| [2.0 - 1.0 / i as f64, 1.0 - 1.0 / i as f64];
        Ok(Self { series, recurrence: (2..=basis.size()).map(step).collect() })
    }

    /// Multiplies a Hermite kernel by the expansion, and takes out the term that is constant in both.
    fn include(&self, kernel: &mut [f64], weight: f64, chances: &[f64]) {
        dispatch!(isa => {
            for (first, kernel) in (0..).step_by(8).zip(kernel.chunks_mut(8)) {
                let chance = load_padded(isa, &chances[first..], 0.0);
                let t = chance.mul_add(2.0, -1.0);
                let mut sum = load_padded(isa, &self.series.column(0)[first..], 0.0);
                sum = load_padded(isa, &self.series.column(1)[first..], 0.0).mul_add(t, sum);
                let (mut before, mut last) = (splat(isa, 1.0), t);
                for (i, &[a, b]) in self.recurrence.iter().enumerate() {
                    (before, last) = (last, (t * a).mul_add(last, before * -b));
                    sum = load_padded(isa, &self.series.column(i + 2)[first..], 0.0).mul_add(last, sum);
                }
                store_partial(load_padded(isa, kernel, 0.0).mul_add(sum, chance * -weight), kernel);
            }
        });
    }
}
