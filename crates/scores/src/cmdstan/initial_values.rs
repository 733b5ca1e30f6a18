//! One draw as the JSON that CmdStan takes for initial values.

use lowvar_core::{Error, ErrorKind, Result};
use serde_json::{Map, Value};

/// One step from a variable to one of its numbers.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    /// An index that counts from zero. A complex number is an array of its two parts.
    Index(usize),
    /// A slot of a tuple.
    Slot(usize),
}

/// Where one of a draw's numbers belongs.
#[derive(Clone, Debug)]
pub(super) struct Column {
    /// Its place in a draw.
    pub index: usize,
    pub variable: String,
    pub path: Vec<Step>,
}

/// The variable that a column or a coordinate belongs to.
pub(super) fn variable_of(name: &str) -> &str {
    name.split(['[', '.', ':']).next().unwrap_or(name)
}

impl Column {
    /// Reads a name such as `A[2,1]`, `z[2,real]` or the tuple's `t[1].2[3]`.
    pub fn parse((index, name): (usize, &String)) -> Result<Self> {
        /// No array can be longer than a run has columns, so a larger index is a slip.
        const MAX_INDEX: usize = 1 << 24;
        let variable = variable_of(name);
        let mut path = Vec::new();
        let mut is_in_brackets = false;
        for piece in name[variable.len()..].split_inclusive(['[', ']', ',', '.']) {
            let word = piece.trim_end_matches(['[', ']', ',', '.']).trim();
            match (word, word.parse::<usize>()) {
                ("", _) => {}
                ("real", _) => path.push(Step::Index(0)),
                ("imag", _) => path.push(Step::Index(1)),
                (_, Ok(number @ 1..MAX_INDEX)) if is_in_brackets => {
                    path.push(Step::Index(number - 1))
                }
                (_, Ok(number @ 1..MAX_INDEX)) => path.push(Step::Slot(number)),
                _ => {
                    let cause = format!("{name:?} is not a name that Stan gives");
                    return Err(Error::new(
                        ErrorKind::Malformed,
                        cause,
                        "keep the run's own names",
                    ));
                }
            }
            is_in_brackets = piece.ends_with('[') || is_in_brackets && !piece.ends_with(']');
        }
        Ok(Self { index, variable: variable.into(), path })
    }
}

/// An object with a field for each variable. One that is not finite is left out, since JSON has no such
/// numbers and no parameter is one.
pub(super) fn initial_values(columns: &[Column], draw: &[f64]) -> Value {
    let mut variables = Map::new();
    for column in columns {
        let mut place = variables.entry(&column.variable).or_insert(Value::Null);
        for step in &column.path {
            place = descend(place, step);
        }
        *place = draw[column.index].into();
    }
    for column in columns.iter().filter(|column| !draw[column.index].is_finite()) {
        variables.remove(&column.variable);
    }
    variables.into()
}

/// The element or the slot of a value, which is made into an array or an object as needed.
fn descend<'a>(value: &'a mut Value, step: &Step) -> &'a mut Value {
    match *step {
        Step::Slot(slot) => {
            if !value.is_object() {
                *value = Map::new().into();
            }
            &mut value[slot.to_string()]
        }
        Step::Index(index) => {
            let mut elements = match value.take() {
                Value::Array(elements) => elements,
                _ => Vec::new(),
            };
            elements.resize(elements.len().max(index + 1), Value::Null);
            *value = elements.into();
            &mut value[index]
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn columns_become_nested_arrays_and_tuples() {
        let names = [
            "s",
            "A[1,1]",
            "A[2,1]",
            "A[1,2]",
            "A[2,2]",
            "z[real]",
            "z[imag]",
            "t[1].1",
            "t[1].2[1]",
            "bad",
        ];
        let names = names.map(String::from);
        let columns: Vec<Column> =
            names.iter().enumerate().map(|own| Column::parse(own).unwrap()).collect();
        let draw = [0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, f64::NAN];
        let expected = json!({
            "s": 0.5, "A": [[1.0, 3.0], [2.0, 4.0]], "z": [5.0, 6.0], "t": [{"1": 7.0, "2": [8.0]}]
        });
        assert_eq!(initial_values(&columns, &draw), expected);
        assert!(Column::parse((0, &"b[Ulm]".into())).is_err());
    }
}
