//! What a caller's users call the settings of a request.

use lowvar_io::Warning;

/// The words in which the estimators' warnings recommend a setting.
const REMEDIES: [(Setting, &str); 2] = [
    (Setting::Bounds, "declare the bounds"),
    (Setting::Unbounded, "declare the coordinates unbounded"),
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
        let mut message = warning.to_string();
        for (setting, remedy) in REMEDIES {
            if let Some(name) = self.get(setting) {
                message = message.replace(remedy, &format!("{remedy} with {name}"));
            }
        }
        Warning::new(warning.kind(), message)
    }

    pub fn get(&self, setting: Setting) -> Option<&str> {
        self.0.iter().rfind(|(own, _)| *own == setting).map(|(_, name)| name.as_str())
    }
}
