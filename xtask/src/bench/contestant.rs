//! A running program that does one piece of work on request.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde::Deserialize;

use crate::programs::Outcome;

#[derive(Deserialize)]
pub struct Run {
    pub seconds: f64,
    answers: Vec<f64>,
    errors: Vec<f64>,
    pub megabytes: Option<f64>,
}

impl Run {
    /// Refuses answers that are over five standard errors apart.
    pub fn check_against(&self, other: &Self) -> Outcome {
        if self.answers.len() != other.answers.len() || self.errors.len() != self.answers.len() {
            return Err("the two sides give different numbers of answers".into());
        }
        for (k, (ours, theirs)) in self.answers.iter().zip(&other.answers).enumerate() {
            let allowed = 5.0 * self.errors[k].hypot(other.errors[k]);
            if (ours - theirs).abs() > allowed {
                return Err(
                    format!("answer {k} is {ours} and {theirs}, over {allowed:.1e} apart").into()
                );
            }
        }
        Ok(())
    }
}

pub struct Contestant {
    child: Child,
    output: BufReader<ChildStdout>,
    /// The form of the work that it chose.
    pub form: String,
}

impl Contestant {
    /// Returns once it is ready.
    pub fn start(mut command: Command) -> Outcome<Self> {
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut child =
            child.map_err(|error| format!("cannot start {:?}: {error}", command.get_program()))?;
        let output = BufReader::new(child.stdout.take().expect("it is piped"));
        let mut contestant = Self { child, output, form: String::new() };
        contestant.form = contestant.line()?;
        Ok(contestant)
    }

    fn line(&mut self) -> Outcome<String> {
        let mut line = String::new();
        match self.output.read_line(&mut line)? {
            0 => Err("a contestant ended; see its message above".into()),
            _ => Ok(line.trim().into()),
        }
    }

    pub fn run(&mut self) -> Outcome<Run> {
        writeln!(self.child.stdin.as_mut().expect("it is piped"))?;
        Ok(serde_json::from_str(&self.line()?)?)
    }
}

impl Drop for Contestant {
    /// Waiting closes its input, which ends it.
    fn drop(&mut self) {
        let _ = self.child.wait();
    }
}

#[cfg(test)]
mod tests {
    use super::Run;

    #[test]
    fn answers_must_agree_within_their_errors() {
        let run = |answer, error| Run {
            seconds: 1.0,
            answers: vec![answer],
            errors: vec![error],
            megabytes: None,
        };
        assert!(run(1.0, 0.3).check_against(&run(3.4, 0.4)).is_ok());
        assert!(run(1.0, 0.3).check_against(&run(3.6, 0.4)).is_err());
    }
}
