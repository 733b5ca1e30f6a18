//! The one function through which the R package calls the libraries.
//!
//! It only translates. R passes the name of a task and a list of arguments, in which a matrix has a column for each
//! draw. It gets a list back. A refusal is a list with the fields `error` and `kind`, which R makes a condition of.
#![cfg(feature = "extension")]

mod estimates;
mod lists;
mod model;
mod run;
mod stan;
mod work;

use lowvar_summary::ErrorKind;
use savvy::{ListSexp, Sexp, savvy};

use lists::{Failure, Fields, Record};

#[savvy]
fn native(task: &str, arguments: ListSexp) -> savvy::Result<Sexp> {
    let fields = Fields(arguments);
    let outcome = match task {
        "check_request" => estimates::check_request(&fields),
        "summarise" => estimates::summarise(&fields),
        "evidence" => estimates::evidence(&fields),
        "compare" => estimates::compare(&fields),
        "round" => estimates::round(&fields),
        "printable" => estimates::printable(&fields),
        "safe_scores" => model::safe_scores(&fields),
        "stan_precision" => stan::precision(&fields),
        "stan_scores" => stan::scores(&fields),
        "stan_files" => stan::files(&fields),
        "stan_log_densities" => stan::log_densities(&fields),
        "stan_unit_vectors" => stan::unit_vectors(&fields),
        _ => return Err(savvy::Error::new(format!("there is no task {task:?}"))),
    };
    match outcome {
        Ok(record) => record.into_list(),
        Err(Failure::OfR(error)) => Err(error),
        Err(Failure::Refusal(error)) => {
            let kind = match error.kind() {
                _ if error.is_flipped_sign() => "sign",
                ErrorKind::WrongGradient => "gradient",
                ErrorKind::MissingScores => "scores",
                _ => "other",
            };
            Record::default().text("error", error.to_string()).text("kind", kind).into_list()
        }
    }
}
