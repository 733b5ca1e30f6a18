//! Calling back into R, which only its own thread may do.

use lowvar_scores::in_background;
use lowvar_summary::{Error, ErrorKind, Result, Runner};
use savvy::{FunctionArgs, FunctionSexp, OwnedRealSexp, RealSexp, Sexp};

use crate::lists::{Failure, Fields, Outcome};

/// Runs `task` on other threads. Meanwhile this one calls the function `poll`, in which R notices an interrupt.
pub fn interruptibly<T: Send>(
    fields: &Fields,
    task: impl FnOnce(&Runner) -> Result<T> + Send,
) -> Outcome<T> {
    let function = fields.function("poll")?;
    let poll =
        |_, _| function.as_ref().map_or(Ok(()), |own| own.call(FunctionArgs::new()).map(drop));
    let result = in_background(fields.count("threads")?, poll, task)?;
    // Ctrl-C also ends a Stan model that is running, which must not pass for a fault of the model.
    poll(0, 0)?;
    Ok(result?)
}

/// A function of R that takes vectors of numbers, and returns one.
pub struct Callback {
    function: FunctionSexp,
    raised: Option<savvy::Error>,
}

impl Callback {
    pub fn new(function: FunctionSexp) -> Self {
        Self { function, raised: None }
    }

    pub fn call(&mut self, arguments: &[&[f64]]) -> Result<Vec<f64>> {
        self.try_to_call(arguments).map_err(|error| {
            self.raised = Some(error);
            Error::new(ErrorKind::Cancelled, "the log density raised a condition", "see there")
        })
    }

    fn try_to_call(&self, arguments: &[&[f64]]) -> savvy::Result<Vec<f64>> {
        // Each vector is protected from R's collector for as long as it is held here.
        let vectors = arguments
            .iter()
            .map(OwnedRealSexp::try_from_slice)
            .collect::<savvy::Result<Vec<_>>>()?;
        let mut list = FunctionArgs::new();
        for vector in &vectors {
            list.add("", vector.as_read_only())?;
        }
        let result = self.function.call(list)?;
        Ok(RealSexp::try_from(Sexp(result.inner()))?.to_vec())
    }
}

/// The `result` of work that used a `callback`. If R raised a condition in that, it goes on as it is.
pub fn finish<T>(callback: Option<Callback>, result: Result<T>) -> Outcome<T> {
    match callback.and_then(|own| own.raised) {
        Some(error) => Err(Failure::OfR(error)),
        None => Ok(result?),
    }
}
