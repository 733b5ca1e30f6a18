//! Dense linear algebra on [`Matrix`], done by faer. Internal to lowvar: nothing here is covered
//! by its promise of stability.
//!
//! faer is generic, so keeping it behind plain functions compiles it once for the whole workspace.
//! Everything runs on one thread, since the result must not depend on their number.
//!
//! ```
//! use lowvar_linalg::{Matrix, View, cholesky, product};
//!
//! let matrix = Matrix::from_fn(2, 2, |i, j| [[4.0, 2.0], [2.0, 10.0]][i][j]);
//! let root = cholesky(&matrix).expect("it is positive definite");
//! assert_eq!(product(&root, View::of(&root).transposed()), matrix);
//! ```

mod factor;
mod product;

pub use factor::{
    Eigen, PivotedCholesky, Svd, cholesky, invert_lower, pivoted_cholesky, solve_lower,
    solve_lower_transposed, svd, symmetric_eigen,
};
pub use lowvar_core::Matrix;
pub use product::{View, add_lower_product, add_product, lower_gram, product};
