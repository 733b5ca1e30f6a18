//! Numbers as a reader wants to see them.

/// `value` rounded to `decimals` places, which may be negative, with a true minus sign.
pub(crate) fn decimal(value: f64, decimals: i32) -> String {
    let digits = match usize::try_from(decimals) {
        Ok(decimals) => format!("{:.decimals$}", value.abs()),
        Err(_) => {
            let unit = 10f64.powi(-decimals);
            format!("{:.0}", (value.abs() / unit).round() * unit)
        }
    };
    let is_zero = digits.chars().all(|c| c == '0' || c == '.');
    if value < 0.0 && !is_zero { format!("−{digits}") } else { digits }
}

fn magnitude(value: f64) -> i32 {
    if value == 0.0 { 0 } else { value.abs().log10().floor() as i32 }
}

/// `value` to at most so many significant digits, without trailing zeros.
pub(crate) fn significant(value: f64, digits: i32) -> String {
    let power = magnitude(value);
    if !(-5..=8).contains(&power) {
        return format!(
            "{}·10{}",
            significant(value / 10f64.powi(power), digits),
            superscript(power)
        );
    }
    let text = decimal(value, digits - 1 - power);
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
}

/// `value` down to the second digit of `error`, which follows in units of the last digit shown.
pub(super) fn with_error(value: f64, error: f64) -> String {
    if error == 0.0 {
        return significant(value, 5);
    }
    // The factor makes an error of 0.0996 count as 0.10.
    let (size, last) = (magnitude(value.abs().max(error)), magnitude(1.005 * error) - 1);
    let power = if (-4..=5).contains(&size) { 0 } else { size };
    let decimals = power - last;
    let digits = decimal(value / 10f64.powi(power), decimals);
    let error = decimal(error * 10f64.powi(decimals.max(0) - power), decimals.min(0));
    let exponent = if power == 0 { String::new() } else { format!("·10{}", superscript(power)) };
    format!("{digits}({error}){exponent}")
}

pub(crate) fn superscript(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    power.to_string().chars().map(|c| c.to_digit(10).map_or('⁻', |d| DIGITS[d as usize])).collect()
}

/// A count with commas between thousands.
pub(crate) fn grouped(count: usize) -> String {
    if count < 10_000 {
        return count.to_string();
    }
    let digits = count.to_string().into_bytes();
    digits.rchunks(3).rev().map(String::from_utf8_lossy).collect::<Vec<_>>().join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_to_their_precision() {
        assert_eq!(with_error(2641.7, 254.0), "2640(250)");
        assert_eq!(with_error(21.467, 0.0997), "21.47(10)");
        assert_eq!(with_error(-0.709_946_9, 1.26e-6), "−0.7099469(13)");
        assert_eq!(with_error(1.6e-5, 2e-7), "1.600(20)·10⁻⁵");
        assert_eq!([significant(3200.0, 5), significant(-0.0614, 2)], ["3200", "−0.061"]);
        assert_eq!(significant(3.956e-24, 2), "4·10⁻²⁴");
        assert_eq!([decimal(-1e-9, 2), grouped(1_000_000)], ["0.00", "1,000,000"]);
    }
}
