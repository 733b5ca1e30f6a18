//! The coordinates that the controls are built on.

use std::borrow::Cow;

use lowvar_core::{Matrix, StoredChain};
use lowvar_io::{Block, DrawSource, Draws, Error, ErrorKind, Result, Run};

use super::declaration::Declaration;
use super::interval::Interval;
use crate::request::Request;

/// The run's own coordinates, with those that have declared bounds moved to the whole line.
pub(crate) struct Coordinates<'a> {
    /// They are cut into the same blocks as the run's.
    pub draws: Cow<'a, Draws>,
    pub names: Vec<String>,
    /// The log density of these coordinates at every draw, if the run has one to check scores against.
    pub log_densities: Option<Vec<f64>>,
    /// Whether they are known to have no hard edge.
    pub are_unbounded: bool,
    intervals: Vec<Interval>,
}

impl<'a> Coordinates<'a> {
    pub fn new(run: &'a Run, request: &Request) -> Result<Self> {
        Self::with_log_densities(run, request, stored_log_densities(run))
    }

    /// `log_densities` are those of the run's own coordinates, for one chain after another.
    pub fn with_log_densities(
        run: &'a Run,
        request: &Request,
        mut log_densities: Option<Vec<f64>>,
    ) -> Result<Self> {
        let known_interval = |name: &String| match request.of_package.bounds.get(name) {
            Some(&[lower, upper]) => Interval { lower, upper },
            None => Interval::WHOLE_LINE,
        };
        let mut intervals: Vec<Interval> = run.coordinates().iter().map(known_interval).collect();
        // Without coordinates there are no controls, and so nothing for bounds to do.
        for text in request.bounds.iter().filter(|_| !run.coordinates().is_empty()) {
            Declaration::parse(text, &request.setting_names)?.apply(run, &mut intervals)?;
        }
        let draws = if intervals.iter().all(|interval| *interval == Interval::WHOLE_LINE) {
            Cow::Borrowed(run.draws())
        } else {
            Cow::Owned(transform(
                run,
                &intervals,
                request.is_unbounded,
                log_densities.as_deref_mut(),
            )?)
        };
        let names = run.coordinates().iter().zip(&intervals);
        // A model that rejects some values has a hard edge even in Stan, whose trajectories then diverge.
        let is_free_in_stan = run.is_unconstrained() && run.divergences() == 0;
        Ok(Self {
            draws,
            names: names.map(|(name, interval)| interval.transformed_name(name)).collect(),
            log_densities,
            // States that only stand in for the positions could not show an edge.
            are_unbounded: request.is_unbounded || is_free_in_stan || !run.has_positions(),
            intervals,
        })
    }

    /// Moves a point of these coordinates back to the run's own. Returns the logarithm of the Jacobian.
    pub fn to_own_scale(&self, point: &mut [f64]) -> f64 {
        let mut log_jacobian = 0.0;
        for (position, interval) in point.iter_mut().zip(&self.intervals) {
            let (x, own) = interval.invert(*position);
            *position = x;
            log_jacobian += own;
        }
        log_jacobian
    }
}

/// The log density at every draw, if the run has it together with the positions that it belongs to.
pub(crate) fn stored_log_densities(run: &Run) -> Option<Vec<f64>> {
    let chains = (0..run.draws().chain_count()).map(|chain| run.log_densities(chain));
    let chains: Option<Vec<&[f64]>> = chains.collect();
    chains.filter(|_| run.has_positions()).map(|all| all.concat())
}

/// The run's draws on the whole line. The logarithms of the Jacobians are added to `log_densities`.
fn transform(
    run: &Run,
    intervals: &[Interval],
    has_no_other_bounds: bool,
    mut log_densities: Option<&mut [f64]>,
) -> Result<Draws> {
    let draws = run.draws();
    let mut chains = Vec::new();
    let mut first_row = 0;
    for chain in 0..draws.chain_count() {
        let mut stored = StoredChain::default();
        stored.report = draws.report(chain).unwrap_or_default();
        // Proposals that left the support are explained only if no bound can be missing.
        if has_no_other_bounds || !intervals.contains(&Interval::WHOLE_LINE) {
            stored.report.not_finite = 0;
            // A constraint between coordinates is still sought, as it is in a file.
            stored.report.proposed = 0;
        }
        for block in draws.blocks(chain) {
            let copy =
                |of: &Matrix| Matrix::try_from_fn(of.rows(), of.columns(), |i, j| of[(i, j)]);
            let mut states = copy(block.states())?;
            let mut scores = copy(block.scores()?)?;
            for (j, &interval) in intervals.iter().enumerate() {
                for i in 0..block.rows() {
                    let x = states[(i, j)];
                    let unbounded = interval.transform(x, scores[(i, j)]);
                    if !interval.holds(x) || !unbounded.score.is_finite() {
                        return Err(outside_error(&run.coordinates()[j], interval, &block, i, x));
                    }
                    states[(i, j)] = unbounded.position;
                    scores[(i, j)] = unbounded.score;
                    if let Some(log_densities) = &mut log_densities {
                        log_densities[first_row + i] += unbounded.log_jacobian;
                    }
                }
            }
            stored.push_rows(states, Some(scores));
            first_row += block.rows();
        }
        chains.push(stored);
    }
    Ok(Draws::from_chains(draws.dim(), draws.estimand(), chains))
}

fn outside_error(name: &str, interval: Interval, block: &Block<'_>, row: usize, x: f64) -> Error {
    let place = format!("at draw {} of chain {}", block.start() + row + 1, block.chain() + 1);
    let (fault, remedy) = if x == interval.lower || x == interval.upper {
        ("on its bound", "save more digits; a mass on the bound itself allows only plain averages")
    } else if interval.holds(x) {
        ("where its gradient overflows", "check the bounds and the gradient")
    } else {
        ("outside its bounds", "declare the bounds of the column as it is, with its own gradient")
    };
    Error::new(ErrorKind::InvalidSetting, format!("{name} is {x} {place}, {fault}"), remedy)
}
