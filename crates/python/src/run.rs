//! A run from Python's arrays.

use std::collections::HashMap;

use lowvar_scores::precision_of_name;
use lowvar_summary::{Chain, PackageSettings, Run, RunBuilder};
use numpy::{Element, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::errors::exception;

/// The first axis of each array is the chain, and the second is the draw.
#[derive(FromPyObject)]
pub struct Arrays<'py> {
    coordinates: Vec<String>,
    positions: PyReadonlyArrayDyn<'py, f64>,
    scores: Option<PyReadonlyArrayDyn<'py, f64>>,
    quantities: Vec<String>,
    values: PyReadonlyArrayDyn<'py, f64>,
    log_densities: Option<PyReadonlyArrayDyn<'py, f64>>,
    divergences: Option<PyReadonlyArrayDyn<'py, bool>>,
    precision: String,
    auxiliary_quantities: usize,
    bounds: HashMap<String, [f64; 2]>,
    pub is_unbounded: bool,
    is_from_stan: bool,
    relative_bias: f64,
}

/// The part of an array that belongs to one chain.
fn of_chain<'a, T: Element>(
    array: &'a PyReadonlyArrayDyn<'_, T>,
    chain: usize,
) -> PyResult<&'a [T]> {
    let length: usize = array.shape()[1..].iter().product();
    Ok(&array.as_slice()?[chain * length..][..length])
}

impl Arrays<'_> {
    fn chain(&self, index: usize) -> PyResult<Chain<'_>> {
        let mut chain =
            Chain::new(of_chain(&self.positions, index)?).values(of_chain(&self.values, index)?);
        if let Some(scores) = &self.scores {
            chain = chain.scores(of_chain(scores, index)?);
        }
        if let Some(log_densities) = &self.log_densities {
            chain = chain.log_densities(of_chain(log_densities, index)?);
        }
        if let Some(divergences) = &self.divergences {
            chain = chain.divergences(of_chain(divergences, index)?);
        }
        Ok(chain)
    }

    /// All that makes a run of them.
    pub fn builder(&self) -> PyResult<RunBuilder<'_>> {
        let mut builder = Run::builder()
            .coordinates(&self.coordinates)
            .reports_coordinates(self.quantities.is_empty())
            .quantities(&self.quantities)
            .precision(precision_of_name(&self.precision).map_err(exception)?);
        for index in 0..self.values.shape()[0] {
            builder = builder.chain(self.chain(index)?);
        }
        Ok(builder)
    }

    pub fn package_settings(&self) -> PackageSettings {
        PackageSettings {
            auxiliary_quantities: self.auxiliary_quantities,
            bounds: self.bounds.clone(),
            relative_bias: self.relative_bias,
            is_from_stan: self.is_from_stan,
        }
    }
}
