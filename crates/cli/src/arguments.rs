//! The command line.
// These comments are the text of `--help`, where brackets are no links.
#![allow(rustdoc::broken_intra_doc_links, rustdoc::invalid_html_tags)]

use std::path::PathBuf;

use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};

const EXAMPLES: &str = "\
Examples:
  lowvar estimate output_*.csv --diagnostic diagnostic_*.csv    CmdStan
  lowvar estimate draws.csv                                     a table with columns NAME and grad_NAME
  lowvar estimate x.npy --gradients g.npy                       arrays of shape (chains, draws, d)
  lowvar estimate draws.csv --vars beta --derive 'or=exp(beta[2])' --prob 'or>1' --plot beta.svg

This shrinks the Monte Carlo error, not the posterior's uncertainty. It cannot repair chains that
have not converged. Declare any bound of the coordinates with --bounds. Standard errors are
approximate, and more so on short runs.

The exit status is 0 with a result and 2 with a refusal.";

const EVIDENCE_EXAMPLES: &str = "\
Examples:
  lowvar evidence output_*.csv --diagnostic diagnostic_*.csv --format json > first.json
  lowvar evidence draws.csv --log-density logp --format json > second.json
  lowvar bayes-factor first.json second.json

The result is the logarithm of the integral of exp(log density) over the coordinates. It is the log
marginal likelihood only if that density has every constant. Stan's ~ statements drop theirs.

The exit status is 0 with a result and 2 with a refusal.";

/// More precise posterior summaries from the MCMC draws that you already have.
#[derive(Parser)]
#[command(name = "lowvar", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Add the methods and the plain estimates to the table, and log what is done to standard error
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub verbose: u8,
}

#[derive(Subcommand)]
pub enum Command {
    /// Estimate posterior means, intervals and probabilities, with control variates from the gradients
    #[command(after_help = EXAMPLES)]
    Estimate(Box<EstimateFlags>),
    /// Estimate the log marginal likelihood, from the draws, their gradients and their log density
    #[command(after_help = EVIDENCE_EXAMPLES)]
    Evidence(Box<EvidenceFlags>),
    /// Compare two models by the results of `evidence --format json`
    #[command(after_help = EVIDENCE_EXAMPLES)]
    BayesFactor(BayesFactorFlags),
    /// Print a script of completions for a shell
    Completions { shell: clap_complete::Shell },
}

/// Where a run is, and how to read it.
#[derive(Args)]
pub struct InputFlags {
    /// CmdStan's sample files, tables, .npy or .npz, perhaps gzipped; - is standard input
    #[arg(required = true, value_name = "DRAWS")]
    pub draws: Vec<PathBuf>,

    /// CmdStan's diagnostic files, in any order
    #[arg(long, num_args = 1.., value_name = "FILE", help_heading = "Input", conflicts_with_all = ["gradients", "potential"])]
    pub diagnostic: Vec<PathBuf>,
    /// The gradients of the log density, such as the output of CmdStan's log_prob; one file for each file of draws
    #[arg(long, num_args = 1.., value_name = "FILE", help_heading = "Input")]
    pub gradients: Vec<PathBuf>,
    /// Further quantities, such as the output of CmdStan's generate_quantities; one file for each file of draws
    #[arg(long, num_args = 1.., value_name = "FILE", help_heading = "Input")]
    pub values: Vec<PathBuf>,
    /// The column of the log density, whose sign --potential does not turn [default: lp__]
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    pub log_density: Option<String>,
    /// The gradients are those of minus the log density
    #[arg(long, help_heading = "Input")]
    pub potential: bool,
    /// Arrays have the shape (draws, chains, d), not (chains, draws, d)
    #[arg(long, help_heading = "Input")]
    pub draws_first: bool,
    /// Arrays have the shape (chains, draws, d), or (chains, draws) for one parameter
    #[arg(long, help_heading = "Input", conflicts_with = "draws_first")]
    pub chains_first: bool,
    /// The support of a coordinate that is on its own scale, such as 'rate>0' or '0<p<1'
    #[arg(long, value_name = "BOUNDS", allow_hyphen_values = true, help_heading = "Input")]
    pub bounds: Vec<String>,
    /// The coordinates have no other bounds, so look for no hard edge
    #[arg(long, help_heading = "Input")]
    pub unbounded: bool,
}

#[derive(Args)]
pub struct EstimateFlags {
    #[command(flatten)]
    pub input: InputFlags,

    /// The column of each draw's log weight, or an expression such as 'log(w)' or '-log_lik[3]'
    #[arg(
        long,
        value_name = "NAME",
        allow_hyphen_values = true,
        help_heading = "Weights and controls"
    )]
    pub log_weights: Option<String>,
    /// The density that the gradients of weighted draws belong to [default: the target, if the draws bear that out]
    #[arg(long, value_enum, value_name = "DENSITY", help_heading = "Weights and controls")]
    pub scores_of: Option<ScoresOfFlag>,
    /// Columns or expressions whose mean is known to be zero, such as a,b. They need no gradients
    #[arg(
        long,
        value_name = "NAMES",
        allow_hyphen_values = true,
        help_heading = "Weights and controls"
    )]
    pub controls: Vec<String>,
    /// A variable and its mean after one more step, such as that of its full conditional: 'mu=mean_of_mu'
    #[arg(
        long,
        value_name = "G=RG",
        allow_hyphen_values = true,
        help_heading = "Weights and controls"
    )]
    pub next_mean: Vec<String>,

    /// Only these variables, such as beta,sigma,A[2,1]
    #[arg(long, value_name = "NAMES", help_heading = "Estimates")]
    pub vars: Vec<String>,
    /// A function of the variables too, such as 'exp(b)', 'a[1]-a[2]' or, with a name, 'or=exp(b)'
    #[arg(long, value_name = "EXPRESSION", allow_hyphen_values = true, help_heading = "Estimates")]
    pub derive: Vec<String>,
    /// Posterior standard deviations too, which the table always has
    #[arg(long, help_heading = "Estimates")]
    pub sd: bool,
    /// These quantiles too, such as 0.025,0.5,0.975. In the table they replace the default interval
    #[arg(
        long,
        value_name = "P",
        value_delimiter = ',',
        allow_hyphen_values = true,
        help_heading = "Estimates"
    )]
    pub quantiles: Vec<f64>,
    /// The median, and a credible interval of this mass [default for the table and the plot: 0.95]
    #[arg(long, value_name = "MASS", allow_negative_numbers = true, help_heading = "Estimates")]
    pub interval: Option<f64>,
    /// Make that the highest-density interval, and not the equal-tailed one
    #[arg(long, help_heading = "Estimates")]
    pub hdi: bool,
    /// Each marginal density too, at so many points; for --format json
    #[arg(long, value_name = "POINTS", help_heading = "Estimates")]
    pub density: Option<usize>,
    /// The probability of an event too, such as 'beta[2]>0', 'a-b>0.3', '0<x<=1' or 'a>0 & b<0'
    #[arg(long, value_name = "EVENT", allow_hyphen_values = true, help_heading = "Estimates")]
    pub prob: Vec<String>,
    /// How to choose the control variates
    #[arg(long, value_enum, default_value_t = MethodFlag::Auto, help_heading = "Estimates")]
    pub method: MethodFlag,
    /// The polynomial degree of a named method [default: 2], or the highest for auto [default: 5]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u8).range(1..), help_heading = "Estimates")]
    pub degree: Option<u8>,
    /// Multiply auto's work budget, which matters for many variables in over 15 dimensions
    #[arg(long, value_name = "FACTOR", help_heading = "Estimates")]
    pub effort: Option<f64>,
    /// The number of threads, which changes no result [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096), help_heading = "Estimates")]
    pub threads: Option<u16>,

    /// The form of the results. CSV and JSON have full precision
    #[arg(long, value_enum, default_value_t = Format::Table, help_heading = "Output")]
    pub format: Format,
    /// Draw each marginal posterior, with its median and interval
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    pub plot: Option<PathBuf>,
}

#[derive(Args)]
pub struct EvidenceFlags {
    #[command(flatten)]
    pub input: InputFlags,
    /// The column of the log density holds minus that, as NumPyro's potential_energy does
    #[arg(long, help_heading = "Input")]
    pub negative_log_density: bool,
    /// The sum of the constants that the log density lacks, which is added to the result
    #[arg(long, value_name = "CONSTANT", allow_hyphen_values = true, help_heading = "Input")]
    pub offset: Option<f64>,
    /// The number of threads, which changes no result [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// The form of the result. JSON has full precision
    #[arg(long, value_enum, default_value_t = BriefFormat::Table, help_heading = "Output")]
    pub format: BriefFormat,
}

#[derive(Args)]
pub struct BayesFactorFlags {
    /// The evidence of the model that a factor above 1 favours
    #[arg(value_name = "FIRST.json")]
    pub first: PathBuf,
    /// The evidence of the other model, for the same data
    #[arg(value_name = "SECOND.json")]
    pub second: PathBuf,
    /// The form of the result. JSON has full precision
    #[arg(long, value_enum, default_value_t = BriefFormat::Table, help_heading = "Output")]
    pub format: BriefFormat,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ScoresOfFlag {
    /// They include the gradient of the log weight, which gains far more
    Target,
    /// They are those that the sampler used
    Sampler,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum BriefFormat {
    Table,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum MethodFlag {
    /// The best safe method for each variable
    Auto,
    /// Plain averages, which need no gradients
    Plain,
    /// Zero-variance control variates, fitted by least squares
    Zv,
    /// Langevin control variates, in their instrumental form
    Langevin,
    /// Spectral variance minimisation, with a capped Bartlett window
    Esvm,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}
