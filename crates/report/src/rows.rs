//! The columns of each result. They are a contract: add at the end, and never rename.

use firmquote_model::{Event, OrderId, TimeInForce, Timestamp};
use firmquote_replay::{
    Alert, BookLevel, Combination, Delay, Delays, Detail, Doubt, Frontier, Frontiers, Gap, Outlook,
    Period, Plan, Quote, Session, Span, SweepCell, Swept, Trigger, Waits, share_pct,
};
use firmquote_rules::{Accounts, Grid, Obligation, Percent};

use crate::{Cell, Column, cells};

const AUDIT: [Column; 24] = [
    "date",
    "symbol",
    "participant",
    "verdict",
    "presence_pct",
    "required_pct",
    "eligible_ns",
    "quoted_ns",
    "no_quote_ns",
    "undersized_ns",
    "wide_ns",
    "gaps",
    "longest_gap_ns",
    "doubts",
    "anomalies",
    "spread_pct",
    "traded_volume",
    "traded_value",
    "bid_size",
    "ask_size",
    "market_spread_pct",
    "at_best_bid_pct",
    "at_best_ask_pct",
    "volume_share_pct",
];

/// The columns of `audit`.
pub fn audit_columns(detail: Detail) -> &'static [Column] {
    &AUDIT[..[15, 18, 20, 24][detail as usize]]
}

/// A row of `audit`.
pub fn audit<'a>(session: &Session<'a>, detail: Detail) -> Vec<Cell<'a>> {
    let (figures, ns) = (&session.result, Cell::ns);
    let mut row = Vec::with_capacity(AUDIT.len());
    row.extend(key(session));
    row.extend(cells![
        session.verdict().name(),
        session.presence_pct(),
        session.obligation.terms.min_presence.value()
    ]);
    if session.has_data() {
        row.extend([session.eligible_ns, figures.quoted_ns].map(ns));
        row.extend(figures.unquoted_ns.map(ns));
        row.extend(cells![
            figures.gaps,
            ns(figures.longest_gap_ns),
            doubts(session),
            session.anomalies()
        ]);
        let (own, [bid_size, ask_size]) = (&figures.quality, figures.quality.volumes());
        row.extend(cells![
            own.spread_pct(),
            own.traded_volume(),
            own.traded_value(),
            bid_size,
            ask_size
        ]);
        row.extend(figures.market.iter().flat_map(|market| {
            let [at_bid, at_ask] = market.at_best_ns.map(|ns| session.share_pct(ns));
            cells![
                market.quality.spread_pct(),
                at_bid,
                at_ask,
                share_pct(own.traded_volume(), market.quality.traded_volume())
            ]
        }));
    }
    row.resize(audit_columns(detail).len(), Cell::Empty);
    row
}

pub(crate) fn key<'a, R>(session: &Session<'a, R>) -> [Cell<'a>; 3] {
    let (date, symbol, participant) = session.key();
    cells![date, symbol, participant]
}

pub(crate) fn doubts<R>(session: &Session<'_, R>) -> String {
    session.doubts.iter().map(Doubt::name).collect::<Vec<_>>().join(";")
}

/// The columns of `audit --by month` and `--by year`.
pub fn period_columns(span: Span) -> [Column; 14] {
    [
        if span == Span::Month { "month" } else { "year" },
        "symbol",
        "participant",
        "verdict",
        "sessions",
        "met",
        "breached",
        "presence_pct",
        "eligible_ns",
        "quoted_ns",
        "exempt",
        "incomplete",
        "no_data",
        "in_doubt",
    ]
}

/// A row of `audit --by month` or `--by year`.
pub fn period<'a>(period: &Period<'a>, span: Span) -> [Cell<'a>; 14] {
    let (tally, [met, breached, exempt, incomplete, no_data]) =
        (period.tally, period.tally.verdicts);
    cells![
        span.name(period.date),
        period.symbol,
        period.participant,
        period.verdict().name(),
        met + breached,
        met,
        breached,
        share_pct(tally.quoted_ns, tally.eligible_ns),
        Cell::ns(tally.eligible_ns),
        Cell::ns(tally.quoted_ns),
        exempt,
        incomplete,
        no_data,
        tally.in_doubt,
    ]
}

/// The columns of `sweep`.
pub const SWEEP: [Column; 10] = [
    "symbol",
    "participant",
    "min_volume",
    "max_spread_pct",
    "min_presence_pct",
    "sessions",
    "met",
    "breached",
    "eligible_ns",
    "quoted_ns",
];

/// A row of `sweep`.
pub fn sweep<'a>(cell: &SweepCell<'a>) -> [Cell<'a>; SWEEP.len()] {
    let SweepCell { symbol, participant, sessions, met, eligible_ns, quoted_ns, .. } = *cell;
    let [volume, spread, presence] = combination(cell.terms);
    cells![
        symbol,
        participant,
        volume,
        spread,
        presence,
        sessions,
        met,
        sessions - met,
        Cell::ns(eligible_ns),
        Cell::ns(quoted_ns)
    ]
}

fn combination(terms: Combination) -> [Cell<'static>; 3] {
    cells![
        terms.min_volume,
        terms.max_spread.map(Percent::value),
        terms.min_presence.map(Percent::value)
    ]
}

/// The columns of `sweep --by session`.
pub const SWEEP_SESSIONS: [Column; 11] = [
    "date",
    "symbol",
    "participant",
    "min_volume",
    "max_spread_pct",
    "min_presence_pct",
    "verdict",
    "presence_pct",
    "eligible_ns",
    "quoted_ns",
    "doubts",
];

/// One session's rows of `sweep --by session`.
pub fn sweep_session<'a>(
    session: &Session<'a, Swept>,
    grid: &Grid,
) -> impl Iterator<Item = [Cell<'a>; SWEEP_SESSIONS.len()]> {
    session.outcomes(grid).map(|(terms, verdict, quoted_ns)| {
        let ([date, symbol, participant], [volume, spread, presence]) =
            (key(session), combination(terms));
        let [eligible, quoted] =
            [session.eligible_ns, quoted_ns].map(|ns| session.has_data().then(|| Cell::ns(ns)));
        cells![
            date,
            symbol,
            participant,
            volume,
            spread,
            presence,
            verdict.name(),
            session.share_pct(quoted_ns),
            eligible,
            quoted,
            doubts(session)
        ]
    })
}

/// The columns of `frontier`.
pub const FRONTIER: [Column; 6] =
    ["date", "symbol", "participant", "tightest_spread_pct", "largest_volume", "doubts"];

/// A row of `frontier`.
pub fn frontier<'a>(session: &Session<'a, Frontier>) -> [Cell<'a>; FRONTIER.len()] {
    let ([date, symbol, participant], it) = (key(session), &session.result);
    cells![
        date,
        symbol,
        participant,
        it.tightest_spread_pct(),
        it.largest_volume(),
        doubts(session)
    ]
}

/// The columns of `frontier --pass-rate`.
pub const PASS_RATE: [Column; 6] =
    ["symbol", "participant", "tightest_spread_pct", "largest_volume", "pass_rate_pct", "sessions"];

/// The rows of `frontier --pass-rate`.
pub fn pass_rate<'a>(
    frontiers: &Frontiers<'a>,
    rate: Percent,
) -> impl Iterator<Item = [Cell<'a>; PASS_RATE.len()]> {
    frontiers.at(rate).map(move |((symbol, participant), sessions, it)| {
        cells![
            symbol,
            participant,
            it.tightest_spread_pct(),
            it.largest_volume(),
            rate.value(),
            sessions
        ]
    })
}

/// The columns of `diff`.
pub const DIFF: [Column; 8] = [
    "date",
    "symbol",
    "participant",
    "verdict",
    "against_verdict",
    "presence_pct",
    "against_presence_pct",
    "doubts",
];

/// The row of `diff` for a session under two rulebooks, if its verdicts differ.
pub fn diff<'a>(pair: &[Option<Session<'a>>; 2]) -> Option<[Cell<'a>; DIFF.len()]> {
    let [ours, theirs] = pair.each_ref().map(|it| it.as_ref().map(|it| it.verdict().name()));
    let session = pair
        .iter()
        .flatten()
        .max_by_key(|it| it.doubts.iter().count())
        .filter(|_| ours != theirs)?;
    let [presence, against] = pair.each_ref().map(|it| it.as_ref()?.presence_pct());
    let [date, symbol, participant] = key(session);
    Some(cells![date, symbol, participant, ours, theirs, presence, against, doubts(session)])
}

/// The columns of `explain`.
pub const GAPS: [Column; 17] = [
    "participant",
    "start",
    "end",
    "duration_ns",
    "cause",
    "trigger",
    "order_id",
    "source",
    "bid",
    "ask",
    "bid_size",
    "ask_size",
    "spread_pct",
    "no_quote_ns",
    "undersized_ns",
    "wide_ns",
    "ended_by",
];

/// A row of `explain`.
pub fn gap<'a, R>(
    plan: &Plan<'_>,
    session: &Session<'a, R>,
    gap: &'a Gap,
) -> [Cell<'a>; GAPS.len()] {
    let (trigger, order_id, source) = match &gap.trigger {
        Trigger::Event(it) => (
            it.kind.name(),
            Some(it.order_id.as_str()).filter(|id| !id.is_empty()),
            plan.store().catalog().describe(it.place),
        ),
        Trigger::Timetable => ("open", None, "timetable".to_owned()),
        Trigger::WaiverEnd(line) => ("waiver_end", None, format!("{}:{line}", plan.rules().name)),
    };
    let [no_quote, undersized, wide] = gap.lost_ns.map(Cell::ns);
    let [bid, ask, bid_size, ask_size, spread] = quote(&gap.quote, session);
    cells![
        session.key().2,
        gap.span.start,
        gap.span.end,
        Cell::ns(gap.length_ns()),
        gap.cause.name(),
        trigger,
        order_id,
        source,
        bid,
        ask,
        bid_size,
        ask_size,
        spread,
        no_quote,
        undersized,
        wide,
        if gap.is_cut_off { "cut_off" } else { "quote" },
    ]
}

/// The columns of `audit --latency`.
pub const LATENCY: [Column; 10] = [
    "symbol",
    "participant",
    "measure",
    "count",
    "cut_off",
    "p50_ns",
    "p90_ns",
    "p99_ns",
    "p999_ns",
    "max_ns",
];

/// A row of `audit --latency`.
pub fn latency<'a>(
    (symbol, participant): (&'a str, &'a str),
    measure: &'a str,
    of: &Waits,
) -> Vec<Cell<'a>> {
    [&cells![symbol, participant, measure][..], &waits(of)].concat()
}

/// The rows of `audit --latency`.
pub fn latencies(delays: &Delays) -> impl Iterator<Item = Vec<Cell<'_>>> {
    delays.iter().flat_map(|(key, waits)| {
        Delay::ALL.map(|delay| latency(key, delay.name(), &waits[delay as usize]))
    })
}

pub(crate) fn waits(waits: &Waits) -> [Cell<'static>; 7] {
    let count = waits.lengths.count();
    let [p50, p90, p99, p999, max] =
        waits.lengths.percentiles_ns().map(|ns| (count > 0).then(|| Cell::ns(ns)));
    cells![count, waits.cut_off, p50, p90, p99, p999, max]
}

/// The columns of `watch`: the time, the audit's, and how the session stands.
pub fn standing_columns() -> Vec<Column> {
    let own = [
        "state",
        "bid",
        "ask",
        "bid_size",
        "ask_size",
        "quote_spread_pct",
        "affordable_ns",
        "alert",
    ];
    [&["time"], audit_columns(Detail::Quality), &own].concat()
}

/// A row of `watch`.
pub fn standing<'a>(time: Timestamp, session: &Session<'a>, outlook: &Outlook) -> Vec<Cell<'a>> {
    let ([bid, ask, bid_size, ask_size, spread], left) =
        (quote(&outlook.quote, session), outlook.affordable_ns.map(Cell::ns));
    let own = cells![
        outlook.state.name(),
        bid,
        ask,
        bid_size,
        ask_size,
        spread,
        left,
        outlook.alert.map(Alert::name)
    ];
    [&[time.into()], &audit(session, Detail::Quality)[..], &own].concat()
}

fn quote<R>(quote: &Quote, session: &Session<'_, R>) -> [Cell<'static>; 5] {
    let (bid, ask, spread) =
        (quote.bid.at(), quote.ask.at(), quote.spread_pct(session.obligation.terms.spread_basis));
    cells![bid, ask, bid.map(|_| quote.volumes[0]), ask.map(|_| quote.volumes[1]), spread]
}

/// The columns of `book`.
pub const BOOK: [Column; 7] = ["time", "side", "level", "price", "quantity", "orders", "displayed"];

/// A row of `book`.
pub fn book(level: &BookLevel) -> [Cell<'static>; BOOK.len()] {
    let BookLevel { time, side, level, price, totals } = *level;
    cells![time, side.name(), level, price, totals.quantity, totals.orders, totals.displayed]
}

/// The columns of the canonical CSV.
pub const EVENTS: [Column; 11] = [
    "timestamp",
    "symbol",
    "event",
    "order_id",
    "account",
    "side",
    "price",
    "quantity",
    "tif",
    "display_quantity",
    "new_order_id",
];

/// A row of the canonical CSV.
pub fn event<'a>(symbol: &'a str, event: &Event<'a>) -> [Cell<'a>; EVENTS.len()] {
    let id = |id: OrderId<'a>| match id {
        OrderId::Number(number) => Cell::from(number.to_string()),
        OrderId::Text(text) => Cell::from(text),
    };
    cells![
        event.time,
        symbol,
        event.kind.name(),
        event.order_id.map(id),
        Some(event.account).filter(|account| !account.is_empty()),
        event.side.map(|side| side.name()),
        event.price,
        event.quantity,
        (event.time_in_force == TimeInForce::Gtc).then_some("gtc"),
        event.display_quantity,
        event.new_order_id.map(id),
    ]
}

/// The columns of `rules check`.
pub const OBLIGATIONS: [Column; 9] = [
    "symbol",
    "participant",
    "accounts",
    "from",
    "until",
    "min_volume",
    "max_spread_pct",
    "min_presence_pct",
    "other_terms",
];

/// A row of `rules check`.
pub fn obligation(obligation: &Obligation) -> [Cell<'_>; OBLIGATIONS.len()] {
    let (terms, accounts) = (&obligation.terms, &obligation.accounts);
    cells![
        obligation.symbol.as_deref().unwrap_or("*"),
        obligation.participant.as_str(),
        if *accounts == Accounts::Any {
            "*".to_owned()
        } else {
            accounts.names().collect::<Vec<_>>().join(";")
        },
        obligation.period.from,
        obligation.period.until,
        terms.min_volume,
        terms.max_spread.percent().map(Percent::value),
        terms.min_presence.value(),
        terms.others().join(";"),
    ]
}
