//! The forms that a summary is written in. Each of them adds its own methods to `Summary`.

mod columns;
mod csv;
mod json;
mod numbers;
mod plot;
mod record;
mod run_line;
mod table;

pub(crate) use json::to_json;
pub use numbers::rounded_to_error;
pub(crate) use numbers::with_error;
pub(crate) use record::texts;
