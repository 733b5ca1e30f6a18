//! Algorithm 3: drifts from an inner pCN chain, for eight paths side by side.

use lowvar_core::{LANES, Lanes, RandomStream, Result};
use lowvar_runner::Runner;
use lowvar_simd::{dispatch, load, prelude::*};
use lowvar_targets::{Points, Potential, Scratch};

use super::Increment;
use super::weights::{all_outside, undefined};

pub(super) struct InnerChains<'a> {
    potential: &'a dyn Potential,
    step: f64,
    keys: &'a [u64],
    runner: &'a Runner,
    scratch: Scratch,
    pub evaluations: u64,
}

/// Where the inner chains stand: at `y = x + s z`, with `log f(y)`.
#[derive(Clone)]
struct Chain {
    y: Vec<Lanes>,
    log_density: Lanes,
    streams: Vec<RandomStream>,
}

/// Overwrites `x` with `a x + b y`, where each lane has its own factors.
fn combine(a: &Lanes, x: &mut [Lanes], b: &Lanes, y: &[Lanes]) {
    dispatch!(isa => {
        for (x, y) in x.iter_mut().zip(y) {
            load(isa, y).mul_add(load(isa, b), load(isa, a) * load(isa, x)).store_array(x);
        }
    });
}

fn add(x: &mut [Lanes], factor: f64, y: &[Lanes]) {
    combine(&[1.0; LANES], x, &[factor; LANES], y);
}

fn draw_normals(streams: &mut [RandomStream], out: &mut [Lanes]) {
    for lanes in out {
        lanes.iter_mut().zip(&mut *streams).for_each(|(z, stream)| *z = stream.normal());
    }
}

impl<'a> InnerChains<'a> {
    pub fn new(
        potential: &'a dyn Potential,
        step: f64,
        keys: &'a [u64],
        runner: &'a Runner,
    ) -> Self {
        Self { potential, step, keys, runner, scratch: Scratch::default(), evaluations: 0 }
    }

    fn zeros(&self) -> Vec<Lanes> {
        vec![[0.0; LANES]; self.potential.dim()]
    }

    fn streams(&self, index: usize) -> Vec<RandomStream> {
        self.keys.iter().map(|&key| RandomStream::new(key, index as u64)).collect()
    }

    /// Writes `x + spread × z` to `y`, and returns `log f` there.
    fn log_density(
        &mut self,
        x: &[Lanes],
        spread: f64,
        z: &[Lanes],
        y: &mut [Lanes],
    ) -> Result<Lanes> {
        self.runner.check_cancelled()?;
        y.copy_from_slice(x);
        add(y, spread, z);
        let potentials =
            self.potential.potential_lanes(Points::new(y, self.keys.len()), &mut self.scratch);
        self.evaluations += self.keys.len() as u64;
        let log_density: Lanes = dispatch!(isa => {
            let mut sum = -load(isa, &potentials);
            for y in y.iter() {
                sum = (load(isa, y) * 0.5).mul_add(load(isa, y), sum);
            }
            sum.into()
        });
        let is_sound = log_density[..self.keys.len()].iter().all(|value| *value < f64::INFINITY);
        if is_sound { Ok(log_density) } else { Err(undefined()) }
    }

    pub fn ends(&mut self, increment: Increment, out: &mut Vec<f64>) -> Result<()> {
        let mut paths = Vec::new();
        for (sets, _) in increment.runs() {
            paths.extend(self.run(increment, 1 + sets[0], sets.len() * increment.set_size())?);
        }
        for lane in 0..self.keys.len() {
            out.extend(paths.iter().flatten().map(|coordinate| coordinate[lane]));
        }
        Ok(())
    }

    /// The end of the fine path, and of any coarse one. The chain follows the coarsest.
    fn run(
        &mut self,
        increment: Increment,
        stream: usize,
        count: usize,
    ) -> Result<Vec<Vec<Lanes>>> {
        let (steps, stride) = (1u64 << increment.level, 1 + u64::from(increment.has_coarse));
        let (size, mut brownian) = (1.0 / steps as f64, self.streams(0));
        let spread = |step: u64| (1.0 - step as f64 * size).sqrt();
        let [mut leader, mut fine, mut noise, mut y] = [(); 4].map(|()| self.zeros());
        let log_density = self.log_density(&leader, 0.0, &noise, &mut y)?;
        let mut chain = Chain { y, log_density, streams: self.streams(stream) };
        for first in (0..steps).step_by(stride as usize) {
            let (start, mut shift) = (chain.clone(), self.zeros());
            for step in first..first + stride {
                // The second fine step runs the chain again, so that its draws need not be kept.
                chain.clone_from(&start);
                let follower = increment.has_coarse.then_some((&fine[..], spread(step)));
                let [mean, reweighted] =
                    self.averages(&mut chain, &leader, spread(first), follower, count)?;
                draw_normals(&mut brownian, &mut noise);
                add(&mut fine, size / spread(step), &reweighted);
                add(&mut shift, size / spread(first), &mean);
                [&mut fine, &mut shift].into_iter().for_each(|x| add(x, size.sqrt(), &noise));
            }
            add(&mut leader, 1.0, &shift);
        }
        Ok(if increment.has_coarse { vec![fine, leader] } else { vec![leader] })
    }

    /// The mean of `count` draws of `z` at `x`, and their mean when reweighted to the follower's
    /// point and spread.
    fn averages(
        &mut self,
        chain: &mut Chain,
        x: &[Lanes],
        spread: f64,
        follower: Option<(&[Lanes], f64)>,
        count: usize,
    ) -> Result<[Vec<Lanes>; 2]> {
        let step = (self.step / spread).min(1.0);
        let [mut mean, mut reweighted, mut proposal, mut y] = [(); 4].map(|()| self.zeros());
        let mut z = chain.y.clone();
        combine(&[1.0 / spread; LANES], &mut z, &[-1.0 / spread; LANES], x);
        // The logarithm of each lane's sum of weights so far.
        let mut log_total = [f64::NEG_INFINITY; LANES];
        for _ in 0..count {
            draw_normals(&mut chain.streams, &mut proposal);
            combine(&[step; LANES], &mut proposal, &[(1.0 - step * step).sqrt(); LANES], &z);
            let proposed = self.log_density(x, spread, &proposal, &mut y)?;
            let mut accepted = [0.0; LANES];
            for (lane, stream) in chain.streams.iter_mut().enumerate() {
                if chain.log_density[lane] - proposed[lane] <= stream.exponential() {
                    (accepted[lane], chain.log_density[lane]) = (1.0, proposed[lane]);
                }
            }
            combine(&accepted.map(|a| 1.0 - a), &mut z, &accepted, &proposal);
            add(&mut mean, 1.0 / count as f64, &z);
            let Some((x, spread)) = follower else { continue };
            let (there, mut shares) = (self.log_density(x, spread, &z, &mut y)?, [0.0; LANES]);
            for lane in (0..self.keys.len())
                .filter(|&lane| (there[lane] - chain.log_density[lane]).is_finite())
            {
                let (log_weight, before) = (there[lane] - chain.log_density[lane], log_total[lane]);
                log_total[lane] =
                    log_weight.max(before) + (-(log_weight - before).abs()).exp().ln_1p();
                shares[lane] = (log_weight - log_total[lane]).exp();
            }
            combine(&shares.map(|share| 1.0 - share), &mut reweighted, &shares, &z);
        }
        let is_lost = |lane: usize| {
            !chain.log_density[lane].is_finite()
                || follower.is_some() && !log_total[lane].is_finite()
        };
        if (0..self.keys.len()).any(is_lost) {
            return Err(all_outside());
        }
        chain.y.copy_from_slice(x);
        add(&mut chain.y, spread, &z);
        Ok([mean, reweighted])
    }
}
