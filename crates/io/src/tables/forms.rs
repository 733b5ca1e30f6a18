//! Refusing the forms of table that put different variables in one column, which would pool them.

use lowvar_core::{Error, Result};

use super::columns::Table;
use crate::column::Column;
use crate::messages::{malformed, quoted};
use crate::names::bare;
use crate::origin::Origin;
use crate::sheet::Sheet;

/// What ggmcmc, tidybayes, tidyr and pandas call the column of names, without case or punctuation.
const VARIABLE_NAMES: [&str; 7] =
    ["parameter", "parameters", "param", "par", "variable", "var", "varname"];
/// The same, for names that could as well head a label of each draw.
const PERHAPS_VARIABLE_NAMES: [&str; 5] = ["name", "key", "term", "node", "quantity"];
/// And what they call the column of numbers.
const VALUE_NAMES: [&str; 4] = ["value", "values", "val", "estimate"];

const CODA_REMEDY: &str = "give each variable a column, as R does with \
                           `write.csv(coda::read.coda(\"CODAchain1.txt\", \"CODAindex.txt\"), …)`";

/// Refuses a table in long form by the names of its columns, and the index of CODA files.
pub(super) fn check_not_long(table: &Table) -> Result<()> {
    let sheet = &table.sheet;
    if is_coda_index(sheet) {
        let cause =
            "it is the index of CODA files, as JAGS and BUGS write them, and holds no draws";
        return Err(malformed(cause, CODA_REMEDY).context(&sheet.place));
    }
    let is_long_by = |column: &&Column| {
        if has_labels(column) {
            table.data.len() == 1 && is_called(column, &VARIABLE_NAMES)
                || is_key_of_values(sheet, column)
        } else {
            // Variables may also be numbered, as the columns of a melted array are.
            let has_numbers = table.data.len() == 2 && column.is_whole && column.extent.varies();
            has_numbers && is_key_of_values(sheet, column)
        }
    };
    sheet.columns.iter().find(is_long_by).map_or(Ok(()), |names| Err(long_form(sheet, names)))
}

/// Refuses a table in which different rows have one draw's number, if they seem to be different
/// variables. It knows the long form whatever its columns are called.
pub(super) fn check_not_stacked(table: &Table) -> Result<()> {
    let sheet = &table.sheet;
    if !sheet.has_header && sheet.columns.len() == 2 {
        let cause = "it has two columns, of which the first counts the same draws several times, as \
                     in the CODA files of JAGS and BUGS, where one variable follows another";
        let remedy = format!("{CODA_REMEDY}; or, if the parts are chains, add a column `chain`");
        return Err(malformed(cause, remedy).context(&sheet.place));
    }
    // A value may have its gradient beside it.
    let is_narrow = table.data.len() <= 2;
    let is_long_by =
        |column: &&Column| is_narrow && has_labels(column) || is_key_of_values(sheet, column);
    sheet.columns.iter().find(is_long_by).map_or(Ok(()), |names| Err(long_form(sheet, names)))
}

fn is_called(column: &Column, names: &[&str]) -> bool {
    names.contains(&&*bare(&column.name))
}

/// Whether the column is called as the names of variables are, and another as their values are.
fn is_key_of_values(sheet: &Sheet, column: &Column) -> bool {
    (is_called(column, &VARIABLE_NAMES) || is_called(column, &PERHAPS_VARIABLE_NAMES))
        && sheet.columns.iter().any(|other| is_called(other, &VALUE_NAMES))
}

/// Whether the column holds words that differ from row to row. Row names do not count.
fn has_labels(column: &Column) -> bool {
    column.has_several_words && !column.has_numbers() && !column.name.is_empty()
}

/// Whether each row is a name with a range of lines, which begins where the one before it ended.
fn is_coda_index(sheet: &Sheet) -> bool {
    let [names, _, _] = &sheet.columns[..] else { return false };
    let first_lines = std::iter::once(1.0).chain(sheet.cells(2).map(|last| last + 1.0));
    sheet.origin == Origin::Text
        && !sheet.has_header
        && !names.has_numbers()
        && sheet.cells(1).zip(first_lines).all(|(first, expected)| first == expected)
}

fn long_form(sheet: &Sheet, names: &Column) -> Error {
    let cause = format!(
        "it is in long form, with a row for each draw of each variable that the column {} names",
        quoted(&names.name)
    );
    let remedy = "give each variable a column, with `pivot_wider` in R or `pivot` in pandas; or, if \
                  that column names the chains, call it `chain`";
    malformed(cause, remedy).context(&sheet.place)
}
