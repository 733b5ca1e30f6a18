//! Controls that are chosen term by term for one quantity, where a full quadratic basis is too large.
//!
//! A quantity is first regressed on a small `base` of controls. Then cheap screens (`screen`)
//! nominate further terms (`term`), a `shortlist` drops those that repeat each other, and forward
//! selection (`selection`) keeps those that explain a significant part of the residual. `stepwise`
//! repeats this for a few passes.
//!
//! Choosing among thousands of terms would overfit, so everything is cross-fitted: each fold of the
//! draws is adjusted by terms that were chosen and fitted on the other folds alone.

mod base;
mod conditional;
mod cost;
mod evaluation;
mod nominees;
mod pool;
mod rough;
mod screen;
mod selection;
mod shortlist;
mod stepwise;
mod strategies;
mod term;
mod training;

pub(crate) use conditional::ConditionalTerms;
pub(crate) use strategies::{Growth, MAX_TRAINING_DRAWS, Strategy};
pub(crate) use term::GROWN_DEGREE;
