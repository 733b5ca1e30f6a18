//! Which columns of tables and arrays are coordinates, gradients and further quantities.

use std::collections::{HashMap, HashSet};

use lowvar_core::{Error, ErrorKind, Result};

use crate::assembly::{Cell, Part, Plan};
use crate::sheet::{Column, Sheet};
use crate::{listed, malformed, mismatched, quoted};

/// What pandas, R and ArviZ call a column that numbers the rows or the draws.
const ROW_NUMBERS: [&str; 2] = ["unnamed: 0", "...1"];
const DRAW_NUMBERS: [&str; 8] =
    ["index", "draw", ".draw", "draw__", "iteration", ".iteration", "iter", "iter__"];

/// The name that follows `grad_`, in any case.
pub(crate) fn gradient_of(name: &str) -> Option<&str> {
    let (prefix, rest) = name.split_at_checked(5)?;
    (prefix.eq_ignore_ascii_case("grad_") && !rest.is_empty()).then_some(rest)
}

pub(crate) fn is_chain(name: &str) -> bool {
    ["chain", ".chain", "chain__"].iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// One file of draws, with those that go with it.
pub(crate) struct Files {
    pub draws: Sheet,
    pub gradients: Option<Sheet>,
    pub values: Option<Sheet>,
}

/// Finds columns by name, or else by name in any case if that is unambiguous.
struct Names(HashMap<String, usize>, HashMap<String, Option<usize>>);

impl Names {
    fn of<'a>(names: impl Iterator<Item = (usize, &'a str)>) -> Self {
        let mut all = Self(HashMap::new(), HashMap::new());
        for (index, name) in names {
            all.0.insert(name.into(), index);
            all.1.entry(name.to_lowercase()).and_modify(|twin| *twin = None).or_insert(Some(index));
        }
        all
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.0.get(name).copied().or_else(|| *self.1.get(&name.to_lowercase())?)
    }
}

/// The columns that hold data, in order. Names those that have no name, as `stem[1]` and so on.
fn data_columns(sheet: &mut Sheet, stem: &str) -> Result<Vec<usize>> {
    let (mut kept, mut texts, mut counters) = (Vec::new(), Vec::new(), Vec::new());
    let wanted =
        Names::of(sheet.columns.iter().filter_map(|column| gradient_of(&column.name)).enumerate());
    let is_blank = |column: &Column| {
        !column.has_numbers()
            && !column.has_words
            && !column.has_non_finite
            && !sheet.lines.is_empty()
    };
    let first = sheet.columns.iter().position(|column| !is_blank(column));
    for (index, column) in sheet.columns.iter().enumerate() {
        let (name, is_first) = (column.name.to_lowercase(), Some(index) == first);
        let counts_rows = || {
            sheet.count > 2
                && (0..sheet.count)
                    .all(|row| sheet.row(row)[index] == sheet.row(0)[index] + row as f64)
        };
        let rises = |row: &usize| sheet.row(*row)[index] >= sheet.row(row - 1)[index];
        // It may begin again with each chain.
        let climbs = || 3 * (1..sheet.count).filter(rises).count() >= 2 * (sheet.count - 1);
        let is_label = column.is_whole
            && (name.is_empty() && sheet.has_header || ROW_NUMBERS.contains(&&*name));
        if gradient_of(&column.name).is_some() || wanted.find(&column.name).is_some() {
            kept.push(index);
        } else if name.is_empty() && is_blank(column) || is_first && is_label {
            // Row names and empty margins are no data.
        } else if !column.has_numbers() && (column.has_words || is_blank(column)) {
            texts.push(&*column.name);
        } else if column.is_whole && DRAW_NUMBERS.contains(&&*name) && climbs()
            || is_first && !sheet.lines.is_empty() && counts_rows()
        {
            counters.push(&*column.name);
        } else {
            kept.push(index);
        }
    }
    let notes =
        [(texts, "hold no numbers"), (counters, "only number the draws")].map(|(names, reason)| {
            (!names.is_empty())
                .then(|| format!("these columns {reason}, and were left out: {}", listed(names)))
        });
    notes.into_iter().flatten().for_each(|note| sheet.warn(note));
    let mut seen = HashSet::new();
    for (place, &index) in kept.iter().enumerate() {
        let column = &mut sheet.columns[index];
        if column.name.is_empty() {
            column.name = format!("{stem}[{}]", place + 1);
        }
        if !seen.insert(column.name.clone()) {
            return Err(malformed(
                format!("{}: two columns are called {}", sheet.place, quoted(&column.name)),
                "give each its own name",
            ));
        }
    }
    if kept.is_empty() {
        return Err(malformed(
            format!("{}: it has no column of numbers", sheet.place),
            "check that it is the right file",
        ));
    }
    Ok(kept)
}

/// The pairs of a coordinate and its gradient in one table. A name such as `grad_norm`, which has no
/// coordinate, is a quantity's.
fn own_gradients(sheet: &mut Sheet, columns: &[usize]) -> Vec<(usize, usize)> {
    let names = Names::of(columns.iter().map(|&index| (index, &*sheet.columns[index].name)));
    let (mut pairs, mut alone) = (Vec::new(), Vec::new());
    for &index in columns {
        match gradient_of(&sheet.columns[index].name).map(|of| names.find(of)) {
            Some(Some(state)) => pairs.push((state, index)),
            Some(None) => alone.push(&*sheet.columns[index].name),
            None => {}
        }
    }
    if !alone.is_empty() {
        let list = listed(alone);
        sheet.warn(format_args!(
            "these columns have no coordinate of their name, and count as quantities: {list}"
        ));
    }
    pairs
}

/// The same for a file of gradients: by name if both files name them alike, and else by position.
fn other_gradients(
    draws: &Sheet,
    columns: &[usize],
    gradients: &mut Sheet,
) -> Result<Vec<(usize, usize)>> {
    let own = data_columns(gradients, "gradient")?;
    let names = Names::of(columns.iter().map(|&index| (index, &*draws.columns[index].name)));
    let coordinate = |&index: &usize| {
        let name = &gradients.columns[index].name;
        Some((gradient_of(name).and_then(|of| names.find(of)).or_else(|| names.find(name))?, index))
    };
    match own.iter().map(coordinate).collect::<Option<Vec<_>>>() {
        Some(pairs) => Ok(pairs),
        None if own.len() == columns.len() => Ok(columns.iter().copied().zip(own).collect()),
        None => {
            let cause = format!(
                "{} has {} columns of draws, and {} has {} of gradients",
                draws.place,
                columns.len(),
                gradients.place,
                own.len()
            );
            Err(mismatched(
                cause,
                "give one gradient for each coordinate, or name the columns alike",
            ))
        }
    }
}

fn check_rows(draws: &Sheet, other: &Sheet) -> Result<()> {
    let remedy = "give one row for each draw, in the same order";
    if draws.count != other.count {
        return Err(mismatched(
            format!(
                "{} has {} draws, and {} has {}",
                draws.place, draws.count, other.place, other.count
            ),
            remedy,
        ));
    }
    let labels = draws.chains.iter().flatten().zip(other.chains.iter().flatten());
    match labels.into_iter().position(|(first, second)| first != second) {
        Some(row) => Err(mismatched(
            format!("{} and {} are in different chains", draws.place_of(row), other.place_of(row)),
            remedy,
        )),
        None => Ok(()),
    }
}

fn part(Files { mut draws, gradients, values }: Files) -> Result<Part> {
    if draws.count == 0 {
        return Err(Error::new(
            ErrorKind::TooFewDraws,
            format!("{}: it has too few draws: none", draws.place),
            "give a row for each draw",
        ));
    }
    gradients.iter().chain(&values).try_for_each(|other| check_rows(&draws, other))?;
    let columns = data_columns(&mut draws, "x")?;
    let (mut pairs, rows) = (own_gradients(&mut draws, &columns), draws.count);
    let own: HashSet<usize> = pairs.iter().map(|(_, gradient)| *gradient).collect();
    let quantities = columns.iter().filter(|index| !own.contains(index));
    let (mut quantities, mut sheets): (Vec<Cell>, _) =
        (quantities.map(|&index| (0, index)).collect(), vec![draws]);
    if let Some(mut gradients) = gradients {
        if !pairs.is_empty() {
            let cause = format!(
                "{} has gradients of its own, besides those in {}",
                sheets[0].place, gradients.place
            );
            return Err(mismatched(cause, "give them once"));
        }
        pairs = other_gradients(&sheets[0], &columns, &mut gradients)?;
        sheets.push(gradients);
    }
    pairs.sort_unstable();
    if let Some(twice) = pairs.windows(2).find(|two| two[0].0 == two[1].0) {
        let cause = format!(
            "{}: {} has two gradients",
            sheets[0].place,
            quoted(&sheets[0].columns[twice[0].0].name)
        );
        return Err(malformed(cause, "give it one"));
    }
    let (states, scores) =
        pairs.into_iter().map(|(state, score)| ((0, state), (sheets.len() - 1, score))).unzip();
    if let Some(mut values) = values {
        quantities
            .extend(data_columns(&mut values, "f")?.into_iter().map(|index| (sheets.len(), index)));
        sheets.push(values);
    }
    Ok(Part { sheets, rows, states, scores, values: quantities, divergent: 0 })
}

/// Puts a part's columns in the order of `first`.
fn align(part: &mut Part, first: &Part) -> Result<()> {
    let order = |own: &[Cell], wanted: &[Cell]| {
        let key = |part: &Part, cell: Cell| format!("{} {}", cell.0, part.column(cell).name);
        let keys: Vec<String> = own.iter().map(|&cell| key(part, cell)).collect();
        let names = Names::of(keys.iter().map(|key| &**key).enumerate());
        wanted
            .iter()
            .map(|&cell| names.find(&key(first, cell)))
            .collect::<Option<Vec<_>>>()
            .filter(|_| own.len() == wanted.len())
    };
    let Some((coordinates, quantities)) =
        order(&part.states, &first.states).zip(order(&part.values, &first.values))
    else {
        let cause = format!(
            "{} and {} have different columns",
            first.sheets[0].place, part.sheets[0].place
        );
        return Err(mismatched(cause, "give the chains of one model"));
    };
    for (cells, order) in [
        (&mut part.states, &coordinates),
        (&mut part.scores, &coordinates),
        (&mut part.values, &quantities),
    ] {
        *cells = order.iter().map(|&place| cells[place]).collect();
    }
    Ok(())
}

pub(crate) fn plan(files: Vec<Files>, sign: f64, needs_gradients: bool) -> Result<Plan> {
    let mut parts = files.into_iter().map(part).collect::<Result<Vec<_>>>()?;
    let (first, others) = parts.split_first_mut().expect("there is a file");
    others.iter_mut().try_for_each(|part| align(part, first))?;
    if needs_gradients && first.states.is_empty() {
        let cause = format!("{}: it has no gradients", first.sheets[0].place);
        let remedy = "add a column grad_NAME beside each coordinate NAME, give a file of gradients, or ask for plain averages";
        return Err(Error::new(ErrorKind::MissingScores, cause, remedy));
    }
    let name = |&cell: &Cell| first.column(cell).name.clone();
    let (coordinates, quantities) = (
        first.states.iter().map(name).collect(),
        first.values.iter().map(|cell| (name(cell), name(cell))).collect(),
    );
    Ok(Plan { parts, coordinates, quantities, sign, warnings: Vec::new() })
}
