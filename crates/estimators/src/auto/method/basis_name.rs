//! The name of a set of controls, and the form in which it is stored.

use std::fmt::{self, Write};

use arrayvec::ArrayString;
use serde::{Deserialize, Serialize};

/// A name is held inline, so that an `AutoMethod` can be `Copy`. It has at most this many bytes.
const MAX_BYTES: usize = 32;
/// The highest degree that has a variant of its own in the stored form.
const MAX_STORED_DEGREE: usize = 5;

/// The part of a method's name that follows the fit, such as `2`, `full-3` or `grown`.
///
/// Each family of controls chooses its own names. The plain average has the empty one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub(crate) struct BasisName(ArrayString<MAX_BYTES>);

impl BasisName {
    pub fn new(name: impl fmt::Display) -> Self {
        let mut text = ArrayString::new();
        write!(text, "{name}").expect("the names of bases are short");
        Self(text)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Users' checkpoints may hold estimates, so these variants keep their order and their names. A
/// new family needs none of its own, since any other name is stored as text.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum Stored {
    Nothing,
    Gradients(usize),
    Fields(usize),
    Diagonal,
    Hubs,
    Grown,
    GrownSoftly,
    Nearby,
    Text(ArrayString<MAX_BYTES>),
}

impl From<Stored> for BasisName {
    fn from(stored: Stored) -> Self {
        match stored {
            Stored::Nothing => Self::default(),
            Stored::Gradients(degree) => Self::new(degree),
            Stored::Fields(degree) => Self::new(format_args!("full-{degree}")),
            Stored::Diagonal => Self::new("diag"),
            Stored::Hubs => Self::new("hubs"),
            Stored::Grown => Self::new("grown"),
            Stored::GrownSoftly => Self::new("grown-soft"),
            Stored::Nearby => Self::new("nearby"),
            Stored::Text(text) => Self(text),
        }
    }
}

impl From<BasisName> for Stored {
    fn from(name: BasisName) -> Self {
        let without_degree = [
            Self::Nothing,
            Self::Diagonal,
            Self::Hubs,
            Self::Grown,
            Self::GrownSoftly,
            Self::Nearby,
        ];
        let with_degree =
            (1..=MAX_STORED_DEGREE).flat_map(|k| [Self::Gradients(k), Self::Fields(k)]);
        let mut variants = without_degree.into_iter().chain(with_degree);
        variants.find(|&variant| BasisName::from(variant) == name).unwrap_or(Self::Text(name.0))
    }
}
