//! The posterior of the field's coefficients.

use lowvar_core::{Error, ErrorKind, Lanes, Matrix, Result, check};
use lowvar_simd::{add_scaled, dispatch, dot, exp, load, prelude::*, splat};

use super::arithmetic::{OnLanes, OnePoint};
use super::mesh::{LARGEST_LOG, permeabilities};
use super::{EllipticMesh, banded};
use crate::lane_matrix::LaneMatrix;
use crate::{Points, Potential, Scratch, Target};

/// The posterior of ξ, where the log-permeability is `u = B ξ`, the prior of ξ is standard normal,
/// and the pressure is observed with normal noise at some nodes (Ruzayqat et al. 2022, section 4.2).
///
/// `U(ξ) = ½ |ξ|² + Σₖ (pₖ − yₖ)² / 2σ²`. It is +∞ where the solve fails. The gradient comes from
/// one more solve with the same factors.
///
/// ```
/// use lowvar_targets::{EllipticMesh, EllipticPosterior, Matrix, find_mode};
///
/// // With a constant field the pressure in the middle is exp(−u).
/// let constant = Matrix::from_fn(9, 1, |_, _| 1.0);
/// let posterior = EllipticPosterior::new(EllipticMesh::new(3)?, &[16.0; 9], constant, &[(4, 0.5)], 1e-4)?;
/// assert!((find_mode(&posterior, &[0.0])?[0] - 2f64.ln()).abs() < 1e-6);
/// # Ok::<(), lowvar_targets::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct EllipticPosterior {
    mesh: EllipticMesh,
    load: Vec<f64>,
    modes: Matrix,
    /// The first row of each mode that is not zero.
    first_rows: Vec<usize>,
    modes_on_lanes: LaneMatrix,
    /// An unknown and its measured value.
    observations: Vec<(usize, f64)>,
    noise: f64,
}

impl EllipticPosterior {
    /// The posterior given the force at each node, `B` with a row for each node, pairs of a node
    /// and its measured pressure, and the standard deviation σ of a measurement.
    ///
    /// # Errors
    /// If a size does not match the mesh, a number is not finite, σ is not positive, or an observed
    /// node is not inside the square.
    pub fn new(
        mesh: EllipticMesh,
        force: &[f64],
        modes: Matrix,
        observations: &[(usize, f64)],
        noise: f64,
    ) -> Result<Self> {
        check::same_dim(("the mesh", mesh.nodes()), ("a mode", modes.rows()))?;
        check::at_least("the number of modes", modes.columns(), 1)?;
        check::finite("the modes", modes.as_slice())?;
        check::positive("the noise", noise)?;
        let locate = |&(node, value): &(usize, f64)| {
            check::finite(&format!("the observation at node {node}"), &[value])?;
            let unknown = mesh.unknowns.get(node).copied().flatten().ok_or_else(|| {
                let cause = format!("node {node} is not inside the square");
                Error::new(ErrorKind::InvalidSetting, cause, "observe inner nodes only")
            })?;
            Ok((unknown, value))
        };
        let observations = observations.iter().map(locate).collect::<Result<_>>()?;
        let first_row = |j| modes.column(j).iter().position(|entry| *entry != 0.0).unwrap_or(0);
        let (first_rows, modes_on_lanes) =
            ((0..modes.columns()).map(first_row).collect(), LaneMatrix::of(&modes));
        Ok(Self {
            load: mesh.load(force)?,
            mesh,
            modes,
            first_rows,
            modes_on_lanes,
            observations,
            noise,
        })
    }

    /// `u = B ξ` at each node.
    pub fn field(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut field = vec![0.0; self.modes.rows()];
        for (j, (&coefficient, &first)) in coefficients.iter().zip(&self.first_rows).enumerate() {
            add_scaled(&mut field[first..], coefficient, &self.modes.column(j)[first..]);
        }
        field
    }

    fn evaluate(&self, x: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        let permeability = permeabilities(&self.field(x));
        let mut pressure = self.load.clone();
        let mut entries = vec![0.0; self.mesh.band_entries()];
        self.mesh.solve_in(OnePoint, &permeability, &mut entries, &mut pressure);
        let misfit = |&(k, value): &(usize, f64)| (pressure[k] - value) / self.noise;
        let potential =
            0.5 * (dot(x, x) + self.observations.iter().map(|o| misfit(o).powi(2)).sum::<f64>());
        if let Some(gradient) = gradient {
            // With A λ = ∂U/∂p, a change of the matrix changes U by −λᵀ dA p.
            let mut adjoint = vec![0.0; pressure.len()];
            self.observations.iter().for_each(|o| adjoint[o.0] += misfit(o) / self.noise);
            banded::solve(OnePoint, &entries, self.mesh.band(), &mut adjoint);
            let at =
                |values: &[f64], node: usize| self.mesh.unknowns[node].map_or(0.0, |k| values[k]);
            let leg =
                |a, b| (at(&adjoint, a) - at(&adjoint, b)) * (at(&pressure, a) - at(&pressure, b));
            let mut along_field = vec![0.0; permeability.len()];
            for [a, b, c] in self.mesh.triangles() {
                let change = (leg(a, b) + leg(b, c)) / 6.0;
                [a, b, c]
                    .into_iter()
                    .for_each(|node| along_field[node] -= change * permeability[node]);
            }
            for (j, partial) in gradient.iter_mut().enumerate() {
                *partial = x[j] + dot(self.modes.column(j), &along_field);
            }
        }
        if potential.is_nan() { f64::INFINITY } else { potential }
    }
}

impl Potential for EllipticPosterior {
    fn dim(&self) -> usize {
        self.modes.columns()
    }

    fn potential(&self, x: &[f64]) -> f64 {
        self.evaluate(x, None)
    }

    fn potential_lanes(&self, points: Points<'_>, scratch: &mut Scratch) -> Lanes {
        let (nodes, unknowns) = (self.mesh.nodes(), self.load.len());
        let (field, rest) =
            scratch.lanes(nodes + unknowns + self.mesh.band_entries()).split_at_mut(nodes);
        let (pressure, entries) = rest.split_at_mut(unknowns);
        self.modes_on_lanes.multiply(&[], points.coordinates(), field);
        dispatch!(isa => {
            for value in field.iter_mut() {
                let u = load(isa, value);
                u.abs().simd_le(LARGEST_LOG).select(exp(u), splat(isa, f64::NAN)).store_array(value);
            }
            for (pressure, load) in pressure.iter_mut().zip(&self.load) {
                pressure.fill(*load);
            }
            self.mesh.solve_in(OnLanes(isa), field, entries, pressure);
            let (mut squares, precision) = (splat(isa, 0.0), 1.0 / self.noise);
            for x in points.coordinates() {
                squares = load(isa, x).mul_add(load(isa, x), squares);
            }
            for &(k, value) in &self.observations {
                let misfit = (load(isa, &pressure[k]) - value) * precision;
                squares = misfit.mul_add(misfit, squares);
            }
            squares.is_finite().select(squares * 0.5, splat(isa, f64::INFINITY)).into()
        })
    }
}

impl Target for EllipticPosterior {
    fn potential_and_gradient(&self, x: &[f64], potential_gradient: &mut [f64]) -> f64 {
        self.evaluate(x, Some(potential_gradient))
    }
}
