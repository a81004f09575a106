//! Orders and halts that are carried into a session across a loss.

use firmquote_codec::Head;
use firmquote_model::internal::LossKind;
use firmquote_model::{Date, Kind, Timestamp};
use firmquote_rules::{Accounts, Rulebook};
use firmquote_store::internal::{KnownLoss, Losses, Subject};

use super::session::bearing;
use crate::eligible::schedule::{DateFacts, Schedule};

/// What a session begins with, of all that could have ended unseen.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Carried {
    /// Whether every account's orders count, and not only the participant's.
    pub(crate) needs_market: bool,
    /// The date on which the oldest of those orders was added.
    pub(crate) orders_since: Option<Date>,
    /// The symbol is halted, and the date does not say so again before trading would begin.
    pub(crate) halt: bool,
}

impl Carried {
    pub(crate) fn into_session(
        head: Option<&Head<'_>>,
        accounts: &Accounts,
        needs_market: bool,
        schedule: &Schedule,
    ) -> Self {
        let Some(head) = head.filter(|_| schedule.has_data()) else { return Self::default() };
        let accounts = bearing(accounts, needs_market);
        let own = head
            .accounts
            .iter()
            .filter(|it| it.carried_since.is_some() && accounts.contains(it.name));
        let is_stated_again = || {
            let first =
                head.statuses.iter().find(|it| matches!(it.kind, Kind::Halt | Kind::Resume));
            first
                .is_some_and(|first| schedule.opening().is_none_or(|opening| first.time <= opening))
        };
        Self {
            needs_market,
            orders_since: own.filter_map(|account| account.carried_since).min(),
            halt: head.halted_at_start && !is_stated_again(),
        }
    }
}

/// The latest loss that may concern `subject`, is not over by `since`, and is over before `date`.
/// One that reaches into `date` raises a doubt of its own kind.
pub(crate) fn latest_loss<'l>(
    losses: &'l Losses,
    rules: &Rulebook,
    subject: Subject<'l>,
    since: Timestamp,
    date: Date,
) -> Option<&'l KnownLoss> {
    if losses.is_empty() {
        return None;
    }
    let midnight = rules.zone.day(date).start;
    let counts = |loss: &&KnownLoss| {
        *loss.span.end() < midnight
            && (loss.kind != LossKind::Outage || is_in_trading_hours(loss, rules))
    };
    losses.touching(since..=midnight + -1, date, subject).rfind(counts)
}

/// With no timetable, an outage is taken to be a night's if it reaches midnight.
fn is_in_trading_hours(outage: &KnownLoss, rules: &Rulebook) -> bool {
    let start = *outage.span.start();
    let end = *outage.span.end();
    let dates = rules.zone.local(start).0.through(rules.zone.local(end).0);
    dates.map(|date| DateFacts::new(rules, date, None)).any(|facts| {
        match (&facts.timetable, &facts.usual_hours) {
            (Some(hours), _) => hours.start < end && start < hours.end,
            (None, Some(_)) => false,
            (None, None) => facts.day.start <= start && end + 1 < facts.day.end,
        }
    })
}
