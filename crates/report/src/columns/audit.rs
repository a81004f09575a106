//! The columns of `audit` and `watch`.

use firmquote_model::Timestamp;
use firmquote_replay::{
    Cause, Detail, DoubtKind, Doubts, Outlook, Period, Quality, Session, Span, Tally, Unsure,
    Verdict, Waits, share_pct,
};
use firmquote_rules::Percent;

use super::{Field, Type, UNSURE, unsure};
use crate::Cell;

/// A session's doubts, parted by semicolons.
pub fn doubts<R>(session: &Session<'_, R>) -> String {
    doubt_names(session.doubts)
}

/// Some doubts, parted by semicolons.
pub fn doubt_names(doubts: Doubts) -> String {
    if doubts.is_empty() {
        return String::new();
    }
    doubts.kinds().map(DoubtKind::name).collect::<Vec<_>>().join(";")
}

columns! {
    /// How a session came out.
    VERDICT, fn verdict<'a>(session: &Session<'a>) {
        date: Date = session.date,
        symbol: Text = session.symbol,
        participant: Text = session.obligation.participant.as_str(),
        verdict: Text = session.verdict().name(),
        presence_pct: Percent = session.presence_pct(),
        required_pct: TermPercent = session.obligation.terms.min_presence.value(),
    }
}

columns! {
    /// How a session's eligible time was spent.
    FIGURES, fn figures<'a>(session: &Session<'a>) {
        eligible_ns: Nanoseconds = session.eligible_ns,
        quoted_ns: Nanoseconds = session.result.quoted_ns,
        no_quote_ns: Nanoseconds = session.result.unquoted_ns[Cause::NoQuote as usize],
        undersized_ns: Nanoseconds = session.result.unquoted_ns[Cause::Undersized as usize],
        wide_ns: Nanoseconds = session.result.unquoted_ns[Cause::Wide as usize],
        gaps: Count = session.result.gaps,
        longest_gap_ns: Nanoseconds = session.result.longest_gap_ns,
        doubts: Text = doubts(session),
        anomalies: Count = session.anomalies(),
    }
}

columns! {
    /// How tight the quote was, and what the participant traded.
    QUALITY, fn quality<'a>(own: &Quality) {
        spread_pct: Percent = own.spread_pct(),
        traded_volume: Count = own.traded_volume(),
        traded_value: Money = own.traded_value(),
    }
}

columns! {
    /// The time-weighted sizes of the firm bid and ask.
    SIZES, fn sizes<'a>(own: &Quality) {
        bid_size: Count = own.volumes()[0],
        ask_size: Count = own.volumes()[1],
    }
}

columns! {
    /// The participant's place in the whole book.
    MARKET, fn market<'a>(eligible_ns: u128, own: &Quality, market: &firmquote_replay::Market) {
        market_spread_pct: Percent = market.quality.spread_pct(),
        at_best_bid_pct: Percent = share_pct(market.at_best_ns[0].into(), eligible_ns),
        at_best_ask_pct: Percent = share_pct(market.at_best_ns[1].into(), eligible_ns),
        volume_share_pct: Percent =
            share_pct(own.traded_volume(), market.quality.traded_volume()),
    }
}

/// Each group of an audit's columns, with the least detail that has it.
const AUDIT_GROUPS: [(Detail, &[Field]); 5] = [
    (Detail::Verdict, &VERDICT),
    (Detail::Verdict, &FIGURES),
    (Detail::Quality, &QUALITY),
    (Detail::Sizes, &SIZES),
    (Detail::Market, &MARKET),
];

fn audit_groups(detail: Detail) -> impl Iterator<Item = &'static [Field]> {
    AUDIT_GROUPS.into_iter().filter(move |(least, _)| *least <= detail).map(|(_, group)| group)
}

/// The columns of `audit`.
pub fn audit_fields(detail: Detail) -> Vec<Field> {
    audit_groups(detail).flatten().copied().collect()
}

/// A row of `audit`. A session with no data has no figures.
pub fn audit<'a>(session: &Session<'a>, detail: Detail) -> Vec<Cell<'a>> {
    let width = audit_groups(detail).map(<[Field]>::len).sum();
    let mut row = Vec::with_capacity(width);
    row.extend(verdict(session));
    if session.has_data() {
        row.extend(figures(session));
        if detail >= Detail::Quality {
            row.extend(quality(&session.result.quality));
        }
        if detail >= Detail::Sizes {
            row.extend(sizes(&session.result.quality));
        }
        if let Some(whole_book) = &session.result.market {
            row.extend(market(session.eligible_ns.into(), &session.result.quality, whole_book));
        }
    }
    row.resize(width, Cell::Empty);
    row
}

columns! {
    /// A row of `audit` by month or by year.
    MONTH, fn period<'a>(period: &Period<'a>, span: Span) {
        month: Text = span.name(period.date),
        symbol: Text = period.symbol,
        participant: Text = period.participant,
        verdict: Text = period.verdict().name(),
        sessions: Count = period.tally.of(Verdict::Met) + period.tally.of(Verdict::Breached),
        met: Count = period.tally.of(Verdict::Met),
        breached: Count = period.tally.of(Verdict::Breached),
        presence_pct: Percent = share_pct(period.tally.quoted_ns, period.tally.eligible_ns),
        eligible_ns: Nanoseconds = period.tally.eligible_ns,
        quoted_ns: Nanoseconds = period.tally.quoted_ns,
        exempt: Count = period.tally.of(Verdict::Exempt),
        incomplete: Count = period.tally.of(Verdict::Incomplete),
        no_data: Count = period.tally.of(Verdict::NoData),
        in_doubt: Count = period.tally.in_doubt,
        days_outside: Count = period.days_outside(),
        required_pct: TermPercent = period.terms().min_presence.value(),
        min_monthly_presence_pct: TermPercent = period.terms().min_monthly_presence.map(Percent::value),
        max_breaches_per_month: Count = period.terms().max_breaches_per_month,
        min_days_met_pct: TermPercent = period.terms().min_days_met.map(Percent::value),
    }
}

/// The columns of `audit` by month or by year, which differ only in the first heading.
pub fn period_fields(span: Span) -> [Field; MONTH.len()] {
    let mut fields = MONTH;
    if span == Span::Year {
        fields[0].name = "year";
    }
    fields
}

/// The columns that sums of sessions gain if sizes or the market are measured.
pub fn summed_fields(detail: Detail) -> Vec<Field> {
    let measured = audit_groups(detail).skip(2).filter(|_| detail >= Detail::Sizes);
    measured.flatten().copied().collect()
}

/// The cells of [`summed_fields`].
pub fn summed(tally: &Tally, detail: Detail) -> Vec<Cell<'static>> {
    let mut row = Vec::new();
    if detail >= Detail::Sizes {
        row.extend(quality(&tally.quality));
        row.extend(sizes(&tally.quality));
    }
    if detail >= Detail::Market {
        row.extend(market(tally.eligible_ns, &tally.quality, &tally.market.unwrap_or_default()));
    }
    row
}

columns! {
    /// Whose delays a row of latencies measures, and which.
    MEASURE, fn measure<'a>(symbol: &'a str, participant: &'a str, name: &'a str) {
        symbol: Text = symbol,
        participant: Text = participant,
        measure: Text = name,
    }
}

columns! {
    /// How many delays there were, and how long.
    WAITS, fn waits_with<'a>(waits: &Waits, percentiles_ns: [Option<u64>; 5]) {
        count: Count = waits.lengths.count(),
        cut_off: Count = waits.cut_off,
        p50_ns: Nanoseconds = percentiles_ns[0],
        p90_ns: Nanoseconds = percentiles_ns[1],
        p99_ns: Nanoseconds = percentiles_ns[2],
        p999_ns: Nanoseconds = percentiles_ns[3],
        max_ns: Nanoseconds = percentiles_ns[4],
    }
}

/// The cells of [`WAITS`]. With no delay there are no percentiles.
pub fn waits(waits: &Waits) -> [Cell<'static>; WAITS.len()] {
    let has_any = waits.lengths.count() > 0;
    waits_with(waits, waits.lengths.percentiles_ns().map(|ns| has_any.then_some(ns)))
}

/// The columns of an audit's latencies.
pub fn latency_fields() -> Vec<Field> {
    [&MEASURE[..], &WAITS, &UNSURE].concat()
}

/// A row of an audit's latencies.
pub fn latency<'a>(
    (symbol, participant): (&'a str, &'a str),
    name: &'a str,
    of: &Waits,
    sessions: Unsure,
) -> Vec<Cell<'a>> {
    measure(symbol, participant, name)
        .into_iter()
        .chain(waits(of))
        .chain(unsure(sessions))
        .collect()
}

columns! {
    /// How a session that is under way stands.
    OUTLOOK, fn outlook<'a>(session: &Session<'_>, outlook: &Outlook, alert: Option<&'a str>) {
        state: Text = outlook.state.name(),
        bid: Money = outlook.quote.bid.at(),
        ask: Money = outlook.quote.ask.at(),
        bid_size: Count = outlook.quote.bid.at().map(|_| outlook.quote.volumes[0]),
        ask_size: Count = outlook.quote.ask.at().map(|_| outlook.quote.volumes[1]),
        quote_spread_pct: Percent = outlook.quote.spread_pct(session.obligation.terms.spread_basis),
        affordable_ns: Nanoseconds = outlook.affordable_ns,
        alert: Text = alert,
    }
}

/// The columns of `watch`: the time, the audit's, and how the session stands.
pub fn standing_fields() -> Vec<Field> {
    let time = Field { name: "time", kind: Type::Time };
    [&[time][..], &audit_fields(Detail::Quality), &OUTLOOK].concat()
}

/// A row of `watch`.
pub fn standing<'a>(
    time: Timestamp,
    session: &Session<'a>,
    now: &Outlook,
    alert: Option<&'a str>,
) -> Vec<Cell<'a>> {
    let mut row = vec![Cell::Time(time)];
    row.extend(audit(session, Detail::Quality));
    row.extend(outlook(session, now, alert));
    row
}
