//! The pass that gathers the cross-products that a criterion needs.

use std::ops::Range;

use lowvar_core::{Block, ChainReport, DrawSource, Error, ErrorKind, LagWindow, Result};
use lowvar_regression::{CrossProductStream, CrossProducts};
use lowvar_runner::{ChainFold, Runner};
use serde::{Deserialize, Serialize};

use super::table::{Layout, Problem, Table};
use crate::Criterion;
use crate::fingerprint::fingerprint;
use crate::folds::{ByFold, Folds, longest_chain, pool_products as pool};

/// The most numbers that a lag window may remember on one thread: 2 GiB of them.
const MAX_WINDOW_NUMBERS: usize = 1 << 28;

/// Which cross-products to gather besides those of the functions and the controls.
#[derive(Clone, Debug, Default)]
pub(super) struct Needs {
    instruments: bool,
    gradients: bool,
    windows: Vec<LagWindow>,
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
    windowed: Vec<(LagWindow, CrossProducts)>,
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

#[derive(Serialize, Deserialize)]
pub(super) struct Streams {
    plain: CrossProductStream,
    windowed: Vec<(LagWindow, CrossProductStream)>,
    gradients: Option<CrossProductStream>,
}

impl Streams {
    fn new(needs: &Needs, layout: &Layout) -> Self {
        let last = if needs.instruments { layout.instruments.end } else { layout.controls.end };
        let windowed =
            |&window| (window, CrossProductStream::windowed(layout.controls.end, window));
        Self {
            plain: CrossProductStream::new(last),
            windowed: needs.windows.iter().map(windowed).collect(),
            gradients: needs.gradients.then(|| CrossProductStream::new(layout.controls.len())),
        }
    }

    fn finish(self) -> Result<Moments> {
        let windowed = self.windowed.into_iter().map(|(window, s)| Ok((window, s.finish()?)));
        Ok(Moments {
            plain: self.plain.finish()?,
            windowed: windowed.collect::<Result<_>>()?,
            gradients: self.gradients.map(CrossProductStream::finish).transpose()?,
        })
    }
}

/// What one or more chains left.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Gathered {
    folds: ByFold<Moments>,
    pub fingerprints: Vec<u64>,
    pub reports: Vec<ChainReport>,
}

impl Gathered {
    pub fn merge(mut self, other: Self) -> Self {
        self.folds = self.folds.merge(other.folds, Moments::merge);
        self.fingerprints.extend(other.fingerprints);
        self.reports.extend(other.reports);
        self
    }

    /// The moments of all folds but one, or of all.
    pub fn without(&self, held_out: Option<usize>) -> Result<Moments> {
        self.folds.without(held_out, Moments::merge)
    }
}

/// The pass itself.
pub(super) struct Gather<'a> {
    pub problem: Problem<'a>,
    pub needs: &'a Needs,
    pub folds: &'a Folds,
}

impl Gather<'_> {
    /// Adds some rows of the block that `table` holds to the streams of their fold.
    fn push_rows(
        &self,
        streams: &mut Option<Streams>,
        block: &Block<'_>,
        rows: Range<usize>,
        table: &mut Table,
    ) -> Result<()> {
        let layout = self.problem.layout();
        let streams = streams.get_or_insert_with(|| Streams::new(self.needs, &layout));
        let pushed = streams.plain.push(&table.values, rows.clone());
        pushed.or_else(|error| table.check_controls(&layout, block).and(Err(error)))?;
        for (_, stream) in &mut streams.windowed {
            stream.push(&table.values, rows.clone())?;
        }
        if let Some(stream) = &mut streams.gradients {
            for coordinate in 0..self.problem.controls.dim() {
                stream.push(table.partials(self.problem, block, coordinate), rows.clone())?;
            }
        }
        Ok(())
    }
}

impl ChainFold for Gather<'_> {
    type State = (Vec<Option<Streams>>, Option<u64>);
    type Workspace = Table;
    type Output = Gathered;

    fn start(&self, _: usize) -> Result<Self::State> {
        Ok(((0..self.folds.count()).map(|_| None).collect(), None))
    }

    fn push(
        &self,
        (folds, first): &mut Self::State,
        block: &Block<'_>,
        table: &mut Table,
    ) -> Result<()> {
        if block.start() == 0 {
            *first = fingerprint(block);
        }
        table.fill(self.problem, block, self.needs.instruments)?;
        for (fold, rows) in self.folds.pieces(block) {
            self.push_rows(&mut folds[fold], block, rows, table)?;
        }
        Ok(())
    }

    /// No sum runs across folds, so each can have a thread.
    fn push_stored(
        &self,
        (folds, first): &mut Self::State,
        blocks: &[Block<'_>],
        runner: &Runner,
    ) -> Result<()> {
        *first = blocks.first().and_then(fingerprint);
        let gather_fold = |fold: usize| {
            let (mut streams, mut table) = (None, Table::default());
            for block in blocks {
                if let Some((_, rows)) = self.folds.pieces(block).find(|(own, _)| *own == fold) {
                    runner.check_cancelled()?;
                    table.fill(self.problem, block, self.needs.instruments)?;
                    self.push_rows(&mut streams, block, rows, &mut table)?;
                }
            }
            Ok(streams)
        };
        *folds = runner.divide(self.folds.count(), gather_fold)?;
        Ok(())
    }

    fn finish(&self, (folds, first): Self::State, report: ChainReport) -> Result<Gathered> {
        let folds = folds.into_iter().map(|streams| streams.map(Streams::finish).transpose());
        Ok(Gathered {
            folds: ByFold(folds.collect::<Result<_>>()?),
            fingerprints: first.into_iter().collect(),
            reports: vec![report],
        })
    }
}
