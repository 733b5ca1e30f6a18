//! The hubs, the order of elimination, and the terms of each latent's score.
//!
//! Each round adds the hubs that the last surrogate's misfit points at, and chooses all terms afresh.

use lowvar_core::{Matrix, Result};

use super::arrangement::{Arrangement, part};
use super::features::{Hub, HubFeatures};
use super::graph::{Graph, Order};
use super::hubs::{MIN_SHARE_OF_MISFIT, Misfit};
use super::sweep::{Sweep, Term};
use super::term_search::{TermSearch, cost_of_latent};
use crate::auto::draws::{Axis, StatesAndScores};

/// The structure is chosen on about so many evenly spaced draws, and on so many at each end of each hub.
const SEARCH_ROWS: usize = 1000;
const EXTREME_ROWS: usize = 20;
/// A round may take the first many multiplications, and the second for each coordinate.
const BASE_WORK: f64 = 1.5e10;
const WORK_PER_DIM: f64 = 3e7;
/// A total misfit below this is not worth another round.
const NEGLIGIBLE_MISFIT: f64 = 1e-5;
/// A surrogate whose mean misfit is above this only adds noise.
const MAX_MEAN_MISFIT: f64 = 0.25;

pub(super) struct Structure {
    pub features: HubFeatures,
    /// The axis of each latent.
    pub order: Vec<usize>,
    /// For each latent.
    pub terms: Vec<Vec<Term>>,
}

impl Structure {
    /// `None` if there is no hub, or no sparse surrogate that fits.
    pub fn find(draws: &StatesAndScores, axes: &[Axis]) -> Result<Option<Self>> {
        let graph = Graph::new(draws)?;
        let count = draws.states.rows();
        let all_axes: Vec<usize> = (0..axes.len()).collect();
        let mut rows: Vec<usize> = (0..count).step_by((count / SEARCH_ROWS).max(1)).collect();
        let mut misfit = linear_misfit(&graph, &rows);
        let mut best: Option<Self> = None;
        while misfit.total() > NEGLIGIBLE_MISFIT {
            let known = best.as_ref().map_or(&[][..], |best| &best.features.hubs);
            let hubs = misfit.more_hubs(&part(&draws.states, &rows, &all_axes), axes, known)?;
            let added = &hubs[known.len()..];
            if added.is_empty() {
                break;
            }
            let before =
                misfit.total() - added.iter().map(|hub| misfit.of_axes[hub.axis]).sum::<f64>();
            add_extremes(&mut rows, &draws.states, added);
            let Some((structure, own_misfit)) = Self::with_hubs(draws, &graph, &rows, hubs)? else {
                break;
            };
            tracing::debug!(
                hubs = ?structure.features.hubs.iter().map(|hub| hub.axis).collect::<Vec<_>>(),
                before,
                misfit = own_misfit.total(),
                "fitted a surrogate"
            );
            // Much of the misfit may be beyond any hub, so further ones need only keep the least promise.
            if best.is_some() && own_misfit.total() > (1.0 - MIN_SHARE_OF_MISFIT) * before {
                break;
            }
            best = Some(structure);
            misfit = own_misfit;
        }
        Ok(best.filter(|best| misfit.total() < MAX_MEAN_MISFIT * best.order.len() as f64))
    }

    /// `None` if the elimination would not be sparse enough to afford.
    fn with_hubs(
        draws: &StatesAndScores,
        graph: &Graph,
        rows: &[usize],
        hubs: Vec<Hub>,
    ) -> Result<Option<(Self, Misfit)>> {
        let dim = draws.states.columns();
        let Some(Order { axes: order, degrees }) = graph.order(&hubs) else { return Ok(None) };
        let features = HubFeatures::new(hubs);
        let cost = |&degree: &usize| cost_of_latent(degree, features.count(), rows.len());
        if degrees.iter().map(cost).sum::<f64>() > BASE_WORK + WORK_PER_DIM * dim as f64 {
            return Ok(None);
        }

        let arranged = Arrangement::new(draws, rows, &features.hubs, &order);
        let values = features.at(&arranged.hubs.states, false);
        let search = TermSearch::new(
            &arranged,
            &features,
            &values,
            part(&graph.slope_weights, rows, &order),
        )?;
        let mut places = vec![None; dim];
        order.iter().enumerate().for_each(|(latent, &axis)| places[axis] = Some(latent));

        let mut sweep = Sweep::new(&arranged, &values);
        let mut misfit = Misfit::zeros(rows.len(), dim);
        let mut terms = Vec::new();
        for (latent, &axis) in order.iter().enumerate() {
            let neighbours = graph.neighbours[axis].iter().filter_map(|&other| places[other]);
            let Some((own, coefficients)) = search.choose(&sweep, latent, neighbours)? else {
                return Ok(None);
            };
            let (states, scores) = sweep.eliminate(latent, &own, &coefficients).standardised();
            misfit.record(axis, &states, &scores);
            terms.push(own);
        }
        Ok(Some((Self { features, order, terms }, misfit)))
    }
}

/// The misfit of a normal distribution, in which minus a fitted score stands for the latent.
fn linear_misfit(graph: &Graph, rows: &[usize]) -> Misfit {
    let dim = graph.neighbours.len();
    let mut misfit = Misfit::zeros(rows.len(), dim);
    for axis in 0..dim {
        let size = graph.score_size(axis);
        let fitted = graph.fitted.column(axis);
        let residuals = graph.residuals.column(axis);
        let states: Vec<f64> = rows.iter().map(|&row| -fitted[row] / size).collect();
        let scores: Vec<f64> =
            rows.iter().map(|&row| (fitted[row] + residuals[row]) / size).collect();
        misfit.record(axis, &states, &scores);
    }
    misfit
}

/// Adds the outermost draws of some hubs, where a wrong feature shows most.
fn add_extremes(rows: &mut Vec<usize>, states: &Matrix, hubs: &[Hub]) {
    for hub in hubs {
        let values = states.column(hub.axis);
        let mut ranked: Vec<usize> = (0..values.len()).collect();
        ranked.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        rows.extend(ranked.iter().take(EXTREME_ROWS));
        rows.extend(ranked.iter().rev().take(EXTREME_ROWS));
    }
    rows.sort_unstable();
    rows.dedup();
}
