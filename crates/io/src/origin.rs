//! Where numbers came from, and the words that messages about them need.

use crate::precision::Precision;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Origin {
    /// A file of text, whose precision shows in the digits of each column.
    #[default]
    Text,
    /// One of NumPy's files.
    Npy(Precision),
    /// A caller's arrays.
    Memory(Precision),
}

impl Origin {
    pub fn is_memory(self) -> bool {
        matches!(self, Self::Memory(_))
    }

    /// Whether its numbers were rounded to decimal digits after they were computed.
    pub fn is_decimal(self) -> bool {
        matches!(self, Self::Text | Self::Memory(Precision::SignificantDigits(_)))
    }

    /// The remedy for numbers that are rounded too coarsely.
    pub fn how_to_keep_more_digits(self) -> &'static str {
        match self {
            Self::Text | Self::Npy(_) => "save more digits (sig_figs in CmdStan)",
            Self::Memory(Precision::Single) => "run the sampler in double precision",
            Self::Memory(_) => "have the sampler save more digits",
        }
    }
}
