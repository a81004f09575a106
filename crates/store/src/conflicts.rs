//! Keeping account of one symbol's events that contradict each other, or name no live order.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use firmquote_codec::Place;
use firmquote_codec::internal::{Conflict, ConflictKind, Mention};
use firmquote_model::{Event, Kind, OrderId, Timestamp};
use foldhash::{HashMap, HashSet};

/// A number that stands for an order's id, in every version of the program.
pub(crate) fn order_key(id: OrderId<'_>) -> u64 {
    match id {
        OrderId::Number(number) => number,
        OrderId::Text(text) => {
            let hash = blake3::hash(text.as_bytes());
            u64::from_le_bytes(*hash.as_bytes().first_chunk().expect("a hash has 32 bytes"))
        }
    }
}

/// One event's conflict, as it concerns one account.
#[derive(Clone, Copy)]
pub(crate) struct Occurrence {
    pub(crate) account: u32,
    pub(crate) kind: ConflictKind,
    pub(crate) time: Timestamp,
    pub(crate) place: Place,
}

/// A date's conflicts, and those that go on with an order to the next date.
#[derive(Default)]
pub(crate) struct Conflicts {
    /// By account, kind and source.
    tallies: BTreeMap<(u32, ConflictKind, u32), Conflict>,
    /// The conflicts on each live `gtc` order, by the key of its id.
    on_lasting_orders: BTreeMap<u64, Vec<Occurrence>>,
}

impl Conflicts {
    /// Counts a conflict. `lasting_order` is the key of its order, if that outlasts the day.
    pub(crate) fn add(&mut self, occurrence: Occurrence, lasting_order: Option<u64>) {
        let Occurrence { account, kind, time, place } = occurrence;
        let first = Conflict { account, kind, first: time, last: time, place, count: 0 };
        let tally = self.tallies.entry((account, kind, place.source)).or_insert(first);
        tally.last = tally.last.max(time);
        tally.count += 1;
        if let Some(order) = lasting_order {
            let known = self.on_lasting_orders.entry(order).or_default();
            if !known.iter().any(|it| it.account == account && it.kind == kind) {
                known.push(occurrence);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn follows_orders(&self) -> bool {
        !self.on_lasting_orders.is_empty()
    }

    /// Lets an order's conflicts end with it, or move with it to a new id.
    pub(crate) fn follow(&mut self, event: &Event<'_>, lives_on: bool) {
        if event.kind == Kind::Clear {
            self.on_lasting_orders.clear();
        }
        let Some(id) = event.order_id.filter(|_| event.kind.names_an_order()) else { return };
        let conflicts = self.on_lasting_orders.remove(&order_key(id));
        if lives_on && event.kind != Kind::Add {
            // An order that had the new id has ended.
            let new_key = order_key(id_after(event, id));
            self.on_lasting_orders.remove(&new_key);
            self.on_lasting_orders.extend(conflicts.map(|conflicts| (new_key, conflicts)));
        }
    }

    pub(crate) fn tallies(&self) -> Vec<Conflict> {
        self.tallies.values().copied().collect()
    }

    /// Each conflict on an order that outlasts the day, with the key of that order.
    pub(crate) fn lasting(&self) -> impl Iterator<Item = (u64, Occurrence)> {
        self.on_lasting_orders
            .iter()
            .flat_map(|(&order, all)| all.iter().map(move |&it| (order, it)))
    }
}

/// The id that an event leaves its order with.
pub(crate) fn id_after<'a>(event: &Event<'a>, id: OrderId<'a>) -> OrderId<'a> {
    event.new_order_id.filter(|_| event.kind == Kind::Modify).unwrap_or(id)
}

/// Finds a fill or a reduce that one source gives twice in one instant.
#[derive(Default)]
pub(crate) struct RepeatedFills {
    time: Timestamp,
    /// Most instants have one fill, which then needs no set.
    first: u64,
    later: HashSet<u64>,
}

impl RepeatedFills {
    #[inline]
    pub(crate) fn is_repeat(&mut self, event: &Event<'_>, source: u32) -> bool {
        let content = (source, event.kind, event.order_id, event.quantity, event.price);
        let hash = foldhash::quality::FixedState::default().hash_one(content);
        if event.time == self.time {
            return hash == self.first || !self.later.insert(hash);
        }
        self.time = event.time;
        self.first = hash;
        if !self.later.is_empty() {
            self.later.clear();
            self.later.shrink_to(16);
        }
        false
    }
}

/// The orders that a date's events name while they are not live.
#[derive(Default)]
pub(crate) struct Mentions {
    in_order: Vec<Mention>,
    /// The index of each, by its order's key and its account.
    indices: HashMap<(u64, u32), usize>,
    /// The index of each order's latest, whatever its account. Only that one can leave it open.
    latest: HashMap<u64, usize>,
}

impl Mentions {
    /// A book that lacks more orders than this is in doubt far beyond what a list could add.
    const MOST: usize = 100_000;

    pub(crate) fn add(&mut self, event: &Event<'_>, account: u32, place: Place) {
        let Some(id) = event.order_id else { return };
        let is_removal =
            event.kind == Kind::Cancel || event.kind == Kind::Modify && event.quantity == Some(0);
        let new_id = id_after(event, id);
        self.note(id, account, event.time, place, is_removal || new_id != id);
        if new_id != id {
            self.note(new_id, account, event.time, place, is_removal);
        }
    }

    fn note(&mut self, id: OrderId<'_>, account: u32, time: Timestamp, place: Place, ends: bool) {
        let order = order_key(id);
        let at = self.indices.get(&(order, account)).copied().unwrap_or(self.in_order.len());
        if at == Self::MOST {
            return;
        }
        if at == self.in_order.len() {
            self.indices.insert((order, account), at);
            self.in_order.push(Mention { order, account, first: time, last: time, place, ends });
        }
        if let Some(before) = self.latest.insert(order, at) {
            self.in_order[before].ends = true;
        }
        self.in_order[at].last = time;
        self.in_order[at].ends = ends;
    }

    pub(crate) fn list(&self) -> &[Mention] {
        &self.in_order
    }
}
