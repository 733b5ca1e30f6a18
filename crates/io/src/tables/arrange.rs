//! Leaving out the warm-up and putting the draws in order, in all files of one part alike.

use std::collections::HashSet;

use lowvar_core::{Error, ErrorKind, Result};

use super::chains::Chains;
use super::columns::Table;
use super::forms;
use super::order::{Order, counter_name};
use crate::limits;
use crate::messages::{mismatched, quoted};
use crate::sheet::KeptRows;

/// The first table is that of the draws. The rows of a sound file are only looked at, and not moved.
pub(super) fn arrange(tables: &mut [Table], chains: &Chains) -> Result<()> {
    let is_warm_up = warm_up_flags(tables)?;
    let is_in_order = tables.iter().all(is_in_order);
    if is_in_order && chains.are_scattered() && !tables.iter().any(numbers_each_chain) {
        chains.report_scattered(&mut tables[0].sheet)?;
    }
    if is_in_order && is_warm_up.is_none() {
        return Ok(());
    }

    let mut rows = chains.rows(|row| is_warm_up.as_ref().is_none_or(|flags| !flags[row]));
    if !is_in_order {
        let (leader, order) = agreed_order(tables, &rows)?;
        if order.clash.is_some() {
            forms::check_not_stacked(&tables[leader])?;
        }
        for warning in order.warnings(&tables[leader]) {
            tables[leader].sheet.warn(warning);
        }
        rows = order.chains;
        // In shuffled rows it is chance which chain comes first.
        if order.sorted_by.is_some() {
            rows.sort_by_key(|chain| chains.rank_of_row(chain[0]));
        }
    }
    limits::check("chains", rows.len(), limits::CHAINS)
        .map_err(|error| error.context(&tables[0].sheet.place))?;
    let out_of = tables[0].sheet.row_count;
    tables.iter_mut().try_for_each(|table| table.sheet.keep_rows(&rows))?;
    tables[0].sheet.kept_rows = Some(KeptRows { out_of, chains: rows });
    Ok(())
}

/// For each row whether it is warm-up, if any row is. Those are counted and reported.
fn warm_up_flags(tables: &mut [Table]) -> Result<Option<Vec<bool>>> {
    let flagged = |table: &Table| {
        let column = table.warm_up?;
        let flags: Vec<bool> = table.sheet.cells(column).map(|cell| cell > 0.0).collect();
        flags.contains(&true).then(|| (quoted(&table.sheet.columns[column].name), flags))
    };
    let Some((name, flags)) = tables.iter().find_map(flagged) else { return Ok(None) };
    let draws = &mut tables[0].sheet;
    let count = flags.iter().filter(|is_warm_up| **is_warm_up).count();
    if count == flags.len() {
        let cause = format!(
            "{}: it has too few draws: the column {name} marks every row as warm-up",
            draws.place
        );
        let remedy = "give the draws after the warm-up, or rename the column if it is a variable";
        return Err(Error::new(ErrorKind::TooFewDraws, cause, remedy));
    }
    draws.warm_up_rows += count;
    draws.warn(format_args!(
        "the column {name} marks {count} rows as warm-up, and they were left out; rename it if it is \
         a variable"
    ));
    Ok(Some(flags))
}

fn is_in_order(table: &Table) -> bool {
    table.counters.first().is_none_or(|counter| counter.always_rises)
}

/// Whether the chains share the numbers of a counter, which shows that they are chains.
fn numbers_each_chain(table: &Table) -> bool {
    table.counters.first().is_some_and(|counter| {
        let mut seen = HashSet::new();
        table.sheet.cells(counter.column).any(|number| !seen.insert(number.to_bits()))
    })
}

/// The order by the table with the most telling counter, and that table's index. One must have a counter.
///
/// Rows pair by their position, so another table's counter must not contradict it.
fn agreed_order(tables: &[Table], rows: &[Vec<usize>]) -> Result<(usize, Order)> {
    let mut numbered: Vec<usize> =
        (0..tables.len()).filter(|&index| !tables[index].counters.is_empty()).collect();
    numbered.sort_by_key(|&index| tables[index].counters[0].known_by);
    let leader = &tables[numbered[0]];
    let order = Order::new(leader, tables, rows);
    let name = |table: &Table| table.sheet.columns[table.counters[0].column].name.to_lowercase();
    for other in numbered[1..].iter().map(|&index| &tables[index]) {
        // A rising counter of another name may have been added after the rows were moved.
        let has_same_name = name(other) == name(leader) && !name(other).is_empty();
        let is_silent = !has_same_name && is_in_order(other);
        if !is_silent && !order.has_same_rows(&Order::new(other, tables, rows)) {
            let cause = format!(
                "{} and {} have their draws in different orders, by {}",
                leader.sheet.place,
                other.sheet.place,
                counter_name(other, other.counters[0].column)
            );
            return Err(mismatched(cause, "give one row for each draw, in the same order"));
        }
    }
    Ok((numbered[0], order))
}
