//! Randomised Sobol points.

use crate::normal_quantile::normal_quantile;
use crate::{RandomStream, Result, check};

/// Binary digits of a coordinate. One more, a final 1, keeps it off 0 and 1.
const DIGITS: usize = 52;

/// The Sobol sequence with the direction numbers of Joe and Kuo (2008).
///
/// Under a random digital shift each point is uniform on the cube. Any 2ᵏ points that start at a
/// multiple of 2ᵏ then have the law of the first 2ᵏ.
#[derive(Clone, Debug)]
pub struct Sobol {
    directions: Vec<[u64; DIGITS]>,
}

impl Sobol {
    /// The most coordinates that a point may have.
    pub const MAX_DIM: usize = 1024;

    /// The sequence in `dim` dimensions.
    ///
    /// # Errors
    /// If `dim` is above [`MAX_DIM`](Self::MAX_DIM).
    pub fn new(dim: usize) -> Result<Self> {
        check::at_most("the dimension of Sobol points", dim, Self::MAX_DIM)?;
        let first = std::array::from_fn(|k| 1 << (DIGITS - 1 - k));
        let others = include_str!("../data/sobol.txt").lines().map(directions);
        Ok(Self { directions: std::iter::once(first).chain(others).take(dim).collect() })
    }

    /// A random digital shift.
    pub fn shift(&self, stream: &mut RandomStream) -> Vec<u64> {
        self.directions.iter().map(|_| stream.bits() >> (64 - DIGITS)).collect()
    }

    /// One coordinate of point number `index`, below 2⁵², in (0, 1).
    #[inline]
    pub fn uniform(&self, shift: &[u64], index: u64, coordinate: usize) -> f64 {
        let (mut digits, mut rest) = (shift[coordinate], index);
        while rest != 0 {
            digits ^= self.directions[coordinate][rest.trailing_zeros() as usize];
            rest &= rest - 1;
        }
        (digits as f64 + 0.5) / (1u64 << DIGITS) as f64
    }

    /// The same coordinate, transformed to be standard normal.
    #[inline]
    pub fn normal(&self, shift: &[u64], index: u64, coordinate: usize) -> f64 {
        normal_quantile(self.uniform(shift, index, coordinate))
    }
}

fn directions(line: &str) -> [u64; DIGITS] {
    let mut numbers = line.split(' ').map(|n| n.parse::<u64>().expect("part of the program"));
    let polynomial = numbers.next().expect("part of the program");
    let degree = polynomial.ilog2() as usize;
    let mut directions = [0; DIGITS];
    for (k, initial) in numbers.enumerate() {
        directions[k] = initial << (DIGITS - 1 - k);
    }
    for k in degree..DIGITS {
        let taps = (1..=degree).filter(|lag| polynomial >> (degree - lag) & 1 == 1);
        directions[k] =
            taps.fold(directions[k - degree] >> degree, |sum, lag| sum ^ directions[k - lag]);
    }
    directions
}
