//! Scores from a compiled Stan model, or from the diagnostic files of its run.

use std::path::{Path, PathBuf};

use lowvar_scores::{
    Points, ScoredDraws, StanModel, UNIT_VECTOR_WARNING, precision_name, stored_precision,
    unit_vector_coordinates,
};

use crate::lists::{Fields, Outcome, Record};
use crate::work::interruptibly;

fn model(fields: &Fields) -> Outcome<StanModel> {
    let executable = fields.text("executable")?.unwrap_or_default();
    Ok(StanModel::new(Path::new(&executable), fields.text("data_file")?.as_deref().map(Path::new))?)
}

fn with_unit_vectors(record: Record, coordinates: &[usize], mut warnings: Vec<String>) -> Record {
    warnings.extend((!coordinates.is_empty()).then(|| UNIT_VECTOR_WARNING.into()));
    record.indices("circular", coordinates).texts("warnings", warnings)
}

fn record(scored: ScoredDraws, warnings: Vec<String>) -> Record {
    let record = Record::default()
        .texts("coordinates", scored.coordinates)
        .numbers("positions", scored.positions)
        .numbers("scores", scored.scores)
        .numbers("log_densities", scored.log_densities);
    with_unit_vectors(record, &scored.unit_vector_coordinates, warnings)
}

/// The precision with which CmdStan wrote the `draws`.
pub fn precision(fields: &Fields) -> Outcome<Record> {
    Ok(Record::default()
        .text("precision", precision_name(stored_precision(&fields.numbers("draws")?))))
}

pub fn scores(fields: &Fields) -> Outcome<Record> {
    let model = model(fields)?;
    let columns = fields.texts("columns")?;
    let draws = fields.numbers("draws")?;
    Ok(record(
        interruptibly(fields, |runner| model.score_draws(&columns, &draws, runner))?,
        Vec::new(),
    ))
}

pub fn files(fields: &Fields) -> Outcome<Record> {
    let files = fields.texts("files")?.into_iter().map(PathBuf::from).collect();
    let (scored, warnings) = interruptibly(fields, |_| ScoredDraws::from_files(files))?;
    Ok(record(scored, warnings))
}

pub fn log_densities(fields: &Fields) -> Outcome<Record> {
    let model = model(fields)?;
    // All of a Stan model's variables are coordinates, so it does not matter which draw a point is from.
    let points = Points {
        draws: vec![0; fields.count("count")?.unwrap_or(0)],
        positions: fields.numbers("points")?,
    };
    Ok(Record::default()
        .numbers("values", interruptibly(fields, |runner| model.log_densities(&points, runner))?))
}

pub fn unit_vectors(fields: &Fields) -> Outcome<Record> {
    let found = unit_vector_coordinates(
        &fields.texts("columns")?,
        &fields.numbers("draws")?,
        &fields.texts("coordinates")?,
    )?;
    Ok(with_unit_vectors(Record::default(), &found, Vec::new()))
}
