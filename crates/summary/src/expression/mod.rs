//! The expressions that derived quantities and events are written in.
//!
//! `tokens` cuts a text into words, with the help of the names in a `scope`. `grammar` arranges them
//! into a `tree` by the precedence of their operators, and `reading` joins these steps. A tree has a
//! value at each `draw`. `range` recognises the events that a marginal distribution can answer.

mod draw;
mod functions;
mod grammar;
mod range;
mod reading;
mod scope;
mod source;
mod tokens;
mod tree;

pub(crate) use draw::{Draw, at_draws};
pub(crate) use range::Range;
pub(crate) use reading::{read_derived, read_event, read_for};
pub(crate) use scope::Scope;
pub(crate) use tree::Expression;
