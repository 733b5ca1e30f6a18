//! Trying every admissible set of controls on every quantity.

use lowvar_core::{Matrix, Result, Warning, WarningKind};

use super::growth::Growth;
use super::ladder::Ladder;
use super::method::Span;
use super::quantity::Quantity;
use super::shape::Shape;
use super::shared::Factored;
use super::{GROUP, Setting};

/// Soft growth is tried where the gain is still below this. It loses on nearly normal targets.
const SMALL_GAIN: f64 = 100.0;
/// The share of the budget that the cheap fallback may take from full growth.
const FALLBACK_SHARE: f64 = 0.5;

pub(super) struct Search<'a> {
    pub setting: &'a Setting<'a>,
    ladders: Vec<Ladder>,
    growth: Option<Growth<'a>>,
    first_growth: Span,
    /// The multiplications that growth may take in one run.
    budget: f64,
}

impl<'a> Search<'a> {
    /// Among the controls up to a degree, of which the draws' tails allow `safe_degree`. Grown
    /// fields are cubic, so they count as degree four, but soft ones are safe in any tails.
    pub fn new(
        setting: &'a Setting<'a>,
        shape: &'a Shape,
        [degree, safe_degree]: [usize; 2],
        budget: f64,
    ) -> Result<Self> {
        let (dim, draws) = (setting.draws.dim(), setting.draws.sample.count);
        let ladders = if degree > 0 {
            Ladder::all(dim, draws, degree.min(safe_degree), shape)?
        } else {
            Vec::new()
        };
        let growth = if degree >= 4 { Growth::new(setting, &shape.hubs)? } else { None };
        let first_growth = if safe_degree >= 4 { Span::Grown } else { Span::GrownSoftly };
        Ok(Self { setting, ladders, growth, first_growth, budget })
    }

    pub fn has_candidates(&self) -> bool {
        !self.ladders.is_empty() || self.growth.is_some()
    }

    /// Lets each quantity consider each candidate. Returns what the budget cut, if anything.
    pub fn run(&self, values: &Matrix, quantities: &mut [Quantity]) -> Result<Option<Warning>> {
        for ladder in &self.ladders {
            tracing::debug!(rungs = ?ladder.rungs, "fitting shared controls");
            let factored = Factored::new(self.setting, ladder)?;
            for (first, group) in (0..).step_by(GROUP).zip(quantities.chunks_mut(GROUP)) {
                let evidence = factored.evidence(values, first..first + group.len())?;
                for (quantity, evidence) in group.iter_mut().zip(evidence) {
                    evidence.into_iter().for_each(|evidence| quantity.consider(evidence));
                }
            }
        }
        self.grow(values, quantities)
    }

    fn grow(&self, values: &Matrix, quantities: &mut [Quantity]) -> Result<Option<Warning>> {
        let Some(growth) = &self.growth else { return Ok(None) };
        let mut budget = self.budget;
        let open: Vec<usize> = (0..quantities.len())
            .filter(|&k| quantities[k].is_open() && !quantities[k].is_exact())
            .collect();
        let [full, light] = [Span::Grown, Span::Nearby].map(|span| growth.cost(span));
        let lightly = open.len().min((FALLBACK_SHARE * budget / light) as usize);
        let affordable = if open.len() as f64 * full <= budget {
            budget
        } else {
            budget - lightly as f64 * light
        };
        let (grown, cut) = open.split_at(open.len().min((affordable / full) as usize));
        let mut spend = |span: Span, wanted: &[usize], quantities: &mut [Quantity]| {
            let served = &wanted[..wanted.len().min((budget / growth.cost(span)) as usize)];
            tracing::debug!(
                ?span,
                wanted = wanted.len(),
                served = served.len(),
                "growing controls"
            );
            budget -= served.iter().map(|_| growth.cost(span)).sum::<f64>();
            let evidence = growth.evidence(span, values, served)?;
            served.iter().zip(evidence).for_each(|(&k, evidence)| quantities[k].consider(evidence));
            Result::Ok(served.len())
        };
        spend(self.first_growth, grown, quantities)?;
        let helped = spend(Span::Nearby, cut, quantities)?;
        let weak: Vec<usize> = grown
            .iter()
            .copied()
            .filter(|&k| self.first_growth == Span::Grown && quantities[k].gain() < SMALL_GAIN)
            .collect();
        let softened = spend(Span::GrownSoftly, &weak, quantities)?;

        let note = "the work budget cut the search for this quantity's controls short; for more gain, \
                    ask for fewer quantities, put this one first or raise the budget";
        for &k in cut.iter().chain(&weak[softened..]) {
            quantities[k].note(Warning::new(WarningKind::OverBudget, note));
        }
        let message = format!(
            "the work budget let controls grow for the first {} of {} quantities ({} of them \
             without the second, soft search); of the rest, {helped} had a short search and {} only \
             the shared controls",
            grown.len(),
            open.len(),
            weak.len() - softened,
            cut.len() - helped
        );
        Ok((!cut.is_empty() || softened < weak.len())
            .then(|| Warning::new(WarningKind::OverBudget, message)))
    }
}
