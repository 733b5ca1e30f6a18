//! The Pima and EEG data, which users supply, and simulated stand-ins for them.

use std::path::Path;

use lowvar_core::{RandomStream, Result};
use lowvar_targets::Zellner;

use super::Design;
use super::table_file::{self, Case, Shape};
use crate::statistics::{mean, quantile};

/// The seed of the subset, the split and the stand-ins. A run's own seed changes only its chains.
const DATA_SEED: u64 = 0;
const ZELLNER_G: f64 = 100.0;

const EEG_OUTLIERS: usize = 4;
const EEG_SUBSET: usize = 5000;
const EEG_TEST_ROWS: usize = 100;
/// A stratified choice, counted from zero, that imitates the seeded split of the authors' code.
const PIMA_TEST_ROWS: [usize; 50] = [
    1, 33, 43, 60, 76, 90, 96, 103, 105, 153, 155, 162, 170, 180, 211, 213, 218, 259, 279, 295,
    316, 360, 362, 408, 433, 447, 469, 494, 507, 513, 520, 525, 536, 555, 558, 572, 578, 587, 611,
    646, 689, 694, 696, 701, 709, 712, 727, 735, 755, 759,
];

pub(crate) struct DataSet {
    /// The names that its file may have, in order of preference.
    pub files: &'static [&'static str],
    shape: Shape,
    /// Chooses the training and the test cases.
    divide: fn(Vec<Case>) -> [Vec<Case>; 2],
}

pub(crate) const PIMA: DataSet = DataSet {
    files: &["pima.csv", "pima.arff"],
    shape: Shape { rows: 768, covariates: 8 },
    divide: divide_pima,
};

pub(crate) const EEG: DataSet = DataSet {
    files: &["eeg.csv", "eeg.arff", "EEG Eye State.arff"],
    shape: Shape { rows: 14_980, covariates: 14 },
    divide: divide_eeg,
};

/// Designs with an intercept, centred and whitened by the training rows.
pub(crate) struct Split {
    pub training: Design,
    pub test: Design,
    pub zellner: Zellner,
    pub simulated: bool,
}

impl DataSet {
    /// The data from `folder`, or simulated data if the folder has no such file.
    pub fn load(&self, folder: Option<&Path>) -> Result<Split> {
        let mut paths =
            folder.into_iter().flat_map(|folder| self.files.iter().map(|file| folder.join(file)));
        // A broken link is a file that is there, and must not pass for a missing one.
        let path = paths.find(|path| path.symlink_metadata().is_ok());
        let cases = match &path {
            Some(path) => table_file::read(path, self.shape)?,
            None => simulate(self.shape),
        };
        let [training, test] = (self.divide)(cases);
        let centres: Vec<f64> =
            (0..self.shape.covariates).map(|j| mean(&column(&training, j)).value).collect();
        let centred = |cases: &[Case]| -> Vec<f64> {
            let row = |case: &Case| {
                [1.0]
                    .into_iter()
                    .chain(case.covariates.iter().zip(&centres).map(|(z, c)| z - c))
                    .collect::<Vec<_>>()
            };
            cases.iter().flat_map(row).collect()
        };
        let zellner = Zellner::new(1 + centres.len(), &centred(&training), ZELLNER_G)?;
        let design = |cases: &[Case]| -> Result<Design> {
            Ok((zellner.whiten(&centred(cases))?, cases.iter().map(|case| case.label).collect()))
        };
        Ok(Split {
            training: design(&training)?,
            test: design(&test)?,
            zellner,
            simulated: path.is_none(),
        })
    }
}

fn column(cases: &[Case], j: usize) -> Vec<f64> {
    cases.iter().map(|case| case.covariates[j]).collect()
}

/// Correlated, skewed covariates, and labels from a logistic model of moderate strength.
fn simulate(Shape { rows, covariates }: Shape) -> Vec<Case> {
    let mut stream = RandomStream::new(DATA_SEED, 0);
    let slopes: Vec<f64> =
        (0..covariates).map(|_| stream.normal() / (covariates as f64).sqrt()).collect();
    let case = |_| {
        let shared = stream.normal();
        let covariates: Vec<f64> =
            slopes.iter().map(|_| 0.5 * shared + stream.exponential() - 1.0).collect();
        let margin = covariates.iter().zip(&slopes).map(|(z, slope)| z * slope).sum::<f64>() - 0.5;
        Case { covariates, label: stream.uniform() < 1.0 / (1.0 + (-margin).exp()) }
    };
    (0..rows).map(case).collect()
}

fn divide_by(cases: Vec<Case>, mut is_test: impl FnMut(usize, &Case) -> bool) -> [Vec<Case>; 2] {
    let mut parts = [Vec::new(), Vec::new()];
    for (row, case) in cases.into_iter().enumerate() {
        parts[usize::from(is_test(row, &case))].push(case);
    }
    parts
}

fn divide_pima(cases: Vec<Case>) -> [Vec<Case>; 2] {
    divide_by(cases, |row, _| PIMA_TEST_ROWS.contains(&row))
}

/// Drops the outliers, takes a random subset, and holds out a stratified part of that.
fn divide_eeg(cases: Vec<Case>) -> [Vec<Case>; 2] {
    let medians: Vec<f64> =
        (0..cases[0].covariates.len()).map(|j| quantile(&column(&cases, j), 0.5)).collect();
    let distance =
        |case: &Case| case.covariates.iter().zip(&medians).map(|(z, m)| (z - m).abs()).sum::<f64>();
    let mut stream = RandomStream::new(DATA_SEED, 1);
    let mut ranked: Vec<_> =
        cases.into_iter().map(|case| (distance(&case), stream.uniform(), case)).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked.truncate(ranked.len() - EEG_OUTLIERS);
    ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
    let subset: Vec<Case> = ranked.into_iter().take(EEG_SUBSET).map(|(_, _, case)| case).collect();
    let positives = (subset.iter().filter(|case| case.label).count() * EEG_TEST_ROWS
        + EEG_SUBSET / 2)
        / EEG_SUBSET;
    let mut wanted = [EEG_TEST_ROWS - positives, positives];
    divide_by(subset, |_, case| {
        let left = &mut wanted[usize::from(case.label)];
        left.checked_sub(1).map(|fewer| *left = fewer).is_some()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_eeg_split_has_no_outlier_and_is_stratified() {
        let mut cases = simulate(EEG.shape);
        [898, 10_386, 11_509, 13_179].into_iter().for_each(|row| cases[row].covariates[3] = 7e5);
        let [training, test] = divide_eeg(cases);
        assert_eq!((training.len(), test.len()), (4900, 100));
        assert!(training.iter().chain(&test).all(|case| case.covariates[3] < 100.0));
        let share = |cases: &[Case]| {
            cases.iter().filter(|case| case.label).count() as f64 / cases.len() as f64
        };
        assert!((share(&training) - share(&test)).abs() < 0.006);
    }

    #[test]
    fn a_file_is_used_if_it_is_there() {
        let folder = tempfile::tempdir().unwrap();
        let stand_in = PIMA.load(Some(folder.path())).unwrap();
        let line = |case: &Case| {
            case.covariates.iter().map(|z| format!("{z},")).collect::<String>()
                + ["0\n", "1\n"][usize::from(case.label)]
        };
        std::fs::write(
            folder.path().join("pima.csv"),
            simulate(PIMA.shape).iter().map(line).collect::<String>(),
        )
        .unwrap();
        let read = PIMA.load(Some(folder.path())).unwrap();
        assert!(stand_in.simulated && !read.simulated && read.test.1.len() == 50);
        assert_eq!((read.training, read.test), (stand_in.training, stand_in.test));
    }
}
