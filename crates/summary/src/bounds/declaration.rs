//! Reading bounds as a user writes them, and finding the coordinates that they are about.

use std::f64::consts::{PI, TAU};

use lowvar_io::{Error, ErrorKind, Result, Run};

use super::interval::Interval;
use crate::setting::{Setting, SettingNames};
use crate::variables::{is_name_or_part, same_name};

/// One statement such as `rate>0` or `0<p<1`.
pub(crate) struct Declaration<'a> {
    text: &'a str,
    name: &'a str,
    interval: Interval,
}

impl<'a> Declaration<'a> {
    /// `<=` means the same as `<`, since a density gives no mass to a bound.
    pub fn parse(text: &'a str, setting_names: &SettingNames) -> Result<Self> {
        let invalid = |fault: &str| {
            let remedy = match setting_names.get(Setting::Bounds) {
                Some(name) => format!("write {name} 'rate>0' {name} '0<p<1', with the quotes"),
                None => "write one variable's bounds at a time, as in rate>0 or 0<p<1".into(),
            };
            Error::new(ErrorKind::InvalidSetting, format!("the bounds {text:?} {fault}"), remedy)
        };
        let word = |piece: &'a str| piece.strip_prefix('=').unwrap_or(piece).trim();
        let ascending: Vec<&str> = match (text.contains('<'), text.contains('>')) {
            (true, false) => text.split('<').map(word).collect(),
            (false, true) => text.rsplit('>').map(word).collect(),
            (true, true) => return Err(invalid("have both < and >")),
            (false, false) => return Err(invalid("have neither < nor >")),
        };
        let numbers: Vec<Option<f64>> = ascending.iter().map(|word| number(word)).collect();
        let (lower, name, upper) = match (&ascending[..], &numbers[..]) {
            (&[_, name], &[Some(lower), None]) => (lower, name, f64::INFINITY),
            (&[name, _], &[None, Some(upper)]) => (f64::NEG_INFINITY, name, upper),
            (&[_, name, _], &[Some(lower), _, Some(upper)]) => (lower, name, upper),
            _ => return Err(invalid("do not compare one variable with numbers")),
        };
        if name.is_empty() {
            return Err(invalid("name no variable"));
        }
        if lower >= upper {
            return Err(invalid("leave no room between them"));
        }
        Ok(Self { text, name, interval: Interval { lower, upper } })
    }

    /// Puts these bounds into `intervals`, which has one for each of the run's coordinates.
    pub(super) fn apply(&self, run: &Run, intervals: &mut [Interval]) -> Result<()> {
        let refuse = |fault: String, remedy: &str| {
            let cause = format!("the bounds {:?} {fault}", self.text);
            Err(Error::new(ErrorKind::InvalidSetting, cause, remedy))
        };
        let is_named = |&index: &usize| is_name_or_part(&run.coordinates()[index], self.name);
        let named: Vec<usize> = (0..intervals.len()).filter(is_named).collect();
        if named.is_empty() {
            let remedy = "name a variable that has a gradient; other quantities need no bounds";
            return refuse(format!("are about {:?}, which is no coordinate", self.name), remedy);
        }
        for index in named {
            let name = &run.coordinates()[index];
            if is_already_transformed(run, index) {
                let fault = format!("are about {name}, which the sampler has already transformed");
                return refuse(fault, "leave them out");
            }
            let Interval { lower, upper } = intervals[index];
            let clashes = |old: f64, new: f64| old.is_finite() && new.is_finite() && old != new;
            if clashes(lower, self.interval.lower) || clashes(upper, self.interval.upper) {
                return refuse(
                    format!("differ from earlier ones for {name}"),
                    "give each bound once",
                );
            }
            intervals[index] = Interval {
                lower: lower.max(self.interval.lower),
                upper: upper.min(self.interval.upper),
            };
        }
        Ok(())
    }
}

/// A number, or a multiple of π that an angle may be wrapped at.
fn number(word: &str) -> Option<f64> {
    match word.to_lowercase().replace(['*', ' '], "").as_str() {
        "pi" | "π" => Some(PI),
        "-pi" | "-π" => Some(-PI),
        "2pi" | "2π" => Some(TAU),
        _ => word.parse().ok().filter(|number: &f64| !number.is_nan()),
    }
}

/// Whether the coordinate is not what its name says, as Stan's `sigma` is the logarithm of σ. The
/// quantity of that name then has other values.
fn is_already_transformed(run: &Run, coordinate: usize) -> bool {
    if !run.has_positions() {
        return true;
    }
    let name = &run.coordinates()[coordinate];
    let quantity = run.quantities().iter().position(|quantity| same_name(quantity.name(), name));
    let block = run.draws().blocks(0).next().expect("a chain has draws");
    quantity.is_some_and(|quantity| {
        // Stan may round the two files to different digits.
        const ROUNDING: f64 = 1e-3;
        let differs = |(x, value): (&f64, &f64)| (x - value).abs() > ROUNDING * value.abs();
        block.states().column(coordinate).iter().zip(run.values_in(quantity, &block)).any(differs)
    })
}
