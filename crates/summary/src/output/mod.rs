//! The forms that a summary is written in. Each file adds its own methods to `Summary`.

mod numbers;
mod plot;
mod records;
mod table;
