//! Increments of a Metropolis chain that need no further call of the target.
//!
//! A step from `X` proposes `Y`, made from normal noise `Z`, and accepts it with probability α. Let
//! `A` be 1 if it did, and `Δ = ψ(Y) − ψ(X)`. The innovation of ψ is the sum of two uncorrelated parts:
//!
//! ```text
//! R = (A − α) Δ            the accept residual, from the decision
//! α Δ − E[α Δ | X]         from the proposal
//! ```
//!
//! `R` is known exactly. The second part has no closed form, so it is approximated by **proposal
//! terms**, whose mean given `X` is zero:
//!
//! - the Gaussian term `G = ψ(Y) − E[ψ(Y) | X]`, if ψ is polynomial;
//! - a dictionary of monomials in `X` times Hermite polynomials in `Z`.

use lowvar_bases::{Basis, Degrees, GaussianExpansion, OrthonormalBasis, Polynomial};
use lowvar_core::{Matrix, Result, check};
use lowvar_simd::{add_scaled, dispatch};

use super::context::{BlockContext, Buffers};
use super::normal_step::write_normal_steps;

const MAX_DICTIONARY_SIZE: usize = 2500;
/// The default dictionary has the highest degree that keeps within the next three limits.
const MAX_DEFAULT_DEGREE: usize = 4;
const MAX_DEFAULT_SIZE: usize = 256;
const MIN_DRAWS_PER_TERM: usize = 200;

/// The increments are `R + c G` for each feature, then `G` alone, then the dictionary. The last two
/// let a later regression correct the rough multiple `c`.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::martingale) struct AcceptResidual {
    /// Computes `G`. `None` unless the features are polynomial.
    gaussian: Option<GaussianExpansion>,
    /// The multiple `c`, from the pilot.
    proposal_slope: f64,
    dictionary: Option<Dictionary>,
}

impl AcceptResidual {
    /// The default degree of the dictionary, for so many training draws. Zero leaves it out.
    pub fn default_degree(dim: usize, draws: usize) -> usize {
        let max_size = MAX_DEFAULT_SIZE.min(draws / MIN_DRAWS_PER_TERM);
        let is_small_enough = |&degree: &usize| Dictionary::size_for(dim, degree) <= max_size;
        (1..=MAX_DEFAULT_DEGREE).rfind(is_small_enough).unwrap_or(0)
    }

    pub fn new(
        features: Option<&Polynomial>,
        proposal_slope: f64,
        dim: usize,
        degree: usize,
    ) -> Result<Self> {
        let size = Dictionary::size_for(dim, degree);
        check::at_most("the size of the dictionary", size, MAX_DICTIONARY_SIZE)?;
        let gaussian = features.map(|basis| GaussianExpansion::new(basis, None, false));
        let dictionary = (degree > 0).then(|| Dictionary::new(dim, degree));
        Ok(Self {
            gaussian: gaussian.transpose()?,
            proposal_slope,
            dictionary: dictionary.transpose()?,
        })
    }

    /// The number of columns of `G`, if the user gave so many features.
    pub fn gaussian_term_count(&self, given_features: usize) -> usize {
        if self.gaussian.is_some() { given_features } else { 0 }
    }

    /// The number of columns of `G` and of the dictionary together.
    pub fn proposal_term_count(&self, given_features: usize) -> usize {
        self.gaussian_term_count(given_features)
            + self.dictionary.as_ref().map_or(0, Dictionary::size)
    }

    /// Writes `R + c G` to the first columns of `out`, and the proposal terms if it has more columns.
    pub(super) fn evaluate(
        &self,
        context: BlockContext<'_>,
        at_origins: &Matrix,
        buffers: &mut Buffers,
        out: &mut Matrix,
    ) -> Result<()> {
        write_accept_residuals(context, at_origins, buffers, out)?;

        let BlockContext { features, transitions, .. } = context;
        let wants_proposal_terms = out.columns() > features.count();
        let gaussian_count = self.gaussian_term_count(features.given.size());
        let gaussian_columns = features.count()..features.count() + gaussian_count;
        if let Some(expansion) = &self.gaussian {
            let Buffers { normal_steps, moments, points: gaussian_terms, at_points } = buffers;
            // G has mean zero only over all proposals, so the impossible ones are not replaced here.
            let at_proposals = at_points.columns_mut(0..gaussian_count);
            features.given_values(&transitions.proposals, &mut normal_steps.points, at_proposals);
            write_normal_steps(transitions, &features.frame, expansion, normal_steps);
            gaussian_terms.reshape(out.rows(), gaussian_count);
            expansion.evaluate(normal_steps, at_proposals, moments, gaussian_terms.as_mut_slice());
            let gaussian_terms = gaussian_terms.as_slice();
            add_scaled(out.columns_mut(0..gaussian_count), self.proposal_slope, gaussian_terms);
            if wants_proposal_terms {
                out.columns_mut(gaussian_columns.clone()).copy_from_slice(gaussian_terms);
            }
        }
        if let Some(dictionary) = &self.dictionary
            && wants_proposal_terms
        {
            let dictionary_columns = gaussian_columns.end..out.columns();
            dictionary.evaluate(context, buffers, out.columns_mut(dictionary_columns))?;
        }
        Ok(())
    }
}

/// Writes `R = (A − α) (ψ(Y) − ψ(X))` to the first columns of `out`, one for each feature.
fn write_accept_residuals(
    context: BlockContext<'_>,
    at_origins: &Matrix,
    buffers: &mut Buffers,
    out: &mut Matrix,
) -> Result<()> {
    let Buffers { normal_steps, points: proposals, at_points: at_proposals, .. } = buffers;
    let transitions = context.transitions;
    let probabilities = &transitions.acceptance_probabilities;
    proposals.clone_from(&transitions.proposals);
    context.replace_impossible(proposals, probabilities);
    context.features_at(proposals, &mut normal_steps.points, at_proposals)?;

    let decisions = transitions.accepted.iter().zip(probabilities);
    let centred_decisions: Vec<f64> =
        decisions.map(|(&accepted, probability)| f64::from(accepted) - probability).collect();
    dispatch!(_ => {
        for k in 0..context.features.count() {
            let moves = at_proposals.column(k).iter().zip(at_origins.column(k));
            let residuals = out.column_mut(k).iter_mut().zip(&centred_decisions);
            for ((residual, decision), (to, from)) in residuals.zip(moves) {
                *residual = decision * (to - from);
            }
        }
    });
    Ok(())
}

/// Each monomial in `X`, the constant included, times each Hermite polynomial in `Z` but the constant.
#[derive(Clone, Debug, PartialEq)]
struct Dictionary {
    /// Without the constant.
    monomials: Polynomial,
    /// With the constant, which comes first.
    hermite: OrthonormalBasis,
}

impl Dictionary {
    /// The number of terms, without building them: `m (m − 1)` for `m = C(dim + degree, degree)`.
    fn size_for(dim: usize, degree: usize) -> usize {
        // A higher degree is too large in any case, so the product can stop there.
        let factors = 1..=degree.min(MAX_DICTIONARY_SIZE);
        let monomials: f64 = factors.map(|k| (dim as f64 + k as f64) / k as f64).product();
        (monomials * (monomials - 1.0)).round() as usize
    }

    fn new(dim: usize, degree: usize) -> Result<Self> {
        Ok(Self {
            monomials: Polynomial::new(dim, degree)?,
            hermite: OrthonormalBasis::hermite(dim, Degrees::Total(degree))?,
        })
    }

    fn size(&self) -> usize {
        (self.monomials.size() + 1) * (self.hermite.size() - 1)
    }

    /// Writes a column for each term. The monomials vary fastest.
    fn evaluate(
        &self,
        context: BlockContext<'_>,
        buffers: &mut Buffers,
        out: &mut [f64],
    ) -> Result<()> {
        let Buffers { points: origins, at_points: monomials, .. } = buffers;
        let rows = context.block.rows();
        let monomial_count = self.monomials.size() + 1;
        context.features.frame.transform(&context.transitions.origins, origins);
        monomials.reshape(rows, monomial_count);
        monomials.column_mut(0).fill(1.0);
        self.monomials.values(origins, monomials.columns_mut(1..monomial_count));
        let hermites = self.hermite.values(&context.transitions.noise)?;
        dispatch!(_ => {
            for (term, out) in out.chunks_mut(rows).enumerate() {
                let monomial = monomials.column(term % monomial_count);
                let hermite = hermites.column(1 + term / monomial_count);
                for ((out, monomial), hermite) in out.iter_mut().zip(monomial).zip(hermite) {
                    *out = monomial * hermite;
                }
            }
        });
        Ok(())
    }
}
