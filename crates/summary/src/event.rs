//! Events, whose probabilities are the means of their indicators.

use lowvar_io::{Block, DrawSource, Error, ErrorKind, Estimate, Result, Run, Warning, WarningKind};

use crate::setting::{Setting, SettingNames};
use crate::variables::find_quantity;

type Comparison = fn(&f64, &f64) -> bool;

/// Each sign comes before any shorter one that it begins with.
const COMPARISONS: [(&str, Comparison); 7] = [
    ("<=", f64::le),
    (">=", f64::ge),
    ("==", f64::eq),
    ("!=", f64::ne),
    ("<", f64::lt),
    (">", f64::gt),
    ("=", f64::eq),
];
const SIGN_STARTS: [char; 4] = ['<', '>', '=', '!'];

/// A rounding error up to this share of the standard error would widen it by 3%, and is ignored.
const NEGLIGIBLE_ERROR: f64 = 0.25;

#[derive(Clone, Copy)]
enum Operand {
    /// The index of one of the run's quantities.
    Quantity(usize),
    Number(f64),
}

impl Operand {
    /// A word that reads as a number is one, even where pandas has called a column `0`.
    fn parse(word: &str, run: &Run) -> Result<Self> {
        match word.parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(Self::Number(number)),
            _ => find_quantity(run, word).map(Self::Quantity),
        }
    }

    fn quantity(self) -> Option<usize> {
        match self {
            Self::Quantity(index) => Some(index),
            Self::Number(_) => None,
        }
    }

    /// The value at every draw of every chain.
    fn values(self, run: &Run) -> Vec<f64> {
        match self {
            Self::Quantity(index) => run.values(index).concat(),
            Self::Number(number) => vec![number; run.draws().total_draws()],
        }
    }

    /// The unit that its values are rounded to, or zero if that is too fine to matter.
    fn coarse_unit(self, run: &Run) -> f64 {
        self.quantity().and_then(|index| run.quantities()[index].coarse_unit()).unwrap_or(0.0)
    }
}

/// A chain of comparisons, such as `0 < x <= y`, all of which must hold.
pub(crate) struct Event {
    text: String,
    operands: Vec<Operand>,
    /// The comparison between each operand and the next.
    comparisons: Vec<Comparison>,
}

impl Event {
    pub fn parse(text: &str, run: &Run, setting_names: &SettingNames) -> Result<Self> {
        let invalid = |fault: &str| {
            let remedy = match setting_names.get(Setting::Probability) {
                Some(name) => format!("write it as in {name} 'beta[2]>0', with the quotes"),
                None => "write it as in beta[2]>0, a<b or 0<x<=1".into(),
            };
            Error::new(ErrorKind::InvalidSetting, format!("the event {text:?} {fault}"), remedy)
        };
        let operand = |word: &str| match word.trim() {
            "" => Err(invalid("lacks one side")),
            word => Operand::parse(word, run),
        };
        let mut operands = Vec::new();
        let mut comparisons = Vec::new();
        let mut rest = text;
        while let Some(at) = rest.find(SIGN_STARTS) {
            let found = COMPARISONS.iter().find(|(sign, _)| rest[at..].starts_with(sign));
            let (sign, comparison) = found.ok_or_else(|| invalid("has an unknown sign"))?;
            operands.push(operand(&rest[..at])?);
            comparisons.push(*comparison);
            rest = &rest[at + sign.len()..];
        }
        if comparisons.is_empty() {
            return Err(invalid("compares nothing"));
        }
        operands.push(operand(rest)?);
        let event = Self { text: text.trim().into(), operands, comparisons };
        if event.quantities().next().is_none() {
            return Err(invalid("names no variable"));
        }
        Ok(event)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The indices of the quantities that it depends on.
    pub fn quantities(&self) -> impl Iterator<Item = usize> {
        self.operands.iter().filter_map(|operand| operand.quantity())
    }

    /// Writes 1 for each draw of the block at which the event holds, and 0 for the others.
    pub fn indicate(&self, run: &Run, block: &Block<'_>, indicators: &mut [f64]) {
        for (row, indicator) in indicators.iter_mut().enumerate() {
            let value = |operand| match operand {
                Operand::Quantity(index) => run.values_in(index, block)[row],
                Operand::Number(number) => number,
            };
            let mut links = self.operands.windows(2).zip(&self.comparisons);
            let holds = links.all(|(sides, compare)| compare(&value(sides[0]), &value(sides[1])));
            *indicator = f64::from(holds);
        }
    }

    /// The same estimate of its probability, with a standard error that allows for rounding.
    ///
    /// A draw that was rounded onto a threshold may truly lie on either side. The comparison puts all
    /// such draws on one side, so it misplaces about half of them. That bias is added to the standard
    /// error in quadrature.
    pub fn allowing_for_rounding(&self, run: &Run, estimate: &Estimate) -> Estimate {
        let rounding_error = 0.5 * self.share_on_thresholds(run);
        let sampling_error = estimate.standard_error().unwrap_or(0.0);
        if rounding_error <= NEGLIGIBLE_ERROR * sampling_error {
            return estimate.clone();
        }
        Estimate::new(estimate.mean(), Some(sampling_error.hypot(rounding_error)))
            .with_warnings(estimate.warnings().iter().cloned())
            .with_warnings([rounding_warning(run)])
    }

    /// The share of draws at which the two sides of a comparison are within rounding of each other,
    /// summed over the comparisons.
    fn share_on_thresholds(&self, run: &Run) -> f64 {
        let ties = |sides: &[Operand]| {
            let margin = 0.5 * (sides[0].coarse_unit(run) + sides[1].coarse_unit(run));
            if margin == 0.0 {
                return 0;
            }
            let pairs = sides[0].values(run).into_iter().zip(sides[1].values(run));
            pairs.filter(|(left, right)| (left - right).abs() <= margin).count()
        };
        let count: usize = self.operands.windows(2).map(ties).sum();
        count as f64 / run.draws().total_draws() as f64
    }
}

fn rounding_warning(run: &Run) -> Warning {
    let effect = "puts some draws on the threshold, which the standard error now includes";
    let message = match run.array_precision() {
        Some(_) => format!("rounding {effect}; have the sampler keep more digits"),
        None => format!("the file's rounding {effect}; save more digits (sig_figs in CmdStan)"),
    };
    Warning::new(WarningKind::Rounding, message)
}
