//! Exact posterior means and standard deviations.
//!
//! The built-in ones are for eight posteriors of posteriordb, by quadrature.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use lowvar_core::{Error, ErrorKind, Result};
use serde::Deserialize;

const BUILT_IN: &str = include_str!("../../data/posteriordb-exact.csv");

#[derive(Deserialize)]
pub(super) struct Answer {
    posterior: String,
    name: String,
    pub mean: f64,
    pub sd: f64,
}

/// The answers for one posterior, by the names of its variables.
pub(super) struct Answers(HashMap<String, Answer>);

impl Answers {
    /// The answers in the table `further` replace any built-in ones of the same names.
    pub fn read(posterior: &str, further: Option<&Path>) -> Result<Self> {
        let mut all = parse(BUILT_IN).expect("the built-in table is sound");
        if let Some(path) = further {
            let table = fs::read_to_string(path).map_err(csv::Error::from);
            all.extend(table.and_then(|table| parse(&table)).map_err(|error| {
                let cause = format!("cannot read {}: {error}", path.display());
                let remedy =
                    "give a table with commas, and the columns posterior, name, mean and sd";
                Error::new(ErrorKind::Malformed, cause, remedy)
            })?);
        }
        let own = all.into_iter().filter(|answer| answer.posterior == posterior);
        Ok(Self(own.map(|answer| (answer.name.clone(), answer)).collect()))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn of(&self, variable: &str) -> Option<&Answer> {
        self.0.get(variable)
    }
}

fn parse(table: &str) -> csv::Result<Vec<Answer>> {
    csv::ReaderBuilder::new()
        .trim(csv::Trim::All)
        .from_reader(table.as_bytes())
        .deserialize()
        .collect()
}
