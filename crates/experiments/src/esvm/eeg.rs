//! The EEG columns of Tables 4 and 7, with Figures 4 and 9.

use super::PAPER;
use super::regressions::Regressions;
use crate::Experiment;
use crate::data::EEG;

pub(crate) const EXPERIMENT: Experiment = Experiment {
    name: "esvm-eeg",
    title: "ESVM: regressions on the EEG eye state data",
    paper: PAPER,
    run: |context| SETTINGS.run(context),
};

const SETTINGS: Regressions = Regressions {
    name: "EEG",
    data: EEG,
    description: "Whether a person's eyes are closed is regressed on 14 EEG channels (Roesler 2013, \
        EEG Eye State, UCI Machine Learning Repository, CC BY 4.0). Four outliers are dropped, and \
        5000 of the other rows are taken at random, the same for every seed.",
    steps: [[0.1, 1.0, 0.1], [0.1, 0.5, 0.1]],
    published: [
        [
            [542.3, 996.6, 483.5],
            [548.1, 1020.2, 508.9],
            [11_406.6, 44_612.5, 11_324.9],
            [350.3, 39_985.4, 453.3],
        ],
        [
            [1317.0, 1515.0, 938.5],
            [1331.6, 1572.7, 948.1],
            [45_059.2, 45_964.5, 34_957.1],
            [29_620.4, 71_095.6, 6340.1],
        ],
    ],
    probit_figure: ("figure-9", "Figure 9"),
    short_training: None,
    split_difference: "The paper does not say which 5000 rows it took or held out, and the level of the \
        factors depends on them. Only their order of magnitude can be compared.",
};
