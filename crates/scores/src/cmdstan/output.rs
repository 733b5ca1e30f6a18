//! The small files that a model writes for us.

use std::path::Path;

use lowvar_core::{Error, ErrorKind, Result};

/// The sampler's own columns end in this, and the model's names may not.
const SAMPLER_SUFFIX: &str = "__";
/// A diagnostic file has the positions, the momenta and the gradients of the potential.
const BLOCKS_OF_DIAGNOSTIC_FILE: usize = 3;

pub(super) struct Table {
    header: Vec<String>,
    rows: Vec<Vec<f64>>,
}

impl Table {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || -> csv::Result<Self> {
            let mut reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_path(path)?;
            let header = reader.headers()?.iter().map(String::from).collect();
            Ok(Self { header, rows: reader.deserialize().collect::<csv::Result<_>>()? })
        };
        read().map_err(|error| unexpected(&error.to_string()))
    }

    pub fn has_header(&self) -> bool {
        !self.header.is_empty()
    }

    pub fn first_column(&self) -> impl Iterator<Item = f64> {
        self.rows.iter().map(|row| row[0])
    }

    /// The names of a diagnostic file's coordinates.
    pub fn coordinates(&self) -> Result<Vec<String>> {
        let (start, dim) = self.layout()?;
        Ok(self.header[start..start + dim].to_vec())
    }

    /// The log density, the position and the gradient of the potential in a diagnostic file's first row.
    pub fn first_state(&self) -> Result<(f64, Vec<f64>, Vec<f64>)> {
        let (start, dim) = self.layout()?;
        let row = self.rows.first().ok_or_else(|| unexpected("it has no draw"))?;
        Ok((row[0], row[start..start + dim].to_vec(), row[start + 2 * dim..].to_vec()))
    }

    /// The first column of the positions, and their number.
    fn layout(&self) -> Result<(usize, usize)> {
        let start = self.header.iter().take_while(|name| name.ends_with(SAMPLER_SUFFIX)).count();
        let rest = self.header.len() - start;
        if start == 0 || rest == 0 || !rest.is_multiple_of(BLOCKS_OF_DIAGNOSTIC_FILE) {
            return Err(unexpected("it has no positions and gradients"));
        }
        Ok((start, rest / BLOCKS_OF_DIAGNOSTIC_FILE))
    }
}

fn unexpected(fault: &str) -> Error {
    let cause = format!("cannot read what the Stan model wrote: {fault}");
    let remedy = "give a model that has parameters and was compiled by a current CmdStan";
    Error::new(ErrorKind::Malformed, cause, remedy)
}
