//! One block's test functions and controls, side by side.

use std::ops::Range;

use lowvar_core::{Block, DrawSource, Matrix, Result};

use lowvar_linalg::{View, add_product};

use crate::checks::check_finite;
use crate::{SteinFamily, TestFunctions};

/// Where things stand in a [`Table`]: the functions, the controls, then the instruments ψ.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub functions: Range<usize>,
    pub controls: Range<usize>,
    pub instruments: Range<usize>,
}

impl Layout {
    pub fn new(function_count: usize, controls: &SteinFamily) -> Self {
        let instruments = function_count + controls.family_size();
        Self {
            functions: 0..function_count,
            controls: function_count..function_count + controls.size(),
            instruments: instruments..instruments + controls.size(),
        }
    }

    /// The average of one function plus `θ·G` (Brosse et al. 2019, equation 20), from those of the columns.
    pub fn adjusted_mean(&self, means: &[f64], function: usize, theta: &[f64]) -> f64 {
        means[function] + lowvar_simd::dot(theta, &means[self.controls.start..][..theta.len()])
    }
}

/// What is evaluated at each draw.
#[derive(Clone, Copy, Debug)]
pub(super) struct Problem<'a> {
    pub functions: &'a TestFunctions<'a>,
    pub controls: &'a SteinFamily,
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
pub(super) struct Table {
    pub values: Matrix,
    /// The states and scores in the controls' frame.
    framed: [Matrix; 2],
    partials: Matrix,
    adjusted: Matrix,
}

impl Table {
    /// The instruments are written only if they are wanted.
    pub fn fill(
        &mut self,
        problem: Problem<'_>,
        block: &Block<'_>,
        wants_instruments: bool,
    ) -> Result<()> {
        let (Problem { functions, controls }, layout) = (problem, problem.layout());
        let width = layout.instruments.start + controls.extra_columns();
        self.values.reshape(block.rows(), width);
        functions.evaluate(block, self.values.columns_mut(layout.functions))?;
        let (mut states, mut scores) = (block.states(), block.scores()?);
        if let Some(frame) = &controls.frame {
            frame.transform(states, &mut self.framed[0]);
            frame.transform_scores(scores, &mut self.framed[1]);
            [states, scores] = self.framed.each_ref();
        }
        let out = self.values.columns_mut(layout.controls.start..width);
        match controls.basis().filter(|_| !wants_instruments) {
            Some(basis) => {
                let (generator, room) = out.split_at_mut(out.len() / 2);
                basis.generator(states, scores, room, generator);
            }
            None => controls.evaluate(states, scores, out),
        }
        Ok(())
    }

    /// Names a control that is not finite. That takes a pass over the table, so it is called only once
    /// something made from the controls is not finite.
    pub fn check_controls(&mut self, layout: &Layout, block: &Block<'_>) -> Result<()> {
        check_finite("control", self.values.columns_mut(layout.controls.clone()), block)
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

    /// `f + θ·G` at some rows, with a column for each function.
    pub fn adjusted(
        &mut self,
        layout: &Layout,
        theta: &Matrix,
        block: &Block<'_>,
        rows: Range<usize>,
    ) -> Result<&Matrix> {
        self.adjusted.reshape(rows.len(), layout.functions.len());
        for function in layout.functions.clone() {
            self.adjusted
                .column_mut(function)
                .copy_from_slice(&self.values.column(function)[rows.clone()]);
        }
        add_product(
            &mut self.adjusted,
            View::part(&self.values, rows, layout.controls.clone()),
            theta.into(),
        );
        if !lowvar_simd::all_finite(self.adjusted.as_slice()) {
            self.check_controls(layout, block)?;
        }
        Ok(&self.adjusted)
    }
}
