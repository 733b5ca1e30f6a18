//! Which axes of an array are its chains, its draws and its columns.

use lowvar_core::{Error, ErrorKind, Result};

use super::header::Header;
use crate::limits;
use crate::messages::malformed;
use crate::sheet::Sheet;

// The shape (chains, draws) of one parameter looks like (draws, d). These sizes say when it is likely.
/// Fewer draws than this are not worth calling a chain.
const LEAST_CHAIN_LENGTH: usize = 20;
/// Few runs have more chains than this, and few have so few draws, so such a shape is refused.
const USUAL_CHAINS: usize = 32;
/// A run on a graphics card may have so many chains, so such a shape gets a warning.
const MANY_CHAINS: usize = 512;

/// The chains of the draws that an array goes with.
#[derive(Clone, Copy)]
pub(crate) struct KnownChains {
    count: usize,
    total_draws: usize,
}

impl KnownChains {
    pub fn of<'a>(sheets: impl IntoIterator<Item = &'a Sheet>) -> Self {
        let add = |known: Self, sheet: &Sheet| Self {
            count: known.count + sheet.chain_count().unwrap_or(1),
            total_draws: known.total_draws + sheet.row_count,
        };
        sheets.into_iter().fold(Self { count: 0, total_draws: 0 }, add)
    }
}

/// What the user says that the first axis of an array runs over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FirstAxis {
    Unstated,
    Chains,
    Draws,
}

/// What is known of an array's axes before its header is read.
#[derive(Clone, Copy)]
pub(crate) struct AxisOrder {
    pub first: FirstAxis,
    /// `None` if the array holds the draws themselves.
    pub known: Option<KnownChains>,
}

impl AxisOrder {
    fn chain_axis(self) -> usize {
        usize::from(self.first == FirstAxis::Draws)
    }

    /// Whether an array with two axes has one number for each chain and draw, and not a row of
    /// numbers for each draw.
    fn is_one_column(self, shape: [usize; 2]) -> Result<bool> {
        let [rows, columns] = shape;
        if let Some(known) = self.known {
            let has_chains =
                self.first == FirstAxis::Chains || known.count == shape[self.chain_axis()];
            return Ok(has_chains
                && rows != known.total_draws
                && (rows == 1 || rows * columns == known.total_draws));
        }
        match self.first {
            FirstAxis::Chains => Ok(true),
            FirstAxis::Unstated if could_be_chains(shape) && rows == 1 => Ok(true),
            FirstAxis::Unstated if could_be_chains(shape) && rows <= USUAL_CHAINS => {
                let cause = format!(
                    "its shape ({rows}, {columns}) is ambiguous: it could be {rows} chains of one \
                     parameter, or {rows} draws of {columns} parameters"
                );
                let remedy =
                    "give --chains-first for (chains, draws), or --draws-first for (draws, d)";
                Err(Error::new(ErrorKind::ShapeMismatch, cause, remedy))
            }
            FirstAxis::Unstated | FirstAxis::Draws => Ok(false),
        }
    }
}

/// Whether a shape is as likely to be (chains, draws) as (draws, d).
fn could_be_chains([rows, columns]: [usize; 2]) -> bool {
    rows < columns
        && rows <= MANY_CHAINS
        && (LEAST_CHAIN_LENGTH..=limits::COLUMNS).contains(&columns)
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
        let chain_axis = order.chain_axis();
        let with_chains =
            |columns| Self { chains: Some(axis(chain_axis)), draws: axis(1 - chain_axis), columns };
        match shape.len() {
            1 => Ok(Self { chains: None, draws: axis(0), columns: ABSENT }),
            2 if order.is_one_column([shape[0], shape[1]])? => Ok(with_chains(ABSENT)),
            2 => Ok(Self { chains: None, draws: axis(0), columns: axis(1) }),
            3 => Ok(with_chains(axis(2))),
            count => {
                let remedy = "reshape it to (draws, d) or (chains, draws, d)";
                Err(malformed(format!("it has {count} axes"), remedy))
            }
        }
    }

    /// Why these axes may not be the ones that were meant, and how to say which are.
    pub fn doubt(&self, order: AxisOrder) -> Option<String> {
        let draws = self.draws.length;
        let columns = self.columns.length;
        match self.chains.map(|axis| axis.length) {
            _ if order.first != FirstAxis::Unstated => None,
            // Draws that show the same chains have either settled the order, or raised the doubt.
            Some(chains) if order.known.is_some_and(|known| known.count == chains) => None,
            Some(chains) if chains > draws => Some(format!(
                "it was read as {chains} chains of {draws} draws; confirm that with --chains-first, \
                 or give --draws-first if its shape is (draws, chains, d)"
            )),
            None if order.known.is_none() && could_be_chains([draws, columns]) => Some(format!(
                "it was read as {draws} draws of {columns} parameters; confirm that with \
                 --draws-first, or give --chains-first if its shape is (chains, draws)"
            )),
            _ => None,
        }
    }
}
