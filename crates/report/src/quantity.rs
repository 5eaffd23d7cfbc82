//! Numbers as an engineer reads them.

/// `value` to so many significant digits, with an exponent only if it is far from 1.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits - 1);
    match scientific.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()) {
        _ if value == 0.0 => "0".to_owned(),
        Some(exponent @ -3..=5) => {
            format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize)
        }
        _ => scientific,
    }
}

/// Like [`significant`], without the zeros that only pad it.
pub(crate) fn short(value: f64, digits: usize) -> String {
    let text = significant(value, digits);
    let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let mantissa = if mantissa.contains('.') {
        mantissa.trim_end_matches('0').trim_end_matches('.')
    } else {
        mantissa
    };
    format!("{mantissa}{exponent}")
}

/// With an SI prefix and four digits: `12.50 mA`.
pub(crate) fn prefixed(value: f64, unit: &str) -> String {
    const PREFIXES: [(f64, &str); 7] =
        [(1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n"), (1e-12, "p")];
    let (scale, prefix) =
        PREFIXES.into_iter().find(|(scale, _)| value.abs() >= 0.99995 * scale).unwrap_or((1.0, ""));
    format!("{} {prefix}{unit}", significant(value / scale, 4))
}

/// `2 h 41 min`, `12 min 05 s`, `3.200 ms`.
pub(crate) fn duration(seconds: f64) -> String {
    let (whole, minutes) = (seconds.round() as u64, (seconds / 60.0).round() as u64);
    match whole {
        0..60 => prefixed(seconds, "s"),
        60..3600 => format!("{} min {:02} s", whole / 60, whole % 60),
        _ => format!("{} h {:02} min", minutes / 60, minutes % 60),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_carries_into_the_next_unit() {
        assert_eq!(prefixed(0.99999, "A"), "1.000 A");
        assert_eq!(prefixed(-2.5e-6, "A"), "-2.500 µA");
        assert_eq!(duration(59.7), "1 min 00 s");
        assert_eq!(duration(7190.0), "2 h 00 min");
        assert_eq!(short(1100.0, 4), "1100");
        assert_eq!(short(2.5e-6, 4), "2.5e-6");
    }
}
