//! Turning steps of eight chains side by side into a block for each chain.

use lowvar_core::{Block, Lanes, Matrix, Transitions};

use crate::walkers::{Move, Walkers};

/// One entry for each chain in every list that is being recorded; the others are empty.
pub(crate) struct Recorder {
    states: Vec<Matrix>,
    scores: Vec<Matrix>,
    transitions: Vec<Transitions>,
}

#[inline(always)]
fn write_row(matrix: &mut Matrix, row: usize, values: &[Lanes], lane: usize, sign: f64) {
    let rows = matrix.rows();
    let entries = matrix.as_mut_slice();
    for (j, value) in values.iter().enumerate() {
        entries[j * rows + row] = sign * value[lane];
    }
}

impl Recorder {
    pub fn new(walkers: &Walkers, scores: bool, transitions: bool) -> Self {
        let count = |wanted| if wanted { walkers.count() } else { 0 };
        Self {
            states: vec![Matrix::default(); count(true)],
            scores: vec![Matrix::default(); count(scores)],
            transitions: vec![Transitions::default(); count(transitions)],
        }
    }

    pub fn begin_block(&mut self, rows: usize, dim: usize) {
        for matrix in self.states.iter_mut().chain(&mut self.scores) {
            matrix.reshape(rows, dim);
        }
        for record in &mut self.transitions {
            for matrix in [&mut record.origins, &mut record.noise, &mut record.proposals] {
                matrix.reshape(rows, dim);
            }
            record.acceptance_probabilities.clear();
            record.accepted.clear();
        }
    }

    pub fn before_step(&mut self, row: usize, walkers: &Walkers) {
        for (lane, record) in self.transitions.iter_mut().enumerate() {
            write_row(&mut record.origins, row, &walkers.states, lane, 1.0);
        }
    }

    pub fn after_step(&mut self, row: usize, walkers: &Walkers, made: &Move) {
        for (lane, states) in self.states.iter_mut().enumerate() {
            write_row(states, row, &walkers.states, lane, 1.0);
        }
        for (lane, scores) in self.scores.iter_mut().enumerate() {
            write_row(scores, row, &walkers.potential_gradients, lane, -1.0);
        }
        for (lane, record) in self.transitions.iter_mut().enumerate() {
            write_row(&mut record.noise, row, &made.noise, lane, 1.0);
            write_row(&mut record.proposals, row, &made.proposals, lane, 1.0);
            let cost = made.cost[lane];
            let probability = if cost.is_finite() { (-cost).exp().min(1.0) } else { 0.0 };
            record.acceptance_probabilities.push(probability);
            record.accepted.push(made.accepted[lane] == 1.0);
        }
    }

    pub fn blocks(&self, first_chain: usize, start: usize) -> impl Iterator<Item = Block<'_>> {
        self.states.iter().enumerate().map(move |(lane, states)| {
            Block::new(first_chain + lane, start, states, self.scores.get(lane))
                .with_transitions(self.transitions.get(lane))
        })
    }
}
