//! Matching each sample file with the diagnostic file of the same chain.

use lowvar_core::{Result, Warning, WarningKind};

use super::kind::Kind;
use crate::messages::mismatched;
use crate::sheet::Sheet;

const GIVE_BOTH: &str = "give the sample file and the diagnostic file of each chain, from one run";

fn sampler_columns(sheet: &Sheet) -> usize {
    sheet.stan.map_or(0, Kind::sampler_columns)
}

/// The first of their common rows in which the sampler's own columns, such as `lp__`, differ.
fn first_difference(first: &Sheet, second: &Sheet) -> Option<usize> {
    fn sampler_bits(sheet: &Sheet, row: usize) -> impl Iterator<Item = u64> {
        let cells = &sheet.row(row)[..sampler_columns(sheet)];
        cells.iter().map(|value| if value.is_nan() { 0 } else { value.to_bits() })
    }
    let common_rows = first.row_count.min(second.row_count);
    (0..common_rows).find(|&row| !sampler_bits(first, row).eq(sampler_bits(second, row)))
}

/// Each sample file with the diagnostic file whose rows agree with its own. The settings cannot say
/// which that is, because all chains of one process name the same files there.
///
/// A file without a partner is refused, unless its partner could be one of the `empty_files`, which
/// have no draws yet. It is then left out with a warning.
pub(super) fn pair(
    samples: Vec<Sheet>,
    mut diagnostics: Vec<Sheet>,
    mut empty_files: usize,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Vec<Sheet>>> {
    let mut leave_out = |sheet: &Sheet, partner: &str| {
        let cause = format!("{}: no {partner} file begins with the same draw", sheet.place_of(0));
        if empty_files == 0 {
            return Err(mismatched(cause, GIVE_BOTH));
        }
        empty_files -= 1;
        let message = format!("{cause}, so its {} draws were left out", sheet.row_count);
        warnings.push(Warning::new(WarningKind::Input, message));
        Ok(())
    };
    const ALL_ROWS: usize = usize::MAX;
    let mut pairs = Vec::new();
    for sample in samples {
        let agreeing_rows = |other| first_difference(&sample, other).unwrap_or(ALL_ROWS);
        match diagnostics.iter().map(agreeing_rows).zip(0..).max() {
            Some((ALL_ROWS, best)) => pairs.push(vec![sample, diagnostics.remove(best)]),
            Some((row @ 1.., best)) => {
                let cause = format!(
                    "{} and {} are not the same draw",
                    sample.place_of(row),
                    diagnostics[best].place_of(row)
                );
                return Err(mismatched(cause, GIVE_BOTH));
            }
            _ => leave_out(&sample, "diagnostic")?,
        }
    }
    diagnostics.iter().try_for_each(|sheet| leave_out(sheet, "sample"))?;
    Ok(pairs)
}

/// Refuses files of one kind that are not different chains of the same model.
pub(super) fn check_chains_of_one_model(sheets: &[Sheet]) -> Result<()> {
    fn variables(sheet: &Sheet) -> impl Iterator<Item = &str> {
        sheet.columns[sampler_columns(sheet)..].iter().map(|column| column.name.as_str())
    }
    for (k, sheet) in sheets.iter().enumerate().skip(1) {
        if !variables(sheet).eq(variables(&sheets[0])) {
            let cause = format!("{} and {} have different columns", sheets[0].place, sheet.place);
            return Err(mismatched(cause, "give the chains of one model"));
        }
        let is_same_chain = |other: &&Sheet| {
            first_difference(other, sheet).is_none() && other.row(0) == sheet.row(0)
        };
        if let Some(earlier) = sheets[..k].iter().find(is_same_chain) {
            let cause = format!("{} and {} hold the same chain", earlier.place, sheet.place);
            let remedy = "give each chain once, and run each with its own id or seed";
            return Err(mismatched(cause, remedy));
        }
    }
    Ok(())
}
