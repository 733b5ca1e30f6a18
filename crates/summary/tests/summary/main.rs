//! Summaries of runs that are built in memory. The command's tests cover those of files.

mod bounds;
mod estimates;
mod expressions;
mod marginals;
mod output;
mod plot;
mod requests;
mod sampled;
mod warnings;

use lowvar_core::RandomStream;
use lowvar_summary::{Chain, Method, Request, Run, Statistic, Summary};
use lowvar_testing::assert_within_error;

const METHODS: [Method; 5] =
    [Method::Auto, Method::Plain, Method::Zv, Method::Langevin, Method::Esvm];

/// Independent draws of x, where eˣ has the Gamma(3) distribution.
fn log_gammas(count: usize, seed: u64) -> Vec<f64> {
    let mut stream = RandomStream::new(seed, 0);
    (0..count).map(|_| stream.gamma(3.0).ln()).collect()
}

fn scores(x: &[f64]) -> Vec<f64> {
    x.iter().map(|x| 3.0 - x.exp()).collect()
}

/// One chain of those draws, with further quantities. The `k`-th of them is `value(k, x)`.
fn run_with(names: &[impl AsRef<str>], value: impl Fn(usize, f64) -> f64) -> Run {
    let x = log_gammas(2000, 1);
    let at_draw = |&x: &f64| (0..names.len()).map(|k| value(k, x)).collect::<Vec<_>>();
    let values: Vec<f64> = x.iter().flat_map(at_draw).collect();
    Run::builder()
        .coordinates(["x"])
        .quantities(names.iter().map(AsRef::as_ref))
        .chain(Chain::new(&x).scores(scores(&x)).values(values))
        .build()
        .unwrap()
}

/// The same with the one further quantity u = eˣ.
fn gamma_run() -> Run {
    run_with(&["u"], |_, x| x.exp())
}

#[track_caller]
fn summarise(run: &Run, request: Request) -> Summary {
    Summary::new(run, &request).unwrap()
}

#[track_caller]
fn assert_holds(statistic: Option<&Statistic>, truth: f64) {
    let statistic = statistic.unwrap();
    for estimate in [statistic.estimate(), statistic.plain()] {
        assert_within_error(estimate.mean(), estimate.standard_error().unwrap(), truth);
    }
}

fn numbered(stem: &str, count: usize) -> Vec<String> {
    (1..=count).map(|k| format!("{stem}[{k}]")).collect()
}
