//! Reading a model and its data from posteriordb (Magnusson and others, 2025).

use std::fmt::Display;
use std::fs::{self, File};
use std::io::read_to_string;
use std::path::Path;

use lowvar_core::{Error, ErrorKind, Result};
use serde::Deserialize;
use zip::ZipArchive;

/// The posteriors that are surveyed unless others are named. The first ten have exact answers.
pub const POSTERIORS: [&str; 16] = [
    "sblrc-blr",
    "gp_pois_regr-gp_regr",
    "dugongs_data-dugongs_model",
    "surgical_data-surgical_model",
    "seeds_data-seeds_model",
    "pilots-pilots",
    "radon_mn-radon_variable_slope_noncentered",
    "radon_mn-radon_variable_slope_centered",
    "bones_data-bones_model",
    "gp_pois_regr-gp_pois_regr",
    "wells_data-wells_interaction_model",
    "arma-arma11",
    "hmm_example-hmm_example",
    "hudson_lynx_hare-lotka_volterra",
    "mcycle_gp-accel_gp",
    "Mh_data-Mh_model",
];

pub(super) struct Posterior {
    /// The Stan program.
    pub model: String,
    /// Its data, as JSON.
    pub data: String,
}

#[derive(Deserialize)]
struct Description {
    model_name: String,
    data_name: String,
}

impl Posterior {
    /// `database` is the clone, or the folder `posterior_database` in it.
    pub fn read(database: &Path, name: &str) -> Result<Self> {
        let inner = database.join("posterior_database");
        let root = if inner.is_dir() { &inner } else { database };

        let path = root.join(format!("posteriors/{name}.json"));
        let text = fs::read_to_string(&path).map_err(unreadable(&path))?;
        let description: Description = serde_json::from_str(&text).map_err(unreadable(&path))?;

        let path = root.join(format!("models/stan/{}.stan", description.model_name));
        let model = fs::read_to_string(&path).map_err(unreadable(&path))?;

        let path = root.join(format!("data/data/{}.json.zip", description.data_name));
        let file = File::open(&path).map_err(unreadable(&path))?;
        let mut archive = ZipArchive::new(file).map_err(unreadable(&path))?;
        let entry = archive.by_index(0).map_err(unreadable(&path))?;
        let data = read_to_string(entry).map_err(unreadable(&path))?;
        Ok(Self { model, data })
    }
}

fn unreadable<E: Display>(path: &Path) -> impl Fn(E) -> Error {
    move |error| {
        let cause = format!("cannot read {}: {error}", path.display());
        let remedy = "give a clone of posteriordb with --data, and name posteriors that it has";
        Error::new(ErrorKind::System, cause, remedy)
    }
}
