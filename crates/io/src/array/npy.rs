//! The numbers of one `.npy` array.

use std::io::{BufReader, Read};

use lowvar_core::{Result, memory};

use super::axes::{ABSENT, Axes, AxisOrder};
use super::header::Header;
use crate::column::Column;
use crate::input::{BUFFER_BYTES, unreadable};
use crate::limits;
use crate::messages::malformed;
use crate::origin::Origin;
use crate::precision::{Precision, fits_single};
use crate::sheet::Sheet;

pub(crate) fn read(place: String, reader: impl Read, order: AxisOrder) -> Result<Sheet> {
    let mut reader = BufReader::with_capacity(BUFFER_BYTES, reader);
    let header = Header::read(&mut reader)?;
    let axes = Axes::of(&header, order)?;
    let Axes { chains: chain_axis, draws, columns } = axes;
    let chains = chain_axis.unwrap_or(ABSENT);
    limits::check("columns", columns.length, limits::COLUMNS)?;
    limits::check("chains", chains.length, limits::CHAINS)?;

    // A file that has its rows in the sheet's order is read a row at a time, and any other at once.
    let is_in_order = !header.is_fortran && (chains.length == 1 || chains.stride > draws.stride);
    let rows_at_once = if is_in_order { 1 } else { chains.length * draws.length };
    let mut bytes = Vec::new();
    read_numbers(&mut reader, &header, rows_at_once * columns.length, &mut bytes)?;
    let mut sheet = Sheet::new(place, Origin::Npy(Precision::Double));
    sheet.axes_doubt = axes.doubt(order);
    limits::check_room(columns.length * limits::BYTES_PER_COLUMN)?;
    sheet.columns = (0..columns.length).map(|_| Column::named(String::new())).collect();
    let mut row = Vec::new();
    let mut is_widened = header.is_of_floats();
    for chain in 0..chains.length {
        for draw in 0..draws.length {
            if is_in_order && sheet.row_count > 0 {
                read_numbers(&mut reader, &header, columns.length, &mut bytes)?;
            }
            let first = if is_in_order { 0 } else { chain * chains.stride + draw * draws.stride };
            let number = |index: usize| header.number(&bytes[index * header.size..][..header.size]);
            row.clear();
            row.extend((0..columns.length).map(|j| number(first + j * columns.stride)));
            is_widened = is_widened && row.iter().all(fits_single);
            sheet.push(&row)?;
        }
    }
    // Reading to the end also makes a decompressor test its checksum.
    if reader.read(&mut [0]).map_err(unreadable)? > 0 {
        return Err(malformed("more bytes follow its array", "save one array in each file"));
    }
    // Numbers that were widened from single precision would otherwise be taken for exact ones. A
    // number in double precision all but never fits in 32 bits.
    if is_widened {
        sheet.origin = Origin::Npy(Precision::Single);
    }
    if chain_axis.is_some() {
        let labels = sheet.chains.insert(Vec::new());
        memory::reserve(labels, sheet.row_count)?;
        labels.extend((0..sheet.row_count).map(|row| (row / draws.length) as u32));
    }
    Ok(sheet)
}

/// How many numbers the array holds, by its header.
pub(crate) fn count_numbers(mut reader: impl Read) -> Result<usize> {
    Ok(Header::read(&mut reader)?.shape.iter().product())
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
    while bytes.len() < size {
        // The buffer doubles as the bytes arrive, but never grows past the array's size.
        let step = bytes.len().max(BUFFER_BYTES).min(size - bytes.len());
        bytes.try_reserve_exact(step).map_err(|_| memory::shortage("reordering it", size))?;
        if reader.by_ref().take(step as u64).read_to_end(bytes).map_err(unreadable)? < step {
            let cause = format!("it ends before the numbers of its shape {:?} do", header.shape);
            return Err(malformed(cause, "save or copy it again"));
        }
    }
    Ok(())
}
