//! The evidence as a JSON document, which can be read again for a Bayes factor.

use lowvar_io::{Error, ErrorKind, Result, Warning, WarningKind};
use serde::{Deserialize, Serialize};

use super::result::Evidence;
use crate::output::{texts, to_json};

const FORMAT_VERSION: u32 = 1;
const REMEDY: &str = "give the output of lowvar evidence --format json";

#[derive(Serialize, Deserialize)]
struct Document {
    format_version: u32,
    log_evidence: f64,
    mcse: f64,
    #[serde(default)]
    warnings: Vec<String>,
    #[serde(default)]
    notes: Vec<String>,
}

impl Evidence {
    /// A JSON document with the fields `format_version`, `log_evidence`, `mcse`, `warnings` and `notes`. Later
    /// releases may add fields, but change none.
    pub fn json(&self) -> String {
        to_json(&Document {
            format_version: FORMAT_VERSION,
            log_evidence: self.log_evidence,
            mcse: self.standard_error,
            warnings: texts(&self.warnings),
            notes: texts(&self.notes),
        })
    }

    /// Reads what [`json`](Self::json) wrote. The document keeps the texts of the warnings, but not their kinds.
    ///
    /// ```
    /// let text = r#"{"format_version": 1, "log_evidence": -31.3113, "mcse": 4e-4, "warnings": []}"#;
    /// assert_eq!(lowvar_summary::Evidence::from_json(text)?.log_evidence(), -31.3113);
    /// # Ok::<(), lowvar_summary::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the text is no such document, or is of a later version.
    pub fn from_json(text: &str) -> Result<Self> {
        let malformed = |fault: String| {
            Error::new(ErrorKind::Malformed, format!("it holds no evidence: {fault}"), REMEDY)
        };
        let document: Document =
            serde_json::from_str(text).map_err(|error| malformed(error.to_string()))?;
        if document.format_version > FORMAT_VERSION {
            let cause = format!(
                "its format has the version {}, and this release reads {FORMAT_VERSION}",
                document.format_version
            );
            return Err(Error::new(ErrorKind::NewerFormat, cause, "update lowvar"));
        }
        if document.mcse < 0.0 {
            return Err(malformed("its mcse is negative".into()));
        }
        let of_kind = |kind, texts: Vec<String>| {
            texts.into_iter().map(|text| Warning::new(kind, text)).collect()
        };
        Ok(Self {
            log_evidence: document.log_evidence,
            standard_error: document.mcse,
            warnings: of_kind(WarningKind::Input, document.warnings),
            notes: of_kind(WarningKind::Assumption, document.notes),
        })
    }
}
