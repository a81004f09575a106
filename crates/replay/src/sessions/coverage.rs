//! The sessions that a run did not find, for warnings.

use std::collections::BTreeSet;

use firmquote_model::Date;
use firmquote_model::text::counted;

use super::query::Query;

/// What a run passed over.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Coverage {
    /// The store's first and last date.
    pub(super) span: Option<(Date, Date)>,
    pub(super) sessions: u64,
    /// Dates with events in a bound symbol that had no session.
    pub(super) unscheduled: BTreeSet<Date>,
    pub(super) leaves_orders_unjudged: bool,
}

impl Coverage {
    /// Adds the coverage of another shard.
    pub fn merge(&mut self, other: &Self) {
        self.span = self.span.or(other.span);
        self.sessions += other.sessions;
        self.unscheduled.extend(&other.unscheduled);
        self.leaves_orders_unjudged |= other.leaves_orders_unjudged;
    }

    /// Whether a participant placed or traded an order on a date that has no session.
    pub fn leaves_orders_unjudged(&self) -> bool {
        self.leaves_orders_unjudged
    }

    /// The first and the last date that a run over `query` covered.
    pub fn dates_within(&self, query: &Query) -> Option<(Date, Date)> {
        let (first, last) = self.span?;
        let dates = (first.max(query.from.unwrap_or(first)), last.min(query.to.unwrap_or(last)));
        (dates.0 <= dates.1).then_some(dates)
    }

    /// Whether there was no session at all.
    pub fn is_empty(&self) -> bool {
        self.sessions == 0
    }

    /// Warns of dates that had orders but no session, and of a run with no session at all.
    pub fn warnings(&self) -> Vec<String> {
        let unscheduled = self.unscheduled.first().map(|first| {
            format!(
                "not audited: {} with orders but no phase events, on which the timetable has no \
                 trading; the first is {first}",
                counted(self.unscheduled.len() as u64, "date")
            )
        });
        let nothing = self.span.filter(|_| self.sessions == 0).map(|(first, last)| {
            format!(
                "no session was audited: the store runs from {first} to {last}, and no \
                 obligation is in force on a trading day that was asked for"
            )
        });
        unscheduled.into_iter().chain(nothing).collect()
    }
}
