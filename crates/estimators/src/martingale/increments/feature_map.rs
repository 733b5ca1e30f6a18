//! All features of a control, and the coordinates that they are evaluated in.

use lowvar_core::Matrix;

use super::RejectionFeature;
use crate::frame::Frame;
use crate::martingale::Features;

/// The user's features, followed by any that the fit adds.
#[derive(Clone, Debug)]
pub(in crate::martingale) struct FeatureMap {
    pub given: Features,
    /// Monomials are evaluated in these centred and scaled coordinates, where high powers keep their
    /// precision. Their span stays the same.
    pub frame: Frame,
    /// The rejection-aware fit adds one feature for each test function.
    pub rejection: Option<RejectionFeature>,
}

impl FeatureMap {
    /// The number of features, the added ones included.
    pub fn count(&self) -> usize {
        self.given.size() + self.rejection.as_ref().map_or(0, RejectionFeature::count)
    }

    /// Whether both are known to give the same values.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.given.is_clone_of(&other.given)
            && self.frame == other.frame
            && self.rejection == other.rejection
    }

    /// Writes a column for each of the user's features at the rows of `points`. For monomials,
    /// `framed` is left holding the points in the frame.
    pub fn given_values(&self, points: &Matrix, framed: &mut Matrix, out: &mut [f64]) {
        if self.given.as_polynomial().is_some() {
            self.frame.transform(points, framed);
            self.given.values(framed, out);
        } else {
            self.given.values(points, out);
        }
    }
}
