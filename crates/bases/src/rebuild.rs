//! Making a built-in basis again from its recipe.

use lowvar_core::Result;

use crate::{Basis, GaussianRbf, Polynomial, Recipe};

impl Recipe {
    /// The basis that the recipe describes.
    pub fn build(&self) -> Result<Box<dyn Basis>> {
        Ok(match self {
            Self::Polynomial(dim, degree) => Box::new(Polynomial::new(*dim, *degree)?),
            Self::GaussianRbf(dim, centres, width) => {
                Box::new(GaussianRbf::new(*dim, centres, *width)?)
            }
        })
    }
}
