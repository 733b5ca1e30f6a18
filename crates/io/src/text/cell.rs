//! What one field holds.

use std::borrow::Cow;

use crate::column::Digits;

/// How programs write a missing or undefined number, in lower case and without a sign.
const UNDEFINED: [&str; 12] = [
    "na", "n/a", "<na>", "nan(ind)", "null", "none", "missing", "#n/a", "#num!", "#div/0!",
    "#value!", "∞",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell {
    /// A finite number, with its decimal mark if it has one.
    Number(f64, Option<char>),
    NotFinite,
    Empty,
    Word,
}

impl Cell {
    pub fn of(field: &str) -> Self {
        let parsed = |text: &str, mark| {
            let value: f64 = text.parse().ok()?;
            Some(if value.is_finite() { Self::Number(value, mark) } else { Self::NotFinite })
        };
        if let Some(cell) = parsed(field, field.contains('.').then_some('.')) {
            return cell;
        }
        let text = field.to_lowercase().replace('−', "-");
        let unsigned = text.trim_start_matches(['+', '-']);
        match &*text {
            "" => return Self::Empty,
            "true" | "false" => return Self::Number(f64::from(text == "true"), None),
            _ if UNDEFINED.contains(&unsigned) || unsigned.starts_with("1.#") => {
                return Self::NotFinite;
            }
            _ => {}
        }
        // The last mark is the decimal one. The other kind may stand before it, between thousands.
        let (whole, mark, fraction) = match text.rfind(['.', ',']) {
            Some(at) => (&text[..at], text[at..].chars().next(), &text[at + 1..]),
            None => (&*text, None, ""),
        };
        let grouping = if mark == Some(',') { '.' } else { ',' };
        let is_grouped = whole.split(grouping).skip(1).all(|group| group.len() == 3);
        let is_fraction = fraction.starts_with(|c: char| c.is_ascii_digit() || c == 'd');
        if mark.is_some() && !(is_grouped && is_fraction) {
            return Self::Word;
        }
        let plain = format!(
            "{}{}{fraction}",
            whole.replace(grouping, ""),
            if mark.is_some() { "." } else { "" }
        );
        parsed(&with_usual_exponent(&plain), mark).unwrap_or(Self::Word)
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Number(..))
    }

    /// Its value, if it is a number that is not whole.
    pub fn fraction(self) -> Option<f64> {
        match self {
            Self::Number(value, _) if value.fract() != 0.0 => Some(value),
            _ => None,
        }
    }
}

/// Puts an `e` where Fortran has a `D`, and where it has no letter because the exponent has three
/// digits, as in `3.3-197`. Labels such as `2d3` and `1-100` stay as they are.
fn with_usual_exponent(number: &str) -> Cow<'_, str> {
    let has_mark = number.contains(['.', ',']);
    if let Some((mantissa, exponent)) = number.split_once(['d', 'D'])
        && (has_mark || exponent.starts_with(['+', '-']))
    {
        return format!("{mantissa}e{exponent}").into();
    }
    let (mantissa, exponent) = number.split_at(number.rfind(['+', '-']).unwrap_or(0));
    if has_mark
        && exponent.len() == "-197".len()
        && mantissa.ends_with(|c: char| c.is_ascii_digit())
    {
        return format!("{mantissa}e{exponent}").into();
    }
    number.into()
}

/// The digits of a field that is a number, or `None` if it is written as an integer.
pub(super) fn digits(field: &str) -> Option<Digits> {
    let field = &*with_usual_exponent(field);
    let (mantissa, exponent) = field.split_once(['e', 'E']).unwrap_or((field, "0"));
    let fraction = mantissa.rfind(['.', ',']).map(|at| mantissa.len() - at - 1);
    let exponent: i16 =
        exponent.parse().ok().filter(|_| fraction.is_some() || mantissa.len() < field.len())?;
    let significant =
        mantissa.bytes().filter(u8::is_ascii_digit).skip_while(|&digit| digit == b'0').count();
    Some(Digits {
        significant: significant as i32,
        decimals: fraction.unwrap_or(0) as i32 - i32::from(exponent),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_numbers() {
        for (text, value) in [
            ("-1,25e2", -125.0),
            ("−0.5", -0.5),
            ("1.234,5", 1234.5),
            ("1,234,567.5", 1_234_567.5),
            ("1.5D+02", 150.0),
            ("TRUE", 1.0),
            ("−3", -3.0),
        ] {
            assert!(matches!(Cell::of(text), Cell::Number(read, _) if read == value), "{text}");
        }
        for text in
            ["inf", "+inf", "-Inf", "Infinity", "nan", "-nan", "NA", "1.#INF", "-1.#IND", "1e999"]
        {
            assert_eq!(Cell::of(text), Cell::NotFinite, "{text}");
        }
        for text in
            ["1,", "1,2,3", "1.2.3", "12,34.5", "1,234,567", "5%", "2d3", "25.12.2026", "-", "é,5"]
        {
            assert_eq!(Cell::of(text), Cell::Word, "{text}");
        }
    }
}
