//! Ranks, and their normal scores `Φ⁻¹((rank − 3/8) / (count + 1/4))`.

use lowvar_core::normal_quantile;

/// Each value with its place, in rising order. There are at least two.
pub(crate) fn sorted(values: impl Iterator<Item = f64>) -> Vec<(f64, usize)> {
    // Integers sort several times faster than pairs. A key is the value's leading bits and its place.
    let values: Vec<f64> = values.collect();
    let mask = (values.len().next_power_of_two() - 1) as u64;
    let rising = |x: f64| x.to_bits() ^ ((x.to_bits() as i64 >> 63) as u64 | 1 << 63);
    let mut keys: Vec<u64> =
        values.iter().zip(0..).map(|(x, place)| rising(*x) & !mask | place).collect();
    keys.sort_unstable();
    let mut sorted = Vec::with_capacity(keys.len());
    for close in keys.chunk_by(|a, b| a & !mask == b & !mask) {
        let start = sorted.len();
        sorted
            .extend(close.iter().map(|key| (values[(key & mask) as usize], (key & mask) as usize)));
        if close.len() > 1 {
            sorted[start..].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        }
    }
    sorted
}

/// The normal scores of whole and half ranks. Those of the lower half serve the upper too.
pub(crate) struct Scores {
    count: usize,
    known: Vec<f64>,
}

impl Scores {
    pub fn new(count: usize) -> Self {
        Self { count, known: vec![f64::NAN; count + 2] }
    }

    /// The score of each of the [`sorted`] values, in its own place. Ties share their mean rank.
    pub fn in_places(&mut self, sorted: &[(f64, usize)]) -> Vec<f64> {
        let mut normal = vec![0.0; sorted.len()];
        let mut below = 0;
        for ties in sorted.chunk_by(|a, b| a.0 == b.0) {
            let score = self.of(2 * below + ties.len() + 1);
            ties.iter().for_each(|(_, place)| normal[*place] = score);
            below += ties.len();
        }
        normal
    }

    fn of(&mut self, twice_rank: usize) -> f64 {
        let lower = twice_rank.min(2 * (self.count + 1) - twice_rank);
        if self.known[lower].is_nan() {
            self.known[lower] =
                normal_quantile((0.5 * lower as f64 - 0.375) / (self.count as f64 + 0.25));
        }
        if lower == twice_rank { self.known[lower] } else { -self.known[lower] }
    }
}
