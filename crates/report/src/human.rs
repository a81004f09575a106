//! Quantities as people read them.

use firmquote_model::text::grouped;
use firmquote_model::{Timestamp, Zone};

/// The local time of day, to the millisecond.
pub fn clock(zone: &Zone, time: Timestamp) -> String {
    zone.rfc3339(time)[11..23].to_owned()
}

/// A duration in its two largest units, cut rather than rounded: `7h 45m`, `12.5s`, `340ms`.
pub fn duration(ns: impl Into<u128>) -> String {
    let ns = ns.into();
    let seconds = ns / 1_000_000_000;
    let tenths = |unit_ns: u128, unit| match (ns / unit_ns, ns * 10 / unit_ns % 10) {
        (whole @ 100.., _) | (whole, 0) => format!("{whole}{unit}"),
        (whole, tenth) => format!("{whole}.{tenth}{unit}"),
    };
    match ns {
        0 => "0".to_owned(),
        1..1_000 => format!("{ns}ns"),
        1_000..1_000_000 => tenths(1_000, "µs"),
        1_000_000..1_000_000_000 => tenths(1_000_000, "ms"),
        _ if seconds < 60 => tenths(1_000_000_000, "s"),
        _ if seconds < 3_600 => format!("{}m {:02}s", seconds / 60, seconds % 60),
        _ => format!("{}h {:02}m", grouped(seconds / 3_600), seconds / 60 % 60),
    }
}

/// A size in the largest binary unit that it fills.
pub fn bytes(size: u64) -> String {
    let power = (size.max(1).ilog2() / 10).min(4);
    let tenths = (u128::from(size) * 10) >> (10 * power);
    match power {
        0 => format!("{size} B"),
        _ => format!(
            "{}.{} {}",
            tenths / 10,
            tenths % 10,
            ["KiB", "MiB", "GiB", "TiB"][power as usize - 1]
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_never_rounded_up() {
        let shown =
            [0, 1, 1_500, 999_999_999, 59_999_999_999, 2_790_000_000_000, 27_900_000_000_000u64];
        assert_eq!(
            shown.map(duration),
            ["0", "1ns", "1.5µs", "999ms", "59.9s", "46m 30s", "7h 45m"]
        );
    }

    #[test]
    fn sizes_use_binary_units() {
        assert_eq!([0, 1_023, 1_536, 5 << 30].map(bytes), ["0 B", "1023 B", "1.5 KiB", "5.0 GiB"]);
    }
}
