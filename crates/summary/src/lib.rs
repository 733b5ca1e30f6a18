//! A posterior summary of an MCMC run, made more precise by control variates.
//!
//! A [`Run`] and a [`Request`] go in, and a [`Summary`] comes out. It has a [`Row`] for each variable,
//! derived quantity and event, and can be written as a table, CSV, JSON or a plot. The command
//! `lowvar estimate` prints the same. Summarising opens no file and prints nothing.
//!
//! ```
//! use lowvar_summary::{Chain, Request, Run, Summary};
//!
//! // Draws of x, where eˣ has the Gamma(3) distribution. The score d/dx log π(x) is 3 − eˣ.
//! # let mut stream = lowvar_core::RandomStream::new(1, 0);
//! # let x: Vec<f64> = (0..2000).map(|_| stream.gamma(3.0).ln()).collect();
//! let scores: Vec<f64> = x.iter().map(|x| 3.0 - x.exp()).collect();
//! let run = Run::builder().coordinates(["x"]).chain(Chain::new(&x).scores(&scores)).build()?;
//!
//! let request = Request::new().standard_deviations(true).interval(0.95).probability("x>1");
//! let summary = Summary::new(&run, &request)?;
//! print!("{}", summary.table());
//! for warning in summary.warnings() {
//!     eprintln!("warning: {warning}");
//! }
//!
//! // The true mean is ψ(3) = 0.92278….
//! let mean = summary.row("x").and_then(|row| row.mean()).unwrap();
//! assert!((mean.estimate().mean() - 0.92278).abs() < 1e-3);
//! assert!(mean.variance_reduction() > Some(100.0));
//! # Ok::<(), lowvar_summary::Error>(())
//! ```
//!
//! A [`Reader`] makes a run from CmdStan's files, tables or NumPy's arrays instead. A run that has its log
//! densities also has an [`Evidence`], and two of those make a [`BayesFactor`].

// `selection` resolves the request's names and expressions against the run, `estimation` gives each of
// them a `Row`, `summary` holds the rows, and `output` writes them.
mod assumptions;
mod auxiliary;
mod bounds;
mod constants;
mod estimation;
mod evidence;
mod expression;
mod histogram;
mod integrand;
mod interleaving;
mod little_gain;
mod marginal;
mod output;
mod printable;
mod request;
mod rounding;
mod row;
mod selection;
mod setting;
mod statistic;
mod summary;
mod variables;
mod warnings;

pub use evidence::{BayesFactor, Evidence, EvidenceRequest};
pub use lowvar_estimators::{AutoMethod, Density, Estimand, Matrix, Progress, Runner, ScoresOf};
pub use lowvar_io::{
    Block, Chain, DrawSource, Draws, Error, ErrorKind, Estimate, Input, Precision, Quantity,
    Reader, Result, Run, RunBuilder, Warning, WarningKind,
};
pub use marginal::{CredibleInterval, Quantile};
#[doc(hidden)]
pub use output::rounded_to_error;
pub use printable::printable;
#[doc(hidden)]
pub use request::PackageSettings;
pub use request::{Method, Request};
pub use row::Row;
pub use setting::Setting;
pub use statistic::Statistic;
pub use summary::Summary;
