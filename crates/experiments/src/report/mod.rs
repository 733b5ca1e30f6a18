//! The files of a run: results for programs, and one page for people.

mod html;
mod numbers;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use lowvar_core::{Error, ErrorKind, Result, check};
pub(crate) use numbers::{decimal, grouped, significant, superscript};
use serde::Serialize;

use crate::outcome::Item;
use crate::{Context, EXPERIMENTS, Experiment, Outcome, Row, Size};

const FORMAT_VERSION: u32 = 1;
/// An experiment's part of the page, kept so that later runs of other experiments can include it.
const SECTION: &str = "section.html";

#[derive(Serialize)]
struct Results<'a> {
    format_version: u32,
    experiment: &'a str,
    size: Size,
    seed: u64,
    notices: Vec<&'a str>,
    rows: Vec<&'a Row>,
}

/// The folder that results are written to.
pub struct Report {
    folder: PathBuf,
}

fn cannot_write(path: &Path, error: impl std::fmt::Display) -> Error {
    let cause = format!("cannot write {path:?}: {error}");
    Error::new(ErrorKind::System, cause, "choose another folder with --out")
}

/// Replaces a file in one step, so that it is never seen half written.
fn write_whole(path: &Path, contents: &[u8]) -> Result<()> {
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    let write = || -> io::Result<()> {
        let mut file = fs::File::create(&draft)?;
        file.write_all(contents)?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    write().map_err(|error| {
        let _ = fs::remove_file(&draft);
        cannot_write(path, error)
    })
}

impl Report {
    /// Creates the folder and its page, so that a bad path is refused before any work is done.
    ///
    /// # Errors
    /// If the folder cannot be written to, or holds an `index.html` that is not a report.
    pub fn create(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).map_err(|error| cannot_write(folder, error))?;
        let report = Self { folder: folder.to_owned() };
        if fs::read(report.page()).is_ok_and(|page| !page.starts_with(html::HEAD.as_bytes())) {
            return Err(cannot_write(&report.page(), "it exists, and is not a lowvar report"));
        }
        report.write_page().map(|()| report)
    }

    /// The path of the page.
    pub fn page(&self) -> PathBuf {
        self.folder.join("index.html")
    }

    /// Writes an experiment's results and figures, and brings the page up to date.
    ///
    /// # Errors
    /// If a result is not finite, or a file cannot be written.
    pub fn add(&self, experiment: &Experiment, context: &Context, outcome: &Outcome) -> Result<()> {
        let rows: Vec<&Row> = outcome.rows().collect();
        for row in &rows {
            check::finite(&row.key, &[row.value, row.std_error].map(Option::unwrap_or_default))?;
        }
        let folder = self.folder.join(experiment.name);
        fs::create_dir_all(&folder).map_err(|error| cannot_write(&folder, error))?;
        for item in &outcome.items {
            if let Item::Figure { name, caption, figure } = item {
                write_whole(
                    &folder.join(format!("{name}.svg")),
                    figure.to_svg(caption).as_bytes(),
                )?;
            }
        }
        let mut table = csv::Writer::from_writer(Vec::new());
        rows.iter()
            .try_for_each(|row| table.serialize(row))
            .map_err(|e| cannot_write(&folder, e))?;
        let table = table.into_inner().map_err(|error| cannot_write(&folder, error))?;
        write_whole(&folder.join("results.csv"), &table)?;
        let (size, seed) = (context.size, context.seed);
        let results = Results {
            format_version: FORMAT_VERSION,
            experiment: experiment.name,
            size,
            seed,
            notices: outcome.notices().collect(),
            rows,
        };
        let json = serde_json::to_string_pretty(&results).map_err(|e| cannot_write(&folder, e))?;
        write_whole(&folder.join("results.json"), (json + "\n").as_bytes())?;
        write_whole(&folder.join(SECTION), html::section(experiment, context, outcome).as_bytes())?;
        self.write_page()
    }

    fn write_page(&self) -> Result<()> {
        let mut sections = Vec::new();
        for experiment in EXPERIMENTS {
            let path = self.folder.join(experiment.name).join(SECTION);
            match fs::read_to_string(&path) {
                Ok(section) => sections.push((experiment, section)),
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => {
                    let cause = format!("cannot read {path:?}: {error}");
                    return Err(Error::new(
                        ErrorKind::System,
                        cause,
                        "delete it, or use another --out",
                    ));
                }
            }
        }
        write_whole(&self.page(), html::page(&sections).as_bytes())
    }
}
