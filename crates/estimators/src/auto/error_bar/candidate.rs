//! One method's estimate, with its standard error on held-out draws.

use lowvar_core::Result;
use lowvar_diagnostics::Precision;
use lowvar_simd::sum;
use serde::{Deserialize, Serialize};

use super::allowance::{ErrorTerms, Hazards};
use crate::auto::draws::Batches;
use crate::auto::method::{AutoMethod, Fit};

/// The squared bias counts this many times in the squared standard error of a fit on all draws.
const SQUARED_BIAS_WEIGHT: f64 = 2.0;

// When a candidate is compared with the plain average, the logarithm of its error is raised by the first
// times its concentration, and lowered by the second times its optimism.
const CONCENTRATION_MARGIN: f64 = 1.1;
const OPTIMISM_RELIEF: f64 = 0.17;

// The terms of the factor by which a candidate must beat the plain average, in the order of the
// formula at `Candidate::clearly_beats_plain`.
const MIN_ERROR_RATIO: f64 = 1.05;
const SHORT_RUN_MARGIN: f64 = 6.0;
const MANY_CONTROLS_MARGIN: f64 = 0.3;

/// In a comparison, the error of a fit other than least squares counts this many times.
const OTHER_FIT_PENALTY: f64 = 1.1;
/// The error of a flexible basis is raised by this factor. There are many such bases, so the least of
/// their errors is often too small by chance.
const FLEXIBLE_MARGIN: f64 = 1.5;
/// Two estimates may differ by so many of their combined errors by chance.
const CHANCE_DIFFERENCE: f64 = 2.0;

/// One method's estimate of one quantity, whose values were centred on their plain average.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Candidate {
    pub method: AutoMethod,
    pub mean: f64,
    /// The standard error on held-out draws, before the allowance.
    pub error: f64,
    /// `√(kurtosis / ESS)` of the residuals, at most 1. It is near 1 if a single excursion of the
    /// chain holds most of their variance.
    pub concentration: f64,
    /// The logarithm of the held-out standard error over the in-sample one, at least 0.
    optimism: f64,
    /// `None` until its fit has been made again without each tail, or has borrowed another's shifts.
    shifts: Option<TailShifts>,
    has_own_shifts: bool,
    is_flexible: bool,
    /// Whether the tails of the target leave all its controls a finite variance.
    pub has_finite_variance: bool,
}

/// How far an estimate moves when one tail of one coordinate is left out of its fit.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct TailShifts {
    /// The root sum of squares over all probed tails.
    overall: f64,
    /// For the stiffest tail.
    neck: f64,
}

impl TailShifts {
    /// From the shift for each tail, the stiffest first.
    pub fn new(shifts: &[f64]) -> Self {
        let overall = shifts.iter().copied().fold(0.0, f64::hypot);
        Self { overall, neck: shifts.first().map_or(0.0, |shift| shift.abs()) }
    }
}

/// What the batch means of a series say about its average. Both are 0 if the series is constant.
#[derive(Default)]
struct SeriesError {
    error: f64,
    concentration: f64,
}

impl SeriesError {
    fn of(batch_means: &[f64], batches: &Batches) -> Result<Self> {
        let Some(precision) = batches.precision(batch_means)? else { return Ok(Self::default()) };
        Ok(Self { error: precision.standard_error, concentration: concentration(&precision) })
    }
}

/// `√(kurtosis / ESS)` of a series, at most 1. It is near 1 if a few draws hold most of the variance.
pub(crate) fn concentration(precision: &Precision) -> f64 {
    (precision.kurtosis / precision.effective_size).min(1.0).sqrt()
}

impl Candidate {
    /// For a fit on all draws, by the jackknife over contiguous folds.
    ///
    /// The least-squares estimate is the average of `w f`, with the regression weights
    /// `w = 1 − Ḡᵀ Cov(G, G)⁻¹ (G − Ḡ)`. `in_sample` has the batch means of `w` times the residuals.
    /// `held_out` has the same, but with each fold's residuals from the fit without that fold.
    ///
    /// For least squares, the held-out series summed over a fold and divided by the number of draws
    /// is exactly the estimate minus the estimate without that fold. So it gives the jackknife's bias,
    /// and its variance with far more degrees of freedom than eight folds have. The other fits borrow
    /// the same weights, as an approximation.
    ///
    /// The weights matter where the controls can nearly imitate a constant on these draws: the
    /// residuals are then small, but the intercept is poorly determined.
    pub fn from_jackknife(
        method: AutoMethod,
        mean: f64,
        held_out: &[f64],
        in_sample: &[f64],
        batches: &Batches,
    ) -> Result<Self> {
        let outside = SeriesError::of(held_out, batches)?;
        let inside = SeriesError::of(in_sample, batches)?;
        // The in-sample series sums to zero for least squares, but not for the other fits.
        let bias = (sum(held_out) - sum(in_sample)) / held_out.len() as f64;
        let is_optimistic = outside.error > inside.error && inside.error > 0.0;
        Ok(Self {
            method,
            mean,
            error: (outside.error * outside.error + SQUARED_BIAS_WEIGHT * bias * bias).sqrt(),
            concentration: 0.5 * (outside.concentration + inside.concentration),
            optimism: if is_optimistic { (outside.error / inside.error).ln() } else { 0.0 },
            shifts: None,
            has_own_shifts: false,
            is_flexible: false,
            has_finite_variance: true,
        })
    }

    /// For a cross-fit, in which each fold was adjusted by a fit on the other folds. `adjusted` has
    /// the batch means of the whole adjusted series.
    ///
    /// The draws of fold A enter the coefficients for fold B, and the other way round. The folds'
    /// errors are therefore correlated, which the series' autocorrelation does not show. That can
    /// double the part of the variance that is due to estimated coefficients. That part's share is at
    /// most about `min(D², 1)`, where `squared_distance` is the Mahalanobis `D² = Ḡᵀ Cov(G, G)⁻¹ Ḡ`.
    pub fn from_cross_fit(
        method: AutoMethod,
        adjusted: &[f64],
        squared_distance: f64,
        batches: &Batches,
    ) -> Result<Self> {
        let series = SeriesError::of(adjusted, batches)?;
        let variance_factor = 1.0 + squared_distance.min(1.0);
        Ok(Self {
            method,
            mean: sum(adjusted) / adjusted.len() as f64,
            error: series.error * variance_factor.sqrt(),
            concentration: series.concentration,
            optimism: 0.0,
            shifts: None,
            has_own_shifts: false,
            is_flexible: false,
            has_finite_variance: true,
        })
    }

    pub fn with_shifts(self, shifts: TailShifts) -> Self {
        Self { shifts: Some(shifts), has_own_shifts: true, ..self }
    }

    /// For a basis of a very high degree, after its shifts are known.
    ///
    /// Where the chains miss part of a neck, such a basis can nearly imitate a constant on the rest. Its
    /// estimate is then as wrong without the neck's draws as with them, and the bias shows in the shifts of
    /// the other tails instead. So all tails together stand in for the neck. These shifts are large, and
    /// say nothing about other controls, so they are not lent.
    pub fn flexible(self) -> Self {
        let shifts = self.shifts.map(|own| TailShifts { neck: own.overall, ..own });
        Self { error: FLEXIBLE_MARGIN * self.error, shifts, is_flexible: true, ..self }
    }

    /// Adds to its error the most by which it differs from any of the `others` beyond chance.
    ///
    /// All bases estimate the same mean, but each extrapolates in its own way to mass that the chains
    /// missed. A difference that their errors do not explain is therefore a bias.
    pub fn with_disagreement(self, others: &[Self]) -> Self {
        let excess = |other: &Self| {
            let by_chance = CHANCE_DIFFERENCE * self.error.hypot(other.error);
            (self.mean - other.mean).powi(2) - by_chance * by_chance
        };
        let squared_bias = others.iter().map(excess).fold(0.0, f64::max);
        Self { error: self.error.hypot(squared_bias.sqrt()), ..self }
    }

    /// Only for least squares are the shifts exact.
    pub fn can_lend_shifts(&self) -> bool {
        self.has_own_shifts && !self.is_flexible && self.method.fit() == Fit::LeastSquares
    }

    /// Controls that were chosen for one quantity are too slow to choose again without each tail. They
    /// take the shifts of a shared basis. The overall one shrinks with their error. That of the neck does
    /// not, since a better fit to the draws knows no more of what lies beyond them.
    pub fn borrow_shifts(&mut self, lender: Option<&Self>) {
        let borrowed = lender.and_then(|lender| {
            let TailShifts { overall, neck } = lender.shifts?;
            let ratio = (self.error / lender.error).min(1.0);
            Some(TailShifts { overall: ratio * overall, neck })
        });
        self.shifts = self.shifts.or(borrowed);
    }

    /// What the allowance needs to know.
    pub fn terms(&self, plain_error: f64, effective_size: f64, hazards: Hazards) -> ErrorTerms {
        let shifts = self.shifts.unwrap_or_default();
        ErrorTerms {
            error: self.error / plain_error,
            concentration: self.concentration,
            optimism: self.optimism,
            tail_shift: shifts.overall / plain_error,
            neck_shift: shifts.neck / plain_error,
            effective_size,
            hazards,
        }
    }

    /// Whether the error, with a margin for its concentration, is below the plain one by the factor
    /// `1.05 + 6 / √ESS + 0.3 min(p / ESS, 1)`, for `p` controls.
    ///
    /// The smallest of many estimated errors is too small by chance, and more so when the run is
    /// short or the controls are many. Without this margin, useless controls would often win.
    pub fn clearly_beats_plain(&self, plain_error: f64, effective_size: f64) -> bool {
        let controls_per_draw = (self.method.controls() as f64 / effective_size).min(1.0);
        let factor = MIN_ERROR_RATIO
            + SHORT_RUN_MARGIN / effective_size.sqrt()
            + MANY_CONTROLS_MARGIN * controls_per_draw;
        let margin = CONCENTRATION_MARGIN * self.concentration - OPTIMISM_RELIEF * self.optimism;
        self.error * margin.max(0.0).exp() * factor < plain_error
    }

    /// Its error over that of a `rival`. `widened` gives the error with its allowance.
    ///
    /// The held-out error of a flexible basis does not show its bias in a neck, and its allowance alone
    /// is too cautious. So it is compared by the geometric mean of the two.
    pub fn error_ratio(&self, rival: &Self, widened: impl Fn(&Self) -> f64) -> f64 {
        let held_out = self.penalised_error() / rival.penalised_error();
        if self.is_flexible || rival.is_flexible {
            (held_out * widened(self) / widened(rival)).sqrt()
        } else {
            held_out
        }
    }

    /// What candidates are compared by. The fits that allow for autocorrelation usually come close
    /// to least squares, and each near tie is another chance to pick an error that is small by luck.
    /// So they must win by a margin.
    fn penalised_error(&self) -> f64 {
        match self.method.fit() {
            Fit::LeastSquares => self.error,
            Fit::Instrumental | Fit::Spectral => self.error * OTHER_FIT_PENALTY,
        }
    }
}

#[cfg(test)]
mod tests {
    use lowvar_core::RandomStream;
    use lowvar_testing::assert_relative;

    use super::*;

    #[test]
    fn only_a_difference_beyond_chance_widens_the_error() {
        let series: Vec<f64> = (0..100).map(|i| f64::from(i % 7)).collect();
        let batches = Batches::new(&[series.len()]);
        let any = Candidate::from_cross_fit(AutoMethod::plain(), &series, 0.0, &batches).unwrap();
        let at = |mean: f64, error: f64| Candidate { mean, error, ..any };
        assert_eq!(at(0.0, 3.0).with_disagreement(&[at(9.0, 4.0)]).error, 3.0);
        let widened = at(0.0, 3.0).with_disagreement(&[at(9.0, 4.0), at(-26.0, 4.0)]);
        assert_relative(widened.error, 3f64.hypot(24.0), 1e-12);
    }

    #[test]
    fn a_cross_fit_whose_noise_is_all_from_its_fits_has_twice_the_variance() {
        let mut stream = RandomStream::new(1, 0);
        let series: Vec<f64> = (0..1000).map(|_| stream.exponential()).collect();
        let batches = Batches::new(&[series.len()]);
        let shown = lowvar_diagnostics::standard_error(&[&series]).unwrap().unwrap();
        for (distance, factor) in [(0.0, 1.0f64), (1.0, 2.0), (9.0, 2.0)] {
            let candidate =
                Candidate::from_cross_fit(AutoMethod::plain(), &series, distance, &batches);
            assert_relative(candidate.unwrap().error, shown * factor.sqrt(), 1e-12);
        }
    }
}
