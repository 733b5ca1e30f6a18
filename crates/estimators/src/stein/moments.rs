//! The cross-products that a criterion needs.

use lowvar_core::{DrawSource, Error, ErrorKind, LagWindow, Result};
use lowvar_regression::CrossProducts;
use serde::{Deserialize, Serialize};

use super::table::{Layout, Problem};
use crate::Criterion;
use crate::folds::{longest_chain, pool_products as pool};

/// The most numbers that a lag window may remember on one thread: 2 GiB of them.
const MAX_WINDOW_NUMBERS: usize = 1 << 28;

/// Which cross-products to gather besides those of the functions and the controls.
#[derive(Clone, Debug, Default)]
pub(super) struct Needs {
    pub instruments: bool,
    pub gradients: bool,
    pub windows: Vec<LagWindow>,
}

impl Needs {
    pub fn add(&mut self, criterion: Criterion) {
        match criterion {
            // The capped window is replaced by its width before anything is gathered.
            Criterion::SampleVariance | Criterion::CappedBartlett => {}
            Criterion::SpectralVariance(window) if window.width() == 1 => {}
            Criterion::LangevinInstrumental => self.instruments = true,
            Criterion::LangevinDirichlet => (self.instruments, self.gradients) = (true, true),
            Criterion::SpectralVariance(window) if self.windows.contains(&window) => {}
            Criterion::SpectralVariance(window) => self.windows.push(window),
        }
    }

    pub fn check(&self, problem: Problem<'_>, source: &dyn DrawSource) -> Result<()> {
        problem.check(source)?;
        if self.instruments && problem.controls.basis().is_none() {
            return Err(Error::new(
                ErrorKind::InvalidSetting,
                "a Langevin criterion needs fields that are gradients",
                "use `SteinFamily::gradients`, or another criterion",
            ));
        }
        let (longest, columns) = (longest_chain(source), problem.layout().controls.end);
        for width in self.windows.iter().map(LagWindow::width) {
            let (kind, cause) = if width > longest {
                (
                    ErrorKind::TooFewDraws,
                    format!("no chain is as long as the window of {width} lags"),
                )
            } else if 6 * width * columns * source.group_size().min(source.chain_count())
                > MAX_WINDOW_NUMBERS
            {
                (ErrorKind::TooLarge, format!("{width} lags of {columns} series need over 2 GiB"))
            } else {
                continue;
            };
            return Err(Error::new(kind, cause, "use a narrower window"));
        }
        Ok(())
    }
}

/// The cross-products of some draws.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Moments {
    pub plain: CrossProducts,
    pub windowed: Vec<(LagWindow, CrossProducts)>,
    /// Of the partial derivatives of ψ, with a row for each draw and coordinate.
    pub gradients: Option<CrossProducts>,
}

pub(super) fn not_gathered(what: impl std::fmt::Debug) -> Error {
    let cause = format!("the survey was not prepared for {what:?}");
    Error::new(ErrorKind::InvalidSetting, cause, "add it to the survey before running it")
}

impl Moments {
    pub fn merge(self, other: Self) -> Self {
        let windowed = self.windowed.into_iter().zip(other.windowed);
        Self {
            plain: pool(self.plain, other.plain),
            windowed: windowed.map(|((window, a), (_, b))| (window, pool(a, b))).collect(),
            gradients: self.gradients.zip(other.gradients).map(|(a, b)| pool(a, b)),
        }
    }

    /// Multiplies the diagonal of every criterion's matrix by `1 + weight`.
    pub fn penalised(mut self, layout: &Layout, weight: f64) -> Self {
        if weight == 0.0 {
            return self;
        }
        for (k, control) in layout.controls.clone().enumerate() {
            self.plain.inflate([control; 2], weight, false);
            let instrument = layout.instruments.start + k;
            if instrument < self.plain.means().len() {
                self.plain.inflate([instrument, control], weight, false);
            }
            for (_, windowed) in &mut self.windowed {
                windowed.inflate([control; 2], weight, false);
            }
            if let Some(gradients) = &mut self.gradients {
                gradients.inflate([k; 2], weight, true);
            }
        }
        self
    }

    pub fn windowed(&self, window: LagWindow) -> Result<&CrossProducts> {
        if window.width() == 1 {
            return Ok(&self.plain);
        }
        let found = self.windowed.iter().find(|(gathered, _)| *gathered == window);
        found.map(|(_, products)| products).ok_or_else(|| not_gathered(window))
    }
}
