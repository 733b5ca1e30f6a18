//! The inverse problem of a permeability field from pressures.

mod arithmetic;
mod banded;
mod mesh;
mod posterior;

pub use mesh::EllipticMesh;
pub use posterior::EllipticPosterior;
