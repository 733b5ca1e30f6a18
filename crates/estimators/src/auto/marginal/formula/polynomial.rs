//! A sum of products of factors, with its derivatives.

use lowvar_core::Matrix;

use super::factor::Factor;

/// A function of the standardised coordinates.
#[derive(Clone)]
pub(in crate::auto::marginal) struct Formula {
    intercept: f64,
    /// Each factor that occurs, once.
    factors: Vec<Factor>,
    /// Each term's coefficient, and the places of its factors.
    terms: Vec<(f64, Vec<usize>)>,
    /// The axes that it depends on, in rising order.
    axes: Vec<usize>,
}

/// The derivatives of a formula at some draws, with a column for each of its [axes](Formula::axes).
pub(in crate::auto::marginal) struct Derivatives {
    pub gradient: Matrix,
    /// The Hessian times a direction, which is the derivative of the gradient along it.
    pub curvature: Matrix,
}

impl Formula {
    /// Each term is a coefficient and the factors that it multiplies.
    pub fn new(intercept: f64, products: Vec<(f64, Vec<Factor>)>) -> Self {
        let mut factors: Vec<Factor> = Vec::new();
        let mut place_of = |factor: Factor| {
            factors.iter().position(|known| *known == factor).unwrap_or_else(|| {
                factors.push(factor);
                factors.len() - 1
            })
        };
        let mut terms = Vec::new();
        for (coefficient, product) in products {
            terms.push((coefficient, product.into_iter().map(&mut place_of).collect()));
        }
        let mut axes: Vec<usize> = factors.iter().map(|factor| factor.axis).collect();
        axes.sort_unstable();
        axes.dedup();
        Self { intercept, factors, terms, axes }
    }

    pub fn times(mut self, multiplier: f64) -> Self {
        self.intercept *= multiplier;
        self.terms.iter_mut().for_each(|(coefficient, _)| *coefficient *= multiplier);
        self
    }

    pub fn plus(self, constant: f64) -> Self {
        Self { intercept: self.intercept + constant, ..self }
    }

    pub fn axes(&self) -> &[usize] {
        &self.axes
    }

    /// The value at each row of `states`.
    pub fn values(&self, states: &Matrix) -> Vec<f64> {
        let mut factors = vec![0.0; self.factors.len()];
        let at_row = |i: usize| {
            for (value, factor) in factors.iter_mut().zip(&self.factors) {
                *value = factor.at(states[(i, factor.axis)])[0];
            }
            let term = |(coefficient, places): &(f64, Vec<usize>)| {
                coefficient * places.iter().map(|&place| factors[place]).product::<f64>()
            };
            self.intercept + self.terms.iter().map(term).sum::<f64>()
        };
        (0..states.rows()).map(at_row).collect()
    }

    /// The `direction` has an entry for each of the formula's axes.
    pub fn derivatives(&self, states: &Matrix, direction: &[f64]) -> Derivatives {
        let column_of = |factor: &Factor| self.axes.partition_point(|&axis| axis < factor.axis);
        let columns: Vec<usize> = self.factors.iter().map(column_of).collect();
        let mut gradient = Matrix::zeros(states.rows(), self.axes.len());
        let mut curvature = gradient.clone();
        let mut factors = vec![[0.0; 3]; self.factors.len()];
        for i in 0..states.rows() {
            for (parts, factor) in factors.iter_mut().zip(&self.factors) {
                *parts = factor.at(states[(i, factor.axis)]);
            }
            // By the product rule, each factor of a term adds to the partial derivative along its own
            // axis. That summand is a product again, whose derivative along the direction is carried
            // along as the other factors are multiplied in.
            for (coefficient, places) in &self.terms {
                for (position, &own) in places.iter().enumerate() {
                    let [_, first, second] = factors[own];
                    let mut summand = coefficient * first;
                    let mut slope = coefficient * second * direction[columns[own]];
                    for &other in places[..position].iter().chain(&places[position + 1..]) {
                        let [value, first, _] = factors[other];
                        slope = slope * value + summand * first * direction[columns[other]];
                        summand *= value;
                    }
                    gradient[(i, columns[own])] += summand;
                    curvature[(i, columns[own])] += slope;
                }
            }
        }
        Derivatives { gradient, curvature }
    }
}

#[cfg(test)]
pub(in crate::auto::marginal) mod tests {
    use lowvar_testing::assert_close;

    use super::*;
    use crate::auto::draws::Axis;

    /// A formula in the axes 0, 2 and 3 that has every shape of factor, and a repeated one.
    pub fn curved_formula() -> Formula {
        let nonlinear = |axis: usize| {
            let units = Axis { index: axis, centre: 0.4, scale: 0.7 };
            Factor::nonlinear(axis, units, &[-1.0, 0.2, 1.5])
        };
        let terms = vec![
            (1.5, vec![Factor::linear(2)]),
            (0.3, vec![nonlinear(0)[0], Factor::linear(3)]),
            (-0.1, vec![nonlinear(2)[1], nonlinear(3)[2], Factor::linear(3), Factor::linear(3)]),
        ];
        Formula::new(0.2, terms)
    }

    #[test]
    fn the_derivatives_match_finite_differences() {
        const STEP: f64 = 1e-4;
        let formula = curved_formula();
        let direction = [0.6, -1.1, 0.8];
        let state = [0.3, 9.0, -0.7, 1.2];
        let value = |axis: usize, along_axis: f64, along_direction: f64| {
            let mut moved = state;
            moved[axis] += along_axis;
            for (&axis, component) in formula.axes().iter().zip(direction) {
                moved[axis] += along_direction * component;
            }
            formula.values(&Matrix::from_rows(4, &moved).unwrap())[0]
        };
        let found = formula.derivatives(&Matrix::from_rows(4, &state).unwrap(), &direction);
        assert_eq!(formula.axes(), [0, 2, 3]);
        for (column, &axis) in formula.axes().iter().enumerate() {
            let partial = |at| (value(axis, STEP, at) - value(axis, -STEP, at)) / (2.0 * STEP);
            assert_close(found.gradient[(0, column)], partial(0.0), 1e-6);
            let change = (partial(STEP) - partial(-STEP)) / (2.0 * STEP);
            assert_close(found.curvature[(0, column)], change, 1e-6);
        }
    }
}
