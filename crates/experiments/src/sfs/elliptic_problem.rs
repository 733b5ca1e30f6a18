//! The data and the priors of the elliptic inverse problem.

use std::f64::consts::TAU;

use lowvar_core::scale::largest;
use lowvar_core::{Matrix, RandomStream, Result};
use lowvar_linalg::{cholesky, symmetric_eigen};
use lowvar_targets::{EllipticMesh, EllipticPosterior};

pub(super) const SIDE: usize = 12;
/// The data come from a mesh with so many cells in each of the model's.
const REFINEMENT: usize = 4;

/// A sum of normal densities, each given by its weight, its centre and its variance.
fn bumps(bumps: &[(f64, [f64; 2], f64)], mesh: &EllipticMesh) -> Vec<f64> {
    let density = |[x, y]: [f64; 2], &(weight, [a, b], variance): &(f64, [f64; 2], f64)| {
        weight * (-0.5 * ((x - a).powi(2) + (y - b).powi(2)) / variance).exp() / (TAU * variance)
    };
    mesh.positions()
        .into_iter()
        .map(|place| bumps.iter().map(|bump| density(place, bump)).sum())
        .collect()
}

pub(super) fn true_field(mesh: &EllipticMesh) -> Vec<f64> {
    bumps(&[(0.6, [0.5, 0.5], 0.05), (0.2, [0.5, 0.95], 0.07)], mesh)
}

fn force(mesh: &EllipticMesh) -> Vec<f64> {
    let sources = [(2.0, [0.3, 0.5]), (-3.0, [0.4, 0.3]), (1.0, [0.6, 0.9]), (-4.0, [0.7, 0.1])];
    bumps(&sources.map(|(weight, centre)| (weight, centre, 0.03)), mesh)
}

/// The true pressure at each inner node of the model's mesh, and the largest in size.
fn pressures() -> Result<(Vec<(usize, f64)>, f64)> {
    let fine_side = REFINEMENT * (SIDE - 1) + 1;
    let fine = EllipticMesh::new(fine_side)?;
    let pressure = fine.solve(&true_field(&fine), &force(&fine))?;
    let nodes = (1..SIDE - 1).flat_map(|j| (1..SIDE - 1).map(move |i| (i, j)));
    let observed: Vec<_> =
        nodes.map(|(i, j)| (j * SIDE + i, pressure[REFINEMENT * (j * fine_side + i)])).collect();
    let size = largest(observed.iter().map(|(_, pressure)| pressure));
    Ok((observed, size))
}

fn prior_covariance(mesh: &EllipticMesh) -> Matrix {
    let places = mesh.positions();
    let distance =
        |i: usize, j: usize| (places[i][0] - places[j][0]).hypot(places[i][1] - places[j][1]);
    Matrix::from_fn(places.len(), places.len(), |i, j| 1.5 * (-distance(i, j) / 0.9).exp())
}

/// The paper's problem: 144 unknowns, and 81 noisy pressures that no run's seed changes.
///
/// # Errors
/// None in practice: its settings are fixed.
pub fn elliptic_posterior() -> Result<EllipticPosterior> {
    let (mesh, (all, size), mut stream) =
        (EllipticMesh::new(SIDE)?, pressures()?, RandomStream::new(0, 0));
    let mut shuffled: Vec<_> =
        all.into_iter().map(|observation| (stream.uniform(), observation)).collect();
    shuffled.sort_by(|a, b| a.0.total_cmp(&b.0));
    let noise = size / 100.0;
    let observed: Vec<_> =
        shuffled[..81].iter().map(|(_, (node, p))| (*node, p + noise * stream.normal())).collect();
    let root =
        cholesky(&prior_covariance(&mesh)).expect("an exponential kernel is positive definite");
    EllipticPosterior::new(mesh.clone(), &force(&mesh), root, &observed, noise)
}

/// A case that quadrature can solve: the prior's three leading modes, and exact data that are
/// trusted to a tenth.
pub(super) fn small_posterior() -> Result<EllipticPosterior> {
    let (mesh, (observed, size)) = (EllipticMesh::new(SIDE)?, pressures()?);
    let (eigen, last) = (symmetric_eigen(&prior_covariance(&mesh))?, mesh.nodes() - 1);
    // The second and third have one eigenvalue, so they are fixed by their symmetries.
    let mut modes = Matrix::from_fn(mesh.nodes(), 3, |i, k| {
        eigen.vectors[(i, last - k)] * eigen.values[last - k].sqrt()
    });
    let (a, b) = (modes[(0, 1)], modes[(0, 2)]);
    for i in 0..mesh.nodes() {
        let (second, third) = (modes[(i, 1)], modes[(i, 2)]);
        (modes[(i, 1)], modes[(i, 2)]) =
            ((a * second + b * third) / a.hypot(b), (a * third - b * second) / a.hypot(b));
    }
    for (k, node) in [0, 0, SIDE - 1].into_iter().enumerate() {
        let sign = modes[(node, k)].signum();
        modes.column_mut(k).iter_mut().for_each(|entry| *entry *= sign);
    }
    EllipticPosterior::new(mesh.clone(), &force(&mesh), modes, &observed, size / 10.0)
}
