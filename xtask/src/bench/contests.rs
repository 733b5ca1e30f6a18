//! What is compared with what.

/// Who does the work, and what it is called there.
#[derive(Clone, Copy)]
pub enum Side {
    /// The program `contestant` on one thread.
    Rust(&'static str),
    /// The same on two.
    TwoThreads(&'static str),
    /// `peers/contestant.py`.
    Python(&'static str),
}

#[derive(Clone, Copy)]
pub struct Contest {
    pub name: &'static str,
    pub ours: Side,
    pub theirs: Side,
    /// The least wanted ratio of their time to ours.
    pub target: Option<f64>,
    /// Whether both sides are held to AVX2.
    pub is_avx2: bool,
}

const fn contest(name: &'static str, ours: &'static str, theirs: Side) -> Contest {
    Contest { name, ours: Side::Rust(ours), theirs, target: None, is_avx2: false }
}

const fn threads(name: &'static str, work: &'static str) -> Contest {
    Contest { ours: Side::TwoThreads(work), ..contest(name, work, Side::Rust(work)) }
}

impl Contest {
    const fn at_least(self, ratio: f64) -> Self {
        Self { target: Some(ratio), ..self }
    }

    const fn on_avx2(self) -> Self {
        Self { is_avx2: true, ..self }
    }
}

/// BlackJAX on the banknotes, with its fastest gradient and with its automatic one.
const BLACKJAX: Side = Side::Python("banknotes");
const BLACKJAX_AUTOMATIC: Side = Side::Python("autodiff");

pub const CONTESTS: &[Contest] = &[
    contest("own-hierarchy", "step/own-hierarchy", Side::Python("hierarchy")).at_least(3.0),
    contest("own-banknotes", "step/own-banknotes", BLACKJAX_AUTOMATIC).at_least(3.0),
    contest("scalar", "step/scalar", BLACKJAX_AUTOMATIC),
    contest("autodiff", "step/banknotes", BLACKJAX_AUTOMATIC),
    contest("banknotes", "step/banknotes", BLACKJAX),
    contest("table", "table", BLACKJAX),
    contest("banknotes-avx2", "step/banknotes", BLACKJAX).on_avx2(),
    contest("table-avx2", "table", BLACKJAX).on_avx2(),
    contest("logistic", "step/logistic", Side::Python("logistic")).at_least(3.0),
    contest("probit", "step/probit", Side::Python("probit")).at_least(3.0),
    contest("mixture", "step/mixture", Side::Python("mixture")).at_least(2.0),
    contest("ring", "step/ring", Side::Python("ring")).at_least(3.0),
    contest("drift", "drift", Side::Python("drift")).at_least(2.0),
    contest("fit", "fit/4", Side::Python("fit")).at_least(2.0),
    contest("products-209", "products/19", Side::Rust("square")).at_least(0.7),
    contest("products-860", "products/40", Side::Rust("square")).at_least(0.7),
    contest("ess", "ess", Side::Python("ess")).at_least(10.0),
    contest("precision", "precision", Side::Rust("nuts")).at_least(30_000.0),
    threads("threads-sampling", "step/banknotes").at_least(1.8),
    threads("threads-fitting", "fit/4").at_least(1.8),
    threads("threads-one-chain", "fit/1").at_least(1.6),
    threads("threads-reading", "read/4").at_least(1.8),
    threads("threads-one-file", "read/1").at_least(1.8),
];

/// What is made ten times larger, after the case in which nothing is.
pub const GROWTH: [&str; 5] = ["base", "draws", "chains", "dimension", "data"];
