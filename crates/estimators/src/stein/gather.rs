//! The pass that gathers the cross-products of each fold.

use std::ops::Range;

use lowvar_core::{Block, ChainReport, LagWindow, Result};
use lowvar_regression::CrossProductStream;
use lowvar_runner::{ChainFold, Runner};
use serde::{Deserialize, Serialize};

use super::moments::{Moments, Needs};
use super::table::{Layout, Problem, Table};
use crate::fingerprint::fingerprint;
use crate::folds::{ByFold, Folds};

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
