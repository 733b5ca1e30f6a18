//! Exact posterior means, standard deviations and quantiles.
//!
//! The built-in ones are for ten posteriors of posteriordb, by quadrature.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use lowvar_core::{Error, ErrorKind, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;

const BUILT_IN: &str = include_str!("../../data/posteriordb-exact.csv");
const LOG_NORMALISERS: &str = include_str!("../../data/posteriordb-evidence.csv");

/// What the survey estimates of each parameter.
pub(super) const STATISTICS: [&str; 5] = ["mean", "sd", "q2.5", "q50", "q97.5"];
/// The probabilities of the quantiles among them.
pub(super) const LEVELS: [f64; 3] = [0.025, 0.5, 0.975];

#[derive(Deserialize)]
pub(super) struct Answer {
    posterior: String,
    name: String,
    mean: f64,
    sd: f64,
    #[serde(rename = "q2.5")]
    lower: Option<f64>,
    #[serde(rename = "q50")]
    median: Option<f64>,
    #[serde(rename = "q97.5")]
    upper: Option<f64>,
}

impl Answer {
    /// In the order of the [`STATISTICS`].
    pub fn values(&self) -> [Option<f64>; STATISTICS.len()] {
        [Some(self.mean), Some(self.sd), self.lower, self.median, self.upper]
    }
}

/// The answers for one posterior, by the names of its variables.
pub(super) struct Answers {
    variables: HashMap<String, Answer>,
    /// Of Stan's `lp__`, if it is known.
    pub log_normaliser: Option<f64>,
}

impl Answers {
    /// The answers in the table `further` replace any built-in ones of the same names.
    pub fn read(posterior: &str, further: Option<&Path>) -> Result<Self> {
        let mut all: Vec<Answer> = parse(BUILT_IN).expect("the built-in table is sound");
        if let Some(path) = further {
            let table = fs::read_to_string(path).map_err(csv::Error::from);
            all.extend(table.and_then(|table| parse::<Answer>(&table)).map_err(|error| {
                let cause = format!("cannot read {}: {error}", path.display());
                let remedy =
                    "give a table with commas, and the columns posterior, name, mean and sd";
                Error::new(ErrorKind::Malformed, cause, remedy)
            })?);
        }
        let own = all.into_iter().filter(|answer| answer.posterior == posterior);
        let normalisers: Vec<(String, f64)> =
            parse(LOG_NORMALISERS).expect("the built-in table is sound");
        Ok(Self {
            variables: own.map(|answer| (answer.name.clone(), answer)).collect(),
            log_normaliser: normalisers.iter().find(|(name, _)| name == posterior).map(|own| own.1),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.variables.is_empty()
    }

    pub fn of(&self, variable: &str) -> Option<&Answer> {
        self.variables.get(variable)
    }
}

fn parse<T: DeserializeOwned>(table: &str) -> csv::Result<Vec<T>> {
    csv::ReaderBuilder::new()
        .trim(csv::Trim::All)
        .from_reader(table.as_bytes())
        .deserialize()
        .collect()
}
