//! An obligation's terms, and its windows.

use firmquote_model::{Expected, limits};

use super::spread::{SPREAD_KEYS, spread_limit};
use super::values::{amount, clock, flag, percent, share};
use crate::document::{Table, Value};
use crate::intern::Interner;
use crate::terms::parse_duration;
use crate::{MaxSpread, Reference, Sides, SpreadBasis, SpreadLimit, Terms, VolumeBasis, Window};

static WINDOWS: Interner<Window> = Interner::new();

pub(super) fn terms(table: &Table<'_>) -> Option<Terms> {
    let volume_basis = table.optional("volume_basis", |value| match value.text()? {
        "displayed" | "display" | "visible" => Ok(VolumeBasis::Displayed),
        "total" => Ok(VolumeBasis::Total),
        _ => Err(Expected("\"displayed\" or \"total\"")),
    });
    let spread_basis = table.optional("spread_basis", |value| match value.text()? {
        "bid" => Ok(SpreadBasis::Bid),
        "mid" => Ok(SpreadBasis::Mid),
        _ => Err(Expected("\"bid\" or \"mid\"")),
    });
    let distance_from = table.optional("distance_from", |value| match value.text()? {
        "best" => Ok(Reference::Best),
        "mid" => Ok(Reference::Mid),
        _ => Err(Expected("\"best\" or \"mid\"")),
    });
    let sides = table.optional("sides", |value| {
        let text = value.text()?;
        let named = Sides::ALL.into_iter().find(|sides| sides.name() == text);
        named.ok_or(Expected("\"both\", \"buy\", \"sell\" or \"either\""))
    });
    let volume = |value: &Value<'_>| {
        value.whole(limits::QUANTITY, "a whole number from 0 to 10^15, such as 500_000")
    };
    let min_volume = match table.has("min_value") {
        true => table.optional("min_volume", volume).or(Some(0)),
        false => table.required("min_volume", volume),
    };
    let spread = spread_limit(table);
    let has_limit = SPREAD_KEYS.iter().chain(&["max_distance"]).any(|key| table.has(key));
    if !has_limit && (sides == Some(Sides::Both) || !table.has("sides")) {
        let needs = "max_spread, another spread limit, max_distance, or sides that are not both";
        table.refuse(format!("[[obligation]] needs {needs}"));
    }
    let min_presence = table.required("min_presence", share);
    // The required terms come last, so that a fault in one does not hide those of the others.
    Some(Terms {
        min_value: table.optional("min_value", amount),
        volume_basis: volume_basis.unwrap_or_default(),
        summed: table.optional("summed", flag).unwrap_or_default(),
        max_size_difference: table.optional("max_size_difference", share),
        max_spread: match spread {
            Some(SpreadLimit::Fixed(limit)) => limit,
            _ => MaxSpread::NONE,
        },
        spread_bands: spread.map_or(&[], SpreadLimit::bands),
        spread_basis: spread_basis.unwrap_or_default(),
        max_distance: table.optional("max_distance", percent),
        distance_from: distance_from.unwrap_or_default(),
        sides: sides.unwrap_or_default(),
        auctions: table.optional("auctions", flag).unwrap_or_default(),
        windows: windows(table),
        max_gap_ns: table.optional("max_gap", |value| parse_duration(value.spelled())),
        max_breaches_per_month: table.optional("max_breaches_per_month", |value| {
            value.whole(u64::MAX, "a whole number of sessions")
        }),
        min_monthly_presence: table.optional("min_monthly_presence", share),
        min_days_met: table.optional("min_days_met", share),
        min_volume: min_volume?,
        min_presence: min_presence?,
    })
}

/// An obligation's windows, in order of time.
fn windows(obligation: &Table<'_>) -> &'static [Window] {
    let keys = [&["from", "until"][..], &SPREAD_KEYS, &["max_distance", "exempt"]].concat();
    let tables = obligation.tables("window", "[[obligation.window]]", &keys);
    let mut read: Vec<_> = tables.iter().filter_map(|it| Some((window(it)?, it))).collect();
    read.sort_by_key(|(window, _)| window.from_ns);
    for pair in read.windows(2) {
        let [(earlier, one), (later, other)] = [pair[0], pair[1]];
        if later.from_ns < earlier.until_ns {
            let (above, below) = if one.line < other.line { (one, other) } else { (other, one) };
            below.refuse(format!("this window overlaps that of line {}", above.line));
        }
    }
    WINDOWS.keep(read.into_iter().map(|(window, _)| window).collect())
}

fn window(table: &Table<'_>) -> Option<Window> {
    let from_ns = table.required("from", clock);
    let until_ns = table.required("until", |value| match clock(value)? {
        until_ns if Some(until_ns) > from_ns => Ok(until_ns),
        _ => Err(Expected("a time later than from")),
    });
    Some(Window {
        spread: spread_limit(table),
        max_distance: table.optional("max_distance", percent),
        exempt: table.optional("exempt", flag).unwrap_or_default(),
        from_ns: from_ns?,
        until_ns: until_ns?,
    })
}
