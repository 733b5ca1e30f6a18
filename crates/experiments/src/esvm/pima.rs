//! The Pima columns of Tables 4 and 7, with Figures 4 and 8.

use super::PAPER;
use super::regressions::Regressions;
use crate::Experiment;
use crate::data::PIMA;

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "esvm-pima",
    title: "ESVM: regressions on the Pima diabetes data",
    paper: PAPER,
    run: |context| SETTINGS.run(context),
};

const SETTINGS: Regressions = Regressions {
    name: "Pima",
    data: PIMA,
    description: "Whether each of 768 women has diabetes is regressed on eight measurements.",
    steps: [[0.1, 0.5, 0.5]; 2],
    published: [
        [
            [347.6, 535.6, 411.7],
            [347.9, 542.1, 415.5],
            [11_387.3, 28_792.8, 19_503.3],
            [2704.8, 4087.3, 5044.1],
        ],
        [
            [263.2, 419.7, 251.4],
            [270.1, 430.1, 261.6],
            [26_835.7, 55_373.7, 28_905.0],
            [6660.7, 29_710.4, 14_187.1],
        ],
    ],
    probit_figure: ("figure-8", "Figure 8"),
    short_training: Some(1000),
    split_difference: "The level of the factors depends on which rows are held out. Ours imitate the \
        seeded split of the authors' code.",
};
