//! Lag windows: the weights that turn autocovariances into a spectral variance.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use crate::{Result, check};

/// Weights `w(k / b)` for the lags `|k| < b`, where `b` is the width.
///
/// The spectral variance `Σ w(k / b) ω(k)` of a series with autocovariances `ω` estimates the
/// variance in its central limit theorem (Flegal and Jones 2010). At width 1 every window gives
/// the sample variance. Only the Bartlett and Parzen windows never give a negative result.
///
/// ```
/// let window = lowvar_core::LagWindow::bartlett(4)?;
/// assert_eq!([0, 1, 3, 4].map(|lag| window.weight(lag)), [1.0, 0.75, 0.25, 0.0]);
/// # Ok::<(), lowvar_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LagWindow {
    shape: Shape,
    width: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Shape {
    Bartlett,
    TukeyHanning,
    Trapezoid,
    Flat,
    Parzen,
}

impl LagWindow {
    /// The greatest width. Every constructor refuses a width of zero or above this.
    pub const MAX_WIDTH: usize = 1 << 20;

    /// The triangle `w(u) = 1 − |u|`.
    pub fn bartlett(width: usize) -> Result<Self> {
        Self::new(Shape::Bartlett, width)
    }

    /// The raised cosine `w(u) = (1 + cos πu) / 2`.
    pub fn tukey_hanning(width: usize) -> Result<Self> {
        Self::new(Shape::TukeyHanning, width)
    }

    /// `w(u) = min(1, 2 − 2|u|)`, equation 18 of Belomestny et al. (2020).
    pub fn trapezoid(width: usize) -> Result<Self> {
        Self::new(Shape::Trapezoid, width)
    }

    /// `w(u) = 1`: all lags below the width count in full.
    pub fn flat(width: usize) -> Result<Self> {
        Self::new(Shape::Flat, width)
    }

    /// The cubic spline `w(u) = 1 − 6u² + 6|u|³` up to `|u| = ½`, and `2(1 − |u|)³` beyond.
    pub fn parzen(width: usize) -> Result<Self> {
        Self::new(Shape::Parzen, width)
    }

    fn new(shape: Shape, width: usize) -> Result<Self> {
        check::at_least("the width of the lag window", width, 1)?;
        check::at_most("the width of the lag window", width, Self::MAX_WIDTH)?;
        Ok(Self { shape, width })
    }

    /// The first lag that has no weight.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The weight of this lag and of its negative.
    pub fn weight(&self, lag: usize) -> f64 {
        self.jet(lag.min(self.width) as i64)[0]
    }

    /// The weight at a signed lag, and what is needed to continue its smooth piece: derivatives
    /// in `u` for a polynomial, the two phases for a cosine.
    fn jet(&self, lag: i64) -> [f64; 4] {
        if lag.unsigned_abs() >= self.width as u64 {
            return [0.0; 4];
        }
        let u = lag as f64 / self.width as f64;
        let (a, sign) = (u.abs(), if lag < 0 { -1.0 } else { 1.0 });
        let (inner, rest) = (2 * lag.unsigned_abs() <= self.width as u64, 1.0 - a);
        match self.shape {
            Shape::Flat => [1.0, 0.0, 0.0, 0.0],
            Shape::Bartlett => [rest, -sign, 0.0, 0.0],
            Shape::Trapezoid if inner => [1.0, 0.0, 0.0, 0.0],
            Shape::Trapezoid => [2.0 * rest, -2.0 * sign, 0.0, 0.0],
            Shape::Parzen if inner => {
                [1.0 - 6.0 * a * a * rest, u * (18.0 * a - 12.0), 36.0 * a - 12.0, 36.0 * sign]
            }
            Shape::Parzen => {
                [2.0 * rest.powi(3), -6.0 * sign * rest * rest, 12.0 * rest, -12.0 * sign]
            }
            Shape::TukeyHanning => {
                let (sin, cos) = (PI * u).sin_cos();
                [0.5 + 0.5 * cos, 0.5 * cos, 0.5 * sin, 0.0]
            }
        }
    }

    /// The recurrence by which running sums apply this window.
    #[doc(hidden)]
    pub fn recurrence(&self) -> Recurrence {
        let (b, h) = (self.width as i64, 1.0 / self.width as f64);
        let taylor = [
            [1.0, h, h * h / 2.0, h * h * h / 6.0],
            [0.0, 1.0, h, h * h / 2.0],
            [0.0, 0.0, 1.0, h],
            [0.0, 0.0, 0.0, 1.0],
        ];
        let (sin, cos) = (PI * h).sin_cos();
        let rotation =
            [[1.0, cos - 1.0, -sin, 0.0], [0.0, cos, -sin, 0.0], [0.0, sin, cos, 0.0], [0.0; 4]];
        let (order, advance, mut knots) = match self.shape {
            Shape::Flat => (1, taylor, vec![]),
            Shape::Bartlett => (2, taylor, vec![0]),
            Shape::Trapezoid => (2, taylor, vec![-(b / 2), b / 2 + 1]),
            Shape::TukeyHanning => (3, rotation, vec![]),
            Shape::Parzen => (4, taylor, vec![-(b / 2), 0, b / 2 + 1]),
        };
        knots.extend([1 - b, b]);
        knots.sort_unstable();
        knots.dedup();
        let tap = |lag: i64| {
            let (before, here) = (self.jet(lag - 1), self.jet(lag));
            let continued = advance.map(|row| row.iter().zip(before).map(|(a, v)| a * v).sum());
            let continued: [f64; 4] = continued;
            ((lag + b - 1) as usize, std::array::from_fn(|i| here[i] - continued[i]))
        };
        let taps = knots.into_iter().map(tap).collect();
        Recurrence { order, advance, taps, kernel: (1 - b..b).map(|lag| self.jet(lag)).collect() }
    }
}

/// Running sums `s(t) = Σₖ kernel[k] x(t − k)` whose first entry is the windowed series, delayed
/// by one lag less than the width. They obey `s(t) = advance · s(t − 1) + Σ tap · x(t − delay)`,
/// with a tap only where one smooth piece of the window meets the next.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recurrence {
    /// How many of the four sums are in use.
    pub order: usize,
    /// Moves the sums on by one draw.
    pub advance: [[f64; 4]; 4],
    /// Delays, each with what a draw of that age adds to the sums.
    pub taps: Vec<(usize, [f64; 4])>,
    /// The weights of the sums, by delay.
    pub kernel: Vec<[f64; 4]>,
}
