//! Which columns of tables and NumPy's arrays are coordinates, gradients and further quantities.

mod columns;
mod gradients;

use std::collections::HashSet;

use lowvar_core::{Error, ErrorKind, Result};

use crate::messages::{malformed, mismatched, quoted};
use crate::names::NameIndex;
use crate::plan::{ColumnId, GradientOf, Label, Part, Plan};
use crate::sheet::Sheet;
use columns::data_columns;
use gradients::{pairs_across, pairs_within};

/// One file of draws, with those that go with it.
pub(crate) struct Files {
    pub draws: Sheet,
    pub gradients: Option<Sheet>,
    pub values: Option<Sheet>,
}

pub(crate) fn plan(
    files: Vec<Files>,
    gradient_of: GradientOf,
    needs_gradients: bool,
) -> Result<Plan> {
    let mut parts = files.into_iter().map(part).collect::<Result<Vec<_>>>()?;
    let (first, others) = parts.split_first_mut().expect("there is a file");
    others.iter_mut().try_for_each(|part| align(part, first))?;
    if needs_gradients && first.states.is_empty() {
        let cause = format!("{}: it has no gradients", first.sheets[0].place);
        let remedy = "add a column grad_NAME beside each coordinate NAME, give a file of gradients, \
                      or ask for plain averages";
        return Err(Error::new(ErrorKind::MissingScores, cause, remedy));
    }
    let coordinates = first.names(&first.states);
    let quantities = first.names(&first.quantities).into_iter().map(Label::as_given).collect();
    Ok(Plan { parts, coordinates, quantities, gradient_of, warnings: Vec::new() })
}

fn part(Files { mut draws, gradients, values }: Files) -> Result<Part> {
    let row_count = draws.row_count;
    if row_count == 0 {
        let cause = format!("{}: it has too few draws: none", draws.place);
        return Err(Error::new(ErrorKind::TooFewDraws, cause, "give a row for each draw"));
    }
    gradients.iter().chain(&values).try_for_each(|other| check_same_rows(&draws, other))?;
    let columns = data_columns(&mut draws, "x")?;
    let mut pairs = pairs_within(&mut draws, &columns);
    let own_gradients: HashSet<usize> = pairs.iter().map(|pair| pair.gradient).collect();
    let mut quantities =
        ColumnId::all(0, columns.iter().copied().filter(|index| !own_gradients.contains(index)));

    let mut sheets = vec![draws];
    if let Some(mut gradients) = gradients {
        if !pairs.is_empty() {
            let cause = format!(
                "{} has gradients of its own, besides those in {}",
                sheets[0].place, gradients.place
            );
            return Err(mismatched(cause, "give them once"));
        }
        pairs = pairs_across(&sheets[0], &columns, &mut gradients)?;
        sheets.push(gradients);
    }
    pairs.sort_unstable_by_key(|pair| pair.state);
    if let Some(twice) = pairs.windows(2).find(|two| two[0].state == two[1].state) {
        let name = quoted(&sheets[0].columns[twice[0].state].name);
        let cause = format!("{}: {name} has two gradients", sheets[0].place);
        return Err(malformed(cause, "give it one"));
    }
    let states = ColumnId::all(0, pairs.iter().map(|pair| pair.state));
    let gradients = ColumnId::all(sheets.len() - 1, pairs.iter().map(|pair| pair.gradient));

    if let Some(mut values) = values {
        quantities.extend(ColumnId::all(sheets.len(), data_columns(&mut values, "f")?));
        sheets.push(values);
    }
    Ok(Part { sheets, row_count, states, gradients, quantities, ..Part::default() })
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
