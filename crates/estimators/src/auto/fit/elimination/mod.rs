//! Integrating latent coordinates out, where they are nearly normal given a few *hubs*.
//!
//! The hubs `h` are the coordinates that set the precision of others, such as the scales of a
//! hierarchy. Given `h`, the score of a hub has the mean `ρ(h)`, which is the score of the hubs' own
//! distribution. But every latent coordinate adds noise to it, and that noise defeats its controls.
//!
//! The scores are exact values of a function, so a regression on them finds a surrogate
//! `s ≈ b(h) − Q(h) x` for the latent coordinates far more precisely than their draws could. Gaussian
//! elimination of `Q(h)` at each draw gives the mean `m` and the precision `λ` of each latent
//! coordinate, given `h` and the latents that are eliminated after it. It also gives that coordinate's
//! score `c`, with the earlier ones integrated out. Both `c` and `1 + (x − m) c` have the mean zero given
//! those same coordinates. So adding
//!
//! `c ∂m/∂h − (1 + (x − m) c) ∂λ/∂h / 2λ`
//!
//! to a hub's score keeps its mean `ρ(h)`, **however poor the surrogate is**. If the surrogate is exact, as
//! in a linear mixed model, the sum of these terms cancels all the noise.
//!
//! | File | Its job |
//! |---|---|
//! | `structure.rs` | Finds the hubs, the order of elimination and the terms of the surrogate, with the help of `hubs.rs`, `graph.rs` and `term_search.rs` |
//! | `features.rs` | The functions of the hubs that `b` and `Q` are made of |
//! | `sweep.rs` | The elimination at each draw |
//! | `shape.rs` | A first-order correction for latents that are not normal |
//! | `surrogate.rs` | Fits the coefficients on some draws, and applies them to others |
//! | `averaging.rs` | Integrates the latents out of a quantity, with the help of `formula_search.rs` and `moments.rs` |
//! | `crossed.rs` | Holds a surrogate for each fold, and applies it to that fold |
//!
//! The coefficients and the quantities' formulas are cross-fitted. The structure is chosen once, on a part of
//! all folds. So a held-out draw can have a say in which terms there are, but none in their coefficients.

mod arrangement;
mod averaging;
mod crossed;
mod features;
mod formula_search;
mod graph;
mod hubs;
mod jet;
mod moments;
mod regression;
mod shape;
mod stepwise;
mod structure;
mod surrogate;
mod sweep;
mod term_search;
#[cfg(test)]
mod tests;

pub(crate) use crossed::Elimination;
