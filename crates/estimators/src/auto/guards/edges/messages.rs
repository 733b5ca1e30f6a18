//! What the user is told about edges.

use std::f64::consts::{PI, TAU};

use lowvar_core::{Warning, WarningKind};

use super::Edge;
use super::direction::Place;
use crate::auto::draws::Standardised;
use crate::auto::guards::names::{coordinate_name, list};

/// The intervals that angles are wrapped to, in radians and in degrees.
const TURNS: [[f64; 2]; 4] = [[-PI, PI], [0.0, TAU], [-180.0, 180.0], [0.0, 360.0]];
/// The draws of a wrapped angle come within this share of a turn of both ends.
const END_OF_TURN: f64 = 0.015;

/// The warning about the clear ones among `edges`, if there are any.
pub(crate) fn clear_edge_warning(
    edges: &[Edge],
    draws: &Standardised<'_>,
    names: &[String],
) -> Option<Warning> {
    let clear: Vec<&Edge> = edges.iter().filter(|edge| edge.is_clear()).collect();
    let message = format!(
        "the draws stop at a hard edge ({}), where the gradients say that the density goes on; that \
         biases control variates, so {}; if there is no edge, check the gradients",
        describe(&clear, draws, names)?,
        remedy(&clear)
    );
    Some(Warning::new(WarningKind::Boundary, message))
}

/// The warning about `edges` that may be chance, if there are any.
pub(crate) fn possible_edge_warning(
    edges: &[Edge],
    draws: &Standardised<'_>,
    names: &[String],
) -> Option<Warning> {
    let edges: Vec<&Edge> = edges.iter().filter(|edge| !edge.is_faint()).collect();
    let message = format!(
        "the draws may stop at a hard edge ({}), which would bias control variates; if there is \
         one, {}; if not, declare the coordinates unbounded or run longer chains",
        describe(&edges, draws, names)?,
        remedy(&edges)
    );
    Some(Warning::new(WarningKind::Boundary, message))
}

/// The note about `edges` that are most likely chance, if there are no others.
pub(crate) fn faint_edge_note(
    edges: &[Edge],
    draws: &Standardised<'_>,
    names: &[String],
) -> Option<Warning> {
    let edges: Vec<&Edge> = edges.iter().collect();
    let message = format!(
        "the standard errors allow for a hard edge ({}), although one run in ten shows as much of \
         one by chance; they narrow if the bounds are declared, or the coordinates as unbounded",
        describe(&edges, draws, names)?
    );
    edges.iter().all(|edge| edge.is_faint()).then(|| Warning::new(WarningKind::Assumption, message))
}

fn remedy(edges: &[&Edge]) -> &'static str {
    if edges.iter().all(|edge| matches!(edge.place, Place::End { .. })) {
        "declare the bounds or transform to the whole line"
    } else {
        "transform the parameters so that each is free on the whole line"
    }
}

fn describe(edges: &[&Edge], draws: &Standardised<'_>, names: &[String]) -> Option<String> {
    let name = |index: usize| coordinate_name(index, names);
    let mut places: Vec<String> = Vec::new();
    for edge in edges {
        places.push(match edge.place {
            Place::End { index, is_upper, value } => {
                let side = if is_upper { "above" } else { "below" };
                let scale = draws.axes.iter().find(|axis| axis.index == index)?.scale;
                // Two decimals of a standard deviation are as much as the draws can tell.
                let decimals = (2.0 - scale.log10().floor()).clamp(0.0, 20.0) as usize;
                let remark =
                    if spans_a_turn(index, draws) { " and looks like a wrapped angle" } else { "" };
                format!("{} is never {side} {value:.decimals$}{remark}", name(index))
            }
            Place::Slanted([first, second]) => {
                format!("a constraint that ties {} to {}", name(first), name(second))
            }
        });
    }
    (!places.is_empty()).then(|| list(places.len(), places.into_iter()))
}

fn spans_a_turn(index: usize, draws: &Standardised<'_>) -> bool {
    let states = draws.sample.blocks.iter().flat_map(|(_, block)| block.states().column(index));
    let least = states.clone().copied().fold(f64::INFINITY, f64::min);
    let greatest = states.copied().fold(f64::NEG_INFINITY, f64::max);
    TURNS.iter().any(|[start, end]| {
        (least - start).abs().max((greatest - end).abs()) < END_OF_TURN * (end - start)
    })
}
