//! The log densities and the divergences that come beside the draws, as sheets of one column.

use lowvar_core::Result;

use crate::messages::{malformed, mismatched};
use crate::plan::{ColumnId, Part, Plan};
use crate::sheet::Sheet;

/// What the sampler recorded at each draw of one file.
pub(crate) struct Records {
    pub log_densities: Option<Sheet>,
    pub divergences: Option<Sheet>,
}

/// Adds the records of each file of draws to its part.
pub(crate) fn attach(records: Vec<Records>, plan: &mut Plan) -> Result<()> {
    for (records, part) in records.into_iter().zip(&mut plan.parts) {
        if let Some(sheet) = records.log_densities {
            part.log_density = Some(add(sheet, "log density", part)?);
        }
        if let Some(sheet) = records.divergences {
            check_flags(&sheet)?;
            part.divergence = Some(add(sheet, "divergence", part)?);
        }
    }
    Ok(())
}

fn add(mut sheet: Sheet, name: &str, part: &mut Part) -> Result<ColumnId> {
    let draws = &part.sheets[0];
    if let Some(kept) = draws.kept_rows.as_ref().filter(|kept| kept.out_of == sheet.row_count) {
        sheet.keep_rows(&kept.chains)?;
    }
    if sheet.columns.len() != 1 || sheet.row_count != draws.row_count {
        let cause = format!(
            "{} has {} draws, and {} has {} rows of {} numbers",
            draws.place,
            draws.row_count,
            sheet.place,
            sheet.row_count,
            sheet.columns.len()
        );
        return Err(mismatched(
            cause,
            "give one number for each draw, in the shape (chains, draws)",
        ));
    }
    if sheet.chains.is_some() && draws.chains.is_some() && sheet.chains != draws.chains {
        let cause = format!("{} and {} have different chains", draws.place, sheet.place);
        return Err(mismatched(cause, "give all arrays their axes in the same order"));
    }
    sheet.columns[0].name = name.into();
    part.sheets.push(sheet);
    Ok(ColumnId { sheet: part.sheets.len() - 1, column: 0 })
}

/// Refuses anything but true and false, such as a running count or the indices of draws.
fn check_flags(sheet: &Sheet) -> Result<()> {
    let is_no_flag = |&row: &usize| ![0.0, 1.0].contains(&sheet.row(row)[0]);
    let Some(row) = (0..sheet.row_count).find(is_no_flag) else { return Ok(()) };
    let cause = format!("{}: it is {}", sheet.place_of(row), sheet.row(row)[0]);
    Err(malformed(cause, "give true or false for each draw"))
}
