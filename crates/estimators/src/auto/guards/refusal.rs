//! The failures of Stein's identity that only wrong scores can explain.
//!
//! Chains that miss a part of the target fail it too. They deserve a warning and not an error, so
//! each rule here asks for a failure that such chains do not give.

use lowvar_core::{Error, ErrorKind, Result};

use super::coordinate::{Coordinate, SIGNIFICANT_Z};
use super::names::list_coordinates;
use super::pooled::PooledIdentity;

/// A significant departure from 1 is refused from this size on, if the scores are well behaved.
const MAX_POOLED_DEPARTURE: f64 = 0.1;
const MAX_COORDINATE_DEPARTURE: f64 = 0.5;
/// A flipped sign gives an identity near −1. Chains that barely move give one near 0, but never one
/// below this.
const FLIPPED_IDENTITY: f64 = -0.4;
/// Right scores whose chains have missed a region may still be this far from the identity.
const MAX_TURNED_DEPARTURE: f64 = 0.5;
/// Scores from other draws give an identity that is nearer to 0 than this.
const UNRELATED_IDENTITY: f64 = 0.3;

const PAIRING_REMEDY: &str = "give each draw the gradient at that draw, from the same chain";
const MISMATCH_REMEDY: &str = "check their signs, scales, order and rows, that both are on the \
                               unconstrained scale, and that the density has no hard boundary and no \
                               wrapped angle";

/// Returns an error that names the likeliest fault, if the scores are clearly wrong.
///
/// `overall` is pooled over the coordinates in general, and `well_behaved` over those that are.
pub(super) fn refuse_wrong_scores(
    coordinates: &[Coordinate],
    overall: Option<PooledIdentity>,
    well_behaved: Option<PooledIdentity>,
    names: &[String],
) -> Result<()> {
    let wrong = |cause: String, remedy| Err(Error::new(ErrorKind::WrongGradient, cause, remedy));

    if let Some(pooled) = overall.filter(is_flipped) {
        let cause = format!("the sign of the gradients is flipped: {}", finding(pooled.value));
        let remedy =
            "a score is the gradient of the log density, which is minus that of the potential";
        return Err(Error::new(ErrorKind::FlippedSign, cause, remedy));
    }

    let unpaired = "the rows of gradients do not pair with the draws";
    if well_behaved.is_some_and(|pooled| pooled.rows_are_shifted) {
        return wrong(format!("{unpaired}: they are one row early or late"), PAIRING_REMEDY);
    }
    let pooled_failure = well_behaved.filter(|pooled| pooled.fails_by(MAX_POOLED_DEPARTURE));
    if let Some(pooled) = pooled_failure
        && pooled.value.abs() < UNRELATED_IDENTITY
        && coordinates.iter().all(is_uncorrelated_with_score)
    {
        return wrong(format!("{unpaired}: {}", finding(pooled.value)), PAIRING_REMEDY);
    }

    let mismatch = "the gradients do not match the draws";
    let failures: Vec<&Coordinate> = coordinates.iter().filter(|c| fails_grossly(c)).collect();
    if let Some(first) = failures.first() {
        let indices: Vec<usize> = failures.iter().map(|c| c.axis.index).collect();
        let list = list_coordinates(&indices, names);
        return wrong(
            format!("{mismatch} in {list}: {}", finding(first.identity)),
            MISMATCH_REMEDY,
        );
    }
    match pooled_failure {
        Some(pooled) => wrong(format!("{mismatch}: {}", finding(pooled.value)), MISMATCH_REMEDY),
        None => Ok(()),
    }
}

fn finding(identity: f64) -> String {
    format!("−Cov(x, score) should be 1 but is {identity:.2}")
}

/// The sign is blamed only if turning it would mend the identity.
fn is_flipped(pooled: &PooledIdentity) -> bool {
    let fails = 1.0 - pooled.value > SIGNIFICANT_Z * pooled.error;
    pooled.value < FLIPPED_IDENTITY && fails && !pooled.turned().fails_by(MAX_TURNED_DEPARTURE)
}

fn is_uncorrelated_with_score(coordinate: &Coordinate) -> bool {
    coordinate.identity.abs() < SIGNIFICANT_Z * coordinate.identity_error
}

fn fails_grossly(coordinate: &Coordinate) -> bool {
    let is_flipped = coordinate.identity < FLIPPED_IDENTITY;
    let is_far_off = (coordinate.identity - 1.0).abs() > MAX_COORDINATE_DEPARTURE;
    coordinate.fails_identity() && (is_flipped || coordinate.is_well_behaved && is_far_off)
}
