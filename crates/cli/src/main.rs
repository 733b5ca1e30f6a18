//! The program `lowvar`.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(lowvar::run(std::env::args_os().collect()))
}
