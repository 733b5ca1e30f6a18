//! Taking the steps of a block again with other noise, which quadrature needs.

use lowvar_core::{LANES, Lanes, Matrix, Result, Transitions};
use lowvar_simd::{add_scaled, dispatch, load_padded, prelude::*, store_partial};
use lowvar_targets::{Kernel, Points, Scratch};

use crate::method::{Dynamics, Method};
use crate::walkers::{acceptance_probabilities, evaluate};
use crate::{Chains, mala, pcn};

/// The steps of one block, ready to be taken again from their origins.
pub struct Rerun<'a> {
    chains: &'a Chains<'a>,
    transitions: &'a Transitions,
    first_step: usize,
    /// For a Metropolis chain, the potential and its gradient at each eight origins.
    at_origins: Vec<(Lanes, Vec<Lanes>)>,
    lanes: [Vec<Lanes>; 4],
    scratch: Scratch,
}

/// Rows `first..first + 8` of a matrix, padded with the first of them.
fn load_rows(matrix: &Matrix, first: usize, out: &mut [Lanes]) {
    dispatch!(isa => {
        for (j, out) in out.iter_mut().enumerate() {
            let rest = &matrix.column(j)[first..];
            load_padded(isa, rest, rest[0]).store_array(out);
        }
    });
}

impl Chains<'_> {
    /// MALA's ratio has a step's size only in `√h ∇U`. Lanes here hold eight steps from `first` on,
    /// so any decay of the size moves into their gradients.
    fn shrink(&self, gradient: &mut [Lanes], first: usize) {
        for lane in 0..LANES {
            let Some(root) = self.decay(first + lane).map(f64::sqrt) else { return };
            gradient.iter_mut().for_each(|lanes| lanes[lane] *= root);
        }
    }
}

impl<'a> Rerun<'a> {
    /// The `transitions` of a block of `chains` that has `start` draws before it.
    pub fn new(chains: &'a Chains<'a>, transitions: &'a Transitions, start: usize) -> Self {
        let (method, origins) = (chains.settings.method, &transitions.origins);
        let mut rerun = Self {
            chains,
            transitions,
            first_step: chains.settings.burn_in + start + 1,
            at_origins: Vec::new(),
            lanes: [(); 4].map(|()| vec![[0.0; LANES]; method.dim()]),
            scratch: Scratch::default(),
        };
        if method.dynamics() == Dynamics::Metropolis {
            for first in (0..origins.rows()).step_by(LANES) {
                let [points, gradient, ..] = &mut rerun.lanes;
                load_rows(origins, first, points);
                let points = Points::new(points, origins.rows() - first);
                let potentials = evaluate(method, points, gradient, &mut rerun.scratch);
                chains.shrink(gradient, rerun.first_step + first);
                rerun.at_origins.push((potentials, gradient.clone()));
            }
        }
        rerun
    }

    /// Writes where each step would have gone with this noise: for a Metropolis chain its proposal,
    /// with the chance of accepting it. A point that is not finite is replaced by its origin.
    ///
    /// # Errors
    /// If the potential fails.
    pub fn advance(
        &mut self,
        noise: &[f64],
        points: &mut Matrix,
        acceptance: &mut [f64],
    ) -> Result<()> {
        let (method, transitions) = (self.chains.settings.method, self.transitions);
        let (normals, uniforms) = noise.split_at(method.normal_count());
        points.reshape(transitions.origins.rows(), method.dim());
        if let Method::Kernel(kernel) = method {
            self.apply(kernel, normals, uniforms, points);
        } else {
            points.as_mut_slice().copy_from_slice(transitions.means.as_slice());
            for entry in 0..transitions.scales.columns() {
                let (j, k) = transitions.place_of_scale(entry);
                add_scaled(points.column_mut(j), normals[k], transitions.scales.column(entry));
            }
        }
        if !lowvar_simd::all_finite(points.as_slice()) {
            let columns = 0..points.columns();
            for i in 0..points.rows() {
                if columns.clone().any(|j| !points[(i, j)].is_finite()) {
                    columns.clone().for_each(|j| points[(i, j)] = transitions.origins[(i, j)]);
                }
            }
        }
        self.judge(normals, points, acceptance);
        method.check_evaluations()
    }

    fn apply(&self, kernel: &dyn Kernel, normals: &[f64], uniforms: &[f64], points: &mut Matrix) {
        let (mut x, mut y) = (vec![0.0; points.columns()], vec![0.0; points.columns()]);
        for i in 0..points.rows() {
            self.transitions.origins.copy_row(i, &mut x);
            y.copy_from_slice(&x);
            kernel.advance(self.first_step + i, &x, normals, uniforms, &mut y);
            y.iter().enumerate().for_each(|(j, value)| points[(i, j)] = *value);
        }
    }

    fn judge(&mut self, normals: &[f64], proposals: &Matrix, acceptance: &mut [f64]) {
        let method = self.chains.settings.method;
        let Some(potential) = method.potential() else { return };
        let [points, gradient, noise, origins] = &mut self.lanes;
        noise.iter_mut().zip(normals).for_each(|(lanes, normal)| lanes.fill(*normal));
        for ((before, gradient_before), first) in self.at_origins.iter().zip((0..).step_by(LANES)) {
            load_rows(proposals, first, points);
            let points = Points::new(points, proposals.rows() - first);
            let rise = |after: Lanes| std::array::from_fn(|lane| after[lane] - before[lane]);
            let mut cost = if let Method::Mala(_) = method {
                let rise = rise(evaluate(method, points, gradient, &mut self.scratch));
                self.chains.shrink(gradient, self.first_step + first);
                mala::cost(&self.chains.steps, &rise, [gradient_before, gradient], noise)
            } else {
                rise(potential.potential_lanes(points, &mut self.scratch))
            };
            if let Method::Pcn(_) = method {
                load_rows(&self.transitions.origins, first, origins);
                cost = pcn::cost(&cost, origins, points.coordinates());
            }
            let probabilities = acceptance_probabilities(&cost);
            dispatch!(isa => {
                store_partial(lowvar_simd::load(isa, &probabilities), &mut acceptance[first..]);
            });
        }
    }
}
