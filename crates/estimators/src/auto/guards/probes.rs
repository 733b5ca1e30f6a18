//! The tails on which the error bar tests each fit, and what they show of the target.
//!
//! A fit extrapolates into tails that the chains did not reach. How far it can be trusted there shows
//! in how well it extrapolates into the outermost draws that they did reach. The tails that matter most
//! are those of the coordinates whose scores are least linear, and the neck of any funnel.

use lowvar_core::{Result, Warning, WarningKind};
use lowvar_runner::Runner;
use serde::{Deserialize, Serialize};

use super::coordinate::Coordinate;
use super::geometry::Geometry;
use super::names::coordinate_name;
use super::outward::{SIDES, outward_fields, scores_along};
use super::stiffness::ScoreSizes;
use super::tails::{finite_variance_degree, one_sided_index};
use crate::auto::draws::{Batches, Standardised, Tail};
use crate::auto::error_bar::Hazards;

/// Both tails of at most this many coordinates are probed.
const MAX_AXES: usize = 8;
/// A tail holds the share 1/√ESS of the draws, but no more than this.
const MAX_SHARE: f64 = 0.1;
/// A tail index above the first needs no allowance, and one below the second no more than that does.
const HARMLESS_INDEX: f64 = 7.0;
const LEAST_INDEX: f64 = 2.0;
/// From this stiffness and this value of [`Hazards::sticky_neck`] on, even the plain interval often misses.
const NECK_STIFFNESS: f64 = 2.5;
const DANGEROUS_NECK: f64 = 2.5;

#[derive(Default)]
pub(crate) struct Probes {
    /// The stiffest tail of any coordinate, and then those of the least linear coordinates in order.
    pub tails: Vec<Tail>,
    /// Where each of those tails is.
    ends: Vec<End>,
    pub hazards: Hazards,
    /// The highest degree of polynomial controls whose variance is finite in every probed tail.
    pub finite_variance_degree: usize,
    pub(super) neck_warning: Option<Warning>,
}

/// One side of one axis.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct End {
    axis: usize,
    sign: f64,
}

impl Probes {
    /// The rows of the stiffest tail.
    pub fn neck(&self) -> &[usize] {
        self.tails.first().map_or(&[], |tail| &tail.rows)
    }

    /// Whether the chains stick in it so badly that even plain averages may be biased.
    pub fn has_dangerous_neck(&self) -> bool {
        self.neck_warning.is_some()
    }

    /// Both tails of the first few of some series that are no coordinates.
    pub(super) fn of_series<'s>(
        series: impl Iterator<Item = &'s [f64]>,
        effective_size: f64,
        batches: &Batches,
    ) -> Result<Self> {
        let share = effective_size.sqrt().recip().min(MAX_SHARE);
        let mut tails = Vec::new();
        for values in series.take(MAX_AXES) {
            for sign in SIDES {
                let signed: Vec<f64> = values.iter().map(|value| sign * value).collect();
                tails.extend(Tail::upper(&signed, share, batches)?);
            }
        }
        Ok(Self { tails, ..Self::default() })
    }

    /// Gives each tail the rows that other `draws`, on the same axes, have in it.
    pub(super) fn move_to(&mut self, draws: &Standardised<'_>) {
        for (tail, end) in self.tails.iter_mut().zip(&self.ends) {
            let positions = draws.along(end.axis, end.sign);
            tail.rows =
                (0..positions.len()).filter(|&row| positions[row] > tail.threshold).collect();
        }
    }

    /// `coordinates` are the axes of `draws`.
    pub(super) fn choose(
        draws: &Standardised<'_>,
        coordinates: &[Coordinate],
        geometry: &Geometry,
        names: &[String],
        runner: &Runner,
    ) -> Result<Self> {
        let share = |axis: usize| coordinates[axis].effective_size.sqrt().recip().min(MAX_SHARE);
        let both_ends = |axis: usize| SIDES.map(|sign| End { axis, sign });
        let sizes = ScoreSizes::measure(draws)?;
        let of_axes =
            runner.map(draws.dim(), |axis| sizes.stiffnesses(draws, axis, share(axis)))?;
        let all_ends = (0..draws.dim()).flat_map(both_ends).zip(of_axes.into_iter().flatten());
        let (stiffest, stiffness) =
            all_ends.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there is at least one axis");

        let others = geometry.least_linear.iter().take(MAX_AXES).flat_map(|&axis| both_ends(axis));
        let mut tails = Vec::new();
        let mut ends = Vec::new();
        let mut neck = 0.0;
        let mut sticky_neck = 0.0;
        let mut least_index = f64::INFINITY;
        for end in [stiffest].into_iter().chain(others.filter(|end| *end != stiffest)) {
            let positions = draws.along(end.axis, end.sign);
            let Some(tail) = Tail::upper(&positions, share(end.axis), &draws.sample.batches)?
            else {
                continue;
            };
            if end == stiffest {
                let log_stiffness = stiffness.max(1.0).ln();
                neck = log_stiffness / tail.visits.sqrt();
                sticky_neck = log_stiffness * (tail.rows.len() as f64 / tail.visits).ln();
            }
            for field in outward_fields(geometry, end.axis, end.sign) {
                let slopes = scores_along(draws, &field, &tail.rows)?;
                least_index = least_index.min(one_sided_index(&tail, &positions, &slopes));
            }
            tails.push(tail);
            ends.push(end);
        }

        let hazards = Hazards {
            neck,
            sticky_neck,
            heaviness: least_index.clamp(LEAST_INDEX, HARMLESS_INDEX).recip()
                - HARMLESS_INDEX.recip(),
            divergent_share: draws.sample.report.divergent as f64 / draws.count() as f64,
        };
        let is_dangerous = stiffness > NECK_STIFFNESS && sticky_neck > DANGEROUS_NECK;
        let name = || coordinate_name(draws.axes[stiffest.axis].index, names);
        Ok(Self {
            tails,
            ends,
            hazards,
            finite_variance_degree: finite_variance_degree(least_index),
            neck_warning: is_dangerous.then(|| neck_warning(&name(), stiffest.sign)),
        })
    }
}

fn neck_warning(name: &str, sign: f64) -> Warning {
    let side = if sign > 0.0 { "large" } else { "small" };
    let message = format!(
        "the posterior narrows like a funnel where {name} is {side}, and the chains seldom go there, \
         so even the plain averages may be biased; reparameterise, or take smaller steps and longer \
         chains"
    );
    Warning::new(WarningKind::FewEffectiveDraws, message)
}
