//! The arithmetic operators, and the functions that an expression may call.

use std::f64::consts::SQRT_2;

#[derive(Clone, Copy, Debug)]
enum Formula {
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
    /// A binary function that extends to any number of arguments, from left to right.
    Repeated(fn(f64, f64) -> f64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Function {
    pub(super) name: &'static str,
    formula: Formula,
}

pub(super) const NEGATE: Function = unary("negation", |x| -x);
pub(super) const ADD: Function = binary("the sum", |x, y| x + y);
pub(super) const SUBTRACT: Function = binary("the difference", |x, y| x - y);
pub(super) const MULTIPLY: Function = binary("the product", |x, y| x * y);
pub(super) const DIVIDE: Function = binary("the quotient", |x, y| x / y);
pub(super) const POWER: Function = binary("pow", f64::powf);
pub(super) const ABS: Function = unary("abs", f64::abs);

/// The functions that have a name to be called by, which is Stan's.
pub(super) const NAMED: [Function; 23] = [
    ABS,
    unary("sqrt", f64::sqrt),
    unary("square", |x| x * x),
    POWER,
    unary("exp", f64::exp),
    unary("expm1", f64::exp_m1),
    unary("log", f64::ln),
    unary("log1p", f64::ln_1p),
    unary("log2", f64::log2),
    unary("log10", f64::log10),
    unary("logit", |p| p.ln() - (-p).ln_1p()),
    unary("inv_logit", |x| 1.0 / (1.0 + (-x).exp())),
    unary("Phi", |x| 0.5 * special::Error::compl_error(-x / SQRT_2)),
    unary("sin", f64::sin),
    unary("cos", f64::cos),
    unary("tan", f64::tan),
    unary("atan", f64::atan),
    unary("tanh", f64::tanh),
    unary("floor", f64::floor),
    unary("ceil", f64::ceil),
    unary("round", f64::round),
    // The standard library's `min` and `max` would hide an argument that is not a number.
    repeated("min", |x, y| if x < y || x.is_nan() { x } else { y }),
    repeated("max", |x, y| if x > y || x.is_nan() { x } else { y }),
];

const fn unary(name: &'static str, formula: fn(f64) -> f64) -> Function {
    Function { name, formula: Formula::Unary(formula) }
}

const fn binary(name: &'static str, formula: fn(f64, f64) -> f64) -> Function {
    Function { name, formula: Formula::Binary(formula) }
}

const fn repeated(name: &'static str, formula: fn(f64, f64) -> f64) -> Function {
    Function { name, formula: Formula::Repeated(formula) }
}

impl Function {
    /// How many arguments it needs, in words, unless it takes `count` of them.
    pub(super) fn other_need(self, count: usize) -> Option<&'static str> {
        match self.formula {
            Formula::Unary(_) => (count != 1).then_some("one argument"),
            Formula::Binary(_) => (count != 2).then_some("two arguments"),
            Formula::Repeated(_) => (count < 2).then_some("two arguments or more"),
        }
    }

    pub(super) fn apply(self, mut arguments: impl Iterator<Item = f64>) -> f64 {
        let first = arguments.next().expect("the grammar gives every call an argument");
        match self.formula {
            Formula::Unary(formula) => formula(first),
            Formula::Binary(formula) | Formula::Repeated(formula) => arguments.fold(first, formula),
        }
    }
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}
