//! Figure 2: the mean squared error of each method against its cost.

use lowvar_core::Result;
use lowvar_estimators::{SfsEstimator, SfsMethod, SfsPlan};

use super::comparison::functions;
use super::log_slope;
use super::model::{Model, Quantity};
use crate::outcome::Table;
use crate::plot::{Figure, Panel, Stroke, Style, colour};
use crate::statistics::{Measured, mean};
use crate::{Context, Outcome, Row};

/// The mean cost, and the mean squared error of each quantity.
type Point = (f64, [Measured; 2]);

fn point(
    context: &Context,
    plan: &SfsPlan<'_>,
    quantities: &[Quantity; 2],
    replicates: usize,
    repeats: usize,
) -> Result<Point> {
    let functions = functions(quantities);
    let run = |repeat| {
        let result =
            plan.run(&functions, replicates, context.part(&format!("{replicates} {repeat}")).seed)?;
        let square = |k: usize| (result.means()[k].mean() - quantities[k].truth).powi(2);
        Ok([result.evaluations() as f64, square(0), square(1)])
    };
    let runs = context.runner.map(repeats, run)?;
    let column = |k: usize| mean(&runs.iter().map(|run| run[k]).collect::<Vec<_>>());
    Ok((column(0).value, [column(1), column(2)]))
}

pub(super) fn add(context: &Context, model: &Model, outcome: &mut Outcome) -> Result<()> {
    let quantities = [model.linear, model.quantities[0]];
    let (sizes, repeats) = context.pick([
        (2, 2),
        (3, 80 / model.savings[0].max(8)),
        (if model.savings[0] > 1 { 3 } else { 4 }, 100),
    ]);
    let first = *model.levels.start();
    let curve = |key: &str, method: &dyn Fn(usize) -> SfsMethod, redraws: bool| {
        let at = |size: usize| {
            let plan = model
                .plain(context)
                .redraw(redraws)
                .method(method(size))
                .prepare(&functions(&quantities))?;
            point(&context.part(key), &plan, &quantities, 4 << (2 * size), repeats)
        };
        (1..=sizes).map(at).collect::<Result<Vec<_>>>()
    };
    let single = |size: usize| SfsMethod::single_level(first + size - 1, 2 << (2 * size));
    let multilevel = |size: usize| {
        SfsMethod::multilevel(
            first,
            &(1..=size).map(|l| size << (2 * size - l)).collect::<Vec<_>>(),
        )
    };
    let randomised =
        |key: &str, estimator: SfsEstimator<'_>, least: usize, sizes: usize, repeats: usize| {
            let plan =
                estimator.replicates(least << (2 * sizes)).prepare(&functions(&quantities))?;
            let counts = (0..sizes).map(|size| least << (2 * size));
            let at = |count| point(&context.part(key), &plan, &quantities, count, repeats);
            let points = counts.clone().map(at).collect::<Result<Vec<_>>>()?;
            // Rare replicates dominate the cost, so all sizes share one measure of a replicate's.
            let each = points.iter().map(|point| point.0).sum::<f64>()
                / counts.clone().sum::<usize>() as f64;
            let costed = |(count, (_, errors)): (usize, Point)| (each * count as f64, errors);
            Result::Ok(counts.zip(points).map(costed).collect::<Vec<_>>())
        };
    let full = if model.savings[1] > 1 { (4, 100) } else { (5, 200) };
    let (our_sizes, our_repeats) = context.pick([(2, 2), (3, 10), full]);
    let [plain_order, multilevel_order] = model.published_orders;
    let curves = [
        (
            "redrawn",
            Style::new("Alg. 1, redrawn", colour::GREY),
            Some(plain_order),
            curve("redrawn", &single, true)?,
        ),
        (
            "fixed",
            Style::new("Alg. 1, fixed", colour::ORANGE),
            Some(plain_order),
            curve("fixed", &single, false)?,
        ),
        (
            "multilevel",
            Style::new("multilevel", colour::GREEN),
            Some(multilevel_order),
            curve("multilevel", &multilevel, false)?,
        ),
        (
            "printed",
            Style::new("Alg. 2 as printed", colour::BLUE),
            Some(2.0),
            randomised("printed", model.published(context, true, false)?, 8, sizes, repeats)?,
        ),
        (
            "unbiased",
            Style::new("default", colour::RED),
            None,
            randomised("unbiased", model.ours(context), 64, our_sizes, our_repeats)?,
        ),
    ];
    let caption = "Slopes of the mean squared error against the cost, on logarithmic axes. An unbiased method has −1.";
    let mut table = Table::new(caption, ["Method", quantities[0].label, quantities[1].label]);
    let mut panels = quantities
        .map(|quantity| Panel::new(quantity.label, "cost", "mean squared error").log_x().log_y());
    for (key, style, order, points) in curves {
        let of =
            |k: usize| points.iter().map(|(cost, errors)| (*cost, errors[k])).collect::<Vec<_>>();
        let linear = Row::new(format!("{key}/x1/mse-cost-slope"), log_slope(&of(0)))
            .published(order.map(|order| -2.0 / order));
        table.line(
            &[style.label],
            [linear, Row::new(format!("{key}/mse-cost-slope"), log_slope(&of(1)))],
        );
        for (k, panel) in panels.iter_mut().enumerate() {
            *panel = std::mem::take(panel).line(
                style.with(Stroke::Marked),
                of(k).into_iter().map(|(cost, error)| (cost, error.value)),
            );
        }
    }
    let caption = format!(
        "Figure 2, for the paper's function and for one that shows a bias. The paper's methods run in \
         the target's own coordinates, {repeats} times at each size k. Algorithm 1 has k − 1 levels \
         above L*, M = 4·4ᵏ and N = 2·4ᵏ. The multilevel method has the same M, and k·2^(2k − j) points \
         at its j-th level. Algorithm 2 has M = 2·4ᵏ. The default runs {our_repeats} times on one pilot."
    );
    outcome.figure(
        "figure-2",
        caption,
        Figure { columns: 2, panel_size: [470.0, 310.0], panels: panels.into() },
    );
    outcome.table(table);
    Ok(())
}
