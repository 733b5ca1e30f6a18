//! The three samplers that the papers compare, and the size of a run of them.

use lowvar_estimators::{Sampler, Target};

use crate::Context;
use crate::report::grouped;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Algorithm {
    Ula,
    Mala,
    Rwm,
}

impl Algorithm {
    /// In the order of their discriminants, which index tables of settings.
    pub const ALL: [Self; 3] = [Self::Ula, Self::Mala, Self::Rwm];

    pub fn key(self) -> &'static str {
        ["ula", "mala", "rwm"][self as usize]
    }

    pub fn label(self) -> &'static str {
        ["ULA", "MALA", "RWM"][self as usize]
    }

    pub fn sampler(self, target: &dyn Target, step: f64) -> Sampler<'_> {
        match self {
            Self::Ula => Sampler::ula(target, step),
            Self::Mala => Sampler::mala(target, step),
            Self::Rwm => Sampler::rwm(target, step),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lengths {
    pub chains: usize,
    pub burn_in: usize,
    pub draws: usize,
}

impl Lengths {
    pub const fn new(chains: usize, burn_in: usize, draws: usize) -> Self {
        Self { chains, burn_in, draws }
    }

    /// Gives a sampler these lengths and the context's seed.
    pub fn apply<'a>(self, sampler: Sampler<'a>, context: &Context) -> Sampler<'a> {
        sampler.chains(self.chains).burn_in(self.burn_in).draws(self.draws).seed(context.seed)
    }

    /// These lengths in words, and the paper's if they differ.
    pub fn beside(self, paper: Self) -> String {
        let words = |Self { chains, burn_in, draws }| {
            let (draws, burn_in) = (grouped(draws), grouped(burn_in));
            format!("{chains} chains of {draws} draws after a burn-in of {burn_in}")
        };
        if self == paper {
            format!("{}, as in the paper", words(self))
        } else {
            format!("{} (the paper: {})", words(self), words(paper))
        }
    }
}
