//! What a caller's users call the settings of a request.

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
}

/// The names that the caller has given to settings. A later one replaces an earlier one.
#[derive(Clone, Debug, Default)]
pub(crate) struct SettingNames(Vec<(Setting, String)>);

impl SettingNames {
    pub fn set(&mut self, setting: Setting, name: String) {
        self.0.push((setting, name));
    }

    pub fn get(&self, setting: Setting) -> Option<&str> {
        self.0.iter().rfind(|(own, _)| *own == setting).map(|(_, name)| name.as_str())
    }
}
