//! The files of a checkpoint.
//!
//! `results` only grows, and `state` says how much of it counts. `state` is replaced by a rename,
//! after all that it refers to is on the disk. So a kill at any moment leaves a whole checkpoint.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use lowvar_core::stored::{Format, decode, encode};
use lowvar_core::{Error, ErrorKind, Result, Warning, WarningKind};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const FORMAT: Format = Format { name: "checkpoint", tag: *b"ckpt", version: 1 };
const STATE: &str = "lowvar.state";
const DRAFT: &str = "lowvar.state.part";
const RESULTS: &str = "lowvar.results";
const LOCK: &str = "lowvar.lock";

/// The part of the results that counts.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Extent {
    length: u64,
    checksum: u32,
}

pub(super) struct Files {
    pub folder: PathBuf,
    /// Says that the folder could not be locked.
    pub warning: Option<Warning>,
    lock: File,
    results: File,
    extent: Extent,
    /// Where the next result to read begins.
    cursor: u64,
}

fn failed(action: &str, path: &Path, error: &io::Error) -> Error {
    let remedy = "check the folder and its free space, and run again to resume from the last save";
    Error::new(ErrorKind::System, format!("cannot {action} {path:?}: {error}"), remedy)
}

fn open(path: &Path) -> Result<File> {
    let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
    file.map_err(|error| failed("open", path, &error))
}

/// Lustre without its `flock` option, and some NFS mounts, have no locks. Their runs need a checkpoint
/// most of all, so they go on.
fn judge_lock(attempt: Result<(), TryLockError>, folder: &Path) -> Result<Option<Warning>> {
    match attempt {
        Ok(()) => Ok(None),
        Err(TryLockError::WouldBlock) => {
            let cause = format!("another run is using the checkpoint {folder:?}");
            Err(Error::new(ErrorKind::Locked, cause, "wait for it to end, or give another folder"))
        }
        Err(TryLockError::Error(error)) => {
            let message = format!(
                "cannot lock the checkpoint {folder:?}: {error}; make sure yourself that no other run uses it"
            );
            tracing::warn!("{message}");
            Ok(Some(Warning::new(WarningKind::System, message)))
        }
    }
}

impl Files {
    /// Locks the folder, and checks all that it holds. Returns the saved state too, if there is one.
    pub fn open<S: DeserializeOwned>(folder: &Path) -> Result<(Self, Option<S>)> {
        fs::create_dir_all(folder).map_err(|error| failed("create", folder, &error))?;
        let lock = open(&folder.join(LOCK))?;
        let warning = judge_lock(lock.try_lock(), folder)?;
        let (path, results) = (folder.join(STATE), open(&folder.join(RESULTS))?);
        let mut files = Self {
            folder: folder.to_owned(),
            warning,
            lock,
            results,
            extent: Extent::default(),
            cursor: 0,
        };
        let refused = |error: Error| error.context(format_args!("{path:?}"));
        let (extent, state) = match fs::read(&path) {
            Ok(bytes) => FORMAT.open(&bytes).map_err(refused)?,
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(failed("read", &path, &error));
            }
            Err(_) if files.results.metadata().is_ok_and(|results| results.len() == 0) => {
                return Ok((files, None));
            }
            Err(_) => return Err(refused(FORMAT.damaged("missing this file"))),
        };
        files.extent = extent;
        files.verify().map(|()| (files, Some(state)))
    }

    fn verify(&self) -> Result<()> {
        let (path, mut hasher, mut length) =
            (self.folder.join(RESULTS), crc32fast::Hasher::new(), 0);
        let mut reader =
            BufReader::with_capacity(1 << 20, (&self.results).take(self.extent.length));
        loop {
            let piece = reader.fill_buf().map_err(|error| failed("read", &path, &error))?;
            let count = piece.len();
            if count == 0 {
                break;
            }
            hasher.update(piece);
            reader.consume(count);
            length += count as u64;
        }
        let fault = match (length == self.extent.length, hasher.finalize() == self.extent.checksum)
        {
            (true, true) => return Ok(()),
            (true, false) => "corrupt",
            (false, _) => "truncated",
        };
        Err(FORMAT.damaged(fault).context(format_args!("{path:?}")))
    }

    pub fn has_unread(&self) -> bool {
        self.cursor < self.extent.length
    }

    /// The next result, and where the one after it begins.
    pub fn peek<T: DeserializeOwned>(&self) -> Result<(T, u64)> {
        let (mut file, mut length, mut bytes) = (&self.results, [0; 8], Vec::new());
        file.seek(SeekFrom::Start(self.cursor))
            .and_then(|_| file.read_exact(&mut length))
            .and_then(|()| file.take(u64::from_le_bytes(length)).read_to_end(&mut bytes))
            .map_err(|error| failed("read", &self.folder.join(RESULTS), &error))?;
        Ok((decode(&bytes)?, self.cursor + 8 + bytes.len() as u64))
    }

    pub fn skip_to(&mut self, position: u64) {
        self.cursor = position;
    }

    /// Adds a result, which counts from the next [`commit`](Self::commit) on.
    pub fn append(&mut self, result: &impl Serialize) -> Result<()> {
        let (bytes, Extent { length, checksum }) = (encode(result)?, self.extent);
        let (prefix, mut hasher) =
            ((bytes.len() as u64).to_le_bytes(), crc32fast::Hasher::new_with_initial(checksum));
        self.results
            .seek(SeekFrom::Start(length))
            .and_then(|_| self.results.write_all(&prefix))
            .and_then(|()| self.results.write_all(&bytes))
            .map_err(|error| failed("write", &self.folder.join(RESULTS), &error))?;
        hasher.update(&prefix);
        hasher.update(&bytes);
        self.extent =
            Extent { length: length + 8 + bytes.len() as u64, checksum: hasher.finalize() };
        self.cursor = self.extent.length;
        Ok(())
    }

    pub fn commit(&self, state: &impl Serialize) -> Result<()> {
        let (bytes, draft) = (FORMAT.seal(&(self.extent, state))?, self.folder.join(DRAFT));
        self.results
            .sync_data()
            .map_err(|error| failed("write", &self.folder.join(RESULTS), &error))?;
        let write = || {
            let mut file = File::create(&draft)?;
            file.write_all(&bytes)?;
            file.sync_data()?;
            fs::rename(&draft, self.folder.join(STATE))
        };
        write().map_err(|error| {
            let _ = fs::remove_file(&draft);
            failed("write", &draft, &error)
        })
    }
}

impl Drop for Files {
    /// Closing is not enough while a child process that is being started shares the file.
    fn drop(&mut self) {
        let _ = self.lock.unlock();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_system_without_locks_gets_a_warning_and_a_held_lock_a_refusal() {
        let unsupported = TryLockError::Error(io::ErrorKind::Unsupported.into());
        let warning = judge_lock(Err(unsupported), Path::new("saved")).unwrap().unwrap();
        assert!(warning.to_string().contains("cannot lock the checkpoint \"saved\""));
        let held = judge_lock(Err(TryLockError::WouldBlock), Path::new("saved"));
        assert_eq!(held.unwrap_err().kind(), ErrorKind::Locked);
    }
}
