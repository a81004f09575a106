//! The columns that let a doubt be looked up.

use firmquote_model::Timestamp;
use firmquote_replay::{Ground, Session, Unsure};
use firmquote_store::internal::KnownLoss;

columns! {
    /// One thing in the data that puts a session in doubt.
    GROUNDS, fn ground<'a, R>(session: &Session<'a, R>, ground: &'a Ground) {
        date: Date = session.date,
        symbol: Text = session.symbol,
        participant: Text = session.obligation.participant.as_str(),
        doubt: Text = ground.doubt.name(),
        start: Time = ground.start,
        end: Time = ground.end,
        source: Text = ground.source.as_str(),
        detail: Text = ground.detail.as_str(),
        remedy: Text = ground.doubt.remedy(),
    }
}

/// The start and the end of a loss, unless nothing bounds it.
pub fn ends_of(loss: &KnownLoss) -> [Option<Timestamp>; 2] {
    [loss.span.start(), loss.span.end()].map(|time| Timestamp::plausible(time.0.into()).ok())
}

columns! {
    /// A time in which a store's sources lack records, or cannot be relied on.
    LOSSES, fn loss<'a>(loss: &'a KnownLoss) {
        kind: Text = loss.kind.name(),
        start: Time = ends_of(loss)[0],
        end: Time = ends_of(loss)[1],
        symbol: Text = loss.symbol.as_deref(),
        account: Text = loss.account.as_deref(),
        count: Count = loss.count,
        source: Text = loss.place.as_str(),
        detail: Text = loss.detail.as_str(),
    }
}

columns! {
    /// What follows the columns of a sum over sessions.
    UNSURE, fn unsure<'a>(unsure: Unsure) {
        undecided: Count = unsure.undecided(),
        in_doubt: Count = unsure.in_doubt(),
    }
}
