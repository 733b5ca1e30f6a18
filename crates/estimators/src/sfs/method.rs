//! The ways of combining cells.

/// How an [`SfsEstimator`](crate::SfsEstimator) makes one replicate (Ruzayqat et al. 2022).
///
/// Write `F(l, N)` for the test function at the end of a path with `2ˡ` steps and `N` inner points,
/// and `Ξ` for its difference in both indices on one Brownian path. The `Ξ` of all cells sum to the
/// wanted expectation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SfsMethod(pub(super) Form);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) enum Form {
    #[default]
    SingleTerm,
    IndependentSum,
    Importance,
    /// The first level, and the number of inner points at each from there on.
    Levels(usize, Vec<usize>),
}

impl SfsMethod {
    /// `c + Ξ / q` for one cell drawn with chance `q`, where a constant `c` is taken off the base
    /// cell. This is Algorithm 2, or 4 with [`Drift::Pcn`](crate::Drift::Pcn), and the default.
    pub fn single_term() -> Self {
        Self(Form::SingleTerm)
    }

    /// The sum of independent `Ξ` over all cells up to a drawn one, each divided by its chance of
    /// being included (Rhee and Glynn 2015).
    pub fn independent_sum() -> Self {
        Self(Form::IndependentSum)
    }

    /// No diffusion: the single term for self-normalised importance sampling with the inner points
    /// as proposals. It is unbiased too and usually far cheaper, and allows hard boundaries, jumps and indicators.
    pub fn importance_sampling() -> Self {
        Self(Form::Importance)
    }

    /// `F(level, inner)` alone, which is Algorithm 1. Its bias is `O(2^(−level) + 1/inner)`.
    pub fn single_level(level: usize, inner: usize) -> Self {
        Self::multilevel(level, &[inner])
    }

    /// `F(l₀, N₀) + Σₖ [F(l₀ + k, Nₖ) − F(l₀ + k − 1, Nₖ)]`, with independent terms (section 4.1).
    /// The sum telescopes only if the `Nₖ` are equal.
    pub fn multilevel(first_level: usize, inner: &[usize]) -> Self {
        Self(Form::Levels(first_level, inner.to_vec()))
    }
}
