//! A skewed target and a heavy-tailed one.

use lowvar_core::RandomStream;
use lowvar_targets::target_fn;

use crate::auto::case::Case;
use crate::auto::exact;

const SHAPES: [f64; 3] = [2.5, 4.0, 7.0];
/// The coordinates are this matrix times the logarithms of independent Gamma variables.
const MIXING: [[f64; 3]; 3] = [[1.0, -0.6, 0.4], [0.3, 1.0, 0.5], [-0.2, 0.7, 1.0]];

fn times(matrix: &[[f64; 3]; 3], vector: &[f64]) -> [f64; 3] {
    matrix.map(|row| row.iter().zip(vector).map(|(a, b)| a * b).sum())
}

/// By Cramer's rule.
fn inverse(matrix: &[[f64; 3]; 3]) -> [[f64; 3]; 3] {
    let entry = |i: usize, j: usize| matrix[i % 3][j % 3];
    let cofactor = |i, j| {
        entry(i + 1, j + 1) * entry(i + 2, j + 2) - entry(i + 1, j + 2) * entry(i + 2, j + 1)
    };
    let determinant: f64 = (0..3).map(|j| matrix[0][j] * cofactor(0, j)).sum();
    std::array::from_fn(|i| std::array::from_fn(|j| cofactor(j, i) / determinant))
}

/// The nodes and the weights of the trapezoid rule for the logarithm of a Gamma variable.
fn log_gamma_nodes(shape: f64) -> Vec<(f64, f64)> {
    const SPACING: f64 = 0.2;
    let nodes = (-70..=20).map(|k| f64::from(k) * SPACING);
    let weighted: Vec<(f64, f64)> = nodes.map(|w| (w, (shape * w - w.exp()).exp())).collect();
    let total: f64 = weighted.iter().map(|(_, weight)| weight).sum();
    weighted
        .into_iter()
        .map(|(w, weight)| (w, weight / total))
        .filter(|node| node.1 > 1e-14)
        .collect()
}

pub(super) fn mixed_log_gammas() -> Case {
    let unmixing = inverse(&MIXING);
    let target = target_fn(3, move |x, gradient| {
        let logs = times(&unmixing, x);
        for (j, partial) in gradient.iter_mut().enumerate() {
            *partial = (0..3).map(|k| (logs[k].exp() - SHAPES[k]) * unmixing[k][j]).sum();
        }
        (0..3).map(|k| logs[k].exp() - SHAPES[k] * logs[k]).sum()
    });
    let draw = |stream: &mut RandomStream| {
        times(&MIXING, &SHAPES.map(|shape| stream.gamma(shape).ln())).into()
    };
    let names = ("mixed-log-gammas", "The logarithms of three Gamma variables, mixed linearly");
    (0..3).fold(Case::new(names, target, draw), |case, j| {
        // Given the other two logarithms, the coordinate is its own one plus a constant.
        let [first, second] = [(j + 1) % 3, (j + 2) % 3];
        let mut shifts = Vec::new();
        for (a, of_first) in log_gamma_nodes(SHAPES[first]) {
            let shift = |(b, of_second)| {
                (MIXING[j][first] * a + MIXING[j][second] * b, of_first * of_second)
            };
            shifts.extend(log_gamma_nodes(SHAPES[second]).into_iter().map(shift));
        }
        let cdf = move |t: f64| {
            shifts
                .iter()
                .map(|(shift, weight)| weight * exact::gamma(SHAPES[j], (t - shift).exp()))
                .sum()
        };
        case.with_distribution(format!("x{}", j + 1), move |x| x[j], cdf)
    })
}

pub(super) fn joint_student() -> Case {
    const FREEDOM: f64 = 5.0;
    const DIM: usize = 5;
    let target = target_fn(DIM, |x, gradient| {
        let spread = FREEDOM + x.iter().map(|x| x * x).sum::<f64>();
        let power = FREEDOM + DIM as f64;
        gradient.iter_mut().zip(x).for_each(|(partial, x)| *partial = power * x / spread);
        0.5 * power * spread.ln()
    });
    let draw = |stream: &mut RandomStream| {
        let scale = (0.5 * FREEDOM / stream.gamma(0.5 * FREEDOM)).sqrt();
        (0..DIM).map(|_| scale * stream.normal()).collect()
    };
    Case::new(("joint-student-5", "A multivariate t with 5 degrees of freedom"), target, draw)
        .with_distribution("x1", |x| x[0], |t| exact::student(FREEDOM, t))
        .with_distribution("contrast", |x| 0.6 * x[1] - 0.8 * x[2], |t| exact::student(FREEDOM, t))
}
