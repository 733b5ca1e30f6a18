//! The text of an expression, and the errors that quote it.

use lowvar_io::{Error, ErrorKind};

use crate::setting::{Setting, SettingNames};

/// An error quotes at most so many characters.
const QUOTED_CHARACTERS: usize = 60;

#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub text: &'a str,
    /// The setting that the text was given to.
    pub setting: Setting,
    pub setting_names: &'a SettingNames,
}

impl Source<'_> {
    /// An error whose `fault` goes on from the words `the event "…"`.
    pub fn error(self, fault: &str, remedy: impl Into<String>) -> Error {
        let noun = if self.setting == Setting::Probability { "event" } else { "expression" };
        let cause = format!("the {noun} {} {fault}", quoted(self.text));
        Error::new(ErrorKind::InvalidSetting, cause, remedy)
    }

    /// The same, with an example for its remedy.
    pub fn malformed(self, fault: &str) -> Error {
        let (example, others) = match self.setting {
            Setting::Probability => ("beta[2]>0", "a-b>0.3, 0<x<=1 or a>0 & b<0"),
            Setting::LogWeights => ("log(w)", "log_w or -log_lik[3]"),
            Setting::Controls => ("a-1", "c or a*b"),
            Setting::NextMean => ("a=0.9*b", "or with a column for either side"),
            _ => ("exp(b)", "a-b or ratio=a/b"),
        };
        let remedy = match self.setting_names.get(self.setting) {
            Some(name) => format!("write it as in {name} '{example}', with the quotes"),
            None => format!("write it as in {example}, {others}"),
        };
        self.error(fault, remedy)
    }
}

pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(QUOTED_CHARACTERS) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
