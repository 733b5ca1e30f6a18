//! Radial fields whose centres are fitted too.

use lowvar_core::{Result, check};

use super::ParametricField;

/// `Φ(x) = Σₖ aₖ (x − bₖ) exp(−|x − bₖ|² / 2w²)`, equation 19 of Belomestny et al. (2020), with the
/// amplitudes `aₖ` and the centres `bₖ` as parameters.
///
/// The parameters are `a₁, b₁, a₂, b₂, …`. With fixed centres the same fields are the
/// [gradients](crate::SteinFamily::gradients) of a [`GaussianRbf`](crate::GaussianRbf), which have
/// a closed-form fit. See [`NonlinearEstimator`](crate::NonlinearEstimator) for an example.
#[derive(Clone, Debug)]
pub struct FreeRbfField {
    dim: usize,
    start: Vec<f64>,
    /// `1 / w²`.
    precision: f64,
}

impl FreeRbfField {
    /// A field with a term of this width for each of `centres`, given as rows of `dim` coordinates.
    ///
    /// # Errors
    /// If there is no centre, one is incomplete or not finite, or the width is not positive.
    pub fn new(dim: usize, centres: &[f64], width: f64) -> Result<Self> {
        check::at_least("the number of centres", check::rows("the centres", centres, dim)?, 1)?;
        check::positive("the width", width)?;
        let start = centres.chunks(dim).flat_map(|centre| [&[0.0], centre].concat()).collect();
        Ok(Self { dim, start, precision: width.powi(-2) })
    }

    /// The parameters with the given centres and no amplitude, to start a fit from.
    pub fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    /// Each term's amplitude and centre, its `|x − b|² / w²`, and its exponential.
    fn terms<'a>(
        &'a self,
        parameters: &'a [f64],
        x: &'a [f64],
    ) -> impl Iterator<Item = (f64, &'a [f64], f64, f64)> {
        parameters.chunks(1 + self.dim).map(move |term| {
            let square = self.precision
                * x.iter().zip(&term[1..]).map(|(x, b)| (x - b).powi(2)).sum::<f64>();
            (term[0], &term[1..], square, (-0.5 * square).exp())
        })
    }
}

impl ParametricField for FreeRbfField {
    fn dim(&self) -> usize {
        self.dim
    }

    fn parameter_count(&self) -> usize {
        self.start.len()
    }

    fn evaluate(&self, parameters: &[f64], x: &[f64], field: &mut [f64]) -> f64 {
        let mut divergence = 0.0;
        field.fill(0.0);
        for (amplitude, centre, square, bump) in self.terms(parameters, x) {
            for j in 0..self.dim {
                field[j] += amplitude * bump * (x[j] - centre[j]);
            }
            divergence += amplitude * bump * (self.dim as f64 - square);
        }
        divergence
    }

    fn parameter_derivatives(
        &self,
        parameters: &[f64],
        x: &[f64],
        of_field: &mut [f64],
        of_divergence: &mut [f64],
    ) {
        let dim = self.dim;
        for (term, (amplitude, centre, square, bump)) in self.terms(parameters, x).enumerate() {
            let first = term * (1 + dim);
            of_divergence[first] = bump * (dim as f64 - square);
            for m in 0..dim {
                let (k, pull) = (first + 1 + m, self.precision * (x[m] - centre[m]));
                of_field[first * dim + m] = bump * (x[m] - centre[m]);
                of_divergence[k] = amplitude * bump * pull * (dim as f64 + 2.0 - square);
                for j in 0..dim {
                    of_field[k * dim + j] = amplitude
                        * bump
                        * (pull * (x[j] - centre[j]) - f64::from(u8::from(j == m)));
                }
            }
        }
    }

    fn primitive(&self, parameters: &[f64], x: &[f64], derivatives: &mut [f64]) -> Option<f64> {
        let mut value = 0.0;
        let terms = self.terms(parameters, x).zip(derivatives.chunks_mut(1 + self.dim));
        for ((amplitude, centre, _, bump), derivatives) in terms {
            derivatives[0] = -bump / self.precision;
            value += amplitude * derivatives[0];
            for m in 0..self.dim {
                derivatives[1 + m] = -amplitude * bump * (x[m] - centre[m]);
            }
        }
        Some(value)
    }
}
