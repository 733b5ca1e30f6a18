//! The true gain and the coverage on weighted draws, and on a Gibbs sampler with its own controls.

mod gibbs;
mod particles;
mod reweighted;

use lowvar_core::Result;

use super::PAPER;
use crate::outcome::Table;
use crate::verdict::{HEADINGS, Trial, Verdict};
use crate::{Context, Experiment, Outcome};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "auto-weights",
    title: "Weighted draws, and the user's own controls (runs only when named)",
    paper: PAPER,
    run,
};

const CHAINS: usize = 4;

fn run(context: &Context) -> Result<Outcome> {
    let runs = context.pick([2, 100, 400]);
    let length = context.pick([100, 1000, 1000]);
    let mut outcome = Outcome::default();
    outcome.text(format!(
        "Each setting has {runs} runs of {CHAINS} × {length} draws. A true gain is the plain estimate's mean squared \
         error over ours, both about the exact value."
    ));
    let stages = reweighted::SETTINGS.len() + gibbs::SETTINGS.len();
    let headings = || ["Setting", "Quantity"].into_iter().chain(HEADINGS);

    let mut table = Table::new(reweighted::CAPTION, headings());
    for (index, setting) in reweighted::SETTINGS.iter().enumerate() {
        let context = context.stage(setting.key, index, stages);
        let trials = context.runner.map(runs, |run| {
            setting.trials([CHAINS, length], context.part(&run.to_string()).seed, context.size)
        })?;
        for (place, scores) in reweighted::SCORES.into_iter().enumerate().take(trials[0].len()) {
            let own: Vec<Vec<Trial>> = trials.iter().map(|run| run[place].clone()).collect();
            add_lines(
                &mut table,
                &format!("{}/{scores}", setting.key),
                &reweighted::QUANTITIES,
                &own,
            );
        }
    }
    outcome.table(table);

    let mut table = Table::new(gibbs::CAPTION, headings());
    for (index, setting) in gibbs::SETTINGS.iter().enumerate() {
        let context = context.stage(setting.key, reweighted::SETTINGS.len() + index, stages);
        let trials = context.runner.map(runs, |run| {
            setting.trials([CHAINS, length], context.part(&run.to_string()).seed)
        })?;
        add_lines(&mut table, setting.key, &gibbs::QUANTITIES, &trials);
    }
    outcome.table(table);
    Ok(outcome)
}

/// Each of the `runs` has a trial for each of the `quantities`.
fn add_lines(table: &mut Table, setting: &str, quantities: &[&str], runs: &[Vec<Trial>]) {
    for (k, quantity) in quantities.iter().enumerate() {
        let verdict = Verdict::of(&runs.iter().map(|run| run[k]).collect::<Vec<_>>())
            .expect("there are runs");
        table.line(&[setting, quantity], verdict.rows(&format!("{setting}/{quantity}")));
    }
}
