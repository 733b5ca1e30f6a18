//! The chance of each cell.

use std::ops::RangeInclusive;

use lowvar_core::{Error, ErrorKind, Matrix, RandomStream, Result, check};

/// How many levels, and how many doublings of the inner points, a cell lies above the base.
pub(super) type Place = [usize; 2];

/// The longest side of a table of chances.
const MAX_SIDE: usize = 31;

/// The chances `q(l, p)` of the cell that lies `l` levels and `p` doublings of the inner points
/// above the [base](crate::SfsEstimator::base).
///
/// If the increments' second moments fall as `2^(−β(l + p))`, then `q ∝ 2^(−r(l + p))` gives finite
/// variance for `r < β` and finite expected cost for `r > 1`.
///
/// ```
/// let law = lowvar_estimators::CellLaw::geometric(2.0, f64::INFINITY)?;
/// assert_eq!([law.chance(0, 0), law.chance(1, 0), law.chance(0, 1)], [0.75, 0.1875, 0.0]);
/// # Ok::<(), lowvar_estimators::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct CellLaw {
    table: Matrix,
    /// By which the last row and the last column go on.
    ratios: [f64; 2],
}

impl CellLaw {
    /// `q ∝ 2^(−level_rate × l − inner_rate × p)`, without end. An infinite rate leaves that bias in.
    ///
    /// # Errors
    /// If a rate is not above 1, where the expected cost would be infinite.
    pub fn geometric(level_rate: f64, inner_rate: f64) -> Result<Self> {
        if level_rate > 1.0 && inner_rate > 1.0 {
            return Ok(Self::extended(
                Matrix::from_fn(1, 1, |_, _| 1.0),
                [level_rate, inner_rate].map(|rate| (-rate).exp2()),
            ));
        }
        let cause =
            format!("the rates {level_rate} and {inner_rate} make the expected cost infinite");
        Err(Error::new(ErrorKind::InvalidSetting, cause, "give rates above 1, such as 1.5"))
    }

    /// Chances in proportion to `weights`, with a row for each level. The estimate is then biased.
    ///
    /// # Errors
    /// If a weight is negative or not finite, the first is not positive, or a side is over 31.
    pub fn truncated(weights: &Matrix) -> Result<Self> {
        check::at_most(
            "a side of the table of weights",
            weights.rows().max(weights.columns()),
            MAX_SIDE,
        )?;
        check::positive(
            "the weight of the base cell",
            weights.as_slice().first().copied().unwrap_or(0.0),
        )?;
        for &weight in weights.as_slice().iter().filter(|weight| **weight != 0.0) {
            check::positive("a weight", weight)?;
        }
        check::positive("the sum of the weights", weights.as_slice().iter().sum())?;
        Ok(Self::extended(weights.clone(), [0.0; 2]))
    }

    /// The law of Ruzayqat et al. (2022, section 4.1.1) for `L*..=Lmax` and `P*..=Pmax`, with its
    /// gaps filled. The base must have the level `L*` and `N₀ 2^P*` points.
    ///
    /// A level has a chance in proportion to `2^(−1.5 L)`. Given that, `P` has one in proportion to
    /// `2^(4 − P)` up to 4, and to `2^(−P) P log₂² P` beyond.
    ///
    /// # Errors
    /// If a range is empty or ends above 30.
    pub fn published(
        levels: RangeInclusive<usize>,
        doublings: RangeInclusive<usize>,
    ) -> Result<Self> {
        for range in [&levels, &doublings] {
            check::at_most("the end of a range", *range.end(), MAX_SIDE - 1)?;
            check::at_least("the end of a range", *range.end(), *range.start())?;
        }
        let weight = |l: usize, p: usize| {
            let p = (doublings.start() + p) as f64;
            (-1.5 * l as f64 - p).exp2() * if p <= 4.0 { 16.0 } else { p * p.log2().powi(2) }
        };
        Self::truncated(&Matrix::from_fn(levels.count(), doublings.clone().count(), weight))
    }

    pub(super) fn extended(table: Matrix, ratios: [f64; 2]) -> Self {
        let mut law = Self { table, ratios };
        let total = law.survival([0, 0]);
        law.table.as_mut_slice().iter_mut().for_each(|chance| *chance /= total);
        law
    }

    fn last(&self) -> Place {
        [self.table.rows() - 1, self.table.columns() - 1]
    }

    /// `q(l, p)`.
    pub fn chance(&self, levels: usize, doublings: usize) -> f64 {
        let (place, last) = ([levels, doublings], self.last());
        let beyond =
            |axis: usize| self.ratios[axis].powf(place[axis].saturating_sub(last[axis]) as f64);
        self.table[(levels.min(last[0]), doublings.min(last[1]))] * beyond(0) * beyond(1)
    }

    /// The chance of a cell, with all that goes on from it if it is at an end of the table.
    fn mass(&self, place: Place) -> f64 {
        let onward = |axis: usize| {
            if place[axis] >= self.last()[axis] { 1.0 - self.ratios[axis] } else { 1.0 }
        };
        self.chance(place[0], place[1]) / (onward(0) * onward(1))
    }

    /// The cells of the table, or of its continuation, from `first` on.
    fn places_from(&self, first: Place) -> impl Iterator<Item = Place> + use<> {
        let last = self.last();
        (first[0]..=last[0].max(first[0]))
            .flat_map(move |l| (first[1]..=last[1].max(first[1])).map(move |p| [l, p]))
    }

    /// The chance of a cell at least as deep in both indices.
    pub(super) fn survival(&self, place: Place) -> f64 {
        self.places_from(place).map(|place| self.mass(place)).sum()
    }

    pub(super) fn draw(&self, stream: &mut RandomStream) -> Place {
        let (mut left, mut place) = (stream.uniform(), [0, 0]);
        for (candidate, mass) in self
            .places_from([0, 0])
            .map(|place| (place, self.mass(place)))
            .filter(|(_, mass)| *mass > 0.0)
        {
            (place, left) = (candidate, left - mass);
            if left < 0.0 {
                break;
            }
        }
        for (axis, index) in place.iter_mut().enumerate() {
            if *index == self.last()[axis] {
                while stream.uniform() < self.ratios[axis] {
                    *index += 1;
                }
            }
        }
        place
    }

    /// For each index, the rate `r` at which the chances fall without end, if they do.
    pub(super) fn rates(&self) -> [Option<f64>; 2] {
        self.ratios.map(|ratio| (ratio > 0.0).then(|| -ratio.log2()))
    }

    /// The deepest value of each index that can be drawn, if there is one, and whether some cell
    /// short of those cannot be.
    pub(super) fn reach(&self) -> ([Option<usize>; 2], bool) {
        let drawn = || self.places_from([0, 0]).filter(|&place| self.mass(place) > 0.0);
        let deepest = [0, 1].map(|axis| drawn().map(|place| place[axis]).max().unwrap_or(0));
        let has_gaps = drawn().count() < (deepest[0] + 1) * (deepest[1] + 1);
        ([0, 1].map(|axis| (self.ratios[axis] == 0.0).then_some(deepest[axis])), has_gaps)
    }
}

#[cfg(test)]
mod tests {
    use lowvar_testing::{assert_close, assert_within_error};

    use super::*;

    #[test]
    fn cells_are_drawn_with_their_chances_inside_the_table_and_beyond() {
        let table = Matrix::from_rows(2, &[5.0, 1.0, 0.0, 2.0, 3.0, 0.5]).unwrap();
        let (law, mut stream) = (CellLaw::extended(table, [0.4, 0.3]), RandomStream::new(1, 0));
        let draws: Vec<_> = (0..200_000).map(|_| law.draw(&mut stream)).collect();
        for [l, p] in (0..6).flat_map(|l| (0..4).map(move |p| [l, p])) {
            let deeper =
                (l..60).flat_map(|l| (p..60).map(move |p| (l, p))).map(|(l, p)| law.chance(l, p));
            assert_close(law.survival([l, p]), deeper.sum(), 1e-14);
            let (share, chance) = (
                draws.iter().filter(|place| **place == [l, p]).count() as f64 / 2e5,
                law.chance(l, p),
            );
            assert_within_error(share, (chance / 2e5).sqrt().max(1e-9), chance);
        }
        assert_close(law.survival([0, 0]), 1.0, 1e-15);
    }
}
