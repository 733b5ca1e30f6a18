//! The inverse problem of a permeability field from pressures.

mod banded;
mod mesh;
mod posterior;

pub use mesh::EllipticMesh;
pub use posterior::EllipticPosterior;
