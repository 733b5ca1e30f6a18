//! The checks and the finite differences of a log density that is a function of R.

use lowvar_scores::{LogDensity, Points, StoredDensities, Target, precision_of_name};
use savvy::RealSexp;

use crate::lists::{Fields, Outcome, Record};
use crate::work::{Callback, finish};

/// The fields are those of `lowvar_scores::Target`. A function `log_density` takes some points, one after another,
/// and the draw that each was moved from.
pub fn safe_scores(fields: &Fields) -> Outcome<Record> {
    let positions = fields.array("positions")?;
    let scores = fields.array("scores")?;
    let stored = fields.array("stored")?;
    let remedy = fields.text("remedy")?.unwrap_or_default();
    let are_exact = fields.flag("is_exact")?;
    let circular: Vec<usize> =
        fields.numbers("circular")?.iter().map(|&index| index as usize - 1).collect();
    let target = Target {
        coordinates: &fields.texts("coordinates")?,
        positions: positions.as_ref().map_or(&[], RealSexp::as_slice),
        precision: precision_of_name(&fields.text("precision")?.unwrap_or_default())?,
        scores: scores.as_ref().map(RealSexp::as_slice),
        stored: stored
            .as_ref()
            .map(|own| (StoredDensities { values: own.as_slice(), are_exact }, remedy.as_str())),
        circular: &circular,
        bounds: &fields.bounds()?,
        is_unconstrained: fields.flag("is_unconstrained")?,
        is_unbounded: fields.flag("is_unbounded")?,
        has_divergences: fields.flag("has_divergences")?,
        may_be_edited: fields.flag("may_be_edited")?,
        keeps_walled: fields.flag("keeps_walled")?,
    };
    let mut callback = fields.function("log_density")?.map(Callback::new);
    let mut density = callback.as_mut().map(|callback| {
        |points: &Points| {
            let draws: Vec<f64> = points.draws.iter().map(|draw| (draw + 1) as f64).collect();
            callback.call(&[&points.positions, &draws])
        }
    });
    let result = lowvar_scores::safe_scores(
        &target,
        density.as_mut().map(|own| own as &mut dyn LogDensity),
        drop,
    );
    let safe = finish(callback, result)?;
    Ok(Record::default()
        .indices("kept", &safe.kept)
        .numbers("scores", safe.scores)
        .numbers("bounds", safe.bounds.into_flattened())
        .flag("is_unbounded", safe.is_unbounded)
        .numbers("relative_bias", vec![safe.relative_bias])
        .texts("warnings", safe.warnings)
        .texts("notes", safe.notes))
}
