//! The functions of a state that martingale controls are made of.

use std::fmt;
use std::sync::Arc;

use lowvar_bases::{Basis, Polynomial, Recipe};
use lowvar_core::Matrix;

type Evaluate = dyn Fn(&[f64], &mut [f64]) + Send + Sync;

/// Functions ψ₁, …, ψₚ of a state: any [`Basis`], or a closure, since no derivative is needed.
///
/// The best ones span the solution `g` of the Poisson equation `g − Pg = f − π(f)`.
///
/// ```
/// let features = lowvar_estimators::Features::new(1, 2, |x, values| {
///     (values[0], values[1]) = (x[0], (-x[0]).exp());
/// });
/// assert_eq!(features.size(), 2);
/// ```
#[derive(Clone)]
pub struct Features {
    dim: usize,
    size: usize,
    source: Source,
    /// The functions as monomials, if they are a [`Polynomial`]. The moments of monomials under a
    /// normal step have closed forms.
    polynomial: Option<Arc<Polynomial>>,
}

#[derive(Clone)]
enum Source {
    Basis(Arc<dyn Basis>),
    Closure(Arc<Evaluate>),
}

impl Features {
    /// `size` functions of `dim` coordinates, whose values `evaluate` writes to its second argument.
    pub fn new(
        dim: usize,
        size: usize,
        evaluate: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        Self { dim, size, source: Source::Closure(Arc::new(evaluate)), polynomial: None }
    }

    /// The number of coordinates of a state.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of functions.
    pub fn size(&self) -> usize {
        self.size
    }

    pub(super) fn as_polynomial(&self) -> Option<&Polynomial> {
        self.polynomial.as_deref()
    }

    pub(super) fn has_constant(&self) -> bool {
        matches!(&self.source, Source::Basis(basis) if basis.has_constant())
    }

    pub(super) fn recipe(&self) -> Option<Recipe> {
        match &self.source {
            Source::Basis(basis) => basis.recipe(),
            Source::Closure(_) => None,
        }
    }

    pub(super) fn from_basis(basis: Arc<dyn Basis>) -> Self {
        let polynomial = match basis.recipe() {
            Some(Recipe::Polynomial(dim, degree)) => {
                Polynomial::new(dim, degree).ok().map(Arc::new)
            }
            _ => None,
        };
        Self { dim: basis.dim(), size: basis.size(), source: Source::Basis(basis), polynomial }
    }

    /// The same functions, but never treated as monomials: they are not centred, and no closed form
    /// is used for them.
    pub(super) fn without_closed_forms(self) -> Self {
        let Some(basis) = self.as_polynomial().cloned() else { return self };
        Self::new(self.dim, self.size, move |x, values| {
            basis.values(&Matrix::from_fn(1, x.len(), |_, j| x[j]), values)
        })
    }

    pub(super) fn is_clone_of(&self, other: &Self) -> bool {
        match (&self.source, &other.source) {
            (Source::Basis(first), Source::Basis(second)) => Arc::ptr_eq(first, second),
            (Source::Closure(first), Source::Closure(second)) => Arc::ptr_eq(first, second),
            _ => false,
        }
    }

    /// Writes one column for each function, with a row for each row of `points`.
    pub(super) fn values(&self, points: &Matrix, out: &mut [f64]) {
        match &self.source {
            Source::Basis(basis) => basis.values(points, out),
            Source::Closure(evaluate) => {
                crate::functions::by_rows(points, self.size, &**evaluate, out)
            }
        }
    }
}

impl<B: Basis + 'static> From<B> for Features {
    fn from(basis: B) -> Self {
        Self::from_basis(Arc::new(basis))
    }
}

impl fmt::Debug for Features {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = f.debug_struct("Features");
        out.field("dim", &self.dim).field("size", &self.size).finish_non_exhaustive()
    }
}
