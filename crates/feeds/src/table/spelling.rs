//! Typed values as a CSV would have them.

use firmquote_model::{Date, HOUR_NS, MINUTE_NS, SECOND_NS};

/// The decimal that a binary fraction stands for: `0.1 + 0.2` is `0.3`.
pub(crate) fn spell_float(value: f64) -> String {
    if value.abs() > 1e15 {
        // Digits may have been lost. The readers of ids and times know this spelling.
        return format!("{value:.5E}").replace('E', "E+");
    }
    let shortest = value.to_string();
    if shortest.split_once('.').is_none_or(|(_, fraction)| fraction.len() <= 9) {
        return shortest;
    }
    // Arithmetic leaves noise beyond the 15 digits that a spreadsheet shows.
    format!("{value:.14e}").parse().unwrap_or(value).to_string()
}

/// A whole number of units with its point moved `scale` places left: `-50500` and 5 give `-0.505`.
pub(crate) fn spell_decimal(units: impl ToString, scale: i8) -> String {
    let units = units.to_string();
    let (sign, digits) = units.split_at(usize::from(units.starts_with('-')));
    let places = usize::from(scale.unsigned_abs());
    if digits == "0" {
        return units;
    }
    if scale <= 0 {
        return units + &"0".repeat(places);
    }
    let padded = format!("{digits:0>width$}", width = places + 1);
    let (whole, fraction) = padded.split_at(padded.len() - places);
    match fraction.trim_end_matches('0') {
        "" => format!("{sign}{whole}"),
        fraction => format!("{sign}{whole}.{fraction}"),
    }
}

/// A date, a time of day, or both, as in RFC 3339.
pub(crate) fn spell_time(date: Option<Date>, clock_ns: Option<i64>) -> String {
    let clock = |ns: i64| {
        format!(
            "{:02}:{:02}:{:02}.{:09}",
            ns / HOUR_NS,
            ns / MINUTE_NS % 60,
            ns / SECOND_NS % 60,
            ns % SECOND_NS
        )
    };
    let parts = [date.map(|date| date.to_string()), clock_ns.map(clock)];
    parts.into_iter().flatten().collect::<Vec<_>>().join("T")
}
