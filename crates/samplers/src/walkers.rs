//! The state of eight chains, and the parts of a step that the samplers share.

use std::ops::Range;

use lowvar_core::{ChainReport, LANES, Lanes, Matrix};
use lowvar_simd::{AlignedLanes, Isa, Vector, dispatch, exp, load, prelude::*, splat};
use lowvar_targets::{Points, Scratch, Sde};
use serde::{Deserialize, Serialize};

use crate::method::Method;
use crate::noise::Noise;
use crate::proposal::Move;

/// The factors `h` and `√(2h)` of one coordinate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepSize {
    pub drift: f64,
    pub noise: f64,
    /// `2 / h`, the curvature above which a Langevin step overshoots.
    pub stable_curvature: f64,
}

impl StepSize {
    pub fn new(drift: f64, noise: f64) -> Self {
        Self { drift, noise, stable_curvature: 2.0 / drift }
    }
}

/// All that up to eight chains need to go on. Counts are floats so that vectors can add to them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Walkers {
    pub first_chain: usize,
    pub steps_taken: usize,
    pub noise: Noise,
    pub states: AlignedLanes,
    pub potentials: Lanes,
    /// Zeros for a target without a gradient.
    pub potential_gradients: AlignedLanes,
    /// The coefficients of an equation at the states. Empty for other samplers.
    pub drifts: AlignedLanes,
    pub diffusions: AlignedLanes,
    pub accepted: Lanes,
    pub not_finite: Lanes,
    /// For how many steps in a row ULA has been unstable, or how many Metropolis proposals rose steeply.
    pub unstable_steps: Lanes,
}

/// Adds nothing to `fault` where `value` is finite, and NaN elsewhere.
#[inline(always)]
pub(crate) fn taint<S: Isa>(fault: Vector<S>, value: Vector<S>) -> Vector<S> {
    value.mul_add(0.0, fault)
}

/// `min(1, exp(−cost))`, and zero where the cost is not finite.
pub(crate) fn acceptance_probabilities(cost: &Lanes) -> Lanes {
    dispatch!(isa => {
        let (cost, zero) = (load(isa, cost), splat(isa, 0.0));
        cost.is_finite().select(exp(cost.simd_gt(0.0).select(-cost, zero)), zero).into()
    })
}

/// The potential at `points` and its gradient, as far as the method has them.
pub(crate) fn evaluate(
    method: Method<'_>,
    points: Points<'_>,
    gradient: &mut [Lanes],
    scratch: &mut Scratch,
) -> Lanes {
    match method.target() {
        Some(target) => target.potential_and_gradient_lanes(points, gradient, scratch),
        None => method.potential().map_or([0.0; LANES], |u| u.potential_lanes(points, scratch)),
    }
}

impl Walkers {
    pub fn start(
        method: Method<'_>,
        seed: u64,
        chains: Range<usize>,
        starts: &Matrix,
        next: &mut Move,
    ) -> Self {
        // Spare lanes start with the last chain, where the target is known to be finite.
        let row = |lane: usize| (chains.start + lane).min(chains.end - 1) % starts.rows();
        let [mut states, mut potential_gradients] = [starts.columns(); 2].map(AlignedLanes::zeros);
        for (j, state) in states.iter_mut().enumerate() {
            *state = std::array::from_fn(|lane| starts[(row(lane), j)]);
        }
        let points = Points::new(&states, chains.len());
        let mut walkers = Self {
            first_chain: chains.start,
            steps_taken: 0,
            potentials: evaluate(method, points, &mut potential_gradients, &mut next.scratch),
            noise: Noise::new(method, seed, chains),
            states,
            potential_gradients,
            drifts: AlignedLanes::default(),
            diffusions: AlignedLanes::default(),
            accepted: [0.0; LANES],
            not_finite: [0.0; LANES],
            unstable_steps: [0.0; LANES],
        };
        if let Method::Euler(sde) = method {
            (walkers.drifts, walkers.diffusions) = (next.means.clone(), next.scales.clone());
            walkers.evaluate_coefficients(sde, next);
        }
        walkers
    }

    /// Evaluates the drift and the diffusion of `sde` at the current states. Returns the first lane
    /// where one of them is not finite.
    pub fn evaluate_coefficients(&mut self, sde: &dyn Sde, next: &mut Move) -> Option<usize> {
        let points = Points::new(&self.states, self.count());
        sde.coefficients_lanes(points, &mut self.drifts, &mut self.diffusions, &mut next.scratch);
        let is_finite = dispatch!(isa => {
            let mut fault = splat(isa, 0.0);
            for values in [&self.drifts, &self.diffusions] {
                for value in values.iter() {
                    fault = taint(fault, load(isa, value));
                }
            }
            fault.store_array(&mut next.fault);
            fault.simd_eq(0.0).all_true()
        });
        if is_finite { None } else { self.first_fault(&next.fault) }
    }

    /// The number of lanes that hold a chain.
    pub fn count(&self) -> usize {
        self.noise.count()
    }

    /// The first chain whose entry of `fault` is NaN.
    pub fn first_fault(&self, fault: &Lanes) -> Option<usize> {
        fault[..self.count()].iter().position(|fault| fault.is_nan())
    }

    pub fn describe_failure(&self, lane: usize, symptom: &str) -> String {
        let (path, step) = (self.first_chain + lane, self.steps_taken);
        format!("path {path} {symptom} at step {step}, counting the burn-in")
    }

    /// Gives a move the random numbers of the next step.
    #[inline(always)]
    pub fn draw_noise<S: Isa>(&mut self, isa: S, next: &mut Move) {
        let (normals, decisions) = self.noise.next_step();
        for (from, to) in [(normals, &mut next.noise), (decisions, &mut next.decisions)] {
            for (from, to) in from.iter().zip(to.iter_mut()) {
                load(isa, from).store_array(to);
            }
        }
    }

    /// Draws noise and proposes `x + √(2h) Z`, less `h∇U` if `DRIFT`.
    #[inline(always)]
    pub fn propose<S: Isa, const DRIFT: bool>(
        &mut self,
        isa: S,
        steps: &[StepSize],
        next: &mut Move,
    ) {
        let dim = steps.len();
        let (normals, decisions) = self.noise.next_step();
        if let Some(decision) = decisions.first() {
            next.decisions[0] = *decision;
        }
        let normals = &normals[..dim];
        let states = &self.states[..dim];
        let gradients = &self.potential_gradients[..dim];
        let noise = &mut next.noise[..dim];
        let proposals = &mut next.proposals[..dim];
        let mut fault = splat(isa, 0.0);
        for j in 0..dim {
            let normal = load(isa, &normals[j]);
            normal.store_array(&mut noise[j]);
            let mut change = normal * steps[j].noise;
            if DRIFT {
                change = load(isa, &gradients[j]).mul_add(-steps[j].drift, change);
            }
            let proposal = load(isa, &states[j]) + change;
            fault = taint(fault, proposal);
            proposal.store_array(&mut proposals[j]);
        }
        fault.store_array(&mut next.fault);
        // A target never sees a point that is not finite.
        let sound = fault.simd_eq(0.0);
        if !sound.all_true() {
            for (proposal, state) in proposals.iter_mut().zip(states) {
                sound.select(load(isa, proposal), load(isa, state)).store_array(proposal);
            }
        }
        if next.is_recorded {
            for (j, step) in steps.iter().enumerate() {
                let state = load(isa, &states[j]);
                let mean = if DRIFT {
                    load(isa, &gradients[j]).mul_add(-step.drift, state)
                } else {
                    state
                };
                mean.store_array(&mut next.means[j]);
                next.scales[j] = [step.noise; LANES];
            }
        }
    }

    /// Accepts each proposal with probability `min(1, exp(−next.cost))`, and never where the cost
    /// is not finite.
    pub fn accept_or_reject(&mut self, potentials: &Lanes, next: &mut Move) {
        dispatch!(isa => {
            let (zero, one) = (splat(isa, 0.0), splat(isa, 1.0));
            let cost = load(isa, &next.cost);
            let finite = cost.is_finite();
            let accept = finite & cost.simd_le(load(isa, &next.decisions[0]));
            let old = self.states.iter_mut().chain(self.potential_gradients.iter_mut());
            for (old, new) in old.zip(next.proposals.iter().chain(next.potential_gradients.iter())) {
                accept.select(load(isa, new), load(isa, old)).store_array(old);
            }
            let rise = load(isa, potentials) - load(isa, &self.potentials);
            let is_steep = finite & rise.simd_gt(ChainReport::STEEP_RISE);
            self.unstable_steps = (load(isa, &self.unstable_steps) + is_steep.select(one, zero)).into();
            let potentials = accept.select(load(isa, potentials), load(isa, &self.potentials));
            self.potentials = potentials.into();
            next.accepted = accept.select(one, zero).into();
            self.accepted = (load(isa, &self.accepted) + accept.select(one, zero)).into();
            self.not_finite = (load(isa, &self.not_finite) + finite.select(zero, one)).into();
        });
    }
}
