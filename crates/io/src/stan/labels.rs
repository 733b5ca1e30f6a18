//! The names that Stan prints for the columns of its files.

/// `A.2.1` as `A[2,1]`, `z.2.real` as `z[2].real`, and a tuple's `t.1:2` as `t[1].2`.
pub(super) fn printed_name(column: &str) -> String {
    column.split(':').map(with_brackets).collect::<Vec<_>>().join(".")
}

/// Puts the indices that follow a name in brackets.
fn with_brackets(dotted: &str) -> String {
    let is_index = |piece: &&str| !piece.is_empty() && piece.bytes().all(|b| b.is_ascii_digit());
    let mut pieces = dotted.split('.');
    let name = pieces.next().unwrap_or_default();
    let indices: Vec<&str> = pieces.clone().take_while(is_index).collect();
    if indices.is_empty() {
        return dotted.into();
    }
    let suffix: String = pieces.skip(indices.len()).flat_map(|piece| [".", piece]).collect();
    format!("{name}[{}]{suffix}", indices.join(","))
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_print_as_stan_prints_them() {
        let columns = ["sigma", "A.2.1", "z.2.real", "z.imag", "t.1:2.3"];
        assert_eq!(
            columns.map(super::printed_name),
            ["sigma", "A[2,1]", "z[2].real", "z.imag", "t[1].2[3]"]
        );
    }
}
