//! Matching each sample file with the diagnostic file of the same chain.

use lowvar_core::{Result, Warning, WarningKind};

use super::kind::Kind;
use super::rounding::Rounding;
use crate::messages::mismatched;
use crate::sheet::Sheet;

const GIVE_BOTH: &str = "give the sample file and the diagnostic file of each chain, from one run";

fn sampler_columns(sheet: &Sheet) -> usize {
    sheet.stan.map_or(0, Kind::sampler_columns)
}

/// Where no density is evaluated, Stan still writes `lp__`, as a column of zeros.
pub(super) fn has_no_log_density(sheet: &Sheet) -> bool {
    sheet.columns[0].extent.is_all_zero()
}

/// The first of their common rows in which the first `width` columns differ by more than rounding.
/// In CmdStan 2.25 to 2.32, `sig_figs` sets the digits of the sample file alone.
fn first_difference(first: &Sheet, second: &Sheet, width: usize) -> Option<usize> {
    let rounding = Rounding::of_both(first, second);
    let differs = |&row: &usize| {
        let mut cells = first.row(row).iter().zip(second.row(row)).take(width);
        cells.any(|(&one, &other)| !rounding.agree(one, other))
    };
    (0..first.row_count.min(second.row_count)).find(differs)
}

/// The same for the sampler's own columns, such as `lp__`.
fn first_other_draw(first: &Sheet, second: &Sheet) -> Option<usize> {
    let width = sampler_columns(first);
    if width == sampler_columns(second) { first_difference(first, second, width) } else { Some(0) }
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
        let agreeing_rows = |other| first_other_draw(&sample, other).unwrap_or(ALL_ROWS);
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

/// Refuses files of one kind whose variables differ.
pub(super) fn check_same_columns(sheets: &[Sheet]) -> Result<()> {
    fn variables(sheet: &Sheet) -> impl Iterator<Item = &str> {
        let names =
            sheet.columns[sampler_columns(sheet)..].iter().map(|column| column.name.as_str());
        names.filter(|name| !name.is_empty())
    }
    match sheets.iter().find(|sheet| !variables(sheet).eq(variables(&sheets[0]))) {
        Some(sheet) => {
            let cause = format!("{} and {} have different columns", sheets[0].place, sheet.place);
            Err(mismatched(cause, "give the chains of one model"))
        }
        None => Ok(()),
    }
}

/// Refuses files of one kind that are not different chains of the same model.
pub(super) fn check_chains_of_one_model(sheets: &[Sheet]) -> Result<()> {
    check_same_columns(sheets)?;
    for (k, sheet) in sheets.iter().enumerate().skip(1) {
        if has_no_log_density(sheet) != has_no_log_density(&sheets[0]) {
            let cause = format!(
                "only one of {} and {} comes from `fixed_param`",
                sheets[0].place, sheet.place
            );
            return Err(mismatched(cause, "give the chains of one run"));
        }
        // The sampler's columns alone cannot tell, since `fixed_param` writes zeros in them. And if
        // nothing varies, the chains of different seeds are equal too.
        let varies = sheet.columns.iter().any(|column| column.extent.varies());
        let is_same_chain = |other: &&Sheet| {
            varies && first_difference(other, sheet, sheet.columns.len()).is_none()
        };
        if let Some(earlier) = sheets[..k].iter().find(is_same_chain) {
            let cause = format!("{} and {} hold the same chain", earlier.place, sheet.place);
            let remedy = "give each chain once, and run each with its own id or seed";
            return Err(mismatched(cause, remedy));
        }
    }
    Ok(())
}
