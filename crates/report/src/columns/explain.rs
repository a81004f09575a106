//! The columns of `explain` and `book`.

use firmquote_model::Side;
use firmquote_replay::{BookLevel, Cause, Gap, Plan, RuleChange, Session, Trigger};

/// The name of what began a gap.
pub fn trigger_name(gap: &Gap) -> &'static str {
    match (&gap.trigger, gap.rule_change) {
        (Trigger::Event(event), _) => event.kind.name(),
        (Trigger::WaiverEnd(_), _) => "waiver_end",
        (_, Some(RuleChange::WaiverStart(_))) => "waiver_start",
        (_, Some(_)) => "window",
        (Trigger::Timetable, None) => "open",
    }
}

/// The order whose event began a gap, if one did.
pub fn trigger_order(gap: &Gap) -> Option<&str> {
    match &gap.trigger {
        Trigger::Event(event) if !event.order_id.is_empty() => Some(&event.order_id),
        _ => None,
    }
}

/// Where to look up what began a gap: a place in a source or in the rulebook.
pub fn trigger_source(plan: &Plan<'_>, gap: &Gap) -> String {
    match (&gap.trigger, &gap.rule_change) {
        (Trigger::Event(event), _) => plan.store().catalog().describe(event.place),
        (Trigger::WaiverEnd(line), _)
        | (_, Some(RuleChange::Window(line) | RuleChange::WaiverStart(line))) => {
            format!("{}:{line}", plan.rules().name)
        }
        _ => "timetable".to_owned(),
    }
}

/// Why the venue removed the order or the quote whose end began a gap, if its log says.
#[doc(hidden)]
pub fn trigger_reason<'p>(plan: &Plan<'p>, gap: &Gap) -> Option<&'p str> {
    let Trigger::Event(event) = &gap.trigger else { return None };
    plan.store().source_index().ok()?.reason(event.place, gap.span.start)
}

columns! {
    /// A row of `explain`.
    GAPS, fn gap<'a, R>(plan: &Plan<'_>, session: &Session<'a, R>, gap: &'a Gap) {
        participant: Text = session.obligation.participant.as_str(),
        start: Time = gap.span.start,
        end: Time = gap.span.end,
        duration_ns: Nanoseconds = gap.length_ns(),
        cause: Text = gap.cause.name(),
        trigger: Text = trigger_name(gap),
        order_id: Text = trigger_order(gap),
        source: Text = trigger_source(plan, gap),
        bid: Money = gap.quote.bid.at(),
        ask: Money = gap.quote.ask.at(),
        bid_size: Count = gap.quote.bid.at().map(|_| gap.quote.volumes[0]),
        ask_size: Count = gap.quote.ask.at().map(|_| gap.quote.volumes[1]),
        spread_pct: Percent = gap.quote.spread_pct(session.obligation.terms.spread_basis),
        no_quote_ns: Nanoseconds = gap.lost_ns[Cause::NoQuote as usize],
        undersized_ns: Nanoseconds = gap.lost_ns[Cause::Undersized as usize],
        wide_ns: Nanoseconds = gap.lost_ns[Cause::Wide as usize],
        ended_by: Text = if gap.is_cut_off { "cut_off" } else { "quote" },
        doubts: Text = super::doubts(session),
        reason: Text = trigger_reason(plan, gap).map(str::to_owned),
        term: Text = gap.failure.term,
        side: Text = gap.failure.side.map(Side::name),
        limit: Text = gap.failure.limit.map(|limit| limit.to_string()),
        figure: Text = gap.failure.figure.map(|figure| figure.to_string()),
        reference: Text = gap.failure.reference.map(|price| price.to_string()),
        largest_bid: Money = gap.largest[0].map(|it| it.price),
        largest_bid_size: Count = gap.largest[0].map(|it| it.volume),
        largest_ask: Money = gap.largest[1].map(|it| it.price),
        largest_ask_size: Count = gap.largest[1].map(|it| it.volume),
    }
}

columns! {
    /// What goes before [`GAPS`] in a table of many sessions.
    GAP_SESSION, fn gap_session<'a, R>(session: &Session<'a, R>) {
        date: Date = session.date,
        symbol: Text = session.symbol,
    }
}

columns! {
    /// A row of `book`.
    BOOK, fn book<'a>(level: &BookLevel) {
        time: Time = level.time,
        side: Text = level.side.name(),
        level: Count = level.level,
        price: Money = level.price,
        quantity: Count = level.totals.quantity,
        orders: Count = level.totals.orders,
        displayed: Count = level.totals.displayed,
    }
}
