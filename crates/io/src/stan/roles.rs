//! Which of CmdStan's columns are coordinates, gradients and quantities, and what they are called.

use lowvar_core::{Error, ErrorKind, Result, Warning, WarningKind};

use super::kind::{Kind, LOG_DENSITY};
use super::pairing::{check_chains_of_one_model, pair};
use crate::plan::{ColumnId, GradientOf, Label, Part, Plan};
use crate::sheet::Sheet;

const DIVERGENCE: &str = "divergent__";

/// The quantities come from the sample files, and the coordinates from the diagnostic files. No name
/// is matched between them: `sigma` is a logarithm in the latter, which also order arrays differently.
pub(crate) fn plan(sheets: Vec<Sheet>, needs_gradients: bool) -> Result<Plan> {
    check_has_parameters(&sheets)?;
    let is_sample = |sheet: &Sheet| sheet.stan.is_some_and(Kind::is_sample);
    let has_samples = sheets.iter().any(is_sample);
    let has_diagnostics = sheets.iter().any(|sheet| sheet.stan.is_some_and(Kind::is_diagnostic));
    let (sheets, empty): (Vec<_>, Vec<_>) =
        sheets.into_iter().partition(|sheet| sheet.row_count > 0);
    let mut warnings: Vec<Warning> = empty.iter().map(still_warming_up).collect();

    let (samples, diagnostics): (Vec<_>, Vec<_>) = sheets.into_iter().partition(is_sample);
    check_chains_of_one_model(&samples)?;
    check_chains_of_one_model(&diagnostics)?;
    if let Some(sample) = samples.first().filter(|_| needs_gradients && !has_diagnostics) {
        let cause = format!("{}: a sample file has no gradients", sample.place);
        let remedy = "sample with `output diagnostic_file=…`, which holds the gradients, and give \
                      those files too";
        return Err(Error::new(ErrorKind::MissingScores, cause, remedy));
    }
    let chains = match has_samples && has_diagnostics {
        true => pair(samples, diagnostics, empty.len(), &mut warnings)?,
        false => samples.into_iter().chain(diagnostics).map(|sheet| vec![sheet]).collect(),
    };
    let parts: Vec<Part> = chains.into_iter().map(part).collect();
    let Some(first) = parts.first() else {
        let cause = format!("{}: it has too few draws: none after its warm-up", empty[0].place);
        return Err(Error::new(ErrorKind::TooFewDraws, cause, "let the chain run on"));
    };

    let label = |column: String| {
        let name = printed_name(&column);
        Label { name: if has_samples { name } else { format!("unconstrained({name})") }, column }
    };
    let coordinates = first.names(&first.states).iter().map(|name| printed_name(name)).collect();
    let quantities = first.names(&first.quantities).into_iter().map(label).collect();
    if !has_samples {
        let message = "without sample files the results are on Stan's unconstrained scale, such as the \
                       logarithm of a positive parameter, and any array of vectors is named in the wrong order";
        warnings.push(Warning::new(WarningKind::Input, message));
    }
    Ok(Plan { parts, coordinates, quantities, gradient_of: GradientOf::Potential, warnings })
}

fn check_has_parameters(sheets: &[Sheet]) -> Result<()> {
    let has_none = |sheet: &&Sheet| matches!(sheet.stan, Some(Kind::Diagnostic { dim: 0, .. }));
    let Some(sheet) = sheets.iter().find(has_none) else { return Ok(()) };
    let cause =
        format!("{}: it has no parameters and no gradients, as after `fixed_param`", sheet.place);
    let remedy = "ask for plain averages of the sample files alone";
    Err(Error::new(ErrorKind::MissingScores, cause, remedy))
}

fn still_warming_up(sheet: &Sheet) -> Warning {
    let message = format!(
        "{}: it has no draws after {} rows of warm-up, and was left out",
        sheet.place, sheet.warm_up_rows
    );
    Warning::new(WarningKind::Input, message)
}

/// One chain, from its sample file, its diagnostic file, or both in that order.
fn part(mut sheets: Vec<Sheet>) -> Part {
    let row_count = sheets.iter().map(|sheet| sheet.row_count).min().unwrap_or(0);
    for sheet in sheets.iter_mut().filter(|sheet| sheet.row_count > row_count) {
        let extra = sheet.row_count - row_count;
        sheet.warn(format_args!(
            "its last {extra} rows are not yet in the chain's other file, and were left out"
        ));
    }
    let mut part = Part { row_count, ..Part::default() };
    let last = sheets.len() - 1;
    if let Some(Kind::Diagnostic { sampler_columns: start, dim }) = sheets[last].stan {
        // The momenta were not read, so the gradients follow the positions at once.
        part.states = ColumnId::all(last, start..start + dim);
        part.gradients = ColumnId::all(last, start + dim..start + 2 * dim);
    }
    part.quantities = match sheets[0].stan {
        Some(Kind::Sample { sampler_columns }) => {
            ColumnId::all(0, sampler_columns..sheets[0].columns.len())
        }
        _ => part.states.clone(),
    };
    let find = |name| sheets[0].find(name).map(|column| ColumnId { sheet: 0, column });
    part.log_density = find(LOG_DENSITY);
    part.divergence = find(DIVERGENCE);
    Part { sheets, ..part }
}

/// `A.2.1` as `A[2,1]`, `z.2.real` as `z[2].real`, and a tuple's `t.1:2` as `t[1].2`.
fn printed_name(column: &str) -> String {
    column.split(':').map(with_brackets).collect::<Vec<_>>().join(".")
}

/// Puts the indices that follow a name in brackets.
fn with_brackets(dotted: &str) -> String {
    let is_index = |piece: &&str| !piece.is_empty() && piece.bytes().all(|b| b.is_ascii_digit());
    let mut pieces = dotted.split('.');
    let name = pieces.next().unwrap_or_default();
    let indices: Vec<&str> = pieces.clone().take_while(is_index).collect();
    if indices.is_empty() {
        return dotted.into();
    }
    let suffix: String = pieces.skip(indices.len()).flat_map(|piece| [".", piece]).collect();
    format!("{name}[{}]{suffix}", indices.join(","))
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_print_as_stan_prints_them() {
        let columns = ["sigma", "A.2.1", "z.2.real", "z.imag", "t.1:2.3"];
        assert_eq!(
            columns.map(super::printed_name),
            ["sigma", "A[2,1]", "z[2].real", "z.imag", "t[1].2[3]"]
        );
    }
}
