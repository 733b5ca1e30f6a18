//! Vector fields that are not linear in their parameters.

use std::sync::Arc;

use crate::VectorFields;

/// A vector field `Φ(x; θ)` that may depend on its parameters θ in any smooth way.
///
/// [`FreeRbfField`](crate::FreeRbfField) is an example.
pub trait ParametricField: Send + Sync {
    /// The number of coordinates of a state.
    fn dim(&self) -> usize;

    /// The number of parameters.
    fn parameter_count(&self) -> usize;

    /// Writes `Φ(x)` and returns its divergence.
    fn evaluate(&self, parameters: &[f64], x: &[f64], field: &mut [f64]) -> f64;

    /// Writes the derivatives of `Φ(x)` and of its divergence along each parameter. That of
    /// component `j` along parameter `k` goes to `of_field[k * dim + j]`.
    fn parameter_derivatives(
        &self,
        parameters: &[f64],
        x: &[f64],
        of_field: &mut [f64],
        of_divergence: &mut [f64],
    );

    /// If the field is a gradient, `Φ = ∇g`, returns `g(x)` and writes its derivative along each
    /// parameter. Only [`LangevinDirichlet`](crate::Criterion::LangevinDirichlet) needs it.
    fn primitive(&self, parameters: &[f64], x: &[f64], derivatives: &mut [f64]) -> Option<f64> {
        let _ = (parameters, x, derivatives);
        None
    }
}

/// A field at fixed parameters.
pub(crate) struct Fixed(pub Arc<dyn ParametricField>, pub Vec<f64>);

impl VectorFields for Fixed {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn size(&self) -> usize {
        1
    }

    fn evaluate(&self, x: &[f64], fields: &mut [f64], divergences: &mut [f64]) {
        divergences[0] = self.0.evaluate(&self.1, x, fields);
    }
}

/// Its derivatives along the parameters. Their controls are the derivatives of its control.
pub(super) struct Tangents<'a>(pub &'a Fixed);

impl VectorFields for Tangents<'_> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn size(&self) -> usize {
        self.0.1.len()
    }

    fn evaluate(&self, x: &[f64], fields: &mut [f64], divergences: &mut [f64]) {
        let Fixed(field, parameters) = self.0;
        field.parameter_derivatives(parameters, x, fields, divergences);
    }
}
