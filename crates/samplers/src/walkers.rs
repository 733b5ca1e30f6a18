//! The state of eight chains, and the parts of a step that the samplers share.

use std::ops::Range;

use lowvar_core::{LANES, Lanes, Matrix, RandomStream};
use lowvar_simd::{Isa, Vector, dispatch, exp, load, prelude::*, splat};
use lowvar_targets::{Points, Scratch};
use serde::{Deserialize, Serialize};

use crate::euler;
use crate::method::Method;

/// The factors `h` and `√(2h)` of one coordinate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepSize {
    pub drift: f64,
    pub noise: f64,
}

/// All that up to eight chains need to go on. Counts are floats so that vectors can add to them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Walkers {
    pub first_chain: usize,
    pub steps_taken: usize,
    pub streams: Vec<RandomStream>,
    pub states: Vec<Lanes>,
    pub potentials: Lanes,
    /// Zeros for a target without a gradient.
    pub potential_gradients: Vec<Lanes>,
    /// The coefficients of an equation at the states. Empty for other samplers.
    pub drifts: Vec<Lanes>,
    pub diffusions: Vec<Lanes>,
    pub accepted: Lanes,
    pub not_finite: Lanes,
    /// For how many steps in a row ULA has been unstable.
    pub unstable_steps: Lanes,
}

/// One proposed move of eight chains.
pub(crate) struct Move {
    pub noise: Vec<Lanes>,
    pub uniforms: Vec<Lanes>,
    /// The proposal is `means + scales × noise`.
    pub means: Vec<Lanes>,
    pub scales: Vec<Lanes>,
    pub proposals: Vec<Lanes>,
    pub potential_gradients: Vec<Lanes>,
    /// Zero where the proposal is finite, else NaN.
    pub fault: Lanes,
    /// Minus the logarithm of the Metropolis-Hastings ratio.
    pub cost: Lanes,
    /// The highest cost that is accepted.
    pub thresholds: Lanes,
    /// One where the proposal was accepted, else zero.
    pub accepted: Lanes,
    pub scratch: Scratch,
}

impl Move {
    pub fn new(method: Method<'_>) -> Self {
        let (dim, zeros) = (method.dim(), |count| vec![[0.0; LANES]; count]);
        Self {
            noise: zeros(method.normal_count()),
            uniforms: zeros(method.uniform_count()),
            means: zeros(dim),
            scales: zeros(method.diffusion().entries(dim)),
            proposals: zeros(dim),
            potential_gradients: zeros(dim),
            thresholds: [0.0; LANES],
            fault: [0.0; LANES],
            cost: [0.0; LANES],
            accepted: [1.0; LANES],
            scratch: Scratch::default(),
        }
    }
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
        let states: Vec<Lanes> =
            (0..starts.columns()).map(|j| std::array::from_fn(|l| starts[(row(l), j)])).collect();
        let mut potential_gradients = vec![[0.0; LANES]; states.len()];
        let points = Points::new(&states, chains.len());
        let mut walkers = Self {
            first_chain: chains.start,
            steps_taken: 0,
            potentials: evaluate(method, points, &mut potential_gradients, &mut next.scratch),
            streams: chains.map(|chain| RandomStream::new(seed, chain as u64)).collect(),
            states,
            potential_gradients,
            drifts: Vec::new(),
            diffusions: Vec::new(),
            accepted: [0.0; LANES],
            not_finite: [0.0; LANES],
            unstable_steps: [0.0; LANES],
        };
        if let Method::Euler(sde) = method {
            (walkers.drifts, walkers.diffusions) = (next.means.clone(), next.scales.clone());
            euler::evaluate(sde, &mut walkers, next);
        }
        walkers
    }

    /// The number of lanes that hold a chain.
    pub fn count(&self) -> usize {
        self.streams.len()
    }

    /// The first chain whose entry of `fault` is NaN.
    pub fn first_fault(&self, fault: &Lanes) -> Option<usize> {
        fault[..self.count()].iter().position(|fault| fault.is_nan())
    }

    pub fn describe_failure(&self, lane: usize, symptom: &str) -> String {
        let (path, step) = (self.first_chain + lane, self.steps_taken);
        format!("path {path} {symptom} at step {step}, counting the burn-in")
    }

    #[inline]
    pub fn draw_normals(&mut self, out: &mut [Lanes]) {
        for noise in out {
            for (noise, stream) in noise.iter_mut().zip(&mut self.streams) {
                *noise = stream.normal();
            }
        }
    }

    /// Draws noise and proposes `x + √(2h) Z`, less `h∇U` if `DRIFT`.
    pub fn propose<const DRIFT: bool>(&mut self, steps: &[StepSize], next: &mut Move) {
        self.draw_normals(&mut next.noise);
        dispatch!(isa => {
            let mut fault = splat(isa, 0.0);
            for (j, step) in steps.iter().enumerate() {
                let state = load(isa, &self.states[j]);
                let mut change = load(isa, &next.noise[j]) * step.noise;
                let mut mean = state;
                if DRIFT {
                    let partial = load(isa, &self.potential_gradients[j]);
                    change = partial.mul_add(-step.drift, change);
                    mean = partial.mul_add(-step.drift, state);
                }
                mean.store_array(&mut next.means[j]);
                next.scales[j] = [step.noise; LANES];
                fault = taint(fault, state + change);
                (state + change).store_array(&mut next.proposals[j]);
            }
            fault.store_array(&mut next.fault);
            // A target never sees a point that is not finite.
            let sound = fault.simd_eq(0.0);
            if !sound.all_true() {
                for (proposal, state) in next.proposals.iter_mut().zip(&self.states) {
                    sound.select(load(isa, proposal), load(isa, state)).store_array(proposal);
                }
            }
        });
    }

    /// Accepts each proposal with probability `min(1, exp(−next.cost))`, and never where the cost
    /// is not finite.
    pub fn accept_or_reject(&mut self, potentials: &Lanes, next: &mut Move) {
        // Comparing with an exponential draw needs no logarithm.
        for (threshold, stream) in next.thresholds.iter_mut().zip(&mut self.streams) {
            *threshold = stream.exponential();
        }
        dispatch!(isa => {
            let (zero, one) = (splat(isa, 0.0), splat(isa, 1.0));
            let cost = load(isa, &next.cost);
            let finite = cost.is_finite();
            let accept = finite & cost.simd_le(load(isa, &next.thresholds));
            let old = self.states.iter_mut().chain(&mut self.potential_gradients);
            for (old, new) in old.zip(next.proposals.iter().chain(&next.potential_gradients)) {
                accept.select(load(isa, new), load(isa, old)).store_array(old);
            }
            let potentials = accept.select(load(isa, potentials), load(isa, &self.potentials));
            self.potentials = potentials.into();
            next.accepted = accept.select(one, zero).into();
            self.accepted = (load(isa, &self.accepted) + accept.select(one, zero)).into();
            self.not_finite = (load(isa, &self.not_finite) + finite.select(zero, one)).into();
        });
    }
}
