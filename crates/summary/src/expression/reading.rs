//! From the text of an event or a derived quantity to an expression that makes sense.

use lowvar_io::Result;

use super::grammar::tree;
use super::scope::{COMPARISON_SIGNS, Scope};
use super::source::Source;
use super::tokens::tokens;
use super::tree::Expression;
use crate::setting::{Setting, SettingNames};

pub(crate) fn read_event(
    text: &str,
    scope: &Scope<'_>,
    setting_names: &SettingNames,
) -> Result<Expression> {
    let source = Source { text, setting: Setting::Probability, setting_names };
    let event = read(text, source, scope)?;
    if event.is_condition() { Ok(event) } else { Err(source.malformed("compares nothing")) }
}

/// An expression without a name, which was given for this `setting`.
pub(crate) fn read_for(
    setting: Setting,
    text: &str,
    scope: &Scope<'_>,
    setting_names: &SettingNames,
) -> Result<Expression> {
    read(text, Source { text, setting, setting_names }, scope)
}

/// The name and the meaning of `exp(b)` or of `or=exp(b)`. The second form adds its name to the scope.
pub(crate) fn read_derived(
    text: &str,
    scope: &mut Scope<'_>,
    setting_names: &SettingNames,
) -> Result<(String, Expression)> {
    let source = Source { text, setting: Setting::Derive, setting_names };
    let Some((name, formula)) = split_definition(text) else {
        return Ok((text.trim().into(), read(text, source, scope)?));
    };
    if name.is_empty() || name.parse::<f64>().is_ok_and(f64::is_finite) {
        return Err(source.error("has no name before its \"=\"", "give one, as in ratio=a/b"));
    }
    if scope.meaning(name).is_some() {
        let fault = format!("takes the name {name:?}, which is in use");
        return Err(source.error(&fault, "choose another, or write == to compare"));
    }
    let meaning = read(formula, source, scope)?;
    scope.define(name, meaning.clone());
    Ok((name.into(), meaning))
}

/// The two sides of a single `=` that comes before any comparison, parenthesis that stays open or quote.
fn split_definition(text: &str) -> Option<(&str, &str)> {
    let (name, formula) = text.split_once('=')?;
    let is_comparison = name.contains(COMPARISON_SIGNS) || formula.starts_with('=');
    let is_enclosed =
        name.contains(['`', '"']) || name.matches('(').count() > name.matches(')').count();
    (!is_comparison && !is_enclosed).then_some((name.trim(), formula))
}

fn read(text: &str, source: Source<'_>, scope: &Scope<'_>) -> Result<Expression> {
    // Cutting the text has found every other fault of syntax.
    let expression = tree(&tokens(text, source, scope)?)
        .ok_or_else(|| source.malformed("has a comma that separates no arguments"))?;
    expression.parts().try_for_each(|part| check_arguments(part, source))?;
    if expression.quantities().is_empty() {
        return Err(source.malformed("names no variable"));
    }
    Ok(expression)
}

fn check_arguments(part: &Expression, source: Source<'_>) -> Result<()> {
    let are_conditions = match part {
        Expression::Call(function, arguments) => {
            let Some(need) = function.other_need(arguments.len()) else { return Ok(()) };
            let fault = format!("calls {} wrongly", function.name);
            return Err(source.error(&fault, format!("give it {need}")));
        }
        Expression::Not(condition) => condition.is_condition(),
        Expression::And(pair) | Expression::Or(pair) => pair.iter().all(Expression::is_condition),
        _ => true,
    };
    if are_conditions {
        return Ok(());
    }
    let remedy = "compare each part, as in a>0 & b>0";
    Err(source.error("applies \"and\", \"or\" or \"not\" to a number", remedy))
}
