//! Estimates the value of a policy in reinforcement learning: its expected discounted reward.
#![allow(clippy::print_stdout)]

use lowvar_estimators::{
    Error, MartingaleEstimator, Polynomial, Sampler, TestFunctions, kernel_fn,
};

const DISCOUNT: f64 = 0.9;
/// After this many steps the discount is below 10⁻⁶.
const HORIZON: usize = 140;

/// The force that steers a cart towards the origin. It saturates, so the value has no closed form.
fn policy(position: f64, velocity: f64) -> f64 {
    (-position - 1.5 * velocity).tanh()
}

fn main() -> Result<(), Error> {
    // The state is a position and a velocity, and each step has one normal disturbance.
    let cart = kernel_fn(2, 1, 0, |state, noise, _, next| {
        let (position, velocity) = (state[0], state[1]);
        next[1] = velocity + 0.2 * policy(position, velocity) + 0.1 * noise[0];
        next[0] = position + 0.2 * next[1];
    });
    let reward = TestFunctions::scalar(|state| -state[0] * state[0] - 0.1 * state[1] * state[1]);
    let episodes = Sampler::from_kernel(&cart).start(&[1.0, 0.0]).burn_in(0).draws(HORIZON);

    let estimator = MartingaleEstimator::new(Polynomial::new(2, 2)?);
    let values =
        estimator.estimate_discounted(&episodes.chains(2000).build()?, &reward, DISCOUNT)?;
    println!("plain average: {}", values[0].plain());
    println!("with controls: {}", values[0].estimate());
    for warning in values[0].estimate().warnings() {
        println!("warning: {warning}");
    }
    Ok(())
}
