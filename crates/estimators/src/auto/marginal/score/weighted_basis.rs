//! Nested polynomial controls whose fields leave `u` fixed.
//!
//! A field is `zᵃ ∇m`, where `z` stands for `u`, and `m` is a monomial in the other coordinates. Its
//! control is `zᵃ (s·∇m + Δm)`. Each variable has a weight, and the controls come in the order of their
//! total weight. So a variable with a low weight reaches a high power early.

use std::collections::HashMap;

use lowvar_core::Matrix;
use lowvar_simd::dispatch;

use crate::auto::draws::StatesAndScores;

/// `x / √(1 + x²/2)`. Its powers follow a function far better than those of `x` do where tails are heavy.
pub(super) fn bounded(x: f64) -> f64 {
    x / (1.0 + 0.5 * x * x).sqrt()
}

fn bounded_slope(x: f64) -> f64 {
    let squared = 1.0 + 0.5 * x * x;
    (squared * squared.sqrt()).recip()
}

/// How a basis ranks its variables. The weight of `z` is 1.
#[derive(Clone, Copy)]
pub(super) struct Weights {
    /// Whether `z` is [`bounded`]`(u)`, or else `u`.
    pub bounds_u: bool,
    /// Whether the hub, which is the second coordinate, is bounded too.
    pub bounds_hub: bool,
    pub hub: usize,
    pub others: usize,
    /// The highest total weight.
    pub most: usize,
}

const HUB: usize = 1;

/// One variable of a monomial `m`, with the places of the monomials that its derivatives need.
struct Partial {
    variable: usize,
    power: usize,
    /// `m` over the variable.
    once: usize,
    /// `m` over the variable's square, if that divides it.
    twice: Option<usize>,
}

enum Column {
    /// The control of the gradient of the monomial at this place.
    Gradient(usize),
    /// The column at this place, times `z`.
    TimesZ(usize),
}

pub(super) struct WeightedBasis {
    weights: Weights,
    /// The first monomial is 1, and each comes after those that divide it.
    monomials: Vec<Vec<Partial>>,
    columns: Vec<Column>,
    /// The number of controls up to each total weight.
    pub sizes: Vec<usize>,
}

impl WeightedBasis {
    /// It has at most `max_controls`, but always the scores themselves. No control has a degree above
    /// `max_degree` in the variables that are not bounded.
    pub fn new(weights: Weights, dim: usize, max_controls: usize, max_degree: usize) -> Self {
        let mut basis =
            Self { weights, monomials: vec![Vec::new()], columns: Vec::new(), sizes: Vec::new() };
        let weight_of =
            |variable: usize| if variable == HUB { weights.hub } else { weights.others };
        let degree_of = |variables: &[usize]| {
            let is_bounded = |variable: &&usize| **variable == HUB && weights.bounds_hub;
            (variables.len() - variables.iter().filter(is_bounded).count()).max(1)
        };
        // Each monomial's variables in rising order, and its weight.
        let mut known: Vec<(Vec<usize>, usize)> = vec![(Vec::new(), 0)];
        let mut places = HashMap::from([(Vec::new(), 0)]);
        // The columns of the latest weight, each with its degree.
        let mut latest: Vec<(usize, usize)> = Vec::new();
        for weight in 1..=weights.most {
            let mut new: Vec<Vec<usize>> = Vec::new();
            for (variables, own_weight) in &known {
                let next = variables.last().copied().unwrap_or(HUB)..dim;
                let fitting = next.filter(|&variable| own_weight + weight_of(variable) == weight);
                new.extend(fitting.map(|variable| [&variables[..], &[variable]].concat()));
            }
            new.retain(|variables| degree_of(variables) <= max_degree);
            latest.iter_mut().for_each(|(_, degree)| *degree += usize::from(!weights.bounds_u));
            latest.retain(|(_, degree)| *degree <= max_degree);
            let has_all_scores = weight > weights.others;
            if has_all_scores && basis.columns.len() + latest.len() + new.len() > max_controls {
                break;
            }

            for (place, _) in &mut latest {
                basis.columns.push(Column::TimesZ(*place));
                *place = basis.columns.len() - 1;
            }
            for variables in new {
                latest.push((basis.columns.len(), degree_of(&variables)));
                basis.columns.push(Column::Gradient(known.len()));
                basis.monomials.push(partials(&variables, &places));
                places.insert(variables.clone(), known.len());
                known.push((variables, weight));
            }
            if weight >= weights.others {
                basis.sizes.push(basis.columns.len());
            }
        }
        basis.sizes.dedup();
        basis
    }

    /// Writes the controls at some draws, one column after another, until `out` is full.
    pub fn write(&self, u: &[f64], draws: &StatesAndScores, out: &mut [f64]) {
        let rows = u.len();
        let z: Vec<f64> =
            u.iter().map(|&u| if self.weights.bounds_u { bounded(u) } else { u }).collect();
        let mut variables = draws.states.clone();
        let mut slopes = Matrix::from_fn(rows, variables.columns(), |_, _| 1.0);
        if self.weights.bounds_hub && variables.columns() > HUB {
            for (x, slope) in variables.column_mut(HUB).iter_mut().zip(slopes.column_mut(HUB)) {
                *slope = bounded_slope(*x);
                *x = bounded(*x);
            }
        }
        // A control needs only the monomials that divide its own.
        let divisors = self.monomials.iter().flatten().map(|partial| partial.once + 1).max();
        let mut monomials = Matrix::zeros(rows, divisors.unwrap_or(1));
        monomials.column_mut(0).fill(1.0);
        for place in 1..monomials.columns() {
            let Partial { variable, once, .. } = self.monomials[place][0];
            let (earlier, own) = monomials.columns_mut(0..place + 1).split_at_mut(place * rows);
            add_products(own, 1.0, &earlier[once * rows..], variables.column(variable));
        }

        for (place, column) in self.columns.iter().enumerate().take(out.len() / rows) {
            let (earlier, rest) = out.split_at_mut(place * rows);
            let control = &mut rest[..rows];
            control.fill(0.0);
            match *column {
                Column::TimesZ(parent) => add_products(control, 1.0, &earlier[parent * rows..], &z),
                Column::Gradient(monomial) => {
                    for &Partial { variable, power, once, twice } in &self.monomials[monomial] {
                        let scores = draws.scores.column(variable);
                        add_products(control, power as f64, monomials.column(once), scores);
                        let Some(twice) = twice else { continue };
                        let multiple = (power * (power - 1)) as f64;
                        add_products(
                            control,
                            multiple,
                            monomials.column(twice),
                            slopes.column(variable),
                        );
                    }
                }
            }
        }
    }
}

/// Those of the monomial with these `variables`, given the `places` of all that divide it.
fn partials(variables: &[usize], places: &HashMap<Vec<usize>, usize>) -> Vec<Partial> {
    let partial = |repeats: &[usize]| {
        let variable = repeats[0];
        let first = variables.partition_point(|&other| other < variable);
        let divided =
            |times: usize| places[&[&variables[..first], &variables[first + times..]].concat()];
        let twice = (repeats.len() >= 2).then(|| divided(2));
        Partial { variable, power: repeats.len(), once: divided(1), twice }
    };
    variables.chunk_by(|a, b| a == b).map(partial).collect()
}

/// Adds `multiple × first × second`, entry by entry.
pub(super) fn add_products(out: &mut [f64], multiple: f64, first: &[f64], second: &[f64]) {
    dispatch!(_ => {
        for ((out, a), b) in out.iter_mut().zip(first).zip(second) {
            *out += multiple * a * b;
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Given `u`, the other two coordinates have a skewed density that depends on it.
    #[test]
    fn every_control_has_the_mean_zero_given_u() {
        const NODES: usize = 160;
        const U: f64 = 0.7;
        let node = |k: usize| -7.0 + 14.0 * k as f64 / NODES as f64;
        let point = |i: usize| [U, node(i / NODES), node(i % NODES)];
        let log_density = |[u, a, b]: [f64; 3]| -a * a - (b - 0.5 * u * a).powi(2) + (a + b).sin();
        let score = |i: usize, j: usize| {
            let moved = |step: f64| {
                let mut x = point(i);
                x[j] += step;
                log_density(x)
            };
            (moved(1e-5) - moved(-1e-5)) / 2e-5
        };
        let rows = NODES * NODES;
        let draws = StatesAndScores {
            states: Matrix::from_fn(rows, 3, |i, j| point(i)[j]),
            scores: Matrix::from_fn(rows, 3, score),
        };
        for (bounds_u, bounds_hub, hub, others) in [(false, false, 1, 1), (true, true, 1, 3)] {
            let weights = Weights { bounds_u, bounds_hub, hub, others, most: 7 };
            let basis = WeightedBasis::new(weights, 3, 200, 4);
            let size = basis.columns.len();
            assert!(size >= 30);
            let mut controls = vec![f64::NAN; rows * size];
            basis.write(&vec![U; rows], &draws, &mut controls);
            for control in controls.chunks(rows) {
                let weighted = (0..rows).map(|i| control[i] * log_density(point(i)).exp());
                let size: f64 = weighted.clone().map(f64::abs).sum();
                assert!(weighted.sum::<f64>().abs() < 1e-7 * size);
            }
        }
    }
}
