//! The data of the regressions.

mod built_in;
mod classification;
mod table_file;

pub use built_in::banknote_design;
pub(crate) use built_in::vasoconstriction_design;
pub(crate) use classification::{DataSet, EEG, PIMA, Split};

/// Rows of covariates, one after another, and a response for each.
pub(crate) type Design = (Vec<f64>, Vec<bool>);
