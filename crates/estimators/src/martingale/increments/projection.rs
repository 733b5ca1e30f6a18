//! Increments whose expansion coefficients are integrated numerically.
//!
//! For a step `Φ(x, ξ)`, the increment is `D = Σ_{k ≠ 0} φₖ(ξ) E[φₖ(ξ′) ψ(Φ(x, ξ′))]` (Belomestny,
//! Moulines and Samsonov 2021, equation 33). With nodes `ξₙ` and weights `wₙ` for the expectation,
//!
//! ```text
//! D = Σₙ wₙ K(ξₙ, ξ) ψ(Φ(x, ξₙ)),   with the kernel   K(ξₙ, ξ) = Σ_{k ≠ 0} φₖ(ξₙ) φₖ(ξ)
//! ```
//!
//! So the step is taken again once for each node, however many terms the expansion has.

use lowvar_bases::{OrthonormalBasis, Quadrature};
use lowvar_core::{Matrix, Result, Transitions, check};
use lowvar_linalg::{View, product};
use lowvar_samplers::Rerun;
use lowvar_simd::{add_scaled, dispatch};

use super::context::{BlockContext, Buffers};
use super::legendre::IndicatorExpansion;

/// The most functions `φₖ`.
const MAX_TERMS: usize = 1 << 16;
/// The most values `φₖ(ξₙ)` that are kept.
const MAX_VALUES_AT_NODES: usize = 1 << 24;
/// One matrix product gives the kernels of so many nodes.
const NODES_PER_PRODUCT: usize = 16;

/// The projection of the innovation on finitely many orthonormal functions of the noise.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::martingale) struct Projection {
    rule: Quadrature,
    /// The `φₖ` of the variables that `rule` integrates.
    basis: OrthonormalBasis,
    /// `wₙ φₖ(ξₙ)`, with a row for each `k` and a column for each node.
    weighted_basis: Matrix,
    /// For a Metropolis chain, the Legendre polynomials of the uniform number that decides a step.
    decision_basis: Option<OrthonormalBasis>,
}

impl Projection {
    pub fn new(
        hermite: OrthonormalBasis,
        legendre: OrthonormalBasis,
        rule: Quadrature,
        is_metropolis: bool,
    ) -> Result<Self> {
        let basis = if is_metropolis { hermite } else { hermite.times(&legendre)? };
        let decision_basis = is_metropolis.then_some(legendre);
        let terms = basis.size();
        let nodes = rule.weights().len();
        check::at_most("the number of terms of the expansion", terms, MAX_TERMS)?;
        check::at_most(
            "the number of terms times that of nodes",
            terms * nodes,
            MAX_VALUES_AT_NODES,
        )?;
        let at_nodes = basis.values(rule.nodes())?;
        let weighted_basis =
            Matrix::from_fn(terms, nodes, |k, n| rule.weights()[n] * at_nodes[(n, k)]);
        Ok(Self { rule, basis, weighted_basis, decision_basis })
    }

    /// Writes the increments to `out`, with a column for each feature.
    pub(super) fn evaluate(
        &self,
        context: BlockContext<'_>,
        at_origins: &Matrix,
        buffers: &mut Buffers,
        out: &mut Matrix,
    ) -> Result<()> {
        let transitions = context.transitions;
        let basis_at_noise = self.basis_at_noise(transitions)?;
        let indicator = match &self.decision_basis {
            Some(legendre) => Some(IndicatorExpansion::new(legendre, &transitions.uniforms)?),
            None => None,
        };
        let mut rerun = Rerun::new(context.paths.chains, transitions, context.block.start());

        let Buffers { normal_steps, moments: feature_means, points, at_points } = buffers;
        let rows = out.rows();
        feature_means.reshape(rows, out.columns());
        feature_means.as_mut_slice().fill(0.0);
        out.as_mut_slice().fill(0.0);
        let mut kernel_sums = vec![0.0; rows];
        let mut acceptance_probabilities = vec![1.0; rows];
        let mut node = vec![0.0; self.basis.dim()];
        for (chunk, weights) in self.rule.weights().chunks(NODES_PER_PRODUCT).enumerate() {
            let first_node = chunk * NODES_PER_PRODUCT;
            let mut kernels = self.weighted_kernels(&basis_at_noise, first_node, weights.len());
            for (n, &weight) in weights.iter().enumerate() {
                self.rule.nodes().copy_row(first_node + n, &mut node);
                rerun.advance(&node, points, &mut acceptance_probabilities)?;
                // Both branches remove the term k = 0 from the kernel.
                let kernel = kernels.column_mut(n);
                match &indicator {
                    Some(indicator) => {
                        indicator.extend_kernel(kernel, weight, &acceptance_probabilities);
                        context.replace_impossible(points, &acceptance_probabilities);
                    }
                    None => kernel.iter_mut().for_each(|value| *value -= weight),
                }
                context.features_at(points, &mut normal_steps.points, at_points)?;
                add_scaled(&mut kernel_sums, 1.0, kernel);
                add_scaled_rows(out, 1.0, kernel, at_points);
                if indicator.is_none() {
                    add_scaled(feature_means.as_mut_slice(), weight, at_points.as_slice());
                }
            }
        }
        // A Metropolis step changes ψ by ψ(Y) − ψ(X), so ψ(X) is subtracted at every node. Other steps
        // subtract the mean of ψ over the nodes. An exact rule has kernels that sum to zero, so that
        // changes nothing, and for an inexact rule it removes most of the error.
        let baseline = if indicator.is_some() { at_origins } else { feature_means };
        add_scaled_rows(out, -1.0, &kernel_sums, baseline);
        Ok(())
    }

    /// `φₖ(ξ)` at the noise that each step really had, with a row for each step.
    fn basis_at_noise(&self, transitions: &Transitions) -> Result<Matrix> {
        let Transitions { noise: normals, uniforms, .. } = transitions;
        let noise = Matrix::from_fn(transitions.origins.rows(), self.basis.dim(), |i, j| {
            match j.checked_sub(normals.columns()) {
                None => normals[(i, j)],
                Some(uniform) => uniforms[(i, uniform)],
            }
        });
        self.basis.values(&noise)
    }

    /// `wₙ Σₖ φₖ(ξₙ) φₖ(ξ)` with `k = 0` included, in a column for each of `count` nodes.
    fn weighted_kernels(&self, basis_at_noise: &Matrix, first_node: usize, count: usize) -> Matrix {
        let terms = self.basis.size();
        let at_nodes = &self.weighted_basis.as_slice()[first_node * terms..];
        product(basis_at_noise, View::strided(at_nodes, terms, count, terms))
    }
}

/// Adds `values` to `out`, with each row multiplied by `sign` times its own factor.
fn add_scaled_rows(out: &mut Matrix, sign: f64, factors: &[f64], values: &Matrix) {
    dispatch!(_ => {
        for k in 0..out.columns() {
            let terms = factors.iter().zip(values.column(k));
            for (out, (factor, value)) in out.column_mut(k).iter_mut().zip(terms) {
                *out += sign * factor * value;
            }
        }
    });
}
