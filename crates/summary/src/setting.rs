//! What a caller's users call the settings of a request.

use lowvar_io::{Error, Warning};

/// The words in which warnings and errors recommend a setting.
const REMEDIES: [(Setting, &str); 6] = [
    (Setting::Bounds, "declare the bounds"),
    (Setting::Unbounded, "declare the coordinates unbounded"),
    (Setting::LogDensity, "name the column of the log density"),
    (Setting::NegativeLogDensity, "turn the sign of the log density"),
    (Setting::Offset, "give the sum of the missing constants"),
    (Setting::ScoresOf, "say whose scores they are"),
];

/// A setting of a [`Request`](crate::Request) that messages may tell the user to change.
///
/// See [`Request::setting_name`](crate::Request::setting_name) for an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// [`Request::variables`](crate::Request::variables).
    Variables,
    /// [`Request::probability`](crate::Request::probability).
    Probability,
    /// [`Request::degree`](crate::Request::degree).
    Degree,
    /// [`Request::effort`](crate::Request::effort).
    Effort,
    /// [`Request::bounds`](crate::Request::bounds).
    Bounds,
    /// [`Request::unbounded`](crate::Request::unbounded).
    Unbounded,
    /// [`Request::derive`](crate::Request::derive).
    Derive,
    /// [`Request::quantiles`](crate::Request::quantiles).
    Quantiles,
    /// [`Request::interval`](crate::Request::interval).
    Interval,
    /// [`Request::densities`](crate::Request::densities).
    Densities,
    /// [`Request::log_weights`](crate::Request::log_weights).
    LogWeights,
    /// [`Request::scores_of`](crate::Request::scores_of).
    ScoresOf,
    /// [`Request::controls`](crate::Request::controls).
    Controls,
    /// [`Request::next_mean`](crate::Request::next_mean).
    NextMean,
    /// [`Reader::log_density`](crate::Reader::log_density).
    LogDensity,
    /// [`EvidenceRequest::negative_log_density`](crate::EvidenceRequest::negative_log_density).
    NegativeLogDensity,
    /// [`EvidenceRequest::offset`](crate::EvidenceRequest::offset).
    Offset,
}

/// The names that the caller has given to settings. A later one replaces an earlier one.
#[derive(Clone, Debug, Default)]
pub(crate) struct SettingNames(Vec<(Setting, String)>);

impl SettingNames {
    pub fn set(&mut self, setting: Setting, name: String) {
        self.0.push((setting, name));
    }

    /// The same warning, in which a remedy that a setting provides also gives that setting's name.
    pub fn in_remedies(&self, warning: &Warning) -> Warning {
        Warning::new(warning.kind(), self.in_text(&warning.to_string()))
    }

    /// The same for an error.
    pub fn in_error(&self, error: Error) -> Error {
        error.reworded(|remedy| self.in_text(remedy))
    }

    fn in_text(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for (setting, remedy) in REMEDIES {
            if let Some(name) = self.get(setting) {
                text = text.replace(remedy, &format!("{remedy} with {name}"));
            }
        }
        text
    }

    pub fn get(&self, setting: Setting) -> Option<&str> {
        self.0.iter().rfind(|(own, _)| *own == setting).map(|(_, name)| name.as_str())
    }
}
