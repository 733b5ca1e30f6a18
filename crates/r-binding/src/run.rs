//! A run from R's matrices.

use lowvar_scores::precision_of_name;
use lowvar_summary::{Chain, PackageSettings, Run};
use savvy::RealSexp;

use crate::lists::{Fields, Outcome};

/// The part of all draws' `values` that belongs to one of so many chains of equal length.
fn of_chain<T>(values: &[T], chain: usize, chains: usize) -> &[T] {
    let length = values.len() / chains;
    &values[chain * length..][..length]
}

pub fn build(fields: &Fields) -> Outcome<Run> {
    let chains = fields.count("chains")?.unwrap_or(1);
    let quantities = fields.texts("quantities")?;
    let positions = fields.array("positions")?;
    let values = fields.array("values")?;
    let scores = fields.array("scores")?;
    let log_densities = fields.array("log_densities")?;
    let divergences = fields.flags("divergences")?;
    let mut builder = Run::builder()
        .coordinates(fields.texts("coordinates")?)
        .reports_coordinates(quantities.is_empty())
        .quantities(quantities)
        .precision(precision_of_name(&fields.text("precision")?.unwrap_or_default())?);
    for index in 0..chains {
        let [positions, values, scores, log_densities] =
            [&positions, &values, &scores, &log_densities].map(|array| {
                array.as_ref().map(RealSexp::as_slice).map(|all| of_chain(all, index, chains))
            });
        let mut chain =
            Chain::new(positions.unwrap_or_default()).values(values.unwrap_or_default());
        if let Some(scores) = scores {
            chain = chain.scores(scores);
        }
        if let Some(log_densities) = log_densities {
            chain = chain.log_densities(log_densities);
        }
        if let Some(divergences) = &divergences {
            chain = chain.divergences(of_chain(divergences, index, chains));
        }
        builder = builder.chain(chain);
    }
    Ok(builder.build()?)
}

pub fn package_settings(fields: &Fields) -> Outcome<PackageSettings> {
    Ok(PackageSettings {
        auxiliary_quantities: fields.count("auxiliary_quantities")?.unwrap_or(0),
        bounds: fields.texts("coordinates")?.into_iter().zip(fields.bounds()?).collect(),
        relative_bias: fields.number("relative_bias")?.unwrap_or(0.0),
        is_from_stan: fields.flag("is_from_stan")?,
    })
}
