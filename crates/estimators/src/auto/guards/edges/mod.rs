//! Hard edges of the support that nobody declared.
//!
//! A Stein control has mean zero only if the density falls to zero at the edge of the support. Where
//! it is cut off instead, the controls estimate an expectation under the density that was never cut,
//! and may do so with a tiny standard error.
//!
//! `gap.rs` has the test of one direction. It is made on both sides of every coordinate, and towards
//! the one slanted face of the cloud of draws that `slanted.rs` finds.

mod direction;
mod gap;
mod messages;
mod slanted;

use lowvar_core::Result;
use lowvar_runner::Runner;
use serde::{Deserialize, Serialize};

use super::coordinate::Coordinate;
use super::geometry::Geometry;
use super::outward::{SIDES, outward_fields, scores_along};
use crate::auto::draws::{Standardised, Tail};
use direction::{Direction, Place};
use gap::{Gap, scores_match_between_ends};
pub(super) use messages::{clear_edge_warning, faint_edge_note, possible_edge_warning};

/// The test looks at this share of the draws, over √ESS, but at no more than `MAX_SHARE`.
const SHARE_TIMES_ROOT_ESS: f64 = 2.0;
const MAX_SHARE: f64 = 0.25;

/// How strongly the draws speak for an edge.
#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(super) enum Evidence {
    /// It widens the standard errors, with a note.
    Faint,
    /// It widens them, with a warning.
    Possible,
    /// It leaves only plain averages.
    Clear,
}

/// The chance that a run without any edge shows such evidence. The more that a false alarm costs, the
/// rarer it must be.
const FALSE_ALARMS: [(Evidence, f64); 3] =
    [(Evidence::Clear, 1e-6), (Evidence::Possible, 0.01), (Evidence::Faint, 0.1)];

/// A place at which the draws stop sooner than their scores lead one to expect.
#[derive(Serialize, Deserialize)]
pub(crate) struct Edge {
    place: Place,
    pub(super) evidence: Evidence,
    /// Whether the scores fit the draws up to the edge, so that it is not they that are wrong.
    pub(super) scores_match: bool,
    /// The rows of the draws that are nearest to it.
    pub rows: Vec<usize>,
    /// The probability that the scores put beyond it, over that of the rest.
    pub missing_mass: f64,
}

impl Edge {
    pub(super) fn is_clear(&self) -> bool {
        self.evidence == Evidence::Clear
    }

    pub(super) fn is_faint(&self) -> bool {
        self.evidence == Evidence::Faint
    }
}

/// The edges, however faint, among the `coordinates`, which are the axes of `draws`.
pub(super) fn find_edges(
    draws: &Standardised<'_>,
    coordinates: &[Coordinate],
    geometry: &Geometry,
    runner: &Runner,
) -> Result<Vec<Edge>> {
    let ends = runner.map(2 * draws.dim(), |end| {
        let axis = end / 2;
        let direction = along_axis(draws, geometry, axis, SIDES[end % 2]);
        test(draws, &direction, coordinates[axis].effective_size)
    })?;
    let mut edges: Vec<Edge> = ends.into_iter().flatten().collect();
    // The search would only find again an edge that lies along an axis.
    if edges.iter().any(Edge::is_clear) {
        return Ok(edges);
    }
    let shortlist = slanted::shortlist(coordinates);
    let along_shortlist =
        Standardised { sample: draws.sample, axes: shortlist.iter().map(|c| c.axis).collect() };
    if let Some(direction) = slanted::flattest_face(&along_shortlist)? {
        let least_size = shortlist.iter().map(|c| c.effective_size).fold(f64::INFINITY, f64::min);
        edges.extend(test(&along_shortlist, &direction, least_size)?);
    }
    Ok(edges)
}

fn along_axis(draws: &Standardised<'_>, geometry: &Geometry, axis: usize, sign: f64) -> Direction {
    let positions = draws.along(axis, sign);
    let own = draws.axes[axis];
    let outermost = positions.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let value = own.centre + sign * outermost * own.scale;
    Direction {
        place: Place::End { index: own.index, is_upper: sign > 0.0, value },
        positions,
        fields: outward_fields(geometry, axis, sign),
        allowance: 0.0,
    }
}

fn test(
    draws: &Standardised<'_>,
    direction: &Direction,
    effective_size: f64,
) -> Result<Option<Edge>> {
    let share = (SHARE_TIMES_ROOT_ESS / effective_size.sqrt()).min(MAX_SHARE);
    let Some(tail) = Tail::upper(&direction.positions, share, &draws.sample.batches)? else {
        return Ok(None);
    };
    let mut gaps = Vec::new();
    for field in &direction.fields {
        let slopes = scores_along(draws, field, &tail.rows)?;
        gaps.extend(Gap::measure(&tail, &direction.positions, &slopes));
    }
    let Some(gap) = gaps.into_iter().min_by(|a, b| a.noise.total_cmp(&b.noise)) else {
        return Ok(None);
    };

    // Without an edge, the evidence is about exponential with the mean 1.
    let tests = 2.0 * draws.dim() as f64;
    let exceeds = |level: f64| gap.evidence > (tests / level).ln() + direction.allowance;
    let Some((evidence, _)) = FALSE_ALARMS.into_iter().find(|&(_, level)| exceeds(level)) else {
        return Ok(None);
    };
    let all_rows: Vec<usize> = (0..draws.count()).collect();
    let slopes = scores_along(draws, &direction.fields[0], &all_rows)?;
    let scores_match =
        scores_match_between_ends(&direction.positions, &slopes, &draws.sample.batches)?;
    let missing_mass = gap.odds_beyond * tail.rows.len() as f64 / draws.count() as f64;
    let rows = gap.outermost_rows;
    Ok(Some(Edge { place: direction.place, evidence, scores_match, rows, missing_mass }))
}
