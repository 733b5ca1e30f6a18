//! Linear finite elements on the unit square.

use lowvar_core::{Error, ErrorKind, Result, check};

use super::arithmetic::{Arithmetic, OnePoint};
use super::banded;

/// The band of a larger mesh would take over 130 MB for each solve.
const MAX_SIDE: usize = 257;
/// Beyond this, a product of two permeabilities leaves the range of numbers.
pub(super) const LARGEST_LOG: f64 = 300.0;

/// `eᵘ`, or NaN where it is out of range.
pub(super) fn permeabilities(field: &[f64]) -> Vec<f64> {
    field.iter().map(|u| if u.abs() <= LARGEST_LOG { u.exp() } else { f64::NAN }).collect()
}

/// A solver for `−∇·(eᵘ ∇p) = F` on the unit square, with `p = 0` on its edge.
///
/// The nodes form a grid, numbered along the first axis first. Each cell is cut into two triangles
/// along (1, 1), on which `p` is linear and `eᵘ` is the mean of its nodal values. The load is
/// lumped, and the error at the nodes is of order `h²`. A solve is a banded Cholesky
/// factorisation, of about `side⁴ / 2` operations.
///
/// ```
/// let mesh = lowvar_targets::EllipticMesh::new(3)?;
/// // One unknown: 4 p / h² = F.
/// assert!((mesh.solve(&[0.0; 9], &[16.0; 9])?[4] - 1.0).abs() < 1e-15);
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct EllipticMesh {
    side: usize,
    /// The unknown of each node, which those on the edge do not have.
    pub(super) unknowns: Vec<Option<usize>>,
}

impl EllipticMesh {
    /// The mesh of `side × side` nodes.
    ///
    /// # Errors
    /// If `side` is not between 3 and 257.
    pub fn new(side: usize) -> Result<Self> {
        check::at_least("the number of nodes on a side", side, 3)?;
        check::at_most("the number of nodes on a side", side, MAX_SIDE)?;
        let inner = |i: usize| (1..side - 1).contains(&i).then(|| i - 1);
        let unknown = |node: usize| Some(inner(node / side)? * (side - 2) + inner(node % side)?);
        Ok(Self { side, unknowns: (0..side * side).map(unknown).collect() })
    }

    /// Where each node is.
    pub fn positions(&self) -> Vec<[f64; 2]> {
        let place = |i: usize| i as f64 / (self.side - 1) as f64;
        (0..self.nodes()).map(|node| [place(node % self.side), place(node / self.side)]).collect()
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.unknowns.len()
    }

    /// `p` at each node, from `u` and `F` there.
    ///
    /// # Errors
    /// If a slice has the wrong length or is not finite, or `u` is beyond ±300.
    pub fn solve(&self, log_permeability: &[f64], force: &[f64]) -> Result<Vec<f64>> {
        check::vector("the log-permeability", log_permeability, self.nodes())?;
        let mut pressure = self.load(force)?;
        let permeability = permeabilities(log_permeability);
        self.solve_in(OnePoint, &permeability, &mut vec![0.0; self.band_entries()], &mut pressure);
        if !lowvar_simd::all_finite(&pressure) {
            return Err(Error::new(
                ErrorKind::NotFinite,
                "the permeability is out of range",
                "keep its logarithm within ±300",
            ));
        }
        Ok(self.unknowns.iter().map(|unknown| unknown.map_or(0.0, |k| pressure[k])).collect())
    }

    /// The right-hand side.
    pub(super) fn load(&self, force: &[f64]) -> Result<Vec<f64>> {
        check::vector("the force", force, self.nodes())?;
        let inner = force.iter().zip(&self.unknowns).filter(|(_, unknown)| unknown.is_some());
        Ok(inner.map(|(force, _)| force / ((self.side - 1) as f64).powi(2)).collect())
    }

    pub(super) fn band(&self) -> usize {
        self.side - 2
    }

    pub(super) fn band_entries(&self) -> usize {
        self.band().pow(2) * (self.band() + 1)
    }

    /// The nodes of each triangle, in rising order, with the right angle in the middle. Its two legs
    /// each take a sixth of their permeabilities' sum, and its long side nothing.
    pub(super) fn triangles(&self) -> impl Iterator<Item = [usize; 3]> {
        let side = self.side;
        let corners = (0..side - 1).flat_map(move |j| j * side..(j + 1) * side - 1);
        corners.flat_map(move |corner| {
            [1, side].map(|step| [corner, corner + step, corner + side + 1])
        })
    }

    /// Assembles and factors the matrix in `entries`, and turns the load into the solution.
    #[inline(always)]
    pub(super) fn solve_in<A: Arithmetic>(
        &self,
        with: A,
        permeability: &[A::Stored],
        entries: &mut [A::Stored],
        load: &mut [A::Stored],
    ) {
        let (side, band) = (self.side, self.band());
        entries.fill(A::Stored::default());
        for (j, columns) in entries.chunks_exact_mut(band * (band + 1)).enumerate() {
            for (i, column) in columns.chunks_exact_mut(band + 1).enumerate() {
                let node = (j + 1) * side + i + 1;
                let (before, after) = (node - side - 1, node + side + 1);
                let left = edge(with, permeability, [node, node - 1, before, node + side]);
                let below = edge(with, permeability, [node, node - side, before, node + 1]);
                let right = edge(with, permeability, [node, node + 1, after, node - side]);
                let above = edge(with, permeability, [node, node + side, after, node - 1]);
                column[0] = ((left + right) + (below + above)).into();
                if i + 1 < band {
                    column[1] = (right * -1.0).into();
                }
                if j + 1 < band {
                    column[band] = (above * -1.0).into();
                }
            }
        }
        banded::factor(with, entries, band);
        banded::solve(with, entries, band, load);
    }
}

/// The weight of an edge, from its two ends and the third node of each triangle beside it.
#[inline(always)]
fn edge<A: Arithmetic>(with: A, permeability: &[A::Stored], [a, b, c, d]: [usize; 4]) -> A::Number {
    let ends = with.load(&permeability[a]) + with.load(&permeability[b]);
    (ends * 2.0 + with.load(&permeability[c]) + with.load(&permeability[d])) * (1.0 / 6.0)
}
