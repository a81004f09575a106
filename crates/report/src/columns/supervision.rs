//! The columns of `quotes`, `orders` and `audit` by participant, and of verdicts that were moved.

use firmquote_model::Side;
use firmquote_replay::{FirmMonth, OrderStep, Session, Span, Step, Verdict, share_pct};

use crate::{Moved, MovedMonth};

columns! {
    /// A row of `quotes`.
    QUOTES, fn quote<'a, R>(session: &Session<'a, R>, step: &Step) {
        time: Time = step.time,
        symbol: Text = session.symbol,
        participant: Text = session.obligation.participant.as_str(),
        state: Text = step.state.name(),
        bid: Money = step.quote.bid.at(),
        ask: Money = step.quote.ask.at(),
        bid_size: Count = step.quote.bid.at().map(|_| step.quote.volumes[0]),
        ask_size: Count = step.quote.ask.at().map(|_| step.quote.volumes[1]),
        market_bid: Money = step.market[0],
        market_ask: Money = step.market[1],
        doubts: Text = super::doubts(session),
    }
}

fn unless_empty(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}

columns! {
    /// A row of `orders`.
    ORDERS, fn order_step<'a>(symbol: &'a str, step: &'a OrderStep, source: &'a str) {
        time: Time = step.time,
        symbol: Text = symbol,
        order: Count = step.order,
        event: Text = step.event,
        order_id: Text = step.order_id.as_str(),
        new_order_id: Text = unless_empty(&step.new_order_id),
        account: Text = unless_empty(&step.account),
        side: Text = step.side.map(Side::name),
        price: Money = step.price,
        quantity: Count = step.quantity,
        remaining: Count = step.left.map(|(remaining, _)| remaining),
        displayed: Count = step.left.map(|(_, displayed)| displayed),
        source: Text = unless_empty(source),
    }
}

columns! {
    /// A row of `audit` by participant.
    FIRM_MONTH, fn firm_month<'a>(month: &FirmMonth<'a>) {
        month: Text = Span::Month.name(month.date),
        participant: Text = month.participant,
        verdict: Text = month.verdict().name(),
        symbols: Count = month.symbols.iter().sum::<u64>(),
        sessions: Count = month.tally.of(Verdict::Met) + month.tally.of(Verdict::Breached),
        met: Count = month.tally.of(Verdict::Met),
        breached: Count = month.tally.of(Verdict::Breached),
        presence_pct: Percent = share_pct(month.tally.quoted_ns, month.tally.eligible_ns),
        eligible_ns: Nanoseconds = month.tally.eligible_ns,
        quoted_ns: Nanoseconds = month.tally.quoted_ns,
        symbols_breached: Count = month.symbols[Verdict::Breached as usize],
        groups_breached: Count = month.groups_breached,
        undecided: Count = month.tally.of(Verdict::Incomplete) + month.tally.of(Verdict::NoData),
        in_doubt: Count = month.tally.in_doubt,
        days_outside: Count = month.days_outside,
    }
}

columns! {
    /// A verdict that a waiver or a change of terms has moved.
    MOVED, fn moved<'a>(session: &Session<'a>, moved: &Moved<'a>) {
        date: Date = session.date,
        symbol: Text = session.symbol,
        participant: Text = session.obligation.participant.as_str(),
        moved_by: Text = moved.by.name(),
        verdict: Text = session.verdict().name(),
        presence_pct: Percent = session.presence_pct(),
        verdict_otherwise: Text = moved.otherwise.verdict().name(),
        presence_otherwise_pct: Percent = moved.otherwise.presence_pct(),
        reason: Text = moved.reason.clone(),
    }
}

columns! {
    /// A month's verdict that a waiver or a change of terms has moved.
    MOVED_MONTH, fn moved_month<'a>(moved: &MovedMonth<'a>) {
        month: Text = Span::Month.name(moved.date),
        participant: Text = moved.participant,
        symbol: Text = moved.symbol,
        group: Text = moved.group,
        moved_by: Text = moved.by.name(),
        verdict: Text = moved.verdict.name(),
        verdict_otherwise: Text = moved.otherwise.name(),
    }
}
