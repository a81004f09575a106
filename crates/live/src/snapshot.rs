//! What a desk publishes.

use std::sync::Arc;

use firmquote_book::Level;
use firmquote_model::{Date, Price, Timestamp};
use firmquote_replay::{Alert, Doubts, Figures, Outlook, Session, Shortfall};
use firmquote_rules::Rulebook;

use crate::Reader;

/// The name of the alert for a log that has gone silent.
pub const FEED_SILENT: &str = "feed_silent";

/// One symbol at one instant.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The symbol.
    pub symbol: Arc<str>,
    /// How many snapshots of the symbol came before.
    pub sequence: u64,
    /// The time of the log's latest record, or that of a clock which has gone beyond it.
    pub time: Timestamp,
    /// No more events of the snapshot's date will come.
    pub is_final: bool,
    /// The log has ended, though its date may not have.
    pub is_last: bool,
    /// The log has been silent for too long, or has ended early.
    pub is_silent: bool,
    /// The best five levels of each [`Side`](firmquote_model::Side), of all accounts.
    pub levels: [Vec<(Price, Level)>; 2],
    /// Each obligation that has a session, by participant.
    pub standings: Vec<Standing>,
}

/// One obligation's session so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standing {
    /// The participant's quote, and what it can still afford.
    pub outlook: Outlook,
    date: Date,
    /// The index of the obligation in the rulebook's. A snapshot cannot borrow the rulebook.
    obligation: usize,
    shortfall: Option<Shortfall>,
    eligible_ns: u64,
    doubts: Doubts,
    event_anomalies: u64,
    figures: Figures,
}

impl Standing {
    /// The session's obligation must be borrowed from `rules`.
    pub(crate) fn new(rules: &Rulebook, session: &Session<'_>, outlook: Outlook) -> Self {
        // Not `Obligation::number`, which is stale once a program has edited the list.
        let index = rules.obligations.element_offset(session.obligation);
        Self {
            outlook,
            date: session.date,
            obligation: index.expect("the obligation is one of the rulebook's"),
            shortfall: session.shortfall,
            eligible_ns: session.eligible_ns,
            doubts: session.doubts,
            event_anomalies: session.event_anomalies,
            figures: session.result,
        }
    }

    fn session<'a>(&self, symbol: &'a str, rules: &'a Rulebook) -> Option<Session<'a>> {
        Some(Session {
            date: self.date,
            symbol,
            obligation: rules.obligations.get(self.obligation)?,
            shortfall: self.shortfall,
            eligible_ns: self.eligible_ns,
            doubts: self.doubts,
            event_anomalies: self.event_anomalies,
            result: self.figures,
        })
    }
}

impl Snapshot {
    /// The name of the gravest alert for one of the snapshot's sessions.
    pub fn alert(&self, session: &Session<'_>, outlook: &Outlook) -> Option<&'static str> {
        let is_unseen = self.is_silent && session.shortfall.is_some();
        match outlook.alert {
            None | Some(Alert::Low) if is_unseen => Some(FEED_SILENT),
            alert => alert.map(Alert::name),
        }
    }

    /// Each standing as an audit would give it. `rules` must be the desk's.
    pub fn sessions<'a>(
        &'a self,
        rules: &'a Rulebook,
    ) -> impl Iterator<Item = (Session<'a>, Outlook)> {
        self.standings
            .iter()
            .filter_map(|standing| Some((standing.session(&self.symbol, rules)?, standing.outlook)))
    }
}

/// A view of all of a desk's books, for any thread.
#[derive(Clone)]
pub struct Board(pub(crate) Reader<Vec<Reader<Snapshot>>>);

impl Board {
    /// The latest snapshot of each book, by symbol. Each is whole; two may be of different
    /// instants.
    pub fn snapshots(&self) -> Vec<Arc<Snapshot>> {
        self.0.latest().iter().map(Reader::latest).collect()
    }
}
