//! Variance reduction factors and true errors, as tables and box plots.

use lowvar_core::RandomStream;

use crate::Row;
use crate::outcome::Table;
use crate::plot::{PLAIN, Panel, Style};
use crate::statistics::{Measured, mean, quantile};

const RESAMPLES: usize = 400;

/// A series' mean and spectral variance on one test chain.
pub(super) type Average = (f64, f64);

/// One method's fits on the test chains.
pub(super) struct Judged {
    pub key: String,
    pub label: String,
    pub style: Style,
    /// By training, test chain and function. `None` where the objective had no minimum.
    pub trainings: Vec<Option<Vec<Vec<Average>>>>,
}

pub(super) struct Results {
    pub seed: u64,
    /// By test chain and function.
    pub plain: Vec<Vec<Average>>,
    pub methods: Vec<Judged>,
}

/// The results for one test function.
#[derive(Clone, Copy)]
pub(super) struct Factors<'a> {
    results: &'a Results,
    function: usize,
    truth: Option<f64>,
}

/// A table for [`Factors::add_lines`], with a column of true errors if the truth is `known`.
pub(super) fn factor_table(caption: &str, setting: &str, known: bool) -> Table {
    let error = known.then_some("Squared-error ratio");
    let headings = [setting, "Method", "Factor", "10%", "90%", "Ratio of means"]
        .into_iter()
        .chain(error)
        .chain(["No minimum"]);
    Table::new(caption, headings)
}

impl Results {
    pub fn of(&self, function: usize, truth: impl Into<Option<f64>>) -> Factors<'_> {
        Factors { results: self, function, truth: truth.into() }
    }

    /// The test chains that moved. The others have no variance to reduce.
    fn moving(&self) -> Vec<usize> {
        (0..self.plain.len()).filter(|&chain| self.plain[chain][0].1 != 0.0).collect()
    }

    pub fn stuck_chains(&self) -> usize {
        self.plain.len() - self.moving().len()
    }
}

impl Factors<'_> {
    pub fn method(&self, key: &str) -> &Judged {
        self.results.methods.iter().find(|method| method.key == key).expect("the method was run")
    }

    /// A statistic of each training's fit over some test chains, or zero if there is no fit.
    fn each(
        &self,
        method: &Judged,
        chains: &[usize],
        statistic: impl Fn(&[(Average, Average)]) -> f64,
    ) -> Vec<f64> {
        let of_fit = |tests: &Vec<Vec<Average>>| {
            let pair = |&chain: &usize| {
                (self.results.plain[chain][self.function], tests[chain][self.function])
            };
            statistic(&chains.iter().map(pair).collect::<Vec<_>>())
        };
        method.trainings.iter().map(|fit| fit.as_ref().map_or(0.0, of_fit)).collect()
    }

    fn factors(&self, method: &Judged, chains: &[usize]) -> Vec<f64> {
        self.each(method, chains, |pairs| {
            pairs.iter().map(|(plain, adjusted)| plain.1 / adjusted.1).sum::<f64>()
                / pairs.len() as f64
        })
    }

    /// The median over the trainings. Its error comes from resampling both them and the test chains.
    fn median(&self, values: impl Fn(&[usize]) -> Vec<f64>) -> Measured {
        let (chains, mut stream) =
            (self.results.moving(), RandomStream::new(self.results.seed, u64::MAX));
        let mut pick = |count: usize| {
            (0..count).map(|_| (stream.uniform() * count as f64) as usize).collect::<Vec<_>>()
        };
        let resample = |_| {
            let values =
                values(&pick(chains.len()).into_iter().map(|i| chains[i]).collect::<Vec<_>>());
            quantile(&pick(values.len()).into_iter().map(|i| values[i]).collect::<Vec<_>>(), 0.5)
        };
        let spread = mean(&(0..RESAMPLES).map(resample).collect::<Vec<_>>())
            .times((RESAMPLES as f64).sqrt());
        Measured { value: quantile(&values(&chains), 0.5), error: spread.error }
    }

    pub fn factor(&self, method: &Judged) -> Measured {
        self.median(|chains| self.factors(method, chains))
    }

    /// The plain mean squared error over the adjusted one, both about the truth.
    pub fn squared_error_ratio(&self, method: &Judged) -> Option<Measured> {
        self.truth.map(|truth| self.ratio_of_means(method, |average| (average.0 - truth).powi(2)))
    }

    /// The mean of a figure over the plain series, divided by its mean over the adjusted ones.
    fn ratio_of_means(&self, method: &Judged, figure: impl Fn(Average) -> f64) -> Measured {
        let ratio = |pairs: &[(Average, Average)]| {
            let plain: f64 = pairs.iter().map(|pair| figure(pair.0)).sum();
            plain / pairs.iter().map(|pair| figure(pair.1)).sum::<f64>()
        };
        self.median(|chains| self.each(method, chains, ratio))
    }

    /// Adds a line for each method. `published` pairs methods' keys with the paper's factors.
    pub fn add_lines(
        &self,
        table: &mut Table,
        setting: &str,
        prefix: &str,
        published: &[(&str, f64)],
    ) {
        for method in &self.results.methods {
            let key = |statistic: &str| format!("{prefix}{}/{statistic}", method.key);
            let paper =
                published.iter().find(|(key, _)| *key == method.key).map(|&(_, factor)| factor);
            let factors = self.factors(method, &self.results.moving());
            let mut cells = vec![Row::new(key("vrf"), self.factor(method)).published(paper)];
            cells.extend(
                [("vrf-q10", 0.1), ("vrf-q90", 0.9)]
                    .map(|(name, p)| Row::new(key(name), quantile(&factors, p))),
            );
            cells.push(Row::new(
                key("vrf-of-means"),
                self.ratio_of_means(method, |average| average.1),
            ));
            cells.extend(
                self.squared_error_ratio(method)
                    .map(|ratio| Row::new(key("squared-error-ratio"), ratio)),
            );
            let failures = method.trainings.iter().filter(|fit| fit.is_none()).count();
            if 2 * failures > method.trainings.len() {
                cells.iter_mut().for_each(|cell| (cell.value, cell.std_error) = (None, None));
            }
            cells.push(Row::new(key("no-minimum"), failures as f64));
            table.line(&[setting, &method.label], cells);
        }
    }

    /// Box plots of the test chains' estimates, for `plain` and methods by key. A method shows its
    /// median fit among those that exist. With a known truth they are errors, and the median is by
    /// squared error; otherwise it is by factor.
    pub fn box_plots(&self, title: &str, y_label: &str, keys: &[&str]) -> Panel {
        let estimates = |tests: &[Vec<Average>]| {
            tests.iter().map(|chain| chain[self.function].0 - self.truth.unwrap_or(0.0)).collect()
        };
        let boxed = |&key: &&str| {
            if key == PLAIN.label {
                return (PLAIN, estimates(&self.results.plain));
            }
            let method = self.method(key);
            let chains = self.results.moving();
            let merits = match self.truth {
                Some(truth) => self.each(method, &chains, |pairs| {
                    pairs.iter().map(|(_, adjusted)| (adjusted.0 - truth).powi(2)).sum()
                }),
                None => self.factors(method, &chains),
            };
            let fits = merits.into_iter().zip(&method.trainings);
            let mut fits: Vec<_> =
                fits.filter_map(|(merit, fit)| Some((merit, fit.as_ref()?))).collect();
            fits.sort_by(|a, b| a.0.total_cmp(&b.0));
            (
                method.style,
                fits.get(fits.len() / 2).map_or(Vec::new(), |(_, tests)| estimates(tests)),
            )
        };
        let panel = Panel::new(title, "", y_label).boxes(keys.iter().map(boxed));
        if self.truth.is_some() { panel.truth(0.0) } else { panel }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn factors_match_a_hand_calculation() {
        let chains = |averages: [Average; 3]| averages.map(|average| vec![average]).to_vec();
        let fit = |a: f64, b: f64| Some(chains([(1.0 + a, a), (1.0 - a, b), (9.0, 0.0)]));
        let trainings = vec![fit(1.0, 4.0), None, fit(0.5, 0.5)];
        let method = Judged { key: "m".into(), label: "m".into(), style: PLAIN, trainings };
        // The third chain is stuck.
        let results = Results {
            seed: 0,
            plain: chains([(4.0, 6.0), (0.0, 8.0), (9.0, 0.0)]),
            methods: vec![method],
        };
        let mut table = factor_table("", "", true);
        results.of(0, 1.0).add_lines(&mut table, "", "", &[]);
        // The factors are 4, 0 and 14, the ratios of means 2.8, 0 and 14, and the
        // squared-error ratios 5, 0 and 20.
        let values: Vec<f64> = table.lines[0].1.iter().map(|row| row.value.unwrap()).collect();
        assert_eq!((values, results.stuck_chains()), (vec![4.0, 0.8, 12.0, 2.8, 5.0, 1.0], 1));
    }
}
