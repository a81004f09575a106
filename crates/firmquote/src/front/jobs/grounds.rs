//! Looking up doubts: what each rests on, and the losses that a store knows of.

use firmquote_model::{Date, Timestamp};
use firmquote_replay::{Coverage, DoubtKind as Doubt, Plan};
use firmquote_report::columns;
use firmquote_store::internal::KnownLoss;

use crate::front::control::Run;
use crate::front::error::Result;
use crate::front::output::Output;

row! {
    /// One thing in the data that puts a session in doubt. [`Doubt::remedy`] says what would settle it.
    Ground {
        /// The session's date.
        date: Date,
        /// The session's symbol.
        symbol: String => &str,
        /// Who was bound.
        participant: String => &str,
        /// The doubt.
        doubt: Doubt,
        /// When the time that it concerns begins, unless nothing bounds it.
        start: Option<Timestamp>,
        /// When that time ends, likewise.
        end: Option<Timestamp>,
        /// Where to look, such as `orders.csv:17`.
        source: String => &str,
        /// What is wrong there.
        detail: String => &str,
    }
}

row! {
    /// A time in which a store's sources lack records, or cannot be relied on.
    Loss {
        /// `skipped_row`, `sequence_gap`, `outage`, `truncated`, `unknown_message` or `conflict`.
        kind: &'static str,
        /// The last thing known before it, unless nothing is.
        start: Option<Timestamp>,
        /// The first thing known after it, unless nothing is.
        end: Option<Timestamp>,
        /// The one symbol that it may concern. Empty if that may be any.
        symbol: String => &str,
        /// The one account that it may concern. Empty if that may be any.
        account: String => &str,
        /// How many such losses lie in that time.
        count: u64,
        /// Where to look, such as `orders.csv:17`.
        source: String => &str,
        /// What is wrong there.
        detail: String => &str,
    }
}

impl Loss {
    pub(super) fn new(loss: &KnownLoss) -> Self {
        let [start, end] = columns::ends_of(loss);
        Self {
            kind: loss.kind.name(),
            start,
            end,
            symbol: loss.symbol.as_deref().unwrap_or_default().to_owned(),
            account: loss.account.as_deref().unwrap_or_default().to_owned(),
            count: loss.count,
            source: loss.place.clone(),
            detail: loss.detail.clone(),
        }
    }
}

/// Gives the grounds of each wanted session's doubts.
pub(super) fn list(
    plan: &Plan<'_>,
    run: &Run<'_>,
    out: &mut Output<'_, Ground>,
) -> Result<Coverage> {
    out.begin(&columns::GROUNDS, plan.store().zone());
    run.replaying("looking up", |progress| {
        plan.grounds(progress, |session| {
            session.result.iter().try_for_each(|ground| {
                let value = || Ground {
                    date: session.date,
                    symbol: session.symbol.to_owned(),
                    participant: session.obligation.participant.clone(),
                    doubt: ground.doubt,
                    start: ground.start,
                    end: ground.end,
                    source: ground.source.clone(),
                    detail: ground.detail.clone(),
                };
                out.row(value, || columns::ground(session, ground))
            })
        })
    })
}
