//! The column that the user names as the log density.

use lowvar_core::{Error, ErrorKind, Result};

use crate::messages::{listed, quoted};
use crate::names::NameIndex;
use crate::plan::{ColumnId, Part, Plan};

/// A refusal offers at most this many names.
const OFFERED_NAMES: usize = 5;

/// Makes the column of this name the log density, whichever file has it. Without a name, the plan
/// keeps what it has.
pub(crate) fn choose(plan: &mut Plan, name: Option<&str>) -> Result<()> {
    let Some(name) = name else { return Ok(()) };
    plan.parts.iter_mut().try_for_each(|part| choose_in_part(part, name))
}

fn choose_in_part(part: &mut Part, name: &str) -> Result<()> {
    let in_sheet = |sheet: usize| {
        let names = part.sheets[sheet].columns.iter().map(|column| column.name.as_str());
        Some(ColumnId { sheet, column: NameIndex::of(names.enumerate()).find(name)? })
    };
    let Some(id) = (0..part.sheets.len()).find_map(in_sheet) else {
        return Err(no_such_column(part, name));
    };
    part.log_density = Some(id);
    Ok(())
}

fn no_such_column(part: &Part, wanted: &str) -> Error {
    let columns = part.sheets.iter().flat_map(|sheet| &sheet.columns);
    let mut names: Vec<&str> =
        columns.map(|column| column.name.as_str()).filter(|name| !name.is_empty()).collect();
    let lower_case = wanted.to_lowercase();
    let likeness = |name: &str| strsim::jaro_winkler(&lower_case, &name.to_lowercase());
    names.sort_by(|a, b| likeness(b).total_cmp(&likeness(a)));
    names.truncate(OFFERED_NAMES);
    let cause = format!(
        "{}: there is no column {} for the log density",
        part.sheets[0].place,
        quoted(wanted)
    );
    let remedy = format!("name one that there is, of which the nearest are {}", listed(names));
    Error::new(ErrorKind::InvalidSetting, cause, remedy)
}
