//! The numbers of one `.npy` array.

use std::io::{BufReader, Read};

use lowvar_core::Result;

use super::axes::{ABSENT, Axes, AxisOrder};
use super::header::Header;
use crate::column::Column;
use crate::input::{BUFFER_BYTES, unreadable};
use crate::limits;
use crate::messages::malformed;
use crate::origin::Origin;
use crate::sheet::Sheet;

pub(crate) fn read(place: String, reader: impl Read, order: AxisOrder) -> Result<Sheet> {
    let mut reader = BufReader::with_capacity(BUFFER_BYTES, reader);
    let header = Header::read(&mut reader)?;
    let Axes { chains: chain_axis, draws, columns } = Axes::of(&header, order)?;
    let chains = chain_axis.unwrap_or(ABSENT);
    limits::check("columns", columns.length, limits::COLUMNS)?;
    limits::check("chains", chains.length, limits::CHAINS)?;

    // A file that has its rows in the sheet's order is read a row at a time, and any other at once.
    let is_in_order = !header.is_fortran && (chains.length == 1 || chains.stride > draws.stride);
    let rows_at_once = if is_in_order { 1 } else { chains.length * draws.length };
    let mut bytes = Vec::new();
    read_numbers(&mut reader, &header, rows_at_once * columns.length, &mut bytes)?;
    let mut sheet = Sheet::new(place, Origin::Npy(header.precision()));
    sheet.columns = (0..columns.length).map(|_| Column::named(String::new())).collect();
    let mut row = Vec::new();
    for chain in 0..chains.length {
        for draw in 0..draws.length {
            if is_in_order && sheet.row_count > 0 {
                read_numbers(&mut reader, &header, columns.length, &mut bytes)?;
            }
            let first = if is_in_order { 0 } else { chain * chains.stride + draw * draws.stride };
            let number = |index: usize| header.number(&bytes[index * header.size..][..header.size]);
            row.clear();
            row.extend((0..columns.length).map(|j| number(first + j * columns.stride)));
            sheet.push(&row)?;
        }
    }
    // Reading to the end also makes a decompressor test its checksum.
    if reader.read(&mut [0]).map_err(unreadable)? > 0 {
        return Err(malformed("more bytes follow its array", "save one array in each file"));
    }
    if chain_axis.is_some() {
        sheet.chains = Some((0..sheet.row_count).map(|row| (row / draws.length) as u32).collect());
    }
    if chains.length > draws.length {
        let other = if order.has_draws_first { "(chains, draws, d)" } else { "(draws, chains, d)" };
        sheet.warn(format_args!(
            "it was read as {} chains of {} draws; if its shape is {other}, change the order of the axes",
            chains.length, draws.length
        ));
    }
    Ok(sheet)
}

/// Replaces `bytes` by those of the next `count` numbers. Memory grows only as they arrive, whatever
/// the header claims.
fn read_numbers(
    reader: &mut impl Read,
    header: &Header,
    count: usize,
    bytes: &mut Vec<u8>,
) -> Result<()> {
    let size = count * header.size;
    bytes.clear();
    reader.take(size as u64).read_to_end(bytes).map_err(unreadable)?;
    if bytes.len() < size {
        let cause = format!("it ends before the numbers of its shape {:?} do", header.shape);
        return Err(malformed(cause, "save or copy it again"));
    }
    Ok(())
}
