//! The results for one variable or event.

use lowvar_io::Warning;

use crate::statistic::Statistic;

/// A warning about one row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RowWarning {
    pub warning: Warning,
    /// Whether it concerns the standard deviation and not the mean.
    pub is_about_sd: bool,
    /// Whether it only explains the result, and casts no doubt on it.
    pub is_note: bool,
}

impl RowWarning {
    pub fn labelled(&self) -> Warning {
        match self.is_about_sd {
            true => Warning::new(self.warning.kind(), format!("sd: {}", self.warning)),
            false => self.warning.clone(),
        }
    }
}

/// What is known of one variable or event.
///
/// See the [crate's front page](crate) for an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub(crate) name: String,
    pub(crate) column: Option<String>,
    pub(crate) mean: Option<Statistic>,
    pub(crate) standard_deviation: Option<Statistic>,
    /// The effective sample size of the plain average. A constant has none.
    pub(crate) plain_ess: Option<f64>,
    pub(crate) rhat: Option<f64>,
    pub(crate) warnings: Vec<RowWarning>,
}

impl Row {
    /// A row that has no estimates yet.
    pub(crate) fn new(name: String, column: Option<String>) -> Self {
        Self {
            name,
            column,
            mean: None,
            standard_deviation: None,
            plain_ess: None,
            rhat: None,
            warnings: Vec::new(),
        }
    }

    /// The quantity's [name](crate::Quantity::name), or `P(…)` for an event.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The quantity's [name in its file](crate::Quantity::column). An event has none.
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
    /// standard deviation begins with `sd: `.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.iter().filter(|own| !own.is_note).map(RowWarning::labelled).collect()
    }

    /// Remarks that explain this row without casting doubt on it, such as why it is the plain average.
    pub fn notes(&self) -> Vec<Warning> {
        self.warnings.iter().filter(|own| own.is_note).map(RowWarning::labelled).collect()
    }
}
