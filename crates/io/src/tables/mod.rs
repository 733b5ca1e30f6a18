//! Which columns of tables and NumPy's arrays are coordinates, gradients and further quantities.

mod arrange;
mod auxiliary;
mod chains;
mod columns;
mod counters;
mod forms;
mod gradients;
mod order;
mod sampler;
mod shared_names;
mod warm_up;
mod weights;

use std::collections::HashSet;

use lowvar_core::{Error, ErrorKind, Result};

use crate::messages::{malformed, mismatched, quoted};
use crate::names::NameIndex;
use crate::plan::{ColumnId, GradientOf, Part, Plan};
use crate::sheet::Sheet;
use crate::stan::kind::LOG_DENSITY;
use arrange::arrange;
pub(crate) use auxiliary::Auxiliary;
use chains::Chains;
use columns::Table;
use gradients::{pairs_across, pairs_within};

/// One file of draws, with those that go with it.
pub(crate) struct Files {
    pub draws: Sheet,
    pub gradients: Option<Sheet>,
    pub values: Option<Sheet>,
}

/// `log_density` is the name of the column of log densities, if the user gave one.
pub(crate) fn plan(
    files: Vec<Files>,
    gradient_of: GradientOf,
    needs_gradients: bool,
    log_density: Option<&str>,
    auxiliary: Auxiliary<'_>,
) -> Result<Plan> {
    let to_part = |files| part(files, log_density.unwrap_or(LOG_DENSITY), auxiliary);
    let mut parts = files.into_iter().map(to_part).collect::<Result<Vec<_>>>()?;
    let (first, others) = parts.split_first_mut().expect("there is a file");
    others.iter_mut().try_for_each(|part| align(part, first))?;
    if needs_gradients && first.states.is_empty() {
        let cause = format!("{}: it has no gradients", first.sheets[0].place);
        let remedy = "add a column grad_NAME beside each coordinate NAME, give a file of gradients, \
                      or ask for plain averages";
        return Err(Error::new(ErrorKind::MissingScores, cause, remedy));
    }
    let coordinates = first.names(&first.states);
    let (quantities, about_names) = shared_names::distinct_labels(&mut parts);
    let warnings = weights::check(&parts, auxiliary)?.into_iter().chain(about_names).collect();
    Ok(Plan { parts, coordinates, quantities, gradient_of, warnings })
}

/// The tables of the draws, of any gradients and of any values, with one row for each draw in order.
fn arranged_tables(
    Files { draws, gradients, values }: Files,
    auxiliary: Auxiliary<'_>,
) -> Result<Vec<Table>> {
    if draws.row_count == 0 {
        let cause = format!("{}: it has too few draws: none", draws.place);
        return Err(Error::new(ErrorKind::TooFewDraws, cause, "give a row for each draw"));
    }
    gradients.iter().chain(&values).try_for_each(|other| check_same_rows(&draws, other))?;
    let chains = Chains::of([&draws].into_iter().chain(&gradients).chain(&values), draws.row_count);
    let mut tables = Vec::new();
    for (sheet, stem) in [(Some(draws), "x"), (gradients, "gradient"), (values, "f")] {
        tables.extend(sheet.map(|sheet| Table::new(sheet, stem, &chains, auxiliary)).transpose()?);
    }
    tables.iter().try_for_each(forms::check_not_long)?;
    arrange(&mut tables, &chains)?;
    Ok(tables)
}

fn part(files: Files, log_density_name: &str, auxiliary: Auxiliary<'_>) -> Result<Part> {
    let gradient_sheet = usize::from(files.gradients.is_some());
    let value_sheet = files.values.is_some().then_some(gradient_sheet + 1);
    let mut tables = arranged_tables(files, auxiliary)?;
    let log_densities: Vec<Option<usize>> =
        tables.iter().map(|table| table.find_data(log_density_name)).collect();

    let draws = &mut tables[0];
    let mut pairs = pairs_within(&mut draws.sheet, &draws.data);
    let own_gradients: HashSet<usize> = pairs.iter().map(|pair| pair.gradient).collect();
    let other_columns = draws.data.iter().copied().filter(|index| !own_gradients.contains(index));
    let mut quantities = ColumnId::all(0, other_columns);
    if let Some(sheet) = value_sheet {
        quantities.extend(ColumnId::all(sheet, tables[sheet].data.iter().copied()));
    }

    let draws = &tables[0].sheet;
    if gradient_sheet > 0 {
        let gradients = &tables[gradient_sheet].sheet;
        if !pairs.is_empty() {
            let cause = format!(
                "{} has gradients of its own, besides those in {}",
                draws.place, gradients.place
            );
            return Err(mismatched(cause, "give them once"));
        }
        // The log density is neither a coordinate nor a gradient, in whichever file it stands.
        let pairable = |sheet: usize| -> Vec<usize> {
            let data = tables[sheet].data.iter().copied();
            data.filter(|&column| Some(column) != log_densities[sheet]).collect()
        };
        let mut columns = pairable(0);
        let gradient_columns = pairable(gradient_sheet);
        if columns.len() > gradient_columns.len() {
            columns.retain(|&column| !auxiliary.names(&draws.columns[column].name));
        }
        pairs = pairs_across(draws, &columns, gradients, &gradient_columns)?;
    }
    pairs.sort_unstable_by_key(|pair| pair.state);
    if let Some(twice) = pairs.windows(2).find(|two| two[0].state == two[1].state) {
        let name = quoted(&draws.columns[twice[0].state].name);
        let cause = format!("{}: {name} has two gradients", draws.place);
        return Err(malformed(cause, "give it one"));
    }
    Ok(Part {
        row_count: draws.row_count,
        states: ColumnId::all(0, pairs.iter().map(|pair| pair.state)),
        gradients: ColumnId::all(gradient_sheet, pairs.iter().map(|pair| pair.gradient)),
        quantities,
        log_density: first_column(log_densities),
        divergence: first_column(tables.iter().map(|table| table.divergence)),
        sheets: tables.into_iter().map(|table| table.sheet).collect(),
    })
}

/// The first column that there is, of at most one in each sheet.
fn first_column(columns: impl IntoIterator<Item = Option<usize>>) -> Option<ColumnId> {
    let id = |(sheet, column): (usize, Option<usize>)| Some(ColumnId { sheet, column: column? });
    columns.into_iter().enumerate().find_map(id)
}

fn check_same_rows(draws: &Sheet, other: &Sheet) -> Result<()> {
    let remedy = "give one row for each draw, in the same order";
    if draws.row_count != other.row_count {
        let cause = format!(
            "{} has {} draws, and {} has {}",
            draws.place, draws.row_count, other.place, other.row_count
        );
        return Err(mismatched(cause, remedy));
    }
    let mut labels = draws.chains.iter().flatten().zip(other.chains.iter().flatten());
    if let Some(row) = labels.position(|(first, second)| first != second) {
        let cause =
            format!("{} and {} are in different chains", draws.place_of(row), other.place_of(row));
        return Err(mismatched(cause, remedy));
    }
    Ok(())
}

/// Puts a part's columns in the order that `first` has them in.
fn align(part: &mut Part, first: &Part) -> Result<()> {
    // The file of draws and the file of values may use the same name, so the key has the sheet too.
    let key = |part: &Part, id: ColumnId| format!("{} {}", id.sheet, part.column(id).name);
    let order = |own: &[ColumnId], wanted: &[ColumnId]| -> Option<Vec<usize>> {
        if own.len() != wanted.len() {
            return None;
        }
        let keys: Vec<String> = own.iter().map(|&id| key(part, id)).collect();
        let index = NameIndex::of(keys.iter().map(String::as_str).enumerate());
        wanted.iter().map(|&id| index.find(&key(first, id))).collect()
    };
    let coordinates = order(&part.states, &first.states);
    let quantities = order(&part.quantities, &first.quantities);
    let Some((coordinates, quantities)) = coordinates.zip(quantities) else {
        let cause = format!(
            "{} and {} have different columns",
            first.sheets[0].place, part.sheets[0].place
        );
        return Err(mismatched(cause, "give the chains of one model"));
    };
    let reordered = |ids: &[ColumnId], order: &[usize]| order.iter().map(|&k| ids[k]).collect();
    part.states = reordered(&part.states, &coordinates);
    part.gradients = reordered(&part.gradients, &coordinates);
    part.quantities = reordered(&part.quantities, &quantities);
    Ok(())
}
