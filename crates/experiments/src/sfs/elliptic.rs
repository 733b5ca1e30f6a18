//! Figure 3: the elliptic inverse problem.

use lowvar_core::{Matrix, Result};
use lowvar_estimators::{
    CellLaw, Coupling, Drift, PathAverages, Preconditioning, Sampler, SchrodingerFollmer,
    SfsEstimator, TestFunctions,
};
use lowvar_targets::{EllipticMesh, EllipticPosterior, Potential, Preconditioner};

use super::PAPER;
use super::elliptic_problem::{SIDE, elliptic_posterior, true_field};
use super::elliptic_small::small_table;
use crate::outcome::Table;
use crate::plot::{Figure, HeatMap, Panel};
use crate::report::grouped;
use crate::statistics::{Measured, mean};
use crate::{Context, Experiment, Outcome, Row};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "sfs-elliptic",
    title: "Schrödinger-Föllmer: an elliptic inverse problem",
    paper: PAPER,
    run,
};

const NODES: usize = SIDE * SIDE;
/// The steps of pCN in the prior's coordinates and in those of the Laplace approximation.
const PRIOR_STEP: f64 = 0.015;
const LAPLACE_STEP: f64 = 0.2;
/// The hours that the paper gives for Algorithms 1 and 4.
const PUBLISHED_COST_RATIO: f64 = 168.0 / 33.5;

/// What a method says of the field.
struct Summary {
    means: Vec<f64>,
    /// The expected distance between those and their limit.
    noise: f64,
    /// The sum of the variances at the nodes.
    trace: Option<Measured>,
}

impl Summary {
    /// From independent averages of the field and of its squared norm, a row for each.
    fn of(averages: &Matrix) -> Self {
        let nodes: Vec<Measured> = (0..NODES).map(|node| mean(averages.column(node))).collect();
        let (means, noise): (Vec<f64>, f64) = (
            nodes.iter().map(|node| node.value).collect(),
            nodes.iter().filter_map(|node| Some(node.error?.powi(2))).sum(),
        );
        let spread = |i: usize| {
            let about_means =
                means.iter().enumerate().map(|(node, m)| m * (m - 2.0 * averages[(i, node)]));
            averages[(i, NODES)] + about_means.sum::<f64>() + noise
        };
        Self {
            trace: Some(mean(&(0..averages.rows()).map(spread).collect::<Vec<_>>())),
            noise: noise.sqrt(),
            means,
        }
    }
}

struct Problem {
    posterior: EllipticPosterior,
    laplace: Preconditioner,
}

impl Problem {
    fn field_and_norm(&self, coefficients: &[f64], out: &mut [f64]) {
        let field = self.posterior.field(coefficients);
        out[..NODES].copy_from_slice(&field);
        out[NODES] = lowvar_simd::dot(&field, &field);
    }

    fn reference(&self, context: &Context, draws: usize) -> Result<Summary> {
        let view = self.laplace.view(&self.posterior)?;
        let chains = Sampler::pcn(&view, LAPLACE_STEP)
            .chains(16)
            .burn_in(draws / 10)
            .draws(draws)
            .seed(context.seed)
            .build()?;
        let functions = TestFunctions::new(NODES + 1, |x, out| {
            self.field_and_norm(&self.laplace.original(x), out)
        });
        Ok(Summary::of(PathAverages::of(&chains, &functions, &[], &context.runner)?.plain()))
    }

    fn single_level(
        &self,
        context: &Context,
        is_preconditioned: bool,
        [level, inner, count]: [usize; 3],
    ) -> Result<Summary> {
        let view = self.laplace.view(&self.posterior)?;
        let (potential, step): (&dyn Potential, _) =
            if is_preconditioned { (&view, LAPLACE_STEP) } else { (&self.posterior, PRIOR_STEP) };
        let sampler = SchrodingerFollmer::without_gradient(potential)
            .drift(Drift::Pcn(step))
            .level(level)
            .inner_count(inner);
        let draws = sampler.seed(context.seed).sample(count, &context.runner)?;
        let (mut x, mut rows) = (vec![0.0; NODES], vec![0.0; count * (NODES + 1)]);
        for (i, out) in rows.chunks_mut(NODES + 1).enumerate() {
            draws.copy_row(i, &mut x);
            self.field_and_norm(
                &if is_preconditioned { self.laplace.original(&x) } else { x.clone() },
                out,
            );
        }
        Ok(Summary::of(&Matrix::from_rows(NODES + 1, &rows)?))
    }

    /// Algorithm 4 as in the paper, with its cost.
    fn randomised(
        &self,
        context: &Context,
        [first, last, count]: [usize; 3],
    ) -> Result<(Summary, u64)> {
        let estimator = SfsEstimator::without_gradient(&self.posterior)
            .drift(Drift::Pcn(PRIOR_STEP))
            .coupling(Coupling::Nested);
        let estimator = estimator
            .preconditioning(Preconditioning::Off)
            .base(first, 20)
            .law(CellLaw::published(first..=last, 1..=6)?);
        let field =
            TestFunctions::new(NODES, |x, out| out.copy_from_slice(&self.posterior.field(x)));
        let result = estimator
            .replicates(count)
            .seed(context.seed)
            .runner(&context.runner)
            .estimate(&field)?;
        let noise = result
            .means()
            .iter()
            .filter_map(|node| Some(node.standard_error()?.powi(2)))
            .sum::<f64>()
            .sqrt();
        Ok((
            Summary {
                means: result.means().iter().map(|node| node.mean()).collect(),
                noise,
                trace: None,
            },
            result.evaluations(),
        ))
    }
}

/// The paper's claim that Algorithm 4 reaches the error of Algorithm 1 at a fifth of its cost. Each
/// method comes with its number of solves.
fn cost_table([first, fourth]: [(&Summary, f64); 2]) -> Table {
    let caption = "Algorithm 1's cost over Algorithm 4's. The paper's is a ratio of hours at equal error. \
                   Ours count solves, and a variance falls in proportion to them.";
    let mut table = Table::new(caption, ["At", "Ratio"]);
    let as_run = first.1 / fourth.1;
    let at_equal_noise = as_run * (first.0.noise / fourth.0.noise).powi(2);
    table.line(
        &["These settings"],
        [Row::new("prior/cost-ratio", as_run).published(Some(PUBLISHED_COST_RATIO))],
    );
    table.line(&["Equal noise"], [Row::new("prior/equal-noise/cost-ratio", at_equal_noise)]);
    table
}

fn run(context: &Context) -> Result<Outcome> {
    let small = small_table(&context.stage("small", 0, 5))?;
    let posterior = elliptic_posterior()?;
    let problem =
        Problem { laplace: Preconditioner::laplace(&posterior, &[0.0; NODES])?, posterior };
    let draws = context.pick([20, 10_000, 250_000]);
    let reference = problem.reference(&context.stage("reference", 1, 5), draws)?;
    let (paper, reduced) = context.pick([
        ([1, 4, 8], [1, 4, 8]),
        ([6, 100, 48], [6, 150, 48]),
        ([8, 300, 300], [6, 150, 400]),
    ]);
    let prior = problem.single_level(&context.stage("prior", 2, 5), false, paper)?;
    let preconditioned = problem.single_level(&context.stage("laplace", 3, 5), true, reduced)?;
    let levels = context.pick([[0, 1, 4], [4, 6, 128], [6, 12, 1040]]);
    let (randomised, cost) = problem.randomised(&context.stage("randomised", 4, 5), levels)?;

    let mut outcome = Outcome::default();
    outcome.text(format!(
        "The log-permeability u has 12 × 12 nodes, and 81 pressures are observed. The reference is 16 \
         pCN chains of {} steps in Laplace coordinates. Algorithm 1 has the level, N and M {paper:?} in \
         the prior's coordinates, and {reduced:?} in Laplace's. Algorithm 4 has the levels {} to {} and \
         M = {}. Each ran once; the paper ran each 52 times.",
        grouped(draws),
        levels[0],
        levels[1],
        levels[2]
    ));
    let caption =
        "The mean field's Euclidean distance from the reference, and the trace of the covariance.";
    let mut table = Table::new(
        caption,
        ["Method", "Distance", "Its own noise", "Trace", "Over the reference's", "Solves"],
    );
    let solves = |[level, inner, count]: [usize; 3]| ((inner * count) << level) as f64;
    let methods = [
        ("reference", "pCN reference", &reference, (16 * (draws + draws / 10)) as f64),
        ("prior/algorithm-1", "Algorithm 1", &prior, solves(paper)),
        ("prior/algorithm-4", "Algorithm 4", &randomised, cost as f64),
        ("laplace/algorithm-1", "Algorithm 1, Laplace", &preconditioned, solves(reduced)),
    ];
    let panel = |title: &str, field: &[f64]| {
        let values = Matrix::from_fn(SIDE, SIDE, |i, j| field[j * SIDE + i]);
        Panel::new(title, "", "").heat(HeatMap { values, x: [0.0, 1.0], y: [0.0, 1.0], limit: 2.0 })
    };
    let mut panels = vec![panel("True field", &true_field(&EllipticMesh::new(SIDE)?))];
    for (key, label, Summary { means, noise, trace }, solves) in methods {
        let distance =
            means.iter().zip(&reference.means).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        let ratio = trace.zip(reference.trace).map(|(own, of)| own.times(1.0 / of.value));
        let cells = [
            ("distance", Some(distance.into())),
            ("noise", Some((*noise).into())),
            ("trace", *trace),
            ("trace-ratio", ratio),
            ("solves", Some(solves.into())),
        ];
        table.line(
            &[label],
            cells.map(|(statistic, value)| Row::optional(format!("{key}/{statistic}"), value)),
        );
        panels.push(panel(label, means));
    }
    outcome.table(table);
    outcome.table(cost_table([(&prior, solves(paper)), (&randomised, cost as f64)]));
    outcome.figure(
        "figure-3",
        "Figure 3. The true field and each method's mean.",
        Figure { columns: 3, panel_size: [330.0, 280.0], panels },
    );
    outcome.table(small);
    outcome.differences([
        "The paper's error of 3.9 names no norm, and its data are random, so it cannot be reproduced.",
        "Its noise level is max p / 100, but p is negative almost everywhere. We use max |p| / 100.",
        "It leaves open the bumps' normalisation, the mesh of the data, the inner step, N₀ and the range \
         of P. We take densities, 45 × 45 nodes, 0.015, 10, and 1 to 6.",
        "The printed law of Algorithm 4 skips the small P at the deep levels, which would leave the bias of a \
         coarser level. We fill those gaps. The shorter inner chain is the start of the longer one.",
        "Algorithm 3 has five slips of index and scale, which we correct.",
        "The posterior is not Gaussian, as the paper says it is, since p is not linear in u.",
    ]);
    Ok(outcome)
}
