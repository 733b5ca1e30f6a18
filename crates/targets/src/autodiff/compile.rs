//! From a record of operations to layers that vectors can evaluate.
//!
//! A sum that is read once is written out in the argument that reads it, so a linear predictor or a
//! whole log-likelihood becomes one row of an affine map. The remaining nodes are ordered by how many
//! others they must wait for, and those of one depth and one function form a layer.

use lowvar_core::{Error, ErrorKind, Result};

use super::functions::{Function, Unary};
use super::graph::{Graph, MAX_NODES, Multiple, Node, Operand};
use super::program::{Layer, RecordedDensity};
use super::sparse::{AffineMap, Entry};

/// An argument as a constant plus multiples of the nodes that keep their values.
struct Row {
    terms: Vec<Multiple>,
    constant: f64,
}

/// A node that keeps its value.
struct Call {
    node: u32,
    depth: u32,
    function: Function,
    arguments: Vec<Row>,
}

pub(super) fn compile(graph: &Graph, potential: Operand) -> Result<RecordedDensity> {
    if graph.is_full {
        let cause = format!("the log density takes over {MAX_NODES} operations");
        let remedy = "write its gradient by hand, and give both to `target_fn`";
        return Err(Error::new(ErrorKind::TooLarge, cause, remedy));
    }
    let readers = count_readers(graph, potential);
    let potential = expand(graph, &readers, potential.multiple, potential.constant)?;
    if let Some(unused) = readers[..graph.dim].iter().position(|&count| count == 0) {
        let cause = format!("the log density does not depend on coordinate {unused}");
        let remedy = "give that coordinate a prior, or lower the dimension";
        return Err(Error::new(ErrorKind::InvalidSetting, cause, remedy));
    }
    let mut calls = kept_calls(graph, &readers)?;
    calls.sort_by_key(|call| (call.depth, call.function));
    Ok(lay_out(graph, &calls, &potential))
}

/// How often each node is read on the way to the potential.
fn count_readers(graph: &Graph, potential: Operand) -> Vec<u32> {
    let mut readers = vec![0; graph.nodes.len()];
    let read = |readers: &mut [u32], multiple: &Multiple| readers[multiple.node as usize] += 1;
    potential.multiple.iter().for_each(|multiple| read(&mut readers, multiple));
    for (index, node) in graph.nodes.iter().enumerate().rev() {
        match node {
            _ if readers[index] == 0 => {}
            Node::Coordinate => {}
            Node::Sum(terms, _) => terms.iter().for_each(|term| read(&mut readers, term)),
            Node::Call(_, arguments) => {
                let terms = arguments.iter().flat_map(|argument| &argument.multiple);
                terms.for_each(|term| read(&mut readers, term));
            }
        }
    }
    readers
}

/// Writes out the sums that only these terms read, and collects the terms of each node.
fn expand(
    graph: &Graph,
    readers: &[u32],
    terms: impl IntoIterator<Item = Multiple>,
    mut constant: f64,
) -> Result<Row> {
    let mut pending: Vec<Multiple> = terms.into_iter().collect();
    let mut terms = Vec::new();
    while let Some(outer) = pending.pop() {
        match &graph.nodes[outer.node as usize] {
            Node::Sum(inner, inner_constant) if readers[outer.node as usize] == 1 => {
                constant += outer.factor * inner_constant;
                let scaled =
                    |term: Multiple| Multiple { factor: outer.factor * term.factor, ..term };
                pending.extend(inner.map(scaled));
            }
            _ => terms.push(outer),
        }
    }
    terms.sort_by_key(|term| term.node);
    terms.dedup_by(|later, earlier| {
        let is_repeated = later.node == earlier.node;
        if is_repeated {
            earlier.factor += later.factor;
        }
        is_repeated
    });
    if !constant.is_finite() || terms.iter().any(|term| !term.factor.is_finite()) {
        let cause = "the log density holds a constant that is NaN or infinite";
        let remedy = "look for a missing observation, a division by zero or the logarithm of zero";
        return Err(Error::new(ErrorKind::NotFinite, cause, remedy));
    }
    Ok(Row { terms, constant })
}

/// The calls that the potential needs, and the sums that several of them read.
fn kept_calls(graph: &Graph, readers: &[u32]) -> Result<Vec<Call>> {
    let mut depths = vec![0; graph.nodes.len()];
    let mut calls = Vec::new();
    for (index, node) in graph.nodes.iter().enumerate() {
        let (function, arguments) = match node {
            Node::Sum(terms, constant) if readers[index] > 1 => {
                (Function::Unary(Unary::Identity), vec![expand(graph, readers, *terms, *constant)?])
            }
            Node::Call(function, arguments) if readers[index] > 0 => {
                let row = |given: &Operand| expand(graph, readers, given.multiple, given.constant);
                (*function, arguments.iter().map(row).collect::<Result<_>>()?)
            }
            _ => continue,
        };
        let terms = arguments.iter().flat_map(|row: &Row| &row.terms);
        depths[index] = 1 + terms.map(|term| depths[term.node as usize]).max().unwrap_or(0);
        calls.push(Call { node: index as u32, depth: depths[index], function, arguments });
    }
    Ok(calls)
}

/// Gives each value and each argument its place, in the order of the `calls`.
fn lay_out(graph: &Graph, calls: &[Call], potential: &Row) -> RecordedDensity {
    let mut places: Vec<u32> = (0..graph.nodes.len() as u32).collect();
    for (call, place) in calls.iter().zip(graph.dim as u32..) {
        places[call.node as usize] = place;
    }
    let mut maps =
        Maps { places, argument_count: 0, read_by: vec![Vec::new(); graph.dim + calls.len()] };
    let mut layers = Vec::new();
    for group in calls.chunk_by(|a, b| (a.depth, a.function) == (b.depth, b.function)) {
        let first_result = maps.places[group[0].node as usize] as usize;
        let first_argument = maps.argument_count;
        let in_position = |position: usize| group.iter().map(move |call| &call.arguments[position]);
        let forward = maps.forward((0..group[0].arguments.len()).flat_map(in_position));
        layers.push(Layer {
            function: group[0].function,
            results: first_result..first_result + group.len(),
            arguments: first_argument..maps.argument_count,
            forward,
            backward: AffineMap::default(),
        });
    }
    let potential = maps.forward([potential]);
    for layer in &mut layers {
        layer.backward = transposed(&maps.read_by[layer.results.clone()]);
    }
    RecordedDensity { layers, potential, gradient: transposed(&maps.read_by[..graph.dim]) }
}

/// Builds the forward maps, and notes their entries by column for the backward ones.
struct Maps {
    /// Where each node's value stands.
    places: Vec<u32>,
    argument_count: usize,
    /// For each value, the arguments that read it.
    read_by: Vec<Vec<Entry>>,
}

impl Maps {
    fn forward<'a>(&mut self, rows: impl IntoIterator<Item = &'a Row>) -> AffineMap {
        let mut map = AffineMap::default();
        for row in rows {
            let placed = |term: &Multiple| Entry {
                column: self.places[term.node as usize],
                factor: term.factor,
            };
            let entries: Vec<Entry> = row.terms.iter().map(placed).collect();
            // A factor of zero passes nothing back, even from an infinite derivative.
            for entry in entries.iter().filter(|entry| entry.factor != 0.0) {
                let reader = Entry { column: self.argument_count as u32, factor: entry.factor };
                self.read_by[entry.column as usize].push(reader);
            }
            map.push_row(&entries, row.constant);
            self.argument_count += 1;
        }
        map
    }
}

fn transposed(columns: &[Vec<Entry>]) -> AffineMap {
    let mut map = AffineMap::default();
    columns.iter().for_each(|column| map.push_row(column, 0.0));
    map
}
