//! Names that both the file of draws and the file of values have.

use std::collections::HashMap;

use lowvar_core::{Warning, WarningKind};

use crate::messages::listed;
use crate::names::spelling;
use crate::plan::{Label, Part};
use crate::stan::kind::Kind;

/// The quantities' labels, of which no two have the same name.
///
/// A column of values that only copies its namesake among the draws is taken out of the parts. One
/// that differs is called `values(NAME)`, with a warning.
pub(super) fn distinct_labels(parts: &mut [Part]) -> (Vec<Label>, Option<Warning>) {
    let names = parts[0].names(&parts[0].quantities);
    // Beside a sample file of values, the draws are Stan's coordinates, and are not reported.
    let has_sample_values =
        parts[0].sheets[1..].iter().any(|sheet| sheet.stan.is_some_and(Kind::is_sample));
    if has_sample_values {
        return (names.into_iter().map(Label::as_given).collect(), None);
    }
    let mut in_draws = HashMap::new();
    let mut kept = Vec::new();
    let mut labels = Vec::new();
    let mut renamed = Vec::new();
    for (k, name) in names.iter().enumerate() {
        let mut label = Label::as_given(name.clone());
        // The quantities of the draws come before all values.
        if parts[0].quantities[k].sheet == 0 {
            in_draws.insert(spelling(name), k);
        } else if let Some(&namesake) = in_draws.get(&spelling(name)) {
            if parts.iter().all(|part| are_equal(part, namesake, k)) {
                continue;
            }
            label.name = format!("values({name})");
            renamed.push(name.as_str());
        }
        kept.push(k);
        labels.push(label);
    }
    for part in parts {
        part.quantities = kept.iter().map(|&k| part.quantities[k]).collect();
    }
    let warning = (!renamed.is_empty()).then(|| {
        let message = format!(
            "the draws and the values have different columns of the same name, so those of the \
             values are called values(NAME): {}; give each its own name",
            listed(renamed)
        );
        Warning::new(WarningKind::Input, message)
    });
    (labels, warning)
}

/// Whether two of the part's quantities agree in every row.
fn are_equal(part: &Part, first: usize, second: usize) -> bool {
    let bits = |quantity: usize| {
        let id = part.quantities[quantity];
        part.sheets[id.sheet].cells(id.column).map(f64::to_bits)
    };
    bits(first).eq(bits(second))
}
