//! The record of what a log density does to its coordinates.

use std::collections::HashMap;

use super::functions::{Binary, Function, Unary};

/// A record this long takes about 2 GB while it is compiled.
pub(super) const MAX_NODES: usize = 1 << 25;

/// `factor` times the value of a node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Multiple {
    pub node: u32,
    pub factor: f64,
}

/// A multiple of a node, if there is one, plus a constant. So arithmetic with data makes no nodes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Operand {
    pub multiple: Option<Multiple>,
    pub constant: f64,
}

impl Operand {
    /// Operands with equal bits have equal values at every point.
    pub fn bits(self) -> OperandBits {
        let multiple = self.multiple.map(|multiple| (multiple.node, multiple.factor.to_bits()));
        (multiple, self.constant.to_bits())
    }
}

type OperandBits = (Option<(u32, u64)>, u64);

/// Every node comes after those that it reads.
#[derive(Clone, Debug)]
pub(super) enum Node {
    Coordinate,
    /// Two terms and a constant. The constant must stay inside: in a recursion it would otherwise grow
    /// without bound, and the node would have to cancel it.
    Sum([Multiple; 2], f64),
    Call(Function, Box<[Operand]>),
}

#[derive(Debug)]
pub(super) struct Graph {
    pub dim: usize,
    /// The coordinates come first.
    pub nodes: Vec<Node>,
    /// Whether nodes were left out because there were too many.
    pub is_full: bool,
    /// A scale such as `x[0].exp()` is often written inside a loop, and is then computed only once.
    calls: HashMap<(Function, [OperandBits; 2]), u32>,
}

impl Graph {
    pub fn new(dim: usize) -> Self {
        Self { dim, nodes: vec![Node::Coordinate; dim], is_full: false, calls: HashMap::new() }
    }

    pub fn sum(&mut self, terms: [Multiple; 2], constant: f64) -> u32 {
        self.push(Node::Sum(terms, constant))
    }

    pub fn unary(&mut self, function: Unary, argument: Operand) -> u32 {
        self.call(Function::Unary(function), &[argument])
    }

    pub fn binary(&mut self, function: Binary, arguments: [Operand; 2]) -> u32 {
        self.call(Function::Binary(function), &arguments)
    }

    fn call(&mut self, function: Function, arguments: &[Operand]) -> u32 {
        let key = (function, [arguments[0].bits(), arguments[arguments.len() - 1].bits()]);
        if let Some(&node) = self.calls.get(&key) {
            return node;
        }
        let node = self.push(Node::Call(function, arguments.into()));
        if !self.is_full {
            self.calls.insert(key, node);
        }
        node
    }

    fn push(&mut self, node: Node) -> u32 {
        // The user's closure cannot be stopped, so it runs to its end and is then refused.
        self.is_full |= self.nodes.len() >= MAX_NODES;
        if !self.is_full {
            self.nodes.push(node);
        }
        (self.nodes.len() - 1) as u32
    }
}
