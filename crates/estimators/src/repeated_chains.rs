//! Finding stored chains that repeat one another, from their start or after they have merged.
//!
//! Chains with one seed get the same noise. Even from different starts they soon draw together, and
//! from then on they are one chain that counts several times.

use lowvar_core::stored::digest;
use lowvar_core::{DrawSource, Draws, Warning, WarningKind};

use crate::fingerprint::{MARKED_DRAWS, fingerprint, repeated};

/// Chains are compared over this many moves.
const COMPARED_MOVES: usize = 16;
/// Two states count as one if they differ by less than this share of a typical move. That allows for
/// rounding, and independent chains have no chance of staying so close for all compared moves.
const TOLERANCE: f64 = 0.02;
/// The compared moves must have this many different sizes. Independent chains on a few states, or on
/// a lattice, can make the same moves by chance.
const LEAST_MOVE_SIZES: usize = 10;
/// For the same reason, a beginning with fewer different states than this does not identify a chain.
const LEAST_STARTING_STATES: usize = 4;
/// The first coordinates may be discrete or constant, so up to this many are tried.
const TRIED_COORDINATES: usize = 8;
/// The endings of at most this many chains are looked for, which bounds the work for each draw.
const SOUGHT_ENDINGS: usize = 1024;

/// One warning, if any chains are copies of others or have merged with them.
pub(crate) fn repeated_chains(draws: &Draws) -> Option<Warning> {
    if draws.chain_count() < 2 {
        return None;
    }
    let marks = (0..draws.chain_count()).map(|chain| identifying_mark(draws, chain));
    repeated(marks).or_else(|| merged_chains(draws).map(merged_warning))
}

/// A mark that an independent chain would not share.
fn identifying_mark(draws: &Draws, chain: usize) -> Option<u64> {
    let first_block = draws.blocks(chain).next()?;
    let beginning = first_block.states().column(0).iter().copied().take(MARKED_DRAWS).collect();
    if count_different(beginning, 0.0) >= LEAST_STARTING_STATES {
        return fingerprint(&first_block);
    }
    let whole_chain = series(draws, chain, 0);
    let move_count = whole_chain.windows(2).filter(|pair| pair[0] != pair[1]).count();
    (move_count >= COMPARED_MOVES).then(|| digest(whole_chain.iter().map(|x| x.to_bits())))
}

/// Two chains of which one passes through the ending of the other, at the same rows or at others.
fn merged_chains(draws: &Draws) -> Option<[usize; 2]> {
    let chains = 0..draws.chain_count();
    let endings_of = |coordinate: usize| {
        let ending = |chain| Ending::of(chain, &path(draws, chain, coordinate));
        let endings: Vec<Ending> = chains.clone().filter_map(ending).take(SOUGHT_ENDINGS).collect();
        (!endings.is_empty()).then_some((coordinate, endings))
    };
    let (coordinate, mut endings) = (0..draws.dim().min(TRIED_COORDINATES)).find_map(endings_of)?;
    endings.sort_by(|a, b| a.states[0].total_cmp(&b.states[0]));
    let reach = endings.iter().map(|ending| ending.tolerance).fold(0.0, f64::max);

    let merged_with = |chain: usize| {
        path(draws, chain, coordinate).windows(COMPARED_MOVES + 1).find_map(|stretch| {
            let first = endings.partition_point(|ending| ending.states[0] < stretch[0] - reach);
            let mut near =
                endings[first..].iter().take_while(|ending| ending.states[0] <= stretch[0] + reach);
            let other = near.find(|ending| ending.chain != chain && ending.matches(stretch))?;
            Some([chain.min(other.chain), chain.max(other.chain)])
        })
    };
    chains.clone().find_map(merged_with)
}

/// The states of one coordinate over the last moves of a chain.
struct Ending {
    chain: usize,
    states: Vec<f64>,
    tolerance: f64,
}

impl Ending {
    /// `None` if the path is too short or too regular to be told from an independent one.
    fn of(chain: usize, path: &[f64]) -> Option<Self> {
        let states = path.last_chunk::<{ COMPARED_MOVES + 1 }>()?.to_vec();
        let mut sizes: Vec<f64> = states.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        sizes.sort_by(f64::total_cmp);
        let tolerance = TOLERANCE * sizes[COMPARED_MOVES / 2];
        let is_irregular = count_different(sizes, tolerance) >= LEAST_MOVE_SIZES;
        is_irregular.then_some(Self { chain, states, tolerance })
    }

    fn matches(&self, stretch: &[f64]) -> bool {
        self.states.iter().zip(stretch).all(|(own, other)| (own - other).abs() <= self.tolerance)
    }
}

/// One coordinate of one chain, at every draw.
fn series(draws: &Draws, chain: usize, coordinate: usize) -> Vec<f64> {
    let mut series = Vec::with_capacity(draws.chain_length(chain));
    for block in draws.blocks(chain) {
        series.extend_from_slice(block.states().column(coordinate));
    }
    series
}

/// The same without the draws at which the chain stayed where it was.
fn path(draws: &Draws, chain: usize, coordinate: usize) -> Vec<f64> {
    let mut path = series(draws, chain, coordinate);
    path.dedup();
    path
}

/// How many of the values lie more than `tolerance` apart.
fn count_different(mut values: Vec<f64>, tolerance: f64) -> usize {
    values.sort_by(f64::total_cmp);
    values.dedup_by(|later, earlier| *later - *earlier <= tolerance);
    values.len()
}

fn merged_warning([first, second]: [usize; 2]) -> Warning {
    let message = format!(
        "chains {} and {} come to make the same moves, as chains with one seed do, so the standard \
         error is too small; give each chain once, and its own seed",
        first + 1,
        second + 1
    );
    Warning::new(WarningKind::RepeatedChains, message)
}
