//! What the order of the log must know of each order: its symbol, and the time of its last report.

use firmquote_model::Timestamp;
use firmquote_model::internal::LossKind;
use foldhash::HashMap;

use super::dispatch::{Dispatch, Scope};
use super::fields::MOST_DRIFT_NS;
use crate::reports::{Item, Name, SavedTrackers, short_digest};

/// The latest report on an order, or on a session's quotes in a symbol.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    stream: u32,
    restarts: u32,
    /// The sequence number, or 0 if the log has none.
    number: u64,
    time: Timestamp,
    sent: Timestamp,
}

impl Clock {
    /// Gives an item a time that keeps it in the order of its stream, and returns the clock after
    /// it. Venues time some reports by one clock and some by another.
    pub(super) fn keep_order(last: Option<Self>, item: &mut Item, to: &mut Dispatch<'_>) -> Self {
        let standing = to.standing;
        let this = Self {
            stream: standing.stream,
            restarts: standing.restarts,
            number: standing.number.unwrap_or(0),
            time: item.time,
            sent: to.sent,
        };
        let Some(last) = last.filter(|last| last.stream == this.stream) else { return this };
        let is_numbered = last.restarts == this.restarts && this.number != last.number;
        let lag_ns = last.time - this.time;
        if is_numbered && this.number < last.number {
            // A resend goes before what came ahead of it.
            if (-MOST_DRIFT_NS..0).contains(&lag_ns) {
                item.time = last.time;
            }
            return last;
        }
        let is_slight = lag_ns <= MOST_DRIFT_NS;
        // What was also sent earlier is out of place in the file, and is sorted by its time.
        if lag_ns <= 0 || this.sent < last.sent && !(is_numbered && is_slight) {
            return this;
        }
        if !is_slight {
            let scope = Scope { symbol: Some(item.symbol.clone()), account: None };
            let detail = "a report is over a minute older than the one before it on the same order";
            to.loss(LossKind::Conflict, last.time, &scope, detail);
        }
        item.time = last.time;
        Self { time: last.time, ..this }
    }
}

/// Where the orders with one id are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Whereabouts {
    /// An index in `KnownOrders::symbols`.
    In(u32),
    Several,
}

/// The orders of today's reports, and those that are carried.
#[derive(Default)]
pub(super) struct KnownOrders {
    symbols: Vec<Name>,
    numbers: HashMap<Name, u32>,
    /// By a digest of the venue's id, or of a session and a client's id.
    whereabouts: HashMap<u64, Whereabouts>,
    /// By a digest of a symbol and one of those. A carried order has no clock yet.
    clocks: HashMap<u64, Option<Clock>>,
}

/// The ids by which a message names an order.
#[derive(Clone, Copy)]
pub(super) struct Ids<'i> {
    pub(super) session: &'i str,
    pub(super) id: Option<&'i str>,
    /// The former first.
    pub(super) client_ids: [Option<&'i str>; 2],
}

impl Ids<'_> {
    fn keys(self) -> impl Iterator<Item = u64> {
        let by_client = self.client_ids.into_iter().flatten();
        let by_client = by_client.map(move |id| short_digest((self.session, id)));
        self.id.map(short_digest).into_iter().chain(by_client)
    }
}

impl KnownOrders {
    pub(super) fn carried(saved: &SavedTrackers) -> Self {
        let mut known = Self::default();
        for (symbol, id, client) in saved.order_ids() {
            let (session, client_id) = client.unzip();
            let ids = Ids {
                session: session.unwrap_or_default(),
                id: Some(id),
                client_ids: [None, client_id],
            };
            known.remember(symbol, ids, None);
        }
        known
    }

    fn remember(&mut self, symbol: &Name, ids: Ids<'_>, clock: Option<Clock>) {
        let number = match self.numbers.get(symbol) {
            Some(&number) => number,
            None => {
                self.symbols.push(symbol.clone());
                *self.numbers.entry(symbol.clone()).or_insert(self.symbols.len() as u32 - 1)
            }
        };
        for key in (Ids { client_ids: [None, ids.client_ids[1]], ..ids }).keys() {
            self.clocks.insert(short_digest((symbol, key)), clock);
            let whereabouts = self.whereabouts.entry(key).or_insert(Whereabouts::In(number));
            if *whereabouts != Whereabouts::In(number) {
                *whereabouts = Whereabouts::Several;
            }
        }
    }

    /// Whether a symbol has an order with any of these ids.
    pub(super) fn has(&self, symbol: &Name, ids: Ids<'_>) -> bool {
        ids.keys().any(|key| self.clocks.contains_key(&short_digest((symbol, key))))
    }

    /// The symbols that have an order with the first of these ids that is known.
    pub(super) fn symbols_of(&self, ids: Ids<'_>) -> Vec<&Name> {
        let mut several = None;
        for key in ids.keys() {
            match self.whereabouts.get(&key) {
                Some(&Whereabouts::In(number)) => return vec![&self.symbols[number as usize]],
                Some(Whereabouts::Several) => several = several.or(Some(key)),
                None => {}
            }
        }
        let has = |symbol: &&Name, key| self.clocks.contains_key(&short_digest((symbol, key)));
        several.map_or(Vec::new(), |key| self.symbols.iter().filter(|it| has(it, key)).collect())
    }

    /// Keeps an item on an order in the order of its stream, and remembers the order.
    pub(super) fn follow(
        &mut self,
        ids: Ids<'_>,
        is_first: bool,
        item: &mut Item,
        to: &mut Dispatch<'_>,
    ) {
        let clock_of = |key| self.clocks.get(&short_digest((&item.symbol, key)));
        let last = ids.keys().find_map(clock_of).copied().flatten();
        // An acknowledgement that follows its order's fill is late, and is sorted by its time.
        let last =
            last.filter(|last| !is_first || last.number > to.standing.number.unwrap_or(u64::MAX));
        let clock = Clock::keep_order(last, item, to);
        self.remember(&item.symbol, ids, Some(clock));
    }
}
