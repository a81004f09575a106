//! What a desk publishes.

use std::sync::Arc;

use firmquote_book::Level;
use firmquote_model::{Date, Price, Timestamp};
use firmquote_replay::{Doubts, Figures, Outlook, Session, Shortfall};
use firmquote_rules::Rulebook;

use crate::Reader;

/// One symbol at one instant.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The symbol.
    pub symbol: Arc<str>,
    /// How many snapshots of it came before.
    pub sequence: u64,
    /// The time of the latest event, in any symbol.
    pub time: Timestamp,
    /// No more events of its date will come.
    pub is_final: bool,
    /// The best five levels of each [`Side`](firmquote_model::Side), of all accounts.
    pub levels: [Vec<(Price, Level)>; 2],
    /// Each obligation that has a session, by participant.
    pub standings: Vec<Standing>,
}

/// One obligation's session so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standing {
    /// Its quote, and what it can still afford.
    pub outlook: Outlook,
    date: Date,
    obligation: usize,
    known: (Option<Shortfall>, u64, Doubts, u64),
    figures: Figures,
}

impl Standing {
    pub(crate) fn new((session, outlook): (Session<'_>, Outlook)) -> Self {
        let Session {
            date,
            obligation,
            shortfall,
            eligible_ns,
            doubts,
            event_anomalies,
            result,
            ..
        } = session;
        Self {
            outlook,
            date,
            obligation: obligation.number,
            known: (shortfall, eligible_ns, doubts, event_anomalies),
            figures: result,
        }
    }
}

impl Snapshot {
    /// Each standing as an audit would give it. `rules` must be the desk's.
    pub fn sessions<'a>(
        &'a self,
        rules: &'a Rulebook,
    ) -> impl Iterator<Item = (Session<'a>, Outlook)> {
        self.standings.iter().filter_map(
            |&Standing { outlook, date, obligation, known, figures }| {
                let ((shortfall, eligible_ns, doubts, event_anomalies), obligation) =
                    (known, rules.obligations.get(obligation)?);
                Some((
                    Session {
                        date,
                        symbol: &self.symbol,
                        obligation,
                        shortfall,
                        eligible_ns,
                        doubts,
                        event_anomalies,
                        result: figures,
                    },
                    outlook,
                ))
            },
        )
    }
}

/// A view of all of a desk's books, for any thread.
#[derive(Clone)]
pub struct Board(pub(crate) Reader<Vec<Reader<Snapshot>>>);

impl Board {
    /// The latest snapshot of each book, by symbol. Each is whole; two may be of different instants.
    pub fn snapshots(&self) -> Vec<Arc<Snapshot>> {
        self.0.latest().iter().map(Reader::latest).collect()
    }
}
