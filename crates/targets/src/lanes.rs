//! The arguments of an evaluation for eight chains at once.

use lowvar_core::{LANES, Lanes};
use lowvar_simd::AlignedBuffer;

/// Up to eight points, side by side.
#[derive(Clone, Copy, Debug)]
pub struct Points<'a> {
    coordinates: &'a [Lanes],
    count: usize,
}

impl<'a> Points<'a> {
    /// The points in the first `count` lanes, where `coordinates[j][lane]` is coordinate `j`.
    #[inline]
    pub fn new(coordinates: &'a [Lanes], count: usize) -> Self {
        Self { coordinates, count: count.min(LANES) }
    }

    /// One entry for each coordinate.
    #[inline]
    pub fn coordinates(&self) -> &'a [Lanes] {
        self.coordinates
    }

    /// How many lanes hold a point. What is computed for the others is ignored.
    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Writes the points to `rows`, one after another.
    pub(crate) fn copy_to_rows(&self, rows: &mut [f64]) {
        let dim = self.coordinates.len();
        for (j, coordinate) in self.coordinates.iter().enumerate() {
            for (lane, &value) in coordinate[..self.count].iter().enumerate() {
                rows[lane * dim + j] = value;
            }
        }
    }
}

/// Working memory that a sampler lends to a target, so that evaluations need not allocate.
#[derive(Clone, Debug, Default)]
pub struct Scratch {
    own: AlignedBuffer,
    inner: Option<Box<Scratch>>,
}

impl Scratch {
    /// Room for `count` vectors, with arbitrary contents.
    #[inline]
    pub fn lanes(&mut self, count: usize) -> &mut [Lanes] {
        if self.own.len() < count * LANES {
            self.grow(count);
        }
        &mut self.own.vectors_mut()[..count]
    }

    #[cold]
    fn grow(&mut self, count: usize) {
        self.own = AlignedBuffer::zeros(count * LANES);
    }

    /// The same, with other memory to lend to a target that this one calls.
    #[inline]
    pub fn split(&mut self, count: usize) -> (&mut [Lanes], &mut Self) {
        self.lanes(count);
        (&mut self.own.vectors_mut()[..count], self.inner.get_or_insert_default())
    }

    pub(crate) fn numbers(&mut self, count: usize) -> &mut [f64] {
        &mut self.lanes(count.div_ceil(LANES)).as_flattened_mut()[..count]
    }
}

pub(crate) fn gather(vectors: &[Lanes], lane: usize, out: &mut [f64]) {
    out.iter_mut().zip(vectors).for_each(|(out, vector)| *out = vector[lane]);
}

pub(crate) fn scatter(values: &[f64], lane: usize, out: &mut [Lanes]) {
    out.iter_mut().zip(values).for_each(|(vector, value)| vector[lane] = *value);
}
