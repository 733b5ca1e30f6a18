//! Reproducible random streams.

use rand::distr::Open01;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, Gamma, StandardNormal};
use rand_pcg::Pcg64Dxsm;
use serde::{Deserialize, Serialize};

use crate::{LANES, Lanes};

/// The random numbers of one chain or replicate, fixed by a seed and an index.
///
/// The generator is PCG64-DXSM. Seed and index are hashed into its state and its increment, so
/// neighbouring seeds or indices give unrelated streams.
///
/// ```
/// use lowvar_core::RandomStream;
///
/// assert_eq!(RandomStream::new(7, 0).normal(), RandomStream::new(7, 0).normal());
/// assert_ne!(RandomStream::new(7, 0).normal(), RandomStream::new(7, 1).normal());
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RandomStream(Pcg64Dxsm);

impl RandomStream {
    /// Stream number `index` of this seed.
    pub fn new(seed: u64, index: u64) -> Self {
        // Both rounds are invertible, so no two (seed, index) pairs share a generator.
        let first = mix(seed);
        let second = mix(index ^ first);
        let third = mix(first ^ second);
        let words = [second, third, mix(third), mix(second ^ mix(third))];
        let mut bytes = [0; 32];
        for (chunk, word) in bytes.chunks_exact_mut(8).zip(words) {
            chunk.copy_from_slice(&word.to_le_bytes());
        }
        Self(Pcg64Dxsm::from_seed(bytes))
    }

    /// A seed for one named part of a job, unrelated to the seeds of its other parts.
    pub fn derive_seed(seed: u64, part: &str) -> u64 {
        part.bytes().fold(mix(seed), |hash, byte| mix(hash ^ u64::from(byte)))
    }

    /// A standard normal draw.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Writes a normal draw to one lane of each vector.
    #[doc(hidden)]
    #[inline(never)]
    pub fn fill_normals(&mut self, out: &mut [Lanes], lane: usize) {
        StandardNormal.fill(&mut self.0, out, lane);
    }

    /// An exponential draw with mean one.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        self.0.sample(Exp1)
    }

    /// A uniform draw from [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A uniform draw from (0, 1), whose logarithm is finite.
    #[inline]
    pub fn open_uniform(&mut self) -> f64 {
        self.0.sample(Open01)
    }

    /// A gamma draw with scale one. It panics unless `shape` is positive.
    #[doc(hidden)]
    pub fn gamma(&mut self, shape: f64) -> f64 {
        self.0.sample(Gamma::new(shape, 1.0).expect("the shape is positive"))
    }

    /// 64 random bits, which can seed further streams.
    #[doc(hidden)]
    pub fn bits(&mut self) -> u64 {
        self.0.random()
    }
}

/// A loop of draws. The compiler inlines rand_distr's sampler only into code that it compiles together
/// with it, which it does for a generic method of the same type. That halves the time of a draw.
trait Fill {
    fn fill<G: Rng + Clone>(self, generator: &mut G, out: &mut [Lanes], lane: usize);
}

impl Fill for StandardNormal {
    #[inline(never)]
    fn fill<G: Rng + Clone>(self, generator: &mut G, out: &mut [Lanes], lane: usize) {
        // A copy can stay in registers. The further reference gives this loop a sampler of its own.
        let mut copy = generator.clone();
        for vector in out {
            vector[lane % LANES] = self.sample(&mut &mut copy);
        }
        *generator = copy;
    }
}

/// One step of SplitMix64 (Steele, Lea and Flood 2014): a bijection that mixes all bits.
pub(crate) fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}
