//! One block's test functions and controls, side by side.

use std::ops::Range;

use lowvar_core::{Block, DrawSource, Error, ErrorKind, Matrix, Result};

use crate::{SteinControls, TestFunctions};

/// Where things stand in a [`Table`]: the functions, the controls, then the instruments ψ.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub functions: Range<usize>,
    pub controls: Range<usize>,
    pub instruments: Range<usize>,
}

impl Layout {
    pub fn new(function_count: usize, controls: &SteinControls) -> Self {
        let instruments = function_count + controls.family_size();
        Self {
            functions: 0..function_count,
            controls: function_count..function_count + controls.size(),
            instruments: instruments..instruments + controls.size(),
        }
    }
}

/// What is evaluated at each draw.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Problem<'a> {
    pub functions: &'a TestFunctions<'a>,
    pub controls: &'a SteinControls,
}

impl Problem<'_> {
    pub fn check(&self, source: &dyn DrawSource) -> Result<()> {
        self.functions.check(source)?;
        self.controls.check(source)
    }

    pub fn layout(&self) -> Layout {
        Layout::new(self.functions.count(), self.controls)
    }
}

/// Buffers for one block, reused for the next.
#[derive(Default)]
pub(crate) struct Table {
    pub values: Matrix,
    /// The states and scores in the controls' frame.
    framed: [Matrix; 2],
    partials: Matrix,
}

impl Table {
    pub fn fill(&mut self, problem: Problem<'_>, block: &Block<'_>) -> Result<()> {
        let (Problem { functions, controls }, layout) = (problem, problem.layout());
        let width = layout.instruments.start + controls.extra_columns();
        self.values.reshape(block.rows(), width);
        functions.evaluate(block, self.values.columns_mut(layout.functions))?;
        let (mut states, mut scores) = (block.states(), block.scores()?);
        if let Some(frame) = &controls.frame {
            frame.transform(states, scores, &mut self.framed);
            [states, scores] = self.framed.each_ref();
        }
        controls.evaluate(states, scores, self.values.columns_mut(layout.controls.start..width));
        check_finite("control", self.values.columns_mut(layout.controls), block)
    }

    /// The derivatives of ψ along one coordinate, for the block that was last filled in.
    pub fn partials(
        &mut self,
        problem: Problem<'_>,
        block: &Block<'_>,
        coordinate: usize,
    ) -> &Matrix {
        let basis = problem.controls.basis().expect("the criterion was checked");
        let states =
            if problem.controls.frame.is_some() { &self.framed[0] } else { block.states() };
        let values = &self.values.as_slice()[problem.layout().instruments.start * block.rows()..];
        self.partials.reshape(block.rows(), basis.size());
        basis.partials(states, values, coordinate, self.partials.as_mut_slice());
        &self.partials
    }

    /// Adds `θ·G` to some rows of one function's column, and returns them.
    pub fn adjust(
        &mut self,
        layout: &Layout,
        function: usize,
        theta: &[f64],
        rows: Range<usize>,
    ) -> &[f64] {
        let height = self.values.rows();
        let (functions, controls) =
            self.values.as_mut_slice().split_at_mut(layout.controls.start * height);
        let out = &mut functions[function * height..][rows.clone()];
        for (&coefficient, control) in theta.iter().zip(controls.chunks(height)) {
            lowvar_simd::add_scaled(out, coefficient, &control[rows.clone()]);
        }
        out
    }
}

/// Refuses columns of `block` that hold a NaN or an infinity, naming the first.
pub(crate) fn check_finite(name: &str, columns: &[f64], block: &Block<'_>) -> Result<()> {
    if lowvar_simd::all_finite(columns) {
        return Ok(());
    }
    let at = columns.iter().position(|value| !value.is_finite()).unwrap_or_default();
    let (column, draw) = (at / block.rows(), block.start() + at % block.rows());
    Err(Error::new(
        ErrorKind::NotFinite,
        format!("{name} {column} is {} at draw {draw} of chain {}", columns[at], block.chain()),
        "make it finite wherever the chains can go",
    ))
}
