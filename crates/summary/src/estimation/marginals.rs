//! Quantiles, intervals, densities and the probabilities of ranges, all from marginal distributions.

use lowvar_estimators::{CheckedRun, Marginal, MarginalRequest};
use lowvar_io::Result;

use super::automatic::AUTO_GROUP;
use super::job::Job;
use super::ranges::RangeEvent;
use crate::histogram::PLOTTED_ROWS;
use crate::integrand::Integrand;
use crate::marginal::{CredibleInterval, Quantile};
use crate::request::{MEDIAN, Method, Request};
use crate::row::Row;
use crate::statistic::Statistic;

/// So many points make a curve look smooth in a panel of the plot.
const PLOTTED_POINTS: usize = 200;

/// One marginal distribution that a row needs.
pub(super) struct Question {
    row: usize,
    /// The row's event, if the distribution is that of its subject. Otherwise it is the row's own.
    event: Option<RangeEvent>,
}

/// What the rows in `order` need, in the order in which it should get the work budget.
///
/// Events go first. They were asked for one by one, and so they get the same estimates whether or not
/// the other rows have intervals.
pub(super) fn questions(job: Job<'_>, order: &[usize]) -> Vec<Question> {
    let of_event = |&row: &usize| {
        let event = RangeEvent::of(job.run, &job.integrands[row])?;
        Some(Question { row, event: Some(event) })
    };
    let has_controls = job.request.method == Method::Auto;
    let events = order.iter().filter(|_| has_controls).filter_map(of_event);
    let is_wanted = |&&row: &&usize| {
        let is_asked =
            !probabilities(job.request).is_empty() || density_points(job.request, row).is_some();
        is_asked && !job.integrands[row].is_event()
    };
    events.chain(order.iter().filter(is_wanted).map(|&row| Question { row, event: None })).collect()
}

/// Adds the answers to rows that have their means.
pub(super) fn answer(
    job: Job<'_>,
    checked: &CheckedRun<'_>,
    questions: &[Question],
    rows: &mut [Row],
) -> Result<()> {
    for group in questions.chunks(AUTO_GROUP) {
        let subjects = group.iter().map(|question| question.subject(job)).collect();
        let functions = job.functions_of(subjects, |_, value| value);
        let requests: Vec<_> = group.iter().map(|question| question.request(job.request)).collect();
        let marginals = checked.marginals(&functions, &requests)?;
        for (question, marginal) in group.iter().zip(&marginals) {
            let row = &mut rows[question.row];
            match &question.event {
                Some(event) => event.improve(job.run, marginal, row),
                None => fill(job.request, marginal, row),
            }
        }
    }
    Ok(())
}

impl Question {
    fn subject<'a>(&'a self, job: Job<'a>) -> &'a Integrand {
        self.event.as_ref().map_or(&job.integrands[self.row], RangeEvent::subject)
    }

    fn request(&self, request: &Request) -> MarginalRequest {
        if let Some(event) = &self.event {
            return event.request();
        }
        let mut wanted = MarginalRequest::new().quantiles(probabilities(request));
        if let Some(interval) = request.wanted_interval().filter(|own| own.is_highest_density) {
            wanted = wanted.highest_density(interval.mass);
        }
        if let Some(points) = density_points(request, self.row) {
            wanted = wanted.density(points);
        }
        wanted
    }
}

/// The probabilities of all quantiles that a row needs, in rising order.
fn probabilities(request: &Request) -> Vec<f64> {
    let mut all = request.quantiles.clone();
    if let Some(interval) = request.wanted_interval() {
        all.push(MEDIAN);
        all.extend(interval.equal_tails().into_iter().flatten());
    }
    all.sort_by(f64::total_cmp);
    all.dedup();
    all
}

fn density_points(request: &Request, row: usize) -> Option<usize> {
    let is_plotted = request.is_for_plot && row < PLOTTED_ROWS;
    request.density_points.or(is_plotted.then_some(PLOTTED_POINTS))
}

fn fill(request: &Request, marginal: &Marginal, row: &mut Row) {
    let probabilities = probabilities(request);
    let at = |probability: f64| {
        let place = probabilities.partition_point(|&own| own < probability);
        Statistic::of(&marginal.quantiles()[place])
    };
    let quantile = |&probability: &f64| Quantile { probability, value: at(probability) };
    row.quantiles = request.quantiles.iter().map(quantile).collect();
    if let Some(interval) = request.wanted_interval() {
        let ends = match interval.equal_tails() {
            Some(tails) => Some(tails.map(at)),
            None => {
                marginal.highest_density_interval().map(|ends| ends.each_ref().map(Statistic::of))
            }
        };
        row.median = Some(at(MEDIAN));
        row.interval = ends.map(|ends| CredibleInterval { ends });
    }
    row.density = marginal.density().cloned();
}
