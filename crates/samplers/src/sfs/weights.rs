//! Weighted sums over inner points, in the log domain.

use lowvar_core::{Error, ErrorKind, LANES, Lanes, Result};
use lowvar_simd::{
    AlignedBuffer, AlignedLanes, Isa, dispatch, exp_each, lane_sum, load, prelude::*, splat,
    take_parts, take_parts_mut,
};
use lowvar_targets::{Points, Potential, Scratch, Target};

use super::inner_points::PIECE;

/// Evaluates `log f(y) = ½ |y|² − U(y)` at a piece of points, and sums by those weights.
pub(super) struct Weigher<'a> {
    potential: &'a dyn Potential,
    /// Present if gradients are wanted.
    target: Option<&'a dyn Target>,
    pub points: AlignedBuffer,
    gradients: AlignedBuffer,
    /// `|y|²` at each point.
    squares: AlignedLanes,
    /// −∞ outside the support, and in spare lanes.
    pub log_weights: AlignedLanes,
    /// The largest log-weight so far, which the sums below are relative to.
    largest: f64,
    total: Lanes,
    weighted: AlignedLanes,
    unweighted: AlignedLanes,
    scratch: Scratch,
    pub evaluations: u64,
    pub outside: u64,
}

impl<'a> Weigher<'a> {
    pub fn new(potential: &'a dyn Potential, target: Option<&'a dyn Target>) -> Self {
        let dim = potential.dim();
        let (buffer, sums) = (AlignedBuffer::zeros(PIECE * dim * LANES), AlignedLanes::zeros(dim));
        Self {
            potential,
            target,
            gradients: if target.is_some() { buffer.clone() } else { AlignedBuffer::default() },
            points: buffer,
            squares: AlignedLanes::zeros(PIECE),
            log_weights: AlignedLanes::zeros(PIECE),
            largest: f64::NEG_INFINITY,
            total: [0.0; LANES],
            weighted: sums.clone(),
            unweighted: sums,
            scratch: Scratch::default(),
            evaluations: 0,
            outside: 0,
        }
    }

    /// Finds the points `x + spread × z` and their log-weights. Returns the largest.
    pub fn weigh(&mut self, x: &[f64], spread: f64, z: &[Lanes], count: usize) -> Result<f64> {
        let (dim, points) = (x.len(), &mut self.points.vectors_mut()[..z.len()]);
        let vectors = count.div_ceil(LANES);
        let squares = &mut self.squares[..vectors];
        dispatch!(isa => {
            let (mut z, mut y) = (z, &mut *points);
            let (fours, rest) = squares.as_chunks_mut::<4>();
            for squares in fours {
                place_points(isa, x, spread, take_parts(&mut z, dim), take_parts_mut(&mut y, dim), squares);
            }
            for square in rest.as_chunks_mut::<1>().0 {
                place_points(isa, x, spread, take_parts(&mut z, dim), take_parts_mut(&mut y, dim), square);
            }
        });
        let (potentials, scratch) = (&mut self.log_weights[..vectors], &mut self.scratch);
        match self.target {
            Some(target) => target.potentials_and_gradients(
                points,
                count,
                potentials,
                self.gradients.vectors_mut(),
                scratch,
            ),
            None => {
                for (vector, (y, out)) in points.chunks_exact(dim).zip(&mut *potentials).enumerate()
                {
                    *out = self
                        .potential
                        .potential_lanes(Points::new(y, count - vector * LANES), scratch);
                }
            }
        }
        // Spare lanes get the weight zero.
        potentials.as_flattened_mut()[count..].iter_mut().for_each(|spare| *spare = f64::INFINITY);
        let (largest, is_all_finite) = dispatch!(isa => {
            let mut largest = splat(isa, f64::NEG_INFINITY);
            let mut fault = splat(isa, 0.0);
            for (square, out) in squares.iter().zip(&mut *potentials) {
                let log_weight = load(isa, square).mul_add(0.5, -load(isa, out));
                fault += log_weight * 0.0;
                largest = largest.max(log_weight);
                log_weight.store_array(out);
            }
            (largest.reduce_max(), fault.simd_eq(0.0).all_true())
        });
        self.evaluations += count as u64;
        if !is_all_finite {
            let log_weights = &potentials.as_flattened()[..count];
            if log_weights
                .iter()
                .any(|&log_weight| log_weight.is_nan() || log_weight == f64::INFINITY)
            {
                return Err(undefined());
            }
            self.outside +=
                log_weights.iter().filter(|log_weight| log_weight.is_infinite()).count() as u64;
        }
        Ok(largest)
    }

    /// Adds a piece to the sums for the drift at `x`.
    pub fn add(&mut self, x: &[f64], spread: f64, z: &[Lanes], count: usize) -> Result<()> {
        let (dim, is_first) = (x.len(), self.largest == f64::NEG_INFINITY);
        let largest = self.weigh(x, spread, z, count)?.max(self.largest);
        let kept = if is_first { 0.0 } else { (self.largest - largest).exp() };
        self.largest = largest;
        let vectors = count.div_ceil(LANES);
        let log_weights = &self.log_weights[..vectors.next_multiple_of(4)];
        // The squares have served, and make room for the weights.
        let weights = &mut self.squares[..log_weights.len()];
        let (points, gradients) = (self.points.vectors(), self.gradients.vectors());
        let (weighted, unweighted) = (&mut self.weighted[..dim], &mut self.unweighted[..dim]);
        dispatch!(isa => {
            let zero = splat(isa, 0.0);
            // With no point inside yet, any finite shift gives the weights zero.
            let shift = largest.max(f64::MIN);
            for (weights, logs) in weights.as_chunks_mut::<4>().0.iter_mut().zip(log_weights.as_chunks::<4>().0) {
                let mut exponents = [zero; 4];
                for k in 0..4 {
                    exponents[k] = load(isa, &logs[k]) - shift;
                }
                let values = exp_each(exponents);
                for k in 0..4 {
                    values[k].store_array(&mut weights[k]);
                }
            }
            let weights = &weights[..vectors];
            let mut total = load(isa, &self.total) * kept;
            for weight in weights {
                total += load(isa, weight);
            }
            total.store_array(&mut self.total);
            for sum in weighted.iter_mut() {
                (load(isa, sum) * kept).store_array(sum);
            }
            if self.target.is_none() {
                for (weight, z) in weights.iter().zip(z.chunks(dim)) {
                    for j in 0..dim {
                        (load(isa, &unweighted[j]) + load(isa, &z[j])).store_array(&mut unweighted[j]);
                        load(isa, &z[j]).mul_add(load(isa, weight), load(isa, &weighted[j])).store_array(&mut weighted[j]);
                    }
                }
                return;
            }
            let (mut points, mut gradients) = (points, gradients);
            let (fours, rest) = weights.as_chunks::<4>();
            for weights in fours {
                add_slopes(isa, weights, take_parts(&mut points, dim), take_parts(&mut gradients, dim), weighted);
            }
            for weight in rest.as_chunks::<1>().0 {
                add_slopes(isa, weight, take_parts(&mut points, dim), take_parts(&mut gradients, dim), weighted);
            }
        });
        Ok(())
    }

    /// Moves `x` by `step` times the drift from `count` points, and clears the sums.
    pub fn move_by_drift(
        &mut self,
        x: &mut [f64],
        step: f64,
        spread: f64,
        count: usize,
    ) -> Result<()> {
        if std::mem::replace(&mut self.largest, f64::NEG_INFINITY) == f64::NEG_INFINITY {
            return Err(all_outside());
        }
        dispatch!(isa => {
            let total = lane_sum(load(isa, &self.total));
            for (j, x) in x.iter_mut().enumerate() {
                let mean = lane_sum(load(isa, &std::mem::take(&mut self.weighted[j]))) / total;
                *x += step * if self.target.is_some() {
                    mean
                } else {
                    (mean - lane_sum(load(isa, &std::mem::take(&mut self.unweighted[j]))) / count as f64) / spread
                };
            }
        });
        Ok(())
    }
}

/// Writes `y = x + spread × z` and `|y|²`, for `N` vectors of points side by side.
#[inline(always)]
fn place_points<S: Isa, const N: usize>(
    isa: S,
    x: &[f64],
    spread: f64,
    z: [&[Lanes]; N],
    y: [&mut [Lanes]; N],
    out: &mut [Lanes; N],
) {
    let mut squares = [splat(isa, 0.0); N];
    for j in 0..x.len() {
        for k in 0..N {
            let coordinate = load(isa, &z[k][j]).mul_add(spread, x[j]);
            coordinate.store_array(&mut y[k][j]);
            squares[k] = coordinate.mul_add(coordinate, squares[k]);
        }
    }
    for k in 0..N {
        squares[k].store_array(&mut out[k]);
    }
}

/// Adds `weight × ∇ log f`, with `∇ log f = y − ∇U`, for `N` vectors of points.
#[inline(always)]
fn add_slopes<S: Isa, const N: usize>(
    isa: S,
    weights: &[Lanes; N],
    y: [&[Lanes]; N],
    gradients: [&[Lanes]; N],
    sums: &mut [Lanes],
) {
    let zero = splat(isa, 0.0);
    let mut vectors = [zero; N];
    for k in 0..N {
        vectors[k] = load(isa, &weights[k]);
    }
    for j in 0..sums.len() {
        let mut sum = load(isa, &sums[j]);
        for k in 0..N {
            // Where the weight is zero, as outside the support, the gradient may be NaN.
            let slope = load(isa, &y[k][j]) - load(isa, &gradients[k][j]);
            sum = vectors[k].simd_gt(0.0).select(slope, zero).mul_add(vectors[k], sum);
        }
        sum.store_array(&mut sums[j]);
    }
}

pub(super) fn undefined() -> Error {
    Error::new(
        ErrorKind::NotFinite,
        "the potential is NaN or −∞ at an inner point",
        "make it finite or +∞ everywhere; or, if the path ran away, take more steps",
    )
}

pub(super) fn all_outside() -> Error {
    Error::new(
        ErrorKind::NotFinite,
        "the density is zero at every inner point of a step",
        "transform the parameters to the whole space; or, if the path ran away, take more steps",
    )
}
