//! Telling the columns of data from row names, counters, text and the sampler's own.

use lowvar_core::Result;

use super::auxiliary::Auxiliary;
use super::chains::Chains;
use super::counters::{Counter, KnownBy, is_called_like_row_names};
use super::{sampler, warm_up};
use crate::column::Column;
use crate::messages::{listed, malformed};
use crate::names::{NameIndex, check_distinct, gradient_of};
use crate::origin::Origin;
use crate::sheet::Sheet;

/// A sheet, and what its columns are for.
pub(super) struct Table {
    pub sheet: Sheet,
    /// The columns that hold data, in order.
    pub data: Vec<usize>,
    /// The columns that can put the rows in order, the most telling first.
    pub counters: Vec<Counter>,
    /// The column that is one in the rows of warm-up, and zero in the others.
    pub warm_up: Option<usize>,
    pub divergence: Option<usize>,
}

enum Content {
    Data,
    /// Row names, an empty margin or a statistic of the sampler, which are left out without a warning.
    PassedOver,
    Text,
    Counter(Counter),
    Divergence,
}

impl Table {
    /// Columns of data without a name are called `stem[1]` and so on.
    pub fn new(
        mut sheet: Sheet,
        stem: &str,
        chains: &Chains,
        auxiliary: Auxiliary<'_>,
    ) -> Result<Self> {
        let with_gradient = sheet.columns.iter().filter_map(|column| gradient_of(&column.name));
        let with_gradient = NameIndex::of(with_gradient.enumerate());
        let is_needed = |name: &str| {
            gradient_of(name).is_some()
                || with_gradient.find(name).is_some()
                || auxiliary.uses(name)
        };

        let mut data = Vec::new();
        let mut texts = Vec::new();
        let mut counters = Vec::new();
        let mut divergence = None;
        let first = sheet.columns.iter().position(|column| !is_blank(&sheet, column));
        let has_statistics = sampler::has_statistics(&sheet);
        for (index, column) in sheet.columns.iter().enumerate() {
            // A coordinate, a gradient or a column that was named is kept whatever it holds, so that its faults are refused later.
            let content = match is_needed(&column.name) {
                true => Content::Data,
                false => content(&sheet, index, Some(index) == first, has_statistics, chains),
            };
            match content {
                Content::Data => data.push(index),
                Content::PassedOver => {}
                Content::Text => texts.push(index),
                Content::Counter(counter) => counters.push(counter),
                Content::Divergence => divergence = divergence.or(Some(index)),
            }
        }
        let is_unfamiliar =
            |counter: &&Counter| matches!(counter.known_by, KnownBy::Position | KnownBy::Steps);
        let unfamiliar = counters.iter().filter(is_unfamiliar).map(|counter| counter.column);
        warn_of_left_out(&mut sheet, &texts, "hold no numbers");
        warn_of_left_out(&mut sheet, &unfamiliar.collect::<Vec<_>>(), "only number the draws");

        counters.retain(|counter| {
            counter.known_by != KnownBy::Steps && sheet.columns[counter.column].fault.is_none()
        });
        counters.sort_by_key(|counter| counter.known_by);
        let warm_up =
            warm_up::take_flag(&mut sheet, &mut data, counters.first().copied(), is_needed, chains);
        name_data(&mut sheet, &data, stem)?;
        // A file of values may be given for its flags alone.
        if data.is_empty() && divergence.is_none() && warm_up.is_none() {
            let cause = format!("{}: it has no column of numbers", sheet.place);
            return Err(malformed(cause, "check that it is the right file"));
        }
        Ok(Self { sheet, data, counters, warm_up, divergence })
    }

    /// The column of data that has this name, in any letter case if none has it exactly.
    pub fn find_data(&self, name: &str) -> Option<usize> {
        let names = || self.data.iter().map(|&index| (index, &self.sheet.columns[index].name));
        let exact = names().find(|(_, own)| *own == name);
        let (index, _) =
            exact.or_else(|| names().find(|(_, own)| own.eq_ignore_ascii_case(name)))?;
        Some(index)
    }
}

/// `is_first` says whether the column is the first that is not blank.
fn content(
    sheet: &Sheet,
    index: usize,
    is_first: bool,
    has_statistics: bool,
    chains: &Chains,
) -> Content {
    let column = &sheet.columns[index];
    let is_blank = is_blank(sheet, column);
    let is_row_names = is_first && column.is_whole && is_called_like_row_names(sheet, index);
    if sampler::is_divergence(column) {
        Content::Divergence
    } else if sampler::is_statistic(sheet, index, has_statistics, chains) {
        Content::PassedOver
    } else if let Some(counter) = Counter::of(sheet, index, is_first, chains) {
        Content::Counter(counter)
    } else if is_row_names || column.name.is_empty() && is_blank {
        Content::PassedOver
    } else if !column.has_numbers() && (column.has_words || is_blank) {
        Content::Text
    } else {
        Content::Data
    }
}

fn is_blank(sheet: &Sheet, column: &Column) -> bool {
    let has_content = column.has_numbers() || column.has_words || column.has_non_finite;
    sheet.origin == Origin::Text && !has_content
}

fn warn_of_left_out(sheet: &mut Sheet, columns: &[usize], reason: &str) {
    if !columns.is_empty() {
        let names = listed(columns.iter().map(|&index| sheet.columns[index].name.as_str()));
        sheet.warn(format_args!("these columns {reason}, and were left out: {names}"));
    }
}

/// Names the columns of data that have no name, and refuses a name that comes twice.
fn name_data(sheet: &mut Sheet, data: &[usize], stem: &str) -> Result<()> {
    for (place, &index) in data.iter().enumerate() {
        let name = &mut sheet.columns[index].name;
        if name.is_empty() {
            *name = format!("{stem}[{}]", place + 1);
        }
    }
    let names = data.iter().map(|&index| sheet.columns[index].name.as_str());
    check_distinct("columns", names).map_err(|error| error.context(&sheet.place))
}
