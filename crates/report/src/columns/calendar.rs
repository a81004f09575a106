//! The columns of what `rules check` lists besides obligations.

use std::ops::Range;

use firmquote_model::{Date, EVERY_SYMBOL, Side};
use firmquote_rules::internal::TimeOfDay;
use firmquote_rules::{Group, Hours, Percent, Rename, TickBand, TickTable, Waiver};

fn pause(pause: &Range<i64>) -> String {
    format!("{}-{}", TimeOfDay(pause.start), TimeOfDay(pause.end))
}

fn tick_band(band: &TickBand) -> String {
    format!("{} from {}", band.size, band.from)
}

columns! {
    /// A row of `rules check --list hours`.
    HOURS, fn hours<'a>(hours: &'a Hours, breaks: &[Range<i64>]) {
        from: Date = hours.period.from,
        until: Date = hours.period.until,
        open: Text = TimeOfDay(hours.open_ns).to_string(),
        close: Text = TimeOfDay(hours.close_ns).to_string(),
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
    WAIVERS, fn waiver<'a>(waiver: &'a Waiver, side: Option<Side>) {
        participant: Text = waiver.participant.as_deref().unwrap_or("*"),
        symbol: Text = waiver.symbol.as_deref().unwrap_or(EVERY_SYMBOL),
        from: Time = waiver.span.start,
        until: Time = waiver.span.end,
        spread_factor: Text = waiver.spread_factor.map(|factor| factor.to_string()),
        reason: Text = waiver.reason.as_str(),
        side: Text = side.map(Side::name),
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

columns! {
    /// A row of `rules check --list ticks`.
    TICKS, fn ticks<'a>(table: &'a TickTable) {
        symbol: Text = table.symbol.as_deref().unwrap_or(EVERY_SYMBOL),
        from: Date = table.period.from,
        until: Date = table.period.until,
        bands: Text = table.bands.iter().map(tick_band).collect::<Vec<_>>().join(";"),
    }
}

columns! {
    /// A row of `rules check --list groups`.
    GROUPS, fn group<'a>(group: &'a Group) {
        group: Text = group.name.as_str(),
        participant: Text = group.participant.as_str(),
        symbols: Text = group.symbols.iter().map(String::as_str).collect::<Vec<_>>().join(";"),
        min_presence_pct: TermPercent = group.min_presence.map(Percent::value),
        min_symbols_met_pct: TermPercent = group.min_symbols_met.map(Percent::value),
    }
}
