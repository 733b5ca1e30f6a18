//! The forms that a summary is written in. Each of them adds its own methods to `Summary`.

mod columns;
mod csv;
mod json;
mod numbers;
mod plot;
mod record;
mod run_line;
mod table;

pub use numbers::rounded_to_error;
