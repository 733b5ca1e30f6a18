//! Giving up a family's searches for single quantities once they stop paying.

/// A search pays if it cuts the variance of its quantity by this factor.
pub(super) const WORTHWHILE_GAIN: f64 = 3.0;
/// The patience is one search for so many pairs of coordinates. In few dimensions the shared bases
/// already hold most of what a search finds, and sampling is soon over.
const PAIRS_PER_SEARCH: f64 = 200.0;
/// But it is no more searches than these multiplications pay for.
const MAX_MULTIPLICATIONS: f64 = 2.4e10;
/// Neither the patience nor a round is ever less. A round shares its training sets and its threads.
const MIN_SEARCHES: f64 = 3.0;

/// By how many the searches that fail may still outnumber those that pay.
pub(super) struct Patience(f64);

impl Patience {
    /// The least, for searches that seldom pay.
    pub fn least(effort: f64) -> Self {
        Self((effort.max(1.0) * MIN_SEARCHES).floor())
    }

    /// For a family whose search takes `cost` multiplications. It is endless if that is zero.
    pub fn new(cost: f64, dim: usize, effort: f64) -> Self {
        if cost == 0.0 {
            return Self(f64::INFINITY);
        }
        let searches = ((dim as f64).powi(2) / PAIRS_PER_SEARCH).min(MAX_MULTIPLICATIONS / cost);
        Self((effort * searches).max(MIN_SEARCHES).floor())
    }

    /// How many searches to make before their outcomes are counted. It does not depend on the threads.
    pub fn next_round(&self) -> usize {
        if self.0 > 0.0 { self.0.max(MIN_SEARCHES) as usize } else { 0 }
    }

    pub fn count(&mut self, has_paid: bool) {
        self.0 += if has_paid { 1.0 } else { -1.0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_that_pays_makes_up_for_one_that_fails() {
        let mut patience = Patience::new(1e9, 30, 1.0);
        assert_eq!(patience.next_round(), 4);
        [true, true, true, false].into_iter().for_each(|has_paid| patience.count(has_paid));
        assert_eq!(patience.next_round(), 6);
        (0..6).for_each(|_| patience.count(false));
        assert_eq!(patience.next_round(), 0);
    }

    #[test]
    fn costly_searches_get_less_patience_and_free_ones_no_limit() {
        assert_eq!(Patience::new(2.4e9, 400, 1.0).next_round(), 10);
        assert_eq!(Patience::new(2.4e9, 400, 2.0).next_round(), 20);
        assert_eq!(Patience::new(f64::INFINITY, 5000, 1.0).next_round(), 3);
        assert_eq!(Patience::new(0.0, 2, 1.0).next_round(), usize::MAX);
    }
}
