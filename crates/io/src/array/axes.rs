//! Which axes of an array are its chains, its draws and its columns.

use lowvar_core::{Error, ErrorKind, Result};

use super::header::Header;
use crate::messages::malformed;
use crate::sheet::Sheet;

/// The chains that another array or table of the same run has shown.
#[derive(Clone, Copy)]
pub(crate) struct KnownChains {
    count: usize,
    total_draws: usize,
}

impl KnownChains {
    pub fn of(sheet: &Sheet) -> Option<Self> {
        Some(Self { count: sheet.chain_count()?, total_draws: sheet.row_count })
    }
}

/// What is known of an array's axes before its header is read.
#[derive(Clone, Copy)]
pub(crate) struct AxisOrder {
    pub has_draws_first: bool,
    pub known: Option<KnownChains>,
}

#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub length: usize,
    /// How many numbers apart two neighbours along this axis lie in the file.
    pub stride: usize,
}

/// Stands for an axis that the array does not have.
pub(super) const ABSENT: Axis = Axis { length: 1, stride: 0 };

pub(super) struct Axes {
    pub chains: Option<Axis>,
    pub draws: Axis,
    pub columns: Axis,
}

impl Axes {
    pub fn of(header: &Header, order: AxisOrder) -> Result<Self> {
        let shape = &header.shape;
        if shape.contains(&0) {
            let cause = format!("it has too few draws: its shape is {shape:?}");
            return Err(Error::new(ErrorKind::TooFewDraws, cause, "give a row for each draw"));
        }
        let axis = |index: usize| {
            let faster = if header.is_fortran { &shape[..index] } else { &shape[index + 1..] };
            Axis { length: shape[index], stride: faster.iter().product() }
        };
        let chain_axis = usize::from(order.has_draws_first);
        let with_chains =
            |columns| Self { chains: Some(axis(chain_axis)), draws: axis(1 - chain_axis), columns };
        // Two axes are (draws, d), unless only (chains, draws) fits the chains that are known.
        let is_one_column = |known: KnownChains| {
            known.count > 1
                && known.count == shape[chain_axis]
                && known.total_draws == shape[0] * shape[1]
                && known.total_draws != shape[0]
        };
        match shape.len() {
            1 => Ok(Self { chains: None, draws: axis(0), columns: ABSENT }),
            2 if order.known.is_some_and(is_one_column) => Ok(with_chains(ABSENT)),
            2 => Ok(Self { chains: None, draws: axis(0), columns: axis(1) }),
            3 => Ok(with_chains(axis(2))),
            count => {
                let remedy = "reshape it to (draws, d) or (chains, draws, d)";
                Err(malformed(format!("it has {count} axes"), remedy))
            }
        }
    }
}
