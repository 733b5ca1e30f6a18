//! The results for one variable or event.

use lowvar_estimators::Density;
use lowvar_io::Warning;

use crate::histogram::Histogram;
use crate::marginal::{CredibleInterval, Quantile};
use crate::statistic::Statistic;

/// Which of a row's statistics something is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    /// The mean, or the row as a whole.
    Mean,
    StandardDeviation,
    /// Any quantile, median or end of an interval.
    Quantiles,
}

impl Subject {
    /// What messages call it. Those about the mean need not say so.
    pub fn label(self) -> Option<&'static str> {
        match self {
            Self::Mean => None,
            Self::StandardDeviation => Some("sd"),
            Self::Quantiles => Some("quantiles"),
        }
    }
}

/// A warning about one row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RowWarning {
    pub warning: Warning,
    pub subject: Subject,
    /// Whether it only explains the result, and casts no doubt on it.
    pub is_note: bool,
}

impl RowWarning {
    pub fn labelled(&self) -> Warning {
        match self.subject.label() {
            Some(label) => Warning::new(self.warning.kind(), format!("{label}: {}", self.warning)),
            None => self.warning.clone(),
        }
    }
}

/// What is known of one variable, derived quantity or event.
///
/// See the [crate's front page](crate) for an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub(crate) name: String,
    pub(crate) column: Option<String>,
    pub(crate) is_event: bool,
    pub(crate) mean: Option<Statistic>,
    pub(crate) standard_deviation: Option<Statistic>,
    pub(crate) quantiles: Vec<Quantile>,
    pub(crate) median: Option<Statistic>,
    pub(crate) interval: Option<CredibleInterval>,
    pub(crate) density: Option<Density>,
    pub(crate) histogram: Option<Histogram>,
    /// The effective sample size of the plain average. A constant has none.
    pub(crate) plain_ess: Option<f64>,
    pub(crate) bulk_ess: Option<f64>,
    pub(crate) tail_ess: Option<f64>,
    pub(crate) rhat: Option<f64>,
    pub(crate) warnings: Vec<RowWarning>,
}

impl Row {
    /// A row that has no estimates yet.
    pub(crate) fn new(name: String, column: Option<String>, is_event: bool) -> Self {
        Self {
            name,
            column,
            is_event,
            mean: None,
            standard_deviation: None,
            quantiles: Vec::new(),
            median: None,
            interval: None,
            density: None,
            histogram: None,
            plain_ess: None,
            bulk_ess: None,
            tail_ess: None,
            rhat: None,
            warnings: Vec::new(),
        }
    }

    /// The standard deviation of its draws, which their plain mean's error implies. A constant has none.
    pub(crate) fn spread(&self) -> Option<f64> {
        let spread = self.mean.as_ref()?.plain.standard_error()? * self.plain_ess?.sqrt();
        spread.is_finite().then_some(spread)
    }

    /// All its statistics, with the mean first and the standard deviation next.
    pub(crate) fn statistics(&self) -> impl Iterator<Item = (Subject, &Statistic)> {
        let asked = self.quantiles.iter().map(|quantile| &quantile.value);
        let ends = self.interval.iter().flat_map(|interval| &interval.ends);
        let quantiles = asked.chain(&self.median).chain(ends).map(|own| (Subject::Quantiles, own));
        let mean = self.mean.iter().map(|own| (Subject::Mean, own));
        let deviation = self.standard_deviation.iter().map(|own| (Subject::StandardDeviation, own));
        mean.chain(deviation).chain(quantiles)
    }

    /// Those of its statistics whose subject is [`Subject::Quantiles`].
    pub(crate) fn quantiles_mut(&mut self) -> impl Iterator<Item = &mut Statistic> {
        let asked = self.quantiles.iter_mut().map(|quantile| &mut quantile.value);
        let ends = self.interval.iter_mut().flat_map(|interval| &mut interval.ends);
        asked.chain(&mut self.median).chain(ends)
    }

    /// The quantity's [name](crate::Quantity::name), the name or else the text of a derived quantity,
    /// or `P(…)` for an event.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The quantity's [name in its file](crate::Quantity::column). A derived quantity and an event
    /// have none.
    pub fn column(&self) -> Option<&str> {
        self.column.as_deref()
    }

    /// The posterior mean `E f`, which for an event is its probability. `None` if some value is not
    /// finite, and a warning then says where.
    pub fn mean(&self) -> Option<&Statistic> {
        self.mean.as_ref()
    }

    /// The posterior standard deviation `√E (f − E f)²`, if it was
    /// [asked for](crate::Request::standard_deviations) and there is a mean. An event has none.
    pub fn standard_deviation(&self) -> Option<&Statistic> {
        self.standard_deviation.as_ref()
    }

    /// The quantiles that were [asked for](crate::Request::quantiles), in that order. An event has
    /// none, and neither has a row without a mean.
    pub fn quantiles(&self) -> &[Quantile] {
        &self.quantiles
    }

    /// The posterior median, which comes with the [`interval`](Self::interval).
    pub fn median(&self) -> Option<&Statistic> {
        self.median.as_ref()
    }

    /// The credible interval, if one was [asked for](crate::Request::interval) and there is a mean. An
    /// event has none.
    pub fn interval(&self) -> Option<&CredibleInterval> {
        self.interval.as_ref()
    }

    /// The marginal density, if it was asked for [by itself](crate::Request::densities) or
    /// [for the plot](crate::Request::plot). An event, a constant and a discrete quantity have none.
    pub fn density(&self) -> Option<&Density> {
        self.density.as_ref()
    }

    /// The usual bulk effective sample size (Vehtari et al., 2021): that of the normal scores of the
    /// values' ranks. Like [`rhat`](Self::rhat) it judges the chains, so control variates do not enter
    /// it. `None` if the values are constant or not finite. Chains of under four draws are left out.
    pub fn bulk_effective_sample_size(&self) -> Option<f64> {
        self.bulk_ess
    }

    /// The usual tail effective sample size: the smaller of those of the indicators `f ≤ q`, for the
    /// sample quantiles `q` at 5% and 95%. It is plain too, and `None` if neither indicator varies.
    pub fn tail_effective_sample_size(&self) -> Option<f64> {
        self.tail_ess
    }

    /// How many independent draws a plain average would need to be as precise as the mean. It is the
    /// plain average's effective sample size times the [gain](Statistic::variance_reduction).
    pub fn effective_sample_size(&self) -> Option<f64> {
        Some(self.plain_ess? * self.mean.as_ref()?.variance_reduction()?)
    }

    /// The rank-normalised split R-hat of the values (Vehtari et al., 2021). It judges the chains, so
    /// control variates do not enter it. `None` if the values are constant or not finite.
    pub fn rhat(&self) -> Option<f64> {
        self.rhat
    }

    /// The reasons to doubt this row, without those about the whole run. One that concerns only the
    /// standard deviation begins with `sd: `, and one about quantiles or the interval with `quantiles: `.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.iter().filter(|own| !own.is_note).map(RowWarning::labelled).collect()
    }

    /// Remarks that explain this row without casting doubt on it, such as why it is the plain average.
    pub fn notes(&self) -> Vec<Warning> {
        self.warnings.iter().filter(|own| own.is_note).map(RowWarning::labelled).collect()
    }
}
