//! The posterior of a hierarchy's few top parameters, with the rest integrated out.

use lowvar_core::RandomStream;

/// The lattice has so many nodes to each side, this many widths apart.
const REACH: usize = 24;
const SPACING: f64 = 0.6;
/// Each step of the independence sampler shrinks its error more than threefold.
const STEPS: usize = 24;
/// The logistic distribution of this scale is a little wider than the standard normal.
const PROPOSAL_SCALE: f64 = 0.6;

pub(super) struct Marginal<const DIM: usize, F> {
    log_density: F,
    centre: [f64; DIM],
    widths: [f64; DIM],
}

impl<const DIM: usize, F: Fn([f64; DIM]) -> f64> Marginal<DIM, F> {
    /// `centre` and `widths` are rough guesses of the means and the standard deviations.
    pub fn new(log_density: F, centre: [f64; DIM], widths: [f64; DIM]) -> Self {
        let guess = Self { log_density, centre, widths };
        let centre: [f64; DIM] = std::array::from_fn(|j| guess.mean(|point| point[j]));
        let widths =
            std::array::from_fn(|j| guess.mean(|point| (point[j] - centre[j]).powi(2)).sqrt());
        Self { centre, widths, ..guess }
    }

    /// The nodes of the trapezoid rule, each after its weight. The rule's error falls exponentially for
    /// a smooth density.
    pub fn nodes(&self) -> impl Iterator<Item = (f64, [f64; DIM])> {
        let side = 2 * REACH + 1;
        let peak = (self.log_density)(self.centre);
        (0..side.pow(DIM as u32)).map(move |node| {
            let offset =
                |j: usize| ((node / side.pow(j as u32) % side) as f64 - REACH as f64) * SPACING;
            let point = std::array::from_fn(|j| self.centre[j] + self.widths[j] * offset(j));
            (((self.log_density)(point) - peak).exp(), point)
        })
    }

    pub fn mean(&self, function: impl Fn([f64; DIM]) -> f64) -> f64 {
        let mut mass = 0.0;
        let mut total = 0.0;
        for (weight, point) in self.nodes() {
            mass += weight;
            total += weight * function(point);
        }
        total / mass
    }

    /// The end of a short independence sampler, which has forgotten its start.
    pub fn draw(&self, stream: &mut RandomStream) -> [f64; DIM] {
        let mut held = (self.centre, f64::NEG_INFINITY);
        for _ in 0..STEPS {
            let uniforms = [(); DIM].map(|()| stream.open_uniform());
            let logit = |j: usize| (uniforms[j] / (1.0 - uniforms[j])).ln();
            let point = std::array::from_fn(|j| {
                self.centre[j] + PROPOSAL_SCALE * self.widths[j] * logit(j)
            });
            let weight = (self.log_density)(point)
                - uniforms.iter().map(|u| u * (1.0 - u)).product::<f64>().ln();
            if weight + stream.exponential() > held.1 {
                held = (point, weight);
            }
        }
        held.0
    }
}
