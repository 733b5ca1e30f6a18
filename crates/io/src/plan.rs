//! The roles of the columns. Every source of draws, whether files or arrays, comes down to a `Plan`.

use lowvar_core::Warning;

use crate::column::Column;
use crate::origin::Origin;
use crate::sheet::Sheet;

/// One column among the sheets of a [`Part`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ColumnId {
    pub sheet: usize,
    pub column: usize,
}

impl ColumnId {
    /// These columns of one sheet.
    pub fn all(sheet: usize, columns: impl IntoIterator<Item = usize>) -> Vec<Self> {
        columns.into_iter().map(|column| Self { sheet, column }).collect()
    }
}

/// Sheets whose rows go together, such as one chain's sample file and diagnostic file. They hold one
/// chain, or say which chain each row is in.
#[derive(Default)]
pub(crate) struct Part {
    pub sheets: Vec<Sheet>,
    /// The number of rows that all its sheets have. Any further rows are left out.
    pub row_count: usize,
    /// The column of each coordinate.
    pub states: Vec<ColumnId>,
    /// The column of each coordinate's gradient.
    pub gradients: Vec<ColumnId>,
    /// The column of each quantity, which may also be that of a coordinate.
    pub quantities: Vec<ColumnId>,
    pub log_density: Option<ColumnId>,
    /// A column that is positive where a trajectory diverged.
    pub divergence: Option<ColumnId>,
}

impl Part {
    pub fn column(&self, id: ColumnId) -> &Column {
        &self.sheets[id.sheet].columns[id.column]
    }

    pub fn names(&self, ids: &[ColumnId]) -> Vec<String> {
        ids.iter().map(|&id| self.column(id).name.clone()).collect()
    }

    /// Describes the earliest cell of these columns that is not a finite number, if there is one.
    pub fn first_fault(&self, ids: impl IntoIterator<Item = ColumnId>) -> Option<String> {
        let faults =
            ids.into_iter().filter_map(|id| Some((self.column(id).fault.as_ref()?.row, id)));
        let (_, id) =
            faults.filter(|(row, _)| *row < self.row_count).min_by_key(|(row, _)| *row)?;
        self.sheets[id.sheet].describe_fault(id.column)
    }
}

/// The two names of a quantity.
pub(crate) struct Label {
    /// The name that is shown, such as `A[2,1]`.
    pub name: String,
    /// The name in the file, such as `A.2.1`.
    pub column: String,
}

impl Label {
    pub fn as_given(name: String) -> Self {
        Self { column: name.clone(), name }
    }
}

/// What the gradients are gradients of.
#[derive(Clone, Copy)]
pub(crate) enum GradientOf {
    LogDensity,
    /// Minus the log density.
    Potential,
}

impl GradientOf {
    /// The factor that turns such a gradient into a score.
    pub fn sign(self) -> f64 {
        match self {
            Self::LogDensity => 1.0,
            Self::Potential => -1.0,
        }
    }
}

/// There is at least one part, and all parts list their columns in the order of the names here.
pub(crate) struct Plan {
    pub parts: Vec<Part>,
    pub coordinates: Vec<String>,
    pub quantities: Vec<Label>,
    pub gradient_of: GradientOf,
    pub warnings: Vec<Warning>,
}

impl Plan {
    /// The origin that messages about the whole run are worded for.
    pub fn origin(&self) -> Origin {
        self.parts[0].sheets[0].origin
    }
}
