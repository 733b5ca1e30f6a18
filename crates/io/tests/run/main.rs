//! Runs from files and from arrays.

mod built;
mod formats;
mod shapes;
mod stan;
mod table_columns;
mod table_rows;
mod table_text;
mod tables;

use lowvar_io::{ErrorKind, Input, Reader, Result, Run};

fn read(bytes: impl AsRef<[u8]>) -> Result<Run> {
    Reader::new([Input::bytes("t", bytes)]).read()
}

#[track_caller]
fn assert_refused(outcome: Result<Run>, kind: ErrorKind, cause: &str) {
    let error = outcome.unwrap_err();
    assert!(
        error.kind() == kind && error.to_string().contains(cause),
        "{:?}: {error}",
        error.kind()
    );
}

fn npy(code: &str, is_fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header =
        format!("{{'descr': '{code}', 'fortran_order': {order}, 'shape': {shape}, }}   \n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}
