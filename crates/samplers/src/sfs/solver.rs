//! Running the coupled paths of an increment.

use lowvar_core::{Error, ErrorKind, LANES, RandomStream, Result, Sobol};
use lowvar_runner::Runner;
use lowvar_targets::unless_failed;

use super::inner_chain::InnerChains;
use super::inner_points::{PointSets, SetName};
use super::weights::Weigher;
use super::{Drift, Increment, SchrodingerFollmer};

/// A path this far out is lost, and soon its potential would overflow.
const FARTHEST: f64 = 1e30;

/// The working memory of one thread. It does not grow with the level or the number of points.
pub struct Solver<'a> {
    settings: SchrodingerFollmer<'a>,
    runner: &'a Runner,
    sets: PointSets<'a>,
    weigher: Weigher<'a>,
    /// The fine state, the coarse one, and the noise that the coarse one has yet to take.
    states: Vec<f64>,
}

impl<'a> Solver<'a> {
    /// `sobol` is what checking the settings gave.
    pub fn new(
        settings: SchrodingerFollmer<'a>,
        sobol: Option<&'a Sobol>,
        runner: &'a Runner,
    ) -> Self {
        let (dim, target) = (
            settings.potential.dim(),
            settings.target.filter(|_| settings.drift == Drift::Gradient),
        );
        let (sets, weigher) =
            (PointSets::new(settings.points, sobol, dim), Weigher::new(settings.potential, target));
        Self { settings, runner, sets, weigher, states: Vec::new() }
    }

    /// How often the target was evaluated, and how often its density was zero.
    pub fn counts(&self) -> [u64; 2] {
        [self.weigher.evaluations, self.weigher.outside]
    }

    /// Writes the ends of the increment's paths, for each of up to eight keys in turn.
    ///
    /// # Errors
    /// If the potential is NaN, all weights of a step are zero, a path runs away, or the job is
    /// cancelled.
    pub fn ends(&mut self, increment: Increment, keys: &[u64], out: &mut Vec<f64>) -> Result<()> {
        unless_failed(self.settings.potential, self.run_all(increment, keys, out))
    }

    fn run_all(&mut self, increment: Increment, keys: &[u64], out: &mut Vec<f64>) -> Result<()> {
        out.clear();
        if let Drift::Pcn(step) = self.settings.drift {
            let mut chains = InnerChains::new(self.settings.potential, step, keys, self.runner);
            chains.ends(increment, out)?;
            self.weigher.evaluations += chains.evaluations;
            return Ok(());
        }
        for (&key, (sets, _)) in
            keys.iter().flat_map(|key| increment.runs().iter().map(move |run| (key, run)))
        {
            let mut states = std::mem::take(&mut self.states);
            self.run(increment, key, sets, &mut states)?;
            out.extend(&states[..states.len() / 3 * (1 + usize::from(increment.has_coarse))]);
            self.states = states;
        }
        Ok(())
    }

    fn run(
        &mut self,
        increment: Increment,
        key: u64,
        sets: &[usize],
        states: &mut Vec<f64>,
    ) -> Result<()> {
        let (dim, steps) = (self.settings.potential.dim(), 1u64 << increment.level);
        let (size, mut brownian) = (1.0 / steps as f64, RandomStream::new(key, 0));
        states.clear();
        states.resize(3 * dim, 0.0);
        let (fine, rest) = states.split_at_mut(dim);
        let (coarse, owed) = rest.split_at_mut(dim);
        for step in 0..steps {
            let spread = (1.0 - step as f64 * size).sqrt();
            let name = |path: u64| {
                let time = if self.settings.redraws { 2 * step + path } else { 0 };
                SetName { key, time, set: 0, size: increment.set_size() }
            };
            let [of_fine, of_coarse] = [0, 1].map(name);
            self.drift(fine, size, spread, of_fine, sets)?;
            if increment.has_coarse && step % 2 == 0 {
                self.drift(coarse, 2.0 * size, spread, of_coarse, sets)?;
            }
            for ((fine, coarse), owed) in fine.iter_mut().zip(&mut *coarse).zip(&mut *owed) {
                let noise = size.sqrt() * brownian.normal();
                (*fine, *owed) = (*fine + noise, *owed + noise);
                if step % 2 == 1 {
                    *coarse += std::mem::take(owed);
                }
            }
        }
        Ok(())
    }

    fn drift(
        &mut self,
        x: &mut [f64],
        step: f64,
        spread: f64,
        name: SetName,
        sets: &[usize],
    ) -> Result<()> {
        for &set in sets {
            self.sets.visit(SetName { set, ..name }, |z, count| {
                self.runner.check_cancelled().and_then(|()| self.weigher.add(x, spread, z, count))
            })?;
        }
        self.weigher.move_by_drift(x, step, spread, sets.len() * name.size)?;
        if x.iter().all(|x| x.abs() < FARTHEST) {
            return Ok(());
        }
        Err(Error::new(
            ErrorKind::Diverged,
            format!(
                "a path with {} steps ran away, or met a gradient that is not finite",
                1.0 / step
            ),
            "take more steps, precondition the target, or use the gradient-free drift",
        ))
    }

    /// Visits each point of a set that is inside the support, with its log-weight at time zero.
    ///
    /// # Errors
    /// If the potential is NaN, `visit` fails, or the job is cancelled.
    pub fn importance(
        &mut self,
        key: u64,
        set: usize,
        size: usize,
        mut visit: impl FnMut(&[f64], &[f64]) -> Result<()>,
    ) -> Result<()> {
        let dim = self.settings.potential.dim();
        let (origin, mut rows, mut log_weights) = (vec![0.0; dim], Vec::new(), Vec::new());
        self.sets.visit(SetName { key, time: 0, set, size }, |z, count| {
            self.runner.check_cancelled()?;
            self.weigher.weigh(&origin, 1.0, z, count)?;
            self.settings.potential.check_evaluations()?;
            rows.clear();
            log_weights.clear();
            for (i, &log_weight) in
                self.weigher.log_weights.as_flattened()[..count].iter().enumerate()
            {
                if log_weight.is_finite() {
                    rows.extend(z[i / LANES * dim..][..dim].iter().map(|lanes| lanes[i % LANES]));
                    log_weights.push(log_weight);
                }
            }
            if log_weights.is_empty() { Ok(()) } else { visit(&rows, &log_weights) }
        })
    }
}
