//! Linear fits from cross-products that are accumulated a block at a time.
//!
//! Rows go into a [`CrossProductStream`], which keeps no more than a square matrix. The resulting
//! [`CrossProducts`] merge with others, and one factorisation of them serves any number of
//! responses. Columns are centred and rescaled on the way, so their units do not matter.
//!
//! ```
//! use lowvar_regression::{CrossProductStream, Matrix, least_squares};
//!
//! // Column 0 is 1 + 2 × column 1.
//! let rows = Matrix::from_rows(2, &[1.0, 0.0, 3.0, 1.0, 9.0, 4.0])?;
//! let mut stream = CrossProductStream::new(2);
//! stream.push(&rows, 0..3)?;
//! let fit = least_squares(&stream.finish()?, 0..1, 1..2)?;
//! assert!((fit.coefficients()[(0, 0)] - 2.0).abs() < 1e-14);
//! # Ok::<(), lowvar_regression::Error>(())
//! ```

mod cross_products;
mod filter;
mod solve;
mod stream;
mod whitening;

pub use cross_products::CrossProducts;
pub use lowvar_core::{Error, ErrorKind, LagWindow, Matrix, Result};
#[doc(hidden)]
pub use solve::least_squares_from_covariances;
pub use solve::{Solution, instrumental, least_energy, least_squares, windowed_least_squares};
pub use stream::CrossProductStream;
