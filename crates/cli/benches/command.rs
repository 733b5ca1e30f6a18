//! The time and the peak memory of the whole command, beside CmdStan's `stansummary`.
//!
//! It needs GNU `time`, and `CMDSTAN` set to CmdStan's folder for the comparison. The draws are
//! simulated logarithms of Gamma(5) variables, in four chains.
#![allow(clippy::print_stdout)]

use std::fs::File;
use std::io::{BufWriter, Result, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use lowvar_core::RandomStream;

const LOWVAR: &str = env!("CARGO_BIN_EXE_lowvar");
const CHAINS: usize = 4;

/// States, then their scores.
fn draw(dim: usize, stream: &mut RandomStream) -> [Vec<f64>; 2] {
    let gammas: Vec<f64> = (0..dim).map(|_| stream.gamma(5.0)).collect();
    [gammas.iter().map(|u| u.ln()).collect(), gammas.iter().map(|u| 5.0 - u).collect()]
}

fn create(folder: &Path, name: &str) -> Result<BufWriter<File>> {
    File::create(folder.join(name)).map(BufWriter::new)
}

fn cells(values: &[f64], sign: f64) -> String {
    values.iter().map(|value| format!(",{:.7}", sign * value)).collect()
}

fn names(prefix: &str, dim: usize) -> String {
    (1..=dim).map(|j| format!(",{prefix}x.{j}")).collect()
}

/// Files with the example's settings and comments, so that `stansummary` reads them too.
fn write_stan(folder: &Path, dim: usize, draws: usize) -> Result<()> {
    let example = include_str!("../example/sample_1.csv")
        .replace("num_samples = 300", &format!("num_samples = {draws}"));
    let (settings, footer) = (
        &example[..example.find("lp__").unwrap_or(0)],
        &example[example.find("# \n#  Elapsed").unwrap_or(0)..],
    );
    let own = format!(
        "{settings}lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__{}",
        names("", dim)
    );
    let metric = format!(
        "# Adaptation terminated\n# Step size = 0.4\n# Diagonal elements of inverse mass matrix:\n# {}",
        vec!["1"; dim].join(", ")
    );
    for chain in 1..=CHAINS {
        let (mut sample, mut diagnostic) =
            (create(folder, &format!("s{chain}.csv"))?, create(folder, &format!("d{chain}.csv"))?);
        writeln!(sample, "{own}\n{metric}")?;
        writeln!(diagnostic, "{own}{}{}", names("p_", dim), names("g_", dim))?;
        let mut stream = RandomStream::new(1, chain as u64);
        for _ in 0..draws {
            let ([x, s], energy) = (draw(dim, &mut stream), stream.normal());
            let start = format!("{energy:.7},0.9,0.4,3,7,0,{:.7}{}", -energy, cells(&x, 1.0));
            writeln!(sample, "{start}")?;
            writeln!(diagnostic, "{start}{}{}", cells(&x, -1.0), cells(&s, -1.0))?;
        }
        for mut file in [sample, diagnostic] {
            file.write_all(footer.as_bytes()).and_then(|()| file.flush())?;
        }
    }
    Ok(())
}

fn write_table_and_arrays(folder: &Path, dim: usize, draws: usize) -> Result<()> {
    let (mut table, mut arrays) =
        (create(folder, "t.csv")?, [create(folder, "x.npy")?, create(folder, "g.npy")?]);
    writeln!(table, "chain{}{}", names("", dim), names("grad_", dim))?;
    let header = format!(
        "{{'descr': '<f8', 'fortran_order': False, 'shape': ({CHAINS}, {}, {dim})}}\n",
        draws / CHAINS
    );
    for array in &mut arrays {
        array.write_all(
            &[b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes()].concat(),
        )?;
    }
    let mut stream = RandomStream::new(1, 0);
    for row in 0..draws {
        let both = draw(dim, &mut stream);
        writeln!(
            table,
            "{}{}{}",
            row * CHAINS / draws,
            cells(&both[0], 1.0),
            cells(&both[1], 1.0)
        )?;
        for (array, values) in arrays.iter_mut().zip(both) {
            values.iter().try_for_each(|value| array.write_all(&value.to_le_bytes()))?;
        }
    }
    arrays.iter_mut().chain([&mut table]).try_for_each(Write::flush)
}

/// Prints the best time of some runs, and the peak memory.
fn measure(folder: &Path, program: &Path, arguments: &str, runs: usize) -> Result<()> {
    let mut best = f64::INFINITY;
    for _ in 0..runs {
        let (mut command, started) = (Command::new("time"), Instant::now());
        command
            .args(["-f", "%M", "-o", "memory"])
            .arg(program)
            .args(arguments.split(' '))
            .current_dir(folder);
        let output = command.stdout(Stdio::null()).output()?;
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        best = best.min(started.elapsed().as_secs_f64());
    }
    let kibibytes: f64 =
        std::fs::read_to_string(folder.join("memory"))?.trim().parse().unwrap_or(f64::NAN);
    println!(
        "  {best:7.3} s {:6.0} MB  {} {arguments}",
        kibibytes * 1.024e-3,
        program.file_name().unwrap_or_default().display()
    );
    Ok(())
}

fn main() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let (folder, lowvar) = (scratch.path(), Path::new(LOWVAR));
    for (dim, draws) in [(10, 1000), (100, 1000), (1000, 1000), (20, 25_000)] {
        println!("Stan, {CHAINS} × {draws} draws in {dim} dimensions");
        write_stan(folder, dim, draws)?;
        let samples = "s1.csv s2.csv s3.csv s4.csv";
        for method in ["auto", "zv"] {
            measure(
                folder,
                lowvar,
                &format!(
                    "estimate {samples} d1.csv d2.csv d3.csv d4.csv --degree 1 --method {method} --format csv"
                ),
                3,
            )?;
        }
        match std::env::var_os("CMDSTAN") {
            Some(cmdstan) => {
                measure(folder, &Path::new(&cmdstan).join("bin/stansummary"), samples, 3)?
            }
            None => println!("  set CMDSTAN to compare with stansummary"),
        }
    }
    for draws in [100_000, 1_000_000] {
        println!(
            "{draws} draws in 20 dimensions, whose numbers take {} MB",
            draws * 320 / 1_000_000
        );
        write_table_and_arrays(folder, 20, draws)?;
        for (files, method) in [
            ("x.npy --gradients g.npy", "auto"),
            ("x.npy --gradients g.npy", "zv"),
            ("t.csv", "zv"),
        ] {
            measure(
                folder,
                lowvar,
                &format!("estimate {files} --degree 2 --method {method} --format csv"),
                1,
            )?;
        }
    }
    Ok(())
}
