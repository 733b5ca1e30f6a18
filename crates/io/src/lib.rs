//! A [`Run`]: chains of MCMC draws with their scores, the gradients of the log density.
//!
//! [`Run::builder`] makes one from arrays in memory. A [`Reader`] makes one from CmdStan's sample and
//! diagnostic files, tables of text, or NumPy's `.npy` and `.npz`, any of which may be gzipped. Both
//! kinds of run pass the same checks.
//!
//! A file's format is told from its contents. What cannot be read without a guess is refused, with
//! the file, the line and a remedy, and any data that are left out are named in a warning.
//!
//! ```
//! use lowvar_io::{DrawSource, Input, Reader};
//!
//! let table = "chain;x;grad_x;cost\n1;0,5;-0,5;3,25\n1;-1,25;1,25;4,75\n2;40,125;-40,125;2,5\n";
//! let run = Reader::new([Input::bytes("draws.csv", table)]).read()?;
//! assert_eq!(run.draws().chain_count(), 2);
//! assert_eq!(run.quantities()[1].name(), "cost");
//! assert_eq!(run.values(1), [vec![3.25, 4.75], vec![2.5]]);
//! # Ok::<(), lowvar_io::Error>(())
//! ```

// Each source (`text`, `array`, `memory`) fills a `Sheet` with rows. A `Plan` gives the columns their
// roles (`tables`, `stan`, `memory`), and `assembly` checks the plan and makes the `Run`.
mod array;
mod assembly;
mod column;
mod companions;
mod excerpt;
mod footprint;
mod gzip;
mod input;
mod limits;
mod log_density;
mod memory;
mod messages;
mod names;
mod origin;
mod phase;
mod plan;
mod precision;
mod quantity;
mod reader;
mod run;
mod sheet;
mod stan;
mod tables;
mod text;

pub use input::Input;
pub use lowvar_core::{
    Block, BlockSink, DrawSource, Draws, Error, ErrorKind, Estimate, Matrix, Result, Warning,
    WarningKind,
};
pub use memory::{Chain, RunBuilder};
pub use precision::Precision;
pub use quantity::Quantity;
pub use reader::Reader;
pub use run::Run;
