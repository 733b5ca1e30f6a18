//! How much working memory an estimation will take, and whether it is to be had.
//!
//! The estimators allocate in the ordinary way, which aborts the process if it fails. So their peak
//! is estimated from the sizes of the problem, and reserved once on trial before any work starts.
//! The factors here count the arrays that each step holds at once, and were checked against measured
//! peaks. They must follow any change to what the estimators hold.

use lowvar_core::memory;
use lowvar_io::{DrawSource, Error, ErrorKind, Result};

use super::automatic::{AUTO_GROUP, PLAIN_GROUP};
use super::job::Job;
use super::named;
use crate::request::{MAX_AUTO_DEGREE, Method, Request};

/// Freed blocks do not always fit later ones, so the peak is raised by this factor.
const FRAGMENTATION: f64 = 1.15;
/// glibc takes address space for each thread in steps of this size, and may leave one unused.
const ARENA_BYTES: f64 = (64 << 20) as f64;
/// About what one row of results takes, with its warnings and its text.
const BYTES_PER_ROW: f64 = 3000.0;
/// What each quantile and each point of a density adds to that.
const BYTES_PER_QUANTILE: f64 = 1000.0;
const BYTES_PER_POINT: f64 = 300.0;

/// The ranks and the Fourier transform of one series take so many numbers for each draw.
const DIAGNOSTIC_COPIES: f64 = 9.0;
/// The numbers that a thread holds for each control or coordinate: three blocks of draws.
const BLOCK_NUMBERS: f64 = 750.0;

// The limits that the automatic estimator keeps to.
const FOLDS: f64 = 8.0;
const DRAWS_PER_CONTROL: f64 = 4.0;
const DRAWS_PER_SCORE: f64 = 2.0;
const DRAWS_PER_INTERACTION: f64 = 8.0;
const MAX_POLYNOMIAL_CONTROLS: f64 = 1024.0;
const MAX_AXIS_CONTROLS: f64 = 2048.0;
const MAX_GEOMETRY_DRAWS: f64 = 16384.0;
const MAX_GROWTH_DRAWS: f64 = 8192.0;
const MAX_CHECKED_DRAWS: f64 = 8192.0;
const MAX_CHECKED_NUMBERS: f64 = (1 << 22) as f64;
const MAX_CHECKED_MONOMIALS: f64 = 300.0;
/// The check against the log density holds so many numbers for each coordinate of each draw.
const CHECKED_COPIES: f64 = 9.0;
const MIN_GROWTH_DIM: f64 = 16.0;
const MAX_SCREENED_DIM: f64 = 4096.0;
const MIN_GROWTH_DEGREE: usize = 4;
/// Growing controls holds so many numbers for each coordinate of each training draw.
const GROWTH_COPIES: f64 = 4.5;
/// Screening adds copies in single precision.
const SCREENING_COPIES: f64 = 3.0;
/// It also holds about so many candidate controls on each thread.
const GROWTH_CANDIDATES: f64 = 400.0;

/// The bases of high degrees and the elimination need so many draws, and no limit on the degree.
const MIN_HIGH_DEGREE_DRAWS: f64 = 800.0;
/// The most controls in the separate, the soft and the eliminated bases.
const MAX_FLEXIBLE_CONTROLS: [f64; 3] = [300.0, 550.0, 200.0];
const MAX_LARGE_CONTROLS: f64 = 1400.0;
const DRAWS_PER_LARGE_CONTROL: f64 = 2.75;
/// The elimination needs the first many draws for each coordinate. It is fitted on fewer than the second
/// number of draws, or than the third for each coordinate.
const ELIMINATION_DRAWS_PER_DIM: f64 = 3.0;
const MAX_ELIMINATION_DRAWS: f64 = 8000.0;
const MAX_ELIMINATION_DRAWS_PER_DIM: f64 = 8.0;
/// It holds so many numbers for each coordinate of each of those draws, and so many more on each thread.
const ELIMINATION_COPIES: f64 = 9.0;
const ELIMINATION_COPIES_PER_THREAD: f64 = 3.0;
/// Each thread also holds so many features, terms and entries of the precision for each draw.
const ELIMINATION_SERIES: f64 = 1200.0;
/// The states and scores of the hubs are so many series of all draws.
const HUB_SERIES: f64 = 8.0;

/// A named method holds so many matrices of cross-products, and [`MATRICES_PER_THREAD`] more.
const NAMED_MATRICES: f64 = 10.0;
const MATRICES_PER_THREAD: f64 = 4.0;
/// For each function and chain it keeps up to so many batch means, plain and adjusted, in vectors
/// that may be half empty.
const MAX_BATCHES: f64 = 4096.0;
const BATCH_COPIES: f64 = 3.0;
/// However short a chain is, each function's series and its bookkeeping take so many numbers.
const NUMBERS_PER_SERIES: f64 = 120.0;
/// ESVM gathers cross-products again for each width of window, and its functions seldom need more.
const MAX_WINDOWS: f64 = 6.0;
/// Its widest window leaves so many independent values for each control.
const VALUES_PER_CONTROL: f64 = 10.0;
/// So many chains advance together, and each keeps recent draws for each window.
const CHAINS_AT_ONCE: f64 = 8.0;

/// A marginal distribution holds so many series of all draws on its thread, without and with controls.
const PLAIN_MARGINAL_SERIES: f64 = 12.0;
const MARGINAL_SERIES: f64 = 32.0;
/// In few dimensions its fit has up to so many controls, and a matrix of their products for each fold.
const MAX_MARGINAL_CONTROLS: f64 = 400.0;
const MARGINAL_MATRICES: f64 = FOLDS + 4.0;
/// Each fit also holds so many numbers for each coordinate of each training draw.
const MARGINAL_COPIES: f64 = 10.0;
/// The search for a quantity's formula shares about so many again.
const FORMULA_COPIES: f64 = 8.0;

/// Refuses a job that would run out of memory on so many functions and marginal distributions.
pub(super) fn check(job: Job<'_>, function_count: usize, marginal_count: usize) -> Result<()> {
    let method = job.request.method;
    let draws = job.run.draws();
    let problem = Problem {
        draws: draws.total_draws() as f64,
        chains: draws.chain_count() as f64,
        dim: job.run.coordinates().len() as f64,
        functions: function_count as f64,
        marginals: marginal_count as f64,
        bytes_per_row: bytes_per_row(job.request),
        threads: job.request.runner.threads() as f64,
        degree: job.request.degree,
        has_standard_deviations: job.request.has_standard_deviations,
        has_log_densities: job.coordinates.log_densities.is_some(),
    };
    let bytes = problem.peak_bytes(method);
    tracing::debug!(bytes, "reserving the working memory on trial");
    if memory::is_available(bytes) {
        return Ok(());
    }
    let cause = format!(
        "there is not enough memory: estimating needs about {}, besides what the draws take",
        memory::in_words(bytes)
    );
    let remedy = match method {
        Method::Plain => "allow more memory, thin the draws, or use fewer threads".into(),
        _ => format!(
            "allow more memory, thin the draws, ask for fewer variables or a lower degree, or ask \
             for plain averages, which need about {}",
            memory::in_words(problem.peak_bytes(Method::Plain))
        ),
    };
    Err(Error::new(ErrorKind::OutOfMemory, cause, remedy))
}

fn bytes_per_row(request: &Request) -> f64 {
    // An interval has two ends, and comes with the median.
    let quantiles = request.quantiles.len() + request.wanted_interval().map_or(0, |_| 3);
    let points = request.density_points.unwrap_or(0);
    BYTES_PER_ROW + BYTES_PER_QUANTILE * quantiles as f64 + BYTES_PER_POINT * points as f64
}

/// The sizes that memory depends on. They are floats so that no product overflows.
struct Problem {
    draws: f64,
    chains: f64,
    dim: f64,
    functions: f64,
    marginals: f64,
    bytes_per_row: f64,
    threads: f64,
    degree: Option<usize>,
    has_standard_deviations: bool,
    has_log_densities: bool,
}

impl Problem {
    fn peak_bytes(&self, method: Method) -> usize {
        let numbers = match method {
            Method::Auto => self.automatic(),
            Method::Plain => self.plain(),
            Method::Zv | Method::Langevin | Method::Esvm => self.plain().max(self.named(method)),
        };
        let numbers = numbers.max(self.marginal_distributions(method));
        let bytes = FRAGMENTATION * numbers * size_of::<f64>() as f64;
        let arenas = if self.threads > 1.0 { bytes.min(self.threads * ARENA_BYTES) } else { 0.0 };
        (bytes + arenas + self.functions * self.bytes_per_row + memory::HEADROOM as f64) as usize
    }

    // Each of the following gives the numbers that one step holds at its peak.

    /// Effective sizes and R-hats of so many series.
    fn diagnostics(&self, series: f64) -> f64 {
        self.threads.min(series) * DIAGNOSTIC_COPIES * self.draws
    }

    /// The checks of the scores, one after another. That of a single score holds the coordinate and the
    /// score beside their diagnostics.
    fn score_checks(&self) -> f64 {
        let single = self.diagnostics(self.dim) + self.threads.min(self.dim) * 2.0 * self.draws;
        let thinned = 2.0 * self.dim * self.thinned_draws(MAX_GEOMETRY_DRAWS);
        let geometry = thinned + 4.0 * self.correlation() + BLOCK_NUMBERS * self.dim;
        single.max(geometry).max(self.log_density_check())
    }

    fn log_density_check(&self) -> f64 {
        if !self.has_log_densities {
            return 0.0;
        }
        let draws =
            self.thinned_draws(MAX_CHECKED_DRAWS.min(MAX_CHECKED_NUMBERS / self.dim).max(1.0));
        let per_draw = CHECKED_COPIES * self.dim + 2.0 * MAX_CHECKED_MONOMIALS;
        draws * per_draw + self.correlation() + self.draws
    }

    fn correlation(&self) -> f64 {
        let is_formed = self.dim <= MAX_AXIS_CONTROLS && DRAWS_PER_SCORE * self.dim <= self.draws;
        if is_formed { self.dim.powi(2) } else { 0.0 }
    }

    fn plain(&self) -> f64 {
        let group = self.functions.min(PLAIN_GROUP as f64);
        group * self.draws + self.diagnostics(group)
    }

    fn automatic(&self) -> f64 {
        let group = self.functions.min(AUTO_GROUP as f64);

        // Each family is dropped after its turn, unless the standard deviations need it again.
        let mut kept = 0.0;
        let mut fits = self.diagnostics(group);
        for size in self.shared_bases().into_iter().chain(self.high_degree_bases()) {
            fits = fits.max(kept + self.shared_fit(size));
            if self.has_standard_deviations {
                kept += (FOLDS + 1.0) * size.powi(2);
            }
        }
        fits = fits.max(kept + self.elimination(group));
        fits = fits.max(kept + self.growth()).max(kept + self.diagnostics(group));
        self.score_checks().max(group * self.draws + self.correlation() + fits)
    }

    fn marginal_distributions(&self, method: Method) -> f64 {
        let group = self.marginals.min(AUTO_GROUP as f64);
        let threads = self.threads.min(group);
        if method != Method::Auto || self.degree == Some(1) || group == 0.0 {
            return (group + threads * PLAIN_MARGINAL_SERIES) * self.draws;
        }
        let training = self.thinned_draws(MAX_GROWTH_DRAWS);
        let controls = if self.dim < MIN_GROWTH_DIM {
            let size = MAX_MARGINAL_CONTROLS.min(training / DRAWS_PER_CONTROL);
            training * size + MARGINAL_MATRICES * size.powi(2)
        } else {
            let base = self.marginal_base(training);
            let screens = self.screens(training) + self.dim.min(MAX_SCREENED_DIM).powi(2);
            training * (GROWTH_CANDIDATES + base) + screens + MARGINAL_MATRICES * base.powi(2)
        };
        let fit = MARGINAL_SERIES * self.draws + MARGINAL_COPIES * training * self.dim + controls;
        let shared = FORMULA_COPIES * training * self.dim + self.correlation();
        group * self.draws + shared + threads * fit
    }

    /// The controls that a grown marginal score starts from: the base of a mean, and up to two products
    /// with the quantity for each coordinate.
    fn marginal_base(&self, draws: f64) -> f64 {
        let blocks = (draws / (DRAWS_PER_INTERACTION * self.dim)).floor();
        self.growth_base(draws) + (blocks - 2.0).clamp(0.0, 2.0) * self.dim
    }

    /// The controls that growth starts from.
    fn growth_base(&self, draws: f64) -> f64 {
        let diagonal = largest([2.0 * self.dim], MAX_AXIS_CONTROLS.min(draws / DRAWS_PER_CONTROL));
        diagonal.max(self.scores(draws))
    }

    /// What the screens of one training set hold.
    fn screens(&self, draws: f64) -> f64 {
        let screened = largest([self.dim], MAX_SCREENED_DIM);
        screened * (SCREENING_COPIES * draws + screened)
    }

    /// How many draws are left if every k-th is taken, for the least k that leaves at most `limit`.
    fn thinned_draws(&self, limit: f64) -> f64 {
        (self.draws / (self.draws / limit).ceil()).ceil()
    }

    /// The size of the largest basis in each family that all functions share.
    fn shared_bases(&self) -> [f64; 3] {
        let degree = self.degree.unwrap_or(MAX_AUTO_DEGREE);
        let limit = MAX_POLYNOMIAL_CONTROLS.min(self.draws / DRAWS_PER_CONTROL);
        let gradients = (2..=degree).map(|k| monomials(self.dim, k) - 1.0);
        let fields = (2..=degree).map(|k| self.dim * monomials(self.dim, k - 1));
        // Along the axes there are the scores, their products with their own coordinates, and then
        // those with two hubs in either order.
        let products = [2.0 * self.dim, 6.0 * self.dim].into_iter().filter(|_| degree > 1);
        let axes = largest(products, MAX_AXIS_CONTROLS.min(self.draws / DRAWS_PER_CONTROL));
        [largest(gradients, limit), largest(fields, limit), axes.max(self.scores(self.draws))]
    }

    fn allows_high_degrees(&self) -> bool {
        self.degree.is_none_or(|k| k >= MAX_AUTO_DEGREE) && self.draws >= MIN_HIGH_DEGREE_DRAWS
    }

    /// Bounds on the sizes in the further shared families.
    fn high_degree_bases(&self) -> Vec<f64> {
        if !self.allows_high_degrees() {
            return Vec::new();
        }
        let fields = (3..=MAX_AUTO_DEGREE).map(|k| self.dim * monomials(self.dim, k - 1));
        let ordinary = MAX_POLYNOMIAL_CONTROLS.min(self.draws / DRAWS_PER_CONTROL);
        let limit = MAX_LARGE_CONTROLS.min(self.draws / DRAWS_PER_LARGE_CONTROL);
        let large = largest(fields.filter(|&size| size > ordinary), limit);
        let flexible = MAX_FLEXIBLE_CONTROLS.map(|size| size.min(self.draws / DRAWS_PER_CONTROL));
        flexible.into_iter().chain([large]).collect()
    }

    /// The search for the surrogate and its fits, and then a second copy of a `group` of functions.
    fn elimination(&self, group: f64) -> f64 {
        let applies = self.allows_high_degrees()
            && self.correlation() > 0.0
            && ELIMINATION_DRAWS_PER_DIM * self.dim <= self.draws;
        if !applies {
            return 0.0;
        }
        let most_draws = MAX_ELIMINATION_DRAWS.max(MAX_ELIMINATION_DRAWS_PER_DIM * self.dim);
        let per_thread = ELIMINATION_COPIES_PER_THREAD * self.dim + ELIMINATION_SERIES;
        let per_draw = ELIMINATION_COPIES * self.dim + self.threads.min(FOLDS) * per_thread;
        let search = self.draws.min(most_draws) * per_draw + 4.0 * self.correlation();
        search + (group + HUB_SERIES) * self.draws
    }

    /// The number of scores, if so many draws can fit them, and else zero.
    fn scores(&self, draws: f64) -> f64 {
        largest([self.dim], MAX_AXIS_CONTROLS.min(draws / DRAWS_PER_SCORE))
    }

    /// The sums of each fold, a factor for each training set, and each thread's work.
    fn shared_fit(&self, size: f64) -> f64 {
        let threads = self.threads.min(FOLDS + 1.0);
        (2.0 * FOLDS + 1.0 + threads) * size.powi(2) + threads * BLOCK_NUMBERS * size
    }

    fn growth(&self) -> f64 {
        if self.dim < MIN_GROWTH_DIM || self.degree.is_some_and(|k| k < MIN_GROWTH_DEGREE) {
            return 0.0;
        }
        let draws = self.thinned_draws(MAX_GROWTH_DRAWS);
        let training = draws * GROWTH_COPIES * self.dim + FOLDS * self.growth_base(draws).powi(2);
        let pairs = largest([self.dim], MAX_SCREENED_DIM).powi(2);
        let search = pairs + draws * GROWTH_CANDIDATES + BLOCK_NUMBERS * self.dim;
        training + self.screens(draws) + self.threads.min(self.functions) * search
    }

    fn named(&self, method: Method) -> f64 {
        let controls = monomials(self.dim, self.degree.unwrap_or(named::DEFAULT_DEGREE)) - 1.0;
        // The estimator refuses so many controls by itself, and gives the better reason.
        if DRAWS_PER_SCORE * controls > self.draws {
            return 0.0;
        }
        let group = self.functions.min(controls.max(named::GROUP as f64));
        let instruments = if method == Method::Langevin { controls } else { 0.0 };
        let windows = if method == Method::Esvm { self.windows(controls).min(group) } else { 0.0 };
        let columns = group + controls + instruments;
        let threads = self.threads.min(self.chains);
        let matrices = (NAMED_MATRICES + MATRICES_PER_THREAD * threads) * (1.0 + windows);
        let blocks = threads + windows * self.chains.min(threads * CHAINS_AT_ONCE);
        let fit = matrices * columns.powi(2) + blocks * BLOCK_NUMBERS * columns;
        let batch_means = self.draws.min(self.chains * MAX_BATCHES);
        let series = group * (BATCH_COPIES * batch_means + NUMBERS_PER_SERIES * self.chains);
        (fit + series).max(self.score_checks())
    }

    /// How many widths of window ESVM may use. They are 2, 3, 4, 6, 8, 12 and so on.
    fn windows(&self, controls: f64) -> f64 {
        let widest = self.draws / (VALUES_PER_CONTROL * controls);
        (2.0 * widest.log2() - 1.0).floor().clamp(0.0, MAX_WINDOWS)
    }
}

/// The number of monomials in `dim` variables of at most this degree, the constant among them.
fn monomials(dim: f64, degree: usize) -> f64 {
    (1..=degree).fold(1.0, |count, k| count * (dim + k as f64) / k as f64)
}

/// The largest of the sizes within the limit, or zero if none is.
fn largest(sizes: impl IntoIterator<Item = f64>, limit: f64) -> f64 {
    sizes.into_iter().filter(|&size| size <= limit).fold(0.0, f64::max)
}
