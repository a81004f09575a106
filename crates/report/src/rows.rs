//! The columns of each result. They are a contract: add at the end, and never rename.

use firmquote_model::{Event, OrderId, TimeInForce};
use firmquote_replay::{BookLevel, Doubt, Figures, Session};

use firmquote_rules::{Accounts, Obligation};

use crate::{Cell, Column, cells};

/// The columns of `audit`.
pub const AUDIT: [Column; 15] = [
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
];

/// A row of `audit`.
pub fn audit<'a>(session: &Session<'a>) -> [Cell<'a>; AUDIT.len()] {
    let ns = |part: fn(&Figures) -> u64| session.figures.map(|figures| Cell::ns(part(&figures)));
    cells![
        session.date,
        session.symbol,
        session.obligation.participant.as_str(),
        session.verdict.name(),
        session.presence_pct(),
        session.obligation.terms.min_presence.value(),
        ns(Figures::eligible_ns),
        ns(|it| it.quoted_ns),
        ns(|it| it.unquoted_ns[0]),
        ns(|it| it.unquoted_ns[1]),
        ns(|it| it.unquoted_ns[2]),
        session.figures.map(|it| it.gaps),
        ns(|it| it.longest_gap_ns),
        doubts(session),
        session.figures.map(|_| session.anomalies),
    ]
}

pub(crate) fn doubts(session: &Session<'_>) -> String {
    session.doubts.iter().map(Doubt::name).collect::<Vec<_>>().join(";")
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
        terms.max_spread.value(),
        terms.min_presence.value(),
        terms.others().join(";"),
    ]
}
