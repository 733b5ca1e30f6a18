//! Summaries of independent repeats.

use lowvar_core::Estimate;

/// A number, with its standard error if it is random.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Measured {
    pub value: f64,
    pub error: Option<f64>,
}

impl From<f64> for Measured {
    fn from(value: f64) -> Self {
        Self { value, error: None }
    }
}

impl From<&Estimate> for Measured {
    fn from(estimate: &Estimate) -> Self {
        Self { value: estimate.mean(), error: estimate.standard_error() }
    }
}

impl Measured {
    pub fn times(self, factor: f64) -> Self {
        Self { value: factor * self.value, error: self.error.map(|error| factor.abs() * error) }
    }
}

pub(crate) fn mean(values: &[f64]) -> Measured {
    let count = values.len() as f64;
    let value = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|v| (v - value).powi(2)).sum();
    Measured { value, error: (count > 1.0).then(|| (squares / (count * (count - 1.0))).sqrt()) }
}

/// With divisor `n − 1`.
pub(crate) fn variance(values: &[f64]) -> f64 {
    mean(values).error.map_or(f64::NAN, |error| error * error * values.len() as f64)
}

pub(crate) fn interquartile_range(values: &[f64]) -> f64 {
    quantile(values, 0.75) - quantile(values, 0.25)
}

/// The ratio of the means of paired values, with its error by the delta method.
pub(crate) fn ratio_of_means(above: &[f64], below: &[f64]) -> Measured {
    let denominator = mean(below).value;
    let value = mean(above).value / denominator;
    let influence = above.iter().zip(below).map(|(a, b)| (a - value * b) / denominator);
    Measured { value, error: mean(&influence.collect::<Vec<_>>()).error }
}

/// The quantile that interpolates linearly between order statistics.
pub(crate) fn quantile(values: &[f64], probability: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let place = probability * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    below + place.fract() * (above - below)
}

#[cfg(test)]
mod tests {
    use lowvar_testing::assert_close;

    use super::*;

    #[test]
    fn summaries_match_hand_calculations() {
        assert_eq!(mean(&[1.0, 5.0]), Measured { value: 3.0, error: Some(2.0) });
        assert_close(quantile(&[10.0, 0.0, 2.0], 0.75), 6.0, 1e-15);
        // Proportional pairs leave no error; a constant denominator just scales the mean.
        assert_eq!(ratio_of_means(&[2.0, 6.0], &[1.0, 3.0]).error, Some(0.0));
        assert_eq!(ratio_of_means(&[1.0, 5.0], &[2.0, 2.0]), mean(&[1.0, 5.0]).times(0.5));
    }
}
