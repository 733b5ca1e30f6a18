//! The command under a limit on its address space, which Linux enforces.

use super::*;

const COLUMNS: usize = 8;
const ROWS: usize = 150_000;

fn under_limit(folder: &Folder, megabytes: usize, arguments: &str) -> Outcome {
    let script = format!("ulimit -v {} && exec \"$0\" estimate {arguments}", megabytes << 10);
    let output = Command::new("sh")
        .args(["-c", &script, env!("CARGO_BIN_EXE_lowvar")])
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Outcome { status: output.status.code(), stdout, stderr }
}

fn normal_array(sign: f64) -> Vec<u8> {
    let header =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({ROWS}, {COLUMNS})}}\n");
    let draws = autoregression(0.0, ROWS * COLUMNS, 1);
    let numbers: Vec<u8> = draws.iter().flat_map(|x| (sign * x).to_le_bytes()).collect();
    [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), &numbers].concat()
}

#[test]
fn a_lack_of_memory_is_a_refusal_and_never_an_abort() {
    let folder = Folder::new()
        .with("x", normal_array(1.0))
        .with("g", normal_array(-1.0))
        .with("t", plain_log_gammas(&[300_000; 2]));
    // How much the program itself takes depends on the build.
    let starts = |&limit: &usize| under_limit(&folder, limit, "--help").status == Some(0);
    let least = (8..1000).step_by(4).find(starts).unwrap() + 4;
    for arguments in
        ["x --gradients g --degree 2 --sd", "x --gradients g --method zv", "t --method plain"]
    {
        let mut refusals = String::new();
        let finishes = |limit: usize| {
            let outcome = under_limit(&folder, limit, arguments);
            if outcome.status != Some(0) {
                outcome.assert_refused("there is not enough memory");
                refusals += &outcome.stderr;
            }
            outcome.status == Some(0)
        };
        assert!((least..least + 180).step_by(6).any(finishes), "{arguments}");
        assert!(
            refusals.contains("they need about") && refusals.contains("estimating needs about")
        );
    }
}
