//! Runs lowvar and a peer in turn on the same cores, checks their answers, and prints the ratio.

mod contestant;
mod contests;

use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use contestant::Contestant;
use contests::{CONTESTS, Contest, GROWTH, Side};

use crate::programs::{Outcome, cargo, root, target_folder};
use crate::python::python;

const ROUNDS: usize = 7;

struct Arena {
    folder: PathBuf,
    python: Option<PathBuf>,
    /// The last peer, since finding its best form takes long and neighbouring contests share it.
    peer: Option<((&'static str, bool), Contestant)>,
}

/// The cores that this process may use, on Linux.
fn cores() -> Option<Vec<usize>> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let ranges = status.split("Cpus_allowed_list:").nth(1)?.split_whitespace().next()?.split(',');
    let range = |text: &str| {
        Some(text.split('-').next()?.parse().ok()?..=text.rsplit('-').next()?.parse().ok()?)
    };
    Some(ranges.filter_map(range).flatten().collect())
}

/// `program`, held to the first few cores where the system allows it.
fn pinned(program: PathBuf, count: usize) -> Command {
    let Some(cores) = cores() else { return Command::new(program) };
    let mut command = Command::new("taskset");
    command
        .arg("-c")
        .arg(cores.iter().take(count).map(usize::to_string).collect::<Vec<_>>().join(","))
        .arg(program);
    command
}

impl Arena {
    fn rust(&self, work: &str, threads: usize, is_avx2: bool) -> Outcome<Contestant> {
        let mut command = pinned(target_folder().join("release/contestant"), threads);
        command
            .arg(work)
            .arg(&self.folder)
            .arg(threads.to_string())
            .args(is_avx2.then_some("avx2"));
        Contestant::start(command)
    }

    fn start(&mut self, side: Side, is_avx2: bool) -> Outcome<Contestant> {
        let work = match side {
            Side::Rust(work) => return self.rust(work, 1, is_avx2),
            Side::TwoThreads(work) => return self.rust(work, 2, is_avx2),
            Side::Python(work) => work,
        };
        if let Some((_, peer)) = self.peer.take().filter(|(key, _)| *key == (work, is_avx2)) {
            return Ok(peer);
        }
        let peers = root().join("benches/peers");
        if self.python.is_none() {
            self.python = Some(python(
                &self.folder,
                &["-r", &peers.join("requirements.txt").to_string_lossy()],
            )?);
        }
        let mut command = pinned(self.python.clone().expect("it was installed"), 1);
        command.arg(peers.join("contestant.py")).arg(work).arg(&self.folder);
        command.envs([
            ("OPENBLAS_NUM_THREADS", "1"),
            ("JAX_PLATFORMS", "cpu"),
            ("PYTHONWARNINGS", "ignore"),
        ]);
        command.env(
            "XLA_FLAGS",
            if is_avx2 { "--xla_cpu_max_isa=AVX2" } else { "--xla_cpu_prefer_vector_width=512" },
        );
        Contestant::start(command)
    }

    fn hold(&mut self, Contest { name, ours, theirs, target, is_avx2 }: Contest) -> Outcome {
        if name.starts_with("table") {
            // The peer's data are those of the bare step.
            self.rust("step/banknotes", 1, false)?;
        }
        let mut first = self.start(ours, is_avx2)?;
        if first.form == "unavailable" {
            println!("{name:19}this CPU has no AVX2");
            return Ok(());
        }
        let (mut second, mut times) = (self.start(theirs, is_avx2)?, Vec::new());
        for _ in 0..ROUNDS {
            let (ours, theirs) = (first.run()?, second.run()?);
            ours.check_against(&theirs)?;
            times.push([ours.seconds, theirs.seconds, theirs.seconds / ours.seconds]);
        }
        let [our_time, their_time, ratios] =
            [0, 1, 2].map(|k| sorted(times.iter().map(|time| time[k])));
        let [low, ratio, high] = [0, ROUNDS / 2, ROUNDS - 1].map(|rank| ratios[rank]);
        let verdict = target.map_or(String::new(), |t| {
            format!("{t} {}", if ratio >= t { "met" } else { "MISSED" })
        });
        println!(
            "{name:19}{:>9}{:>10}{:>8}  {:20}{verdict:14}{}",
            duration(our_time[ROUNDS / 2]),
            duration(their_time[ROUNDS / 2]),
            short(ratio),
            format!("{} to {}", short(low), short(high)),
            if matches!(theirs, Side::Python(_)) { &second.form } else { "" }
        );
        if let Side::Python(work) = theirs {
            self.peer = Some(((work, is_avx2), second));
        }
        Ok(())
    }

    fn growth(&self) -> Outcome {
        println!("\n{:19}{:>9}{:>10}", "ten times the", "time", "memory");
        for larger in GROWTH {
            let mut contestant = self.rust(&format!("growth/{larger}"), 1, false)?;
            let runs = [contestant.run()?, contestant.run()?, contestant.run()?];
            let memory = runs[2].megabytes.map_or("unknown".into(), |size| format!("{size:.0} MB"));
            println!(
                "{larger:19}{:>9}{memory:>10}",
                duration(sorted(runs.iter().map(|run| run.seconds))[1])
            );
        }
        Ok(())
    }
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}

/// Three digits, or all before the point.
fn short(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 2.0) as usize)
}

fn duration(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")];
    let (unit, name) =
        units.into_iter().find(|(unit, _)| seconds >= *unit).unwrap_or((1e-12, "ps"));
    format!("{} {name}", short(seconds / unit))
}

/// Holds the named contests, or all. Returns whether all ran and agreed; a missed target is no failure.
pub fn run(names: &[OsString]) -> bool {
    let known: Vec<_> = CONTESTS.iter().map(|contest| contest.name).chain(["growth"]).collect();
    if !names.iter().all(|name| known.iter().any(|known| name == known)) {
        eprintln!("Usage: cargo xtask bench [NAME]...\n\nNames: {}", known.join(", "));
        return false;
    }
    let is_wanted = |name: &str| names.is_empty() || names.iter().any(|asked| asked == name);
    let mut arena = Arena { folder: target_folder().join("bench"), python: None, peer: None };
    let built = cargo("build", "lowvar-benches").args(["--bin", "contestant"]).status();
    if !built.is_ok_and(|status| status.success()) || fs::create_dir_all(&arena.folder).is_err() {
        eprintln!("error: cannot build the benchmarks in {}", target_folder().display());
        return false;
    }
    println!(
        "{:19}{:>9}{:>10}{:>8}  {:20}{:14}the peer's best form",
        "",
        "lowvar",
        "peer",
        "ratio",
        format!("range of {ROUNDS}"),
        "target"
    );
    let passes = |name: &str, outcome: Outcome| {
        outcome.inspect_err(|error| eprintln!("error: {name}: {error}")).is_ok()
    };
    let chosen = CONTESTS.iter().filter(|contest| is_wanted(contest.name));
    let failures = chosen.filter(|contest| !passes(contest.name, arena.hold(**contest))).count();
    (!is_wanted("growth") || passes("growth", arena.growth())) && failures == 0
}
