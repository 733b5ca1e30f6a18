//! Turning steps of eight chains side by side into a block for each chain.

use lowvar_core::{Block, LANES, Lanes, Matrix, Transitions};
use lowvar_simd::{AlignedBuffer, dispatch, load, store_partial, transpose};

use serde::{Deserialize, Serialize};

use crate::method::{Dynamics, Method};
use crate::proposal::Move;
use crate::walkers::{Walkers, acceptance_probabilities};

/// So many steps wait, and are then turned round together.
const WAITING: usize = 4 * LANES;

/// Some numbers of each step.
#[derive(Serialize, Deserialize)]
struct Track {
    /// The waiting steps of one column after another.
    waiting: AlignedBuffer,
    sign: f64,
}

impl Track {
    fn new(width: usize, sign: f64) -> Self {
        Self { waiting: AlignedBuffer::zeros(width * WAITING * LANES), sign }
    }

    fn width(&self) -> usize {
        self.waiting.len() / (WAITING * LANES)
    }

    #[inline(always)]
    fn put(&mut self, row: usize, values: &[Lanes]) {
        for (steps, value) in self.waiting.vectors_mut().chunks_exact_mut(WAITING).zip(values) {
            steps[row % WAITING] = *value;
        }
    }

    /// Writes the waiting steps, the first of which is `row`, to each chain's matrix.
    fn flush(&self, row: usize, mut matrices: [Option<&mut Matrix>; LANES]) {
        dispatch!(isa => {
            for (j, steps) in self.waiting.vectors().chunks_exact(WAITING).enumerate() {
                let mut columns = [(); LANES].map(|()| <&mut [f64]>::default());
                for (column, matrix) in columns.iter_mut().zip(matrices.iter_mut().flatten()) {
                    *column = &mut matrix.column_mut(j)[row..];
                }
                for (first, tile) in (0..).step_by(LANES).zip(steps.as_chunks::<LANES>().0) {
                    let mut vectors = [load(isa, &tile[0]); LANES];
                    for (vector, values) in vectors.iter_mut().zip(tile) {
                        *vector = load(isa, values) * self.sign;
                    }
                    let vectors = transpose(vectors);
                    for lane in 0..LANES {
                        if let Some(out) = columns[lane].get_mut(first..) {
                            store_partial(vectors[lane], out);
                        }
                    }
                }
            }
        });
    }
}

/// What is kept of one chain's block.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Record {
    states: Matrix,
    scores: Matrix,
    transitions: Transitions,
}

/// Where each track goes.
const MATRICES: [fn(&mut Record) -> &mut Matrix; 8] = [
    |record| &mut record.states,
    |record| &mut record.scores,
    |record| &mut record.transitions.origins,
    |record| &mut record.transitions.noise,
    |record| &mut record.transitions.uniforms,
    |record| &mut record.transitions.means,
    |record| &mut record.transitions.scales,
    |record| &mut record.transitions.proposals,
];

#[derive(Serialize, Deserialize)]
pub(crate) struct Recorder {
    /// In the order of [`MATRICES`]. What is not recorded has no width.
    tracks: [Track; 8],
    records: Vec<Record>,
    has_scores: bool,
    has_transitions: bool,
    has_rejections: bool,
}

impl Recorder {
    pub fn new(method: Method<'_>, chains: usize, has_transitions: bool) -> Self {
        let (dim, has_scores) = (method.dim(), method.target().is_some());
        let has_rejections = has_transitions && method.dynamics() == Dynamics::Metropolis;
        let has_means = has_transitions && method.dynamics() != Dynamics::General;
        let track = |wanted: bool, width, sign| Track::new(if wanted { width } else { 0 }, sign);
        let tracks = [
            track(true, dim, 1.0),
            track(has_scores, dim, -1.0),
            track(has_transitions, dim, 1.0),
            track(has_transitions, method.normal_count(), 1.0),
            track(has_transitions, method.uniform_count(), 1.0),
            track(has_means, dim, 1.0),
            track(has_means, method.diffusion().entries(dim), 1.0),
            track(has_rejections, dim, 1.0),
        ];
        let mut record = Record::default();
        record.transitions.full_scales = method.diffusion() != lowvar_targets::Diffusion::Diagonal;
        Self { tracks, records: vec![record; chains], has_scores, has_transitions, has_rejections }
    }

    pub fn begin_block(&mut self, rows: usize) {
        for record in &mut self.records {
            for (track, matrix) in self.tracks.iter().zip(MATRICES) {
                matrix(record).reshape(rows, track.width());
            }
            record.transitions.acceptance_probabilities.clear();
            record.transitions.accepted.clear();
        }
    }

    #[inline]
    pub fn before_step(&mut self, row: usize, walkers: &Walkers) {
        let [_, _, origins, ..] = &mut self.tracks;
        if self.has_transitions {
            origins.put(row, &walkers.states);
        }
    }

    #[inline(always)]
    pub fn after_step(&mut self, row: usize, walkers: &Walkers, made: &mut Move) {
        let [states, scores, ..] = &mut self.tracks;
        states.put(row, &walkers.states);
        scores.put(row, &walkers.potential_gradients);
        if self.has_transitions {
            self.record_transition(row, made);
        }
        if row % WAITING == WAITING - 1 || row + 1 == self.records[0].states.rows() {
            self.flush(row - row % WAITING);
        }
    }

    #[inline(never)]
    fn record_transition(&mut self, row: usize, made: &mut Move) {
        if self.has_rejections {
            self.record_decision(made);
        }
        let [_, _, _, noise, uniforms, means, scales, proposals] = &mut self.tracks;
        dispatch!(_ => {
            noise.put(row, &made.noise);
            uniforms.put(row, &made.decisions);
            means.put(row, &made.means);
            scales.put(row, &made.scales);
            proposals.put(row, &made.proposals);
        });
    }

    fn flush(&mut self, first_row: usize) {
        for (track, matrix) in
            self.tracks.iter().zip(MATRICES).filter(|(track, _)| track.width() > 0)
        {
            let mut matrices = self.records.iter_mut().map(matrix);
            track.flush(first_row, std::array::from_fn(|_| matrices.next()));
        }
    }

    fn record_decision(&mut self, made: &mut Move) {
        made.decisions[0] = acceptance_probabilities(&made.decisions[0]);
        let probabilities = acceptance_probabilities(&made.cost);
        for (lane, record) in self.records.iter_mut().enumerate() {
            record.transitions.acceptance_probabilities.push(probabilities[lane]);
            record.transitions.accepted.push(made.accepted[lane] == 1.0);
        }
    }

    pub fn blocks(&self, first_chain: usize, start: usize) -> impl Iterator<Item = Block<'_>> {
        self.records.iter().enumerate().map(move |(lane, record)| {
            let scores = self.has_scores.then_some(&record.scores);
            Block::new(first_chain + lane, start, &record.states, scores)
                .with_transitions(self.has_transitions.then_some(&record.transitions))
        })
    }
}
