//! The treatments of the two ends of a path.

/// What a martingale control does about the ends of a path of `n` draws.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum PathEnds {
    /// The last steps take smaller coefficients, because their noise affects fewer later draws. The
    /// estimate has the expectation of the plain average.
    #[default]
    Corrected,
    /// All steps take the same coefficients. The expectation is the same, and the variance is
    /// higher by `O(1/n²)`.
    Uncorrected,
    /// The average of `f − g + Pg`, with `g = θ·ψ`, over all draws but the last (Henderson 1997).
    ///
    /// It estimates the **stationary** mean, and removes as much of the bias from the starting point
    /// as `g` explains. If `g` solves the Poisson equation, it has no variance at all.
    BoundaryTerm,
}
