//! One draw of a run, at which an expression has a value.

use lowvar_io::{Block, DrawSource, Run};

#[derive(Clone, Copy)]
pub(crate) struct Draw<'a> {
    run: &'a Run,
    block: &'a Block<'a>,
    row: usize,
    /// The index of a quantity, and what is added to its value.
    nudge: Option<(usize, f64)>,
}

impl<'a> Draw<'a> {
    pub fn new(run: &'a Run, block: &'a Block<'a>, row: usize) -> Self {
        Self { run, block, row, nudge: None }
    }

    /// The same draw with one quantity moved by `step`, as its rounding might have moved it.
    pub fn nudged(self, quantity: usize, step: f64) -> Self {
        Self { nudge: Some((quantity, step)), ..self }
    }

    /// The value of the quantity that has this index.
    pub fn get(self, quantity: usize) -> f64 {
        let stored = self.run.values_in(quantity, self.block)[self.row];
        match self.nudge {
            Some((nudged, step)) if nudged == quantity => stored + step,
            _ => stored,
        }
    }

    /// Where it is, counting from one.
    pub fn place(self) -> String {
        format!("chain {}, draw {}", self.block.chain() + 1, self.block.start() + self.row + 1)
    }
}

/// What `measure` gives at each draw, for one chain after another. It is called only as needed.
pub(crate) fn at_draws<T>(
    run: &Run,
    measure: impl Fn(Draw<'_>) -> T + Copy,
) -> impl Iterator<Item = T> {
    let draws = run.draws();
    let blocks = (0..draws.chain_count()).flat_map(|chain| draws.blocks(chain));
    blocks.flat_map(move |block| {
        (0..block.rows()).map(move |row| measure(Draw::new(run, &block, row)))
    })
}
