//! The columns of what `rules check` lists besides obligations.

use std::ops::Range;

use firmquote_model::{Date, EVERY_SYMBOL, HOUR_NS, MINUTE_NS, Price};
use firmquote_rules::{Hours, Rename, Waiver};

/// A reading of the local clock, with seconds only if it has any.
fn clock(ns: i64) -> String {
    let minute = format!("{:02}:{:02}", ns / HOUR_NS, ns / MINUTE_NS % 60);
    // A price prints billionths, with no trailing zero.
    match ns % MINUTE_NS {
        0 => minute,
        rest @ ..10_000_000_000 => format!("{minute}:0{}", Price(rest)),
        rest => format!("{minute}:{}", Price(rest)),
    }
}

fn pause(pause: &Range<i64>) -> String {
    format!("{}-{}", clock(pause.start), clock(pause.end))
}

columns! {
    /// A row of `rules check --list hours`.
    HOURS, fn hours<'a>(hours: &'a Hours, breaks: &[Range<i64>]) {
        from: Date = hours.period.from,
        until: Date = hours.period.until,
        open: Text = clock(hours.open_ns),
        close: Text = clock(hours.close_ns),
        breaks: Text = breaks.iter().map(pause).collect::<Vec<_>>().join(";"),
    }
}

columns! {
    /// A row of `rules check --list holidays`.
    HOLIDAYS, fn holiday<'a>(date: &'a Date) {
        date: Date = *date,
    }
}

columns! {
    /// A row of `rules check --list waivers`.
    WAIVERS, fn waiver<'a>(waiver: &'a Waiver) {
        participant: Text = waiver.participant.as_deref().unwrap_or("*"),
        symbol: Text = waiver.symbol.as_deref().unwrap_or(EVERY_SYMBOL),
        from: Time = waiver.span.start,
        until: Time = waiver.span.end,
        spread_factor: Text = waiver.spread_factor.map(|factor| factor.to_string()),
        reason: Text = waiver.reason.as_str(),
    }
}

columns! {
    /// A row of `rules check --list renames`.
    RENAMES, fn rename<'a>(rename: &'a Rename) {
        from: Text = rename.from.as_str(),
        to: Text = rename.to.as_str(),
        on: Date = rename.on,
    }
}
