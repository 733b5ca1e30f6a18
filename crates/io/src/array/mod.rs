//! NumPy's arrays and archives of them.

mod header;

use std::io::{BufReader, Read};

use lowvar_core::{Error, ErrorKind, Result};
use zip::ZipArchive;

use crate::input::{Archive, BUFFER_BYTES, unreadable};
use crate::sheet::{Column, Sheet};
use crate::{limits, listed, malformed, quoted};
use header::Header;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Draws,
    Gradients,
    Values,
}

impl Role {
    /// What an archive may call the array, the usual name first.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Draws => &["draws", "x", "states", "samples", "positions"],
            Self::Gradients => &["gradients", "g", "grad", "grads", "gradient", "scores", "grad_x"],
            Self::Values => &["values", "f"],
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Axes {
    pub has_draws_first: bool,
    /// The numbers of chains and of draws in all, if another array has shown them.
    pub known: Option<(usize, usize)>,
}

impl Axes {
    /// The length and the stride of the chains, the draws and the columns, and whether the array has
    /// an axis of chains.
    fn of(self, header: &Header) -> Result<([(usize, usize); 3], bool)> {
        let shape = &header.shape;
        let stride = |axis: usize| {
            if header.is_fortran { &shape[..axis] } else { &shape[axis + 1..] }.iter().product()
        };
        let (axis, unit) = (|axis: usize| (shape[axis], stride(axis)), (1, 0));
        let (chains, draws) = if self.has_draws_first { (1, 0) } else { (0, 1) };
        if shape.contains(&0) {
            return Err(Error::new(
                ErrorKind::TooFewDraws,
                format!("it has too few draws: its shape is {shape:?}"),
                "give a row for each draw",
            ));
        }
        Ok(match shape.len() {
            1 => ([unit, axis(0), unit], false),
            2 if self.known.is_some_and(|known| {
                known.0 > 1 && known == (shape[chains], shape[0] * shape[1]) && known.1 != shape[0]
            }) =>
            {
                ([axis(chains), axis(draws), unit], true)
            }
            2 => ([unit, axis(0), axis(1)], false),
            3 => ([axis(chains), axis(draws), axis(2)], true),
            count => {
                return Err(malformed(
                    format!("it has {count} axes"),
                    "reshape it to (draws, d) or (chains, draws, d)",
                ));
            }
        })
    }
}

pub(crate) fn read(place: String, reader: impl Read, axes: Axes) -> Result<Sheet> {
    let mut reader = BufReader::with_capacity(BUFFER_BYTES, reader);
    let header = Header::read(&mut reader)?;
    let ([chains, draws, columns], has_chains) = axes.of(&header)?;
    limits::check("columns", columns.0, limits::COLUMNS)?;
    limits::check("chains", chains.0, limits::CHAINS)?;
    // Memory grows only as numbers arrive, whatever the header claims.
    let mut take = |count: usize, bytes: &mut Vec<u8>| {
        bytes.clear();
        reader
            .by_ref()
            .take((count * header.size) as u64)
            .read_to_end(bytes)
            .map_err(unreadable)?;
        let cause = || format!("it ends before the numbers of its shape {:?} do", header.shape);
        if bytes.len() < count * header.size {
            Err(malformed(cause(), "save or copy it again"))
        } else {
            Ok(())
        }
    };
    let is_in_order = !header.is_fortran && (chains.0 == 1 || chains.1 > draws.1);
    let (mut sheet, mut bytes, mut row) = (Sheet::default(), Vec::new(), Vec::new());
    take(if is_in_order { columns.0 } else { chains.0 * draws.0 * columns.0 }, &mut bytes)?;
    sheet.is_single_precision = header.is_single_precision();
    sheet.columns = (0..columns.0).map(|_| Column::named(String::new())).collect();
    for (chain, draw) in (0..chains.0).flat_map(|chain| (0..draws.0).map(move |draw| (chain, draw)))
    {
        if is_in_order && sheet.count > 0 {
            take(columns.0, &mut bytes)?;
        }
        let first = if is_in_order { 0 } else { chain * chains.1 + draw * draws.1 };
        row.clear();
        row.extend((0..columns.0).map(|j| {
            header.number(&bytes[(first + j * columns.1) * header.size..][..header.size])
        }));
        sheet.push(&row)?;
    }
    // This also has a decompressor test its checksum.
    if reader.read(&mut [0]).map_err(unreadable)? > 0 {
        return Err(malformed("more bytes follow its array", "save one array in each file"));
    }
    sheet.place = place;
    sheet.chains = has_chains.then(|| (0..sheet.count).map(|row| (row / draws.0) as u32).collect());
    if chains.0 > draws.0 {
        let other = if axes.has_draws_first { "(chains, draws, d)" } else { "(draws, chains, d)" };
        sheet.warn(format_args!("it was read as {} chains of {} draws; if its shape is {other}, change the order of the axes", chains.0, draws.0));
    }
    Ok(sheet)
}

/// The array of the first role, which may be the only one there is, and those of any other roles.
pub(crate) fn read_archive(
    place: &str,
    archive: Box<dyn Archive>,
    roles: &[Role],
    mut axes: Axes,
) -> Result<Vec<(Role, Sheet)>> {
    let damaged = |error: zip::result::ZipError| {
        malformed(format!("it is a damaged archive ({error})"), "save it again with numpy.savez")
    };
    let mut archive = ZipArchive::new(archive).map_err(damaged)?;
    let mut names = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index).map_err(damaged)?;
        names.extend(
            String::from_utf8_lossy(entry.name_raw())
                .strip_suffix(".npy")
                .map(|name| (index, name.to_owned())),
        );
    }
    let mut sheets: Vec<(Role, Sheet)> = Vec::new();
    for &role in roles {
        let named: Vec<_> = names
            .iter()
            .filter(|(_, name)| role.names().contains(&&*name.to_lowercase()))
            .collect();
        let (index, name) = match (&named[..], &names[..]) {
            ([only], _) => *only,
            ([], _) if role != roles[0] => continue,
            ([], [only]) => only,
            (_, []) => {
                return Err(malformed(
                    "it is an archive without arrays, such as a workbook",
                    "save it as CSV, .npy or .npz",
                ));
            }
            _ => {
                let cause = format!(
                    "its arrays are {}, and not exactly one of them is the {}",
                    listed(names.iter().map(|(_, name)| &**name)),
                    role.names()[0]
                );
                return Err(malformed(cause, "call them draws, gradients and values"));
            }
        };
        if names.len() == 1 && !sheets.is_empty() {
            break;
        }
        let entry = archive.by_index(*index).map_err(damaged)?;
        let (size, array) = (entry.size(), format!("array {}", quoted(name)));
        limits::check_expansion(entry.compressed_size(), size)?;
        let sheet = read(format!("{place}, {array}"), entry.take(size.saturating_add(1)), axes)
            .map_err(|error| error.context(&array))?;
        axes.known = axes.known.or(sheet
            .chains
            .as_ref()
            .and_then(|labels| Some((*labels.last()? as usize + 1, sheet.count))));
        sheets.push((role, sheet));
    }
    let is_known = |name: &&str| {
        [Role::Draws, Role::Gradients, Role::Values]
            .iter()
            .any(|role| role.names().contains(&&*name.to_lowercase()))
    };
    let unknown: Vec<&str> =
        names.iter().map(|(_, name)| &**name).filter(|name| !is_known(name)).collect();
    if names.len() > 1 && !unknown.is_empty() {
        sheets[0]
            .1
            .warn(format_args!("the archive's other arrays were left out: {}", listed(unknown)));
    }
    Ok(sheets)
}
