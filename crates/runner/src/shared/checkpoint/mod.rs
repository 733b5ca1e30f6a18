//! The record of a sequence of jobs: the results of the finished ones, and the next one so far.

mod files;
mod witness;

use std::path::Path;
use std::time::{Duration, Instant};

use files::Files;
use lowvar_core::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};
use serde_bytes::{ByteBuf, Bytes};
pub(super) use witness::Witness;

use super::message::{Identity, Subtrees};
use super::work::Work;
use crate::settings::Settings;
use crate::watch::States;

/// A release that changes the last bits of any job raises this. Its jobs are then compared with those
/// of older checkpoints by their labels and sizes only, so that those still resume.
const ARITHMETIC: u32 = 2;
/// The seconds that a resumed run spends on witnesses of finished jobs.
const WITNESS_BUDGET: f64 = 2.0;

#[derive(Serialize, Deserialize)]
struct Saved {
    label: String,
    /// That of the release which began the run.
    arithmetic: u32,
    underway: Option<Underway>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Underway {
    pub identity: Identity,
    pub witness: Option<Witness>,
    pub subtrees: Subtrees,
    pub states: States,
}

#[derive(Serialize, Deserialize)]
struct Finished<B> {
    identity: Identity,
    witness: Option<Witness>,
    outcome: Result<B>,
}

pub(super) enum Resumed {
    New,
    Underway(Underway),
    Finished(Result<ByteBuf>),
}

pub(crate) struct Checkpoint {
    files: Files,
    saved: Saved,
    /// How many jobs come before the present one.
    job: usize,
    /// If the present job's result was on file, where the next one's begins.
    next: Option<u64>,
    /// The last job's error. It is put on file only if the program goes on to another job, so that a
    /// run which it ended tries again.
    failure: Option<(Identity, Error)>,
    /// What stopped a job that a later run must finish. No other job may take its place.
    interruption: Option<Error>,
    is_dirty: bool,
    last_save: Instant,
    witness_seconds: f64,
}

impl Checkpoint {
    pub fn open(folder: &Path, label: &str) -> Result<Self> {
        let (files, saved) = Files::open::<Saved>(folder)?;
        if let Some(Saved { label: other, .. }) =
            saved.as_ref().filter(|saved| saved.label != label)
        {
            let cause =
                format!("the checkpoint {folder:?} is from another job: {other:?}, not {label:?}");
            return Err(Error::new(
                ErrorKind::OtherJob,
                cause,
                "use its settings, or give another folder",
            ));
        }
        let mut checkpoint = Self {
            files,
            is_dirty: saved.is_none(),
            saved: saved.unwrap_or(Saved {
                label: label.into(),
                arithmetic: ARITHMETIC,
                underway: None,
            }),
            job: 0,
            next: None,
            failure: None,
            interruption: None,
            last_save: Instant::now(),
            witness_seconds: 0.0,
        };
        checkpoint.save(None).map(|()| checkpoint)
    }

    pub fn warning(&self) -> Option<lowvar_core::Warning> {
        self.files.warning.clone()
    }

    /// What is known of the job that starts now.
    pub(super) fn begin(
        &mut self,
        identity: Identity,
        work: &dyn Work,
        settings: &Settings,
    ) -> Result<Resumed> {
        if let Some(error) = &self.interruption {
            return Err(error.clone().context("an earlier job of this checkpoint is unfinished"));
        }
        if let Some((identity, error)) = self.failure.clone() {
            self.append(&Finished { identity, witness: None, outcome: Err(error) })?;
        }
        self.next = None;
        if !self.files.has_unread() {
            let Some(underway) = &self.saved.underway else { return Ok(Resumed::New) };
            self.compare(identity, (underway.identity, underway.witness.as_ref()), work, settings)?;
            return Ok(Resumed::Underway(underway.clone()));
        }
        let (finished, next) = self.files.peek::<Finished<ByteBuf>>()?;
        let witness = finished.witness.filter(|_| self.witness_seconds < WITNESS_BUDGET);
        self.witness_seconds += witness.as_ref().map_or(0.0, |witness| witness.seconds);
        self.compare(identity, (finished.identity, witness.as_ref()), work, settings)?;
        self.next = Some(next);
        Ok(Resumed::Finished(finished.outcome))
    }

    fn compare(
        &self,
        identity: Identity,
        (saved, witness): (Identity, Option<&Witness>),
        work: &dyn Work,
        settings: &Settings,
    ) -> Result<()> {
        let is_trusted = settings.trusts_jobs || self.saved.arithmetic != ARITHMETIC;
        if let Some(difference) = identity.difference(saved, is_trusted) {
            return Err(self.other_job(&difference));
        }
        match witness.filter(|_| !is_trusted) {
            Some(witness) if !witness.confirms(work, settings)? => {
                Err(self.other_job("its replicates gave other results, or were rounded otherwise"))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn other_job(&self, difference: &str) -> Error {
        let (folder, job) = (&self.files.folder, self.job + 1);
        let cause = format!(
            "the checkpoint {folder:?} is from another job: in step {job} of the run, {difference}"
        );
        Error::new(
            ErrorKind::OtherJob,
            cause,
            "resume with the program and type of CPU that wrote it, or give another folder; if only the rounding differs, see `Runner::check_jobs`",
        )
    }

    fn pass(&mut self, next: u64) {
        self.files.skip_to(next);
        self.job += 1;
    }

    fn append(&mut self, finished: &Finished<&Bytes>) -> Result<()> {
        self.files.append(finished)?;
        (self.saved.underway, self.failure, self.is_dirty) = (None, None, true);
        self.job += 1;
        Ok(())
    }

    pub(super) fn finish(
        &mut self,
        identity: Identity,
        witness: Option<Witness>,
        result: &Bytes,
    ) -> Result<()> {
        match self.next.take() {
            Some(next) => self.pass(next),
            None => self.append(&Finished { identity, witness, outcome: Ok(result) })?,
        }
        Ok(())
    }

    /// Only a replicate's own error, which would come again, counts as the job's outcome.
    pub(super) fn fail(&mut self, identity: Identity, error: &Error, is_of_leaf: bool) {
        if !is_of_leaf || matches!(error.kind(), ErrorKind::System | ErrorKind::Panicked) {
            self.interruption.get_or_insert_with(|| error.clone());
        } else if let Some(next) = self.next.take() {
            self.pass(next);
        } else {
            self.failure = Some((identity, error.clone()));
        }
    }

    pub(super) fn unsaved_for(&self) -> Duration {
        self.last_save.elapsed()
    }

    /// Puts the finished jobs on the disk, with any news of the present one.
    pub(super) fn save(&mut self, underway: Option<Underway>) -> Result<()> {
        if underway.is_some() {
            (self.saved.underway, self.is_dirty) = (underway, true);
        }
        if std::mem::take(&mut self.is_dirty) {
            self.files.commit(&self.saved).inspect_err(|_| self.is_dirty = true)?;
            self.last_save = Instant::now();
            tracing::debug!(folder = ?self.files.folder, self.job, "saved a checkpoint");
        }
        Ok(())
    }
}

impl Drop for Checkpoint {
    fn drop(&mut self) {
        if let Err(error) = self.save(None) {
            tracing::warn!(%error, "the last jobs were not saved, so a rerun will repeat them");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Runner;

    #[test]
    fn a_run_that_another_release_began_is_not_compared_bit_for_bit() {
        let folder = tempfile::tempdir().unwrap();
        let run = |factor: f64| Runner::new().checkpoint(&folder, "")?.map(1, |_| Ok(factor));
        assert_eq!(run(1.0), Ok(vec![1.0]));
        assert_eq!(run(1.0 + f64::EPSILON).unwrap_err().kind(), ErrorKind::OtherJob);
        let mut older = Checkpoint::open(folder.path(), "").unwrap();
        (older.saved.arithmetic, older.is_dirty) = (0, true);
        drop(older);
        assert_eq!(run(1.0 + f64::EPSILON), Ok(vec![1.0]));
    }
}
